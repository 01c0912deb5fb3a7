//! The public face of the engines: settings in, a result or a fitted decoder out.

mod analysis;
pub(crate) mod checks;
mod collector;
mod cross;
mod device;
pub(crate) mod fingerprint;
mod fitted;
mod held_out;
mod ledger;
mod neighbours;
mod patterns;
pub(crate) mod record;
mod result;
mod run;
mod sensitivity;
pub(crate) mod shards;
mod slicing;
mod spatial;
mod state;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use cross::Cross;
pub use device::{Device, OwnGpu};
pub use fitted::FittedDecoder;
#[cfg(feature = "burn")]
pub use fitted::burn::LinearDecoder;
pub use neighbours::Neighbours;
pub use result::Decoding;
pub use slicing::Across;

pub(crate) use analysis::{Analysis, Input};
pub(crate) use collector::keep_tie;
pub(crate) use result::reshaped;
pub(crate) use run::average;

use crate::control::ProgressCallback;
use crate::store::Checkpoint;
use crate::{
    Cancel, Cv, Epochs, Labels, Metric, Model, Precision, Progress, Result, Samples, Scale,
    Transform,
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
#[derive(Clone)]
#[must_use]
pub struct Decoder {
    model: Model,
    pub(crate) cv: Cv,
    metric: Option<Metric>,
    pub(crate) scale: Scale,
    pub(crate) transforms: Vec<Transform>,
    across: Vec<Across>,
    window_samples: usize,
    step: usize,
    neighbours: Neighbours,
    frequency_radius: usize,
    generalize: bool,
    pub(crate) permutations: usize,
    pub(crate) seed: u64,
    pub(crate) cluster_threshold: Option<f64>,
    pub(crate) tfce: bool,
    pub(crate) keep_null: bool,
    patterns: bool,
    sensitivity: Option<usize>,
    confusion: bool,
    decisions: bool,
    pub(crate) device: Device,
    precision: Precision,
    half_precision: bool,
    pub(crate) memory: Option<usize>,
    shard: Option<shards::Shard>,
    checkpoint: Option<(PathBuf, Duration)>,
    pub(crate) progress: Option<ProgressCallback>,
    pub(crate) cancel: Cancel,
}

impl std::fmt::Debug for Decoder {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Decoder");
        fields.field("model", &self.model).field("cv", &self.cv).finish_non_exhaustive()
    }
}

impl Decoder {
    /// Decodes each time point from all channels: z-scored, in five stratified folds.
    pub fn new(model: impl Into<Model>) -> Self {
        Self {
            model: model.into(),
            cv: Cv::default(),
            metric: None,
            scale: Scale::default(),
            transforms: Vec::new(),
            across: vec![Across::Time],
            window_samples: 1,
            step: 1,
            neighbours: Neighbours::default(),
            frequency_radius: 0,
            generalize: false,
            permutations: 0,
            seed: 0,
            cluster_threshold: None,
            tfce: false,
            keep_null: false,
            patterns: false,
            sensitivity: None,
            confusion: false,
            decisions: false,
            device: Device::Auto,
            precision: Precision::Auto,
            half_precision: false,
            memory: None,
            shard: None,
            checkpoint: None,
            progress: None,
            cancel: Cancel::new(),
        }
    }

    /// How trials are split.
    pub fn cv(self, cv: Cv) -> Self {
        Self { cv, ..self }
    }

    /// The default is AUC for classes and R² for a continuous target.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric: Some(metric), ..self }
    }

    /// The scaler that is fitted on each training fold.
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// Adds a step that is fitted on each training fold.
    pub fn transform(mut self, transform: impl Into<Transform>) -> Self {
        self.transforms.push(transform.into());
        self
    }

    /// What the slices run over. With no axis, the whole epoch is one vector of features.
    /// Scores have their axes in the order channel, frequency, time.
    pub fn across(self, axes: impl IntoIterator<Item = Across>) -> Self {
        Self { across: axes.into_iter().collect(), ..self }
    }

    /// Makes a slice of `samples` consecutive time points, every `step` samples. Its time is that
    /// of its centre, and only whole windows are used.
    pub fn window(self, samples: usize, step: usize) -> Self {
        Self { window_samples: samples, step, ..self }
    }

    /// The channels that join each one in a searchlight over channels.
    pub fn neighbours(self, neighbours: Neighbours) -> Self {
        Self { neighbours, ..self }
    }

    /// The frequencies on either side that join each one in a searchlight over frequency.
    pub fn frequency_radius(self, radius: usize) -> Self {
        Self { frequency_radius: radius, ..self }
    }

    /// Tests the models of each training time at every time.
    pub fn generalize(self, generalize: bool) -> Self {
        Self { generalize, ..self }
    }

    /// Repeats the whole analysis on this many permutations of the labels, for p-values.
    pub fn permutations(self, permutations: usize) -> Self {
        Self { permutations, ..self }
    }

    /// Fixes the folds and permutations, on every device.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The score past which cells join a cluster. The default is the 95th percentile of 16 pilot
    /// permutations that are not part of the null.
    pub fn cluster_threshold(self, score: f64) -> Self {
        Self { cluster_threshold: Some(score), ..self }
    }

    /// Also corrects by threshold-free cluster enhancement.
    pub fn tfce(self, tfce: bool) -> Self {
        Self { tfce, ..self }
    }

    /// Keeps every permutation's labels and scores, so memory then grows with their number.
    pub fn keep_null(self, keep_null: bool) -> Self {
        Self { keep_null, ..self }
    }

    /// Also fits on all trials, for weights and Haufe patterns, or the patterns of spatial filters.
    pub fn patterns(self, patterns: bool) -> Self {
        Self { patterns, ..self }
    }

    /// Also maps an RBF-SVM's sensitivity, with effect sizes from this many splits of the groups
    /// (or, without groups, the trials) into halves.
    pub fn sensitivity(self, half_splits: usize) -> Self {
        Self { sensitivity: Some(half_splits), ..self }
    }

    /// Also gives confusion matrices and the score of each pair of classes.
    pub fn confusion(self, confusion: bool) -> Self {
        Self { confusion, ..self }
    }

    /// Also gives each trial's held-out decision values.
    pub fn decisions(self, decisions: bool) -> Self {
        Self { decisions, ..self }
    }

    /// Where the batch runs.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// The arithmetic of the CPU engine. A GPU always computes in f32, and the reference in f64.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// On a GPU, stores the rescaled data as f16, which halves its upload and its memory there.
    /// All arithmetic stays f32. The CPU engines ignore this.
    pub fn half_precision(self, half_precision: bool) -> Self {
        Self { half_precision, ..self }
    }

    /// Keeps the data and the working memory together under this many bytes.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Runs only part `number`, from 1, of `count` parts of the permutations.
    ///
    /// [`SavedResult::merge`](crate::SavedResult::merge) joins the saved parts into the result of
    /// an unsplit run. Only the first has the further outputs, such as patterns.
    pub fn shard(self, number: usize, count: usize) -> Self {
        Self { shard: Some(shards::Shard { number, count }), ..self }
    }

    /// Saves the state of the run in `folder`, no more often than `interval`, and resumes from
    /// what it finds there. The result is that of a run without a break.
    ///
    /// Analyses, shards and engines can share a folder, as each finds only its own state. The
    /// files stay: delete the folder once the result is safe.
    pub fn checkpoint(self, folder: impl Into<PathBuf>, interval: Duration) -> Self {
        Self { checkpoint: Some((folder.into(), interval)), ..self }
    }

    /// `name` tells this run's state from others in the folder.
    pub(crate) fn open_checkpoint<'a>(
        &'a self,
        name: &'a (dyn Fn() -> String + Sync),
    ) -> Option<Checkpoint<'a>> {
        self.checkpoint.as_ref().map(|(home, interval)| Checkpoint::new(home, *interval, name))
    }

    pub(crate) fn unsplit(self) -> Self {
        Self { shard: None, ..self }
    }

    /// Is called often, from the worker threads.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(callback)), ..self }
    }

    /// Stops the run once this flag is raised.
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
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
        Analysis::new(self, Input::new(samples.into(), labels)?)?.run()
    }

    /// Trains on one data set and tests on another.
    pub fn run_cross(&self, cross: &Cross) -> Result<Decoding> {
        let joined = cross.join()?;
        Analysis::new(self, joined.input())?.run()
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
        FittedDecoder::new(&Analysis::new(self, Input::new(samples.into(), labels)?)?)
    }
}
