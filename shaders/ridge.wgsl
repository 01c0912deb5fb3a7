// w = (T + α·I)⁻¹·R'Y in round 0. Round 1 solves for what is left of R'Y − R'(R·w) − α·w, which
// undoes the digits lost in forming Z'Z. An item is a column of a problem.

// The slab that holds R'(R·w).
const FITTED = 4u;
const LEAST_EIGENVALUE = 1e-6;

fn run_item(item: u32) {
    var problem = item;
    let column = take(&problem, n_columns());
    let is_first = job.round == 0u;
    for (var j = 0u; j < job.n_features; j++) {
        var rest = vectors[vector_ix(problem, RIGHT_SIDE, j, column)];
        if !is_first {
            rest -= vectors[vector_ix(problem, FITTED, j, column)];
            rest -= job.strength * vectors[vector_ix(problem, MODEL, j, column)];
        }
        vectors[vector_ix(problem, FITTED, j, column)] = rest;
    }
    if !solve(problem, FITTED, column, 1.0, job.strength, LEAST_EIGENVALUE) {
        give_up(problem);
    }
    for (var j = 0u; j < job.n_features; j++) {
        let at = vector_ix(problem, MODEL, j, column);
        let change = vectors[vector_ix(problem, SOLVED, j, column)];
        vectors[at] = select(vectors[at], 0.0, is_first) + change;
    }
    let total = vectors[vector_ix(problem, RIGHT_SIDE, job.n_features, column)];
    let n = f32(max(n_training(fold_of(problem)), 1u));
    vectors[vector_ix(problem, MODEL, job.n_features, column)] = total / n;
}
