//! Fits one fold on a stack of slices, which share its trials and labels.
//!
//! This serves designs in which label sets share no training set. Each fit says in which lanes f32
//! could be trusted with it.

mod dual;
mod labels;
mod primal;

use std::sync::OnceLock;

use pulp::Simd;

use super::super::kernel::{Lanes, Matrix};
use crate::Result;
use crate::control::Control;
use crate::model::{Estimator, ModelKind};

/// Sums of squares about a mean keep enough digits while they are this share of those about zero.
const LEAST_SPREAD: f32 = 1e-2;

/// The trials that some folds divide, as a stack of trials × features.
pub(in super::super) struct StackedTrials<'a> {
    pub rows: &'a Matrix,
    pub n_features: usize,
    pub is_z_scored: bool,
    /// The lower triangle of X'X, and XX', for the folds that can use them.
    scatter: OnceLock<Matrix>,
    kernel: OnceLock<Matrix>,
}

impl<'a> StackedTrials<'a> {
    pub fn new(rows: &'a Matrix, n_features: usize, is_z_scored: bool) -> Self {
        Self { rows, n_features, is_z_scored, scatter: OnceLock::new(), kernel: OnceLock::new() }
    }
}

pub(in super::super) struct FoldProblem<'a> {
    pub train: &'a [usize],
    pub test: &'a [usize],
    /// For each row.
    pub labels: &'a [f32],
    pub n_classes: usize,
    /// LDA, ridge without class weights, or a linear SVM, in the units of the rows.
    pub estimator: Estimator,
    /// Whether the models will be tested on other samples than the rows.
    pub needs_weights: bool,
}

/// A stack with a row for each output.
pub(in super::super) enum StackedModels {
    /// On the features, and then the intercept.
    Weights(Matrix),
    /// For each test trial.
    Outputs(Matrix),
}

pub(in super::super) struct StackedFit {
    pub models: StackedModels,
    /// The lanes that must be fitted in another way.
    pub doubtful: Vec<usize>,
    pub unconverged: Vec<usize>,
}

/// Memory that is reused from one fold to the next.
#[derive(Default)]
pub(in super::super) struct StackedScratch {
    gathered: Matrix,
    kernel: Matrix,
    system: Matrix,
    /// Of all rows.
    class_sums: Option<Matrix>,
}

impl StackedScratch {
    /// To be called before folds with other rows or labels.
    pub fn forget_trials(&mut self) {
        self.class_sums = None;
    }
}

pub(in super::super) fn is_fitted_on_features(
    kind: ModelKind,
    n_train: usize,
    n_features: usize,
) -> bool {
    n_features < n_train && !matches!(kind, ModelKind::LinearSvm { .. })
}

pub(in super::super) fn fit_stacked(
    trials: &StackedTrials,
    fold: &FoldProblem,
    scratch: &mut StackedScratch,
    control: &Control,
) -> Result<StackedFit> {
    match is_fitted_on_features(fold.estimator.kind, fold.train.len(), trials.n_features) {
        true => Ok(primal::fit(trials, fold, scratch)),
        false => dual::fit(trials, fold, scratch, control),
    }
}

/// The model solves (S + shift·I)·w = gain·m for the residuals' scatter S. Returns the shift and the
/// gain, from S's trace, its squared distance from a multiple of I, and Σ‖residual‖⁴.
#[inline(always)]
fn shift_and_gain<S: Simd>(
    kind: ModelKind,
    (n, c): (f32, f32),
    [trace, distance, fourth]: [Lanes<S>; 3],
) -> [Lanes<S>; 2] {
    let (zero, one) = (Lanes::splat(trace.0, 0.0), Lanes::splat(trace.0, 1.0));
    let gamma = match kind {
        ModelKind::Ridge { alpha } => return [zero + alpha as f32, one],
        ModelKind::Lda { shrinkage: Some(gamma) } => zero + gamma as f32,
        _ => {
            let norm = distance + trace * trace / c;
            distance.if_above(
                norm * 1e-7,
                ((fourth - norm / n) / distance).max(zero).min(one),
                zero,
            )
        }
    };
    let kept = (one - gamma).max(zero + 1e-8);
    [gamma / kept * trace / c, kept.recip() * n]
}
