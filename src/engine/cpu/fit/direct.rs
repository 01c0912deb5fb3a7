//! LDA and ridge for a single label set, by one Cholesky factorization.
//!
//! Each fit returns None where f32 cannot be trusted with the problem.

use super::super::kernel::{Lanes, Left, Matrix, Product, dispatch};
use super::{Cholesky, LdaSettings, MAX_CONDITION, Solution, ledoit_wolf};

/// The trace and the squared norm of a symmetric matrix, from its upper triangle. The lower one is
/// cleared.
pub(super) fn trace_and_norm(gram: &mut Matrix) -> (f64, f64) {
    let (mut trace, mut norm) = (0.0, 0.0);
    for row in 0..gram.n_rows() {
        gram.row_mut(row)[..row].fill(0.0);
    }
    for (row, length) in gram.row_norms().into_iter().enumerate() {
        let diagonal = f64::from(gram.row(row)[row]);
        trace += diagonal;
        norm += 2.0 * f64::from(length) - diagonal * diagonal;
    }
    (trace, norm)
}

/// E'E, held as the smaller of E'E and EE', which share their trace and norm.
pub(super) struct Scatter<'a> {
    /// E and E', if the slice is wide.
    wide: Option<(&'a Matrix, Matrix)>,
    gram: Matrix,
    pub trace: f64,
    pub norm: f64,
}

impl<'a> Scatter<'a> {
    pub fn new(e: &'a Matrix) -> Self {
        let e_t = (e.n_columns() > e.n_rows()).then(|| e.transposed());
        let gram = Product::gram(e_t.as_ref().unwrap_or(e));
        Self { wide: e_t.map(|e_t| (e, e_t)), ..Self::of_gram(gram) }
    }

    /// From the upper triangle of E'E.
    pub fn of_gram(mut gram: Matrix) -> Self {
        let (trace, norm) = trace_and_norm(&mut gram);
        Self { wide: None, gram, trace, norm }
    }

    /// (scale·E'E + shift·I)⁻¹·m for each row m of `rows`.
    pub fn solve(self, scale: f32, shift: f32, mut rows: Matrix) -> Option<Matrix> {
        let factor = Cholesky::new(self.gram, scale, shift)?;
        let smallest = if self.wide.is_some() { shift } else { factor.smallest_pivot() };
        if scale * self.norm.sqrt() as f32 >= MAX_CONDITION * smallest {
            return None;
        }
        let Some((e, e_t)) = self.wide else {
            factor.solve_rows(&mut rows);
            return Some(rows);
        };
        let mut dual = Left::of(&rows).times(&e_t);
        factor.solve_rows(&mut dual);
        let explained = Left::of(&dual).times(e);
        for (value, explained) in rows.values_mut().iter_mut().zip(explained.values()) {
            *value = (*value - scale * explained) / shift;
        }
        Some(rows)
    }
}

pub(super) fn solution(weights: &Matrix, intercepts: &[f32]) -> Solution {
    let d = weights.n_columns();
    let plane = |k: usize| {
        Matrix::from_fn(d + 1, 1, |j, _| if j < d { weights.row(k)[j] } else { intercepts[k] })
    };
    Solution { weights: (0..intercepts.len()).map(plane).collect(), n_unconverged: 0 }
}

/// The classes of one label set.
pub(super) struct Classes {
    pub counts: Vec<f32>,
    /// Classes × dimensions.
    pub means: Matrix,
}

impl Classes {
    /// Also returns each trial minus its class's mean. None if a class is missing.
    pub fn of(z: &Matrix, labels: &Matrix, n_classes: usize) -> Option<(Self, Matrix)> {
        let ids: Vec<usize> = (0..z.n_rows()).map(|trial| labels.row(trial)[0] as usize).collect();
        let mut counts = vec![0.0f32; n_classes];
        ids.iter().for_each(|&id| counts[id] += 1.0);
        if counts.contains(&0.0) {
            return None;
        }
        let shares =
            Matrix::from_fn(n_classes, ids.len(), |k, i| f32::from(ids[i] == k) / counts[k]);
        let means = Left::of(&shares).times(z);
        let mut residuals = z.clone();
        dispatch!(simd => for (trial, &id) in ids.iter().enumerate() {
            for vector in 0..z.n_vectors(simd) {
                let residual: Lanes<_> = z.get(simd, trial, vector) - means.get(simd, id, vector);
                residuals.set(trial, vector, residual);
            }
        });
        Some((Self { counts, means }, residuals))
    }

    /// Adds the intercepts to weights of classes × dimensions.
    pub fn discriminant(&self, weights: &Matrix, balanced: bool) -> Solution {
        let Self { counts, means } = self;
        let (n, n_classes) = (counts.iter().sum::<f32>(), counts.len());
        let intercept = |k: usize| {
            let quadratic: f32 = means.row(k).iter().zip(weights.row(k)).map(|(m, w)| m * w).sum();
            let prior = if balanced { 0.0 } else { (counts[k] / n).ln() };
            prior - 0.5 * quadratic
        };
        if n_classes > 2 {
            return solution(weights, &(0..n_classes).map(intercept).collect::<Vec<_>>());
        }
        let difference =
            Matrix::from_fn(1, weights.n_columns(), |_, j| weights.row(1)[j] - weights.row(0)[j]);
        solution(&difference, &[intercept(1) - intercept(0)])
    }
}

pub(super) fn lda(z: &Matrix, labels: &Matrix, settings: LdaSettings) -> Option<Solution> {
    let (classes, residuals) = Classes::of(z, labels, settings.n_classes)?;
    let fourth = || residuals.row_norms().iter().map(|&length| f64::from(length).powi(2)).sum();
    discriminate(&classes, Scatter::new(&residuals), fourth, settings)
}

/// From the residuals' scatter, and the summed fourth powers of their lengths.
pub(super) fn discriminate(
    classes: &Classes,
    scatter: Scatter,
    fourth: impl FnOnce() -> f64,
    LdaSettings { n_features, shrinkage, balanced, .. }: LdaSettings,
) -> Option<Solution> {
    let (n, c) = (f64::from(classes.counts.iter().sum::<f32>()), n_features as f64);
    // Residuals this small beside features of size 1 are mostly rounding.
    if scatter.trace < 1e-6 * n {
        return None;
    }
    let gamma =
        shrinkage.unwrap_or_else(|| ledoit_wolf(n, c, scatter.trace, scatter.norm, fourth()));
    let (kept, ridge) = ((1.0 - gamma) / n, gamma * scatter.trace / (n * c));
    let weights = scatter.solve(kept as f32, ridge as f32, classes.means.clone())?;
    Some(classes.discriminant(&weights, balanced))
}

/// w = (Z'Z + αI)⁻¹·Z't.
pub(super) fn ridge(z: &Matrix, targets: &[(Matrix, Vec<f32>)], alpha: f32) -> Option<Solution> {
    let rows = Matrix::from_fn(targets.len(), z.n_rows(), |k, trial| targets[k].0.row(trial)[0]);
    let weights = Scatter::new(z).solve(1.0, alpha, Left::of(&rows).times(z))?;
    Some(solution(&weights, &targets.iter().map(|(_, means)| means[0]).collect::<Vec<_>>()))
}
