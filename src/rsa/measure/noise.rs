//! The noise covariance between channels, from each trial's residual about its condition's mean.
//!
//! Its correlations are shrunk by the share λ = Σ var(rᵢⱼ) / Σ rᵢⱼ² over i ≠ j (Schäfer and Strimmer
//! 2005), with the divisors of rsatoolbox's `shrinkage_diag`. So no channel's unit matters. The
//! times of a window count as further samples of the same covariance.

use faer::linalg::solvers::Llt;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, MatMut, Par, Side};
use ndarray::{Array2, ArrayView2};
use pulp::{Arch, Simd, WithSimd};

use crate::linalg::add_scatter;
use crate::plan::Fold;
use crate::{Error, Result};

/// Keeps the covariance of duplicated channels invertible.
const LEAST_SHRINKAGE: f64 = 1e-8;
/// A sum of squares is rounding below these shares: of the samples' own, and of all residuals'.
const ROUNDING: (f64, f64) = (1e-26, 1e-10);

pub(super) struct Residuals<'a> {
    /// Trials × times × channels.
    values: &'a [f64],
    conditions: &'a [u32],
    n_conditions: usize,
    n_channels: usize,
    /// E'E; only the lower triangle is filled.
    scatter: Mat<f64>,
    /// For each channel, the sum of squares up to which it is constant.
    floors: Vec<f64>,
}

/// x → L⁻¹·(x/σ), where L·L' is the shrunk correlation. A constant channel becomes 0.
pub(super) struct Whitener {
    gains: Vec<f64>,
    factor: Llt<f64>,
}

impl<'a> Residuals<'a> {
    /// Takes trials × features and conditions × features, both in standard layout.
    pub fn new(
        residuals: ArrayView2<'a, f64>,
        conditions: &'a [u32],
        means: ArrayView2<f64>,
        n_channels: usize,
    ) -> Self {
        let values = residuals.to_slice().expect("the layout is standard");
        let mut scatter = Mat::zeros(n_channels, n_channels);
        add_scatter(&mut scatter, values, 1.0);
        let mut floors: Vec<f64> = (0..n_channels).map(|c| ROUNDING.1 * scatter[(c, c)]).collect();
        let weight = ROUNDING.0 * (conditions.len() / means.nrows()) as f64;
        for row in means.as_slice().expect("the layout is standard").chunks_exact(n_channels) {
            floors.iter_mut().zip(row).for_each(|(floor, mean)| *floor += weight * mean * mean);
        }
        Self { values, conditions, n_conditions: means.nrows(), n_channels, scatter, floors }
    }

    fn n_features(&self) -> usize {
        self.values.len() / self.conditions.len()
    }

    fn trial(&self, trial: usize) -> &[f64] {
        &self.values[trial * self.n_features()..][..self.n_features()]
    }

    /// From all trials.
    pub fn whitener(&self) -> Result<Whitener> {
        let trials: Vec<usize> = (0..self.conditions.len()).collect();
        let shifts = vec![0.0; self.n_conditions * self.n_features()];
        self.shrink(self.scatter.clone(), &trials, &shifts)
    }

    /// From a fold's training trials, whose means lie `shifts` (conditions × features) from those
    /// of all trials, and who number `counts` in each condition.
    pub fn whitener_of(
        &self,
        fold: &Fold,
        shifts: ArrayView2<f64>,
        counts: &[usize],
    ) -> Result<Whitener> {
        let shifts = shifts.to_slice().expect("the layout is standard");
        let mut removed = Vec::with_capacity(fold.test.len() * self.n_features() + shifts.len());
        fold.test.iter().for_each(|&trial| removed.extend_from_slice(self.trial(trial)));
        for (shift, &count) in shifts.chunks_exact(self.n_features()).zip(counts) {
            let weight = (count as f64).sqrt();
            removed.extend(shift.iter().map(|shift| weight * shift));
        }
        let mut scatter = self.scatter.clone();
        add_scatter(&mut scatter, &removed, -1.0);
        self.shrink(scatter, &fold.train, shifts)
    }

    fn shrink(&self, mut scatter: Mat<f64>, trials: &[usize], shifts: &[f64]) -> Result<Whitener> {
        let (c, n_features) = (self.n_channels, self.n_features());
        let count = |trials: usize| (trials * n_features / c) as f64;
        let (n, dof) = (count(trials.len()), count(trials.len() - self.n_conditions));
        let gain = |channel: usize| match scatter[(channel, channel)] {
            squares if squares > self.floors[channel] => (dof / squares).sqrt(),
            _ => 0.0,
        };
        let gains: Vec<f64> = (0..c).map(gain).collect();

        let mut squared_correlations = 0.0;
        for column in 0..c {
            let below = &mut scatter.col_as_slice_mut(column)[column + 1..];
            let own = gains[column] / dof;
            below.iter_mut().zip(&gains[column + 1..]).for_each(|(x, gain)| *x *= own * gain);
            squared_correlations += 2.0 * ndarray::aview1(below).dot(&ndarray::aview1(below));
        }
        let arch = Arch::new();
        let of_trial = |&trial: &usize| {
            let shift = &shifts[self.conditions[trial] as usize * n_features..][..n_features];
            let rows = self.trial(trial).chunks_exact(c).zip(shift.chunks_exact(c));
            rows.map(|(residual, shift)| arch.dispatch(CrossSquares([residual, shift, &gains])))
                .sum::<f64>()
        };
        let fourth: f64 = trials.iter().map(of_trial).sum();
        let squares = squared_correlations * (dof / (n - 1.0)).powi(2);
        let share = n / (dof * dof) * (fourth / (n - 1.0) - squares) / squares;
        let kept = if squares > 0.0 { 1.0 - share.clamp(LEAST_SHRINKAGE, 1.0) } else { 0.0 };
        for column in 0..c {
            let from_diagonal = &mut scatter.col_as_slice_mut(column)[column..];
            from_diagonal.iter_mut().for_each(|correlation| *correlation *= kept);
            from_diagonal[0] = 1.0;
        }
        let factor = scatter.llt(Side::Lower).map_err(|_| {
            Error::Numerical(
                "the noise covariance cannot be inverted: check the data's range".into(),
            )
        })?;
        Ok(Whitener { gains, factor })
    }
}

/// Σ zᵢ²·zⱼ² over i ≠ j, for z = (residual − shift)·gain, from those three in that order.
struct CrossSquares<'a>([&'a [f64]; 3]);

impl WithSimd for CrossSquares<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let [residual, shift, gains] = self.0;
        let (residual, shift, gains) =
            (S::as_simd_f64s(residual), S::as_simd_f64s(shift), S::as_simd_f64s(gains));
        let (mut second, mut fourth) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for ((&residual, &shift), &gain) in residual.0.iter().zip(shift.0).zip(gains.0) {
            let z = simd.mul_f64s(simd.sub_f64s(residual, shift), gain);
            let square = simd.mul_f64s(z, z);
            second = simd.add_f64s(second, square);
            fourth = simd.mul_add_e_f64s(square, square, fourth);
        }
        let (mut second, mut fourth) = (simd.reduce_sum_f64s(second), simd.reduce_sum_f64s(fourth));
        for ((residual, shift), gain) in residual.1.iter().zip(shift.1).zip(gains.1) {
            let square = ((residual - shift) * gain).powi(2);
            (second, fourth) = (second + square, fourth + square * square);
        }
        second * second - fourth
    }
}

impl Whitener {
    /// Whitens each time of conditions × features, in standard layout.
    pub fn apply(&self, patterns: &mut Array2<f64>) {
        let values = patterns.as_slice_mut().expect("the layout is standard");
        let (c, n_rows) = (self.gains.len(), values.len() / self.gains.len());
        for row in values.chunks_exact_mut(c) {
            row.iter_mut().zip(&self.gains).for_each(|(value, gain)| *value *= gain);
        }
        let columns = MatMut::from_column_major_slice_mut(values, c, n_rows);
        solve_lower_triangular_in_place(self.factor.L(), columns, Par::Seq);
    }
}
