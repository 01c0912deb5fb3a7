//! xDAWN: filters that raise each class's evoked response above the rest (Rivet et al. 2009).

use std::path::PathBuf;
use std::sync::Arc;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, Array3, ArrayView1, ArrayView2, ArrayView3, Axis};

use super::filters::Filters;
use super::shrinkage::bessel;
use super::subspace::{CovarianceEstimate, Subspace, estimate_methods, singular};
use crate::data::{Labels, Samples, Targets};
use crate::error::require;
use crate::linalg::{generalized_eigh, whitener};
use crate::transform::input::{Montage, check_count, check_labels};
use crate::transform::trials::Trials;
use crate::{Error, Result};

/// xDAWN, as MNE's `XdawnTransformer`. The default has 2 components for each class.
#[derive(Clone, Debug, PartialEq)]
pub struct Xdawn {
    pub(crate) n_components: usize,
    pub(crate) estimate: CovarianceEstimate,
    pub(crate) given: Option<GivenCovariance>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GivenCovariance {
    pub matrix: Arc<Array2<f64>>,
    /// The file it was read from.
    pub path: Option<PathBuf>,
}

impl Default for Xdawn {
    fn default() -> Self {
        Self::new(2)
    }
}

impl Xdawn {
    /// Keeps this many components for each class.
    pub fn new(n_components: usize) -> Self {
        Self { n_components, estimate: CovarianceEstimate::default(), given: None }
    }

    estimate_methods!(estimate);

    /// Uses this covariance of the signal, channels × channels in the data's units, in place of
    /// that of the training trials. It is not shrunk.
    pub fn signal_covariance(self, covariance: Array2<f64>) -> Self {
        Self { given: Some(GivenCovariance { matrix: Arc::new(covariance), path: None }), ..self }
    }

    /// Fits on trials × channels × times.
    pub fn fit<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<XdawnFilters> {
        let (montage, trials) = Montage::read(&samples.into())?;
        let targets = check_labels(labels, trials.values.nrows())?;
        self.check(trials.n_channels(), trials.n_times(), targets.n_classes())?;
        let fold = self.prepare(&trials, &trials.all(), &Vec::from_iter(0..trials.n_channels()))?;
        check_count("xdawn", self.n_components, fold.space.rank(), "independent channels")?;
        Ok(XdawnFilters { filters: fold.solve(&trials, &trials.all(), targets)?, montage })
    }

    /// Fits, and returns the same trials × components × times.
    pub fn fit_transform<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<Array3<f64>> {
        let samples = samples.into();
        self.fit(samples.clone(), labels)?.transform(samples)
    }

    pub(crate) fn check(&self, n_channels: usize, n_times: usize, n_classes: usize) -> Result<()> {
        require!(n_classes >= 2, "xdawn needs classes, not a continuous target");
        check_count("xdawn", self.n_components, n_channels, "channels")?;
        self.estimate.check("xdawn", n_times, self.n_components)?;
        // An evoked response has no more dimensions than samples.
        check_count("xdawn", self.n_components, n_times, "samples in a slice")?;
        let Some(GivenCovariance { matrix, .. }) = &self.given else { return Ok(()) };
        let (n_rows, n_columns) = matrix.dim();
        require!(
            n_rows == n_channels && n_columns == n_channels,
            "xdawn's covariance is {n_rows} × {n_columns}, but there are {n_channels} channels"
        );
        let mirrored = |((i, j), value): ((usize, usize), &f64)| {
            (value - matrix[[j, i]]).abs() <= 1e-5 * (matrix[[i, i]] * matrix[[j, j]]).sqrt()
        };
        require!(
            matrix.indexed_iter().all(mirrored),
            "xdawn's covariance must be finite and symmetric"
        );
        Ok(())
    }

    /// The part of a fit that needs no labels. The trials hold `channels` of the analysis.
    pub(crate) fn prepare(
        &self,
        trials: &Trials,
        train: &[usize],
        channels: &[usize],
    ) -> Result<XdawnFold> {
        let n_samples = train.len() * trials.n_times();
        let mut total = Array2::zeros((channels.len(), channels.len()));
        for trial in train.iter().map(|&row| trials.trial(row)) {
            general_mat_mul(1.0 / n_samples as f64, &trial.t(), &trial, 1.0, &mut total);
        }
        let space = Subspace::find(total.view(), &trials.kinds, self.estimate.rank)?;
        let shrinkage = self.estimate.shrinkage;
        let signal = if let Some(given) = &self.given {
            space.covariance(given.matrix.select(Axis(0), channels).select(Axis(1), channels))
        } else {
            let fourth = |&row| shrinkage.fourth_moment(|| space.samples(trials.trial(row)));
            let fourth = train.iter().map(fourth).sum::<f64>() / train.len() as f64;
            shrinkage.apply(space.covariance(total), n_samples, fourth) * bessel(n_samples)
        };
        let whitener = whitener(signal.view()).ok_or_else(|| match self.given {
            Some(_) => Error::Input(
                "xdawn's covariance is not positive definite where the data varies: estimate it \
                 from data cleaned in the same way, or regularise it"
                    .into(),
            ),
            None => singular("xdawn", "of all trials"),
        })?;
        Ok(XdawnFold { settings: self.clone(), space, signal, whitener })
    }
}

pub(crate) struct XdawnFold {
    settings: Xdawn,
    space: Subspace,
    signal: Array2<f64>,
    whitener: Array2<f64>,
}

impl XdawnFold {
    /// E·w = λ·C·w for the covariance E of each class's average, with w of unit length.
    pub fn solve(&self, trials: &Trials, train: &[usize], targets: &Targets) -> Result<Filters> {
        let (count, shrinkage) = (self.settings.n_components, self.settings.estimate.shrinkage);
        let (n_times, rank) = (trials.n_times(), self.space.rank());
        let empty = Array2::zeros((count * targets.n_classes(), rank));
        let values = ndarray::Array1::zeros(empty.nrows());
        let mut all = Filters { filters: empty.clone(), patterns: empty, values };
        let averages = trials.class_means(train, targets.class_ids(), targets.n_classes());
        for (class, average) in averages.iter().enumerate() {
            let average = self.space.samples(average.view());
            let evoked = average.t().dot(&average) / n_times as f64;
            let evoked = shrinkage.apply(evoked, n_times, shrinkage.fourth_moment(|| average));
            let solutions = generalized_eigh(evoked.view(), self.whitener.view())?;
            let found = Filters::pick(solutions, self.signal.view(), 0..rank, count);
            for (k, filter) in found.filters.outer_iter().enumerate().take(rank) {
                let (row, length) = (class * count + k, filter.dot(&filter).sqrt());
                all.filters.row_mut(row).assign(&(&filter / length));
                all.patterns.row_mut(row).assign(&(&found.patterns.row(k) * length));
                all.values[row] = found.values[k] * bessel(n_times);
            }
        }
        Ok(all.to_channels(&self.space))
    }
}

/// A fitted [`Xdawn`]. Its components are those of the first class, then those of the next.
#[derive(Clone, Debug)]
pub struct XdawnFilters {
    filters: Filters,
    montage: Montage,
}

impl XdawnFilters {
    /// Components × channels, each of unit length where there is one sensor type.
    pub fn filters(&self) -> ArrayView2<'_, f64> {
        self.filters.filters.view()
    }

    /// Components × channels. The peak of each is positive.
    pub fn patterns(&self) -> ArrayView2<'_, f64> {
        self.filters.patterns.view()
    }

    /// Each component's ratio of evoked to total power.
    pub fn eigenvalues(&self) -> ArrayView1<'_, f64> {
        self.filters.values.view()
    }

    /// Trials × channels × times to trials × components × times.
    pub fn transform<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<Array3<f64>> {
        let trials = self.montage.read_new(&samples.into())?;
        Ok(self.filters.courses(&trials, &trials.all()).to_array())
    }

    /// Trials × components × times back to trials × channels × times, summed over all classes.
    pub fn inverse_transform(&self, courses: ArrayView3<f64>) -> Result<Array3<f64>> {
        self.filters.to_sensors(courses)
    }
}
