//! Logistic regression for many label sets: minimises ½‖w‖²/C + Σ s_i·loss_i in every column.
//!
//! Nonlinear conjugate gradients (Polak-Ribière), preconditioned by (h·X'X + I/C)⁻¹ with h the
//! mean curvature of the loss. A step costs two matrix products; its length comes from Newton's
//! method on the cached margins. A column that has converged stands still.

mod kernel_form;
mod masked;

use pulp::Simd;

use super::super::kernel::{LINE, Lanes, Matrix, Product, dispatch};
use super::spectrum::PrincipalAxes;
use super::{Cholesky, Solution, column_sums, indicators, multiply};
use crate::Result;
use crate::control::Control;
pub(super) use kernel_form::KernelForm;
pub(in super::super) use masked::MaskedLogistic;

const MAX_STEPS: usize = 1000;
const MAX_LINE_STEPS: usize = 30;
/// The estimated relative error of the weights, in the norm of the Hessian.
const TOLERANCE: f32 = 2e-4;

pub(super) struct Problem<'a> {
    labels: &'a Matrix,
    n_classes: usize,
    penalty: f32,
    /// s: trials × columns.
    trial_weights: Matrix,
    /// Per output, one row: the best intercept without features.
    intercepts: Vec<Matrix>,
    /// One row: 1 for a column that has every class.
    complete: Matrix,
    has_intercept: bool,
    /// Dimensions × columns: a factor of each weight's penalty, where columns have their own scalers.
    variances: Option<&'a Matrix>,
}

enum Preconditioner<'a> {
    /// X'X is diagonal, with these entries.
    Diagonal(&'a [f32]),
    /// X'X has these axes, which are given with their transpose.
    Axes(&'a PrincipalAxes, &'a Matrix),
    /// For one column: X'X, and the factor at the curvature that it was last made for.
    Dense(Matrix, Option<(f32, Cholesky)>),
}

/// One matrix per output.
type Planes = Vec<Matrix>;

struct SearchState {
    /// These four are (dimensions + 1) × columns.
    weights: Planes,
    gradient: Planes,
    preconditioned: Planes,
    direction: Planes,
    /// These three are trials × columns.
    margins: Planes,
    margin_steps: Planes,
    errors: Planes,
    /// The named rows below, one value a column.
    notes: Matrix,
}

impl SearchState {
    fn n_active(&self) -> u64 {
        self.notes.row(ACTIVE).iter().sum::<f32>() as u64
    }
}

/// 1 while the column is still moving.
const ACTIVE: usize = 0;
const CURVATURE: usize = 1;
/// g'·P·g of the last step.
const DECREMENT: usize = 2;
/// The new gradient times the last preconditioned one.
const OVERLAP: usize = 3;

/// Polak and Ribière's share of the last direction in the next, or 0 where that would not descend.
/// `carried` is the new gradient times the last direction.
#[inline(always)]
fn conjugate<S: Simd>(
    decrement: Lanes<S>,
    last: Lanes<S>,
    overlap: Lanes<S>,
    carried: Lanes<S>,
) -> Lanes<S> {
    let zero = Lanes::splat(decrement.0, 0.0);
    let beta = last.if_above(zero, (decrement - overlap) / last, zero);
    (decrement * 0.5).if_above(beta * carried, beta.max(zero), zero)
}

impl<'a> Problem<'a> {
    pub fn new(labels: &'a Matrix, n_classes: usize, c: f32, balanced: bool) -> Self {
        let (n, n_columns) = (labels.n_rows(), labels.n_columns());
        let counts: Vec<Matrix> =
            (0..n_classes).map(|k| column_sums(&indicators(labels, k))).collect();
        let count = |class: usize, column: usize| counts[class].row(0)[column];
        let weight = |trial: usize, column: usize| match balanced {
            true => {
                n as f32 / (n_classes as f32 * count(labels.row(trial)[column] as usize, column))
            }
            false => 1.0,
        };
        let intercepts = |class: usize| {
            let log_odds =
                |column| (count(class, column).max(1.0) / count(0, column).max(1.0)).ln();
            Matrix::from_fn(1, n_columns, |_, column| if balanced { 0.0 } else { log_odds(column) })
        };
        let is_complete = |column: usize| (0..n_classes).all(|class| count(class, column) > 0.0);
        Self {
            labels,
            n_classes,
            penalty: 1.0 / c,
            trial_weights: Matrix::from_fn(n, n_columns, weight),
            intercepts: (usize::from(n_classes == 2)..n_classes).map(intercepts).collect(),
            complete: Matrix::from_fn(1, n_columns, |_, column| f32::from(is_complete(column))),
            has_intercept: true,
            variances: None,
        }
    }

    /// Holds the intercepts at zero.
    pub fn without_intercept(mut self) -> Self {
        self.intercepts.iter_mut().for_each(|row| row.values_mut().fill(0.0));
        Self { has_intercept: false, ..self }
    }

    pub fn solve(&self, spectrum: &PrincipalAxes, control: &Control) -> Result<Solution> {
        let preconditioner = Preconditioner::Diagonal(&spectrum.energies);
        let solution =
            self.descend(&spectrum.rotated, &spectrum.rotated_t, preconditioner, control)?;
        let solution = solution.expect("only a factorization can fail");
        Ok(Solution { weights: spectrum.unrotate(&solution.weights), ..solution })
    }

    /// For two classes. The columns that do not settle in kernel form are solved as usual.
    pub fn solve_with(
        &self,
        form: &KernelForm,
        spectrum: &PrincipalAxes,
        control: &Control,
    ) -> Result<Solution> {
        let (n_outputs, all) = (self.intercepts.len(), Vec::from_iter(0..self.labels.n_columns()));
        let mut solution = Solution::zeros(n_outputs, spectrum.axes.n_rows(), all.len());
        let mut unsettled = Vec::new();
        // The state of several outputs would not stay in the cache for a whole chunk.
        for columns in all.chunks(if n_outputs > 1 { LINE } else { all.len() }) {
            self.solve_columns(columns, &mut solution, |part| {
                let (own, left) = part.solve_in_kernel_form(spectrum, form, control)?;
                unsettled.extend(left.into_iter().map(|column| columns[column]));
                Ok(own)
            })?;
        }
        if !unsettled.is_empty() {
            self.solve_columns(&unsettled, &mut solution, |part| part.solve(spectrum, control))?;
        }
        Ok(solution)
    }

    /// Writes to `solution` what `solve` makes of these columns alone.
    fn solve_columns(
        &self,
        columns: &[usize],
        solution: &mut Solution,
        solve: impl FnOnce(&Problem) -> Result<Solution>,
    ) -> Result<()> {
        if columns.len() == self.labels.n_columns() {
            return solve(self).map(|whole| *solution = whole);
        }
        let part = |all: &Matrix| {
            Matrix::from_fn(all.n_rows(), columns.len(), |i, j| all.row(i)[columns[j]])
        };
        let own = solve(&Problem {
            labels: &part(self.labels),
            trial_weights: part(&self.trial_weights),
            intercepts: self.intercepts.iter().map(part).collect(),
            complete: part(&self.complete),
            ..*self
        })?;
        for (plane, source) in solution.weights.iter_mut().zip(&own.weights) {
            columns.iter().enumerate().for_each(|(from, &to)| plane.copy_column(to, source, from));
        }
        solution.n_unconverged += own.n_unconverged;
        Ok(())
    }

    /// For one column, without a decomposition. None if the factorization fails.
    pub fn solve_alone(&self, z: &Matrix, control: &Control) -> Result<Option<Solution>> {
        self.descend(z, &z.transposed(), Preconditioner::Dense(Product::gram(z), None), control)
    }

    /// The model without features, for `d` dimensions.
    fn start(&self, d: usize) -> SearchState {
        let (n, n_columns) = (self.labels.n_rows(), self.labels.n_columns());
        let planes = |rows: usize| vec![Matrix::zeros(rows, n_columns); self.intercepts.len()];
        let mut state = SearchState {
            weights: planes(d + 1),
            gradient: planes(d + 1),
            preconditioned: planes(d + 1),
            direction: planes(d + 1),
            margins: planes(n),
            margin_steps: planes(n),
            errors: planes(n),
            notes: Matrix::zeros(4, n_columns),
        };
        state.notes.row_mut(ACTIVE).copy_from_slice(self.complete.row(0));
        for (output, intercepts) in self.intercepts.iter().enumerate() {
            state.weights[output].row_mut(d).copy_from_slice(intercepts.row(0));
            (0..n)
                .for_each(|i| state.margins[output].row_mut(i).copy_from_slice(intercepts.row(0)));
        }
        state
    }

    fn descend(
        &self,
        x: &Matrix,
        x_t: &Matrix,
        preconditioner: Preconditioner,
        control: &Control,
    ) -> Result<Option<Solution>> {
        let solution = |state: SearchState| Solution {
            n_unconverged: state.n_active(),
            weights: state.weights,
        };
        Ok(self.search_minimum(x, x_t, preconditioner, control)?.map(solution))
    }

    fn search_minimum(
        &self,
        x: &Matrix,
        x_t: &Matrix,
        mut preconditioner: Preconditioner,
        control: &Control,
    ) -> Result<Option<SearchState>> {
        let mut state = self.start(x.n_columns());
        for _ in 0..MAX_STEPS {
            control.check()?;
            dispatch!(simd => for vector in 0..self.labels.n_vectors(simd) {
                self.step(simd, vector, &mut state);
            });
            multiply((x_t, x), &state.errors, false, &mut state.gradient);
            dispatch!(simd => for vector in 0..self.labels.n_vectors(simd) {
                self.finish_gradient(simd, vector, &mut state, &preconditioner);
            });
            if self.precondition_densely(&mut state, &mut preconditioner).is_none() {
                return Ok(None);
            }
            dispatch!(simd => for vector in 0..self.labels.n_vectors(simd) {
                self.turn(simd, vector, &mut state);
            });
            if state.n_active() == 0 {
                break;
            }
            multiply((x, x_t), &state.direction, true, &mut state.margin_steps);
        }
        Ok(Some(state))
    }

    /// Writes the errors s·(p − y) at `length` along the direction. Returns the loss's slope and
    /// curvature along it, and its mean curvature in the margins.
    #[inline(always)]
    fn probe<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        length: Lanes<S>,
        state: &mut SearchState,
    ) -> [Lanes<S>; 3] {
        let zero = Lanes::splat(simd, 0.0);
        let SearchState { margins, margin_steps, errors, .. } = state;
        let (mut slope, mut curvature, mut mean) = (zero, zero, zero);
        // For one trial: each class's margin, which becomes its share, and its step.
        let mut classes = vec![[zero; 2]; if self.n_classes == 2 { 0 } else { self.n_classes }];
        for i in 0..self.labels.n_rows() {
            let label = self.labels.get(simd, i, vector);
            let weight = self.trial_weights.get(simd, i, vector);
            if self.n_classes == 2 {
                let (step, sign) = (margin_steps[0].get(simd, i, vector), label * 2.0 - 1.0);
                let odds = (step.mul_add(length, margins[0].get(simd, i, vector)) * sign).exp();
                // The wrong class's probability, which unlike 1 − p keeps its digits near zero.
                let wrong = (odds + 1.0).recip();
                let (error, variance) =
                    (zero - weight * wrong * sign, weight * wrong * (odds * wrong));
                errors[0].set(i, vector, error);
                slope = error.mul_add(step, slope);
                curvature = (variance * step).mul_add(step, curvature);
                mean += variance;
                continue;
            }
            let mut top = zero - f32::MAX;
            for (([value, step], margins), steps) in
                classes.iter_mut().zip(&*margins).zip(&*margin_steps)
            {
                *step = steps.get(simd, i, vector);
                *value = step.mul_add(length, margins.get(simd, i, vector));
                top = top.max(*value);
            }
            let (mut total, mut wrong, mut expected_step, mut class) = (zero, zero, zero, zero);
            for [share, step] in &mut classes {
                *share = (*share - top).exp();
                total += *share;
                wrong += label.if_equal(class, zero, *share);
                (expected_step, class) = (share.mul_add(*step, expected_step), class + 1.0);
            }
            let (inverse, mut class) = (total.recip(), zero);
            for (&[share, step], errors) in classes.iter().zip(&mut *errors) {
                let p = share * inverse;
                let error = label.if_equal(class, zero - wrong * inverse, p) * weight;
                errors.set(i, vector, error);
                (slope, class) = (error.mul_add(step, slope), class + 1.0);
                let deviation = step - expected_step * inverse;
                curvature = (weight * p * deviation).mul_add(deviation, curvature);
                mean += weight * p * (zero + 1.0 - p) / (self.n_classes - 1) as f32;
            }
        }
        [slope, curvature, mean / self.labels.n_rows() as f32]
    }

    /// Moves along the direction to near its minimum, leaving the errors there.
    #[inline(always)]
    fn step<S: Simd>(&self, simd: S, vector: usize, state: &mut SearchState) {
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let d = state.weights[0].n_rows() - 1;
        let (mut along, mut squared, mut first_slope) = (zero, zero, zero);
        for k in 0..state.weights.len() {
            for j in 0..=d {
                let direction = state.direction[k].get(simd, j, vector);
                first_slope =
                    direction.mul_add(state.gradient[k].get(simd, j, vector), first_slope);
                if j < d {
                    let penalized = self.penalized(direction, j, vector);
                    along = penalized.mul_add(state.weights[k].get(simd, j, vector), along);
                    squared = penalized.mul_add(direction, squared);
                }
            }
        }
        // The preconditioner is near the inverse Hessian, so a length of 1 is a good first try.
        self.search(simd, vector, (first_slope, one), ([along, squared], 0.02), state);
    }

    #[inline(always)]
    fn penalized<S: Simd>(&self, weight: Lanes<S>, dimension: usize, vector: usize) -> Lanes<S> {
        match self.variances {
            Some(variances) => weight * variances.get(weight.0, dimension, vector),
            None => weight,
        }
    }

    /// The line search, from the slope at the start and a first length. For the direction p, the
    /// penalty needs w·p and p·p. It ends where no more than `slack` of the slope is left.
    #[inline(always)]
    fn search<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        (first_slope, first_length): (Lanes<S>, Lanes<S>),
        ([along, squared], slack): ([Lanes<S>; 2], f32),
        state: &mut SearchState,
    ) {
        let zero = Lanes::splat(simd, 0.0);
        let mut searching = zero.if_above(first_slope, zero + 1.0, zero);
        let mut length = searching.if_above(zero, first_length, zero);
        let (mut low, mut high) = (zero, zero + f32::MAX);
        for attempt in 0..MAX_LINE_STEPS {
            let [slope, curvature, mean] = self.probe(simd, vector, length, state);
            state.notes.set(CURVATURE, vector, mean.max(zero + 1e-12));
            let slope = slope + squared.mul_add(length, along) * self.penalty;
            searching = slope.abs().if_above(first_slope * -slack, searching, zero);
            if searching.largest() == 0.0 || attempt + 1 == MAX_LINE_STEPS {
                break;
            }
            (low, high) = (slope.if_above(zero, low, length), slope.if_above(zero, length, high));
            let newton = (length - slope / (curvature + squared * self.penalty)).min(length * 8.0);
            let middle = ((low + high) * 0.5).min(length * 2.0);
            let next = newton.if_above(low, high.if_above(newton, newton, middle), middle);
            length = searching.if_above(zero, next, length);
        }
        let moves =
            [(&mut state.weights, &state.direction), (&mut state.margins, &state.margin_steps)];
        for (planes, steps) in moves {
            for (plane, steps) in planes.iter_mut().zip(steps) {
                for row in 0..plane.n_rows() {
                    let moved =
                        steps.get(simd, row, vector).mul_add(length, plane.get(simd, row, vector));
                    plane.set(row, vector, moved);
                }
            }
        }
    }

    /// Adds the penalty and the intercept to X'·errors, and preconditions what is diagonal.
    #[inline(always)]
    fn finish_gradient<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        state: &mut SearchState,
        preconditioner: &Preconditioner,
    ) {
        let zero = Lanes::splat(simd, 0.0);
        let (n, d) = (self.labels.n_rows(), state.weights[0].n_rows() - 1);
        let (h, mut overlap) = (state.notes.get(simd, CURVATURE, vector), zero);
        for k in 0..state.weights.len() {
            let (gradient, preconditioned) = (&mut state.gradient[k], &mut state.preconditioned[k]);
            for j in 0..d {
                let g = gradient.get(simd, j, vector)
                    + self.penalized(state.weights[k].get(simd, j, vector), j, vector)
                        * self.penalty;
                gradient.set(j, vector, g);
                overlap = g.mul_add(preconditioned.get(simd, j, vector), overlap);
                if let Preconditioner::Diagonal(energies) = preconditioner {
                    preconditioned.set(j, vector, g / (h * energies[j] + self.penalty));
                }
            }
            let g = self.intercept_gradient(simd, vector, &state.errors[k]);
            gradient.set(d, vector, g);
            overlap = g.mul_add(preconditioned.get(simd, d, vector), overlap);
            preconditioned.set(d, vector, g / (h * n as f32));
        }
        state.notes.set(OVERLAP, vector, overlap);
    }

    #[inline(always)]
    fn intercept_gradient<S: Simd>(&self, simd: S, vector: usize, errors: &Matrix) -> Lanes<S> {
        let zero = Lanes::splat(simd, 0.0);
        let (mut sum, mut size) = (zero, zero);
        for i in 0..errors.n_rows() {
            let error = errors.get(simd, i, vector);
            (sum, size) = (sum + error, size + error.abs());
        }
        // Under a strong penalty the rounding of this sum would outweigh all other terms.
        if self.has_intercept { sum.abs().if_above(size * 2e-6, sum, zero) } else { zero }
    }

    /// The decrement below which a column has converged, from its weights' squared size.
    #[inline(always)]
    fn goal<S: Simd>(&self, size: Lanes<S>) -> Lanes<S> {
        // The second term is the gradient's rounding, for labels that the data says nothing about.
        size * (TOLERANCE * TOLERANCE)
            + 1e-13 * (self.labels.n_rows() as f32 / self.penalty).min(1.0)
    }

    fn precondition_densely(
        &self,
        state: &mut SearchState,
        preconditioner: &mut Preconditioner,
    ) -> Option<()> {
        if let Preconditioner::Axes(axes, axes_t) = preconditioner {
            self.precondition_on_axes(state, axes, axes_t);
        }
        let Preconditioner::Dense(gram, factor) = preconditioner else { return Some(()) };
        let (h, d) = (state.notes.row(CURVATURE)[0], gram.n_rows());
        // The curvature only falls from its start, so each factor is made for a lower one.
        if factor.as_ref().is_none_or(|(made_for, _)| h < made_for / 4.0) {
            *factor = Some((h / 4.0, Cholesky::new(gram.clone(), h / 4.0, self.penalty)?));
            state.notes.row_mut(DECREMENT)[0] = 0.0;
        }
        let mut rows = Matrix::from_fn(state.gradient.len(), d, |k, j| state.gradient[k].row(j)[0]);
        factor.as_ref()?.1.solve_rows(&mut rows);
        for (k, plane) in state.preconditioned.iter_mut().enumerate() {
            rows.row(k).iter().enumerate().for_each(|(j, &value)| plane.row_mut(j)[0] = value);
        }
        Some(())
    }

    /// Retires the columns that have converged, and sets the others' next direction.
    #[inline(always)]
    fn turn<S: Simd>(&self, simd: S, vector: usize, state: &mut SearchState) {
        let zero = Lanes::splat(simd, 0.0);
        let (n, d) = (self.labels.n_rows(), state.weights[0].n_rows() - 1);
        let (mut decrement, mut carried, mut weights, mut margins) = (zero, zero, zero, zero);
        for k in 0..state.weights.len() {
            for j in 0..=d {
                let g = state.gradient[k].get(simd, j, vector);
                decrement = g.mul_add(state.preconditioned[k].get(simd, j, vector), decrement);
                carried = g.mul_add(state.direction[k].get(simd, j, vector), carried);
            }
            for j in 0..d {
                let weight = state.weights[k].get(simd, j, vector);
                weights = weight.mul_add(weight, weights);
            }
            for i in 0..n {
                let margin =
                    state.margins[k].get(simd, i, vector) - state.weights[k].get(simd, d, vector);
                let trained = self.trial_weights.get(simd, i, vector).if_above(zero, margin, zero);
                margins = trained.mul_add(margin, margins);
            }
        }
        let size = margins * state.notes.get(simd, CURVATURE, vector) + weights * self.penalty;
        let active =
            self.goal(size).if_above(decrement, zero, state.notes.get(simd, ACTIVE, vector));
        let last = state.notes.get(simd, DECREMENT, vector);
        let beta = conjugate(decrement, last, state.notes.get(simd, OVERLAP, vector), carried);
        for (direction, preconditioned) in state.direction.iter_mut().zip(&state.preconditioned) {
            for j in 0..=d {
                let next =
                    direction.get(simd, j, vector) * beta - preconditioned.get(simd, j, vector);
                direction.set(j, vector, active.if_above(zero, next, zero));
            }
        }
        state.notes.set(ACTIVE, vector, active);
        state.notes.set(DECREMENT, vector, decrement);
    }
}
