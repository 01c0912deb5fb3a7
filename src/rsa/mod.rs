//! Representational similarity analysis: how conditions relate, and which model that resembles.
//!
//! An [`Rsa`] turns epochs into [`Rdms`], one representational dissimilarity matrix for each slice,
//! and compares them with models, which are [`Rdms`] too.
//!
//! ```
//! use chronodec::rsa::{Distance, Rdms, Rsa};
//! use chronodec::{Epochs, Labels};
//! use ndarray::{Array3, array};
//!
//! // Four conditions that lie on a line, at 0, 1, 3 and 7.
//! let places = array![[0.0], [1.0], [3.0], [7.0]];
//! let data = Array3::from_shape_fn((12, 5, 10), |(trial, _, _)| places[[trial % 4, 0]]);
//! let epochs = Epochs::new(data).with_labels(Labels::classes((0..12).map(|trial| trial % 4)))?;
//!
//! let line = Rdms::from_features(places.view(), Distance::Euclidean)?.named("line");
//! let result = Rsa::new(Distance::Euclidean).model(line).permutations(100).run(&epochs)?;
//! assert_eq!(result.scores().shape(), [1, 10]);
//! assert!(result.scores().iter().all(|rho| (rho - 1.0).abs() < 1e-12));
//! # Ok::<(), chronodec::Error>(())
//! ```

mod align;
mod compare;
mod geometry;
mod measure;
mod models;
mod overview;
mod pairs;
mod pool;
pub(crate) mod profile;
mod rdms;
mod read;
mod result;
pub(crate) mod scoring;
pub(crate) mod shards;

pub use crate::spec::{Comparison, Distance, Noise, Normalization};
pub use rdms::Rdms;
pub use result::RsaResult;

pub(crate) use overview::Overview;

use crate::decoder::{Input, shared_setters};
use crate::error::require;
use crate::plan::LabelSet;
use crate::runtime::Runtime;
use crate::spec::{DecodeSpec, RsaSpec, Shard, ShardSpec};
use crate::{Decoder, Epochs, Error, Labels, Result, Samples, Scale};

/// The settings of a representational similarity analysis.
///
/// It slices, cross-validates and corrects as a [`Decoder`] does, and one converts into an `Rsa`
/// that decodes each pair of conditions with its model, transforms and metric. That keeps its
/// [checkpoints](Decoder::checkpoint), but not its shard.
#[derive(Clone, Debug)]
#[must_use]
pub struct Rsa {
    pub(crate) spec: RsaSpec,
    pub(crate) runtime: Runtime,
    pub(crate) models: Vec<Rdms>,
    /// The part of the times that pairs are decoded at.
    pub(crate) shard: Option<Shard>,
    /// The scaler of the [`Decoder`] that this was made from, which only decoding uses.
    classifier_scale: Option<Scale>,
}

impl From<Decoder> for Rsa {
    fn from(Decoder { spec, runtime }: Decoder) -> Self {
        let DecodeSpec { model: classifier, mut pipeline, slices, folds, inference, .. } = spec;
        let classifier_scale = pipeline.scale.take();
        let spec = RsaSpec { classifier, pipeline, slices, folds, inference, ..RsaSpec::default() };
        Self { classifier_scale, ..Self::of(spec, runtime) }.distance(Distance::Decoding)
    }
}

impl Rsa {
    /// An RDM at each time point, from all channels. Pairs are decoded by LDA and scored by AUC.
    pub fn new(distance: Distance) -> Self {
        Self::of(RsaSpec::default(), Runtime::default()).distance(distance)
    }

    pub(crate) fn of(spec: RsaSpec, runtime: Runtime) -> Self {
        Self { spec, runtime, models: Vec::new(), shard: None, classifier_scale: None }
    }

    shared_setters!();

    /// How unlike two conditions are.
    pub fn distance(mut self, distance: Distance) -> Self {
        self.spec.rdms.distance = distance;
        self
    }

    /// Where the Mahalanobis distances take their noise covariance from.
    pub fn noise(mut self, noise: Noise) -> Self {
        self.spec.rdms.noise = Some(noise);
        self
    }

    /// Scales the features: on all trials for a distance, and on each training fold for decoding.
    /// By default a distance scales by [`Scale::Type`] where sensor types are mixed and it does
    /// not whiten them itself, and else not at all.
    pub fn scale(mut self, scale: Scale) -> Self {
        self.spec.pipeline.scale = Some(scale);
        self
    }

    /// Normalizes each of the data's RDMs before it is compared, averaged or saved.
    pub fn normalize(mut self, normalization: Normalization) -> Self {
        self.spec.rdms.normalize = Some(normalization);
        self
    }

    /// Adds a model. With none, the score of an RDM is its mean dissimilarity.
    ///
    /// If a model varies in time, every model time is compared with every time of the data, and
    /// the scores are the means at each lag.
    pub fn model(mut self, model: Rdms) -> Self {
        self.models.push(model);
        self
    }

    /// How RDMs are compared.
    pub fn comparison(mut self, comparison: Comparison) -> Self {
        self.spec.comparison.compare = comparison;
        self
    }

    /// Compares the RDM of each time with that of every other, in place of models.
    pub fn between_times(mut self, between_times: bool) -> Self {
        self.spec.comparison.between_times = between_times;
        self
    }

    /// Between times, compares RDMs of all trials and not of two halves. The noise that nearby times
    /// share then raises the scores, so they describe the data but test no effect.
    pub fn same_trials(mut self, same_trials: bool) -> Self {
        self.spec.comparison.same_trials = same_trials;
        self
    }

    /// Makes an RDM for every pair of times, which holds one condition at the first time against
    /// the other at the second.
    pub fn generalize(mut self, generalize: bool) -> Self {
        self.spec.slices.generalize = generalize;
        self
    }

    /// The longest lag either way, in the unit of the times. The default is half of the epoch.
    pub fn max_lag(mut self, lag: f64) -> Self {
        self.spec.comparison.max_lag = Some(lag);
        self
    }

    /// Repeats the comparison on this many orders of the conditions, for p-values.
    pub fn permutations(mut self, permutations: usize) -> Self {
        self.spec.inference.permutations = permutations;
        self
    }

    /// Takes the epochs' classes as the conditions.
    pub fn run(&self, epochs: &Epochs) -> Result<RsaResult> {
        self.run_array(epochs, &epochs.labels()?)
    }

    /// Takes trials × channels × times, and each trial's condition.
    pub fn run_array<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<RsaResult> {
        self.spec.check_measurement()?;
        let mut pairwise = self.spec.pairwise_decoding();
        if let Some(DecodeSpec { pipeline, .. }) = &mut pairwise {
            pipeline.scale = pipeline.scale.or(self.classifier_scale);
        }
        measure::require_conditions(labels)?;
        let input = Input::new(samples.into(), labels)?;
        let mut measurement =
            measure::Measurement::new(&self.spec, pairwise.as_ref(), &self.runtime, input)?;
        require!(
            self.shard.is_none() || (self.models.is_empty() && !self.spec.comparison.between_times),
            "{} makes RDMs and compares none: merge the shards, and then compare with --from-rdms",
            ShardSpec::shard
        );
        let label = self.shard.map(|shard| measurement.keep_shard(shard)).transpose()?;
        // A model that does not fit is refused before the RDMs are computed.
        let plan = self.plan(&[&measurement.blank()])?;
        let in_halves = self.spec.comparison.between_times && !self.spec.comparison.same_trials;
        let share = match self.spec.inference.permutations {
            0 => 1.0,
            _ if pairwise.is_some() => 0.95,
            _ if plan.permutes_trials(&measurement.blank().record) => 0.01,
            _ => 0.5,
        };
        let (control, each) =
            (self.runtime.control(1.0), if in_halves { share / 2.0 } else { share });
        let (mut rdms, folds) = measurement.run(&control, each)?;
        measurement.check_design(&mut rdms.record);
        let halves = match in_halves
            .then(|| measurement.of_label_set(LabelSet::Observed, true, &control, each))
        {
            Some(Err(Error::Input(cause))) => {
                rdms.record
                    .warnings
                    .push(format!("The trials cannot be split into halves: {cause}."));
                None
            }
            halves => halves.transpose()?,
        };
        let (in_halves, silent) = (halves.is_some(), control.silent());
        let permuted = &|set| measurement.of_label_set(set, in_halves, &silent, 0.0);
        let mut result = plan.run(
            vec![rdms],
            Some(&compare::FromTrials { halves, permuted }),
            &control,
            1.0 - share,
        )?;
        result.record.set_shard(label);
        Ok(result.with_trials(labels, folds))
    }

    /// Compares RDMs that exist already, one [`Rdms`] for each participant.
    ///
    /// With several, the scores are the mean of their own scores, under the noise ceiling, and the
    /// result holds their average RDMs. A permutation then moves everybody's conditions alike: to
    /// generalize to other people, test their scores with a [`GroupTest`](crate::GroupTest).
    pub fn compare(&self, participants: Vec<Rdms>) -> Result<RsaResult> {
        let plan = self.plan(&participants.iter().collect::<Vec<_>>())?;
        plan.run(participants, None, &self.runtime.control(1.0), 1.0)
    }

    fn plan(&self, participants: &[&Rdms]) -> Result<compare::Plan<'_>> {
        compare::Plan::new(&self.spec, &self.runtime, &self.models, participants)
    }
}
