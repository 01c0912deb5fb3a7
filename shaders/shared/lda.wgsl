// Shrinkage LDA. The label codes Y have orthonormal columns, so with B = R'Y the within-class
// scatter is T − B·B'. With a = (1 − γ)/n, U = (a·T + γ·μ·I)⁻¹·B and H = I − a·B'U, Woodbury's
// identity gives the shrunk covariance's inverse times B as U·H⁻¹.

// Slabs of `margins`: Y, which is kept in each fold's first problem, and R·B.
const CODES = 0u;
const PROJECTIONS = 1u;

// A column's scalars: its four terms of the shrinkage's sums, then its column of H.
const MOMENTS = 0u;
const CAPACITANCE = 4u;

// A class mean is this times its column of B; for two classes, the difference of the means is.
fn mean_scale(fold: u32, k: u32, set_ix: u32) -> f32 {
    let first = 1.0 / class_count(fold, k, set_ix);
    if job.link == LINK_BINARY {
        return sqrt(first + 1.0 / class_count(fold, 1u, set_ix));
    }
    return sqrt(first);
}

// A column of B times a column of some slab.
fn dot_with_b(problem: u32, b_column: u32, slab: u32, column: u32) -> f32 {
    var sum = 0.0;
    for (var j = 0u; j < job.n_features; j++) {
        let b = vectors[vector_ix(problem, RIGHT_SIDE, j, b_column)];
        sum += b * vectors[vector_ix(problem, slab, j, column)];
    }
    return sum;
}
