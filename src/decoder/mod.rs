//! The public face of the engines: settings in, a result or a fitted decoder out.

mod analysis;
pub(crate) mod checks;
mod claims;
mod cross;
mod fingerprint;
mod fitted;
mod input;
mod outputs;
pub(crate) mod record;
mod result;
mod run;
mod setters;
pub(crate) mod shards;
mod slicing;
pub(crate) mod warnings;

use std::path::PathBuf;
use std::time::Duration;

pub use cross::Cross;
pub use fitted::FittedDecoder;
#[cfg(feature = "burn")]
pub use fitted::burn::LinearDecoder;
pub use result::Decoding;

pub(crate) use analysis::Analysis;
pub(crate) use fingerprint::fingerprint;
pub(crate) use input::Input;
pub(crate) use run::average;
pub(crate) use setters::shared_setters;
pub(crate) use slicing::Slicing;

use crate::runtime::Runtime;
use crate::spec::{DecodeSpec, Shard};
use crate::{
    Claim, Epochs, Labels, Metric, Model, Precision, Result, Samples, Scale, Shuffling, Transform,
};

/// A decoding analysis: a model, and how to slice, cross-validate and test it.
///
/// It runs on the current rayon pool, so call it inside `ThreadPool::install` to choose another.
/// Results do not depend on the number of threads.
///
/// ```
/// use chronodec::{Cv, Decoder, Lda, Simulation};
///
/// let epochs = Simulation::new(60, 8, 20).epochs()?;
/// let result = Decoder::new(Lda::default())
///     .cv(Cv::stratified(5))
///     .generalize(true)
///     .permutations(100)
///     .run(&epochs)?;
/// assert_eq!(result.scores().shape(), [20, 20]);
/// # Ok::<(), chronodec::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Decoder {
    pub(crate) spec: DecodeSpec,
    pub(crate) runtime: Runtime,
}

impl Decoder {
    /// Decodes each time point from all channels: z-scored, in five stratified folds.
    pub fn new(model: impl Into<Model>) -> Self {
        Self {
            spec: DecodeSpec { model: model.into().0, ..DecodeSpec::default() },
            runtime: Runtime::default(),
        }
    }

    shared_setters!();

    /// The default is AUC for classes and R² for a continuous target.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.spec.pipeline.metric = Some(metric);
        self
    }

    /// The scaler that is fitted on each training fold.
    pub fn scale(mut self, scale: Scale) -> Self {
        self.spec.pipeline.scale = Some(scale);
        self
    }

    /// Adds a step that is fitted on each training fold.
    pub fn transform(mut self, transform: impl Into<Transform>) -> Self {
        self.spec.pipeline.transforms.push(transform.into());
        self
    }

    /// Tests the models of each training time at every time.
    pub fn generalize(mut self, generalize: bool) -> Self {
        self.spec.slices.generalize = generalize;
        self
    }

    /// Repeats the whole analysis on this many permutations of the labels, for p-values.
    pub fn permutations(mut self, permutations: usize) -> Self {
        self.spec.inference.permutations = permutations;
        self
    }

    /// How labels are permuted. Shifts stay within the [groups](crate::Cv::groups).
    pub fn shuffle(mut self, shuffling: Shuffling) -> Self {
        self.spec.labels.shuffle = shuffling;
        self
    }

    /// What a significant score of generalization or cross-decoding shows. The default is
    /// [`Claim::TrainingTime`], but [`Claim::SharedCode`] for cross-decoding from 8 features or more.
    pub fn claim(mut self, claim: Claim) -> Self {
        self.spec.labels.claim = Some(claim);
        self
    }

    /// Also fits on all trials, for weights and Haufe patterns, or the patterns of spatial filters.
    pub fn patterns(mut self, patterns: bool) -> Self {
        self.spec.outputs.patterns = patterns;
        self
    }

    /// Also maps an RBF-SVM's sensitivity, with effect sizes from this many splits of the groups
    /// (or, without groups, the trials) into halves.
    pub fn sensitivity(mut self, half_splits: usize) -> Self {
        self.spec.outputs.sensitivity = Some(half_splits);
        self
    }

    /// Also gives confusion matrices and the score of each pair of classes.
    pub fn confusion(mut self, confusion: bool) -> Self {
        self.spec.outputs.confusion = confusion;
        self
    }

    /// Also gives each trial's held-out decision values.
    pub fn decisions(mut self, decisions: bool) -> Self {
        self.spec.outputs.decisions = decisions;
        self
    }

    /// The arithmetic of the CPU engine. A GPU always computes in f32, and the reference in f64.
    pub fn precision(mut self, precision: Precision) -> Self {
        self.runtime.machine.precision = precision;
        self
    }

    /// On a GPU, stores the rescaled data as f16, which halves its upload and its memory there.
    /// All arithmetic stays f32. The CPU engines ignore this.
    pub fn half_precision(mut self, half_precision: bool) -> Self {
        self.runtime.machine.half_precision = half_precision;
        self
    }

    /// Runs only part `number`, from 1, of `count` parts of the permutations.
    ///
    /// [`SavedResult::merge`](crate::SavedResult::merge) joins the saved parts into the result of
    /// an unsplit run. Only the first has the further outputs, such as patterns.
    pub fn shard(mut self, number: usize, count: usize) -> Self {
        self.spec.part.shard = Some(Shard { number, count });
        self
    }

    /// Saves the state of the run in `folder`, no more often than `interval`, and resumes from
    /// what it finds there. The result is that of a run without a break.
    ///
    /// Analyses, shards and engines can share a folder, as each finds only its own state. The
    /// files stay: delete the folder once the result is safe.
    pub fn checkpoint(mut self, folder: impl Into<PathBuf>, interval: Duration) -> Self {
        self.runtime.checkpoint = Some((folder.into(), interval));
        self
    }

    /// Cross-validates on the epochs' labels, from their picked or good MEG and EEG channels.
    pub fn run(&self, epochs: &Epochs) -> Result<Decoding> {
        self.run_array(epochs, &epochs.labels()?)
    }

    /// Cross-validates on trials × channels × times, with one label a trial.
    pub fn run_array<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<Decoding> {
        Analysis::new(&self.spec, &self.runtime, Input::new(samples.into(), labels)?)?.run()
    }

    /// Trains on one data set and tests on another.
    pub fn run_cross(&self, cross: &Cross) -> Result<Decoding> {
        let joined = cross.join()?;
        Analysis::new(&self.spec, &self.runtime, joined.input())?.run()
    }

    /// Fits on all trials, for use on new ones. A single fit gains nothing from a batch, so this
    /// runs in f64 on the CPU. The folds serve only to tune settings.
    pub fn fit(&self, epochs: &Epochs) -> Result<FittedDecoder> {
        self.fit_array(epochs, &epochs.labels()?)
    }

    /// As [`fit`](Self::fit), on trials × channels × times.
    pub fn fit_array<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<FittedDecoder> {
        FittedDecoder::new(&Analysis::new(
            &self.spec,
            &self.runtime,
            Input::new(samples.into(), labels)?,
        )?)
    }
}
