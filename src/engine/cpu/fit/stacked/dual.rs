//! Models in kernel form: the weights are a sum of training trials, and a fit needs only the trials'
//! products. Without a scaler, all folds share those.

use pulp::Simd;

use super::labels::TrainingLabels;
use super::{
    FoldProblem, LEAST_SPREAD, StackedFit, StackedModels, StackedScratch, StackedTrials,
    shift_and_gain,
};
use crate::Result;
use crate::control::Control;
use crate::engine::cpu::fit::pair::Pair;
use crate::engine::cpu::fit::{MAX_CONDITION, small_pairs};
use crate::engine::cpu::kernel::{
    Lanes, Matrix, dispatch, stacked_add, stacked_cholesky, stacked_dot, stacked_gram,
    stacked_solve,
};
use crate::model::{ModelKind, class_pairs};

/// Below this share of what it was subtracted from, a difference has too few good digits in f32.
const CANCELLATION: f32 = 1e-3;

/// Turns coefficients of training trials into weights, or into the test trials' outputs.
struct ModelWriter<'a> {
    trials: &'a StackedTrials<'a>,
    fold: &'a FoldProblem<'a>,
    /// (Training trials, then test trials) × training trials.
    kernel: &'a Matrix,
    /// If the trials are z-scored: a row of means and one of gains, and the z-scores.
    scaled: Option<(Matrix, &'a Matrix)>,
    out: Matrix,
}

pub(super) fn fit(
    trials: &StackedTrials,
    fold: &FoldProblem,
    StackedScratch { gathered, kernel, system, .. }: &mut StackedScratch,
    control: &Control,
) -> Result<StackedFit> {
    let (n, c) = (fold.train.len(), trials.n_features);
    let rows = [fold.train, if fold.needs_weights { &[] } else { fold.test }].concat();
    let scaler = trials.is_z_scored.then(|| z_score(trials, &rows, n, gathered));
    if trials.is_z_scored {
        stacked_gram(gathered, c, None, kernel);
        mirror(kernel, n);
    } else {
        let whole = trials.kernel.get_or_init(|| {
            let mut whole = Matrix::default();
            stacked_gram(trials.rows, c, None, &mut whole);
            mirror(&mut whole, trials.rows.n_rows());
            whole
        });
        kernel.restack(rows.len(), n);
        dispatch!(simd => for (i, &a) in rows.iter().enumerate() {
            let source = whole.row_vectors(simd, a);
            for (out, &b) in kernel.row_vectors_mut(simd, i).iter_mut().zip(fold.train) {
                *out = source[b];
            }
        });
    }
    let n_outputs = fold.estimator.kind.link(fold.n_classes).n_outputs();
    let out = Matrix::stack(n_outputs, if fold.needs_weights { c + 1 } else { fold.test.len() });
    let scaled = scaler.map(|scaler| (scaler, &*gathered));
    let mut writer = ModelWriter { trials, fold, kernel, scaled, out };
    let (doubtful, unconverged) = match fold.estimator.kind {
        ModelKind::LinearSvm { c } => dispatch!(simd => fit_pairs(simd, &mut writer, c, control))?,
        _ => (dispatch!(simd => fit_least_squares(simd, &mut writer, system)), Vec::new()),
    };
    let models = match fold.needs_weights {
        true => StackedModels::Weights(writer.out),
        false => StackedModels::Outputs(writer.out),
    };
    Ok(StackedFit { models, doubtful, unconverged })
}

/// Copies the lower triangle of the first `size` rows over the upper one.
fn mirror(stack: &mut Matrix, size: usize) {
    dispatch!(simd => for i in 0..size {
        for j in 0..i {
            stack.set(j, i, stack.get(simd, i, j));
        }
    });
}

/// Writes the `rows`, z-scored by the first `n` of them. Returns a row of means and one of gains.
fn z_score(trials: &StackedTrials, rows: &[usize], n: usize, out: &mut Matrix) -> Matrix {
    let (source, c) = (trials.rows, trials.n_features);
    let mut scaler = Matrix::stack(2, c);
    out.restack(rows.len(), c);
    dispatch!(simd => {
        let zero = Lanes::splat(simd, 0.0);
        let (mut means, mut gains) = (vec![zero; c], vec![zero; c]);
        // Sums start from the first trial, which makes them exact for a constant feature.
        let first = source.row_vectors(simd, rows[0]);
        for &row in &rows[1..n] {
            for ((sum, &x), &first) in means.iter_mut().zip(source.row_vectors(simd, row)).zip(first) {
                *sum += Lanes(simd, x) - Lanes(simd, first);
            }
        }
        for (mean, &first) in means.iter_mut().zip(first) {
            *mean = *mean / n as f32 + Lanes(simd, first);
        }
        for &row in &rows[..n] {
            for ((sum, &x), &mean) in gains.iter_mut().zip(source.row_vectors(simd, row)).zip(&means) {
                *sum = (Lanes(simd, x) - mean).mul_add(Lanes(simd, x) - mean, *sum);
            }
        }
        for (j, gain) in gains.iter_mut().enumerate() {
            *gain = gain.if_above(zero + 1e-30, (*gain / n as f32).sqrt().recip(), zero);
            scaler.set(0, j, means[j]);
            scaler.set(1, j, *gain);
        }
        for (i, &row) in rows.iter().enumerate() {
            let pairs = out.row_vectors_mut(simd, i).iter_mut().zip(source.row_vectors(simd, row));
            for (((out, &x), &mean), &gain) in pairs.zip(&means).zip(&gains) {
                *out = ((Lanes(simd, x) - mean) * gain).1;
            }
        }
    });
    scaler
}

impl ModelWriter<'_> {
    /// `members` are the training trials that the coefficients belong to.
    #[inline(always)]
    fn write<S: Simd>(
        &mut self,
        output: usize,
        members: &[usize],
        coefficients: &[S::f32s],
        intercept: Lanes<S>,
    ) {
        let (simd, c) = (intercept.0, self.trials.n_features);
        let out = self.out.row_vectors_mut(simd, output);
        if !self.fold.needs_weights {
            for (test, out) in out[..self.fold.test.len()].iter_mut().enumerate() {
                let (products, mut sum) =
                    (self.kernel.row_vectors(simd, self.fold.train.len() + test), intercept);
                for (&trial, &coefficient) in members.iter().zip(coefficients) {
                    sum = Lanes(simd, products[trial]).mul_add(Lanes(simd, coefficient), sum);
                }
                *out = sum.1;
            }
            return;
        }
        for (&trial, &coefficient) in members.iter().zip(coefficients) {
            let row = match &self.scaled {
                Some((_, z)) => z.row_vectors(simd, trial),
                None => self.trials.rows.row_vectors(simd, self.fold.train[trial]),
            };
            stacked_add(&mut out[..c], Lanes(simd, coefficient), row);
        }
        out[c] = intercept.1;
        if let Some((scaler, _)) = &self.scaled {
            for (weight, &gain) in out[..c].iter_mut().zip(scaler.row_vectors(simd, 1)) {
                *weight = simd.mul_f32s(*weight, gain);
            }
            out[c] = (intercept - stacked_dot(simd, &out[..c], scaler.row_vectors(simd, 0))).1;
        }
    }
}

/// With the residuals E and their products K, ridge's coefficients are (K + shift)⁻¹·t. LDA's weights
/// are gain/shift·(m − E'(K + shift)⁻¹·E·m), by Woodbury's identity. Returns the doubtful lanes.
#[inline(always)]
fn fit_least_squares<S: Simd>(
    simd: S,
    writer: &mut ModelWriter,
    system: &mut Matrix,
) -> Vec<usize> {
    let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
    let (fold, kernel, c) = (writer.fold, writer.kernel, writer.trials.n_features as f32);
    let (labels, n) = (TrainingLabels::new(fold), fold.train.len());
    // Each mean's products with the trials, and with the other means.
    let (means, k) = (labels.means(simd, kernel, 0..n, n), labels.counts.len());
    let origins = Vec::from_iter((0..n).map(|trial| labels.origin_of(trial)));
    let (mut between, mut about_zero) = (vec![zero; k * k], zero);
    for (a, between) in between.chunks_exact_mut(k).enumerate() {
        for (&product, &b) in means.row_vectors(simd, a).iter().zip(&origins) {
            between[b] += Lanes(simd, product);
        }
        for (sum, &count) in between.iter_mut().zip(&labels.counts) {
            *sum = *sum * count.recip();
        }
    }
    for i in 0..n {
        about_zero += kernel.get(simd, i, i);
    }
    let (mut trace, mut norm, mut fourth) = (about_zero, zero, zero);
    for a in labels.origins() {
        trace -= between[a * k + a] * labels.counts[a];
    }
    // For one row and each origin: what centring takes from an entry beside the row's own mean, and
    // what is then added. Centring empties one direction for each origin. Nothing that is solved for
    // has a part in those, so they can be given an ordinary eigenvalue.
    let mut terms = vec![[zero; 2]; k];
    system.restack(n, n);
    for (i, &a) in origins.iter().enumerate() {
        for b in labels.origins() {
            terms[b] = [means.get(simd, b, i) - between[a * k + b], zero];
        }
        terms[a][1] = trace * (n as f32 * labels.counts[a]).recip();
        let (mut squares, mut entry) = (zero, zero);
        let sources =
            kernel.row_vectors(simd, i).iter().zip(means.row_vectors(simd, a)).zip(&origins);
        for (out, ((&product, &mean), &b)) in
            system.row_vectors_mut(simd, i)[..=i].iter_mut().zip(sources)
        {
            let [taken, lift] = terms[b];
            entry = Lanes(simd, product) - Lanes(simd, mean) - taken;
            (*out, squares) = ((entry + lift).1, entry.mul_add(entry, squares));
        }
        (norm, fourth) = (norm + squares * 2.0 - entry * entry, entry.mul_add(entry, fourth));
    }
    let totals = [trace, norm - trace * trace / c, fourth];
    let [shift, gain] = shift_and_gain(fold.estimator.kind, (n as f32, c), totals);
    let mut trusted = trace.if_above(about_zero * LEAST_SPREAD, one, zero);
    trusted =
        (stacked_cholesky(system, shift) * MAX_CONDITION).if_above(norm.sqrt(), trusted, zero);

    let is_lda = matches!(fold.estimator.kind, ModelKind::Lda { .. });
    let (members, mut x) = (Vec::from_iter(0..n), vec![zero.1; n]);
    for (number, output) in labels.outputs.iter().enumerate() {
        let (a, b) = (means.row_vectors(simd, output.a), means.row_vectors(simd, output.b));
        let target = |trial: usize| {
            output.factor * (labels.weight(output.a, trial) - labels.weight(output.b, trial))
        };
        for (trial, x) in x.iter_mut().enumerate() {
            let origin = origins[trial];
            *x = match is_lda {
                true => {
                    (Lanes(simd, a[trial]) - between[output.a * k + origin])
                        - (Lanes(simd, b[trial]) - between[output.b * k + origin])
                }
                false => zero + target(trial),
            }
            .1;
        }
        stacked_solve(simd, system, &mut x);
        if is_lda {
            let (mut whole, mut left) = (zero, zero);
            for (trial, x) in x.iter_mut().enumerate() {
                let (product, target) =
                    (Lanes(simd, a[trial]) - Lanes(simd, b[trial]), zero + target(trial));
                let rest = target - Lanes(simd, *x);
                (whole, left) = (product.mul_add(target, whole), product.mul_add(rest, left));
                *x = (rest * (gain / shift)).1;
            }
            trusted = left.if_above(
                whole * CANCELLATION,
                shift.if_above(trace * 1e-9, trusted, zero),
                zero,
            );
        }
        let at_anchor = stacked_dot(simd, &x, a) * output.share
            + stacked_dot(simd, &x, b) * (1.0 - output.share);
        writer.write(number, &members, &x, zero + output.constant - at_anchor);
    }
    trusted.other_than_one()
}

/// An SVM for each pair of classes. Returns the doubtful lanes, and those that did not converge.
#[inline(always)]
fn fit_pairs<S: Simd>(
    simd: S,
    writer: &mut ModelWriter,
    c: f64,
    control: &Control,
) -> Result<(Vec<usize>, Vec<usize>)> {
    let (fold, kernel, zero) = (writer.fold, writer.kernel, Lanes::splat(simd, 0.0));
    let mut classes = vec![Vec::new(); fold.n_classes];
    for (trial, &row) in fold.train.iter().enumerate() {
        classes[fold.labels[row] as usize].push(trial);
    }
    let weights = fold.estimator.class_weights(&Vec::from_iter(classes.iter().map(Vec::len)));
    let (mut members, mut limits, mut unconverged) = (Vec::new(), Vec::new(), Vec::new());
    let (mut part, mut solved, mut pair) = (Matrix::default(), Matrix::default(), Pair::default());
    let mut bounds = Matrix::default();
    for (output, (first, second)) in class_pairs(fold.n_classes).enumerate() {
        members.clear();
        members.extend(classes[first].iter().chain(&classes[second]));
        let size = members.len();
        limits.clear();
        limits.resize(classes[first].len(), -c * weights[first]);
        limits.resize(size, c * weights[second]);
        solved.reshape(size + 1, S::F32_LANES);
        let mut is_solved = false;
        if small_pairs::suits(size, &[weights[first], weights[second]]) {
            part.reshape(size * size, S::F32_LANES);
            bounds.reshape(size, S::F32_LANES);
            for (i, &a) in members.iter().enumerate() {
                bounds.set(i, 0, zero + limits[i] as f32);
                for (j, &b) in members.iter().enumerate() {
                    part.set(i * size + j, 0, kernel.get(simd, a, b));
                }
            }
            is_solved = small_pairs::descend(simd, 0, &part, &bounds, &mut solved);
        }
        for lane in (0..S::F32_LANES).filter(|_| !is_solved) {
            let own = Matrix::from_fn(size, size, |i, j| {
                kernel.row(members[i])[members[j] * S::F32_LANES + lane]
            });
            if !pair.solve(&own, limits.iter().copied(), None, control)?
                && !unconverged.contains(&lane)
            {
                unconverged.push(lane);
            }
            for (row, &coefficient) in pair.coefficients.iter().enumerate() {
                solved.row_mut(row)[lane] = coefficient as f32;
            }
            solved.row_mut(size)[lane] = pair.intercept;
        }
        let coefficients = Vec::from_iter(solved.vectors(simd, 0).copied());
        writer.write(output, &members, &coefficients, solved.get(simd, size, 0));
    }
    // Unscaled trials far from zero leave their differences few digits.
    let (n, mut about_zero, mut of_mean) = (fold.train.len(), zero, zero);
    for i in 0..n {
        about_zero += kernel.get(simd, i, i);
        for &product in &kernel.row_vectors(simd, i)[..n] {
            of_mean += Lanes(simd, product);
        }
    }
    let trusted =
        (about_zero * (1.0 - LEAST_SPREAD)).if_above(of_mean / n as f32, zero + 1.0, zero);
    Ok((trusted.other_than_one(), unconverged))
}
