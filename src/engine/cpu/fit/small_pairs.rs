//! Many two-class SVMs of a few trials each, as pseudo-trials of many classes give. The method is
//! that of [`Pair`](super::pair::Pair), with lanes across the problems.

use pulp::Simd;

use super::super::kernel::{Lanes, Matrix, dispatch};
use super::pair::TOLERANCE;
use crate::model::class_pairs;

const MAX_TRIALS: usize = 8;
const MAX_STEPS: usize = 2000;

pub(super) fn suits(n_trials: usize, costs: &[f64]) -> bool {
    // Weighted classes can put every coefficient at a bound. The intercept is then not unique, and
    // only f64 rounds to the one that scikit-learn finds.
    n_trials <= MAX_TRIALS && costs.iter().all(|&cost| cost == costs[0])
}

/// (The first class's coefficients, then the second's; in the last row the intercept) × pairs.
/// None if the problems are too large for this, slow to converge, or weighted.
pub(super) fn solve(kernel: &Matrix, members: &[Vec<usize>], costs: &[f64]) -> Option<Matrix> {
    let size = 2 * members.iter().map(Vec::len).max()?;
    if !suits(size, costs) {
        return None;
    }
    let n_pairs = class_pairs(members.len()).count();
    // A row that a problem does not use keeps the limit 0, and so never moves.
    let mut kernels = Matrix::zeros(size * size, n_pairs);
    let mut limits = Matrix::zeros(size, n_pairs);
    for (pair, (first, second)) in class_pairs(members.len()).enumerate() {
        let trials = members[first].iter().chain(&members[second]).enumerate();
        for (row, &i) in trials.clone() {
            let limit = if row < members[first].len() { -costs[first] } else { costs[second] };
            limits.row_mut(row)[pair] = limit as f32;
            for (column, &j) in trials.clone() {
                kernels.row_mut(row * size + column)[pair] = kernel.row(i)[j];
            }
        }
    }
    let (mut solved, mut converged) = (Matrix::zeros(size + 1, n_pairs), true);
    dispatch!(simd => for vector in 0..limits.n_vectors(simd) {
        converged &= descend(simd, vector, &kernels, &limits, &mut solved);
    });
    converged.then_some(solved)
}

/// Whether all lanes converged. `kernels` has a row for each entry, and `limits` one for each trial.
#[inline(always)]
pub(super) fn descend<S: Simd>(
    simd: S,
    vector: usize,
    kernels: &Matrix,
    limits: &Matrix,
    out: &mut Matrix,
) -> bool {
    // Two averages a class is the usual size, and where that is known all of it stays in registers.
    match limits.n_rows() {
        4 => descend_at(simd, (4, vector), kernels, limits, out),
        size => descend_at(simd, (size, vector), kernels, limits, out),
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "one index runs through several short arrays")]
fn descend_at<S: Simd>(
    simd: S,
    (size, vector): (usize, usize),
    kernels: &Matrix,
    limits: &Matrix,
    out: &mut Matrix,
) -> bool {
    let zero = Lanes::splat(simd, 0.0);
    let mut kernel = [[zero; MAX_TRIALS]; MAX_TRIALS];
    let far = zero + 1e30;
    let [mut a, mut gaps, mut upper, mut lower] = [[zero; MAX_TRIALS]; 4];
    for t in 0..size {
        for other in 0..size {
            kernel[t][other] = kernels.get(simd, t * size + other, vector);
        }
        let limit = limits.get(simd, t, vector);
        (upper[t], lower[t]) = (limit.max(zero), limit.min(zero));
        gaps[t] = limit.if_above(zero, zero + 1.0, zero - 1.0);
    }
    for _ in 0..MAX_STEPS {
        let (mut top, mut i, mut room_i) = (zero - far, zero, zero);
        for t in 0..size {
            let gap = upper[t].if_above(a[t], gaps[t], zero - far);
            (i, room_i) =
                (gap.if_above(top, zero + t as f32, i), gap.if_above(top, upper[t] - a[t], room_i));
            top = top.max(gap);
        }
        let row_i = kernel_row(&kernel, size, i);
        let mut own = zero;
        for t in 0..size {
            own = i.is(t).mul_add(row_i[t], own);
        }
        let (mut best, mut j, mut change, mut widest) = (zero, zero, zero, zero - far);
        for t in 0..size {
            let spread = a[t].if_above(lower[t], top - gaps[t], zero - far);
            let curvature = own + kernel[t][t] - row_i[t] * 2.0;
            let step = spread.max(zero) / curvature.max(zero + 1e-12);
            let gain = step * spread.max(zero);
            j = gain.if_above(best, zero + t as f32, j);
            change = gain.if_above(best, step.min(a[t] - lower[t]), change);
            (best, widest) = (best.max(gain), widest.max(spread));
        }
        if widest.largest() <= TOLERANCE {
            for t in 0..size {
                out.set(t, vector, a[t]);
            }
            out.set(size, vector, top - widest * 0.5);
            return true;
        }
        let change = widest.if_above(zero + TOLERANCE, change.min(room_i), zero);
        let row_j = kernel_row(&kernel, size, j);
        for t in 0..size {
            // A coefficient left just short of its bound by rounding would count as free, and
            // decide the intercept.
            let reach = change + (upper[t] - lower[t]) * 2e-6;
            let risen = (upper[t] - a[t]).if_above(reach, a[t] + change, upper[t]);
            let fallen = (a[t] - lower[t]).if_above(reach, a[t] - change, lower[t]);
            let index = zero + t as f32;
            a[t] = i.if_equal(index, risen, j.if_equal(index, fallen, a[t]));
            gaps[t] = (row_j[t] - row_i[t]).mul_add(change, gaps[t]);
        }
    }
    false
}

/// In each lane, the row of its problem's kernel that `index` names.
#[inline(always)]
fn kernel_row<S: Simd>(
    kernel: &[[Lanes<S>; MAX_TRIALS]; MAX_TRIALS],
    size: usize,
    index: Lanes<S>,
) -> [Lanes<S>; MAX_TRIALS] {
    let simd = index.0;
    let mut row = [Lanes::splat(simd, 0.0); MAX_TRIALS];
    for (candidate, own) in kernel[..size].iter().enumerate() {
        let number = Lanes::splat(simd, candidate as f32);
        for (t, entry) in row[..size].iter_mut().enumerate() {
            *entry = index.if_equal(number, own[t], *entry);
        }
    }
    row
}
