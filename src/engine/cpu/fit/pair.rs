//! One two-class SVM: the reference engine's method, with lanes across the trials.
//!
//! Steps on two coefficients find which ones end at a bound, but crawl on correlated channels.
//! So now and then all free coefficients take one Newton step together.

use pulp::Simd;

use super::super::kernel::{LINE, Lanes, Matrix, dispatch};
use super::Cholesky;
use crate::Result;
use crate::control::Control;

/// The largest violation of optimality left, in units of the margin. scikit-learn's is 1e-3.
pub(super) const TOLERANCE: f32 = 1e-4;
const MAX_STEPS: usize = 5_000_000;
/// Newton steps in a row, while each is cut short by a bound.
const MAX_NEWTON_STEPS: usize = 8;

/// The rows of [`Pair::rows`]. GAP is y − K·a; the next two are 0 where a coefficient can rise or
/// fall, and infinite where it cannot, so that adding them takes it out of a search.
const GAP: usize = 0;
const CANNOT_RISE: usize = 1;
const CANNOT_FALL: usize = 2;
const DIAGONAL: usize = 3;
const INDEX: usize = 4;

/// Reused from one problem to the next.
#[derive(Default)]
pub(super) struct Pair {
    /// Each coefficient lies between zero and this.
    limits: Vec<f64>,
    pub coefficients: Vec<f64>,
    pub intercept: f32,
    rows: Matrix,
}

impl Pair {
    /// Whether it converged. A limit's sign is its trial's class. `near` has coefficients within
    /// their limits to start from.
    pub fn solve(
        &mut self,
        kernel: &Matrix,
        limits: impl Iterator<Item = f64>,
        near: Option<&[f32]>,
        control: &Control,
    ) -> Result<bool> {
        self.start(kernel, limits);
        let n = self.limits.len();
        let (mut n_steps, mut total) = (4 * n + 100, 0);
        if let Some(near) = near {
            self.move_to(kernel, near);
            n_steps = 1;
        }
        while total < MAX_STEPS {
            if dispatch!(simd => self.advance(simd, kernel, n_steps)) {
                return Ok(true);
            }
            total += n_steps;
            // The next round of small steps takes about as long as these factorizations did.
            n_steps = n + 100;
            for _ in 0..MAX_NEWTON_STEPS {
                control.check()?;
                let is_free = |&i: &usize| {
                    self.coefficients[i] != 0.0 && self.coefficients[i] != self.limits[i]
                };
                let free: Vec<usize> = (0..n).filter(is_free).collect();
                n_steps += free.len() + free.len().pow(3) / (100 * n);
                if self.newton_step(kernel, &free) != Some(true) {
                    break;
                }
            }
        }
        Ok(false)
    }

    fn start(&mut self, kernel: &Matrix, limits: impl Iterator<Item = f64>) {
        self.limits.clear();
        self.limits.extend(limits);
        let n = self.limits.len();
        self.coefficients.resize(n, 0.0);
        self.rows.reset(5, n.next_multiple_of(LINE));
        self.rows.row_mut(CANNOT_RISE).fill(f32::INFINITY);
        self.rows.row_mut(CANNOT_FALL).fill(f32::INFINITY);
        for i in 0..n {
            self.rows.row_mut(GAP)[i] = self.limits[i].signum() as f32;
            self.rows.row_mut(DIAGONAL)[i] = kernel.row(i)[i];
            self.rows.row_mut(INDEX)[i] = i as f32;
            self.set(i, 0.0);
        }
    }

    fn move_to(&mut self, kernel: &Matrix, near: &[f32]) {
        let at = |(&value, &limit): (&f32, &f64)| {
            if value == limit as f32 { limit } else { f64::from(value) }
        };
        let mut values = Vec::from_iter(near.iter().zip(&self.limits).map(at));
        // The coefficients must add up to zero. The free ones make up for it, if they can.
        for only_free in [true, false] {
            let excess: f64 = values.iter().sum();
            let room = |value: f64, limit: f64| match only_free && (value == 0.0 || value == limit)
            {
                true => 0.0,
                false => value - if excess > 0.0 { limit.min(0.0) } else { limit.max(0.0) },
            };
            let total: f64 =
                values.iter().zip(&self.limits).map(|(&value, &limit)| room(value, limit)).sum();
            let share = if total == 0.0 { 0.0 } else { (excess / total).min(1.0) };
            values
                .iter_mut()
                .zip(&self.limits)
                .for_each(|(value, &limit)| *value -= share * room(*value, limit));
            if total.abs() >= excess.abs() {
                break;
            }
        }
        let mut gaps = Vec::from_iter(self.limits.iter().map(|limit| limit.signum()));
        dispatch!(_simd => for (i, &value) in values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            self.set(i, value);
            for (gap, &entry) in gaps.iter_mut().zip(kernel.row(i)) {
                *gap -= value * f64::from(entry);
            }
        });
        self.rows.row_mut(GAP).iter_mut().zip(gaps).for_each(|(out, gap)| *out = gap as f32);
    }

    /// Moves along the δ with K·δ = gaps − b and Σδ = 0, as far as helps and the bounds allow.
    /// Returns whether a bound stopped it, or None if there is no such step. The length is exact
    /// for whatever δ rounding gives, so the objective can only improve.
    fn newton_step(&mut self, kernel: &Matrix, free: &[usize]) -> Option<bool> {
        let (m, first) = (free.len(), kernel.row(*free.get(2)?));
        // A constant changes nothing where Σδ = 0, and makes the matrix positive definite.
        let lift = 2.0 * free.iter().fold(0.0f32, |size, &j| size.max(first[j].abs()));
        let mut system = Matrix::zeros(m, m);
        for (row, &i) in free.iter().enumerate() {
            let source = kernel.row(i);
            system
                .row_mut(row)
                .iter_mut()
                .zip(free)
                .skip(row)
                .for_each(|(out, &j)| *out = source[j] + lift);
        }
        let gaps = self.rows.row(GAP);
        let mean = free.iter().map(|&i| gaps[i]).sum::<f32>() / m as f32;
        let mut sides =
            Matrix::from_fn(2, m, |side, j| if side == 0 { gaps[free[j]] - mean } else { 1.0 });
        Cholesky::new(system, 1.0, 1e-5 * lift)?.solve_rows(&mut sides);
        let intercept = sides.row(0).iter().sum::<f32>() / sides.row(1).iter().sum::<f32>();
        let pairs = sides.row(0).iter().zip(sides.row(1));
        let mut direction: Vec<f64> = pairs.map(|(u, v)| f64::from(u - intercept * v)).collect();
        let excess = direction.iter().sum::<f64>() / m as f64;
        direction.iter_mut().for_each(|step| *step -= excess);

        let mut image = vec![0.0; self.limits.len()];
        dispatch!(_simd => for (&i, step) in free.iter().zip(&direction) {
            for (out, &entry) in image.iter_mut().zip(kernel.row(i)) {
                *out += step * f64::from(entry);
            }
        });
        let moves = || free.iter().copied().zip(direction.iter().copied());
        let slope: f64 = moves().map(|(i, step)| step * f64::from(gaps[i])).sum();
        let curvature: f64 = moves().map(|(i, step)| step * image[i]).sum();
        let bound =
            |limit: f64, step: f64| if step > 0.0 { limit.max(0.0) } else { limit.min(0.0) };
        let room = |pair: &Self, i: usize, step: f64| {
            ((bound(pair.limits[i], step) - pair.coefficients[i]) / step).abs()
        };
        let tightest = moves().map(|(i, step)| room(self, i, step)).fold(f64::INFINITY, f64::min);
        let length = (slope / curvature.max(0.0)).min(tightest);
        if !(slope > 0.0 && length.is_finite()) {
            return None;
        }
        for (i, step) in moves() {
            let is_stopped = room(self, i, step) <= length * (1.0 + 1e-12);
            self.set(
                i,
                if is_stopped {
                    bound(self.limits[i], step)
                } else {
                    self.coefficients[i] + length * step
                },
            );
        }
        self.rows
            .row_mut(GAP)
            .iter_mut()
            .zip(image)
            .for_each(|(gap, change)| *gap -= (length * change) as f32);
        Some(length == tightest)
    }

    #[inline(always)]
    fn set(&mut self, i: usize, value: f64) {
        let barrier = |is_free: bool| if is_free { 0.0 } else { f32::INFINITY };
        self.coefficients[i] = value;
        self.rows.row_mut(CANNOT_RISE)[i] = barrier(value < self.limits[i].max(0.0));
        self.rows.row_mut(CANNOT_FALL)[i] = barrier(value > self.limits[i].min(0.0));
    }

    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, kernel: &Matrix, n_steps: usize) -> bool {
        let zero = Lanes::splat(simd, 0.0);
        let n_vectors = kernel.n_vectors(simd);
        let (mut i, mut top) = self.update(simd, kernel, 0, 0, 0.0);
        for _ in 0..n_steps {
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
            (i, top) = self.update(simd, kernel, i, j, change as f32);
        }
        false
    }

    /// Moves the gaps for a change from `j` to `i`. Returns the largest gap of a coefficient that
    /// can rise, with its index.
    #[inline(always)]
    fn update<S: Simd>(
        &mut self,
        simd: S,
        kernel: &Matrix,
        i: usize,
        j: usize,
        change: f32,
    ) -> (usize, f32) {
        let (mut best, mut best_index) = (Lanes::splat(simd, -f32::MAX), Lanes::splat(simd, 0.0));
        for v in 0..kernel.n_vectors(simd) {
            let difference = kernel.get(simd, j, v) - kernel.get(simd, i, v);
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
