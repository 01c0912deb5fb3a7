// Counts the training trials of each class. An item is a fold under a label set.

fn run_item(item: u32) {
    var fold = item;
    let set_ix = take(&fold, job.n_sets);
    let n = n_training(fold);
    for (var k = 0u; k < job.n_classes; k++) {
        sets[census_ix(fold, k, set_ix)] = 0u;
    }
    for (var row = 0u; row < n; row++) {
        sets[census_ix(fold, class_of(training_trial(fold, row), set_ix), set_ix)] += 1u;
    }
    var is_trainable = n >= 2u;
    for (var k = 0u; k < job.n_classes; k++) {
        is_trainable = is_trainable && sets[census_ix(fold, k, set_ix)] > 0u;
    }
    sets[census_ix(fold, job.n_classes, set_ix)] = u32(is_trainable);
}
