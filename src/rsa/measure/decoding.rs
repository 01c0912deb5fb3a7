//! Pairwise decoding: each pair of conditions is one layout, with that pair's part of the folds.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array1, s};
use rayon::prelude::*;

use super::pair_folds::FoldsByCondition;
use crate::control::Control;
use crate::decoder::fingerprint;
use crate::decoder::{Analysis, average};
use crate::engine::{Batch, Block, Engine, Layout, LayoutScorer, mean_of_scored};
use crate::plan::{Design, FoldLayout, LabelSets, Shuffle};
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
    let by_condition = FoldsByCondition::new(layout);
    let mut placed =
        with_batch(analysis, &samples, by_condition.in_trial_order(pairs[0]), |batch| {
            runtime.place(batch, pairs.len())
        })?;
    // A GPU is kept busy by one pair. On the CPU, a few at once bound the memory.
    let at_once = if placed.is_on_gpu() { 1 } else { 2 * rayon::current_num_threads() };
    let memory = match memory {
        usize::MAX => memory,
        _ => memory.saturating_sub(averaged.as_ref().map_or(0, |all| 8 * all.len())),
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
            engine.run(batch, LabelSets::default(), memory / at_once, &silent, &mut sink)?;
        }
        Ok(scores)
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
        let (typical, unshuffled) = (by_condition.layout_of(pairs[0]), Shuffle::default());
        let first_rows = singles(by_condition.rows_of(pairs[0]));
        let batch = Batch {
            samples: &samples,
            targets: &typical.targets,
            ..analysis.batch(&[], &unshuffled)
        };
        let scorer = engine.layout_scorer(
            &batch,
            &Layout { averages: Some(&first_rows), ..(&typical).into() },
            memory,
        );
        // Pairs that share their folds take little room, and the more there are in a block, the less
        // often each condition's trials are read.
        let block_size =
            |size: usize| if by_condition.n_patterns().pow(2) <= size { 8 * size } else { size };
        for wave in pairs[n_done..]
            .chunks(scorer.as_ref().map_or(at_once, |scorer| block_size(scorer.block_size())))
        {
            let mut out = by_pair.slice_mut(s![n_done..n_done + wave.len(), ..]);
            if let Some(scorer) = &scorer {
                let block = score_together(&**scorer, &by_condition, wave, &silent)?;
                n_unconverged.fetch_add(block.n_unconverged, Ordering::Relaxed);
                out.zip_mut_with(&block.maps, |out, &score| *out = score.into());
            } else {
                let scores = wave.par_iter().map(|&pair| {
                    with_batch(analysis, &samples, by_condition.in_trial_order(pair), |batch| {
                        score(engine, batch)
                    })
                });
                out.outer_iter_mut()
                    .zip(scores.collect::<Result<Vec<_>>>()?)
                    .for_each(|(mut out, scores)| out.assign(&scores));
            }
            out.mapv_inplace(|score| (score * GRID).round() / GRID);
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

/// Calls `work` with the batch of one pair's layout, without the folds that cannot be scored.
fn with_batch<T>(
    analysis: &Analysis,
    all: &Samples,
    (rows, mut pair): (Vec<usize>, FoldLayout),
    work: impl FnOnce(&Batch) -> Result<T>,
) -> Result<T> {
    let samples = all.of_trials(rows);
    let (chain, unshuffled) = (analysis.chain_for(&samples, 2)?, Shuffle::default());
    let whole = analysis.batch(&[], &unshuffled);
    let batch = Batch { samples: &samples, targets: &pair.targets, chain: &chain, ..whole };
    pair.splits.retain(|split| batch.is_scored(&split.folds, &pair.targets));
    let batch = Batch { splits: &pair.splits, ..batch };
    batch.check_tuning(batch.folds())?;
    work(&batch)
}

/// A pair's rows are averages of one.
fn singles(rows: Vec<usize>) -> Vec<Vec<usize>> {
    rows.into_iter().map(|row| vec![row]).collect()
}

/// A row of maps for each pair.
fn score_together(
    scorer: &dyn LayoutScorer,
    folds: &FoldsByCondition,
    pairs: &[(usize, usize)],
    control: &Control,
) -> Result<Block> {
    let distinct =
        HashMap::<_, _>::from_iter(pairs.iter().map(|&pair| (folds.patterns_of(pair), pair)));
    let shared: HashMap<_, _> = distinct
        .into_par_iter()
        .map(|(patterns, pair)| (patterns, folds.layout_of(pair)))
        .collect();
    let rows = Vec::from_iter(pairs.iter().map(|&pair| singles(folds.rows_of(pair))));
    let layouts = pairs.iter().zip(&rows).map(|(&pair, rows)| Layout {
        averages: Some(rows),
        ..(&shared[&folds.patterns_of(pair)]).into()
    });
    scorer.score(0, &Vec::from_iter(layouts), control)
}
