//! Fits and scores for `SlidingEstimator.fit` and `GeneralizingEstimator.score`.

use ndarray::{Array1, Array2, ArrayView2, ArrayView3, Axis, s};
use rayon::prelude::*;

use crate::control::Control;
use crate::error::require;
use crate::{Cancel, Labels, Model, Result};

/// The cells whose trials are compared side by side.
const TILE: usize = 32;
/// With more pairs of trials than this for each trial, sorting is faster than comparing them all.
const MOST_PAIRS_PER_TRIAL: usize = 150;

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
    model.check(targets.n_classes())?;
    require!(n_trials == targets.len(), "{n_trials} trials but {} labels", targets.len());
    require!(!slices.is_empty(), "there are no features");
    let estimator = model.candidates[0];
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

/// A variance within the rounding of its own sum counts as none, and gets the scale 1.
fn standardize(x: &mut Array2<f64>) -> Array2<f64> {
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

/// The AUC of each column of trials × cells.
pub fn auc(decisions: ArrayView2<f64>, is_positive: &[bool]) -> Vec<f64> {
    let n_trials = is_positive.len().min(decisions.nrows());
    let (positives, negatives): (Vec<_>, Vec<_>) = (0..n_trials).partition(|&i| is_positive[i]);
    let n_pairs = positives.len() * negatives.len();
    if n_pairs > MOST_PAIRS_PER_TRIAL * n_trials {
        let cells = decisions.axis_iter(Axis(1)).into_par_iter();
        let labels = is_positive.iter().copied();
        return cells.map(|x| crate::model::auc(x.iter().copied().zip(labels.clone()))).collect();
    }
    let mut scores = vec![0.0; decisions.ncols()];
    scores.par_chunks_mut(TILE).enumerate().for_each(|(tile, scores)| {
        let cells = tile * TILE..tile * TILE + scores.len();
        let row = |&trial: &usize| {
            let mut row = [0.0; TILE];
            row.iter_mut()
                .zip(decisions.slice(s![trial, cells.clone()]))
                .for_each(|(to, x)| *to = *x);
            row
        };
        let (ours, theirs) =
            (Vec::from_iter(positives.iter().map(row)), Vec::from_iter(negatives.iter().map(row)));
        let halves = pulp::Arch::new().dispatch(
            #[inline(always)]
            move || half_wins(&ours, &theirs),
        );
        scores.iter_mut().zip(halves).for_each(|(to, n)| *to = n as f64 / (2 * n_pairs) as f64);
    });
    scores
}

/// For each cell, 2 for every pair that the positive wins and 1 for every tie.
#[inline(always)]
fn half_wins(positives: &[[f64; TILE]], negatives: &[[f64; TILE]]) -> [u64; TILE] {
    let mut halves = [0; TILE];
    for positive in positives {
        for negative in negatives {
            for cell in 0..TILE {
                let (ours, theirs) = (positive[cell], negative[cell]);
                halves[cell] += u64::from(ours > theirs) + u64::from(ours >= theirs);
            }
        }
    }
    halves
}
