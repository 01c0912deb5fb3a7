// R², the correlation or the negated absolute error, left as bits in `counts`. An item is a cell.

// A test trial's prediction and target.
fn pair_at(cell: Cell, place: u32) -> vec2f {
    let slot = slot_at(cell, place);
    return vec2(output_of(cell, slot, 0u), target_of(test_trial(job.split, slot), cell.set_ix));
}

fn run_item(item: u32) {
    var rest = item;
    let cell = take_cell(&rest);
    if !is_scored(job.split, cell.set_ix) {
        return;
    }
    let n = bound_of(cell, 1u);
    let leading = pair_at(cell, 0u);
    var mean = vec2(0.0);
    var varies = false;
    for (var place = 0u; place < n; place++) {
        let pair = pair_at(cell, place);
        mean += pair;
        varies = varies || pair.x != leading.x;
    }
    mean /= f32(n);
    var squares = vec2(0.0);
    var products = 0.0;
    var errors = vec2(0.0);
    for (var place = 0u; place < n; place++) {
        let pair = pair_at(cell, place);
        let centred = pair - mean;
        let error = pair.x - pair.y;
        squares += centred * centred;
        products += centred.x * centred.y;
        errors += vec2(error * error, abs(error));
    }

    var score = 0.0;
    if job.metric == METRIC_R2 {
        score = 1.0 - errors.x / squares.y;
    } else if job.metric == METRIC_MAE {
        score = -errors.y / f32(n) * job.target_unit;
    } else if job.metric == METRIC_CORRELATION && varies && squares.x > 0.0 {
        score = products / (sqrt(squares.x) * sqrt(squares.y));
    }
    atomicStore(&counts[count_ix(cell, 0u)], bitcast<u32>(score));
}
