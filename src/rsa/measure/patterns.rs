//! The condition means of one slice, and the distances between them.
//!
//! Crossnobis is the mean over folds of δ_train'·Σ⁻¹·δ_test / features, for the difference δ
//! between two conditions' means. The other distances are SciPy's.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut1, Axis, Zip, s};

use super::noise::Residuals;
use crate::Result;
use crate::data::Targets;
use crate::error::require;
use crate::plan::Fold;
use crate::rsa::{Distance, Noise, pairs};
use crate::spec::{RdmSpec, RsaSpec};

/// What is the same for every slice.
pub(super) struct Recipe<'a> {
    distance: Distance,
    noise: Noise,
    /// Whether crossnobis compares different times, whose mean responses must not count.
    centres_times: bool,
    conditions: &'a [u32],
    counts: Vec<usize>,
    /// Each trains on all trials that it does not test. With how many it tests of each condition.
    folds: Vec<(&'a Fold, Vec<usize>)>,
}

/// Means as conditions × features.
struct Means {
    all_or_training: Array2<f64>,
    /// For crossnobis, with whether each condition has any test trial.
    test: Option<(Array2<f64>, Vec<bool>)>,
}

pub(super) struct Patterns {
    distance: Distance,
    n_channels: usize,
    /// One for each fold of crossnobis, and else one.
    means: Vec<Means>,
}

impl<'a> Recipe<'a> {
    pub fn new(spec: &RsaSpec, targets: &'a Targets, folds: Vec<&'a Fold>) -> Result<Self> {
        let (distance, counts) = (spec.rdms.distance, targets.class_counts());
        let count = |fold: &'a Fold| (fold, targets.select(&fold.test).class_counts());
        let mut folds: Vec<_> = folds.into_iter().map(count).collect();
        folds.retain(|(_, tested)| tested.iter().filter(|&&count| count > 0).count() >= 2);
        require!(
            distance != Distance::Crossnobis || !folds.is_empty(),
            "crossnobis needs test folds that hold several conditions, and none does: use K-fold, \
             or runs that each hold all conditions"
        );
        let noise = match spec.rdms.noise.unwrap_or_default() {
            _ if !distance.uses_noise() => Noise::Identity,
            Noise::Training if folds.is_empty() => Noise::All,
            noise => noise,
        };
        require!(
            noise == Noise::Identity || targets.len() > counts.len() + 1,
            "the noise is estimated from repetitions of a condition, but {} trials are of {} \
             conditions: use the correlation or Euclidean distance",
            targets.len(),
            counts.len()
        );
        require!(
            noise != Noise::Training
                || folds.iter().all(|(fold, _)| fold.train.len() > counts.len() + 1),
            "a fold trains on about one trial of each condition, which leaves none to estimate the \
             noise from: use more folds, or {} or identity",
            RdmSpec::noise.set_to("all")
        );
        Ok(Self {
            distance,
            noise,
            centres_times: spec.centres_times(),
            conditions: targets.class_ids(),
            counts,
            folds,
        })
    }

    /// Takes trials × features, with `n_channels` features for each time.
    pub fn patterns(&self, mut trials: Array2<f64>, n_channels: usize) -> Result<Patterns> {
        let mut means = self.sums(trials.view(), 0..trials.nrows());
        divide_rows(&mut means, &self.counts);
        let done = |means| Ok(Patterns { distance: self.distance, n_channels, means });
        if self.distance == Distance::Correlation {
            return done(vec![Means { all_or_training: means, test: None }]);
        }
        for (mut trial, &condition) in trials.outer_iter_mut().zip(self.conditions) {
            trial -= &means.row(condition as usize);
        }
        let residuals = (self.noise != Noise::Identity)
            .then(|| Residuals::new(trials.view(), self.conditions, means.view(), n_channels));
        centre_channels(&mut means, n_channels);
        let shared = residuals.as_ref().filter(|_| self.noise == Noise::All);
        let shared = shared.map(Residuals::whitener).transpose()?;
        if self.folds.is_empty() {
            shared.iter().for_each(|whitener| whitener.apply(&mut means));
            return done(vec![Means { all_or_training: means, test: None }]);
        }
        let of_fold = |(fold, tested): &(&Fold, Vec<usize>)| {
            let trained: Vec<usize> = self.counts.iter().zip(tested).map(|(n, t)| n - t).collect();
            // A condition's residuals sum to 0, so those of its test trials give both means.
            let mut test = self.sums(trials.view(), fold.test.iter().copied());
            let mut shifts = -&test;
            divide_rows(&mut test, tested);
            divide_rows(&mut shifts, &trained);
            let own = residuals.as_ref().filter(|_| self.noise == Noise::Training);
            let own = own.map(|all| all.whitener_of(fold, shifts.view(), &trained)).transpose()?;
            let (mut training, mut test) = (shifts + &means, test + &means);
            if let Some(whitener) = own.as_ref().or(shared.as_ref()) {
                whitener.apply(&mut training);
                whitener.apply(&mut test);
            }
            let is_tested: Vec<bool> = tested.iter().map(|&count| count > 0).collect();
            if self.centres_times {
                // Each side by its own mean, so that the two stay independent.
                let rows = Vec::from_iter((0..is_tested.len()).filter(|&row| is_tested[row]));
                for means in [&mut training, &mut test] {
                    *means -= &(means.select(Axis(0), &rows).sum_axis(Axis(0)) / rows.len() as f64);
                }
            }
            Ok(Means { all_or_training: training, test: Some((test, is_tested)) })
        };
        done(self.folds.iter().map(of_fold).collect::<Result<_>>()?)
    }

    fn sums(&self, rows: ArrayView2<f64>, trials: impl Iterator<Item = usize>) -> Array2<f64> {
        let mut sums = Array2::zeros((self.counts.len(), rows.ncols()));
        for trial in trials {
            let mut sum = sums.row_mut(self.conditions[trial] as usize);
            sum += &rows.row(trial);
        }
        sums
    }
}

fn divide_rows(sums: &mut Array2<f64>, counts: &[usize]) {
    sums.outer_iter_mut().zip(counts).for_each(|(mut sum, &count)| sum /= count.max(1) as f64);
}

/// Distances come from products of patterns, whose digits an offset would use up.
fn centre_channels(means: &mut Array2<f64>, n_channels: usize) {
    let shape = (means.len() / n_channels, n_channels);
    let mut rows = means.view_mut().into_shape_with_order(shape).expect("features are time-major");
    let centre = rows.sum_axis(Axis(0)) / shape.0 as f64;
    rows -= &centre;
}

impl Patterns {
    /// The RDM between two windows of time: the mean of condition a in the first against b in the
    /// second, and b in the first against a in the second.
    pub fn write_rdm(
        &self,
        first: Range<usize>,
        second: Range<usize>,
        mut out: ArrayViewMut1<f64>,
    ) {
        let [first, second] =
            [first, second].map(|times| times.start * self.n_channels..times.end * self.n_channels);
        let mut n_folds = vec![0.0; out.len()];
        out.fill(0.0);
        for Means { all_or_training: left, test } in &self.means {
            let right = test.as_ref().map_or(left, |(test, _)| test);
            let [left, right] = [left, right]
                .map(|means| [&first, &second].map(|window| means.slice(s![.., window.clone()])));
            let matrix = match self.distance {
                Distance::Correlation => correlation_distances(left[0], left[1]),
                Distance::Crossnobis => difference_products(left, right) / first.len() as f64,
                _ => difference_products(left, right).mapv_into(|square| square.max(0.0).sqrt()),
            };
            let cells = out.iter_mut().zip(&mut n_folds).zip(pairs::all(matrix.nrows()));
            for ((sum, count), (a, b)) in cells {
                if test.as_ref().is_none_or(|(_, is_tested)| is_tested[a] && is_tested[b]) {
                    *sum += (matrix[[a, b]] + matrix[[b, a]]) / 2.0;
                    *count += 1.0;
                }
            }
        }
        out /= &Array1::from(n_folds);
    }
}

/// (l₀[a] − l₁[b])·(r₀[a] − r₁[b]) for all conditions a and b.
fn difference_products(left: [ArrayView2<f64>; 2], right: [ArrayView2<f64>; 2]) -> Array2<f64> {
    let is_same = |a: ArrayView2<f64>, b: ArrayView2<f64>| a.as_ptr() == b.as_ptr();
    let forth = left[0].dot(&right[1].t());
    let (own, back) = if is_same(left[0], left[1]) {
        // The same rounding on both sides puts equal patterns at exactly 0.
        ([0, 1].map(|_| forth.diag().to_owned()), forth.t().to_owned())
    } else {
        let lengths = |side: usize| {
            Zip::from(left[side].rows()).and(right[side].rows()).map_collect(|l, r| l.dot(&r))
        };
        let is_plain = is_same(left[0], right[0]);
        ([0, 1].map(lengths), if is_plain { forth.clone() } else { right[0].dot(&left[1].t()) })
    };
    let product = |(a, b): (usize, usize)| (own[0][a] - forth[[a, b]]) + (own[1][b] - back[[a, b]]);
    Array2::from_shape_fn(forth.raw_dim(), product)
}

/// 1 − r for each row of `first` with each of `second`; NaN for a row that does not vary.
pub(in crate::rsa) fn correlation_distances(
    first: ArrayView2<f64>,
    second: ArrayView2<f64>,
) -> Array2<f64> {
    let units = |rows: ArrayView2<f64>| {
        let mut units = rows.as_standard_layout().into_owned();
        for mut row in units.outer_iter_mut() {
            // Taking the first value off leaves exact zeros of a flat row.
            let start = row[0];
            row -= start;
            row -= row.sum() / row.len() as f64;
            row /= row.dot(&row).sqrt();
        }
        units
    };
    units(first).dot(&units(second).t()).mapv_into(|r| (1.0 - r).clamp(0.0, 2.0))
}
