// z = (x − mean)·gain over a fold's training trials, in place. An item is a feature of a problem.

fn run_item(item: u32) {
    var problem = item;
    let feature = take(&problem, job.n_features);
    let n = n_training(fold_of(problem));
    let stride = job.n_windows * job.pitch;
    let fold_at = problem / job.n_windows * job.n_train * stride;
    let first = fold_at + problem % job.n_windows * job.pitch + feature;
    let share = 1.0 / f32(max(n, 1u));

    var sum = 0.0;
    var varies = false;
    let leading = rows[first];
    for (var row = 0u; row < n; row++) {
        let value = rows[first + row * stride];
        sum += value;
        varies = varies || value != leading;
    }
    // A second pass takes up the rounding of the first.
    let rough_mean = sum * share;
    var moments = vec2(0.0);
    for (var row = 0u; row < n; row++) {
        let deviation = rows[first + row * stride] - rough_mean;
        moments += vec2(deviation, deviation * deviation);
    }
    moments *= share;
    let variance = moments.y - moments.x * moments.x;
    var gain = 0.0;
    if varies && variance > 0.0 {
        gain = 1.0 / sqrt(variance);
    }
    for (var row = 0u; row < n; row++) {
        rows[first + row * stride] = (rows[first + row * stride] - rough_mean - moments.x) * gain;
    }
    summaries[summary_ix(problem, MEANS, feature)] = rough_mean + moments.x;
    summaries[summary_ix(problem, GAINS, feature)] = gain;
}
