//! The integer product for AVX-512. With VNNI, one instruction multiplies 32 pairs and adds them.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::x86::V4;

use super::super::{LINE, Matrix};

/// Three vectors in each of these rows take 24 of the 32 registers.
const ROWS: usize = 8;

/// Proof that the processor has AVX-512.
#[derive(Clone, Copy, Debug)]
pub struct Support {
    has_vnni: bool,
}

impl Support {
    pub fn new(_: V4) -> Self {
        Self { has_vnni: is_x86_feature_detected!("avx512vnni") }
    }

    #[cfg(test)]
    pub fn without_vnni(_: V4) -> Self {
        Self { has_vnni: false }
    }
}

/// `a` is rows × pairs and `b` pairs × columns.
pub fn multiply(support: Support, a: &Matrix, b: &Matrix, sums: &mut Matrix) {
    assert!(a.n_columns() == b.n_rows() && b.stride() == sums.stride());
    let n_vectors = b.stride() / LINE;
    for first in (0..n_vectors).step_by(3) {
        // SAFETY: a `Support` exists only where the processor has AVX-512, and knows about VNNI.
        unsafe {
            match (support.has_vnni, n_vectors - first) {
                (true, 1) => panel_with_vnni::<1>(a, b, first, sums),
                (true, 2) => panel_with_vnni::<2>(a, b, first, sums),
                (true, _) => panel_with_vnni::<3>(a, b, first, sums),
                (false, 1) => panel_without_vnni::<1>(a, b, first, sums),
                (false, 2) => panel_without_vnni::<2>(a, b, first, sums),
                (false, _) => panel_without_vnni::<3>(a, b, first, sums),
            }
        }
    }
}

/// Defines a function that multiplies all rows with `WIDTH` vectors of columns, from `first` on.
macro_rules! panel {
    ($name:ident, $features:literal, |$sum:ident, $x:ident, $w:ident| $add_products:expr) => {
        #[target_feature(enable = $features)]
        #[allow(
            clippy::needless_range_loop,
            reason = "constant indices keep the tile in registers"
        )]
        fn $name<const WIDTH: usize>(a: &Matrix, b: &Matrix, first: usize, sums: &mut Matrix) {
            let (n_rows, per_row) = (a.n_rows(), b.stride() / LINE);
            let right: &[__m512i] = cast_slice(b.values());
            let out: &mut [__m512i] = cast_slice_mut(sums.values_mut());
            assert!(first + WIDTH <= per_row && a.n_columns() * per_row <= right.len());
            for row in (0..n_rows).step_by(ROWS) {
                // A tile that overhangs repeats the last row, and drops the repeats when it stores.
                let mut rows: [&[i32]; ROWS] = [&[]; ROWS];
                for i in 0..ROWS {
                    rows[i] = cast_slice(a.row((row + i).min(n_rows - 1)));
                }
                let mut tile = [[_mm512_setzero_si512(); WIDTH]; ROWS];
                for k in 0..a.n_columns() {
                    // SAFETY: the assertion above covers these vectors in every row of `b`.
                    let weights = unsafe {
                        right.as_ptr().add(k * per_row + first).cast::<[__m512i; WIDTH]>().read()
                    };
                    for i in 0..ROWS {
                        // SAFETY: k is below the length of a row of `a`.
                        let $x = _mm512_set1_epi32(unsafe { *rows[i].get_unchecked(k) });
                        for j in 0..WIDTH {
                            let ($sum, $w) = (tile[i][j], weights[j]);
                            tile[i][j] = $add_products;
                        }
                    }
                }
                for i in 0..ROWS {
                    if row + i < n_rows {
                        out[(row + i) * per_row + first..][..WIDTH].copy_from_slice(&tile[i]);
                    }
                }
            }
        }
    };
}

panel!(panel_with_vnni, "avx512f,avx512bw,avx512vnni", |sum, x, w| _mm512_dpwssd_epi32(sum, x, w));
panel!(panel_without_vnni, "avx512f,avx512bw", |sum, x, w| {
    _mm512_add_epi32(sum, _mm512_madd_epi16(x, w))
});
