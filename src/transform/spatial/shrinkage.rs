//! Regularised covariances: (1 − γ)·C + γ·μ·I, where μ is the mean of C's diagonal.

use ndarray::{Array2, ArrayView2};

use crate::Result;
use crate::error::require;

/// How far a covariance is drawn towards a multiple of the identity, inside the data's rank.
///
/// A number converts into the fixed kind. The default is none.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shrinkage {
    /// A share from 0 to 1.
    Fixed(f64),
    /// The estimate of Ledoit and Wolf.
    LedoitWolf,
    /// Oracle approximating shrinkage.
    Oas,
}

impl Default for Shrinkage {
    fn default() -> Self {
        Self::Fixed(0.0)
    }
}

impl From<f64> for Shrinkage {
    fn from(share: f64) -> Self {
        Self::Fixed(share)
    }
}

impl Shrinkage {
    pub(crate) fn check(self, name: &str) -> Result<()> {
        if let Self::Fixed(share) = self {
            require!(
                (0.0..=1.0).contains(&share),
                "{name}'s shrinkage must be from 0 to 1, not {share}"
            );
        }
        Ok(())
    }

    /// The mean of ‖x‖⁴ over times × channels, if this kind needs it, and else 0.
    pub(crate) fn fourth_moment(self, samples: impl FnOnce() -> Array2<f64>) -> f64 {
        if self != Self::LedoitWolf {
            return 0.0;
        }
        let samples = samples();
        samples.outer_iter().map(|x| x.dot(&x).powi(2)).sum::<f64>() / samples.nrows() as f64
    }

    /// γ for the mean of x·x' over `n_samples` vectors.
    pub(crate) fn share(self, covariance: ArrayView2<f64>, n_samples: usize, fourth: f64) -> f64 {
        let (size, n) = (covariance.nrows() as f64, n_samples as f64);
        let squares = || covariance.fold(0.0, |sum, value| sum + value * value);
        let trace = covariance.diag().sum();
        let (noise, squares) = match self {
            Self::Fixed(share) => return share,
            Self::LedoitWolf => ((fourth - squares()) / n, squares()),
            Self::Oas => ((squares() + trace * trace) / (n + 1.0), squares()),
        };
        let distance = squares - trace * trace / size;
        if distance > 0.0 { (noise / distance).clamp(0.0, 1.0) } else { 0.0 }
    }

    pub(crate) fn apply(
        self,
        covariance: Array2<f64>,
        n_samples: usize,
        fourth: f64,
    ) -> Array2<f64> {
        let share = self.share(covariance.view(), n_samples, fourth);
        let mean = covariance.diag().sum() / covariance.nrows() as f64;
        let mut shrunk = covariance * (1.0 - share);
        shrunk.diag_mut().mapv_inplace(|value| value + share * mean);
        shrunk
    }
}

/// n / (n − 1), by which MNE multiplies its covariances.
pub(crate) fn bessel(n_samples: usize) -> f64 {
    n_samples as f64 / (n_samples as f64 - 1.0)
}
