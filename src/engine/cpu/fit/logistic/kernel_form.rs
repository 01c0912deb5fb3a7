//! Logistic regression with one product a step, where there are few more trials than
//! dimensions.
//!
//! With a fixed curvature h, let M = (h·X'X + I/C)⁻¹·X' and H = X·M. For weights w = M·s the margins
//! are m = H·s, and the gradient is X'r with r = errors + s − h·m. Preconditioned it is M·r, so the
//! conjugate gradients need only s, r and H·r.

use pulp::Simd;

use super::{ACTIVE, CURVATURE, DECREMENT, Problem, SearchState};
use crate::Result;
use crate::control::Control;
use crate::engine::cpu::fit::{PrincipalAxes, Solution, carry, multiply};
use crate::engine::cpu::kernel::{Lanes, Left, Matrix, dispatch};

/// A column that takes longer is left to the solver whose curvature adapts.
const MAX_STEPS: usize = 100;
/// The error of H, relative to its largest eigenvalue.
const ROUNDING: f32 = 2e-6;
/// Errors are about 1 at most. The part of r that X' cannot see is running away past this mean square.
const RUNAWAY: f32 = 1e3;

/// The label-free work for one penalty.
pub(in super::super) struct KernelForm {
    curvature: f32,
    /// M on the principal axes: rank × trials.
    map: Matrix,
    /// H.
    hat: Matrix,
    /// H's largest eigenvalue.
    largest: f32,
}

impl KernelForm {
    /// None unless one product with H is well below two with X.
    pub fn new(spectrum: &PrincipalAxes, c: f32, n_classes: usize) -> Option<Self> {
        let (n, energies) = (spectrum.lengths.len(), &spectrum.energies);
        if 2 * n > 3 * energies.len() {
            return None;
        }
        let curvature = typical_curvature(energies, n, 1.0 / c, n_classes);
        let (mut map, mut largest) = (spectrum.rotated_t.clone(), 0.0f32);
        for (row, energy) in energies.iter().enumerate() {
            let gain = 1.0 / (curvature * energy + 1.0 / c);
            map.row_mut(row).iter_mut().for_each(|value| *value *= gain);
            largest = largest.max(energy * gain);
        }
        Some(Self {
            curvature,
            hat: Left::of(&spectrum.rotated).times(&map).mirrored(),
            map,
            largest,
        })
    }

    /// H·r for each output. With several, they add up to zero, which gives the first.
    fn multiply(&self, planes: &[Matrix], out: &mut [Matrix]) {
        let n_skipped = usize::from(planes.len() > 1);
        let (first, others) = out.split_at_mut(n_skipped);
        multiply((&self.hat, &self.hat), &planes[n_skipped..], false, others);
        first.iter_mut().for_each(|first| balance(first, others));
    }
}

/// Makes `first` minus the sum of the others.
fn balance(first: &mut Matrix, others: &[Matrix]) {
    first.values_mut().fill(0.0);
    dispatch!(_simd => for other in others {
        for (first, value) in first.values_mut().iter_mut().zip(other.values()) {
            *first -= value;
        }
    });
}

/// The loss's curvature at the margin μ that random labels reach. If all trials had that margin, it
/// would be their leverage times (error + h·μ), which is solved by bisection.
fn typical_curvature(energies: &[f32], n_trials: usize, penalty: f32, n_classes: usize) -> f32 {
    let (mut low, mut high, mut curvature) = (0.0f32, 30.0, 0.25);
    for _ in 0..12 {
        let margin = (low + high) / 2.0;
        let others = (n_classes - 1) as f32;
        let mut error = others / (others + margin.exp());
        curvature = error * (1.0 - error);
        // With an output for each class, the other classes' move too.
        if n_classes > 2 {
            curvature = (curvature + error * (1.0 - error / others)) / others;
            error += error / others;
        }
        let leverages = energies.iter().map(|energy| energy / (curvature * energy + penalty));
        let reached = leverages.sum::<f32>() / n_trials as f32 * (error + curvature * margin);
        *(if reached > margin { &mut low } else { &mut high }) = margin;
    }
    curvature
}

impl Problem<'_> {
    /// In the [`SearchState`], `weights` holds s, `gradient` r and `preconditioned` H·r. Also returns the
    /// columns that did not settle.
    pub(super) fn solve_in_kernel_form(
        &self,
        spectrum: &PrincipalAxes,
        form: &KernelForm,
        control: &Control,
    ) -> Result<(Solution, Vec<usize>)> {
        let mut state = self.start(self.labels.n_rows());
        let mut has_run_away = Matrix::zeros(1, self.labels.n_columns());
        for _ in 0..MAX_STEPS {
            control.check()?;
            dispatch!(simd => for vector in 0..self.labels.n_vectors(simd) {
                self.step_in_kernel_form(simd, vector, form.curvature, &mut state);
            });
            // Rounding must not let the outputs drift together, which H·r would not show.
            if let [first, others @ ..] = &mut state.gradient[..]
                && !others.is_empty()
            {
                balance(first, others);
            }
            form.multiply(&state.gradient, &mut state.errors);
            dispatch!(simd => for vector in 0..self.labels.n_vectors(simd) {
                let failed = self.turn_in_kernel_form(simd, vector, form, &mut state);
                has_run_away.set(0, vector, has_run_away.get(simd, 0, vector).max(failed));
            });
            if !state.notes.row(ACTIVE).contains(&1.0) {
                break;
            }
        }
        let weights = spectrum.unrotate(&Vec::from_iter(
            state.weights.iter().map(|plane| carry(Left::of(&form.map), plane)),
        ));
        let is_unsettled = |&j: &usize| state.notes.row(ACTIVE)[j] + has_run_away.row(0)[j] > 0.0;
        let unsettled = (0..self.labels.n_columns()).filter(is_unsettled).collect();
        Ok((Solution { weights, n_unconverged: 0 }, unsettled))
    }

    /// Moves along the direction to near its minimum, and writes r there.
    #[inline(always)]
    fn step_in_kernel_form<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        h: f32,
        state: &mut SearchState,
    ) {
        let (zero, n) = (Lanes::splat(simd, 0.0), self.labels.n_rows());
        let (mut slope, mut along, mut squared, mut spread) = (zero, zero, zero, zero);
        for k in 0..state.weights.len() {
            let (weights, direction, gradient) =
                (&state.weights[k], &state.direction[k], &state.gradient[k]);
            let (margins, steps) = (&state.margins[k], &state.margin_steps[k]);
            let (intercept, shift) = (weights.get(simd, n, vector), direction.get(simd, n, vector));
            slope += shift * gradient.get(simd, n, vector);
            for i in 0..n {
                let whole_step = steps.get(simd, i, vector);
                let (step, margin) = (whole_step - shift, margins.get(simd, i, vector) - intercept);
                slope = step.mul_add(gradient.get(simd, i, vector), slope);
                along = step.mul_add(weights.get(simd, i, vector) - margin * h, along);
                squared = step.mul_add(direction.get(simd, i, vector) - step * h, squared);
                spread = whole_step.mul_add(whole_step, spread);
            }
        }
        let squared = squared.max(zero);
        let guess = (zero - slope) / (spread * state.notes.get(simd, CURVATURE, vector) + squared);
        let penalty_terms = [along / self.penalty, squared / self.penalty];
        // With several outputs a probe costs as much as a step, so the search is ended sooner.
        let slack = if state.weights.len() > 1 { 0.1 } else { 0.02 };
        self.search(simd, vector, (slope, guess), (penalty_terms, slack), state);

        for (k, gradient) in state.gradient.iter_mut().enumerate() {
            let (weights, margins, errors) =
                (&state.weights[k], &state.margins[k], &state.errors[k]);
            let total = self.intercept_gradient(simd, vector, errors);
            let (intercept, mean) = (weights.get(simd, n, vector), total / n as f32);
            for i in 0..n {
                let penalty_part =
                    weights.get(simd, i, vector) - (margins.get(simd, i, vector) - intercept) * h;
                gradient.set(i, vector, errors.get(simd, i, vector) - mean + penalty_part);
            }
            gradient.set(n, vector, total);
        }
    }

    /// With H·r in `errors`, retires the columns that have converged or run away, and sets the
    /// others' next direction. Returns 1 for those that have run away.
    #[inline(always)]
    fn turn_in_kernel_form<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        form: &KernelForm,
        state: &mut SearchState,
    ) -> Lanes<S> {
        let (zero, n, h) = (Lanes::splat(simd, 0.0), self.labels.n_rows(), form.curvature);
        let SearchState {
            weights,
            gradient,
            preconditioned,
            direction,
            margins,
            margin_steps,
            errors,
            notes,
        } = state;
        let [mut decrement, mut carried, mut overlap, mut length, mut squares, mut penalty] =
            [zero; 6];
        for (k, preconditioned) in preconditioned.iter_mut().enumerate() {
            let (weights, gradient, errors, margins, steps) =
                (&weights[k], &gradient[k], &errors[k], &margins[k], &margin_steps[k]);
            let (intercept, shift) =
                (weights.get(simd, n, vector), direction[k].get(simd, n, vector));
            let total = gradient.get(simd, n, vector);
            let new_shift = total / (h * n as f32);
            (decrement, carried) = (decrement + total * new_shift, carried + total * shift);
            overlap += total * preconditioned.get(simd, n, vector);
            preconditioned.set(n, vector, new_shift);
            for i in 0..n {
                let (r, product) = (gradient.get(simd, i, vector), errors.get(simd, i, vector));
                decrement = r.mul_add(product, decrement);
                overlap = r.mul_add(preconditioned.get(simd, i, vector), overlap);
                carried = r.mul_add(steps.get(simd, i, vector) - shift, carried);
                length = r.mul_add(r, length);
                preconditioned.set(i, vector, product);
                let margin = margins.get(simd, i, vector) - intercept;
                squares = margin.mul_add(margin, squares);
                penalty = margin.mul_add(weights.get(simd, i, vector) - margin * h, penalty);
            }
        }
        // Neither H's rounding nor an h above the true curvature may pass for convergence.
        let curvature = notes.get(simd, CURVATURE, vector);
        let worst = (decrement + length * (ROUNDING * form.largest))
            * (curvature.recip() * h).max(zero + 1.0);
        let goal = self.goal(squares * curvature + penalty.max(zero));
        let active = goal.if_above(worst, zero, notes.get(simd, ACTIVE, vector));
        let has_run_away = (zero + RUNAWAY * n as f32).if_above(length, zero, active);
        let active = active - has_run_away;
        let beta =
            super::conjugate(decrement, notes.get(simd, DECREMENT, vector), overlap, carried);
        for (k, (direction, steps)) in direction.iter_mut().zip(margin_steps).enumerate() {
            let (gradient, errors, shift) =
                (&gradient[k], &errors[k], direction.get(simd, n, vector));
            let next_shift =
                active.if_above(zero, shift * beta - preconditioned[k].get(simd, n, vector), zero);
            for i in 0..n {
                let next = direction.get(simd, i, vector) * beta - gradient.get(simd, i, vector);
                direction.set(i, vector, active.if_above(zero, next, zero));
                let step =
                    (steps.get(simd, i, vector) - shift) * beta - errors.get(simd, i, vector);
                steps.set(i, vector, active.if_above(zero, step + next_shift, zero));
            }
            direction.set(n, vector, next_shift);
        }
        notes.set(ACTIVE, vector, active);
        notes.set(DECREMENT, vector, decrement);
        has_run_away
    }
}
