//! How far a sequence of labels is from a random one.

use std::collections::BTreeMap;

use ndarray::Array1;
use statrs::function::gamma::gamma_ur;

use crate::data::Targets;

/// A statistic with a χ² distribution in randomised designs.
#[derive(Clone, Copy)]
pub(super) struct ChiSquare {
    value: f64,
    degrees_of_freedom: f64,
}

impl ChiSquare {
    fn new(value: f64, degrees_of_freedom: usize) -> Option<Self> {
        (degrees_of_freedom > 0 && value.is_finite())
            .then_some(Self { value, degrees_of_freedom: degrees_of_freedom as f64 })
    }

    pub fn p(self) -> f64 {
        if self.value > 0.0 {
            gamma_ur(self.degrees_of_freedom / 2.0, self.value / 2.0)
        } else {
            1.0
        }
    }

    /// In standard errors above its mean.
    pub fn excess(self) -> f64 {
        (self.value - self.degrees_of_freedom) / (2.0 * self.degrees_of_freedom).sqrt()
    }
}

/// The trials of each level, in order.
pub(super) fn members<L: Ord>(levels: impl IntoIterator<Item = L>) -> Vec<Vec<usize>> {
    let mut members = BTreeMap::<L, Vec<usize>>::new();
    levels
        .into_iter()
        .enumerate()
        .for_each(|(trial, level)| members.entry(level).or_default().push(trial));
    members.into_values().collect()
}

/// The target, or each class's indicator.
fn series(targets: &Targets) -> impl Iterator<Item = Array1<f64>> {
    (0..targets.n_classes().max(1)).map(move |class| {
        Array1::from_shape_fn(targets.len(), |trial| match targets.n_classes() {
            0 => targets.value(trial),
            _ => f64::from(targets.class_ids()[trial] as usize == class),
        })
    })
}

fn n_free(targets: &Targets) -> usize {
    targets.n_classes().saturating_sub(1).max(1)
}

/// Whether the classes' shares, or the target's mean, differ between sets of trials.
pub(super) fn differences(targets: &Targets, sets: &[Vec<usize>]) -> Option<ChiSquare> {
    let mut value = 0.0;
    for series in series(targets) {
        let mean = series.mean()?;
        // For classes this is Pearson's statistic.
        let variance = if targets.n_classes() == 0 { series.var(0.0) } else { mean };
        for set in sets.iter().filter(|_| variance > 0.0) {
            let sum: f64 = set.iter().map(|&trial| series[trial] - mean).sum();
            value += sum * sum / (set.len() as f64 * variance);
        }
    }
    ChiSquare::new(value, sets.len().saturating_sub(1) * n_free(targets))
}

/// Whether a class depends on the one before. None with too few trials for each transition.
pub(super) fn transitions(targets: &Targets) -> Option<ChiSquare> {
    let (n, n_classes) = (targets.len(), targets.n_classes());
    let rarest = targets.class_counts().into_iter().min()?;
    let later = targets.select(&Vec::from_iter(1..n));
    let is_dense = n >= 5 * n_classes * n_classes && rarest >= 10;
    differences(&later, &members(&targets.class_ids()[..n - 1])).filter(|_| is_dense)
}

/// How much labels resemble their predecessors in the same group, in standard errors.
pub(super) fn repeats(targets: &Targets, groups: &[Vec<usize>]) -> f64 {
    let of_series = |series: Array1<f64>| {
        let (mut sum, mut variance) = (0.0, 0.0);
        for group in groups.iter().filter(|group| group.len() > 2) {
            let values = Array1::from_iter(group.iter().map(|&trial| series[trial]));
            let (mean, spread) = (values.sum() / values.len() as f64, values.var(0.0));
            for pair in group.windows(2).filter(|pair| pair[1] == pair[0] + 1) {
                // Drawn without replacement, two labels covary by this much less than 0.
                sum += (series[pair[0]] - mean) * (series[pair[1]] - mean)
                    + spread / (group.len() - 1) as f64;
                variance += spread * spread;
            }
        }
        (sum, variance)
    };
    let (sum, variance) =
        series(targets).map(of_series).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    // The indicators of the classes sum to 1, so one of them says nothing new.
    let dependence = targets.n_classes().max(1) as f64 / n_free(targets) as f64;
    if variance > 0.0 { sum / (variance * dependence).sqrt() } else { 0.0 }
}

/// The largest correlation, of either sign, between trial order and a class or the target.
pub(super) fn trend(targets: &Targets) -> f64 {
    let n = targets.len() as f64;
    let of_series = |series: Array1<f64>| {
        let mean = series.sum() / n;
        let sum: f64 =
            series.iter().enumerate().map(|(trial, value)| trial as f64 * (value - mean)).sum();
        sum.abs() * 12f64.sqrt() / (n * n * series.std(0.0))
    };
    series(targets).map(of_series).fold(0.0, f64::max)
}

/// Whether the labels come in much the same order in each run.
pub(super) fn is_same_in_each(targets: &Targets, runs: &[Vec<usize>]) -> bool {
    const LEAST_CORRELATION: f64 = 0.6;
    let runs = Vec::from_iter(runs.iter().filter(|run| run.len() >= 8));
    let n_places = runs.iter().map(|run| run.len()).min().unwrap_or(0);
    let (mut sum, mut n_pairs) = (0.0, 0.0);
    for series in series(targets) {
        let (mut total, mut n_runs) = (Array1::<f64>::zeros(n_places), 0.0);
        for run in &runs {
            // Runs that have lost trials are stretched to one length.
            let mut own =
                Array1::from_shape_fn(n_places, |place| series[run[place * run.len() / n_places]]);
            if own.iter().any(|&value| value != own[0]) {
                own -= own.sum() / n_places as f64;
                total.scaled_add(own.dot(&own).sqrt().recip(), &own);
                n_runs += 1.0;
            }
        }
        sum += (total.dot(&total) - n_runs) / 2.0;
        n_pairs += n_runs * (n_runs - 1.0) / 2.0;
    }
    let n_independent =
        n_pairs * (n_places * n_free(targets)) as f64 / targets.n_classes().max(1) as f64;
    let correlation = sum / n_pairs;
    correlation > LEAST_CORRELATION && correlation * n_independent.sqrt() > 4.0
}
