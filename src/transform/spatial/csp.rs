//! Common spatial patterns: filters whose power differs most between classes.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::filters::Filters;
use super::power::{PowerFilters, PowerFold, PowerSettings, power_methods};
use super::shrinkage::bessel;
use super::subspace::singular;
use crate::Result;
use crate::data::{Labels, Samples, Targets};
use crate::error::require;
use crate::linalg::{congruence, generalized_eigh, joint_diagonalizer, solve_positive, whitener};
use crate::transform::arrays::descending;
use crate::transform::input::{Montage, check_labels};

/// Common spatial patterns, as MNE's `CSP`, for two classes or more. The default has 4 components.
///
/// ```
/// use chronodec::{Labels, transform::Csp};
///
/// // Each class has its own loud channel.
/// let data = ndarray::Array3::from_shape_fn((20, 3, 50), |(trial, channel, time)| {
///     let loudness = if channel == trial % 2 { 3.0 } else { 1.0 };
///     loudness * ((1 + trial + 31 * channel) as f64 * (time * time) as f64).sin()
/// });
/// let fitted = Csp::new(2).shrinkage(0.1).fit(&data, &Labels::classes((0..20).map(|t| t % 2)))?;
/// assert_eq!(fitted.patterns().dim(), (2, 3));
/// assert_eq!(fitted.transform(&data)?.shape(), [20, 2]);
/// # Ok::<(), chronodec::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Csp {
    pub(crate) power: PowerSettings,
    pub(crate) order: ComponentOrder,
}

/// Which components of a [`Csp`] come first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ComponentOrder {
    /// Those that tell most about the class.
    #[default]
    MutualInformation,
    /// The strongest in the first class, then the strongest in the second, in turn.
    Alternate,
}

impl Default for Csp {
    fn default() -> Self {
        Self::new(PowerSettings::DEFAULT_COMPONENTS)
    }
}

impl Csp {
    /// Keeps this many components.
    pub fn new(n_components: usize) -> Self {
        Self { power: PowerSettings::new(n_components), order: ComponentOrder::default() }
    }

    /// Sets the order of the components.
    pub fn order(self, order: ComponentOrder) -> Self {
        Self { order, ..self }
    }

    power_methods!();

    /// Fits on trials × channels × times.
    pub fn fit<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<PowerFilters> {
        let (montage, trials) = Montage::read(&samples.into())?;
        let targets = check_labels(labels, trials.values.nrows())?;
        self.check(trials.n_channels(), trials.n_times(), targets.n_classes())?;
        let trials = trials.with_covariances(self.power.demean);
        let fold = self.power.prepare(&trials, &trials.all())?;
        PowerFilters::new("csp", &fold, &self.solve(&fold, targets)?, montage)
    }

    pub(crate) fn check(&self, n_channels: usize, n_times: usize, n_classes: usize) -> Result<()> {
        require!(n_classes >= 2, "csp needs classes: for a continuous target use spoc");
        require!(
            n_classes == 2 || self.order != ComponentOrder::Alternate,
            "csp's order=alternate needs two classes, not {n_classes}: use order=mutual-info"
        );
        self.power.check("csp", n_channels, n_times)
    }

    pub(crate) fn solve(&self, fold: &PowerFold, targets: &Targets) -> Result<Filters> {
        let ids = targets.class_ids();
        let of_class = |class: usize| {
            let members: Vec<usize> =
                (0..ids.len()).filter(|&t| ids[t] as usize == class).collect();
            fold.training.pooled(&members) * bessel(members.len() * fold.training.n_times)
        };
        let covariances: Vec<Array2<f64>> = (0..targets.n_classes()).map(of_class).collect();
        match &covariances[..] {
            [first, second] => self.two_classes(first.view(), second.view()),
            _ => self.several_classes(&covariances),
        }
    }

    /// C₁·w = λ·(C₁ + C₂)·w.
    fn two_classes(&self, first: ArrayView2<f64>, second: ArrayView2<f64>) -> Result<Filters> {
        let both = &first + &second;
        let whitener = whitener(both.view()).ok_or_else(|| singular("csp", "of all trials"))?;
        let solutions = generalized_eigh(first, whitener.view())?;
        let rank = both.nrows();
        let order = match self.order {
            ComponentOrder::MutualInformation => descending(&(&solutions.0 - 0.5).abs()),
            ComponentOrder::Alternate => {
                (0..rank).map(|k| if k % 2 == 0 { k / 2 } else { rank - 1 - k / 2 }).collect()
            }
        };
        Ok(Filters::pick(solutions, both.view(), order, self.power.n_components))
    }

    /// Diagonalizes all classes' covariances at once, and ranks the filters by the approximate
    /// mutual information of Grosse-Wentrup and Buss (2008), with equal priors.
    fn several_classes(&self, covariances: &[Array2<f64>]) -> Result<Filters> {
        let failed = || singular("csp", "of one class");
        if covariances.iter().any(|covariance| whitener(covariance.view()).is_none()) {
            return Err(failed());
        }
        let filters = joint_diagonalizer(covariances);
        let (rank, prior) = (filters.nrows(), 1.0 / covariances.len() as f64);
        let mut mean = Array2::zeros((rank, rank));
        covariances.iter().for_each(|covariance| mean.scaled_add(prior, covariance));
        let variances = |filters: &Array2<f64>, covariance: &Array2<f64>| {
            (filters.dot(covariance) * filters).sum_axis(Axis(1))
        };
        let filters = &filters / &variances(&filters, &mean).sqrt().insert_axis(Axis(1));

        let (mut entropy, mut kurtosis) = (Array1::zeros(rank), Array1::zeros(rank));
        for covariance in covariances {
            let variances = variances(&filters, covariance);
            entropy.scaled_add(prior / 2.0, &variances.ln());
            kurtosis.scaled_add(prior, &(variances.pow2() - 1.0));
        }
        let information: Array1<f64> = -(entropy + kurtosis.pow2() * (3.0 / 16.0));
        let order = descending(&information);

        // The components stay a little correlated, so the patterns are (W·C·W')⁻¹·W·C.
        let between = congruence(filters.view(), mean.view());
        let duals = solve_positive(between.view(), filters.view());
        let duals = duals.filter(|_| information.iter().all(|value| value.is_finite()));
        let pick = |rows| {
            Filters::pick(
                (information.clone(), rows),
                mean.view(),
                order.clone(),
                self.power.n_components,
            )
        };
        Ok(Filters { patterns: pick(duals.ok_or_else(failed)?).patterns, ..pick(filters) })
    }
}
