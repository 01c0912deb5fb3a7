// A class's weights w from its column of U·H⁻¹, and its intercept log(prior) − ½·m'w. With two
// classes, the second's minus the first's. An item is a column of a problem.

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    let k = take(&problem, job.n_outputs);
    let column = column_of(k, set_ix);
    if !is_wanted(problem, set_ix) {
        return;
    }
    let fold = fold_of(problem);
    let scale = mean_scale(fold, k, set_ix);
    var along_mean = 0.0;
    for (var j = 0u; j < job.n_features; j++) {
        var weight = 0.0;
        for (var other = 0u; other < job.n_outputs; other++) {
            let u = vectors[vector_ix(problem, SOLVED, j, column_of(other, set_ix))];
            weight += u * vectors[scalar_ix(problem, CAPACITANCE + other, column)];
        }
        weight *= scale;
        vectors[vector_ix(problem, MODEL, j, column)] = weight;
        along_mean += weight * scale * vectors[vector_ix(problem, RIGHT_SIDE, j, column)];
    }

    let n = f32(n_training(fold));
    let count = class_count(fold, k, set_ix);
    var log_prior = log(count / n);
    if job.link == LINK_BINARY {
        // The trials are centred, so the sum of the two means is a multiple of their difference.
        along_mean *= (2.0 * count - n) / n;
        log_prior = select(log((n - count) / count), 0.0, 2.0 * count == n);
    }
    let intercept = select(log_prior, 0.0, job.balanced != 0u) - 0.5 * along_mean;
    vectors[vector_ix(problem, MODEL, job.n_features, column)] = intercept;
}
