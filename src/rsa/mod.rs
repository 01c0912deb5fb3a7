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
mod methods;
mod models;
mod overview;
mod pairs;
mod pool;
pub(crate) mod profile;
mod rdms;
mod read;
mod result;
pub(crate) mod scoring;

pub use methods::{Comparison, Distance, Noise, Normalization};
pub use rdms::Rdms;
pub use result::RsaResult;

pub(crate) use overview::Overview;

use crate::error::require;
use crate::{
    Across, Cancel, Cv, Decoder, Device, Epochs, Labels, Lda, Neighbours, Progress, Result,
    Samples, Scale,
};

/// The settings of a representational similarity analysis.
///
/// It slices, cross-validates and corrects as a [`Decoder`] does, and one converts into an `Rsa`
/// that decodes each pair of conditions with its model, transforms and metric. That keeps its
/// [checkpoints](Decoder::checkpoint) of the pairs, but not its shard.
#[derive(Clone, Debug)]
#[must_use]
pub struct Rsa {
    decoder: Decoder,
    distance: Distance,
    noise: Noise,
    scale: Option<Scale>,
    normalization: Option<Normalization>,
    models: Vec<Rdms>,
    comparison: Comparison,
    between_times: bool,
    max_lag: Option<f64>,
}

impl From<Decoder> for Rsa {
    fn from(decoder: Decoder) -> Self {
        Self {
            decoder: decoder.unsplit(),
            distance: Distance::Decoding,
            noise: Noise::default(),
            scale: None,
            normalization: None,
            models: Vec::new(),
            comparison: Comparison::default(),
            between_times: false,
            max_lag: None,
        }
    }
}

macro_rules! as_decoder {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[doc = concat!("As [`Decoder::", stringify!($name), "`].")]
        pub fn $name(self, $($argument: $type),*) -> Self {
            Self { decoder: self.decoder.$name($($argument),*), ..self }
        }
    )*};
}

impl Rsa {
    /// An RDM at each time point, from all channels. Pairs are decoded by LDA and scored by AUC.
    pub fn new(distance: Distance) -> Self {
        Self::from(Decoder::new(Lda::default())).distance(distance)
    }

    /// How unlike two conditions are.
    pub fn distance(self, distance: Distance) -> Self {
        Self { distance, ..self }
    }

    /// Where the Mahalanobis distances take their noise covariance from.
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
    }

    /// Scales the features: on all trials for a distance, and on each training fold for decoding.
    /// By default a distance scales by [`Scale::Type`] where sensor types are mixed and it does
    /// not whiten them itself, and else not at all.
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale: Some(scale), decoder: self.decoder.scale(scale), ..self }
    }

    /// Normalizes each of the data's RDMs before it is compared, averaged or saved.
    pub fn normalize(self, normalization: Normalization) -> Self {
        Self { normalization: Some(normalization), ..self }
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
    pub fn comparison(self, comparison: Comparison) -> Self {
        Self { comparison, ..self }
    }

    /// Compares the RDM of each time with that of every other, in place of models.
    pub fn between_times(self, between_times: bool) -> Self {
        Self { between_times, ..self }
    }

    /// Makes an RDM for every pair of times, which holds one condition at the first time against
    /// the other at the second.
    pub fn generalize(self, generalize: bool) -> Self {
        Self { decoder: self.decoder.generalize(generalize), ..self }
    }

    /// The longest lag either way, in the unit of the times. The default is half of the epoch.
    pub fn max_lag(self, lag: f64) -> Self {
        Self { max_lag: Some(lag), ..self }
    }

    /// Repeats the comparison on this many orders of the conditions, for p-values.
    pub fn permutations(self, permutations: usize) -> Self {
        Self { decoder: self.decoder.permutations(permutations), ..self }
    }

    as_decoder! {
        cv(cv: Cv);
        across(axes: impl IntoIterator<Item = Across>);
        window(samples: usize, step: usize);
        neighbours(neighbours: Neighbours);
        frequency_radius(radius: usize);
        seed(seed: u64);
        cluster_threshold(score: f64);
        tfce(tfce: bool);
        keep_null(keep_null: bool);
        device(device: Device);
        memory(bytes: usize);
        on_progress(callback: impl Fn(Progress) + Send + Sync + 'static);
        cancel(cancel: Cancel);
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
        require!(
            !self.decoder.cv.has_explicit_splits(),
            "RSA needs folds in which each trial is tested once and trained on otherwise"
        );
        let measurement = measure::Measurement::new(self, samples.into(), labels)?;
        // A model that does not fit is refused before the RDMs are computed.
        let plan = compare::Plan::new(self, &[&measurement.blank()])?;
        let share = match self.decoder.permutations {
            0 => 1.0,
            _ if self.distance == Distance::Decoding => 0.95,
            _ => 0.5,
        };
        let control = self.control();
        let (rdms, folds) = measurement.run(&control, share)?;
        let result = plan.run(vec![rdms], &control, 1.0 - share)?;
        Ok(result.with_trials(labels, folds))
    }

    /// Compares RDMs that exist already, one [`Rdms`] for each participant.
    ///
    /// With several, the scores are the mean of their own scores, under the noise ceiling, and the
    /// result holds their average RDMs. A permutation then moves everybody's conditions alike: to
    /// generalize to other people, test their scores with a [`GroupTest`](crate::GroupTest).
    pub fn compare(&self, participants: Vec<Rdms>) -> Result<RsaResult> {
        let plan = compare::Plan::new(self, &participants.iter().collect::<Vec<_>>())?;
        plan.run(participants, &self.control(), 1.0)
    }

    fn control(&self) -> crate::control::Control {
        let Decoder { cancel, progress, .. } = &self.decoder;
        crate::control::Control::new(cancel.clone(), progress.clone(), 1.0)
    }
}
