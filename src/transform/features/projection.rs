//! The linear map that PCA and ICA fit.

use ndarray::{Array1, Array2, ArrayView2};

use crate::Result;
use crate::transform::arrays::{pad, sign_of_peak};
use crate::transform::input::check_features;

/// Fitted components: sources = (x − mean)·filters', and x ≈ mean + sources·patterns.
#[derive(Clone, Debug)]
pub struct Projection {
    pub(crate) mean: Array1<f64>,
    pub(crate) filters: Array2<f64>,
    pub(crate) patterns: Array2<f64>,
    pub(crate) converged: bool,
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

    pub(crate) fn apply(&self, features: ArrayView2<f64>) -> Array2<f64> {
        (&features - &self.mean).dot(&self.filters.t())
    }

    /// Fixes the signs, and fills up to `count` with components that are zero.
    pub(crate) fn finish(mut self, count: usize) -> Self {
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
