// What ranks a trial for one class against the rest, as `Link::evidence` has it: the log odds, or
// one-vs-one's votes and squeezed margins. An item is a class of a test trial in a cell.

fn log_odds(cell: Cell, slot: u32, k: u32) -> f32 {
    var largest = output_of(cell, slot, u32(k == 0u));
    for (var other = 0u; other < job.n_classes; other++) {
        largest = select(max(largest, output_of(cell, slot, other)), largest, other == k);
    }
    var sum = 0.0;
    for (var other = 0u; other < job.n_classes; other++) {
        if other != k {
            sum += exp(output_of(cell, slot, other) - largest);
        }
    }
    return output_of(cell, slot, k) - largest - log(sum);
}

fn run_item(item: u32) {
    var rest = item;
    let cell = take_cell(&rest);
    let slot = take(&rest, job.n_slots);
    let at = value_ix(cell, slot, rest, job.n_classes);
    if job.link == LINK_SOFTMAX {
        evidence[at] = log_odds(cell, slot, rest);
    } else {
        let total = duels(cell, slot, rest);
        evidence[at] = total.x + total.y / (3.0 * (abs(total.y) + 1.0));
    }
}
