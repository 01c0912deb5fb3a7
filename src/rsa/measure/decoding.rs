//! Pairwise decoding: each pair of conditions is one batch, on that pair's part of the folds.

use std::cell::RefCell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array1, s};
use rayon::prelude::*;

use crate::control::Control;
use crate::data::Targets;
use crate::decoder::fingerprint;
use crate::decoder::{Analysis, average};
use crate::engine::{Batch, Block, Engine, mean_of_scored};
use crate::plan::{Design, Fold, FoldLayout, LabelSets, Shuffle, Split};
use crate::rsa::{Rdms, pairs};
use crate::{Result, Samples};

/// Scores are rounded to a millionth, so that equal ones tie when they are ranked.
const GRID: f64 = 1e6;

pub(super) fn decode_pairs(
    analysis: &Analysis,
    (design, layout): &(Design, FoldLayout),
    rdms: &mut Rdms,
    memory: usize,
    control: &Control,
    share: f64,
) -> Result<()> {
    let (runtime, given) = (analysis.runtime, &analysis.input.samples);
    let averaged = layout.averages.as_ref().map(|averages| average(given, averages));
    let samples = averaged.as_ref().map_or_else(|| given.clone(), Samples::from);
    let pairs: Vec<(usize, usize)> = pairs::all(analysis.targets().n_classes()).collect();
    let mut placed = with_batch(analysis, &samples, layout, pairs[0], |batch| {
        runtime.place(batch, pairs.len())
    })?;
    // A GPU is kept busy by one pair. On the CPU, a few at once bound the memory.
    let at_once = if placed.is_on_gpu() { 1 } else { 2 * rayon::current_num_threads() };
    let memory = match memory {
        usize::MAX => memory,
        _ => memory.saturating_sub(averaged.as_ref().map_or(0, |all| 8 * all.len())) / at_once,
    };
    let (silent, n_unconverged) = (control.silent(), AtomicU64::new(0));
    let score = |engine: &dyn Engine, batch: &Batch| {
        let mut scores = Array1::from_elem(batch.slices.n_cells(), f64::NAN);
        let mut sink = |block: Block| {
            n_unconverged.fetch_add(block.n_unconverged, Ordering::Relaxed);
            let observed = block.observed.expect("the first block has the observed scores");
            scores = mean_of_scored(observed.scores.view());
            Ok(())
        };
        if !batch.splits.is_empty() {
            engine.run(batch, LabelSets::default(), memory, &silent, &mut sink)?;
        }
        Ok(scores.mapv_into(|score| (score * GRID).round() / GRID))
    };
    let values = RefCell::new(&mut rdms.values);
    let known = OnceLock::new();
    let identity = || {
        known.get_or_init(|| fingerprint(analysis, design, layout, &Shuffle::default())).as_str()
    };
    placed.run(runtime, (&identity, "pairs"), |engine, mut checkpoint| {
        let mut values = values.borrow_mut();
        let mut by_pair = values.view_mut().reversed_axes();
        let resumed = checkpoint.as_mut().map(|checkpoint| {
            checkpoint.load(Some(by_pair.view_mut()), |count, n_done, _| Ok((count, n_done)))
        });
        let (count, mut n_done) = resumed.transpose()?.flatten().unwrap_or((0, 0));
        n_unconverged.store(count, Ordering::Relaxed);
        control.resume(share * n_done as f64 / pairs.len() as f64)?;
        for wave in pairs[n_done..].chunks(at_once) {
            let of_pair = |&pair: &(usize, usize)| {
                with_batch(analysis, &samples, layout, pair, |batch| score(engine, batch))
            };
            let scores = wave.par_iter().map(of_pair).collect::<Result<Vec<_>>>()?;
            (n_done..).zip(scores).for_each(|(pair, x)| by_pair.row_mut(pair).assign(&x));
            n_done += wave.len();
            if let Some(checkpoint) = checkpoint.as_mut().filter(|own| own.is_due()) {
                let done = Some(by_pair.slice(s![..n_done, ..]));
                checkpoint.save(done, n_unconverged.load(Ordering::Relaxed), |_| Ok(()))?;
            }
            control.advance(share * wave.len() as f64 / pairs.len() as f64)?;
        }
        Ok(())
    })?;
    placed.describe(&mut rdms.record);
    rdms.record.devices.null = None;
    rdms.record.set_unconverged(n_unconverged.into_inner());
    Ok(())
}

/// Calls `work` with the batch that tells a from b, without the folds that cannot be scored.
fn with_batch<T>(
    analysis: &Analysis,
    all: &Samples,
    layout: &FoldLayout,
    (a, b): (usize, usize),
    work: impl FnOnce(&Batch) -> Result<T>,
) -> Result<T> {
    let condition = |trial: usize| layout.targets.class_ids()[trial] as usize;
    let trials: Vec<usize> =
        (0..layout.targets.len()).filter(|&trial| [a, b].contains(&condition(trial))).collect();
    let mut rows = vec![None; layout.targets.len()];
    trials.iter().enumerate().for_each(|(row, &trial)| rows[trial] = Some(row));
    let ids = trials.iter().map(|&trial| u32::from(condition(trial) == b)).collect();
    let (samples, targets) = (all.of_trials(trials), Targets::Classes { ids, n_classes: 2 });

    let chain = analysis.chain_for(&samples, 2)?;
    let unshuffled = Shuffle::default();
    let whole = analysis.batch(&[], &unshuffled);
    let batch = Batch { samples: &samples, targets: &targets, chain: &chain, ..whole };
    let part = |split: &Split| Split { repeat: split.repeat, folds: within(&split.folds, &rows) };
    let is_scored =
        |split: &Split| !split.folds.is_empty() && batch.is_scored(&split.folds, &targets);
    let splits: Vec<Split> = layout.splits.iter().map(part).filter(is_scored).collect();
    let batch = Batch { splits: &splits, ..batch };
    batch.check_tuning(batch.folds())?;
    work(&batch)
}

/// The folds on the trials that have a row, numbered by it, without those that then test none.
fn within(folds: &[Fold], rows: &[Option<usize>]) -> Vec<Fold> {
    let kept =
        |trials: &[usize]| trials.iter().filter_map(|&trial| rows[trial]).collect::<Vec<_>>();
    let part = |fold: &Fold| {
        let test = Some(kept(&fold.test)).filter(|test| !test.is_empty())?;
        Some(Fold { train: kept(&fold.train), test, inner: within(&fold.inner, rows) })
    };
    folds.iter().filter_map(part).collect()
}
