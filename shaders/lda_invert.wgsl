// H ← H⁻¹ by Gauss-Jordan elimination. An item is a label set of a problem.

// H is the identity minus something, so a pivot below this has lost too many digits.
const LEAST_PIVOT = 1e-4;

fn entry_ix(problem: u32, set_ix: u32, row: u32, k: u32) -> u32 {
    return scalar_ix(problem, CAPACITANCE + row, column_of(k, set_ix));
}

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    if !is_wanted(problem, set_ix) {
        return;
    }
    for (var lead = 0u; lead < job.n_outputs; lead++) {
        let pivot = vectors[entry_ix(problem, set_ix, lead, lead)];
        if pivot < LEAST_PIVOT {
            give_up(problem);
            return;
        }
        vectors[entry_ix(problem, set_ix, lead, lead)] = 1.0;
        for (var k = 0u; k < job.n_outputs; k++) {
            vectors[entry_ix(problem, set_ix, lead, k)] /= pivot;
        }
        for (var row = 0u; row < job.n_outputs; row++) {
            if row == lead {
                continue;
            }
            let factor = vectors[entry_ix(problem, set_ix, row, lead)];
            vectors[entry_ix(problem, set_ix, row, lead)] = 0.0;
            for (var k = 0u; k < job.n_outputs; k++) {
                let above = vectors[entry_ix(problem, set_ix, lead, k)];
                vectors[entry_ix(problem, set_ix, row, k)] -= factor * above;
            }
        }
    }
}
