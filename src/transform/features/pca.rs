//! Principal components.

use ndarray::{Array2, ArrayView1, ArrayView2, s};

use super::projection::Projection;
use crate::Result;
use crate::error::require;
use crate::linalg::principal_axes;
use crate::transform::arrays::centre;
use crate::transform::input::{check_count, check_features};

/// Principal component analysis, as scikit-learn's `PCA`. The default keeps every component.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pca {
    pub(crate) keep: Keep,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Keep {
    #[default]
    All,
    Count(usize),
    Variance(f64),
}

impl Keep {
    /// From the leading variances in descending order, and the sum of all.
    pub fn count(self, variances: ArrayView1<f64>, total: f64) -> usize {
        match self {
            Self::All => variances.len().max(1),
            Self::Count(count) => count,
            Self::Variance(share) => {
                let mut explained = 0.0;
                let falls_short = |variance: &&f64| {
                    explained += **variance;
                    explained <= share * total
                };
                1 + variances.iter().take_while(falls_short).count()
            }
        }
    }
}

impl Pca {
    /// Keeps the leading components. Those beyond the rank of the training trials are zero.
    pub fn new(n_components: usize) -> Self {
        Self { keep: Keep::Count(n_components) }
    }

    /// Keeps the fewest components that explain more than this share of the variance.
    pub fn explaining(share: f64) -> Self {
        Self { keep: Keep::Variance(share) }
    }

    /// Fits on trials × features.
    pub fn fit(&self, features: ArrayView2<f64>) -> Result<Projection> {
        check_features(features, None)?;
        self.check(features.nrows(), features.ncols())?;
        self.solve(features)
    }

    /// Fits, and returns the same trials × components.
    pub fn fit_transform(&self, features: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.fit(features)?.transform(features)
    }

    /// Returns the most features that can come out.
    pub(crate) fn check(&self, n_trials: usize, n_features: usize) -> Result<usize> {
        match self.keep {
            Keep::Count(count) => {
                check_count("pca", count, n_features, "features")?;
                check_count("pca", count, n_trials, "trials")
            }
            Keep::Variance(share) => {
                require!(
                    share > 0.0 && share < 1.0,
                    "pca takes a number of components, or a share of the variance between 0 and \
                     1, not {share}"
                );
                Ok(n_features.min(n_trials))
            }
            Keep::All => Ok(n_features.min(n_trials)),
        }
    }

    pub(crate) fn solve(&self, features: ArrayView2<f64>) -> Result<Projection> {
        let (mean, centred) = centre(features);
        let (variances, axes) = principal_axes(centred.view())?;
        let count = self.keep.count(variances.view(), variances.sum());
        let filters = axes.slice(s![.., ..count.min(variances.len())]).t().to_owned();
        Ok(Projection { mean, patterns: filters.clone(), filters, converged: true }.finish(count))
    }
}
