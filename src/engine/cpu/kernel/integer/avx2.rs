//! The integer product for AVX2, with two identities that are exact in wrapping arithmetic.
//!
//! Strassen's (1969) makes a product of 2 × 2 blocks from seven block products, not eight.
//! Winograd's (1968), a₀b₀ + a₁b₁ = (a₀ + b₁)(a₁ + b₀) − a₀a₁ − b₀b₁, trades half of the
//! multiplications for additions, for which processors have more units. The last two terms belong
//! to one operand each, so they are summed once, in packing.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::x86::V3;

use super::super::{LINE, Matrix};

const N_PRODUCTS: usize = 7;
/// 32-bit sums in a vector.
const LANES: usize = 8;
/// A tile has this many rows, and up to this many vectors in each.
const ROWS: usize = 3;
const VECTORS: usize = 3;
/// The rows of each half that are taken through all seven products together.
const BAND: usize = 42;

/// Lays out products × rows of a half, each as its pairs of entries and then −Σ a₀a₁.
pub fn pack_rows(_: V3, rows: &[&[i16]], out: &mut Matrix) {
    // SAFETY: a `V3` exists only where the processor has AVX2.
    unsafe { pack_rows_with_avx2(rows, out) }
}

#[target_feature(enable = "avx2")]
fn pack_rows_with_avx2(rows: &[&[i16]], out: &mut Matrix) {
    let (half, n_entries) = (rows.len().div_ceil(2), rows[0].len() / 2);
    let n_pairs = n_entries / 2;
    out.reshape(N_PRODUCTS * half, n_pairs + 1);
    let per_row = out.stride() / LANES;
    let mut blocks = Matrix::zeros(4, n_pairs + 1);
    for row in 0..half {
        for block in 0..4 {
            let to: &mut [i16] = &mut cast_slice_mut(blocks.row_mut(block))[..n_entries];
            match rows.get(row + half * (block / 2)) {
                Some(from) => to.copy_from_slice(&from[n_entries * (block % 2)..][..n_entries]),
                None => to.fill(0),
            }
        }
        let blocks: &[__m256i] = cast_slice(blocks.values());
        let packed: &mut [__m256i] = cast_slice_mut(out.values_mut());
        let mut own_terms = [_mm256_setzero_si256(); N_PRODUCTS];
        for vector in 0..n_pairs.div_ceil(LANES) {
            let (a11, a12) = (blocks[vector], blocks[per_row + vector]);
            let (a21, a22) = (blocks[2 * per_row + vector], blocks[3 * per_row + vector]);
            let operands = [
                _mm256_add_epi16(a11, a22),
                _mm256_add_epi16(a21, a22),
                a11,
                a22,
                _mm256_add_epi16(a11, a12),
                _mm256_sub_epi16(a21, a11),
                _mm256_sub_epi16(a12, a22),
            ];
            for (product, (&a, sum)) in operands.iter().zip(&mut own_terms).enumerate() {
                packed[(product * half + row) * per_row + vector] = a;
                *sum = _mm256_sub_epi32(*sum, _mm256_madd_epi16(a, _mm256_srli_epi64::<32>(a)));
            }
        }
        for (product, &sums) in own_terms.iter().enumerate() {
            // The shift left zeros in the odd lanes.
            let [a, _, b, _, c, _, d, _]: [u32; LANES] = cast(sums);
            let total = a.wrapping_add(b).wrapping_add(c).wrapping_add(d);
            out.row_mut(product * half + row)[n_pairs] = f32::from_bits(total);
        }
    }
}

/// The first line and the number of lines of each group of columns that is multiplied at once.
/// A line holds one vector of the left half and one of the right.
fn groups(stride: usize) -> impl Iterator<Item = (usize, usize)> {
    let n_lines = stride / LINE;
    (0..n_lines).step_by(VECTORS).map(move |first| (first, VECTORS.min(n_lines - first)))
}

/// Lays out groups × products, each as −Σ b₀b₁ and then its pairs × vectors.
pub fn pack_columns(_: V3, pairs: &Matrix) -> Matrix {
    // SAFETY: a `V3` exists only where the processor has AVX2.
    unsafe { pack_columns_with_avx2(pairs) }
}

#[target_feature(enable = "avx2")]
fn pack_columns_with_avx2(pairs: &Matrix) -> Matrix {
    let (n_pairs, per_row) = (pairs.n_rows() / 2, pairs.stride() / LANES);
    let per_line = N_PRODUCTS * (n_pairs + 1);
    let mut out = Matrix::zeros(1, per_line * pairs.stride() / 2);
    let b: &[__m256i] = cast_slice(pairs.values());
    for (first, width) in groups(pairs.stride()) {
        let packed: &mut [__m256i] = &mut cast_slice_mut(out.values_mut())[first * per_line..];
        let at = |product: usize, row: usize| (product * (n_pairs + 1) + row) * width;
        for k in 0..n_pairs {
            for j in 0..width {
                let upper = k * per_row + 2 * (first + j);
                let lower = upper + n_pairs * per_row;
                let (b11, b12, b21, b22) = (b[upper], b[upper + 1], b[lower], b[lower + 1]);
                let operands = [
                    _mm256_add_epi16(b11, b22),
                    b11,
                    _mm256_sub_epi16(b12, b22),
                    _mm256_sub_epi16(b21, b11),
                    b22,
                    _mm256_add_epi16(b11, b12),
                    _mm256_add_epi16(b21, b22),
                ];
                for (product, &operand) in operands.iter().enumerate() {
                    packed[at(product, k + 1) + j] = operand;
                    if k % 2 == 1 {
                        let term = _mm256_madd_epi16(operand, packed[at(product, k) + j]);
                        let sum = &mut packed[at(product, 0) + j];
                        *sum = _mm256_sub_epi32(*sum, term);
                    }
                }
            }
        }
    }
    out
}

/// `depth` counts the pairs of entries in a whole row of A. `out` is the sums, then scratch.
pub fn multiply(_: V3, a: &Matrix, b: &Matrix, depth: usize, out: &mut [Matrix; 2]) {
    let n_pairs = depth / 2;
    for (first, width) in groups(out[0].stride()) {
        let b = &cast_slice(b.values())[first * N_PRODUCTS * (n_pairs + 1)..];
        // SAFETY: a `V3` exists only where the processor has AVX2.
        unsafe {
            match width {
                1 => multiply_group::<1>(a, b, n_pairs, first, out),
                2 => multiply_group::<2>(a, b, n_pairs, first, out),
                _ => multiply_group::<VECTORS>(a, b, n_pairs, first, out),
            }
        }
    }
}

#[target_feature(enable = "avx2")]
fn multiply_group<const WIDTH: usize>(
    a: &Matrix,
    b: &[__m256i],
    n_pairs: usize,
    first_line: usize,
    [sums, scratch]: &mut [Matrix; 2],
) {
    let (n_rows, per_row) = (sums.n_rows(), sums.stride() / LINE);
    let (half, b) = (n_rows.div_ceil(2), b.as_chunks::<WIDTH>().0);
    let out: &mut [[__m256i; 2]] = cast_slice_mut(sums.values_mut());
    scratch.reshape(N_PRODUCTS * BAND, VECTORS * LANES);
    let products = cast_slice_mut::<_, __m256i>(scratch.values_mut()).as_chunks_mut::<WIDTH>().0;
    let products = products.as_chunks_mut::<BAND>().0.first_chunk_mut::<N_PRODUCTS>();
    let products = products.expect("the scratch was just given room for all products");
    for first in (0..half).step_by(BAND) {
        let count = BAND.min(half - first);
        for (product, band) in products.iter_mut().enumerate() {
            let b = &b[product * (n_pairs + 1)..][..n_pairs + 1];
            let a: &[i32] = &cast_slice(a.values())[(product * half + first) * a.stride()..];
            let stride = (n_pairs + 1).next_multiple_of(LINE);
            let (tiles, rest) = band[..count].as_chunks_mut::<ROWS>();
            for (tile, a) in tiles.iter_mut().zip(a.chunks_exact(ROWS * stride)) {
                *tile = multiply_tile(a, stride, b);
            }
            for (row, a) in rest.iter_mut().zip(a[tiles.len() * ROWS * stride..].chunks(stride)) {
                [*row] = multiply_tile(a, stride, b);
            }
        }
        for (index, upper) in (first..first + count).enumerate() {
            for j in 0..WIDTH {
                let m = |number: usize| products[number - 1][index][j];
                let c11 =
                    _mm256_add_epi32(_mm256_add_epi32(m(1), m(4)), _mm256_sub_epi32(m(7), m(5)));
                let c22 =
                    _mm256_add_epi32(_mm256_sub_epi32(m(1), m(2)), _mm256_add_epi32(m(3), m(6)));
                out[upper * per_row + first_line + j] = [c11, _mm256_add_epi32(m(3), m(5))];
                if upper + half < n_rows {
                    out[(upper + half) * per_row + first_line + j] =
                        [_mm256_add_epi32(m(2), m(4)), c22];
                }
            }
        }
    }
}

#[target_feature(enable = "avx2")]
#[inline]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the tile in registers")]
fn multiply_tile<const HEIGHT: usize, const WIDTH: usize>(
    a: &[i32],
    stride: usize,
    b: &[[__m256i; WIDTH]],
) -> [[__m256i; WIDTH]; HEIGHT] {
    let n_pairs = b.len() - 1;
    let mut tile = [b[0]; HEIGHT];
    for i in 0..HEIGHT {
        let own_term = _mm256_set1_epi32(a[i * stride + n_pairs]);
        for j in 0..WIDTH {
            tile[i][j] = _mm256_add_epi32(tile[i][j], own_term);
        }
    }
    for (k, [b0, b1]) in b[1..].as_chunks::<2>().0.iter().enumerate() {
        for i in 0..HEIGHT {
            let at = i * stride + 2 * k;
            // SAFETY: 2k + 1 < n_pairs, and the loop above has read this row at n_pairs.
            let (a0, a1) = unsafe { (*a.get_unchecked(at), *a.get_unchecked(at + 1)) };
            let (a0, a1) = (_mm256_set1_epi32(a0), _mm256_set1_epi32(a1));
            for j in 0..WIDTH {
                // SAFETY: it is a reference. Read anew for each row, it needs no register to stay in.
                let b1 = unsafe { std::ptr::read_volatile(&b1[j]) };
                let term = _mm256_madd_epi16(_mm256_add_epi16(a0, b1), _mm256_add_epi16(a1, b0[j]));
                tile[i][j] = _mm256_add_epi32(tile[i][j], term);
            }
        }
    }
    tile
}
