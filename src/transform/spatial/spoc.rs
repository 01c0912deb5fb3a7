//! Source power comodulation: filters whose power follows a continuous target (Dähne et al. 2014).

use ndarray::{Array1, Array2};

use super::filters::Filters;
use super::power::{PowerFilters, PowerFold, PowerSettings, power_methods};
use super::shrinkage::bessel;
use super::subspace::{Reduced, singular};
use crate::Result;
use crate::data::{Labels, Samples, Targets};
use crate::error::require;
use crate::linalg::{generalized_eigh, whitener};
use crate::transform::arrays::descending;
use crate::transform::input::{Montage, check_labels};
use crate::transform::trials::Trials;

/// Source power comodulation, as MNE's `SPoC`. The default has 4 components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spoc {
    pub(crate) power: PowerSettings,
}

impl Default for Spoc {
    fn default() -> Self {
        Self::new(PowerSettings::DEFAULT_COMPONENTS)
    }
}

impl Spoc {
    /// Keeps this many components.
    pub fn new(n_components: usize) -> Self {
        Self { power: PowerSettings::new(n_components) }
    }

    power_methods!();

    /// Fits on trials × channels × times and a continuous target.
    pub fn fit<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<PowerFilters> {
        let (montage, trials) = Montage::read(&samples.into())?;
        let targets = check_labels(labels, trials.values.nrows())?;
        self.check(trials.n_channels(), trials.n_times(), targets.n_classes())?;
        let trials = trials.with_covariances(self.power.demean);
        let fold = self.prepare(&trials, &trials.all())?;
        PowerFilters::new("spoc", &fold.power, &fold.solve(targets)?, montage)
    }

    pub(crate) fn check(&self, n_channels: usize, n_times: usize, n_classes: usize) -> Result<()> {
        require!(n_classes == 0, "spoc needs a continuous target: for classes use csp");
        self.power.check("spoc", n_channels, n_times)
    }

    /// The part of a fit that needs no labels.
    pub(crate) fn prepare(&self, trials: &Trials, train: &[usize]) -> Result<SpocFold> {
        let power = self.power.prepare(trials, train)?;
        let terms = ShrunkTerms::new(&power.training);
        let mean = terms.mean(&power.training, &Array1::ones(train.len()));
        let whitener = whitener(mean.view()).ok_or_else(|| singular("spoc", "of all trials"))?;
        Ok(SpocFold { power, terms, mean, whitener })
    }
}

/// Each trial's shrunk covariance as kept·C + added·I.
struct ShrunkTerms {
    kept: Array1<f64>,
    added: Array1<f64>,
}

impl ShrunkTerms {
    fn new(training: &Reduced) -> Self {
        let of_trial = |trial: usize| {
            let covariance = training.covariances.get(trial);
            let fourth = training.fourth_moments[trial];
            let share = training.shrinkage.share(covariance.view(), training.n_times, fourth);
            (1.0 - share, share * covariance.diag().mean().unwrap_or(0.0))
        };
        let (kept, added): (Vec<f64>, Vec<f64>) = (0..training.n_trials()).map(of_trial).unzip();
        Self { kept: kept.into(), added: added.into() }
    }

    /// The mean of weight × shrunk covariance.
    fn mean(&self, training: &Reduced, weights: &Array1<f64>) -> Array2<f64> {
        let weights = weights * (bessel(training.n_times) / weights.len() as f64);
        let mut mean = training.covariances.sum((&weights * &self.kept).into_iter().enumerate());
        let added = weights.dot(&self.added);
        mean.diag_mut().mapv_inplace(|value| value + added);
        mean
    }
}

pub(crate) struct SpocFold {
    pub power: PowerFold,
    terms: ShrunkTerms,
    mean: Array2<f64>,
    whitener: Array2<f64>,
}

impl SpocFold {
    /// mean(z·C)·w = λ·mean(C)·w for the standardised target z, largest |λ| first.
    pub fn solve(&self, targets: &Targets) -> Result<Filters> {
        let target = Array1::from_shape_fn(targets.len(), |t| targets.value(t) - targets.value(0));
        let spread = target.std(0.0);
        let target =
            (&target - target.sum() / targets.len() as f64) / spread.max(f64::MIN_POSITIVE);
        let weighted = self.terms.mean(&self.power.training, &target);
        let solutions = generalized_eigh(weighted.view(), self.whitener.view())?;
        let order = descending(&solutions.0.abs());
        Ok(Filters::pick(solutions, self.mean.view(), order, self.power.settings.n_components))
    }
}
