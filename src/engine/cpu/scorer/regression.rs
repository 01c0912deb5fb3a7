//! The sums over test trials that the metrics of a continuous target are made of.

use super::TestLabels;
use crate::engine::cpu::CHUNK;
use crate::engine::cpu::kernel::{Lanes, Matrix, dispatch};
use crate::model::ranks;

/// Up to this many trials, comparing all pairs in every lane at once is faster than sorting.
const MOST_COMPARED: usize = 256;

/// Of one column. Squares and products are taken about the means.
pub(super) struct Sums {
    prediction_squares: f64,
    pub target_squares: f64,
    products: f64,
    pub squared_errors: f64,
    /// The mean absolute error, in the target's units.
    pub scaled_errors: f64,
}

impl Sums {
    /// Constant predictions score 0.
    pub fn correlation(&self) -> f64 {
        let Self { prediction_squares: pp, target_squares: tt, products, .. } = *self;
        if pp <= 0.0 { 0.0 } else { products / (pp * tt).sqrt() }
    }
}

/// Adds each column's score to `totals`, from predictions of trials × columns.
#[inline(always)]
pub(super) fn add_regression(
    truth: &TestLabels,
    predictions: &Matrix,
    score: fn(&Sums) -> f64,
    totals: &mut [f64],
) {
    let (m, labels) = (predictions.n_rows(), &truth.labels);
    let n = totals.len().min(CHUNK);
    let [mut p, mut t, mut pp, mut tt, mut pt, mut squares, mut sizes] = [[0.0; CHUNK]; 7];
    let (p_first, t_first) = (&predictions.row(0)[..n], &labels.row(0)[..n]);
    for trial in 0..m {
        let (predicted, actual) = (&predictions.row(trial)[..n], &labels.row(trial)[..n]);
        for j in 0..n {
            let error = f64::from(predicted[j] - actual[j]);
            // Measured from the first trial, constant predictions have no variance at all.
            let (x, y) = (f64::from(predicted[j] - p_first[j]), f64::from(actual[j] - t_first[j]));
            (p[j], t[j]) = (p[j] + x, t[j] + y);
            (pp[j], tt[j], pt[j]) = (pp[j] + x * x, tt[j] + y * y, pt[j] + x * y);
            (squares[j], sizes[j]) = (squares[j] + error * error, sizes[j] + error.abs());
        }
    }
    for j in (0..n).filter(|&j| truth.is_scored[j]) {
        let centred = |products: f64, a: f64, b: f64| products - a * b / m as f64;
        totals[j] += score(&Sums {
            prediction_squares: centred(pp[j], p[j], p[j]),
            target_squares: centred(tt[j], t[j], t[j]),
            products: centred(pt[j], p[j], t[j]),
            squared_errors: squares[j],
            scaled_errors: sizes[j] * truth.scales[0][j],
        });
    }
}

/// Fills a column with the ranks of its trials' values.
pub(super) fn set_ranks(matrix: &mut Matrix, column: usize, values: impl Iterator<Item = f64>) {
    for (trial, rank) in ranks(values).into_iter().enumerate() {
        matrix.row_mut(trial)[column] = rank as f32;
    }
}

/// The [`ranks`] of the trials in each column.
pub(super) fn column_ranks(values: &Matrix) -> Matrix {
    let m = values.n_rows();
    let mut out = Matrix::zeros(m, values.n_columns());
    if m > MOST_COMPARED {
        for column in 0..values.n_columns() {
            set_ranks(&mut out, column, (0..m).map(|trial| values.row(trial)[column].into()));
        }
        return out;
    }
    dispatch!(simd => for vector in 0..values.n_vectors(simd) {
        let (zero, half) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.5));
        for trial in 0..m {
            // A trial that ties with all others has the middle rank, and each pair moves it by a half.
            let (own, mut rank) = (values.get(simd, trial, vector), half * (m - 1) as f32);
            for &other in values.vectors(simd, vector) {
                let other = Lanes(simd, other);
                rank += own.if_above(other, half, zero) - other.if_above(own, half, zero);
            }
            out.set(trial, vector, rank);
        }
    });
    out
}
