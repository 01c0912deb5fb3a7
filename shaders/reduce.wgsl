// The mean over splits, and the null's counts and maxima. An item is a cell under every label set.

// Integers in the order of the floats they stand for, with 0 below them all.
fn ordered(bits: u32) -> u32 {
    return select(bits | 0x80000000u, ~bits, bits >= 0x80000000u);
}

fn mean_bits(sum: u32, n_splits: u32) -> u32 {
    if n_splits == 0u {
        return NAN_BITS;
    }
    let total = select(f32(sum) / job.fixed_one, bitcast<f32>(sum), job.link == LINK_REGRESSION);
    return bitcast<u32>(total / f32(n_splits));
}

fn run_item(cell_ix: u32) {
    let n_cells = job.n_windows * job.n_tests;
    var n_reached = 0u;
    for (var set_ix = 0u; set_ix < job.n_live_sets; set_ix++) {
        let at = set_ix * n_cells + cell_ix;
        let bits = mean_bits(maps[at], atomicLoad(&n_scored[set_ix]));
        maps[at] = bits;
        let position = job.first_set + set_ix;
        if position == 0u {
            observed[cell_ix] = bits;
        }
        if position < job.first_null {
            continue;
        }
        // A score that is undefined, on either side, counts against significance.
        let score = bitcast<f32>(observed[cell_ix]);
        let is_undefined = bits == NAN_BITS || observed[cell_ix] == NAN_BITS;
        let bar = score - job.tie * max(abs(score), 1.0);
        n_reached += u32(is_undefined || bitcast<f32>(bits) >= bar);
        let maximum_ix = n_cells + job.first_set_in_block + set_ix;
        if bits != NAN_BITS && ordered(bits) > atomicLoad(&tally[maximum_ix]) {
            atomicMax(&tally[maximum_ix], ordered(bits));
        }
    }
    atomicAdd(&tally[cell_ix], n_reached);
}
