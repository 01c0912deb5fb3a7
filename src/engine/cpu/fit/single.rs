//! One linear model, outside a batch.

use ndarray::{Array1, Array2, ArrayView2, aview1};

use super::super::kernel::Matrix;
use super::{Trainer, Training};
use crate::Result;
use crate::control::Control;
use crate::data::Targets;
use crate::model::{Estimator, Fitted};

/// As the reference's `fit`, for a linear model, but in f32 where that is accurate enough.
pub(crate) fn fit_single(
    estimator: Estimator,
    x: ArrayView2<f64>,
    y: &Targets,
    control: &Control,
) -> Result<Fitted> {
    // The offset of a continuous target would take f32's digits.
    let origin = if y.n_classes() == 0 { y.value(0) } else { 0.0 };
    let labels = Matrix::from_fn(y.len(), 1, |trial, _| (y.value(trial) - origin) as f32);
    let trainer = Trainer::new(Training::of(x), &[estimator], y.n_classes(), true);
    let solution = trainer.fit(0, None, &labels, control)?;
    let (Training { centre, unit, .. }, planes) = (&trainer.training, &solution.weights);
    let entry = |row: usize, output: usize| f64::from(planes[output].row(row)[0]);
    let weights = Array2::from_shape_fn((x.ncols(), planes.len()), |(j, k)| entry(j, k) / unit);
    let intercepts = Array1::from_shape_fn(planes.len(), |k| origin + entry(x.ncols(), k))
        - aview1(centre).dot(&weights);
    Ok(Fitted { converged: solution.n_unconverged == 0, ..Fitted::linear(weights, intercepts) })
}
