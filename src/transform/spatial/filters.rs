//! Spatial filters with their patterns, as CSP, SPoC and xDAWN find them.

use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, Axis};

use super::subspace::Subspace;
use crate::Result;
use crate::error::require;
use crate::transform::arrays::{pad, sign_of_peak};
use crate::transform::trials::Trials;

/// Components × channels, or × the coordinates of a subspace, with filters·patterns' = I.
#[derive(Clone, Debug)]
pub(crate) struct Filters {
    pub filters: Array2<f64>,
    pub patterns: Array2<f64>,
    /// What each component was ranked by.
    pub values: Array1<f64>,
}

impl Filters {
    /// The first `count` in `order` of solutions with w'·`covariance`·w = 1. Where the rank gives
    /// too few, the rest are zero, so that every fold has the same features.
    pub fn pick(
        (values, filters): (Array1<f64>, Array2<f64>),
        covariance: ArrayView2<f64>,
        order: impl IntoIterator<Item = usize>,
        count: usize,
    ) -> Self {
        let kept: Vec<usize> = order.into_iter().take(count).collect();
        let filters = pad(filters.select(Axis(0), &kept), count);
        let values = Array1::from_shape_fn(count, |k| kept.get(k).map_or(0.0, |&k| values[k]));
        Self { patterns: filters.dot(&covariance), filters, values }
    }

    /// From a subspace to channels in their own units. Each pattern's peak becomes positive.
    pub fn to_channels(&self, space: &Subspace) -> Self {
        let patterns = space.expand(self.patterns.view());
        let signs =
            Array2::from_shape_fn((patterns.nrows(), 1), |(k, _)| sign_of_peak(patterns.row(k)));
        Self {
            filters: space.expand(self.filters.view()) * &space.gains * &signs,
            patterns: patterns / &space.gains * &signs,
            values: self.values.clone(),
        }
    }

    pub fn courses(&self, trials: &Trials, rows: &[usize]) -> Trials {
        let shape = (trials.n_times(), self.filters.nrows());
        Trials::collect(rows, shape, |row| trials.trial(row).dot(&self.filters.t()))
    }

    /// Trials × components × times to trials × channels × times.
    pub fn to_sensors(&self, courses: ArrayView3<f64>) -> Result<Array3<f64>> {
        let (n_trials, count, n_times) = courses.dim();
        self.check_count(count)?;
        let mut sensors = Array3::zeros((n_trials, self.patterns.ncols(), n_times));
        for (mut out, trial) in sensors.outer_iter_mut().zip(courses.outer_iter()) {
            out.assign(&self.patterns.t().dot(&trial));
        }
        Ok(sensors)
    }

    pub fn check_count(&self, count: usize) -> Result<()> {
        let fitted = self.filters.nrows();
        require!(count == fitted, "the fit has {fitted} components, but the array has {count}");
        Ok(())
    }
}
