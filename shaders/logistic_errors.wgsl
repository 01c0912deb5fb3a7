// Takes the last step on the margins, then finds each trial's weighted p − y. An item is a
// training trial of a problem under a label set.

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    let row = take(&problem, job.n_train);
    let fold = fold_of(problem);
    if row >= n_training(fold) || !is_running(problem, set_ix) {
        return;
    }
    let label = class_of(training_trial(fold, row), set_ix);
    let weight = class_weight(fold, label, set_ix);
    let stride = vectors[scalar_ix(problem, STEP, set_ix)];
    var largest = 0.0;
    for (var k = 0u; k < job.n_outputs; k++) {
        let at = margin_ix(problem, MARGINS, row, column_of(k, set_ix));
        let change = margins[margin_ix(problem, CHANGES, row, column_of(k, set_ix))];
        let margin = margins[at] + stride * change;
        margins[at] = margin;
        largest = select(max(largest, margin), margin, k == 0u);
    }
    if job.link == LINK_BINARY {
        let p = sigmoids(largest);
        margins[margin_ix(problem, ERRORS, row, set_ix)] = weight * select(p.x, -p.y, label == 1u);
        return;
    }

    // 1 − p of the true class is summed from the others, so that it does not round to zero.
    var own = 0.0;
    var others = 0.0;
    for (var k = 0u; k < job.n_outputs; k++) {
        let odds = exp(margins[margin_ix(problem, MARGINS, row, column_of(k, set_ix))] - largest);
        margins[margin_ix(problem, ERRORS, row, column_of(k, set_ix))] = odds;
        own += select(0.0, odds, k == label);
        others += select(odds, 0.0, k == label);
    }
    for (var k = 0u; k < job.n_outputs; k++) {
        let at = margin_ix(problem, ERRORS, row, column_of(k, set_ix));
        margins[at] = weight * select(margins[at], -others, k == label) / (own + others);
    }
}
