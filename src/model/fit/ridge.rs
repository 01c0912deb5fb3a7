use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::Result;
use crate::data::Targets;
use crate::linalg::principal_axes;
use crate::model::Fitted;

/// Minimises Σ s_i·‖t_i − W'z_i − b‖² + α‖W‖², where t is the target or ±1 for each class.
pub(crate) fn fit(
    z: ArrayView2<f64>,
    y: &Targets,
    weights: Array1<f64>,
    alpha: f64,
) -> Result<Fitted> {
    let n_outputs = if y.n_classes() > 2 { y.n_classes() } else { 1 };
    let t = Array2::from_shape_fn((y.len(), n_outputs), |(trial, output)| match y.n_classes() {
        0 => y.value(trial),
        2 => 2.0 * y.value(trial) - 1.0,
        _ => 2.0 * f64::from(y.class_ids()[trial] as usize == output) - 1.0,
    });
    let shares = &weights / weights.sum();
    let (z_mean, t_mean) = (shares.dot(&z), shares.dot(&t));
    let roots = weights.sqrt().insert_axis(Axis(1));
    let (z, t) = ((&z - &z_mean) * &roots, (t - &t_mean) * &roots);
    let (values, axes) = principal_axes(z.view())?;
    let solution = (&axes / (values + alpha)).dot(&axes.t().dot(&z.t().dot(&t)));
    let intercepts = t_mean - z_mean.dot(&solution);
    Ok(Fitted::linear(solution, intercepts))
}
