// Folds the scaler into the basis, so that a model in the basis maps to weights and an intercept
// on the stored values. An item is a row of a problem's Q'.

// Four entries of a summary's row, with zeros past the last feature.
fn summary_quad(problem: u32, row: u32, features: vec4u) -> vec4f {
    let at = summary_ix(problem, row, 0u) + features;
    let quad = vec4(summaries[at.x], summaries[at.y], summaries[at.z], summaries[at.w]);
    return select(vec4(0.0), quad, features < vec4(job.n_features));
}

fn run_item(item: u32) {
    var problem = item;
    let row = take(&problem, job.n_features + 1u);
    let first = (problem * job.pitch + row) * (job.pitch / 4u);
    var intercept = f32(row == job.n_features);
    for (var quad = 0u; quad < job.pitch / 4u; quad++) {
        let features = 4u * quad + vec4(0u, 1u, 2u, 3u);
        let scaled = bases[first + quad] * summary_quad(problem, GAINS, features);
        intercept -= dot(scaled, summary_quad(problem, MEANS, features));
        bases[first + quad] = select(scaled, vec4(intercept), features == vec4(job.n_features));
    }
}
