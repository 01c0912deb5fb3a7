//! The integer product for NEON. The two entries of a pair are summed apart, and joined at the end.

#![allow(unsafe_code)]

use std::arch::aarch64::*;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::aarch64::Neon;

use super::super::Matrix;

/// Columns in a vector.
const LANES: usize = 4;
/// A tile's sums take 2 × ROWS × WIDTH = 20 of the 32 registers.
const ROWS: usize = 5;
const WIDTH: usize = 2;

/// `a` is rows × pairs and `b` pairs × columns.
pub fn multiply(_: Neon, a: &Matrix, b: &Matrix, sums: &mut Matrix) {
    assert!(a.n_columns() == b.n_rows() && b.stride() == sums.stride());
    for first in (0..b.n_columns().div_ceil(LANES)).step_by(WIDTH) {
        // SAFETY: a `Neon` exists only where the processor has NEON.
        unsafe { panel(a, b, first, sums) }
    }
}

/// Multiplies all rows with `WIDTH` vectors of columns, from `first` on.
#[target_feature(enable = "neon")]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the tile in registers")]
fn panel(a: &Matrix, b: &Matrix, first: usize, sums: &mut Matrix) {
    let (n_rows, per_row) = (a.n_rows(), b.stride() / LANES);
    let right: &[int16x8_t] = cast_slice(b.values());
    let out: &mut [int32x4_t] = cast_slice_mut(sums.values_mut());
    assert!(first + WIDTH <= per_row);
    for row in (0..n_rows).step_by(ROWS) {
        // A tile that overhangs repeats the last row, and drops the repeats when it stores.
        let mut rows: [&[i32]; ROWS] = [&[]; ROWS];
        for i in 0..ROWS {
            rows[i] = cast_slice(a.row((row + i).min(n_rows - 1)));
        }
        let mut tile = [[[vdupq_n_s32(0); 2]; WIDTH]; ROWS];
        for (k, weights) in right.chunks_exact(per_row).take(a.n_columns()).enumerate() {
            for i in 0..ROWS {
                // SAFETY: k is below the length of a row of `a`.
                let x = vreinterpretq_s16_s32(vdupq_n_s32(unsafe { *rows[i].get_unchecked(k) }));
                for j in 0..WIDTH {
                    let ([low, high], w) = (tile[i][j], weights[first + j]);
                    let low = vmlal_s16(low, vget_low_s16(w), vget_low_s16(x));
                    tile[i][j] = [low, vmlal_high_s16(high, w, x)];
                }
            }
        }
        for i in 0..ROWS {
            if row + i < n_rows {
                for j in 0..WIDTH {
                    out[(row + i) * per_row + first + j] = vpaddq_s32(tile[i][j][0], tile[i][j][1]);
                }
            }
        }
    }
}
