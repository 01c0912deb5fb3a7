//! C = A·B, with A read in place through strides or a list of rows, so that nothing is packed.
//!
//! Every entry is one chain of multiply-adds in the order of the inner index. A general matrix
//! library promises no such order, and permutations must be rounded as the observed labels are.

#![allow(unsafe_code)]

use std::ops::Range;

use pulp::Simd;

use super::{Matrix, dispatch, vectorize};

/// Columns of B that are taken together.
const BAND: usize = 48;

/// The left operand: A[i, k] = values[row(i)·row_stride + k·step].
#[derive(Clone, Copy)]
pub struct Left<'a> {
    values: &'a [f32],
    rows: Option<&'a [usize]>,
    n_rows: usize,
    depth: usize,
    row_stride: usize,
    step: usize,
}

impl<'a> Left<'a> {
    pub fn of(matrix: &'a Matrix) -> Self {
        let (n_rows, depth) = (matrix.n_rows(), matrix.n_columns());
        let row_stride = matrix.stride();
        Self { values: matrix.values(), rows: None, n_rows, depth, row_stride, step: 1 }
    }

    pub fn transpose_of(matrix: &'a Matrix) -> Self {
        let (n_rows, depth) = (matrix.n_columns(), matrix.n_rows());
        let step = matrix.stride();
        Self { values: matrix.values(), rows: None, n_rows, depth, row_stride: 1, step }
    }

    /// The first `depth` values of some rows of a table.
    pub fn gathered(values: &'a [f32], row_stride: usize, rows: &'a [usize], depth: usize) -> Self {
        Self { values, rows: Some(rows), n_rows: rows.len(), depth, row_stride, step: 1 }
    }

    pub fn n_rows(&self) -> usize {
        self.n_rows
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Exactly the values that row `i` spans.
    #[inline(always)]
    pub fn row(&self, i: usize) -> &'a [f32] {
        let row = match self.rows {
            Some(rows) => rows[i],
            None => i,
        };
        match self.depth {
            0 => &[],
            depth => &self.values[row * self.row_stride..][..(depth - 1) * self.step + 1],
        }
    }

    /// A copy, whose rows lie side by side. The step must be 1.
    pub fn to_matrix(self) -> Matrix {
        Matrix::from_rows((0..self.n_rows).map(|i| self.row(i)), self.depth)
    }

    /// A·B, over the leading rows of B.
    pub fn times(self, right: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(self.n_rows, right.n_columns());
        Product::new(self, right).write(&mut out, 0);
        out
    }
}

#[derive(Clone, Copy)]
pub struct Product<'a> {
    left: Left<'a>,
    right: &'a Matrix,
    intercept: bool,
    upper: bool,
}

impl<'a> Product<'a> {
    pub fn new(left: Left<'a>, right: &'a Matrix) -> Self {
        Self { left, right, intercept: false, upper: false }
    }

    /// Adds the row of B that follows those in the product, as if A had a last column of ones.
    pub fn with_intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// M'M. Only the upper triangle is certain to be filled.
    pub fn gram(matrix: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(matrix.n_columns(), matrix.n_columns());
        Product { upper: true, ..Product::new(Left::transpose_of(matrix), matrix) }
            .write(&mut out, 0);
        out
    }

    /// Overwrites the rows of `out` from `first_row` on.
    pub fn write(self, out: &mut Matrix, first_row: usize) {
        assert!(self.left.depth <= self.right.n_rows() && out.stride() == self.right.stride());
        dispatch!(simd => self.write_tiles(simd, out, first_row));
    }

    #[inline(always)]
    fn write_tiles<S: Simd>(&self, simd: S, out: &mut Matrix, first_row: usize) {
        // 24 of 32 registers accumulate, or 12 of 16. Four rows of three would take all 16 with
        // their operands, and the compiler then spills some, at half the speed.
        if self.left.n_rows <= 2 {
            self.write_panels::<S, 2, 3>(simd, out, first_row);
        } else if S::REGISTER_COUNT >= 32 {
            self.write_panels::<S, 8, 3>(simd, out, first_row);
        } else {
            self.write_panels::<S, 6, 2>(simd, out, first_row);
        }
    }

    #[inline(always)]
    fn write_panels<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        out: &mut Matrix,
        first: usize,
    ) {
        let n_vectors = self.right.n_vectors(simd);
        let whole = n_vectors - n_vectors % VECTORS;
        // A band of B stays in the second-level cache while A passes it once.
        let band = BAND / S::F32_LANES;
        for start in (0..whole).step_by(band) {
            self.write_band::<S, ROWS, VECTORS>(simd, out, first, start..whole.min(start + band));
        }
        match n_vectors - whole {
            0 => {}
            1 => self.write_band::<S, ROWS, 1>(simd, out, first, whole..n_vectors),
            _ => self.write_band::<S, ROWS, 2>(simd, out, first, whole..n_vectors),
        }
    }

    /// A function for each shape of tile, so that its loop has the registers to itself.
    #[inline(never)]
    fn write_band<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        out: &mut Matrix,
        first: usize,
        vectors: Range<usize>,
    ) {
        vectorize(
            simd,
            #[inline(always)]
            || {
                for row in (0..self.left.n_rows).step_by(ROWS) {
                    for vector in vectors.clone().step_by(VECTORS) {
                        if !self.upper || row < (vector + VECTORS) * S::F32_LANES {
                            self.write_tile::<S, ROWS, VECTORS>(simd, out, first, row, vector);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant indices keep the tile in registers")]
    fn write_tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        out: &mut Matrix,
        first_row: usize,
        row: usize,
        vector: usize,
    ) {
        let Left { n_rows, depth, step, .. } = self.left;
        // A tile that overhangs repeats the last row, and drops the repeats when it stores.
        let mut rows: [&[f32]; ROWS] = [&[]; ROWS];
        for i in 0..ROWS {
            rows[i] = self.left.row((row + i).min(n_rows - 1));
        }
        let right: &[S::f32s] = bytemuck::cast_slice(self.right.values());
        let per_row = self.right.stride() / S::F32_LANES;
        assert!(vector + VECTORS <= per_row && depth * per_row <= right.len());

        let mut tile = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
        for k in 0..depth {
            // SAFETY: k < depth, and the assertion above covers `depth` whole rows of B.
            let b = unsafe {
                right.as_ptr().add(k * per_row + vector).cast::<[S::f32s; VECTORS]>().read()
            };
            for i in 0..ROWS {
                // SAFETY: `Left::row` returned (depth − 1)·step + 1 values, and k < depth.
                let a = simd.splat_f32s(unsafe { *rows[i].get_unchecked(k * step) });
                for j in 0..VECTORS {
                    tile[i][j] = simd.mul_add_e_f32s(a, b[j], tile[i][j]);
                }
            }
        }
        let mut intercepts = [simd.splat_f32s(0.0); VECTORS];
        if self.intercept {
            intercepts.copy_from_slice(&right[depth * per_row + vector..][..VECTORS]);
        }
        let out: &mut [S::f32s] = bytemuck::cast_slice_mut(out.values_mut());
        for i in 0..ROWS {
            if row + i < n_rows {
                let out = &mut out[(first_row + row + i) * per_row + vector..][..VECTORS];
                for j in 0..VECTORS {
                    out[j] = simd.add_f32s(tile[i][j], intercepts[j]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_every_odd_shape_are_exact_on_small_integers() {
        for (m, k, n) in [(1, 1, 1), (7, 5, 17), (9, 0, 3), (25, 33, 49), (64, 3, 100)] {
            let a = Matrix::from_fn(m, k, |i, j| ((i * 7 + j * 3) % 11) as f32 - 5.0);
            let b = Matrix::from_fn(k, n, |i, j| ((i * 5 + j) % 7) as f32 - 3.0);
            let expected = a.to_f64().dot(&b.to_f64());
            assert_eq!(Left::of(&a).times(&b).to_f64(), expected);
            assert_eq!(Left::transpose_of(&a.transposed()).times(&b).to_f64(), expected);
            let (gram, expected) = (Product::gram(&b), b.to_f64().t().dot(&b.to_f64()));
            for ((i, j), value) in gram.to_f64().indexed_iter().filter(|((i, j), _)| i <= j) {
                assert_eq!(*value, expected[[i, j]]);
            }
        }
    }
}
