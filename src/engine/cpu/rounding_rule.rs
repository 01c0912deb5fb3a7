//! Where scoring in integers pays and keeps the accuracy bounds.
//!
//! The rule sees the data, the folds and the sizes of the classes, which every permutation shares.
//! It never sees which trial has which label.

use rayon::prelude::*;

use super::CHUNK;
use super::kernel::{Left, Matrix};
use super::models::{ChunkModels, FitContext};
use super::rounded::{Rounded, RoundedTests};
use super::scorer::LabelTable;
use super::space::Space;
use crate::control::Control;
use crate::data::Targets;
use crate::engine::Batch;
use crate::plan::Fold;
use crate::random::{Purpose, Stream};
use crate::{Metric, Result};

/// With fewer channels, packing costs more than integers save. With more, they err too much.
const CHANNELS: std::ops::RangeInclusive<usize> = 24..=1024;
/// Fewer test trials in a fold leave the integer kernels' tiles half empty.
const LEAST_TEST_TRIALS: usize = 8;
/// A model's change of basis costs as much as one test for each channel, and must be a small part.
const LEAST_TESTS_PER_CHANNEL: usize = 16;
/// The most that one swapped pair or decision may move a score: a quarter of the worst cell's bound.
const LARGEST_JUMP: f64 = 0.005;
/// The share of pairs of trials that rounding may swap. It bounds the mean error of a score, and
/// leaves the rest of the 2e-4 that is allowed to the fit.
const MOST_SWAPPED: f64 = 1.2e-4;
/// So few swaps are counted with the rounding errors magnified by this much.
const MAGNIFICATION: f32 = 16.0;
/// Test trials on which a probe is tried.
const PROBE_TRIALS: usize = 96;
const POWER_STEPS: usize = 4;

/// What can be told from the sizes of a job with permutations.
pub(super) fn may_round(batch: &Batch) -> bool {
    let (slices, n_channels) = (batch.slices, batch.slices.groups[0].len());
    let n_tested = batch.folds().map(|fold| fold.test.len()).min().unwrap_or(0);
    slices.generalize
        && slices.groups.len() == 1
        && batch.is_linear()
        && CHANNELS.contains(&n_channels)
        && n_tested >= LEAST_TEST_TRIALS
        && slices.tests_per_slice() * n_tested >= LEAST_TESTS_PER_CHANNEL * n_channels
        && largest_jump(batch) <= LARGEST_JUMP
}

fn largest_jump(batch: &Batch) -> f64 {
    let m = batch.splits.iter().map(|split| split.test_trials().len()).min().unwrap_or(0) as f64;
    let counts = batch.targets.class_counts();
    let rarest = counts.iter().min().map_or(0.0, |&n| m * n as f64 / batch.targets.len() as f64);
    let in_split = match batch.metric {
        Metric::Auc => 1.0 / (rarest * (m - rarest)),
        Metric::Accuracy => 1.0 / m,
        Metric::BalancedAccuracy => 1.0 / (rarest * counts.len() as f64),
        Metric::Correlation => 0.0,
        // Two ranks change by 1, and the ranks of m trials have squares that sum to (m³ − m)/12.
        Metric::Spearman => (24.0 / (m * m * m - m)).sqrt(),
        // These grow without bound with the outputs, and so would their errors.
        Metric::R2 | Metric::MeanAbsoluteError => f64::INFINITY,
    };
    in_split / batch.splits.len() as f64
}

/// Made-up labels, on which the job's own model is fitted to see how its outputs round.
#[derive(Clone, Copy)]
enum ProbeLabels {
    /// Like a permutation.
    Random,
    /// Along the data's strongest direction, where the real labels lie if their effect is huge.
    Strongest,
}

const PROBES: [ProbeLabels; 2] = [ProbeLabels::Random, ProbeLabels::Strongest];

/// None if integers would keep the accuracy bounds in no testing window.
pub(super) fn round_where_accurate(
    batch: &Batch,
    space: &Space,
    control: &Control,
) -> Result<Option<Rounded>> {
    let Some(mut rounded) = Rounded::new(batch, space, control)? else { return Ok(None) };
    rounded.is_used = accurate_windows(batch, space, &rounded, control);
    control.check()?;
    Ok(rounded.is_used.contains(&true).then_some(rounded))
}

/// For each testing window, whether both kinds of probe keep the order of the test trials.
fn accurate_windows(
    batch: &Batch,
    space: &Space,
    rounded: &Rounded,
    control: &Control,
) -> Vec<bool> {
    let (starts, folds) = (&batch.slices.test_starts, Vec::from_iter(batch.folds()));
    let n_slices = batch.slices.len();
    let n_rounds = (CHUNK / PROBES.len()).min(2 * n_slices);
    let fold_of = |column: usize| column / PROBES.len() % folds.len();
    let fit = |column: usize| {
        let slice = (2 * (column / PROBES.len()) + 1) * n_slices / (2 * n_rounds);
        fit_probe(batch, space, slice, folds[fold_of(column)], column, control)
    };
    let n_columns = n_rounds * PROBES.len();
    let Some(fits) = (0..n_columns).into_par_iter().map(fit).collect::<Option<Vec<_>>>() else {
        return vec![false; starts.len()];
    };
    let weights =
        Matrix::from_fn(fits[0].n_rows(), n_columns, |row, column| fits[column].row(row)[0]);
    let plane = rounded.plane(&weights, starts, false);

    let is_accurate = |(window, &start): (usize, &usize)| {
        let (mut swapped, mut n_pairs) = ([0.0; PROBES.len()], 0.0);
        let mut tests = RoundedTests::default();
        for (number, fold) in folds.iter().enumerate().take(n_rounds) {
            let step = fold.test.len().div_ceil(PROBE_TRIALS);
            let trials: Vec<usize> = fold.test.iter().copied().step_by(step).collect();
            // Without their centre, the samples give outputs that f32 has not rounded into ties.
            let exact =
                rounded.basis.centre(space.coordinates(&trials, start, rounded.width), start);
            let exact = Left::of(&exact).times(&weights).transposed();
            let mut approximate = Matrix::zeros(trials.len(), n_columns);
            tests.pack(rounded, &trials, window, start);
            tests.write(&plane, &mut approximate, 0);
            let approximate = approximate.transposed();
            for column in (0..n_columns).filter(|&column| fold_of(column) == number) {
                swapped[column % PROBES.len()] += swaps(exact.row(column), approximate.row(column));
                n_pairs += (trials.len() * (trials.len() - 1) / 2) as f64 / PROBES.len() as f64;
            }
        }
        rounded.is_finite(start) && swapped.iter().all(|&count| count <= MOST_SWAPPED * n_pairs)
    };
    starts.par_iter().enumerate().map(is_accurate).collect()
}

/// The weights of the first output, or None if the model cannot be fitted to these labels.
fn fit_probe(
    batch: &Batch,
    space: &Space,
    slice: usize,
    fold: &Fold,
    column: usize,
    control: &Control,
) -> Option<Matrix> {
    let mut stream = Stream::new(1, Purpose::Rounding, column as u32);
    let mut keys: Vec<f32> = fold.train.iter().map(|_| stream.normal() as f32).collect();
    if let ProbeLabels::Strongest = PROBES[column % PROBES.len()] {
        let start = batch.slices.train_starts[slice];
        keys = strongest_scores(space.coordinates(&fold.train, start, batch.slices.width), &keys);
    }
    let sets = [labels_in_order(batch.targets, &fold.train, &keys)];
    let batch = &Batch { targets: &sets[0], ..*batch };
    let (table, control) = (&LabelTable::new(batch, &sets), &control.silent());
    let context = FitContext::plain(batch, space, table, true, control);
    match context.tune_and_fit(slice, fold).ok()?.chunks.pop()? {
        ChunkModels::Linear(planes) => planes.into_iter().next(),
        ChunkModels::Outputs(_) | ChunkModels::Parts(_) => None,
    }
}

/// Each trial's score on the first principal component, roughly, by power iteration.
fn strongest_scores(samples: Left, start: &[f32]) -> Vec<f32> {
    let mut x = samples.to_matrix();
    x.centre_columns();
    let x_t = x.transposed();
    let mut vector = Matrix::from_fn(1, start.len(), |_, trial| start[trial]);
    for matrix in [&x, &x_t].into_iter().cycle().take(2 * POWER_STEPS) {
        vector = Left::of(&vector).times(matrix);
        let peak = vector.row(0).iter().fold(f32::MIN_POSITIVE, |peak, x| x.abs().max(peak));
        vector.scale(peak.recip());
    }
    vector.row(0).to_vec()
}

/// Labels of the same kind as `like`, which rise with the training trials' keys.
fn labels_in_order(like: &Targets, train: &[usize], keys: &[f32]) -> Targets {
    let mut order: Vec<usize> = (0..train.len()).collect();
    order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    let mut ranks = vec![0; like.len()];
    order.iter().enumerate().for_each(|(rank, &row)| ranks[train[row]] = rank);
    match like.n_classes() {
        0 => Targets::Continuous(ranks.iter().map(|&rank| rank as f64).collect()),
        n_classes => {
            let ids = ranks.iter().map(|rank| (rank * n_classes / train.len()) as u32).collect();
            Targets::Classes { ids, n_classes }
        }
    }
}

/// The expected number of pairs whose order is lost. A broken tie counts a half.
fn swaps(exact: &[f32], rounded: &[f32]) -> f64 {
    let (mut n_reversed, mut n_broken) = (0u32, 0u32);
    for (first, (&a, &rounded_a)) in exact.iter().zip(rounded).enumerate() {
        for (&b, &rounded_b) in exact[..first].iter().zip(rounded) {
            let (gap, rounded_gap) = (a - b, rounded_a - rounded_b);
            let magnified = gap + MAGNIFICATION * (rounded_gap - gap);
            // A NaN is on neither side, and so counts as reversed.
            let is_kept = ((gap > 0.0) & (magnified > 0.0)) | ((gap < 0.0) & (magnified < 0.0));
            n_reversed += u32::from((gap != 0.0) & !is_kept);
            n_broken += u32::from((gap == 0.0) & (rounded_gap != 0.0));
        }
    }
    f64::from(n_reversed) / f64::from(MAGNIFICATION) + 0.5 * f64::from(n_broken)
}
