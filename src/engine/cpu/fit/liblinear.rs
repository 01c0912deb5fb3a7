//! Logistic regression as liblinear poses it: no intercept, but one more feature that is constant.

use super::super::kernel::Matrix;
use super::logistic::Problem;
use super::spectrum::PrincipalAxes;
use super::{Solution, Trainer, Training};
use crate::Result;
use crate::control::Control;
use crate::model::{Estimator, ModelKind, SklearnModel};

/// Beside features of size 1, a larger constant or mean takes too many of f32's digits.
const LARGEST_OFFSET: f32 = 32.0;

impl Trainer {
    /// None where f32 cannot be trusted with the problem.
    pub(super) fn liblinear(
        &self,
        estimator: Estimator,
        labels: &Matrix,
        control: &Control,
    ) -> Result<Option<Solution>> {
        let ModelKind::Sklearn(SklearnModel::Liblinear { c, bias }) = estimator.kind else {
            return Ok(None);
        };
        let Training { z, centre, unit, .. } = &self.training;
        let (n, d) = (z.n_rows(), z.n_columns());
        let mut offsets: Vec<f32> = centre.iter().map(|mean| (mean / unit) as f32).collect();
        offsets.resize(d, 0.0);
        offsets.push(bias as f32);
        if offsets.iter().any(|offset| offset.abs() > LARGEST_OFFSET) {
            return Ok(None);
        }
        let mut x = Matrix::zeros(n, d + 1);
        for trial in 0..n {
            x.row_mut(trial).copy_from_slice(&offsets);
            x.row_mut(trial).iter_mut().zip(z.row(trial)).for_each(|(x, z)| *x += z);
        }
        let problem =
            Problem::new(labels, self.n_classes, c as f32, estimator.balanced).without_intercept();
        let mut solution = if self.factorizes_logistic() {
            problem.solve_alone(&x, control)?
        } else {
            let training =
                Training { z: x, n_features: d + 1, centre: Vec::new(), ..self.training };
            let spectrum = PrincipalAxes::new(&training, &[estimator]);
            spectrum.map(|spectrum| problem.solve(&spectrum, control)).transpose()?
        };
        for plane in solution.iter_mut().flat_map(|solution| &mut solution.weights) {
            let intercept =
                |column: usize| (0..=d).map(|j| offsets[j] * plane.row(j)[column]).sum();
            *plane = Matrix::from_fn(d + 1, plane.n_columns(), |j, column| {
                if j < d { plane.row(j)[column] } else { intercept(column) }
            });
        }
        Ok(solution)
    }
}
