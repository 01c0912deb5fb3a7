// Takes the last step on the model, tests for convergence, and finds the next direction. An item
// is a label set of a problem. Rounds count from 1, and round `job.n_steps` is the last.

// The Hessian is at least I, so the decrement bounds the weights' squared error.
const SQUARED_TOLERANCE = 1e-9;
// A decrement below this share of the loss is rounding.
const ROUNDING = 1e-12;
// Keeps the preconditioner positive where rounding has left T indefinite.
const GUARD = 1e-6;

fn run_item(item: u32) {
    var problem = item;
    let set_ix = take(&problem, job.n_sets);
    if !is_running(problem, set_ix) {
        return;
    }
    let c = job.n_features;
    let n = f32(n_training(fold_of(problem)));
    let is_first = job.round == 1u;
    let at_zero = select(1.0 / f32(job.n_classes), 0.25, job.link == LINK_BINARY);
    let curvature = select(vectors[scalar_ix(problem, CURVATURE, set_ix)], at_zero, is_first);
    let scale = job.strength * curvature;
    let shift = 1.0 + GUARD * scale * sqrt(squared_norm_of(problem));
    let stride = vectors[scalar_ix(problem, STEP, set_ix)];

    var size = 0.0;
    var decrement = 0.0;
    var overlap = 0.0;
    var old_slope = 0.0;
    for (var k = 0u; k < job.n_outputs; k++) {
        let column = column_of(k, set_ix);
        for (var j = 0u; j <= c; j++) {
            let direction = vectors[vector_ix(problem, DIRECTION, j, column)];
            let value = vectors[vector_ix(problem, MODEL, j, column)] + stride * direction;
            let penalised = select(0.0, value, j < c);
            let at = vector_ix(problem, RIGHT_SIDE, j, column);
            let gradient = job.strength * vectors[at] + penalised;
            vectors[vector_ix(problem, MODEL, j, column)] = value;
            vectors[at] = gradient;
            size += penalised * penalised;
            old_slope += gradient * direction;
        }
        _ = solve(problem, RIGHT_SIDE, column, scale, shift, 0.0);
        let of_intercept = vectors[vector_ix(problem, RIGHT_SIDE, c, column)];
        vectors[vector_ix(problem, SOLVED, c, column)] = of_intercept / (scale * n);
        for (var j = 0u; j <= c; j++) {
            let solved = vectors[vector_ix(problem, SOLVED, j, column)];
            let gradient = vectors[vector_ix(problem, RIGHT_SIDE, j, column)];
            decrement += solved * gradient;
            overlap += solved * vectors[vector_ix(problem, LAST_GRADIENT, j, column)];
            vectors[vector_ix(problem, LAST_GRADIENT, j, column)] = gradient;
        }
    }

    let has_converged = decrement * shift <= SQUARED_TOLERANCE * size + ROUNDING * scale * n;
    if has_converged || job.round == job.n_steps {
        vectors[scalar_ix(problem, IS_DONE, set_ix)] = 1.0;
        atomicAdd(&troubles[2u * (problem % job.n_windows) + 1u], u32(!has_converged));
        return;
    }
    atomicStore(&last_rounds[0], job.round);
    atomicStore(&last_rounds[1u + problem], job.round);

    var beta = 0.0;
    if !is_first {
        beta = max((decrement - overlap) / vectors[scalar_ix(problem, DECREMENT, set_ix)], 0.0);
    }
    // Starts afresh where the old direction would undo most of the descent.
    beta = select(beta, 0.0, beta * old_slope > 0.5 * decrement);
    var penalty = vec2(0.0);
    for (var k = 0u; k < job.n_outputs; k++) {
        let column = column_of(k, set_ix);
        for (var j = 0u; j <= c; j++) {
            let at = vector_ix(problem, DIRECTION, j, column);
            let direction = beta * vectors[at] - vectors[vector_ix(problem, SOLVED, j, column)];
            vectors[at] = direction;
            let value = vectors[vector_ix(problem, MODEL, j, column)];
            penalty += select(0.0, direction, j < c) * vec2(value, direction);
        }
    }
    vectors[scalar_ix(problem, DECREMENT, set_ix)] = decrement;
    vectors[scalar_ix(problem, STEP, set_ix)] = 0.0;
    vectors[scalar_ix(problem, STEP_LOW, set_ix)] = 0.0;
    vectors[scalar_ix(problem, STEP_HIGH, set_ix)] = 0.0;
    vectors[scalar_ix(problem, FIRST_SLOPE, set_ix)] = beta * old_slope - decrement;
    vectors[scalar_ix(problem, PENALTY_SLOPE, set_ix)] = penalty.x;
    vectors[scalar_ix(problem, PENALTY_CURVATURE, set_ix)] = penalty.y;
}
