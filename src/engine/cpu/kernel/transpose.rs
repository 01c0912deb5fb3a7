//! Transposition between strided tables.

#![allow(unsafe_code)]

/// The side of the squares that are turned at once.
const SIDE: usize = 8;

/// to[j, i] = from[i, j] for a `from` of this shape. Each table comes with its stride.
pub fn transpose(
    (from, from_stride): (&[f32], usize),
    (n_rows, n_columns): (usize, usize),
    (to, to_stride): (&mut [f32], usize),
) {
    for row in (0..n_rows).step_by(SIDE) {
        let height = SIDE.min(n_rows - row);
        let mut n_done = 0;
        #[cfg(target_arch = "x86_64")]
        if height == SIDE && n_columns >= SIDE && !matches!(super::arch(), pulp::Arch::Scalar) {
            n_done = n_columns - n_columns % SIDE;
            let (from, to) = (&from[row * from_stride..], &mut to[row..]);
            // SAFETY: every instruction set but the scalar one includes AVX.
            unsafe { turn_squares(from, from_stride, n_done, to, to_stride) };
        }
        for column in n_done..n_columns {
            for (i, out) in to[column * to_stride + row..][..height].iter_mut().enumerate() {
                *out = from[(row + i) * from_stride + column];
            }
        }
    }
}

/// Turns the first eight rows, whose `n_columns` make whole squares.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
fn turn_squares(from: &[f32], from_stride: usize, n_columns: usize, to: &mut [f32], stride: usize) {
    use std::arch::x86_64::*;

    assert!((SIDE - 1) * from_stride + n_columns <= from.len());
    assert!((n_columns - 1) * stride + SIDE <= to.len());
    for column in (0..n_columns).step_by(4) {
        // Four columns of rows i and i + 4, side by side.
        let load = |i: usize| {
            let at = |row: usize| from.as_ptr().wrapping_add(row * from_stride + column);
            // SAFETY: the first assertion covers `n_columns` values of eight rows.
            unsafe { _mm256_loadu2_m128(at(i + 4), at(i)) }
        };
        let (r0, r1, r2, r3) = (load(0), load(1), load(2), load(3));
        let (low01, high01) = (_mm256_unpacklo_ps(r0, r1), _mm256_unpackhi_ps(r0, r1));
        let (low23, high23) = (_mm256_unpacklo_ps(r2, r3), _mm256_unpackhi_ps(r2, r3));
        let turned = [
            _mm256_shuffle_ps::<0x44>(low01, low23),
            _mm256_shuffle_ps::<0xee>(low01, low23),
            _mm256_shuffle_ps::<0x44>(high01, high23),
            _mm256_shuffle_ps::<0xee>(high01, high23),
        ];
        for (j, &values) in turned.iter().enumerate() {
            // SAFETY: the second assertion covers eight values of `n_columns` rows.
            unsafe { _mm256_storeu_ps(to.as_mut_ptr().add((column + j) * stride), values) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Matrix;

    #[test]
    fn every_shape_is_transposed() {
        for (m, n) in [(1, 1), (8, 8), (7, 40), (16, 3), (33, 49)] {
            let matrix = Matrix::from_fn(m, n, |i, j| (i * n + j) as f32);
            assert_eq!(matrix.transposed().to_f64(), matrix.to_f64().t());
        }
    }
}
