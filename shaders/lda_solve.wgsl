// The shrinkage γ, then a column of U and of H. An item is a column of a problem.

// Differences that keep less than this share of their terms have lost too many digits.
const LEAST_SHARE = 1e-4;
const LEAST_EIGENVALUE = 1e-5;

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    let k = take(&problem, job.n_outputs);
    let column = column_of(k, set_ix);
    if !is_wanted(problem, set_ix) {
        return;
    }
    var moments = vec4(0.0);
    let offsets = vec4(0u, 1u, 2u, 3u) * n_columns();
    for (var other = 0u; other < job.n_outputs; other++) {
        let at = scalar_ix(problem, MOMENTS, column_of(other, set_ix)) + offsets;
        moments += vec4(vectors[at.x], vectors[at.y], vectors[at.z], vectors[at.w]);
    }

    let n = f32(n_training(fold_of(problem)));
    let c = f32(job.n_features);
    let trace = trace_of(problem) - moments.x;
    let mu = trace / (n * c);
    var is_sound = trace > LEAST_SHARE * trace_of(problem);
    var gamma = job.strength;
    if gamma < 0.0 {
        let squared_norm = squared_norm_of(problem) - 2.0 * moments.y + moments.z;
        is_sound = is_sound && squared_norm > LEAST_SHARE * squared_norm_of(problem);
        let delta = squared_norm / (n * n) - c * mu * mu;
        let beta = (moments.w / n - squared_norm / (n * n)) / n;
        gamma = select(0.0, clamp(beta / delta, 0.0, 1.0), delta > 0.0);
    }

    // Where every feature is constant, B is zero and any shift gives zero weights.
    let is_flat = trace_of(problem) == 0.0;
    let scale = (1.0 - gamma) / n;
    let shift = select(gamma * mu, 1.0, is_flat);
    let is_solved = solve(problem, RIGHT_SIDE, column, scale, shift, LEAST_EIGENVALUE);
    if !(is_flat || (is_sound && is_solved)) {
        give_up(problem);
    }
    for (var other = 0u; other < job.n_outputs; other++) {
        let overlap = dot_with_b(problem, column_of(other, set_ix), SOLVED, column);
        let entry = f32(other == k) - scale * overlap;
        vectors[scalar_ix(problem, CAPACITANCE + other, column)] = entry;
    }
}
