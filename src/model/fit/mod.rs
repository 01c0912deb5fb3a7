//! The textbook fit of each model, in f64, which the tuned engines are tested against.

pub(crate) mod lda;
pub(crate) mod logistic;
pub(crate) mod ridge;
pub(crate) mod sklearn_lda;
pub(crate) mod svm;

use ndarray::{ArrayView2, Axis};

use super::{Estimator, Fitted, ModelKind};
use crate::Result;
use crate::data::Targets;

/// Fits a model on trials × features. Every class must be present.
pub(crate) fn fit(estimator: Estimator, x: ArrayView2<f64>, y: &Targets) -> Result<Fitted> {
    let class_weights = estimator.class_weights(&y.class_counts());
    let weight_of = |trial| y.class_ids().get(trial).map_or(1.0, |&id| class_weights[id as usize]);
    let weights = (0..y.len()).map(weight_of).collect();
    // The intercepts are free, so centring changes no model, and spares them a DC offset.
    let centre = x.sum_axis(Axis(0)) / x.nrows() as f64;
    let z = &x - &centre;
    let mut fitted = match estimator.kind {
        ModelKind::Lda { shrinkage } => lda::fit(z.view(), y, shrinkage, estimator.balanced)?,
        ModelKind::Logistic { c } => logistic::fit(z.view(), y, weights * c, None),
        ModelKind::Liblinear { c, bias } => {
            return Ok(logistic::fit(x, y, weights * c, Some(bias)));
        }
        ModelKind::ClassLda { flat } => sklearn_lda::per_class(z.view(), y, flat)?,
        ModelKind::TruncatedLda => sklearn_lda::truncated(z.view(), y)?,
        ModelKind::Ridge { alpha } => ridge::fit(z.view(), y, weights, alpha)?,
        ModelKind::LinearSvm { c, .. } => svm::fit_linear(z.view(), y, weights * c),
        ModelKind::RbfSvm { c, gamma } => return Ok(svm::fit_rbf(x, y, weights * c, gamma)),
    };
    fitted.intercepts -= &centre.dot(&fitted.weights);
    Ok(fitted)
}

/// The scale that an RBF's γ takes by default: 1 / (features × the variance of all entries).
pub(crate) fn default_gamma(x: ArrayView2<f64>) -> f64 {
    let variance = x.var(0.0);
    if variance > 0.0 { 1.0 / (x.ncols() as f64 * variance) } else { 1.0 }
}
