//! LDA for one label set in folds that each train on the other folds' test trials.
//!
//! Each test set's scatter is formed once, and a fold pools those of the others. Nothing is
//! subtracted, so a fold's own test trials leave no trace in its model, not even by rounding.

use ndarray::{Array1, Array2, Axis, aview1};
use pulp::Simd;

use super::super::kernel::{Lanes, Left, Matrix, Product, dispatch};
use super::Solution;
use super::direct::{Classes, Scatter, discriminate};
use super::lda::Settings;

/// The trials of one test set.
pub(in super::super) struct TestSetMoments {
    ids: Vec<usize>,
    counts: Vec<f64>,
    /// Classes × features.
    means: Array2<f64>,
    /// Each trial minus the mean of its class here.
    residuals: Matrix,
    /// The upper triangle of the residuals' scatter.
    scatter: Matrix,
    diagonal: Vec<f32>,
}

impl TestSetMoments {
    pub fn new(samples: Left, ids: Vec<usize>, n_classes: usize) -> Self {
        let mut residuals = samples.to_matrix();
        let mut counts = vec![0.0; n_classes];
        // Measured from each class's first trial, a constant feature is exactly zero.
        let first = |class: usize| ids.iter().position(|&id| id == class).unwrap_or(0);
        let origins = residuals.select_rows(&Vec::from_iter((0..n_classes).map(first)));
        subtract_by_class(&mut residuals, &ids, &origins);
        ids.iter().for_each(|&id| counts[id] += 1.0);
        let share = |class: usize, trial: usize| match ids[trial] == class {
            true => 1.0 / counts[class] as f32,
            false => 0.0,
        };
        let shifts = Left::of(&Matrix::from_fn(n_classes, ids.len(), share)).times(&residuals);
        subtract_by_class(&mut residuals, &ids, &shifts);
        let (means, scatter) = (origins.to_f64() + shifts.to_f64(), Product::gram(&residuals));
        let diagonal = (0..scatter.n_rows()).map(|j| scatter.row(j)[j]).collect();
        Self { ids, counts, means, residuals, scatter, diagonal }
    }
}

fn subtract_by_class(rows: &mut Matrix, ids: &[usize], by_class: &Matrix) {
    dispatch!(simd => for (row, &id) in ids.iter().enumerate() {
        for (value, &mean) in rows.row_vectors_mut(simd, row).iter_mut().zip(by_class.row_vectors(simd, id)) {
            *value = simd.sub_f32s(*value, mean);
        }
    });
}

/// The weighted mean of rows, which is exact where they are equal. None if all weights are zero.
fn mean_of<'a>(
    rows: impl Iterator<Item = (f64, ndarray::ArrayView1<'a, f64>)>,
) -> Option<Array1<f64>> {
    let mut rows = rows.filter(|(weight, _)| *weight > 0.0);
    let (mut total, first) = rows.next()?;
    let mut sum = Array1::zeros(first.len());
    for (weight, row) in rows {
        sum.scaled_add(weight, &(&row - &first));
        total += weight;
    }
    Some(sum / total + first)
}

/// Returns the scaler (a row of means and one of gains), and the model on the z-scores. None if a
/// class is missing, or where f32 cannot be trusted with the problem.
pub(in super::super) fn pooled_lda(
    parts: &[&TestSetMoments],
    settings: Settings,
) -> Option<(Matrix, Solution)> {
    let (k, d) = (settings.n_classes, settings.n_features);
    let counts: Vec<f64> =
        (0..k).map(|class| parts.iter().map(|p| p.counts[class]).sum()).collect();
    let mut means = Array2::zeros((k, d));
    for (class, mut mean) in means.outer_iter_mut().enumerate() {
        mean.assign(&mean_of(
            parts.iter().map(|part| (part.counts[class], part.means.row(class))),
        )?);
    }
    let centre = mean_of(counts.iter().copied().zip(means.outer_iter()))?;

    // Parts × classes: how far each class's mean in a part lies from its mean in the fold.
    let shifts: Vec<Matrix> =
        parts.iter().map(|p| Matrix::from_f64((&means - &p.means).view())).collect();
    let mut weighted = Matrix::zeros(parts.len() * k, d);
    for row in 0..weighted.n_rows() {
        let (root, shift) =
            (parts[row / k].counts[row % k].sqrt() as f32, shifts[row / k].row(row % k));
        weighted.row_mut(row).iter_mut().zip(shift).for_each(|(out, shift)| *out = root * shift);
    }
    let mut scatter = Product::gram(&weighted);

    let (means, n) = (means - &centre, counts.iter().sum::<f64>());
    let between = (means.pow2() * aview1(&counts).insert_axis(Axis(1))).sum_axis(Axis(0));
    let gain = |j: usize| {
        let within = parts.iter().map(|part| part.diagonal[j]).sum::<f32>() + scatter.row(j)[j];
        let squares = f64::from(within) + between[j];
        if squares > 1e-30 { (n / squares).sqrt() } else { 0.0 }
    };
    let gains = Array1::from_shape_fn(d, gain);
    let scaler = Matrix::from_fn(2, d, |row, j| [centre[j], gains[j]][row] as f32);
    let gains_f32 = scaler.select_rows(&[1]);
    pool_and_scale(&mut scatter, parts, &gains_f32);

    let fourth =
        || parts.iter().zip(&shifts).map(|(p, shifts)| fourth_powers(p, shifts, &gains_f32)).sum();
    let counts = counts.iter().map(|&count| count as f32).collect();
    let classes = Classes { counts, means: Matrix::from_f64((means * gains).view()) };
    Some((scaler, discriminate(&classes, Scatter::of_gram(scatter), fourth, settings)?))
}

/// Adds the parts' scatters to the upper triangle, and scales its rows and columns.
fn pool_and_scale(scatter: &mut Matrix, parts: &[&TestSetMoments], gains: &Matrix) {
    dispatch!(simd => for (row, &gain) in gains.row(0).iter().enumerate() {
        let sums = scatter.row_vectors_mut(simd, row);
        // The vector that holds the diagonal.
        let first = row * sums.len() / gains.stride();
        let sums = &mut sums[first..];
        for part in parts {
            for (sum, &term) in sums.iter_mut().zip(&part.scatter.row_vectors(simd, row)[first..]) {
                *sum = simd.add_f32s(*sum, term);
            }
        }
        for (sum, &other_gain) in sums.iter_mut().zip(&gains.row_vectors(simd, 0)[first..]) {
            *sum = (Lanes(simd, *sum) * gain * Lanes(simd, other_gain)).1;
        }
    });
}

/// Σ‖z_i − its class's mean in the fold‖⁴ over a part's trials.
fn fourth_powers(part: &TestSetMoments, shifts: &Matrix, gains: &Matrix) -> f64 {
    let mut total = 0.0;
    dispatch!(simd => for (trial, &id) in part.ids.iter().enumerate() {
        let mut squares = Lanes::splat(simd, 0.0);
        let residuals = part.residuals.row_vectors(simd, trial).iter().zip(shifts.row_vectors(simd, id));
        for ((&residual, &shift), &gain) in residuals.zip(gains.row_vectors(simd, 0)) {
            let scaled = (Lanes(simd, residual) - Lanes(simd, shift)) * Lanes(simd, gain);
            squares = scaled.mul_add(scaled, squares);
        }
        total += f64::from(squares.sum()).powi(2);
    });
    total
}
