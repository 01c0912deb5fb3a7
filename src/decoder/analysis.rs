//! A specification checked against data: everything a batch needs, short of its folds.

use super::input::Input;
use super::slicing::Slicing;
use crate::control::Control;
use crate::data::Targets;
use crate::engine::Batch;
use crate::model::Estimator;
use crate::plan::{Design, Shuffle, Split};
use crate::runtime::Runtime;
use crate::spec::{DecodeSpec, FoldSpec};
use crate::transform::{Chain, ChainContext};
use crate::{Metric, Result, Samples};

pub(crate) struct Analysis<'a> {
    pub spec: &'a DecodeSpec,
    pub runtime: &'a Runtime,
    pub input: Input<'a>,
    /// More than one means nested tuning.
    pub candidates: Vec<Estimator>,
    pub metric: Metric,
    pub slicing: Slicing,
    pub chain: Chain,
}

impl<'a> Analysis<'a> {
    pub fn new(spec: &'a DecodeSpec, runtime: &'a Runtime, input: Input<'a>) -> Result<Self> {
        let n_classes = input.labels.targets.n_classes();
        Self::of_fits(spec, runtime, input, n_classes)
    }

    /// For models that each tell two of the classes apart.
    pub fn of_pairs(spec: &'a DecodeSpec, runtime: &'a Runtime, input: Input<'a>) -> Result<Self> {
        Self::of_fits(spec, runtime, input, 2)
    }

    fn of_fits(
        spec: &'a DecodeSpec,
        runtime: &'a Runtime,
        input: Input<'a>,
        n_classes: usize,
    ) -> Result<Self> {
        spec.check()?;
        let targets = &input.labels.targets;
        let metric = spec.pipeline.metric_for(targets.n_classes());
        spec.model.check_target(targets.n_classes())?;
        metric.check(targets)?;
        let slicing = Slicing::new(&spec.slices, &input)?;
        let chain = chain_of(spec, &input, &input.samples, slicing.slices.width, n_classes)?;
        let (chain, candidates) = (chain.stopped_by(&runtime.cancel), spec.model.candidates());
        Ok(Self { spec, runtime, input, candidates, metric, slicing, chain })
    }

    /// For some of the input's trials, or for pseudo-trials made of them.
    pub fn chain_for(&self, samples: &Samples, n_classes: usize) -> Result<Chain> {
        let chain =
            chain_of(self.spec, &self.input, samples, self.slicing.slices.width, n_classes)?;
        Ok(chain.stopped_by(&self.runtime.cancel))
    }

    pub fn targets(&self) -> &Targets {
        &self.input.labels.targets
    }

    pub fn is_tuned(&self) -> bool {
        self.candidates.len() > 1
    }

    pub fn design(&self, folds: &FoldSpec) -> Result<Design> {
        let Input { labels, crossing, .. } = &self.input;
        let permuting = (self.spec.inference.seed, self.spec.labels.shuffle);
        Design::new(folds, labels, crossing.clone(), permuting, self.is_tuned())
    }

    /// Cancellation, without progress.
    pub fn control(&self) -> Control {
        self.runtime.control(0.0).silent()
    }

    pub fn batch<'b>(&'b self, splits: &'b [Split], shuffle: &'b Shuffle) -> Batch<'b> {
        Batch {
            samples: &self.input.samples,
            slices: &self.slicing.slices,
            splits,
            targets: self.targets(),
            shuffle,
            chain: &self.chain,
            candidates: &self.candidates,
            metric: self.metric,
            keep_outputs: false,
            checkpoint: None,
        }
    }

    pub fn chance(&self) -> Option<f64> {
        self.metric.chance(self.targets().n_classes())
    }

    /// Those of this shard, or all.
    pub fn own_permutations(&self) -> std::ops::Range<usize> {
        self.spec
            .part
            .shard
            .unwrap_or(crate::spec::Shard::WHOLE)
            .range(self.spec.inference.permutations)
    }
}

fn chain_of(
    spec: &DecodeSpec,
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
        seed: spec.inference.seed,
    };
    Chain::new(spec.pipeline.scale.unwrap_or_default(), &spec.pipeline.transforms, &context)
}
