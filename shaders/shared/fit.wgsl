// What the fitting kernels share: where a problem's numbers are, and the tridiagonal solve.

// Slabs of `vectors`.
const MODEL = 0u;
const RIGHT_SIDE = 1u;
const SOLVED = 2u;
const PIVOTS = 3u;

// Rows of a problem's summary, each a pitch long.
const MEANS = 0u;
const GAINS = 1u;
const DIAGONAL = 2u;
// Entry j links j and j + 1.
const OFF_DIAGONAL = 3u;
// The trace of T, its squared Frobenius norm, then each training trial's squared length.
const TOTALS = 4u;

fn summary_ix(problem: u32, row: u32, entry: u32) -> u32 {
    return problem * (TOTALS * job.pitch + 2u + job.n_train) + row * job.pitch + entry;
}

fn trace_of(problem: u32) -> f32 {
    return summaries[summary_ix(problem, TOTALS, 0u)];
}

fn squared_norm_of(problem: u32) -> f32 {
    return summaries[summary_ix(problem, TOTALS, 1u)];
}

fn fold_of(problem: u32) -> u32 {
    return job.first_fold + problem / job.n_windows;
}

fn n_columns() -> u32 {
    return job.n_outputs * job.n_sets;
}

fn column_of(k: u32, set_ix: u32) -> u32 {
    return k * job.n_sets + set_ix;
}

fn vector_ix(problem: u32, slab: u32, entry: u32, column: u32) -> u32 {
    let n_rows = job.n_slabs * job.pitch + job.n_scalars;
    return (problem * n_rows + slab * job.pitch + entry) * n_columns() + column;
}

fn scalar_ix(problem: u32, scalar: u32, column: u32) -> u32 {
    return vector_ix(problem, job.n_slabs, scalar, column);
}

fn margin_ix(problem: u32, slab: u32, row: u32, column: u32) -> u32 {
    return ((problem * job.n_margin_slabs + slab) * job.n_train + row) * n_columns() + column;
}

// Fits that no score depends on are not made.
fn is_wanted(problem: u32, set_ix: u32) -> bool {
    return is_scored(tables[job.folds_at + 2u * fold_of(problem) + 1u], set_ix);
}

fn class_count(fold: u32, k: u32, set_ix: u32) -> f32 {
    return f32(sets[census_ix(fold, k, set_ix)]);
}

// Has the host fit this problem's window again, in f64.
fn give_up(problem: u32) {
    atomicStore(&troubles[2u * (problem % job.n_windows)], 1u);
}

// SOLVED = (scale·T + shift·I)⁻¹·slab, by elimination without pivoting.
//
// Returns whether the system's least eigenvalue is above `least` times the norm of scale·T, which
// holds if every pivot stays positive with that much taken off the diagonal.
fn solve(problem: u32, slab: u32, column: u32, scale: f32, shift: f32, least: f32) -> bool {
    let reserve = least * scale * sqrt(squared_norm_of(problem));
    var is_sound = true;
    var pivots = vec2(1.0);
    var coupling = 0.0;
    var value = 0.0;
    for (var j = 0u; j < job.n_features; j++) {
        let diagonal = scale * summaries[summary_ix(problem, DIAGONAL, j)] + shift;
        value = vectors[vector_ix(problem, slab, j, column)] - coupling * value;
        pivots = vec2(diagonal, diagonal - reserve) - coupling * (coupling / pivots);
        is_sound = is_sound && pivots.y > 0.0;
        pivots = select(vec2(1.0), pivots, pivots > vec2(0.0));
        value /= pivots.x;
        coupling = scale * summaries[summary_ix(problem, OFF_DIAGONAL, j)];
        vectors[vector_ix(problem, SOLVED, j, column)] = value;
        vectors[vector_ix(problem, PIVOTS, j, column)] = coupling / pivots.x;
    }
    for (var after = job.n_features - 1u; after > 0u; after--) {
        let at = vector_ix(problem, SOLVED, after - 1u, column);
        value = vectors[at] - vectors[vector_ix(problem, PIVOTS, after - 1u, column)] * value;
        vectors[at] = value;
    }
    return is_sound;
}
