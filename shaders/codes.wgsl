// Y: what LDA and ridge regress on. An item is a training trial of a fold, in one column.

fn code(fold: u32, trial: u32, k: u32, set_ix: u32) -> f32 {
    if job.link == LINK_REGRESSION {
        return target_of(trial, set_ix);
    }
    let label = class_of(trial, set_ix);
    let is_binary = job.link == LINK_BINARY;
    let sign = select(-1.0, 1.0, label == select(k, 1u, is_binary));
    if job.solver != SOLVER_LDA {
        return sign;
    }
    if is_binary {
        return sign / (class_count(fold, label, set_ix) * mean_scale(fold, 0u, set_ix));
    }
    return max(sign, 0.0) * mean_scale(fold, k, set_ix);
}

fn run_item(item: u32) {
    var rest = item;
    let set_ix = take(&rest, job.n_sets);
    let k = take(&rest, job.n_outputs);
    let row = take(&rest, job.n_train);
    let problem = rest * job.n_windows;
    let trial = training_trial(fold_of(problem), row);
    var value = 0.0;
    if trial != NONE && is_wanted(problem, set_ix) {
        value = code(fold_of(problem), trial, k, set_ix);
    }
    margins[margin_ix(problem, CODES, row, column_of(k, set_ix))] = value;
}
