// The rows of `sets`, and the lists of trials in `tables`.

fn n_training(fold: u32) -> u32 {
    return tables[job.folds_at + 2u * fold];
}

fn training_trial(fold: u32, row: u32) -> u32 {
    return tables[job.train_at + fold * job.n_train + row];
}

fn test_trial(split: u32, slot: u32) -> u32 {
    return tables[job.slots_at + split * job.n_slots + slot];
}

fn label_ix(trial: u32, set_ix: u32) -> u32 {
    return trial * job.n_sets + set_ix;
}

// The trial whose label each one takes.
fn order_ix(trial: u32, set_ix: u32) -> u32 {
    return label_ix(job.n_trials + trial, set_ix);
}

// A fold's training trials of each class, then whether it can be trained on.
fn census_ix(fold: u32, row: u32, set_ix: u32) -> u32 {
    return order_ix(job.n_trials + fold * (job.n_classes + 1u) + row, set_ix);
}

// Whether a split counts.
fn scored_ix(split: u32, set_ix: u32) -> u32 {
    return census_ix(job.n_folds, split * (2u + job.n_classes + job.n_slots), set_ix);
}

// Where a class begins in a split's roster. One more entry says where the last one ends.
fn bound_ix(split: u32, k: u32, set_ix: u32) -> u32 {
    return scored_ix(split, set_ix) + (1u + k) * job.n_sets;
}

// A split's slots, sorted by class.
fn roster_ix(split: u32, place: u32, set_ix: u32) -> u32 {
    return bound_ix(split, job.n_classes + 1u + place, set_ix);
}

fn class_of(trial: u32, set_ix: u32) -> u32 {
    return select(sets[label_ix(trial, set_ix)], 0u, job.link == LINK_REGRESSION);
}

fn target_of(trial: u32, set_ix: u32) -> f32 {
    return bitcast<f32>(sets[label_ix(trial, set_ix)]);
}

fn is_scored(split: u32, set_ix: u32) -> bool {
    return sets[scored_ix(split, set_ix)] != 0u;
}
