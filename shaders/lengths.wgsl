// ‖r_i‖², which Ledoit-Wolf's shrinkage needs. An item is a training trial of a problem.

fn run_item(item: u32) {
    var sum = 0.0;
    for (var j = 0u; j < job.n_features; j++) {
        let value = rotated[item * job.pitch + j];
        sum += value * value;
    }
    summaries[summary_ix(item / job.n_train, TOTALS, 2u + item % job.n_train)] = sum;
}
