//! The fits of `SlidingEstimator.fit`.

use ndarray::{Array1, Array2, ArrayView2, ArrayView3, Axis};
use rayon::prelude::*;

use crate::control::Control;
use crate::error::require;
use crate::model::sklearn::standardize;
use crate::{Cancel, Labels, Model, Result};

/// A linear model.
pub struct Linear {
    /// Features × outputs.
    pub weights: Array2<f64>,
    /// One for each output.
    pub intercepts: Array1<f64>,
    /// Whether the fit converged.
    pub converged: bool,
    /// The mean, variance and scale of each feature, as rows, if the features were standardised.
    pub scaler: Option<Array2<f64>>,
}

/// Fits a linear model on each of slices × trials × features, as they are or after scikit-learn's
/// `StandardScaler`.
pub fn fit_linear(
    model: &Model,
    slices: ArrayView3<f64>,
    labels: &Labels,
    standardizes: bool,
    cancel: Cancel,
) -> Result<Vec<Linear>> {
    let (targets, n_trials) = (&labels.targets, slices.dim().1);
    model.0.check()?;
    model.0.check_target(targets.n_classes())?;
    require!(n_trials == targets.len(), "{n_trials} trials but {} labels", targets.len());
    require!(!slices.is_empty(), "there are no features");
    let estimator = model.0.candidates()[0];
    require!(estimator.kind.is_linear(), "{} is not linear", estimator.kind.name());
    let control = Control::new(cancel, None, 0.0);
    let fit = |x: ArrayView2<f64>| {
        let mut x = x.as_standard_layout().into_owned();
        require!(x.fold(true, |all, value| all & value.is_finite()), "the features must be finite");
        let scaler = standardizes.then(|| standardize(&mut x));
        let fitted = crate::engine::cpu::fit_single(estimator, x.view(), targets, &control)?;
        let (weights, intercepts) = (fitted.weights, fitted.intercepts);
        Ok(Linear { weights, intercepts, converged: fitted.converged, scaler })
    };
    slices.axis_iter(Axis(0)).into_par_iter().map(fit).collect()
}
