//! The dense routines that several modules share. All of them run on the calling thread.

mod joint;
mod whiten;

pub(crate) use joint::joint_diagonalizer;
pub(crate) use whiten::{congruence, generalized_eigh, map_spectrum, whitener};

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, MatRef, Par, Side};
use ndarray::{Array1, Array2, ArrayView2};

use crate::{Error, Result};

/// Calls `routine` with a faer view of `matrix`.
fn with_faer<T: Clone, R>(matrix: ArrayView2<T>, routine: impl FnOnce(MatRef<T>) -> R) -> R {
    let (n_rows, n_columns) = matrix.dim();
    let matrix = matrix.as_standard_layout();
    let values = matrix.as_slice().expect("the layout was just made standard");
    routine(MatRef::from_row_major_slice(values, n_rows, n_columns))
}

fn from_faer<T: Copy>(matrix: MatRef<T>) -> Array2<T> {
    Array2::from_shape_fn((matrix.nrows(), matrix.ncols()), |(i, j)| matrix[(i, j)])
}

pub(crate) fn not_converged() -> Error {
    Error::Numerical("an eigendecomposition did not converge: check the data's range".into())
}

/// A = V·diag(e)·V' for a symmetric A. Returns e in descending order, and V with matching columns.
pub(crate) fn eigh(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>)> {
    // The solver's thresholds suit entries near 1, and MEG covariances are near 1e-26.
    let size = matrix.fold(0.0, |size, value| value.abs().max(size));
    if size == 0.0 {
        return Ok((Array1::zeros(matrix.nrows()), Array2::eye(matrix.nrows())));
    }
    with_faer((&matrix / size).view(), |matrix| {
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| not_converged())?;
        let values = eigen.S().column_vector().iter().rev().map(|value| value * size).collect();
        Ok((values, from_faer(eigen.U().reverse_cols())))
    })
}

/// A⁻¹·B for a symmetric A, or None if A is not positive definite.
pub(crate) fn solve_positive(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Option<Array2<f64>> {
    let factor = with_faer(a, |a| a.llt(Side::Lower)).ok()?;
    Some(from_faer(with_faer(b, |b| factor.solve(b)).as_ref()))
}

/// Adds sign·R'R to the lower triangle, for R given row by row.
pub(crate) fn add_scatter(scatter: &mut Mat<f64>, rows: &[f64], sign: f64) {
    let width = scatter.nrows();
    let columns = MatRef::from_column_major_slice(rows, width, rows.len() / width);
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(scatter, lower, Accum::Add, columns, full, columns.transpose(), full, sign, Par::Seq);
}

/// (Z'Z)⁻¹·B, or None unless every eigenvalue of Z'Z is above `least`.
pub(crate) fn solve_scatter(
    z: ArrayView2<f64>,
    b: ArrayView2<f64>,
    least: f64,
) -> Option<Array2<f64>> {
    if z.ncols() == 0 || z.ncols() >= z.nrows() {
        return None;
    }
    let mut scatter = Mat::zeros(z.ncols(), z.ncols());
    add_scatter(&mut scatter, z.as_standard_layout().as_slice()?, 1.0);
    let factor = scatter.llt(Side::Lower).ok()?;
    // A second factorization costs less than the eigenvalues.
    (0..z.ncols()).for_each(|i| scatter[(i, i)] -= least);
    scatter.llt(Side::Lower).ok()?;
    Some(from_faer(with_faer(b, |b| factor.solve(b)).as_ref()))
}

/// The leading eigenvalues that are not rounding noise, of a descending spectrum.
pub(crate) fn rank_of(values: &Array1<f64>) -> usize {
    // Files hold f32 samples, whose rounding (6e-8) lifts a zero eigenvalue to about 1e-14.
    values.iter().take_while(|&&value| value > 1e-12 * values[0]).count()
}

/// Z'Z = U·diag(e)·U' for Z of n × c, without its null space. Returns e (descending) and U
/// (c × rank), working through the smaller of Z'Z and ZZ'.
pub(crate) fn principal_axes(z: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>)> {
    let wide = z.ncols() > z.nrows();
    let (values, vectors) = eigh(if wide { z.dot(&z.t()) } else { z.t().dot(&z) }.view())?;
    let rank = rank_of(&values);
    let values = values.slice_move(ndarray::s![..rank]);
    let vectors = vectors.slice_move(ndarray::s![.., ..rank]);
    let axes = if wide { z.t().dot(&vectors) / values.sqrt() } else { vectors };
    Ok((values, axes))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_scatter_is_solved_only_above_the_least_eigenvalue() {
        // Z'Z is [[2, 1], [1, 2]], with the eigenvalues 1 and 3.
        let (z, b) = (array![[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]], array![[4.0], [5.0]]);
        let solved = solve_scatter(z.view(), b.view(), 0.99).unwrap();
        assert!((solved - array![[1.0], [2.0]]).iter().all(|error| error.abs() < 1e-12));
        assert!(solve_scatter(z.view(), b.view(), 1.01).is_none());
    }
}
