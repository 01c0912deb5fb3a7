//! The affine steps that end a chain: the scaler, then PCA, ICA and ANOVA.

use ndarray::{Array1, Array2, ArrayView2, Axis, CowArray, Ix2};

use crate::Result;
use crate::data::Targets;
use crate::transform::{Anova, Ica, Pca, Projection, Scaler, Selection};

/// A step from trials × features to fewer features.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reduction {
    Pca(Pca),
    Ica(Ica),
    Anova(Anova),
}

#[derive(Debug)]
pub(crate) enum FeatureMap {
    Scale(Scaler),
    Project(Projection),
    Select(Selection),
}

impl Reduction {
    pub fn uses_labels(&self) -> bool {
        matches!(self, Self::Anova(_))
    }

    /// Returns the most features that can come out.
    pub fn check(&self, n_trials: usize, n_features: usize) -> Result<usize> {
        match self {
            Self::Pca(pca) => pca.check(n_trials, n_features),
            Self::Ica(ica) => ica.check(n_trials, n_features),
            Self::Anova(anova) => anova.check(n_features),
        }
    }

    /// None if the step needs labels and none are given.
    pub fn fit(&self, x: ArrayView2<f64>, targets: Option<&Targets>) -> Result<Option<FeatureMap>> {
        Ok(match self {
            Self::Pca(pca) => Some(FeatureMap::Project(pca.solve(x)?)),
            Self::Ica(ica) => Some(FeatureMap::Project(ica.solve(x)?)),
            Self::Anova(anova) => targets.map(|y| FeatureMap::Select(anova.solve(x, y))),
        })
    }
}

impl FeatureMap {
    pub fn apply(&self, x: CowArray<f64, Ix2>) -> Array2<f64> {
        match self {
            Self::Scale(scaler) => scaler.apply(x.into_owned()),
            Self::Project(projection) => projection.apply(x.view()),
            Self::Select(selection) => selection.apply(x.view()),
        }
    }

    /// For W of features × columns, the (W₀, b) with apply(x)·W = x·W₀ + b.
    pub fn pull_back(&self, weights: ArrayView2<f64>) -> (Array2<f64>, Array1<f64>) {
        let (raw, offset) = match self {
            Self::Scale(scaler) => {
                (&weights * &scaler.gain.view().insert_axis(Axis(1)), &scaler.offset)
            }
            Self::Project(projection) => (projection.filters.t().dot(&weights), &projection.mean),
            Self::Select(selection) => {
                let mut raw = Array2::zeros((selection.statistics.len(), weights.ncols()));
                for (&feature, row) in selection.selected.iter().zip(weights.outer_iter()) {
                    raw.row_mut(feature).assign(&row);
                }
                return (raw, Array1::zeros(weights.ncols()));
            }
        };
        let shift = -offset.dot(&raw);
        (raw, shift)
    }
}
