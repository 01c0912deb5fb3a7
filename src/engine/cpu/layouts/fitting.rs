//! Fits the folds of some rounds on one bundle.

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::super::CHUNK;
use super::super::fit::{
    AllTrials, FoldProblem, FoldWeights, MaskedLogistic, StackedFit, StackedModels, StackedScratch,
    StackedTrials, fit_single, fit_stacked,
};
use super::super::kernel::{Matrix, n_lanes};
use super::super::readout::z_score;
use super::bundle::Bundle;
use super::round::Round;
use crate::control::Control;
use crate::data::Targets;
use crate::model::Estimator;
use crate::transform::Scaler;
use crate::{Result, Scale};

/// What is fitted, in the units of the bundles.
#[derive(Clone, Copy)]
pub(super) struct ModelSetup {
    pub estimator: Estimator,
    pub n_classes: usize,
    pub is_z_scored: bool,
    pub needs_weights: bool,
}

/// The label-free work on one slice, for lanes across folds.
pub(super) struct SliceFitter {
    /// The means and gains that bring all trials to the coordinates of the fits.
    scaler: Matrix,
    solver: Option<FoldSolver>,
}

enum FoldSolver {
    LeftOut(AllTrials),
    Masked(MaskedLogistic),
}

impl SliceFitter {
    pub fn new(bundle: &Bundle, lane: usize, setup: ModelSetup, leaves_one_out: bool) -> Self {
        let (rows, c, lanes) = (&bundle.rows, bundle.n_features(), n_lanes());
        let mut x = Matrix::from_fn(rows.n_rows(), c, |trial, j| rows.row(trial)[j * lanes + lane]);
        let unscaled = (!setup.is_z_scored).then(|| x.clone());
        let mut scaler = z_score(&mut x);
        if let Some(unscaled) = unscaled {
            x = unscaled;
            x.subtract_from_rows(scaler.row(0));
            scaler.row_mut(1).fill(1.0);
        }
        let ModelSetup { estimator, n_classes, is_z_scored, .. } = setup;
        let solver = match leaves_one_out {
            true => AllTrials::new(x, is_z_scored, estimator, n_classes).map(FoldSolver::LeftOut),
            false => {
                MaskedLogistic::new(x, is_z_scored, estimator, n_classes).map(FoldSolver::Masked)
            }
        };
        Self { scaler, solver }
    }

    /// Whether it will fit nearly all folds itself.
    pub fn is_sound(&self) -> bool {
        match &self.solver {
            Some(FoldSolver::LeftOut(all)) => all.sound_share() > 0.9,
            solver => solver.is_some(),
        }
    }

    /// For each fold of each round, on the bundle's rows.
    fn fit(&self, rounds: &[Round], control: &Control) -> Result<Vec<FoldWeights>> {
        let folds = rounds.iter().flat_map(|round| {
            round.plan.folds().map(|fold| (&round.plan.labels[..], &fold.train[..]))
        });
        let mut fits = Vec::new();
        match &self.solver {
            None => fits.extend(folds.map(|_| None)),
            Some(FoldSolver::Masked(logistic)) => {
                for folds in Vec::from_iter(folds).chunks(CHUNK) {
                    fits.extend(logistic.fit(folds, control)?);
                }
            }
            Some(FoldSolver::LeftOut(all)) => {
                let tested =
                    |round: &Round| Vec::from_iter(round.plan.folds().map(|fold| fold.test[0]));
                for alike in rounds.chunk_by(|a, b| tested(a) == tested(b)) {
                    let labels = Vec::from_iter(alike.iter().map(|round| &round.plan.labels[..]));
                    fits.extend(all.fit(&labels, &tested(&alike[0]), control)?);
                }
            }
        }
        for weights in fits.iter_mut().flatten() {
            for output in 0..weights.n_rows() {
                let Some((intercept, own)) = weights.row_mut(output).split_last_mut() else {
                    continue;
                };
                own.iter_mut().zip(self.scaler.row(1)).for_each(|(weight, gain)| *weight *= gain);
                *intercept -= own
                    .iter()
                    .zip(self.scaler.row(0))
                    .map(|(weight, mean)| weight * mean)
                    .sum::<f32>();
            }
        }
        Ok(fits)
    }
}

/// For each fold of each round, from the fitters of all slices.
pub(super) fn fit_across_folds(
    fitters: &[SliceFitter],
    rounds: &[Round],
    shape: (usize, usize),
    control: &Control,
) -> Result<impl Iterator<Item = StackedFit> + use<>> {
    let by_slice: Vec<Vec<FoldWeights>> =
        fitters.par_iter().map(|fitter| fitter.fit(rounds, control)).collect::<Result<_>>()?;
    Ok((0..by_slice[0].len()).map(move |fold| {
        let (mut stack, mut doubtful, lanes) =
            (Matrix::stack(shape.0, shape.1 + 1), Vec::new(), n_lanes());
        for (lane, fits) in by_slice.iter().enumerate() {
            let Some(weights) = &fits[fold] else {
                doubtful.push(lane);
                continue;
            };
            for output in 0..shape.0 {
                let out = stack.row_mut(output)[lane..].iter_mut().step_by(lanes);
                out.zip(weights.row(output)).for_each(|(out, &weight)| *out = weight);
            }
        }
        StackedFit { models: StackedModels::Weights(stack), doubtful, unconverged: Vec::new() }
    }))
}

/// One round's rows on one bundle.
pub(super) struct RoundRows<'a> {
    pub bundle: &'a Bundle<'a>,
    pub round: &'a Round<'a>,
    pub trials: &'a StackedTrials<'a>,
    /// What was taken from the bundle's values to give these rows.
    pub centre: Option<&'a Matrix>,
    pub setup: ModelSetup,
}

impl RoundRows<'_> {
    pub fn fit(
        &self,
        [train, test]: [&[usize]; 2],
        scratch: &mut StackedScratch,
        control: &Control,
    ) -> Result<StackedFit> {
        let ModelSetup { estimator, n_classes, needs_weights, .. } = self.setup;
        let problem = FoldProblem {
            train,
            test,
            labels: &self.round.plan.labels,
            n_classes,
            estimator,
            needs_weights,
        };
        fit_stacked(self.trials, &problem, scratch, control)
    }

    /// Fits one lane alone, from the samples themselves. Returns whether it converged.
    pub fn refit(
        &self,
        lane: usize,
        [train, test]: [&[usize]; 2],
        models: &mut StackedModels,
        control: &Control,
    ) -> Result<bool> {
        let (x, labels, lanes) = (self.exact(lane, train), &self.round.plan.labels, n_lanes());
        let y = match self.setup.n_classes {
            0 => Targets::Continuous(train.iter().map(|&row| labels[row].into()).collect()),
            n_classes => Targets::Classes {
                ids: train.iter().map(|&row| labels[row] as u32).collect(),
                n_classes,
            },
        };
        let scaler =
            Scaler::fit(if self.setup.is_z_scored { Scale::ZScore } else { Scale::None }, x.view());
        let fitted = fit_single(self.setup.estimator, scaler.apply(x).view(), &y, control)?;
        let (values, stack) = match models {
            StackedModels::Outputs(stack) => {
                (fitted.outputs(scaler.apply(self.exact(lane, test)).view()), stack)
            }
            StackedModels::Weights(stack) => {
                let mut weights = &fitted.weights * &scaler.gain.view().insert_axis(Axis(1));
                let intercepts = &fitted.intercepts - scaler.offset.dot(&weights);
                weights.push_row(intercepts.view()).expect("there is one for each output");
                (weights, stack)
            }
        };
        for ((entry, output), &value) in values.indexed_iter() {
            stack.row_mut(output)[entry * lanes + lane] = value as f32;
        }
        Ok(fitted.converged)
    }

    fn exact(&self, lane: usize, rows: &[usize]) -> Array2<f64> {
        let (Some(averages), Some(centre)) = (&self.round.averages, self.centre) else {
            return self.bundle.exact(lane, rows);
        };
        let centre =
            ndarray::aview1(centre.row(0)).slice_move(s![lane..;n_lanes()]).mapv(f64::from);
        let mut x = Array2::zeros((rows.len(), centre.len()));
        for (mut out, &row) in x.outer_iter_mut().zip(rows) {
            let sum = self.bundle.exact(lane, averages[row]).sum_axis(Axis(0));
            out.assign(&(sum / averages[row].len() as f64 - &centre));
        }
        x
    }
}
