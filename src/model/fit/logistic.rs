use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

use crate::data::Targets;
use crate::model::Fitted;

const MAX_NEWTON_STEPS: usize = 200;
const TOLERANCE: f64 = 1e-10;

/// ½‖W‖² + Σ cost_i·loss_i as a function of θ = [W; b], of (features + 1) × outputs.
pub(crate) struct Objective {
    /// Z with a last column that is constant.
    x: Array2<f64>,
    indicators: Array2<f64>,
    costs: Array2<f64>,
    /// 1 for a weight, 0 for a free intercept.
    penalised: Array2<f64>,
}

impl Objective {
    pub fn new(
        z: ArrayView2<f64>,
        y: &Targets,
        costs: &Array1<f64>,
        constant: f64,
        penalises_intercept: bool,
    ) -> Self {
        let (n, c) = z.dim();
        let classes = if y.n_classes() == 2 { 1..2 } else { 0..y.n_classes() };
        let is_class =
            |(trial, k): (usize, usize)| y.class_ids()[trial] as usize == classes.start + k;
        let is_penalised = |row| row < c || penalises_intercept;
        Self {
            x: concatenate![Axis(1), z, Array2::from_elem((n, 1), constant)],
            indicators: Array2::from_shape_fn((n, classes.len()), |at| is_class(at).into()),
            costs: costs.clone().insert_axis(Axis(1)),
            penalised: Array2::from_shape_fn((c + 1, 1), |(row, _)| is_penalised(row).into()),
        }
    }

    fn probabilities(&self, theta: &Array2<f64>) -> Array2<f64> {
        let mut p = self.x.dot(theta);
        if p.ncols() == 1 {
            return p.mapv(|margin| 1.0 / (1.0 + (-margin).exp()));
        }
        for mut row in p.outer_iter_mut() {
            let largest = row.fold(f64::NEG_INFINITY, |a, &b| a.max(b));
            row.mapv_inplace(|margin| (margin - largest).exp());
            row /= row.sum();
        }
        p
    }

    pub fn gradient(&self, theta: &Array2<f64>) -> Array2<f64> {
        let errors = (self.probabilities(theta) - &self.indicators) * &self.costs;
        self.x.t().dot(&errors) + theta * &self.penalised
    }

    fn hessian_times(&self, p: &Array2<f64>, direction: &Array2<f64>) -> Array2<f64> {
        let change = self.x.dot(direction) * p;
        let response = &change - p * change.sum_axis(Axis(1)).insert_axis(Axis(1));
        self.x.t().dot(&(response * &self.costs)) + direction * &self.penalised
    }

    /// −H⁻¹·g by conjugate gradients.
    fn newton_step(&self, theta: &Array2<f64>, gradient: &Array2<f64>) -> Array2<f64> {
        let p = self.probabilities(theta);
        let (mut step, mut residual) = (Array2::zeros(theta.dim()), -gradient);
        let mut direction = residual.clone();
        let mut size = dot(&residual, &residual);
        let goal = 1e-4 * size;
        for _ in 0..10 * theta.len() {
            let image = self.hessian_times(&p, &direction);
            let curvature = dot(&direction, &image);
            if size <= goal || curvature <= 0.0 {
                break;
            }
            step.scaled_add(size / curvature, &direction);
            residual.scaled_add(-size / curvature, &image);
            let previous = std::mem::replace(&mut size, dot(&residual, &residual));
            direction = direction * (size / previous) + &residual;
        }
        step
    }
}

fn dot(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    (a * b).sum()
}

/// Newton's method on scikit-learn's objective, for centred Z. `costs` is C × each trial's weight.
/// With a `bias`, the intercept is the penalised weight of a feature of that value.
pub(crate) fn fit(
    z: ArrayView2<f64>,
    y: &Targets,
    costs: Array1<f64>,
    bias: Option<f64>,
) -> Fitted {
    let (n, c) = z.dim();
    // The constant column matches the features' size, whatever their units.
    let constant =
        Some(z.pow2().sum() / (n * c) as f64).filter(|&v| v > 0.0).map_or(1.0, f64::sqrt);
    let constant = bias.unwrap_or(constant);
    let objective = Objective::new(z, y, &costs, constant, bias.is_some());
    let n_outputs = objective.indicators.ncols();
    let mut theta = Array2::zeros((c + 1, n_outputs));
    let priors = costs.dot(&objective.indicators) / costs.sum();
    let log_odds = |p: f64| if n_outputs == 1 { (p / (1.0 - p)).ln() } else { p.ln() };
    theta.row_mut(c).assign(&(priors.mapv(log_odds) / constant));

    let mut gradient = objective.gradient(&theta);
    // The second term is the rounding of a gradient, for data with nothing to fit.
    let goal = TOLERANCE * dot(&gradient, &gradient).sqrt() + 1e-14 * constant * costs.sum();
    let is_small = |gradient: &Array2<f64>| dot(gradient, gradient).sqrt() <= goal;
    for _ in 0..MAX_NEWTON_STEPS {
        if is_small(&gradient) {
            break;
        }
        let mut step = objective.newton_step(&theta, &gradient);
        let slope = dot(&gradient, &step);
        // Halve a step that overshoots. Slopes stay accurate where the objective's change does not.
        for _ in 0..50 {
            gradient = objective.gradient(&(&theta + &step));
            if dot(&gradient, &step) <= -0.1 * slope {
                break;
            }
            step /= 2.0;
        }
        theta += &step;
    }
    let fitted = Fitted::linear(theta.slice(s![..c, ..]).to_owned(), &theta.row(c) * constant);
    Fitted { converged: is_small(&gradient), ..fitted }
}
