//! The textbook loop in f64: one fit for each slice, fold and label set, with nothing shared.

use ndarray::{Array2, Array3, Axis, s};
use rayon::prelude::*;

use super::{Batch, Block, Engine, FittedPipeline, Observed, Sink};
use crate::Result;
use crate::control::Control;
use crate::data::Targets;
use crate::plan::LabelSets;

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
        let is_scored = batch.is_scored(&split.folds, targets);
        let mut pipelines = Vec::new();
        for fold in &split.folds {
            control.check()?;
            let pipeline = is_scored
                .then(|| FittedPipeline::fit(batch, &window, fold, targets))
                .transpose()?;
            result.chosen.push(pipeline.as_ref().map_or(0, |pipeline| pipeline.candidate));
            result.n_unconverged +=
                u64::from(pipeline.as_ref().is_some_and(|pipeline| !pipeline.model.converged));
            pipelines.extend(pipeline);
        }
        for (test, &start) in tests.iter().enumerate() {
            let (mut outputs, mut first) =
                (Array2::from_elem((truth.len(), batch.link().n_outputs()), f64::NAN), 0);
            for (fold, pipeline) in split.folds.iter().zip(&pipelines) {
                control.check()?;
                let tested = batch.chain.window(batch.samples, channels, start, &fold.test)?;
                let rows: Vec<usize> = (0..fold.test.len()).collect();
                outputs
                    .slice_mut(s![first..first + rows.len(), ..])
                    .assign(&pipeline.outputs(&tested, &rows)?);
                first += rows.len();
            }
            if is_scored {
                result.scores[[number, test]] =
                    batch.metric.score(batch.link(), outputs.view(), &truth);
            }
            if batch.keep_outputs {
                result.outputs.extend(outputs);
            }
        }
    }
    control.advance(1.0 / batch.slices.len() as f64)?;
    Ok(result)
}
