//! scikit-learn's own variants of the models, which only the stand-ins for MNE's estimators use.

use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::options::{Key, OptionValue, refuse_value};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum SklearnModel {
    /// LDA with `shrinkage="auto"`. `flat` stands in for the spread of a feature that is constant
    /// within a class.
    ClassLda { flat: f64 },
    /// LDA with `solver="svd"`.
    TruncatedLda,
    /// Logistic regression whose intercept is the penalised weight of a feature that is `bias`.
    Liblinear { c: f64, bias: f64 },
}

impl SklearnModel {
    pub fn scales_features(self) -> bool {
        matches!(self, Self::ClassLda { .. } | Self::TruncatedLda)
    }

    /// The same model, for features that have been divided by `unit`.
    pub fn in_unit(self, unit: f64) -> Self {
        match self {
            Self::ClassLda { flat } => Self::ClassLda { flat: flat / unit },
            Self::TruncatedLda => self,
            Self::Liblinear { c, bias } => {
                Self::Liblinear { c: c * (unit * unit), bias: bias / unit }
            }
        }
    }
}

impl OptionValue for SklearnModel {
    fn python_type() -> String {
        String::new()
    }

    fn from_json(key: Key, value: &serde_json::Value) -> Result<Self> {
        Self::deserialize(value).or_else(|_| refuse_value(key, "a model of scikit-learn's", value))
    }
}

/// `StandardScaler`, in place. Returns the mean, variance and scale of each feature, as rows.
///
/// A variance within the rounding of its own sum counts as none, and gets the scale 1.
pub(crate) fn standardize(x: &mut Array2<f64>) -> Array2<f64> {
    let n = x.nrows() as f64;
    let mean = x.sum_axis(Axis(0)) / n;
    *x -= &mean;
    let variance = x.fold_axis(Axis(0), 0.0, |sum, value| sum + value * value) / n;
    let scale = ndarray::Zip::from(&mean).and(&variance).map_collect(|&mean, &variance| {
        let rounding = n * f64::EPSILON * variance + (n * f64::EPSILON * mean).powi(2);
        if variance > rounding { variance.sqrt() } else { 1.0 }
    });
    *x /= &scale;
    ndarray::stack![Axis(0), mean, variance, scale]
}
