//! Whitening, and functions of symmetric matrices.

use faer::Side;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::{eigh, with_faer};
use crate::Result;

/// L⁻¹ for A = L·L', so that L⁻¹·A·L⁻ᵀ = I. None if A is not positive definite.
pub(crate) fn whitener(matrix: ArrayView2<f64>) -> Option<Array2<f64>> {
    let factor = with_faer(matrix, |matrix| matrix.llt(Side::Lower)).ok()?;
    let (lower, size) = (factor.L(), matrix.nrows());
    let mut inverse = Array2::eye(size);
    for row in 0..size {
        let (done, mut rest) = inverse.view_mut().split_at(Axis(0), row);
        let mut next = rest.row_mut(0);
        for (column, earlier) in done.outer_iter().enumerate() {
            next.scaled_add(-lower[(row, column)], &earlier);
        }
        next /= lower[(row, row)];
    }
    Some(inverse)
}

/// W·A·W'.
pub(crate) fn congruence(w: ArrayView2<f64>, a: ArrayView2<f64>) -> Array2<f64> {
    w.dot(&a).dot(&w.t())
}

/// Solves A·w = λ·B·w, given a whitener of B. Returns λ in descending order, and the matching w as
/// rows, with w'·B·w = 1.
pub(crate) fn generalized_eigh(
    a: ArrayView2<f64>,
    whitener: ArrayView2<f64>,
) -> Result<(Array1<f64>, Array2<f64>)> {
    let (values, vectors) = eigh(congruence(whitener, a).view())?;
    Ok((values, vectors.t().dot(&whitener)))
}

/// V·diag(f(e))·V' for a symmetric A = V·diag(e)·V'.
pub(crate) fn map_spectrum(a: ArrayView2<f64>, f: impl Fn(f64) -> f64) -> Result<Array2<f64>> {
    let (values, vectors) = eigh(a)?;
    Ok((&vectors * &values.mapv(f)).dot(&vectors.t()))
}
