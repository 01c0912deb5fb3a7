//! LDA and ridge with fewer features than training trials.
//!
//! A fold's scatter is that of all trials, less that of the trials it leaves out.

use pulp::Simd;

use super::labels::TrainingLabels;
use super::{
    FoldProblem, LEAST_SPREAD, StackedFit, StackedModels, StackedScratch, StackedTrials,
    shift_and_gain,
};
use crate::engine::cpu::fit::MAX_CONDITION;
use crate::engine::cpu::kernel::{
    Lanes, Matrix, dispatch, stacked_add, stacked_cholesky, stacked_dot, stacked_gram,
    stacked_solve,
};
use crate::model::ModelKind;

/// If less than this share of a feature's squares is left, as when an artefact is tested, the
/// scatter is formed from the training trials alone.
const LEAST_LEFT: f32 = 0.1;

pub(super) fn fit(
    trials: &StackedTrials,
    fold: &FoldProblem,
    scratch: &mut StackedScratch,
) -> StackedFit {
    let labels = TrainingLabels::new(fold);
    let (rows, c) = (trials.rows, trials.n_features);
    let means = subtract_left_out(trials, fold, &labels, scratch).unwrap_or_else(|| {
        let means = dispatch!(simd => labels.means(simd, rows, fold.train.iter().copied(), c));
        let gathered = &mut scratch.gathered;
        gathered.restack(c, fold.train.len());
        dispatch!(simd => for (trial, &row) in fold.train.iter().enumerate() {
            for j in 0..c {
                let origin = means.get(simd, labels.origin_of(trial), j);
                gathered.set(j, trial, rows.get(simd, row, j) - origin);
            }
        });
        stacked_gram(gathered, fold.train.len(), None, &mut scratch.system);
        means
    });
    dispatch!(simd => solve(simd, trials, fold, (&labels, &means), &mut scratch.system))
}

/// Writes the rows that are given as the columns of `out`, from column 0 on.
fn transpose(trials: &StackedTrials, rows: &[usize], out: &mut Matrix) {
    // A few rows at a time, so that each line of `out` is written whole.
    dispatch!(simd => for (number, some) in rows.chunks(4).enumerate() {
        let sources: [_; 4] = std::array::from_fn(|k| trials.rows.row_vectors(simd, some[k.min(some.len() - 1)]));
        for j in 0..trials.n_features {
            let out = &mut out.row_vectors_mut(simd, j)[4 * number..][..some.len()];
            for (out, source) in out.iter_mut().zip(&sources) {
                *out = source[j];
            }
        }
    });
}

/// Writes the residuals' scatter and returns the means, if that is the cheaper way and leaves enough digits.
fn subtract_left_out(
    trials: &StackedTrials,
    fold: &FoldProblem,
    labels: &TrainingLabels,
    StackedScratch { gathered, system, class_sums, .. }: &mut StackedScratch,
) -> Option<Matrix> {
    let (n_rows, c) = (trials.rows.n_rows(), trials.n_features);
    let depth = n_rows - fold.train.len() + labels.origins().len();
    if depth >= fold.train.len() {
        return None;
    }
    let whole = trials.scatter.get_or_init(|| {
        let mut whole = Matrix::default();
        gathered.restack(c, n_rows);
        transpose(trials, &Vec::from_iter(0..n_rows), gathered);
        stacked_gram(gathered, n_rows, None, &mut whole);
        whole
    });
    let mut is_left_out = vec![true; n_rows];
    fold.train.iter().for_each(|&row| is_left_out[row] = false);
    let left_out = Vec::from_iter((0..n_rows).filter(|&row| is_left_out[row]));
    let means = dispatch!(simd => if fold.n_classes == 0 {
        Some(labels.means(simd, trials.rows, fold.train.iter().copied(), c))
    } else {
        if class_sums.is_none() {
            add_by_class(simd, trials.rows, fold.labels, (0..n_rows, 1.0), class_sums.insert(Matrix::stack(fold.n_classes + 1, c)));
        }
        let mut sums = class_sums.clone()?;
        add_by_class(simd, trials.rows, fold.labels, (left_out.iter().copied(), -1.0), &mut sums);
        Some(labels.means_of_sums(simd, sums, c))
    })?;
    gathered.restack(c, depth);
    transpose(trials, &left_out, gathered);
    dispatch!(simd => for (column, origin) in (left_out.len()..).zip(labels.origins()) {
        let root = labels.counts[origin].sqrt();
        for j in 0..c {
            gathered.set(j, column, means.get(simd, origin, j) * root);
        }
    });
    stacked_gram(gathered, depth, Some(whole), system);
    let has_digits = dispatch!(simd => {
        let mut shortfall = Lanes::splat(simd, 0.0);
        for j in 0..c {
            let taken = &gathered.row_vectors(simd, j)[left_out.len()..depth];
            let left = system.get(simd, j, j) + stacked_dot(simd, taken, taken);
            shortfall = shortfall.max(whole.get(simd, j, j) * LEAST_LEFT - left);
        }
        shortfall.largest() <= 0.0
    });
    has_digits.then_some(means)
}

#[inline(always)]
fn add_by_class<S: Simd>(
    simd: S,
    stack: &Matrix,
    labels: &[f32],
    (rows, sign): (impl Iterator<Item = usize>, f32),
    sums: &mut Matrix,
) {
    for row in rows {
        stacked_add(
            sums.row_vectors_mut(simd, labels[row] as usize),
            Lanes::splat(simd, sign),
            stack.row_vectors(simd, row),
        );
    }
}

/// `system` holds the residuals' scatter.
#[inline(always)]
fn solve<S: Simd>(
    simd: S,
    trials: &StackedTrials,
    fold: &FoldProblem,
    (labels, means): (&TrainingLabels, &Matrix),
    system: &mut Matrix,
) -> StackedFit {
    let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
    let (n, c) = (fold.train.len() as f32, trials.n_features);
    let (mut gains, mut trusted, mut trace) = (vec![one; c], one, zero);
    for (j, gain) in gains.iter_mut().enumerate() {
        let (within, centre) = (system.get(simd, j, j), means.get(simd, labels.of_all(), j));
        let mut squares = within;
        for origin in labels.origins() {
            let distance = means.get(simd, origin, j) - centre;
            squares += distance * distance * labels.counts[origin];
        }
        trusted = ((squares + centre * centre * n) * LEAST_SPREAD).if_above(within, zero, trusted);
        if trials.is_z_scored {
            *gain = squares.if_above(zero + 1e-30, (squares / n).sqrt().recip(), zero);
        }
        trace += within * *gain * *gain;
    }
    let mut distance = zero;
    for (i, &gain) in gains.iter().enumerate() {
        let (row, mut squares) = (&mut system.row_vectors_mut(simd, i)[..=i], zero);
        for (entry, &other) in row[..i].iter_mut().zip(&gains) {
            let scaled = Lanes(simd, *entry) * gain * other;
            (*entry, squares) = (scaled.1, scaled.mul_add(scaled, squares));
        }
        let diagonal = Lanes(simd, row[i]) * gain * gain;
        let deviation = diagonal - trace / c as f32;
        (row[i], distance) = (diagonal.1, distance + squares * 2.0 + deviation * deviation);
    }
    let mut fourth = zero;
    if matches!(fold.estimator.kind, ModelKind::Lda { shrinkage: None }) {
        for (trial, &row) in fold.train.iter().enumerate() {
            let (values, mean) = (
                trials.rows.row_vectors(simd, row),
                means.row_vectors(simd, labels.classes[trial]),
            );
            let length = squared_distance(simd, values, mean, &gains);
            fourth = length.mul_add(length, fourth);
        }
    }
    let [shift, gain] =
        shift_and_gain(fold.estimator.kind, (n, c as f32), [trace, distance, fourth]);
    let size = (distance + trace * trace / c as f32).sqrt();
    trusted = (stacked_cholesky(system, shift) * MAX_CONDITION).if_above(size, trusted, zero);

    let mut weights = Matrix::stack(labels.outputs.len(), c + 1);
    for (number, output) in labels.outputs.iter().enumerate() {
        let (a, b) = (means.row_vectors(simd, output.a), means.row_vectors(simd, output.b));
        let out = weights.row_vectors_mut(simd, number);
        for j in 0..c {
            out[j] = ((Lanes(simd, a[j]) - Lanes(simd, b[j])) * gains[j] * gain * output.factor).1;
        }
        stacked_solve(simd, system, out);
        for j in 0..c {
            out[j] = simd.mul_f32s(out[j], gains[j].1);
        }
        let (at_a, at_b) = (stacked_dot(simd, &out[..c], a), stacked_dot(simd, &out[..c], b));
        out[c] = (zero + output.constant - at_a * output.share - at_b * (1.0 - output.share)).1;
    }
    StackedFit {
        models: StackedModels::Weights(weights),
        doubtful: trusted.other_than_one(),
        unconverged: Vec::new(),
    }
}

#[inline(always)]
fn squared_distance<S: Simd>(
    simd: S,
    a: &[S::f32s],
    b: &[S::f32s],
    gains: &[Lanes<S>],
) -> Lanes<S> {
    let (a, b) = (&a[..gains.len()], &b[..gains.len()]);
    // Two sums in turn, so that neither waits for its last addition.
    let (mut sum, mut other) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
    for ((&a, &b), &gain) in a.iter().zip(b).zip(gains) {
        let scaled = (Lanes(simd, a) - Lanes(simd, b)) * gain;
        (sum, other) = (other, scaled.mul_add(scaled, sum));
    }
    sum + other
}
