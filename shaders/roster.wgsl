// Sorts a split's test trials by class, and decides as `Batch::is_scored` does whether it counts.
// An item is a split under a label set.

fn run_item(item: u32) {
    var split = item;
    let set_ix = take(&split, job.n_sets);
    var is_counted = set_ix < job.n_live_sets;
    let folds_at = job.splits_at + 2u * split;
    for (var fold = tables[folds_at]; fold < tables[folds_at + 1u]; fold++) {
        is_counted = is_counted && sets[census_ix(fold, job.n_classes, set_ix)] != 0u;
    }

    for (var k = 0u; k < job.n_classes; k++) {
        sets[bound_ix(split, k, set_ix)] = 0u;
    }
    var labels = vec2(NONE, 0u);
    for (var slot = 0u; slot < job.n_slots; slot++) {
        let trial = test_trial(split, slot);
        if trial != NONE {
            sets[bound_ix(split, class_of(trial, set_ix), set_ix)] += 1u;
            let label = sets[label_ix(trial, set_ix)];
            labels = vec2(min(labels.x, label), max(labels.y, label));
        }
    }
    // Each bound starts at its class's end, and moves down as the class is filled in.
    var n_tested = 0u;
    for (var k = 0u; k < job.n_classes; k++) {
        let count = sets[bound_ix(split, k, set_ix)];
        is_counted = is_counted && (count > 0u || job.metric != METRIC_AUC);
        n_tested += count;
        sets[bound_ix(split, k, set_ix)] = n_tested;
    }
    sets[bound_ix(split, job.n_classes, set_ix)] = n_tested;
    for (var slot = 0u; slot < job.n_slots; slot++) {
        let trial = test_trial(split, slot);
        if trial != NONE {
            let bound = bound_ix(split, class_of(trial, set_ix), set_ix);
            sets[bound] -= 1u;
            sets[roster_ix(split, sets[bound], set_ix)] = slot;
        }
    }

    let needs_spread = job.metric == METRIC_R2 || job.metric == METRIC_CORRELATION;
    is_counted = is_counted && n_tested > 0u && (labels.x != labels.y || !needs_spread);
    sets[scored_ix(split, set_ix)] = u32(is_counted);
    atomicAdd(&n_scored[set_ix], u32(is_counted));
}
