//! LDA with a Ledoit-Wolf estimate for each class's standardised trials, for one label set.
//!
//! The covariance is E'E/n + diag(d), where E holds the residuals times √(1 − γ_k), and
//! d = Σ_k prior_k·γ_k·s_k². Dividing the features by √d leaves a ridge problem.

use super::super::kernel::{Matrix, dispatch};
use super::direct::{Classes, Scatter};
use super::{Solution, ledoit_wolf};

/// Below this variance within a class, beside features of size 1, residuals are mostly rounding.
const LEAST_VARIANCE: f32 = 1e-6;

fn scale_columns(matrix: &mut Matrix, gains: &[f32]) {
    dispatch!(_simd => for row in 0..matrix.n_rows() {
        matrix.row_mut(row).iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
    });
}

/// None where f32 cannot be trusted with the problem.
pub(super) fn fit(z: &Matrix, labels: &Matrix, n_classes: usize) -> Option<Solution> {
    let (n, c) = (z.n_rows(), z.n_columns());
    let (classes, mut residuals) = Classes::of(z, labels, n_classes)?;
    let mut diagonal = vec![0.0f32; c];
    for class in 0..n_classes {
        let trials: Vec<usize> = (0..n).filter(|&i| labels.row(i)[0] as usize == class).collect();
        let (mut own, count) = (residuals.select_rows(&trials), trials.len() as f32);
        let mut variances = vec![0.0f32; c];
        dispatch!(_simd => for row in 0..own.n_rows() {
            variances.iter_mut().zip(own.row(row)).for_each(|(sum, r)| *sum += r * r / count);
        });
        if variances.iter().any(|&variance| variance < LEAST_VARIANCE) {
            return None;
        }
        scale_columns(&mut own, &Vec::from_iter(variances.iter().map(|v| v.sqrt().recip())));
        let Scatter { trace, norm, .. } = Scatter::new(&own);
        let fourth = own.row_norms().iter().map(|&length| f64::from(length).powi(2)).sum();
        let gamma = ledoit_wolf(count.into(), c as f64, trace, norm, fourth) as f32;
        diagonal.iter_mut().zip(&variances).for_each(|(d, v)| *d += count / n as f32 * gamma * v);
        let kept = (1.0 - gamma).sqrt();
        trials
            .iter()
            .for_each(|&trial| residuals.row_mut(trial).iter_mut().for_each(|r| *r *= kept));
    }
    if !diagonal.iter().all(|d| d.is_normal()) {
        return None;
    }
    let gains: Vec<f32> = diagonal.iter().map(|d| d.sqrt().recip()).collect();
    let mut means = classes.means.clone();
    scale_columns(&mut residuals, &gains);
    scale_columns(&mut means, &gains);
    let mut weights = Scatter::new(&residuals).solve(1.0 / n as f32, 1.0, means)?;
    scale_columns(&mut weights, &gains);
    Some(classes.discriminant(&weights, false))
}
