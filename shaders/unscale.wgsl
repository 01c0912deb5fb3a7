// Folds the scaler into the basis, so that a model in the basis maps to weights and an intercept
// on the stored values. An item is a row of a problem's Q'.

fn run_item(item: u32) {
    var problem = item;
    let row = take(&problem, job.n_features + 1u);
    let first = (problem * job.pitch + row) * (job.pitch / 4u);
    var intercept = f32(row == job.n_features);
    for (var quad = 0u; quad < job.pitch / 4u; quad++) {
        var entries = bases[first + quad];
        for (var part = 0u; part < 4u; part++) {
            let feature = 4u * quad + part;
            if feature < job.n_features {
                entries[part] *= summaries[summary_ix(problem, GAINS, feature)];
                intercept -= entries[part] * summaries[summary_ix(problem, MEANS, feature)];
            } else {
                entries[part] = intercept;
            }
        }
        bases[first + quad] = entries;
    }
}
