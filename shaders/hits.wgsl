// Counts each class's correct predictions. An item is a test trial in a cell.

// The first class wins a tie.
fn predict(cell: Cell, slot: u32) -> u32 {
    if job.link == LINK_BINARY {
        return u32(output_of(cell, slot, 0u) > 0.0);
    }
    var best = 0u;
    var largest = 0.0;
    for (var k = 0u; k < job.n_classes; k++) {
        var value: f32;
        if job.link == LINK_ONE_VS_ONE {
            value = duels(cell, slot, k).x;
        } else {
            value = output_of(cell, slot, k);
        }
        if k == 0u || value > largest {
            best = k;
            largest = value;
        }
    }
    return best;
}

fn run_item(item: u32) {
    var slot = item;
    let cell = take_cell(&slot);
    let trial = test_trial(job.split, slot);
    if trial == NONE || !is_scored(job.split, cell.set_ix) {
        return;
    }
    let label = class_of(trial, cell.set_ix);
    if predict(cell, slot) == label {
        atomicAdd(&counts[count_ix(cell, label)], 1u);
    }
}
