//! Logistic regression with a fold in each column.
//!
//! All columns read all trials. A fold gives those that it does not train on the weight zero, and its
//! scaler becomes a factor of each weight's penalty. So folds share products as label sets do.

use super::{ACTIVE, CURVATURE, Preconditioner, Problem, SearchState};
use crate::Result;
use crate::control::Control;
use crate::engine::cpu::fit::downdate::LEAST_VARIANCE;
use crate::engine::cpu::fit::{FoldWeights, PrincipalAxes, Training, by_column};
use crate::engine::cpu::kernel::{Lanes, Left, Matrix, Product, dispatch};
use crate::model::{Estimator, ModelKind};

/// The label-free work on one slice.
pub(in crate::engine::cpu) struct MaskedLogistic {
    x: Matrix,
    x_t: Matrix,
    /// The squared entries of X'.
    squares: Matrix,
    axes: PrincipalAxes,
    axes_t: Matrix,
    is_z_scored: bool,
    c: f32,
    balanced: bool,
    n_classes: usize,
}

impl MaskedLogistic {
    /// `x` is centred, and z-scored if the folds are.
    pub fn new(
        x: Matrix,
        is_z_scored: bool,
        estimator: Estimator,
        n_classes: usize,
    ) -> Option<Self> {
        let ModelKind::Logistic { c } = estimator.kind else { return None };
        let training = Training {
            n_features: x.n_columns(),
            z: x,
            unit: 1.0,
            variance: 1.0,
            centre: Vec::new(),
        };
        // The axes only guide the search, so f32 serves at any condition.
        let axes = PrincipalAxes::in_f32(&training.z)?;
        let (x_t, axes_t) = (training.z.transposed(), axes.axes.transposed());
        let squares = Matrix::from_fn(x_t.n_rows(), x_t.n_columns(), |j, i| x_t.row(j)[i].powi(2));
        let (c, balanced) = (c as f32, estimator.balanced);
        Some(Self {
            x: training.z,
            x_t,
            squares,
            axes,
            axes_t,
            is_z_scored,
            c,
            balanced,
            n_classes,
        })
    }

    /// Each fold is every trial's label, and its training trials, which hold every class.
    pub fn fit(&self, folds: &[(&[f32], &[usize])], control: &Control) -> Result<Vec<FoldWeights>> {
        let (n, n_folds, k) = (self.x.n_rows(), folds.len(), self.n_classes);
        let labels = Matrix::from_fn(n, n_folds, |trial, fold| folds[fold].0[trial]);
        let (mut shares, mut trial_weights) =
            (Matrix::zeros(n, n_folds), Matrix::zeros(n, n_folds));
        let mut intercepts = vec![Matrix::zeros(1, n_folds); if k == 2 { 1 } else { k }];
        for (fold, (labels, train)) in folds.iter().enumerate() {
            let (mut counts, n_train) = (vec![0.0f32; k], train.len() as f32);
            train.iter().for_each(|&trial| counts[labels[trial] as usize] += 1.0);
            for &trial in *train {
                let even = n_train / (k as f32 * counts[labels[trial] as usize]);
                trial_weights.row_mut(trial)[fold] = if self.balanced { even } else { 1.0 };
                shares.row_mut(trial)[fold] = n_train.recip();
            }
            for (row, count) in
                intercepts.iter_mut().zip(&counts[usize::from(k == 2)..]).filter(|_| !self.balanced)
            {
                row.row_mut(0)[fold] = (count / counts[0]).ln();
            }
        }
        let (means, squares) =
            (Left::of(&self.x_t).times(&shares), Left::of(&self.squares).times(&shares));
        let mut trust = Matrix::from_fn(1, n_folds, |_, _| 1.0);
        let mut variances = Matrix::zeros(means.n_rows(), n_folds);
        for j in 0..means.n_rows() {
            let of_all = self.squares.row(j).iter().sum::<f32>() / n as f32;
            for fold in 0..n_folds {
                let variance = squares.row(j)[fold] - means.row(j)[fold].powi(2);
                variances.row_mut(j)[fold] = if of_all > 0.0 { variance } else { 1.0 };
                if variance < LEAST_VARIANCE * of_all {
                    trust.row_mut(0)[fold] = 0.0;
                }
            }
        }
        let problem = Problem {
            labels: &labels,
            n_classes: k,
            penalty: 1.0 / self.c,
            trial_weights,
            intercepts,
            complete: trust.clone(),
            has_intercept: true,
            variances: self.is_z_scored.then_some(&variances),
        };
        let preconditioner = Preconditioner::Axes(&self.axes, &self.axes_t);
        let Some(state) = problem.search_minimum(&self.x, &self.x_t, preconditioner, control)?
        else {
            return Ok(vec![None; n_folds]);
        };
        trust
            .row_mut(0)
            .iter_mut()
            .zip(state.notes.row(ACTIVE))
            .for_each(|(trust, active)| *trust *= 1.0 - active);
        Ok(by_column(&state.weights, &trust))
    }
}

impl Problem<'_> {
    /// Applies (h·X'X + I/C)⁻¹ to the gradient. Outside the axes, only the penalty is left of it.
    pub(super) fn precondition_on_axes(
        &self,
        state: &mut SearchState,
        axes: &PrincipalAxes,
        axes_t: &Matrix,
    ) {
        let (d, energies) = (axes.axes.n_rows(), &axes.energies);
        let outside = if energies.len() < d { self.penalty.recip() } else { 0.0 };
        for (gradient, out) in state.gradient.iter().zip(&mut state.preconditioned) {
            let mut rotated = Left::of(axes_t).times(gradient);
            dispatch!(simd => for (j, &energy) in energies.iter().enumerate() {
                for v in 0..rotated.n_vectors(simd) {
                    let gain = (state.notes.get(simd, CURVATURE, v) * energy + self.penalty).recip();
                    // A floor keeps the rounding of this difference from turning the step uphill.
                    let gain = gain.max(Lanes::splat(simd, 1e-4 * outside));
                    rotated.set(j, v, rotated.get(simd, j, v) * (gain - outside));
                }
            });
            Product::new(Left::of(&axes.axes), &rotated).write(out, 0);
            dispatch!(simd => for j in 0..d {
                for v in 0..out.n_vectors(simd) {
                    out.set(j, v, gradient.get(simd, j, v) * outside + out.get(simd, j, v));
                }
            });
        }
    }
}
