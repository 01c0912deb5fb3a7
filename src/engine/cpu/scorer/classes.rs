//! From a tile of outputs to predicted classes, or to the evidence for each class.

use pulp::Simd;

use crate::engine::cpu::kernel::{LINE, Lanes, Matrix};
use crate::model::class_pairs;

/// Writes each trial's predicted class to the first vector of its row of `out`.
#[inline(always)]
pub(crate) fn predict<S: Simd>(simd: S, planes: &[Matrix], vector: usize, out: &mut Matrix) {
    debug_assert_eq!(out.stride(), LINE);
    for trial in 0..planes[0].n_rows() {
        let (mut best, mut class) = (planes[0].get(simd, trial, vector), Lanes::splat(simd, 0.0));
        if planes.len() == 1 {
            class = best.if_above(class, class + 1.0, class);
        }
        for (candidate, plane) in planes.iter().enumerate().skip(1) {
            let value = plane.get(simd, trial, vector);
            class = value.if_above(best, Lanes::splat(simd, candidate as f32), class);
            best = best.max(value);
        }
        out.set(trial, 0, class);
    }
}

#[inline(always)]
pub(crate) fn hits<S: Simd>(
    simd: S,
    predicted: &Matrix,
    labels: &Matrix,
    vector: usize,
    class: usize,
) -> S::u32s {
    let mut count = simd.splat_u32s(0);
    for trial in 0..labels.n_rows() {
        let hit =
            predicted.get(simd, trial, 0).is(class) * labels.get(simd, trial, vector).is(class);
        let hit = simd.equal_f32s(hit.1, simd.splat_f32s(1.0));
        count = simd.select_u32s(hit, simd.add_u32s(count, simd.splat_u32s(1)), count);
    }
    count
}

/// [`Link::evidence`] of a softmax: d_k − ln Σ_{j≠k} exp(d_j).
#[inline(always)]
pub(crate) fn log_odds<'a, S: Simd>(
    simd: S,
    tile: &[Matrix],
    vector: usize,
    out: &'a mut [Matrix],
) -> &'a [Matrix] {
    let zero = Lanes::splat(simd, 0.0);
    for trial in 0..tile[0].n_rows() {
        let (mut top, mut second) = (zero - f32::MAX, zero - f32::MAX);
        for plane in tile {
            let value = plane.get(simd, trial, vector);
            (top, second) = (top.max(value), second.max(top.min(value)));
        }
        // Relative to the runner-up, and with the leader counted as one of them.
        let mut sum = zero;
        for (plane, out) in tile.iter().zip(&mut *out) {
            let share = (plane.get(simd, trial, vector).min(second) - second).exp();
            out.set(trial, vector, share);
            sum += share;
        }
        let gap = (second - top).exp();
        for (plane, out) in tile.iter().zip(&mut *out) {
            let value = plane.get(simd, trial, vector);
            let rest = sum - 1.0;
            let others = (rest - out.get(simd, trial, vector)).max(zero) * gap + 1.0;
            let (largest, others) =
                (value.if_above(second, second, top), value.if_above(second, rest, others));
            out.set(trial, vector, value - largest - others.ln());
        }
    }
    out
}

/// [`Link::decision_values`] of one-vs-one outputs, or only the votes.
#[inline(always)]
pub(crate) fn votes<'a, S: Simd>(
    simd: S,
    tile: &[Matrix],
    vector: usize,
    with_margins: bool,
    out: &'a mut [Matrix],
) -> &'a [Matrix] {
    let zero = Lanes::splat(simd, 0.0);
    let mut tallies = vec![(zero, zero); out.len()];
    for trial in 0..tile[0].n_rows() {
        tallies.fill((zero, zero));
        for ((first, second), plane) in class_pairs(out.len()).zip(tile) {
            let margin = plane.get(simd, trial, vector);
            let won = margin.if_above(zero, zero + 1.0, zero);
            tallies[second] = (tallies[second].0 + won, tallies[second].1 + margin);
            tallies[first] = (tallies[first].0 + 1.0 - won, tallies[first].1 - margin);
        }
        for (&(votes, margin), out) in tallies.iter().zip(&mut *out) {
            let squeezed = if with_margins { margin / ((margin.abs() + 1.0) * 3.0) } else { zero };
            out.set(trial, vector, votes + squeezed);
        }
    }
    out
}
