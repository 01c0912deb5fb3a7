use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::Result;
use crate::data::Targets;
use crate::linalg::{principal_axes, solve_positive};
use crate::model::Fitted;

/// With S the pooled within-class covariance of Z (trials × c features), μ = tr(S)/c and class
/// means m_k:  w_k = ((1 − γ)·S + γ·μ·I)⁻¹·m_k,  b_k = −½·m_k'w_k + log(prior_k).
pub(crate) fn fit(
    z: ArrayView2<f64>,
    y: &Targets,
    shrinkage: Option<f64>,
    balanced: bool,
) -> Result<Fitted> {
    let (n, c) = (z.nrows() as f64, z.ncols() as f64);
    let (means, residuals) = class_means(z, y);
    let wide = z.ncols() > z.nrows();
    // Both products have the same non-zero spectrum, and so the same trace and norm.
    let scatter = if wide { residuals.dot(&residuals.t()) } else { residuals.t().dot(&residuals) };
    let mu = scatter.diag().sum() / (n * c);
    let gamma = shrinkage.unwrap_or_else(|| ledoit_wolf(&residuals, &scatter, mu));
    let (kept, ridge) = ((1.0 - gamma) / n, gamma * mu);

    let solved = (gamma > 1e-9 && mu > 0.0).then(|| {
        let system = &scatter * kept + Array2::<f64>::eye(scatter.nrows()) * ridge;
        if !wide {
            return solve_positive(system.view(), means.t());
        }
        let dual = solve_positive(system.view(), residuals.dot(&means.t()).view())?;
        Some((&means.t() - residuals.t().dot(&dual) * kept) / ridge)
    });
    let weights = match solved.flatten() {
        Some(weights) => weights,
        // Unshrunk and perhaps singular: the solution of least norm.
        None => {
            let (values, axes) = principal_axes(residuals.view())?;
            (&axes / (values / n)).dot(&axes.t().dot(&means.t()))
        }
    };
    Ok(discriminant(&means, weights, y, balanced))
}

/// With s_j² the diagonal of S:  w_kj = m_kj / s_j², and the intercepts as in [`fit`].
pub(crate) fn fit_diagonal(z: ArrayView2<f64>, y: &Targets, balanced: bool) -> Fitted {
    let (means, residuals) = class_means(z, y);
    let precision = |j: usize| {
        let (feature, n) = (z.column(j), z.nrows() as f64);
        // A feature that varies between the classes alone gets a weight that is huge, but finite.
        let variance = residuals.column(j).pow2().sum().max(1e-12 * feature.pow2().sum()) / n;
        if feature.iter().all(|&value| value == feature[0]) { 0.0 } else { 1.0 / variance }
    };
    let weights = (&means * &Array1::from_shape_fn(z.ncols(), precision)).reversed_axes();
    discriminant(&means, weights, y, balanced)
}

/// Classes × features, and each trial minus its class's mean.
pub(crate) fn class_means(z: ArrayView2<f64>, y: &Targets) -> (Array2<f64>, Array2<f64>) {
    let counts = y.class_counts();
    let ids: Vec<usize> = y.class_ids().iter().map(|&id| id as usize).collect();
    let mut means = Array2::zeros((counts.len(), z.ncols()));
    for (row, &id) in z.outer_iter().zip(&ids) {
        means.row_mut(id).scaled_add(1.0 / counts[id] as f64, &row);
    }
    let residuals = &z - &means.select(Axis(0), &ids);
    (means, residuals)
}

/// Adds the intercepts to weights of features × classes.
pub(crate) fn discriminant(
    means: &Array2<f64>,
    weights: Array2<f64>,
    y: &Targets,
    balanced: bool,
) -> Fitted {
    let (counts, n) = (y.class_counts(), y.len() as f64);
    let intercepts = Array1::from_shape_fn(counts.len(), |k| {
        let prior = if balanced { 1.0 / counts.len() as f64 } else { counts[k] as f64 / n };
        prior.ln() - 0.5 * means.row(k).dot(&weights.column(k))
    });
    if counts.len() > 2 {
        return Fitted::linear(weights, intercepts);
    }
    let difference = &weights.slice(s![.., 1..]) - &weights.slice(s![.., ..1]);
    Fitted::linear(difference, ndarray::arr1(&[intercepts[1] - intercepts[0]]))
}

/// γ = min(β, δ)/δ, with δ = ‖S − μI‖² and β = mean ‖r·r' − S‖² / n (Ledoit and Wolf 2004).
pub(crate) fn ledoit_wolf(residuals: &Array2<f64>, scatter: &Array2<f64>, mu: f64) -> f64 {
    let (n, c) = (residuals.nrows() as f64, residuals.ncols() as f64);
    if mu == 0.0 {
        return 0.0;
    }
    // In units of μ, where fourth powers of tesla cannot underflow.
    let norm = (scatter / (n * mu)).pow2().sum();
    let fourth = (residuals.pow2().sum_axis(Axis(1)) / mu).pow2().sum() / n;
    let (beta, delta) = ((fourth - norm) / n, norm - c);
    if delta > 1e-12 { (beta / delta).clamp(0.0, 1.0) } else { 0.0 }
}
