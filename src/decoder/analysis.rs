//! Settings checked against data: everything a batch needs, short of its folds.

use super::slicing::Slicing;
use super::{Decoder, checks};
use crate::control::Control;
use crate::data::Targets;
use crate::engine::Batch;
use crate::error::require;
use crate::plan::{Crossing, Design, Shuffle, Split};
use crate::transform::{Chain, ChainContext};
use crate::{Channel, Cv, Labels, Metric, Result, Samples};

const MAX_PERMUTATIONS: usize = 100_000_000;

/// Finite samples with their labels and axes.
pub(crate) struct Input<'a> {
    pub samples: Samples<'a>,
    pub labels: &'a Labels,
    pub channels: Vec<Channel>,
    pub sfreq: Option<f64>,
    pub train_times: Vec<f64>,
    pub test_times: Vec<f64>,
    pub crossing: Option<Crossing>,
}

impl<'a> Input<'a> {
    pub fn new(samples: Samples<'a>, labels: &'a Labels) -> Result<Self> {
        checks::samples(&samples)?;
        checks::labels(&samples, labels)?;
        Ok(Self {
            channels: samples.channels(),
            sfreq: samples.epochs.and_then(|epochs| epochs.sfreq),
            train_times: samples.times(),
            test_times: samples.times(),
            crossing: None,
            samples,
            labels,
        })
    }

    /// The trials that a final model is fitted on.
    pub fn training_trials(&self) -> Vec<usize> {
        (0..self.crossing.as_ref().map_or(self.samples.n_trials(), |c| c.n_first)).collect()
    }
}

pub(crate) struct Analysis<'a> {
    pub decoder: &'a Decoder,
    pub input: Input<'a>,
    pub metric: Metric,
    pub slicing: Slicing,
    pub chain: Chain,
}

impl Decoder {
    pub(crate) fn check_inference(&self) -> Result<()> {
        require!(
            self.permutations <= MAX_PERMUTATIONS,
            "{} permutations are more than the limit of {MAX_PERMUTATIONS}",
            self.permutations
        );
        require!(
            self.cluster_threshold.is_none_or(f64::is_finite),
            "the cluster threshold must be a finite score"
        );
        require!(
            self.permutations == 0 || !self.cv.has_explicit_splits(),
            "no way of permuting labels is valid for every set of explicit splits: use folds in \
             which each trial is tested once and trained on otherwise, or repeats"
        );
        self.shard.map_or(Ok(()), |shard| shard.check(self.permutations))
    }
}

impl<'a> Analysis<'a> {
    pub fn new(decoder: &'a Decoder, input: Input<'a>) -> Result<Self> {
        let n_classes = input.labels.targets.n_classes();
        Self::of_fits(decoder, input, n_classes)
    }

    /// For models that each tell two of the classes apart.
    pub fn of_pairs(decoder: &'a Decoder, input: Input<'a>) -> Result<Self> {
        Self::of_fits(decoder, input, 2)
    }

    fn of_fits(decoder: &'a Decoder, input: Input<'a>, n_classes: usize) -> Result<Self> {
        let targets = &input.labels.targets;
        let default = if targets.n_classes() == 0 { Metric::R2 } else { Metric::Auc };
        let metric = decoder.metric.unwrap_or(default);
        decoder.model.check(targets.n_classes())?;
        metric.check(targets)?;
        decoder.check_inference()?;
        let slicing = Slicing::new(decoder, &input)?;
        let chain =
            Self::chain_for(decoder, &input, &input.samples, slicing.slices.width, n_classes)?;
        Ok(Self { decoder, input, metric, slicing, chain })
    }

    /// For the input's samples, or for pseudo-trials made of them.
    pub fn chain(
        decoder: &Decoder,
        input: &Input,
        samples: &Samples,
        width: usize,
    ) -> Result<Chain> {
        Self::chain_for(decoder, input, samples, width, input.labels.targets.n_classes())
    }

    pub fn chain_for(
        decoder: &Decoder,
        input: &Input,
        samples: &Samples,
        width: usize,
        n_classes: usize,
    ) -> Result<Chain> {
        let context = ChainContext {
            samples: Some(samples),
            channels: &input.channels,
            sfreq: input.sfreq,
            n_train_times: input.train_times.len(),
            width,
            n_classes,
            seed: decoder.seed,
        };
        Ok(Chain::new(decoder.scale, &decoder.transforms, &context)?.stopped_by(&decoder.cancel))
    }

    pub fn targets(&self) -> &Targets {
        &self.input.labels.targets
    }

    pub fn is_tuned(&self) -> bool {
        self.decoder.model.candidates.len() > 1
    }

    pub fn design(&self, cv: &Cv) -> Result<Design> {
        let Input { labels, crossing, .. } = &self.input;
        Design::new(cv, labels, crossing.clone(), self.decoder.seed, self.is_tuned())
    }

    /// Cancellation, without progress.
    pub fn control(&self) -> Control {
        Control::new(self.decoder.cancel.clone(), None, 0.0)
    }

    pub fn batch<'b>(&'b self, splits: &'b [Split], shuffle: &'b Shuffle) -> Batch<'b> {
        Batch {
            samples: &self.input.samples,
            slices: &self.slicing.slices,
            splits,
            targets: self.targets(),
            shuffle,
            chain: &self.chain,
            candidates: &self.decoder.model.candidates,
            metric: self.metric,
            keep_outputs: false,
            checkpoint: None,
        }
    }

    /// What a decoder that knows nothing would score. An absolute error has no such level.
    pub fn chance(&self) -> Option<f64> {
        match self.metric {
            Metric::Auc => Some(0.5),
            Metric::Accuracy | Metric::BalancedAccuracy => {
                Some(1.0 / self.targets().n_classes() as f64)
            }
            Metric::R2 | Metric::Correlation => Some(0.0),
            Metric::MeanAbsoluteError => None,
        }
    }
}
