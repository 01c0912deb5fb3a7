//! Linear algebra on stacks: one small problem in each lane, all of one size.
//!
//! A stack is a [`Matrix`] whose vector `j` of row `i` holds entry (i, j) of every problem. So code
//! that reads like the scalar algorithm fills the lanes at any size, with no shuffles.

#![allow(clippy::needless_range_loop, reason = "constant indices keep a tile in registers")]

use pulp::Simd;

use super::{LINE, Lanes, Matrix, dispatch};

/// The columns of a tile, and its rows in a factorization. Twelve sums and their operands just fit
/// 16 registers.
const TILE: usize = 3;
const GRAM_ROWS: usize = 4;
/// The rows that stay in the second-level cache while all others pass them.
const PANEL_BYTES: usize = 160 << 10;

/// The problems in a stack.
pub fn n_lanes() -> usize {
    fn of<S: Simd>(_: S) -> usize {
        S::F32_LANES
    }
    dispatch!(simd => of(simd))
}

impl Matrix {
    /// A stack of zeros.
    pub fn stack(n_rows: usize, n_entries: usize) -> Self {
        Self::zeros(n_rows, n_entries * n_lanes())
    }

    /// Becomes a stack with stale values. Rows are an odd number of cache lines apart, as those a
    /// power of two apart would evict each other.
    pub fn restack(&mut self, n_rows: usize, n_entries: usize) {
        self.reshape(n_rows, ((n_entries * n_lanes()).div_ceil(LINE) | 1) * LINE);
    }
}

/// The products of rows `i..` with rows `j..` over their first `depth` entries. Past the last row,
/// that one is repeated.
#[inline(always)]
fn tile<S: Simd, const ROWS: usize>(
    simd: S,
    (values, per_row, n_rows): (&[S::f32s], usize, usize),
    (i, j): (usize, usize),
    depth: usize,
) -> [[Lanes<S>; TILE]; ROWS] {
    let row = |row: usize| &values[row.min(n_rows - 1) * per_row..][..depth];
    let (mut a, b) = ([row(i); ROWS], [row(j), row(j + 1), row(j + 2)]);
    for r in 1..ROWS {
        a[r] = row(i + r);
    }
    let mut sums = [[Lanes::splat(simd, 0.0); TILE]; ROWS];
    for k in 0..depth {
        let b = [Lanes(simd, b[0][k]), Lanes(simd, b[1][k]), Lanes(simd, b[2][k])];
        for r in 0..ROWS {
            let a = Lanes(simd, a[r][k]);
            for c in 0..TILE {
                sums[r][c] = a.mul_add(b[c], sums[r][c]);
            }
        }
    }
    sums
}

fn panel_rows(depth: usize) -> usize {
    (PANEL_BYTES / (4 * n_lanes() * depth.max(1) * TILE)).max(2) * TILE
}

/// Writes the lower triangle of R·R', or of `whole` − R·R', over the first `depth` entries of R's rows.
pub fn stacked_gram(rows: &Matrix, depth: usize, whole: Option<&Matrix>, out: &mut Matrix) {
    out.restack(rows.n_rows(), rows.n_rows());
    let panel = panel_rows(depth);
    dispatch!(simd => write_gram(simd, rows, (depth, panel), whole, out));
}

#[inline(always)]
fn write_gram<S: Simd>(
    simd: S,
    rows: &Matrix,
    (depth, panel): (usize, usize),
    whole: Option<&Matrix>,
    out: &mut Matrix,
) {
    let (size, per_row) = (rows.n_rows(), out.stride() / S::F32_LANES);
    let source = (bytemuck::cast_slice(rows.values()), rows.stride() / S::F32_LANES, size);
    let whole: Option<&[S::f32s]> = whole.map(|whole| bytemuck::cast_slice(whole.values()));
    let out: &mut [S::f32s] = bytemuck::cast_slice_mut(out.values_mut());
    for first in (0..size).step_by(panel) {
        for i in (first..size).step_by(GRAM_ROWS) {
            for j in (first..(first + panel).min(i + GRAM_ROWS).min(size)).step_by(TILE) {
                let sums = tile::<S, GRAM_ROWS>(simd, source, (i, j), depth);
                for r in 0..GRAM_ROWS {
                    for c in 0..TILE {
                        if i + r < size && j + c < size {
                            let at = (i + r) * per_row + j + c;
                            out[at] = match whole {
                                Some(whole) => simd.sub_f32s(whole[at], sums[r][c].1),
                                None => sums[r][c].1,
                            };
                        }
                    }
                }
            }
        }
    }
}

/// Turns the lower triangle of A into L with A + shift·I = L·L', and with the inverse of its
/// diagonal. Returns the least pivot, which is not positive where A has no such factor.
#[inline(always)]
pub fn stacked_cholesky<S: Simd>(matrix: &mut Matrix, shift: Lanes<S>) -> Lanes<S> {
    let mut least = shift;
    factorize_apart(matrix, &mut least);
    least
}

/// Out of line, so that its loops have the registers to themselves.
#[inline(never)]
fn factorize_apart<S: Simd>(matrix: &mut Matrix, shift_then_least: &mut Lanes<S>) {
    let panel = panel_rows(matrix.n_rows() / 2);
    super::vectorize(
        shift_then_least.0,
        #[inline(always)]
        || *shift_then_least = factorize(matrix, *shift_then_least, panel),
    );
}

#[inline(always)]
fn factorize<S: Simd>(matrix: &mut Matrix, shift: Lanes<S>, panel: usize) -> Lanes<S> {
    let (simd, size, per_row) = (shift.0, matrix.n_rows(), matrix.stride() / S::F32_LANES);
    let values: &mut [S::f32s] = bytemuck::cast_slice_mut(matrix.values_mut());
    let (zero, mut least) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, f32::MAX));
    for first in (0..size).step_by(panel) {
        for i in (first..size).step_by(TILE) {
            for j in (first..(first + panel).min(i + 1)).step_by(TILE) {
                let sums = tile::<S, TILE>(simd, (values, per_row, size), (i, j), j);
                if j < i {
                    let (above, below) = values.split_at_mut(i * per_row);
                    let corner = |row: usize| &above[(j + row) * per_row + j..][..TILE];
                    let corner = [corner(0), corner(1), corner(2)];
                    for r in 0..TILE {
                        if i + r < size {
                            let out = &mut below[r * per_row + j..][..TILE];
                            for c in 0..TILE {
                                let mut entry = Lanes(simd, out[c]) - sums[r][c];
                                for k in 0..c {
                                    entry -= Lanes(simd, out[k]) * Lanes(simd, corner[c][k]);
                                }
                                out[c] = (entry * Lanes(simd, corner[c][c])).1;
                            }
                        }
                    }
                    continue;
                }
                for r in 0..TILE {
                    for c in 0..=r {
                        if i + r < size {
                            let (own, other) = ((i + r) * per_row + j, (j + c) * per_row + j);
                            let mut entry = Lanes(simd, values[own + c]) - sums[r][c];
                            for k in 0..c {
                                entry -=
                                    Lanes(simd, values[own + k]) * Lanes(simd, values[other + k]);
                            }
                            values[own + c] = if c < r {
                                (entry * Lanes(simd, values[other + c])).1
                            } else {
                                let pivot = entry + shift;
                                least = pivot.if_above(zero, least.min(pivot), zero);
                                pivot.if_above(zero, pivot.sqrt().recip(), zero).1
                            };
                        }
                    }
                }
            }
        }
    }
    least
}

/// Σ a_k·b_k over the shorter of the two.
#[inline(always)]
pub fn stacked_dot<S: Simd>(simd: S, a: &[S::f32s], b: &[S::f32s]) -> Lanes<S> {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [Lanes::splat(simd, 0.0); 4];
    for (a, b) in a.iter().zip(b) {
        for k in 0..4 {
            sums[k] = Lanes(simd, a[k]).mul_add(Lanes(simd, b[k]), sums[k]);
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sums[0] = Lanes(simd, a).mul_add(Lanes(simd, b), sums[0]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// out ← out + factor·terms, over the shorter of the two.
#[inline(always)]
pub fn stacked_add<S: Simd>(out: &mut [S::f32s], factor: Lanes<S>, terms: &[S::f32s]) {
    for (out, &term) in out.iter_mut().zip(terms) {
        *out = factor.0.mul_add_e_f32s(factor.1, term, *out);
    }
}

/// x ← (L·L')⁻¹·x.
#[inline(always)]
pub fn stacked_solve<S: Simd>(simd: S, factor: &Matrix, x: &mut [S::f32s]) {
    for i in 0..factor.n_rows() {
        let row = factor.row_vectors(simd, i);
        x[i] = ((Lanes(simd, x[i]) - stacked_dot(simd, &row[..i], x)) * Lanes(simd, row[i])).1;
    }
    for i in (0..factor.n_rows()).rev() {
        let row = factor.row_vectors(simd, i);
        x[i] = simd.mul_f32s(x[i], row[i]);
        let negated = Lanes(simd, simd.neg_f32s(x[i]));
        stacked_add(x, negated, &row[..i]);
    }
}
