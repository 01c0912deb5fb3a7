// Counts the pairs in which a trial of a class outranks a trial of another: 2 for a win and 1 for
// a tie. An item is up to `job.n_steps` trials of one class in a cell, taken eight at a time.

fn rank_value(cell: Cell, place: u32, k: u32) -> f32 {
    let slot = slot_at(cell, place);
    if job.link == LINK_SOFTMAX || job.link == LINK_ONE_VS_ONE {
        return evidence[value_ix(cell, slot, k, job.n_classes)];
    }
    return output_of(cell, slot, min(k, job.n_outputs - 1u));
}

fn rank_values(cell: Cell, places: vec4u, k: u32) -> vec4f {
    return vec4(
        rank_value(cell, places.x, k),
        rank_value(cell, places.y, k),
        rank_value(cell, places.z, k),
        rank_value(cell, places.w, k),
    );
}

fn run_item(item: u32) {
    var part = item;
    let cell = take_cell(&part);
    var k = 1u;
    if job.link != LINK_BINARY {
        k = take(&part, job.n_classes);
    }
    if !is_scored(job.split, cell.set_ix) {
        return;
    }
    let start = bound_of(cell, k);
    let n_own = bound_of(cell, k + 1u) - start;
    let n_others = bound_of(cell, job.n_classes) - n_own;
    let end = start + min(n_own, (part + 1u) * job.n_steps);
    var total = 0u;
    for (var first = start + part * job.n_steps; first < end; first += 8u) {
        let early = first + vec4(0u, 1u, 2u, 3u);
        let late = early + 4u;
        let early_values = rank_values(cell, min(early, vec4(end - 1u)), k);
        let late_values = rank_values(cell, min(late, vec4(end - 1u)), k);
        var early_wins = vec4(0u);
        var late_wins = vec4(0u);
        for (var other = 0u; other < n_others; other++) {
            let rival = vec4(rank_value(cell, select(other + n_own, other, other < start), k));
            early_wins += vec4u(early_values > rival) + vec4u(early_values >= rival);
            late_wins += vec4u(late_values > rival) + vec4u(late_values >= rival);
        }
        total += dot(early_wins, vec4u(early < vec4(end)));
        total += dot(late_wins, vec4u(late < vec4(end)));
    }
    atomicAdd(&counts[count_ix(cell, k)], total);
}
