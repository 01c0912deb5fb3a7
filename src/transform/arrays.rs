//! Small array routines that several transforms share.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// The mean of trials × features, and the trials without it.
pub(super) fn centre(features: ArrayView2<f64>) -> (Array1<f64>, Array2<f64>) {
    // Relative to the first trial, so that a constant feature becomes exactly zero.
    let shifted = &features - &features.row(0);
    let rest = shifted.sum_axis(Axis(0)) / features.nrows() as f64;
    (&features.row(0) + &rest, shifted - rest)
}

/// The sign of the first entry that is, but for rounding, the largest in size.
pub(super) fn sign_of_peak(values: ArrayView1<f64>) -> f64 {
    let peak = values.fold(0.0, |peak, value| value.abs().max(peak));
    values.iter().find(|value| value.abs() >= peak * (1.0 - 1e-9)).map_or(1.0, |v| v.signum())
}

/// Appends rows of zeros until there are `count`.
pub(super) fn pad(rows: Array2<f64>, count: usize) -> Array2<f64> {
    let mut padded = Array2::zeros((count.max(rows.nrows()), rows.ncols()));
    padded.slice_mut(s![..rows.nrows(), ..]).assign(&rows);
    padded
}

/// The places of `keys`, largest first.
pub(super) fn descending(keys: &Array1<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by(|&a, &b| keys[b].total_cmp(&keys[a]));
    order
}
