// A column b's terms of the sums behind the shrinkage: ‖b‖², b'T·b, ‖B'b‖², and Σ d_i² over its
// class, where d_i = ‖r_i − y_i·b‖². An item is a column of a problem.

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    let column = column_of(take(&problem, job.n_outputs), set_ix);
    var moments = vec4(0.0);
    var previous = 0.0;
    for (var j = 0u; j < job.n_features; j++) {
        let b = vectors[vector_ix(problem, RIGHT_SIDE, j, column)];
        moments.x += b * b;
        moments.y += b * (b * summaries[summary_ix(problem, DIAGONAL, j)] + 2.0 * previous);
        previous = b * summaries[summary_ix(problem, OFF_DIAGONAL, j)];
    }
    if job.strength < 0.0 {
        for (var k = 0u; k < job.n_outputs; k++) {
            let overlap = dot_with_b(problem, column_of(k, set_ix), RIGHT_SIDE, column);
            moments.z += overlap * overlap;
        }
        let first_of_fold = problem - problem % job.n_windows;
        for (var row = 0u; row < job.n_train; row++) {
            let y = margins[margin_ix(first_of_fold, CODES, row, column)];
            let projection = margins[margin_ix(problem, PROJECTIONS, row, column)];
            let whole = summaries[summary_ix(problem, TOTALS, 2u + row)];
            let distance = whole - 2.0 * y * projection + y * y * moments.x;
            moments.w += select(distance * distance, 0.0, y == 0.0);
        }
    }
    for (var part = 0u; part < 4u; part++) {
        vectors[scalar_ix(problem, MOMENTS + part, column)] = moments[part];
    }
}
