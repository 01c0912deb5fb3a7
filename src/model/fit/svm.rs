use ndarray::{Array1, Array2, ArrayView2};

use crate::data::Targets;
use crate::model::{Fitted, class_pairs, rbf_kernel};

const TOLERANCE: f64 = 1e-6;
const MAX_STEPS: usize = 2_000_000;

pub(crate) fn fit_linear(z: ArrayView2<f64>, y: &Targets, costs: Array1<f64>) -> Fitted {
    let dual = fit_pairs(z.dot(&z.t()), y, costs);
    Fitted { weights: z.t().dot(&dual.weights), ..dual }
}

pub(crate) fn fit_rbf(
    x: ArrayView2<f64>,
    y: &Targets,
    costs: Array1<f64>,
    gamma: Option<f64>,
) -> Fitted {
    let gamma = gamma.unwrap_or_else(|| default_gamma(x));
    Fitted { support: Some((gamma, x.to_owned())), ..fit_pairs(rbf_kernel(x, x, gamma), y, costs) }
}

/// For each pair of classes, minimises ½·a'Ka − Σ y_i·a_i subject to Σ a_i = 0 and
/// 0 ≤ y_i·a_i ≤ cost_i, two coefficients at a time (Fan, Chen and Lin 2005).
fn fit_pairs(kernel: Array2<f64>, y: &Targets, costs: Array1<f64>) -> Fitted {
    let n_pairs = class_pairs(y.n_classes()).count();
    let mut fitted = Fitted::linear(Array2::zeros((y.len(), n_pairs)), Array1::zeros(n_pairs));
    for (pair, (first, second)) in class_pairs(y.n_classes()).enumerate() {
        let class = |trial: usize| y.class_ids()[trial] as usize;
        let trials: Vec<usize> =
            (0..y.len()).filter(|&i| class(i) == first || class(i) == second).collect();
        let sign = |i: usize| if class(i) == second { 1.0 } else { -1.0 };
        let upper = |i: usize| (sign(i) * costs[i]).max(0.0);
        let lower = |i: usize| (sign(i) * costs[i]).min(0.0);
        let mut a = fitted.weights.column_mut(pair);
        // y − K·a: at the optimum this is the intercept, for every free coefficient.
        let mut gaps = Array1::from_shape_fn(y.len(), sign);
        for step in 0.. {
            let by_gap = |&i: &usize, &j: &usize| gaps[i].total_cmp(&gaps[j]);
            let can_fall = trials.iter().copied().filter(|&j| a[j] > lower(j));
            let up = trials.iter().copied().filter(|&i| a[i] < upper(i)).max_by(by_gap);
            let (Some(i), Some(least)) = (up, can_fall.clone().min_by(by_gap)) else { break };
            if gaps[i] - gaps[least] < TOLERANCE || step == MAX_STEPS {
                fitted.intercepts[pair] = (gaps[i] + gaps[least]) / 2.0;
                fitted.converged &= step < MAX_STEPS;
                break;
            }
            let curvature =
                |j: usize| (kernel[[i, i]] + kernel[[j, j]] - 2.0 * kernel[[i, j]]).max(1e-200);
            let gain = |j: usize| (gaps[i] - gaps[j]).max(0.0).powi(2) / curvature(j);
            let j = can_fall.max_by(|&j, &k| gain(j).total_cmp(&gain(k))).unwrap_or(least);
            let (room_i, room_j) = (upper(i) - a[i], a[j] - lower(j));
            let change = ((gaps[i] - gaps[j]) / curvature(j)).min(room_i).min(room_j);
            a[i] = if change == room_i { upper(i) } else { a[i] + change };
            a[j] = if change == room_j { lower(j) } else { a[j] - change };
            gaps.scaled_add(-change, &kernel.row(i));
            gaps.scaled_add(change, &kernel.row(j));
        }
    }
    fitted
}

/// The scale that an RBF's γ takes by default: 1 / (features × the variance of all entries).
fn default_gamma(x: ArrayView2<f64>) -> f64 {
    let variance = x.var(0.0);
    if variance > 0.0 { 1.0 / (x.ncols() as f64 * variance) } else { 1.0 }
}
