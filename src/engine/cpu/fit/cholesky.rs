//! Cholesky's factorization in f32.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatRef, Par};

use super::super::kernel::{Matrix, dispatch};

/// scale·G + shift·I = L·L', for a G whose upper triangle is filled.
pub(in super::super) struct Cholesky(Matrix);

impl Cholesky {
    pub fn new(mut gram: Matrix, scale: f32, shift: f32) -> Option<Self> {
        let size = gram.n_rows();
        dispatch!(_simd => for row in 0..size {
            let row = &mut gram.row_mut(row)[row..];
            row.iter_mut().for_each(|value| *value *= scale);
            row[0] += shift;
        });
        let scratch = cholesky_in_place_scratch::<f32>(size, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        let (matrix, stack) = (gram.as_faer_transposed(), MemStack::new(&mut scratch));
        cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).ok()?;
        Some(Self(gram))
    }

    fn pivots(&self) -> impl Iterator<Item = f32> {
        (0..self.0.n_rows()).map(|i| self.0.row(i)[i].powi(2))
    }

    /// At least the smallest eigenvalue, and seldom much more.
    pub fn smallest_pivot(&self) -> f32 {
        self.pivots().fold(f32::INFINITY, f32::min)
    }

    /// Within a small factor above the smallest eigenvalue, by inverse iteration.
    pub fn smallest_eigenvalue(&self) -> f32 {
        let mut x = Matrix::from_fn(1, self.0.n_rows(), |_, j| ((j * j + 1) as f32).sin());
        for _ in 0..3 {
            x.scale(x.row_norms()[0].sqrt().recip());
            self.solve_rows(&mut x);
        }
        x.row_norms()[0].sqrt().recip()
    }

    /// Near zero for a matrix that is nearly singular.
    pub fn pivot_ratio(&self) -> f32 {
        self.smallest_pivot() / self.pivots().fold(0.0, f32::max)
    }

    /// L'.
    pub fn upper(mut self) -> Matrix {
        (0..self.0.n_rows()).for_each(|row| self.0.row_mut(row)[..row].fill(0.0));
        self.0
    }

    fn lower(&self) -> MatRef<'_, f32> {
        let size = self.0.n_rows();
        MatRef::from_column_major_slice_with_stride(self.0.values(), size, size, self.0.stride())
    }

    /// x ← L⁻¹·x for each row x.
    pub fn whiten_rows(&self, rows: &mut Matrix) {
        solve_lower_triangular_in_place(self.lower(), rows.as_faer_transposed(), Par::Seq);
    }

    /// x ← (LL')⁻¹·x for each row x.
    pub fn solve_rows(&self, rows: &mut Matrix) {
        self.whiten_rows(rows);
        solve_upper_triangular_in_place(
            self.lower().transpose(),
            rows.as_faer_transposed(),
            Par::Seq,
        );
    }
}
