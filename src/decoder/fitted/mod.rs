//! A decoder fitted on all trials, for use on new ones.

#[cfg(feature = "burn")]
pub(super) mod burn;
mod file;
mod maps;

use ndarray::{Array1, Array3, Array4, ArrayD, ArrayView1, ArrayViewD, Axis};
use rayon::prelude::*;

use super::analysis::Analysis;
use super::input::{check_label_count, check_samples};
use super::slicing::Slicing;
use crate::data::{Targets, names, reshaped};
use crate::engine::FittedPipeline;
use crate::error::{refuse, require};
use crate::model::{Link, ModelName};
use crate::plan::{Fold, Shuffle, Slices};
use crate::spec::FoldSpec;
use crate::transform::Chain;
use crate::{Across, Channel, Labels, Metric, Result, Samples, Transform};
use maps::WeightMaps;

/// One fitted model for each slice.
///
/// New trials need the channels that it was fitted on: [`Epochs`](crate::Epochs) by name, arrays in
/// order. They need the same times too, unless the decoder generalizes. Below, *S* is the shape of
/// the scores, whose testing times are those of the new trials.
#[derive(Clone, Debug)]
pub struct FittedDecoder {
    pub(super) pipelines: Vec<FittedPipeline>,
    slicing: Slicing,
    step: usize,
    chain: Chain,
    transforms: Vec<Transform>,
    model: ModelName,
    metric: Metric,
    class_names: Vec<String>,
    channels: Vec<Channel>,
    is_named: bool,
    times: Vec<f64>,
    sfreq: Option<f64>,
    maps: Option<WeightMaps>,
}

impl Analysis<'_> {
    /// All training trials, with inner folds if settings are tuned.
    pub fn whole_fold(&self) -> Result<Fold> {
        let train = self.input.training_trials();
        if !self.is_tuned() {
            return Ok(Fold { train, ..Fold::default() });
        }
        let cv = FoldSpec { repeats: 1, undersample: false, pseudo: 1, ..self.spec.folds.clone() };
        Ok(self.design(&cv)?.nested_whole(train, self.targets()))
    }
}

impl FittedDecoder {
    pub(super) fn new(analysis: &Analysis) -> Result<Self> {
        let (input, spec, slices) = (&analysis.input, analysis.spec, &analysis.slicing.slices);
        let (fold, unshuffled, control) =
            (analysis.whole_fold()?, Shuffle::default(), analysis.control());
        let batch = analysis.batch(&[], &unshuffled);
        batch.check_tuning([&fold])?;
        let fit = |slice: usize| {
            control.check()?;
            let (channels, window) = slices.get(slice);
            let window = analysis.chain.window(
                &input.samples,
                channels,
                slices.train_starts[window],
                &fold.train,
            )?;
            FittedPipeline::fit(&batch, &window, &fold, batch.targets)
        };
        let pipelines: Vec<FittedPipeline> =
            (0..slices.len()).into_par_iter().map(fit).collect::<Result<_>>()?;
        let has_maps = spec.model.model.traits().is_linear
            && analysis.chain.is_affine()
            && !spec.slices.runs_over(Across::Channel);
        Ok(Self {
            maps: has_maps.then(|| maps::of_linear(analysis, &pipelines)),
            pipelines,
            slicing: analysis.slicing.clone(),
            step: spec.slices.step,
            chain: analysis.chain.clone(),
            transforms: spec.pipeline.transforms.clone(),
            model: spec.model.model,
            metric: analysis.metric,
            class_names: input.labels.class_names.clone(),
            channels: input.channels.clone(),
            is_named: input.samples.epochs.is_some(),
            times: input.train_times.clone(),
            sfreq: input.sfreq,
        })
    }

    /// The classes, in the order of their numbers.
    pub fn classes(&self) -> &[String] {
        &self.class_names
    }

    /// The channels that it was fitted on, in the order that arrays must have them.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The times that it was fitted on: seconds, or sample numbers for a bare array.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Whether every fit converged.
    pub fn is_converged(&self) -> bool {
        self.pipelines.iter().all(|pipeline| pipeline.model.converged)
    }

    /// Channels × times, in the input's units; a positive weight favours the second class. More
    /// classes add a first axis, and sliding windows of several samples a last. None for
    /// searchlights over channels, and for what is not linear in the samples.
    pub fn weights(&self) -> Option<ArrayViewD<'_, f64>> {
        self.maps.as_ref().map(|maps| maps.weights.view())
    }

    /// The Haufe patterns cov(X)·w / var(w'X), shaped as the [`weights`](Self::weights). They show
    /// where the signal is, which weights do not.
    pub fn patterns(&self) -> Option<ArrayViewD<'_, f64>> {
        self.maps.as_ref().map(|maps| maps.patterns.view())
    }

    /// Trials × *S*: positive for the second class, or the prediction of a continuous target. More
    /// than two classes add a last axis.
    pub fn decision_function<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<ArrayD<f64>> {
        let n_classes = self.class_names.len();
        let last = if n_classes > 2 { vec![n_classes] } else { Vec::new() };
        self.per_trial(samples.into(), &last, |outputs| self.link().decision_values(outputs))
    }

    /// Trials × *S*: each one's place in [`classes`](Self::classes).
    pub fn predict<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<ArrayD<usize>> {
        require!(
            !self.class_names.is_empty(),
            "a continuous target has no classes: its predictions come from decision_function"
        );
        self.per_trial(samples.into(), &[], |outputs| {
            ndarray::arr1(&[self.link().predict(outputs)])
        })
    }

    /// Trials × *S* × classes, for LDA and logistic regression.
    pub fn predict_proba<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<ArrayD<f64>> {
        require!(
            self.model.gives_probabilities(),
            "{} gives no probabilities: use decision_function, or LDA or logistic regression",
            self.model
        );
        self.per_trial(samples.into(), &[self.class_names.len()], |outputs| {
            let log_odds = match self.link() {
                Link::Binary => ndarray::arr1(&[-outputs[0], outputs[0]]),
                link => link.evidence(outputs),
            };
            log_odds.mapv(|x| 1.0 / (1.0 + (-x).exp()))
        })
    }

    /// *S*: the decoder's metric on new trials. Classes are matched by name.
    pub fn score<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<ArrayD<f64>> {
        let samples = samples.into();
        check_label_count(&samples, labels)?;
        self.metric.check(&labels.targets)?;
        let truth = match &labels.targets {
            Targets::Classes { ids, .. } => {
                let known =
                    |name: &String| match self.class_names.iter().position(|known| known == name) {
                        Some(id) => Ok(id as u32),
                        None => Err(names::unknown(
                            "class",
                            name,
                            self.class_names.iter().map(String::as_str),
                        )),
                    };
                let known: Vec<u32> =
                    labels.class_names.iter().map(known).collect::<Result<_>>()?;
                Targets::Classes {
                    ids: ids.iter().map(|&id| known[id as usize]).collect(),
                    n_classes: self.class_names.len(),
                }
            }
            continuous => continuous.clone(),
        };
        require!(
            self.metric.is_defined_on(&truth),
            "{} needs trials of every class, or a target that varies",
            self.metric
        );
        let (outputs, shape) = self.outputs(samples)?;
        let score = |outputs| self.metric.sign() * self.metric.score(self.link(), outputs, &truth);
        Ok(reshaped(Array1::from_iter(outputs.outer_iter().map(score)), &[&shape]))
    }

    fn link(&self) -> Link {
        self.model.link(self.class_names.len())
    }

    fn per_trial<T: Clone>(
        &self,
        samples: Samples,
        last: &[usize],
        convert: impl Fn(ArrayView1<f64>) -> Array1<T>,
    ) -> Result<ArrayD<T>> {
        let (outputs, shape) = self.outputs(samples)?;
        let by_trial = outputs.permuted_axes([1, 0, 2]);
        let values = Array1::from_iter(by_trial.rows().into_iter().flat_map(convert));
        Ok(reshaped(values, &[&[by_trial.dim().0], &shape, last]))
    }

    /// Cells × trials × outputs, and *S*.
    fn outputs(&self, samples: Samples) -> Result<(Array3<f64>, Vec<usize>)> {
        let samples = self.aligned(samples)?;
        check_samples(&samples)?;
        let (mut slices, mut shape) = (self.slicing.slices.clone(), self.slicing.slice_shape());
        if slices.generalize {
            let Slices { test_starts, .. } = Slices::sliding(0, samples.n_times(), slices.width);
            slices.test_starts = test_starts.into_iter().step_by(self.step).collect();
            shape.push(slices.test_starts.len());
        }
        let trials: Vec<usize> = (0..samples.n_trials()).collect();
        let dim = (slices.len(), slices.tests_per_slice(), trials.len(), self.link().n_outputs());
        let mut outputs = Array4::zeros(dim);
        outputs.axis_iter_mut(Axis(0)).into_par_iter().enumerate().try_for_each(
            |(slice, mut outputs)| {
                let (channels, window) = slices.get(slice);
                for (mut out, &start) in outputs.outer_iter_mut().zip(slices.tests_of(window)) {
                    let window = self.chain.window(&samples, channels, start, &trials)?;
                    out.assign(&self.pipelines[slice].outputs(&window, &trials)?);
                }
                Result::<()>::Ok(())
            },
        )?;
        let cells = outputs.into_shape_with_order((dim.0 * dim.1, dim.2, dim.3));
        Ok((cells.expect("the array is contiguous"), shape))
    }

    /// The fitted channels in their order, on a time axis that suits the models.
    fn aligned<'a>(&self, mut samples: Samples<'a>) -> Result<Samples<'a>> {
        if let (Some(epochs), true) = (samples.epochs, self.is_named) {
            let row = |wanted: &Channel| match epochs
                .channels()
                .iter()
                .position(|c| c.is_same_row(wanted))
            {
                Some(row) => Ok(row),
                None => refuse!(
                    "the new trials lack channel {:?}, which the decoder was fitted on",
                    wanted.name()
                ),
            };
            samples =
                Samples::of_rows(epochs, self.channels.iter().map(row).collect::<Result<_>>()?);
        }
        let (n_channels, n_times, slices) =
            (samples.n_channels(), samples.n_times(), &self.slicing.slices);
        require!(
            n_channels == self.channels.len(),
            "the decoder was fitted on {} channels, not {n_channels}",
            self.channels.len()
        );
        require!(
            if slices.generalize { n_times >= slices.width } else { n_times == self.times.len() },
            "the decoder was fitted on {} time points, not {n_times}",
            self.times.len()
        );
        if let (Some(fitted), Some(new)) =
            (self.sfreq, samples.epochs.and_then(|epochs| epochs.sfreq))
        {
            let start = samples.times()[0];
            require!(
                (fitted / new - 1.0).abs() < 1e-6
                    && (slices.generalize || (start - self.times[0]).abs() < 0.5 / fitted),
                "the decoder was fitted at {fitted} Hz from {} s, but the new trials are at {new} Hz from {start} s",
                self.times[0]
            );
        }
        Ok(samples)
    }
}
