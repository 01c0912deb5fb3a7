//! The values that a group test is about, and their t statistics.

use ndarray::{Array2, ArrayView1, Axis, s};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::factorial::binomial;

use super::Tested;
use crate::stats::TIE;

/// The t of a cell without variance, and the most that any cell adds to a cluster.
pub(crate) const T_LIMIT: f64 = 1000.0;

pub(crate) struct Sample {
    /// Participants × cells: differences to be tested against zero, or two groups' scores.
    pub values: Array2<f64>,
    /// The size of the first of two groups.
    pub split: Option<usize>,
    /// Per cell, the size of the scores that the values come from, which sets their rounding error.
    pub sizes: Vec<f64>,
}

impl Sample {
    /// Zeroes the cells that hold only rounding error. An accuracy of 1/3 that went through f32 is
    /// 1e-8 above chance in every participant, which would otherwise be the strongest of effects.
    pub fn new(mut values: Array2<f64>, split: Option<usize>, sizes: Vec<f64>) -> Self {
        for (mut cell, size) in values.columns_mut().into_iter().zip(&sizes) {
            let null = if split.is_some() { cell[0] } else { 0.0 };
            if cell.iter().all(|value| (value - null).abs() <= f64::from(TIE) * size) {
                cell.fill(0.0);
            }
        }
        Self { values, split, sizes }
    }

    pub fn len(&self) -> usize {
        self.values.nrows()
    }

    pub fn degrees_of_freedom(&self) -> f64 {
        (self.len() - 1 - usize::from(self.split.is_some())) as f64
    }

    /// t = effect size × √this.
    pub fn effective_size(&self) -> f64 {
        let n = self.len() as f64;
        self.split.map_or(n, |first| first as f64 * (n - first as f64) / n)
    }

    /// The mean, or the first group's minus the second's.
    pub fn effect(&self) -> Vec<f64> {
        self.values.axis_iter(Axis(1)).map(|cell| self.moments(cell).0).collect()
    }

    /// Each cell's t, or None where there is no variance.
    pub fn t_where_defined(&self) -> Vec<Option<f64>> {
        let t = |(cell, size): (ArrayView1<f64>, &f64)| {
            let (effect, squares) = self.moments(cell);
            let deviation = (squares / self.degrees_of_freedom()).sqrt();
            (deviation > f64::from(TIE) * size)
                .then(|| effect / deviation * self.effective_size().sqrt())
        };
        self.values.axis_iter(Axis(1)).into_par_iter().zip(&self.sizes).map(t).collect()
    }

    /// Each cell's t. Without variance it is 0 if there is no effect either, and else ±[`T_LIMIT`].
    pub fn t(&self) -> Vec<f64> {
        let limit = |cell: usize| match self.moments(self.values.column(cell)).0 {
            effect if effect.abs() <= f64::from(TIE) * self.sizes[cell] => 0.0,
            effect => T_LIMIT.copysign(effect),
        };
        self.t_where_defined()
            .into_iter()
            .enumerate()
            .map(|(cell, t)| t.unwrap_or_else(|| limit(cell)))
            .collect()
    }

    /// Where there is no variance, p is the chance that all participants fall on the observed side.
    pub fn t_test(&self, two_sided: bool) -> Tested {
        let (n, distribution) = (self.len(), self.distribution());
        let unanimous = self
            .split
            .map_or(0.5f64.powi(n as i32), |first| 1.0 / binomial(n as u64, first as u64));
        let p = |(&t, defined): (&f64, Option<f64>)| {
            let (t, tails) = if two_sided { (t.abs(), 2.0) } else { (t, 1.0) };
            let upper = match defined {
                Some(_) => distribution.sf(t),
                None if t > 0.0 => unanimous,
                None => 1.0,
            };
            (tails * upper).min(1.0)
        };
        let statistic = self.t();
        Tested { p: statistic.par_iter().zip(self.t_where_defined()).map(p).collect(), statistic }
    }

    /// Half the width of a cell's 95% interval, as a function of the cell.
    pub fn margins(&self) -> impl Fn(usize) -> f64 {
        let factor =
            self.critical_t(0.025) / (self.degrees_of_freedom() * self.effective_size()).sqrt();
        move |cell| factor * self.moments(self.values.column(cell)).1.sqrt()
    }

    /// The t whose upper tail is `p`.
    pub fn critical_t(&self, p: f64) -> f64 {
        -self.distribution().inverse_cdf(p)
    }

    fn distribution(&self) -> StudentsT {
        StudentsT::new(0.0, 1.0, self.degrees_of_freedom())
            .expect("a sample has two participants or more")
    }

    /// The effect, and the sum of squares within groups.
    fn moments(&self, cell: ArrayView1<f64>) -> (f64, f64) {
        let of = |part: ArrayView1<f64>| {
            let mean = part.sum() / part.len() as f64;
            (mean, part.fold(0.0, |sum, value| sum + (value - mean).powi(2)))
        };
        let Some(split) = self.split else { return of(cell) };
        let (first, second) = (of(cell.slice(s![..split])), of(cell.slice(s![split..])));
        (first.0 - second.0, first.1 + second.1)
    }
}
