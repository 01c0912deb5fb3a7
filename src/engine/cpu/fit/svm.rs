//! Support vector machines on a kernel matrix that all label sets and class pairs share.
//!
//! The method is the reference engine's, with lanes across the trials of one problem.

use pulp::Simd;

use super::super::kernel::{LINE, Lanes, Left, Matrix, dispatch};
use super::Solution;
use crate::Result;
use crate::control::Control;
use crate::model::{Estimator, class_pairs};

/// The largest violation of optimality left, in units of the margin. scikit-learn's is 1e-3.
const TOLERANCE: f32 = 1e-4;
const STEPS_PER_CHECK: usize = 10_000;
const MAX_CHECKS: usize = 500;

/// exp(−γ‖x − z‖²) − 1 against a training set. The coefficients add up to zero, so the constant
/// changes no model, and without it a small γ keeps its digits.
pub(in super::super) struct Rbf {
    gamma: f32,
    z_t: Matrix,
    lengths: Vec<f32>,
    /// Of the training set with itself.
    pub(super) kernel: Matrix,
}

impl Rbf {
    pub(super) fn new(z: &Matrix, gram: &Matrix, gamma: f32) -> Self {
        let mut lengths: Vec<f32> = (0..z.n_rows()).map(|i| gram.row(i)[i]).collect();
        lengths.resize(gram.stride(), 0.0);
        let mut rbf = Self { gamma, z_t: z.transposed(), lengths, kernel: Matrix::default() };
        rbf.kernel = rbf.of_products(gram.clone(), &rbf.lengths);
        rbf
    }

    /// Trials × dimensions to trials × training trials.
    pub fn apply(&self, x: &Matrix) -> Matrix {
        self.of_products(Left::of(x).times(&self.z_t), &x.row_norms())
    }

    fn of_products(&self, mut products: Matrix, lengths: &[f32]) -> Matrix {
        dispatch!(simd => for (row, &length) in lengths.iter().enumerate().take(products.n_rows()) {
            for vector in 0..products.n_vectors(simd) {
                let (zero, others) = (Lanes::splat(simd, 0.0), Lanes::read(simd, &self.lengths, vector));
                let distance = (others + length - products.get(simd, row, vector) * 2.0).max(zero);
                let x = distance * -self.gamma;
                let series = x * (x * (x * (x * (x / 120.0 + 1.0 / 24.0) + 1.0 / 6.0) + 0.5) + 1.0);
                products.set(row, vector, x.if_above(zero - 0.1, series, x.exp() - 1.0));
            }
        });
        products
    }
}

/// Returns the dual coefficients: for each pair, (trials, then the intercept) × columns.
pub(super) fn fit(
    kernel: &Matrix,
    labels: &Matrix,
    n_classes: usize,
    (estimator, c): (Estimator, f64),
    control: &Control,
) -> Result<Solution> {
    let n = labels.n_rows();
    let mut solution = Solution::zeros(class_pairs(n_classes).count(), n, labels.n_columns());
    for column in 0..labels.n_columns() {
        let class = |trial: usize| labels.row(trial)[column] as usize;
        let mut members = vec![Vec::new(); n_classes];
        (0..n).for_each(|trial| members[class(trial)].push(trial));
        if members.iter().any(Vec::is_empty) {
            continue;
        }
        let weights = estimator.class_weights(&members.iter().map(Vec::len).collect::<Vec<_>>());
        let mut converged = true;
        for ((first, second), plane) in class_pairs(n_classes).zip(&mut solution.weights) {
            let (trials, part);
            let kernel = if n_classes == 2 {
                trials = (0..n).collect();
                kernel
            } else {
                trials = [&members[first][..], &members[second]].concat();
                part = Matrix::from_fn(trials.len(), trials.len(), |i, j| {
                    kernel.row(trials[i])[trials[j]]
                });
                &part
            };
            let limit = |&trial: &usize| {
                c * weights[class(trial)] * if class(trial) == second { 1.0 } else { -1.0 }
            };
            let mut pair = Pair::new(kernel, trials.iter().map(limit).collect());
            converged &= pair.solve(control)?;
            for (&trial, &coefficient) in trials.iter().zip(&pair.coefficients) {
                plane.row_mut(trial)[column] = coefficient as f32;
            }
            plane.row_mut(n)[column] = pair.intercept;
        }
        solution.n_unconverged += u64::from(!converged);
    }
    Ok(solution)
}

/// The rows of [`Pair::rows`]. GAP is y − K·a; the next two are 0 where a coefficient can rise or
/// fall, and infinite where it cannot, so that adding them takes it out of a search.
const GAP: usize = 0;
const CANNOT_RISE: usize = 1;
const CANNOT_FALL: usize = 2;
const DIAGONAL: usize = 3;
const INDEX: usize = 4;

struct Pair<'a> {
    kernel: &'a Matrix,
    /// Each coefficient lies between zero and this.
    limits: Vec<f64>,
    coefficients: Vec<f64>,
    intercept: f32,
    rows: Matrix,
}

impl<'a> Pair<'a> {
    fn new(kernel: &'a Matrix, limits: Vec<f64>) -> Self {
        let n = limits.len();
        let rows = Matrix::from_fn(5, n.next_multiple_of(LINE), |row, i| match row {
            CANNOT_RISE | CANNOT_FALL => f32::INFINITY,
            INDEX => i as f32,
            GAP if i < n => limits[i].signum() as f32,
            DIAGONAL if i < n => kernel.row(i)[i],
            _ => 0.0,
        });
        let mut pair = Self { kernel, limits, coefficients: vec![0.0; n], intercept: 0.0, rows };
        (0..n).for_each(|i| pair.set(i, 0.0));
        pair
    }

    #[inline(always)]
    fn set(&mut self, i: usize, value: f64) {
        let barrier = |is_free: bool| if is_free { 0.0 } else { f32::INFINITY };
        self.coefficients[i] = value;
        self.rows.row_mut(CANNOT_RISE)[i] = barrier(value < self.limits[i].max(0.0));
        self.rows.row_mut(CANNOT_FALL)[i] = barrier(value > self.limits[i].min(0.0));
    }

    /// Whether it converged.
    fn solve(&mut self, control: &Control) -> Result<bool> {
        for _ in 0..MAX_CHECKS {
            if dispatch!(simd => self.advance(simd)) {
                return Ok(true);
            }
            control.check()?;
        }
        Ok(false)
    }

    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S) -> bool {
        let zero = Lanes::splat(simd, 0.0);
        let (kernel, n_vectors) = (self.kernel, self.kernel.n_vectors(simd));
        let (mut i, mut top) = self.update(simd, 0, 0, 0.0);
        for _ in 0..STEPS_PER_CHECK {
            let (mut best, mut best_index, mut widest) = (zero, zero, zero - f32::MAX);
            let own = self.rows.row(DIAGONAL)[i];
            for v in 0..n_vectors {
                let rows = &self.rows;
                let spread = zero + top - rows.get(simd, GAP, v) - rows.get(simd, CANNOT_FALL, v);
                let curvature = rows.get(simd, DIAGONAL, v) + own - kernel.get(simd, i, v) * 2.0;
                let gain = spread.max(zero) * spread.max(zero) / curvature.max(zero + 1e-12);
                best_index = gain.if_above(best, rows.get(simd, INDEX, v), best_index);
                (best, widest) = (best.max(gain), widest.max(spread));
            }
            let violation = widest.largest();
            self.intercept = top - violation / 2.0;
            if violation < TOLERANCE {
                return true;
            }
            let (j, _) = first_largest(best, best_index);
            let curvature = (own + self.rows.row(DIAGONAL)[j] - 2.0 * kernel.row(i)[j]).max(1e-12);
            let (upper, lower) = (self.limits[i].max(0.0), self.limits[j].min(0.0));
            let (room_i, room_j) = (upper - self.coefficients[i], self.coefficients[j] - lower);
            let change =
                f64::from((top - self.rows.row(GAP)[j]) / curvature).min(room_i).min(room_j);
            self.set(i, if change == room_i { upper } else { self.coefficients[i] + change });
            self.set(j, if change == room_j { lower } else { self.coefficients[j] - change });
            (i, top) = self.update(simd, i, j, change as f32);
        }
        false
    }

    /// Moves the gaps for a change from `j` to `i`. Returns the largest gap of a coefficient that
    /// can rise, with its index.
    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, i: usize, j: usize, change: f32) -> (usize, f32) {
        let (mut best, mut best_index) = (Lanes::splat(simd, -f32::MAX), Lanes::splat(simd, 0.0));
        for v in 0..self.kernel.n_vectors(simd) {
            let difference = self.kernel.get(simd, j, v) - self.kernel.get(simd, i, v);
            let gap = difference.mul_add(Lanes::splat(simd, change), self.rows.get(simd, GAP, v));
            self.rows.set(GAP, v, gap);
            let candidate = gap - self.rows.get(simd, CANNOT_RISE, v);
            best_index = candidate.if_above(best, self.rows.get(simd, INDEX, v), best_index);
            best = best.max(candidate);
        }
        first_largest(best, best_index)
    }
}

#[inline(always)]
fn first_largest<S: Simd>(values: Lanes<S>, indices: Lanes<S>) -> (usize, f32) {
    let (zero, largest) = (Lanes::splat(values.0, 0.0), values.largest());
    let negated = values.if_equal(zero + largest, zero - indices, zero - f32::MAX).largest();
    (-negated as usize, largest)
}
