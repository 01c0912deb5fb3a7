//! The linear map that PCA and ICA fit.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::input::check_features;
use crate::Result;

/// Fitted components: sources = (x − mean)·filters', and x ≈ mean + sources·patterns.
#[derive(Clone, Debug)]
pub struct Projection {
    pub(super) mean: Array1<f64>,
    pub(super) filters: Array2<f64>,
    pub(super) patterns: Array2<f64>,
    pub(super) converged: bool,
}

impl Projection {
    /// Components × features.
    pub fn filters(&self) -> ArrayView2<'_, f64> {
        self.filters.view()
    }

    /// Components × features: what one unit of each component adds to the features.
    pub fn patterns(&self) -> ArrayView2<'_, f64> {
        self.patterns.view()
    }

    /// False if ICA stopped at its iteration limit, as it does on Gaussian data. The components
    /// are then uncorrelated and span the same space, but are not the most independent ones.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// Trials × features to trials × components.
    pub fn transform(&self, features: ArrayView2<f64>) -> Result<Array2<f64>> {
        check_features(features, Some(self.mean.len()))?;
        Ok(self.apply(features))
    }

    /// Trials × components back to trials × features.
    pub fn inverse_transform(&self, sources: ArrayView2<f64>) -> Result<Array2<f64>> {
        check_features(sources, Some(self.patterns.nrows()))?;
        Ok(sources.dot(&self.patterns) + &self.mean)
    }

    pub(super) fn apply(&self, features: ArrayView2<f64>) -> Array2<f64> {
        (&features - &self.mean).dot(&self.filters.t())
    }

    /// Fixes the signs, and fills up to `count` with components that are zero.
    pub(super) fn finish(mut self, count: usize) -> Self {
        for (mut filter, mut pattern) in
            self.filters.outer_iter_mut().zip(self.patterns.outer_iter_mut())
        {
            let sign = sign_of_peak(pattern.view());
            filter *= sign;
            pattern *= sign;
        }
        Self { filters: pad(self.filters, count), patterns: pad(self.patterns, count), ..self }
    }
}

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
