//! Welch's t for two groups whose variances may differ.
//!
//! t = (m_A − m_B) / √(s_A²/n_A + s_B²/n_B), with Satterthwaite's degrees of freedom. Relabelling
//! would mix the two variances, so the null flips the signs of each participant's difference from
//! their own group's mean.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{Arrangements, NullMaps, Sample, T_LIMIT, Tested};

/// With fewer in a group, too few sign flips differ: corrected p-values then erred in 10 to 50% of
/// simulated groups, against 4 to 7% from this size on.
pub(crate) const LEAST_WELCH_GROUP: usize = 5;

pub(crate) struct Welch {
    /// For each group: participants × cells, less the group's mean.
    residuals: [Array2<f64>; 2],
    /// For each group and cell, the residuals' sum of squares.
    squares: [Array1<f64>; 2],
    t: Vec<f64>,
    /// For each cell, the standard error and its degrees of freedom. None without any variance.
    errors: Vec<Option<(f64, f64)>>,
    flips: Arrangements,
}

impl Welch {
    /// `first` is the size of the first of the sample's two groups.
    pub fn new(sample: &Sample, first: usize, permutations: usize, seed: u64) -> Self {
        let (a, b) = sample.values.view().split_at(Axis(0), first);
        let centred =
            |group: ArrayView2<f64>| &group - group.sum_axis(Axis(0)) / group.nrows() as f64;
        let residuals = [a, b].map(centred);
        let squares = residuals.each_ref().map(|group| group.pow2().sum_axis(Axis(0)));
        let sizes = [a.nrows() as f64, b.nrows() as f64];
        let error = |(cell, pooled_t): (usize, Option<f64>)| {
            let [a, b] =
                [0, 1].map(|group| squares[group][cell] / (sizes[group] * (sizes[group] - 1.0)));
            let share = a / (a + b);
            let df =
                1.0 / (share.powi(2) / (sizes[0] - 1.0) + (1.0 - share).powi(2) / (sizes[1] - 1.0));
            pooled_t.map(|_| ((a + b).sqrt(), df))
        };
        let errors = Vec::from_iter(sample.t_where_defined().into_iter().enumerate().map(error));
        let cells = sample.effect().into_iter().zip(sample.t()).zip(&errors);
        let t = cells
            .map(|((effect, limit), error)| error.map_or(limit, |(error, _)| effect / error))
            .collect();
        // The observed map is not one of the flips, so they are drawn even where all could be listed.
        let flips = Arrangements::random_signs(sample.len(), permutations, seed);
        Self { residuals, squares, t, errors, flips }
    }

    /// A cell without variance is tested as in [`Sample::t_test`].
    pub fn test(&self, sample: &Sample, two_sided: bool) -> Tested {
        let mut p = sample.t_test(two_sided).p;
        for ((p, &t), error) in p.iter_mut().zip(&self.t).zip(&self.errors) {
            if let Some((_, df)) = *error {
                *p =
                    if two_sided { 2.0 * students_t(df).sf(t.abs()) } else { students_t(df).sf(t) };
            }
        }
        Tested { statistic: self.t.clone(), p }
    }

    /// Half the width of a cell's 95% interval.
    pub fn margin(&self, cell: usize) -> f64 {
        self.errors[cell].map_or(0.0, |(error, df)| error * students_t(df).inverse_cdf(0.975))
    }
}

fn students_t(degrees_of_freedom: f64) -> StudentsT {
    StudentsT::new(0.0, 1.0, degrees_of_freedom).expect("each group has two participants or more")
}

impl NullMaps for &Welch {
    fn count(&self) -> usize {
        self.flips.count()
    }

    fn fill(&self, numbers: Range<usize>, maps: &mut [f32]) {
        let [n_a, n_b] = self.residuals.each_ref().map(Array2::nrows);
        let mut signs = Array2::zeros((numbers.len(), n_a + n_b));
        for (number, mut row) in numbers.clone().zip(signs.outer_iter_mut()) {
            self.flips.weights(number, row.as_slice_mut().expect("rows are contiguous"));
        }
        let (signs_a, signs_b) = signs.view().split_at(Axis(1), n_a);
        let (n_a, n_b) = (n_a as f64, n_b as f64);
        let means = [signs_a.dot(&self.residuals[0]) / n_a, signs_b.dot(&self.residuals[1]) / n_b];
        for (row, (number, map)) in numbers.zip(maps.chunks_exact_mut(self.t.len())).enumerate() {
            for (cell, out) in map.iter_mut().enumerate() {
                let (a, b) = (means[0][[row, cell]], means[1][[row, cell]]);
                // No flip changes a sum of squares about zero.
                let variance = (self.squares[0][cell] - n_a * a * a) / (n_a * (n_a - 1.0))
                    + (self.squares[1][cell] - n_b * b * b) / (n_b * (n_b - 1.0));
                let t = match self.errors[cell] {
                    _ if number == 0 => self.t[cell],
                    Some(_) => (a - b) / variance.max(f64::MIN_POSITIVE).sqrt(),
                    None => 0.0,
                };
                *out = t.clamp(-T_LIMIT, T_LIMIT) as f32;
            }
        }
    }

    fn slack(&self, observed: f64) -> f64 {
        1e-6 * observed.abs().max(1.0)
    }
}
