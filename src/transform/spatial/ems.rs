//! Effect-matched spatial filters: the difference between two classes at each time (Schurger et
//! al. 2013).

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis};
use rayon::prelude::*;

use super::subspace::type_gains;
use crate::Result;
use crate::data::{Labels, Samples, Targets};
use crate::error::require;
use crate::options::input_keys::CLASSES;
use crate::transform::input::{Montage, check_features, check_labels};
use crate::transform::trials::Trials;

/// Effect-matched spatial filtering, as MNE's `EMS`. Time courses are higher for the first class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ems {}

impl Ems {
    /// Fits one filter for each time on trials × channels × times of two classes.
    pub fn fit<'a>(&self, samples: impl Into<Samples<'a>>, labels: &Labels) -> Result<EmsFilters> {
        let (montage, trials) = Montage::read(&samples.into())?;
        let targets = check_labels(labels, trials.values.nrows())?;
        Self::check(targets.n_classes())?;
        let all = trials.all();
        Ok(EmsFilters { map: EmsFold::new(&trials, &all).solve(&trials, &all, targets), montage })
    }

    /// Fits, and returns the same trials × times. These differ between the classes even in noise:
    /// for statistics use [`cross_validate`](Self::cross_validate).
    pub fn fit_transform<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
    ) -> Result<Array2<f64>> {
        let samples = samples.into();
        self.fit(samples.clone(), labels)?.transform(samples)
    }

    /// Trials × times, each trial through the filters of the folds that it is not in.
    ///
    /// `folds` gives each trial's fold: `0..n_trials` leaves one out, as MNE's `compute_ems` does.
    pub fn cross_validate<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        labels: &Labels,
        folds: impl IntoIterator<Item = usize>,
    ) -> Result<Array2<f64>> {
        let (_, trials) = Montage::read(&samples.into())?;
        let n_trials = trials.values.nrows();
        let targets = check_labels(labels, n_trials)?;
        Self::check(targets.n_classes())?;
        let folds: Vec<usize> = folds.into_iter().take(n_trials + 1).collect();
        require!(folds.len() == n_trials, "give one fold for each of the {n_trials} trials");
        let mut splits = Vec::new();
        for fold in std::collections::BTreeSet::from_iter(&folds) {
            let (train, test): (Vec<_>, Vec<_>) = (0..n_trials).partition(|&t| folds[t] != *fold);
            require!(
                !targets.select(&train).class_counts().contains(&0),
                "fold {fold} holds every trial of a class, which leaves none to fit on"
            );
            splits.push((train, test));
        }
        held_out(&trials, targets, &splits, || Ok(()))
    }

    pub(crate) fn check(n_classes: usize) -> Result<()> {
        require!(n_classes > 0, "ems needs two classes, not a continuous target");
        require!(
            n_classes == 2,
            "ems needs two classes, not {n_classes}: choose two with {CLASSES}"
        );
        Ok(())
    }
}

/// Trials × times: the mean over the folds (training and test trials) that test a trial, or NaN.
/// `check` can stop the work.
pub(crate) fn held_out(
    trials: &Trials,
    targets: &Targets,
    folds: &[(Vec<usize>, Vec<usize>)],
    check: impl Fn() -> Result<()> + Sync,
) -> Result<Array2<f64>> {
    let of_fold = |(train, test): &(Vec<usize>, Vec<usize>)| {
        check()?;
        let targets = targets.select(train);
        let fit = || EmsFold::new(trials, train).solve(trials, train, &targets);
        Ok((!targets.class_counts().contains(&0)).then(|| fit().apply(trials, test).values))
    };
    let courses: Vec<Option<Array2<f64>>> = folds.par_iter().map(of_fold).collect::<Result<_>>()?;
    let mut sums = Array2::zeros((targets.len(), trials.n_times()));
    let mut counts = Array2::<f64>::zeros((targets.len(), 1));
    for ((_, test), courses) in folds.iter().zip(&courses) {
        for (&trial, course) in test.iter().zip(courses.iter().flat_map(|all| all.outer_iter())) {
            sums.row_mut(trial).scaled_add(1.0, &course);
            counts[[trial, 0]] += 1.0;
        }
    }
    Ok(sums / counts)
}

/// The part of a fit that needs no labels.
pub(crate) struct EmsFold {
    gains: Array1<f64>,
}

impl EmsFold {
    pub fn new(trials: &Trials, train: &[usize]) -> Self {
        let origin = trials.trial(train[0]).row(0).to_owned();
        let (mut sums, mut squares) = (&origin * 0.0, &origin * 0.0);
        for &row in train {
            for sample in trials.trial(row).outer_iter() {
                let lanes =
                    ndarray::Zip::from(&mut sums).and(&mut squares).and(sample).and(&origin);
                lanes.for_each(|sum, square, value, origin| {
                    *sum += value - origin;
                    *square += (value - origin).powi(2);
                });
            }
        }
        let n = (train.len() * trials.n_times()) as f64;
        let variances: Array1<f64> = squares / n - (sums / n).pow2();
        Self { gains: type_gains(variances.view(), &trials.kinds) }
    }

    pub fn solve(&self, trials: &Trials, train: &[usize], targets: &Targets) -> EmsMap {
        let means = trials.class_means(train, targets.class_ids(), 2);
        let mut effects = (&means[0] - &means[1]) * &self.gains;
        for mut effect in effects.outer_iter_mut() {
            let length = effect.dot(&effect).sqrt();
            if length > 0.0 {
                effect /= length;
            }
        }
        EmsMap { filters: &effects * &self.gains, patterns: effects / &self.gains }
    }
}

/// Times × channels.
#[derive(Clone, Debug)]
pub(crate) struct EmsMap {
    pub filters: Array2<f64>,
    pub patterns: Array2<f64>,
}

impl EmsMap {
    pub fn apply(&self, trials: &Trials, rows: &[usize]) -> Trials {
        let project = |(index, time): (usize, usize)| {
            trials.trial(rows[index]).row(time).dot(&self.filters.row(time))
        };
        Trials::of_components(Array2::from_shape_fn((rows.len(), trials.n_times()), project), 1)
    }
}

/// A fitted [`Ems`].
#[derive(Clone, Debug)]
pub struct EmsFilters {
    map: EmsMap,
    montage: Montage,
}

impl EmsFilters {
    /// Times × channels: the first class's mean minus the second's, of unit length at each time.
    pub fn filters(&self) -> ArrayView2<'_, f64> {
        self.map.filters.view()
    }

    /// Times × channels. They differ from the filters only where sensor types are mixed.
    pub fn patterns(&self) -> ArrayView2<'_, f64> {
        self.map.patterns.view()
    }

    /// Trials × channels × times to trials × times.
    pub fn transform<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<Array2<f64>> {
        let trials = self.montage.read_new(&samples.into())?;
        let (fitted, n_times) = (self.map.filters.nrows(), trials.n_times());
        require!(n_times == fitted, "the fit has {fitted} times, but the trials have {n_times}");
        Ok(self.map.apply(&trials, &trials.all()).values)
    }

    /// Trials × times back to trials × channels × times.
    pub fn inverse_transform(&self, courses: ArrayView2<f64>) -> Result<Array3<f64>> {
        check_features(courses, Some(self.map.patterns.nrows()))?;
        Ok(&courses.insert_axis(Axis(1)) * &self.map.patterns.t())
    }
}
