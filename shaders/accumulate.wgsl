// Turns a split's counts into its score, adds that to the map, and leaves the counts at zero. An
// item is a cell.

fn class_score(cell: Cell) -> f32 {
    let n = f32(bound_of(cell, job.n_classes));
    let first = u32(job.metric == METRIC_AUC && job.link == LINK_BINARY);
    var sum = vec2(0.0);
    for (var k = first; k < job.n_classes; k++) {
        let count = f32(atomicExchange(&counts[count_ix(cell, k)], 0u));
        let n_own = f32(bound_of(cell, k + 1u) - bound_of(cell, k));
        if job.metric == METRIC_AUC {
            sum += vec2(count / (2.0 * n_own * (n - n_own)), 1.0);
        } else if job.metric == METRIC_ACCURACY {
            sum += vec2(count, n_own);
        } else if n_own > 0.0 {
            sum += vec2(count / n_own, 1.0);
        }
    }
    return min(sum.x / sum.y, 1.0);
}

fn run_item(item: u32) {
    var rest = item;
    let cell = take_cell(&rest);
    let n_cells = job.n_windows * job.n_tests;
    let cell_ix = cell.window * job.n_tests + job.first_test + cell.test;
    let at = cell.set_ix * n_cells + cell_ix;
    var bits = NAN_BITS;
    if is_scored(job.split, cell.set_ix) {
        if job.link == LINK_REGRESSION {
            bits = atomicExchange(&counts[count_ix(cell, 0u)], 0u);
            maps[at] = bitcast<u32>(bitcast<f32>(maps[at]) + bitcast<f32>(bits));
        } else {
            // Summed as integers, so that the order of equal scores cannot break a tie.
            let score = class_score(cell);
            bits = bitcast<u32>(score);
            maps[at] += u32(round(score * job.fixed_one));
        }
    }
    if job.first_set + cell.set_ix == 0u {
        split_scores[job.split * n_cells + cell_ix] = bits;
    }
}
