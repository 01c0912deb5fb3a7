//! What CSP and SPoC share: their settings, and the power of their components.

use ndarray::{Array1, Array2, ArrayD, ArrayView1, ArrayView2, ArrayViewD, Axis, Ix2, Ix3};

use super::filters::Filters;
use super::subspace::{CovarianceEstimate, Reduced, Subspace};
use crate::Result;
use crate::data::Samples;
use crate::error::refuse;
use crate::transform::input::{Montage, check_count};
use crate::transform::trials::Trials;
use crate::transform::{Scale, Scaler};

/// Components have a mean power near 1, and below this it is rounding. A flat trial gets this
/// power, and so a finite logarithm.
const LEAST_POWER: f64 = f64::EPSILON;

/// What CSP and SPoC give for each component.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The natural logarithm of its average power.
    #[default]
    LogPower,
    /// Its average power, z-scored with the training trials' mean and standard deviation.
    ZScoredPower,
    /// Its time course.
    TimeCourses,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PowerSettings {
    pub n_components: usize,
    pub estimate: CovarianceEstimate,
    pub output: Output,
    pub demean: bool,
}

/// Gives settings the builder methods of their field `power`.
macro_rules! power_methods {
    () => {
        $crate::transform::spatial::subspace::estimate_methods!(power.estimate);

        /// Chooses between power and time courses. The default is log power.
        pub fn output(mut self, output: $crate::transform::Output) -> Self {
            self.power.output = output;
            self
        }

        /// Removes each trial's mean over time from covariances and power. Off by default, as in MNE.
        pub fn demean(mut self, demean: bool) -> Self {
            self.power.demean = demean;
            self
        }

        /// Fits, and transforms the same trials: see [`PowerFilters::transform`].
        pub fn fit_transform<'a>(
            &self,
            samples: impl Into<Samples<'a>>,
            labels: &Labels,
        ) -> Result<ndarray::ArrayD<f64>> {
            let samples = samples.into();
            self.fit(samples.clone(), labels)?.transform(samples)
        }
    };
}
pub(crate) use power_methods;

impl PowerSettings {
    pub const DEFAULT_COMPONENTS: usize = 4;

    pub fn new(n_components: usize) -> Self {
        Self {
            n_components,
            estimate: CovarianceEstimate::default(),
            output: Output::default(),
            demean: false,
        }
    }

    pub fn check(&self, name: &str, n_channels: usize, n_times: usize) -> Result<()> {
        check_count(name, self.n_components, n_channels, "channels")?;
        self.estimate.check(name, n_times, self.n_components)
    }

    /// The part of a fit that needs no labels.
    pub fn prepare(&self, trials: &Trials, train: &[usize]) -> Result<PowerFold> {
        let space = Subspace::of(trials, train, self.estimate.rank)?;
        let training = space.reduce(trials, train, self.estimate.shrinkage);
        Ok(PowerFold { settings: *self, space, training })
    }
}

pub(crate) struct PowerFold {
    pub settings: PowerSettings,
    pub space: Subspace,
    pub training: Reduced,
}

impl PowerFold {
    /// Completes filters found in the subspace. Also returns the training trials' powers.
    pub fn finish(&self, found: &Filters) -> (PowerMap, Array2<f64>) {
        let powers = self.training.covariances.powers(found.filters.view(), None);
        let map = PowerMap {
            filters: found.to_channels(&self.space),
            scaler: Scaler::fit(Scale::ZScore, powers.view()),
            output: self.settings.output,
        };
        (map, powers)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PowerMap {
    pub filters: Filters,
    pub output: Output,
    pub scaler: Scaler,
}

impl PowerMap {
    /// Powers come as time courses of one sample. They are computed unless `known`.
    pub fn apply(&self, trials: &Trials, rows: &[usize], known: Option<Array2<f64>>) -> Trials {
        let filters = self.filters.filters.view();
        let powers = || known.unwrap_or_else(|| trials.covariances().powers(filters, Some(rows)));
        let features = match self.output {
            Output::LogPower => powers().mapv_into(|power| power.max(LEAST_POWER).ln()),
            Output::ZScoredPower => self.scaler.apply(powers()),
            Output::TimeCourses => return self.filters.courses(trials, rows),
        };
        Trials::of_components(features, filters.nrows())
    }
}

/// A fitted [`Csp`](crate::transform::Csp) or [`Spoc`](crate::transform::Spoc).
#[derive(Clone, Debug)]
pub struct PowerFilters {
    map: PowerMap,
    deviations: Array1<f64>,
    demean: bool,
    rank: usize,
    montage: Montage,
}

impl PowerFilters {
    pub(crate) fn new(
        name: &str,
        fold: &PowerFold,
        found: &Filters,
        montage: Montage,
    ) -> Result<Self> {
        let rank = fold.space.rank();
        check_count(name, fold.settings.n_components, rank, "independent channels")?;
        let (map, powers) = fold.finish(found);
        let deviations = powers.std_axis(Axis(0), 0.0);
        Ok(Self { map, deviations, demean: fold.settings.demean, rank, montage })
    }

    /// Components × channels: a component's time course is its filter times the channels.
    pub fn filters(&self) -> ArrayView2<'_, f64> {
        self.map.filters.filters.view()
    }

    /// Components × channels, in the channels' units. The peak of each is positive.
    pub fn patterns(&self) -> ArrayView2<'_, f64> {
        self.map.filters.patterns.view()
    }

    /// For two classes, the first one's share of each component's variance; for more, the mutual
    /// information; for SPoC, the covariance of its power with the standardised target.
    pub fn eigenvalues(&self) -> ArrayView1<'_, f64> {
        self.map.filters.values.view()
    }

    /// Each component's mean power over the training trials.
    pub fn power_mean(&self) -> ArrayView1<'_, f64> {
        self.map.scaler.offset.view()
    }

    /// The standard deviation (divisor n) of each component's power over the training trials.
    pub fn power_std(&self) -> ArrayView1<'_, f64> {
        self.deviations.view()
    }

    /// The number of dimensions that the fit worked in.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Trials × components for power, and trials × components × times for time courses.
    pub fn transform<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<ArrayD<f64>> {
        let trials = self.montage.read_new(&samples.into())?;
        if self.map.output == Output::TimeCourses {
            return Ok(self.map.apply(&trials, &trials.all(), None).to_array().into_dyn());
        }
        let trials = trials.with_covariances(self.demean);
        Ok(self.map.apply(&trials, &trials.all(), None).values.into_dyn())
    }

    /// The way back to sensors. Trials × components × times gives trials × channels × times.
    /// Trials × components gives trials × channels × components: each value times its pattern.
    pub fn inverse_transform(&self, features: ArrayViewD<f64>) -> Result<ArrayD<f64>> {
        if let Ok(courses) = features.view().into_dimensionality::<Ix3>() {
            return Ok(self.map.filters.to_sensors(courses)?.into_dyn());
        }
        let Ok(powers) = features.view().into_dimensionality::<Ix2>() else {
            refuse!("components come as an array of 2 or 3 axes, not {}", features.ndim());
        };
        self.map.filters.check_count(powers.ncols())?;
        Ok((&powers.insert_axis(Axis(1)) * &self.patterns().t()).into_dyn())
    }
}
