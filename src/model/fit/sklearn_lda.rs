//! The two forms of scikit-learn's LDA that standardise the residuals before they regularise.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::lda::{class_means, discriminant, ledoit_wolf};
use crate::Result;
use crate::data::Targets;
use crate::linalg::{principal_axes, solve_scatter};
use crate::model::Fitted;

/// The square of scikit-learn's `tol`, which applies to singular values.
const LEAST_EIGENVALUE: f64 = 1e-8;

/// Each feature's standard deviation about its class's mean, or 0 where that is only rounding.
fn spreads(residuals: &Array2<f64>, means: &Array2<f64>) -> Array1<f64> {
    let n = residuals.nrows() as f64;
    let sizes = means.fold_axis(Axis(0), 0.0, |size: &f64, mean| size.max(mean.abs()));
    let mut spreads = (residuals.pow2().sum_axis(Axis(0)) / n).sqrt();
    spreads.zip_mut_with(&sizes, |spread, size| {
        *spread *= f64::from(*spread > n * f64::EPSILON * size)
    });
    spreads
}

/// S = Σ_k prior_k·((1 − γ_k)·S_k + γ_k·μ_k·diag(s_k²)), where s_k holds class k's standard
/// deviations, and γ_k and μ_k are Ledoit and Wolf's for that class's trials divided by them.
pub(crate) fn per_class(z: ArrayView2<f64>, y: &Targets, flat: f64) -> Result<Fitted> {
    let (n, c) = (z.nrows() as f64, z.ncols() as f64);
    let (means, mut residuals) = class_means(z, y);
    let mut diagonal = Array1::<f64>::zeros(z.ncols());
    for class in 0..y.n_classes() {
        let trials: Vec<usize> =
            (0..y.len()).filter(|&i| y.class_ids()[i] as usize == class).collect();
        let own = residuals.select(Axis(0), &trials);
        let spreads = spreads(&own, &means).mapv(|spread| if spread > 0.0 { spread } else { flat });
        let own = own / &spreads;
        let scatter = if own.ncols() > own.nrows() { own.dot(&own.t()) } else { own.t().dot(&own) };
        let mu = scatter.diag().sum() / (trials.len() as f64 * c);
        let gamma = ledoit_wolf(&own, &scatter, mu);
        diagonal.scaled_add(trials.len() as f64 / n * gamma * mu, &spreads.pow2());
        for trial in trials {
            residuals.row_mut(trial).mapv_inplace(|r| r * ((1.0 - gamma) / n).sqrt());
        }
    }
    // Now S = E'E + diag(d).
    let weights = if diagonal.iter().all(|&d| d > 0.0) {
        let roots = diagonal.sqrt();
        let (values, axes) = principal_axes((residuals / &roots).view())?;
        let scaled = &means / &roots;
        let explained = (scaled.dot(&axes) * (&values / (&values + 1.0))).dot(&axes.t());
        (scaled - explained) / &roots
    } else {
        let (values, axes) = principal_axes(residuals.view())?;
        (means.dot(&axes) / values).dot(&axes.t())
    };
    Ok(discriminant(&means, weights.reversed_axes(), y, false))
}

/// Inverts the within-class correlation matrix without its faintest directions.
pub(crate) fn truncated(z: ArrayView2<f64>, y: &Targets) -> Result<Fitted> {
    let (means, residuals) = class_means(z, y);
    let gains = spreads(&residuals, &means).mapv(|s| if s > 0.0 { s.recip() } else { 0.0 });
    let (e, scaled) = (residuals * &gains / (z.nrows() as f64).sqrt(), &means * &gains);
    let weights = match solve_scatter(e.view(), scaled.t(), LEAST_EIGENVALUE) {
        Some(weights) => weights,
        None => {
            let (values, axes) = principal_axes(e.view())?;
            let inverses = values.mapv(|e| if e > LEAST_EIGENVALUE { e.recip() } else { 0.0 });
            (&axes * &inverses).dot(&axes.t().dot(&scaled.t()))
        }
    };
    Ok(discriminant(&means, weights * gains.insert_axis(Axis(1)), y, false))
}
