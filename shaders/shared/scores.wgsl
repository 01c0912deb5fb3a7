// What the metric kernels share.

// Shaders cannot compute with NaN, but can store its bits.
const NAN_BITS = 0x7fc00000u;

// One cell of the tile under one label set.
struct Cell {
    window: u32,
    set_ix: u32,
    test: u32,
}

fn take_cell(item: ptr<function, u32>) -> Cell {
    let test = take(item, job.n_tile_tests);
    let set_ix = take(item, job.n_sets);
    return Cell(take(item, job.n_windows), set_ix, test);
}

// Into `outputs` or `evidence`, which have `n_values` values a trial.
fn value_ix(cell: Cell, slot: u32, k: u32, n_values: u32) -> u32 {
    let column = (cell.window * n_values + k) * job.n_sets + cell.set_ix;
    return (column * job.n_slots + slot) * job.n_tile_tests + cell.test;
}

fn output_of(cell: Cell, slot: u32, k: u32) -> f32 {
    return outputs[value_ix(cell, slot, k, job.n_outputs)];
}

fn count_ix(cell: Cell, k: u32) -> u32 {
    let column = (cell.window * job.n_classes + k) * job.n_sets + cell.set_ix;
    return column * job.n_tile_tests + cell.test;
}

fn bound_of(cell: Cell, k: u32) -> u32 {
    return sets[bound_ix(job.split, k, cell.set_ix)];
}

fn slot_at(cell: Cell, place: u32) -> u32 {
    return sets[roster_ix(job.split, place, cell.set_ix)];
}

// One-vs-one: a class's votes, and its summed margins.
fn duels(cell: Cell, slot: u32, k: u32) -> vec2f {
    var total = vec2(0.0);
    for (var other = 0u; other < job.n_classes; other++) {
        if other != k {
            let first = min(k, other);
            let pair = first * (2u * job.n_classes - first - 1u) / 2u + max(k, other) - first - 1u;
            let margin = output_of(cell, slot, pair);
            total += vec2(f32((margin > 0.0) == (k > other)), select(-margin, margin, k > other));
        }
    }
    return total;
}
