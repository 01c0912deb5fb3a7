//! The textbook loop in f64: one fit for each slice, fold and label set, with nothing shared.

mod lda;
pub(crate) mod logistic;
mod ridge;
mod scaled_lda;
mod svm;

use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::{Batch, Block, Engine, Observed, Sink};
use crate::Result;
use crate::control::Control;
use crate::data::Targets;
use crate::model::{Estimator, Fitted, Kind};
use crate::plan::{Fold, LabelSets};
use crate::transform::{FittedChain, Window};

/// Fits a model on trials × features. Every class must be present.
pub(crate) fn fit(estimator: Estimator, x: ArrayView2<f64>, y: &Targets) -> Result<Fitted> {
    let class_weights = estimator.class_weights(&y.class_counts());
    let weight_of = |trial| y.class_ids().get(trial).map_or(1.0, |&id| class_weights[id as usize]);
    let weights = (0..y.len()).map(weight_of).collect();
    // The intercepts are free, so centring changes no model, and spares them a DC offset.
    let centre = x.sum_axis(Axis(0)) / x.nrows() as f64;
    let z = &x - &centre;
    let mut fitted = match estimator.kind {
        Kind::Lda { shrinkage } => lda::fit(z.view(), y, shrinkage, estimator.balanced)?,
        Kind::Logistic { c } => logistic::fit(z.view(), y, weights * c, None),
        Kind::Liblinear { c, bias } => return Ok(logistic::fit(x, y, weights * c, Some(bias))),
        Kind::ClassLda { flat } => scaled_lda::per_class(z.view(), y, flat)?,
        Kind::TruncatedLda => scaled_lda::truncated(z.view(), y)?,
        Kind::Ridge { alpha } => ridge::fit(z.view(), y, weights, alpha)?,
        Kind::LinearSvm { c, .. } => svm::fit_linear(z.view(), y, weights * c),
        Kind::RbfSvm { c, gamma } => return Ok(svm::fit_rbf(x, y, weights * c, gamma)),
    };
    fitted.intercepts -= &centre.dot(&fitted.weights);
    Ok(fitted)
}

/// The scale that an RBF's γ takes by default: 1 / (features × the variance of all entries).
pub(crate) fn default_gamma(x: ArrayView2<f64>) -> f64 {
    let variance = x.var(0.0);
    if variance > 0.0 { 1.0 / (x.ncols() as f64 * variance) } else { 1.0 }
}

/// The transforms and the model of one slice, fold and label set.
#[derive(Clone, Debug)]
pub(crate) struct Pipeline {
    pub chain: FittedChain,
    pub model: Fitted,
    pub candidate: usize,
}

impl Pipeline {
    /// `window` holds every trial of the batch.
    pub fn fit(batch: &Batch, window: &Window, fold: &Fold, targets: &Targets) -> Result<Self> {
        let mut best = (0, f64::NEG_INFINITY);
        for candidate in (0..batch.candidates.len()).filter(|_| !fold.inner.is_empty()) {
            let mut total = 0.0;
            for Fold { train, test, .. } in batch.scored_inner_folds(fold, targets) {
                let pipeline = Self::fit_one(batch, window, train, targets, candidate)?;
                let outputs = pipeline.outputs(window, test)?;
                total += batch.metric.score(batch.link(), outputs.view(), &targets.select(test));
            }
            if super::is_better(total, best.1) {
                best = (candidate, total);
            }
        }
        Self::fit_one(batch, window, &fold.train, targets, best.0)
    }

    fn fit_one(
        batch: &Batch,
        window: &Window,
        train: &[usize],
        targets: &Targets,
        candidate: usize,
    ) -> Result<Self> {
        let y = targets.select(train);
        let prefix = batch.chain.fit_prefix(window, train)?;
        let (chain, x) = batch.chain.fit(&prefix, window, train, &y)?;
        Ok(Self { chain, model: fit(batch.candidates[candidate], x.view(), &y)?, candidate })
    }

    /// The window's `rows` × outputs.
    pub fn outputs(&self, window: &Window, rows: &[usize]) -> Result<Array2<f64>> {
        Ok(self.model.outputs(self.chain.apply(window, rows)?.view()))
    }
}

pub(crate) struct Reference;

/// One slice under one label set.
struct SliceScores {
    /// Splits × testing windows.
    scores: Array2<f64>,
    chosen: Vec<usize>,
    /// Test trials × outputs, when they are kept.
    outputs: Vec<f64>,
    n_unconverged: u64,
}

impl Engine for Reference {
    fn arithmetic(&self) -> String {
        "reference".to_owned()
    }

    fn run(
        &self,
        batch: &Batch,
        sets: LabelSets,
        _memory: usize,
        control: &Control,
        sink: Sink,
    ) -> Result<()> {
        for position in 0..sets.len() {
            let targets = batch.shuffle.apply(sets.get(position), batch.targets);
            let slices: Vec<SliceScores> = (0..batch.slices.len())
                .into_par_iter()
                .map(|slice| score_slice(batch, slice, &targets, control))
                .collect::<Result<_>>()?;
            let views: Vec<_> = slices.iter().map(|slice| slice.scores.view()).collect();
            let scores = ndarray::concatenate(Axis(1), &views).expect("each has every split");
            let maps = super::mean_of_scored(scores.view()).mapv(|score| score as f32);
            sink(Block {
                first: position,
                maps: maps.insert_axis(Axis(0)),
                tally: None,
                observed: (position == 0).then(|| observed(batch, scores, &slices)),
                n_unconverged: slices.iter().map(|slice| slice.n_unconverged).sum(),
            })?;
        }
        Ok(())
    }
}

fn observed(batch: &Batch, scores: Array2<f64>, slices: &[SliceScores]) -> Observed {
    let shape = (batch.folds().count(), slices.len());
    let chosen = Array2::from_shape_fn(shape, |(fold, slice)| slices[slice].chosen[fold]);
    let n_outputs = batch.link().n_outputs();
    let shape = (slices.len(), slices[0].outputs.len() / n_outputs, n_outputs);
    let output =
        |(slice, trial, k): (usize, usize, usize)| slices[slice].outputs[trial * n_outputs + k];
    let outputs = batch.keep_outputs.then(|| Array3::from_shape_fn(shape, output));
    Observed { scores, chosen, outputs }
}

fn score_slice(
    batch: &Batch,
    slice: usize,
    targets: &Targets,
    control: &Control,
) -> Result<SliceScores> {
    let (channels, train_window) = batch.slices.get(slice);
    let all: Vec<usize> = (0..targets.len()).collect();
    let start = batch.slices.train_starts[train_window];
    let window = batch.chain.window(batch.samples, channels, start, &all)?;
    let tests = batch.slices.tests_of(train_window);
    let scores = Array2::from_elem((batch.splits.len(), tests.len()), f64::NAN);
    let mut result = SliceScores { scores, chosen: vec![], outputs: vec![], n_unconverged: 0 };
    for (number, split) in batch.splits.iter().enumerate() {
        let truth = targets.select(&split.test_trials());
        let shape = (tests.len(), truth.len(), batch.link().n_outputs());
        let mut outputs = Array3::from_elem(shape, f64::NAN);
        let is_scored = batch.is_scored(&split.folds, targets);
        let mut first = 0;
        for fold in &split.folds {
            control.check()?;
            if !is_scored {
                result.chosen.push(0);
                continue;
            }
            let pipeline = Pipeline::fit(batch, &window, fold, targets)?;
            result.chosen.push(pipeline.candidate);
            result.n_unconverged += u64::from(!pipeline.model.converged);
            let rows: Vec<usize> = (0..fold.test.len()).collect();
            for (test, &start) in tests.iter().enumerate() {
                let tested = batch.chain.window(batch.samples, channels, start, &fold.test)?;
                let place = s![test, first..first + rows.len(), ..];
                outputs.slice_mut(place).assign(&pipeline.outputs(&tested, &rows)?);
            }
            first += rows.len();
        }
        for (test, outputs) in outputs.outer_iter().enumerate().filter(|_| is_scored) {
            result.scores[[number, test]] = batch.metric.score(batch.link(), outputs, &truth);
        }
        if batch.keep_outputs {
            result.outputs.extend(outputs);
        }
    }
    control.advance(1.0 / batch.slices.len() as f64)?;
    Ok(result)
}
