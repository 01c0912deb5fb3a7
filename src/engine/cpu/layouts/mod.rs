//! Designs whose label sets share no training set, or that have very many folds: stratified repeats,
//! averages, undersampling, leave-one-out, and pairs of conditions.
//!
//! The lanes then run across slices or folds, and what is shared is the work on all trials. A score
//! depends on nothing but its own layout, so blocks, shards and threads cannot change it.

mod bundle;
mod fitting;
mod method;
mod round;
mod testing;

use std::ops::Range;

use ndarray::{Array2, s};
use rayon::prelude::*;

pub(super) use method::Sharing;

use super::CHUNK;
use super::fit::{StackedScratch, StackedTrials, in_unit};
use super::kernel::{Matrix, n_lanes};
use crate::Result;
use crate::control::Control;
use crate::data::keep_freed_memory;
use crate::engine::{Batch, Block, Layout, LayoutScorer, Observed, Standardized};
use bundle::{Bundle, ChannelUnits};
use fitting::{ModelSetup, RoundRows, SliceFitter, fit_across_folds};
use method::LaneMethod;
use round::Round;

/// A block takes about this many multiply-adds: enough to spread its set-up, and a few seconds' worth.
const WORK_OF_A_BLOCK: f64 = 2e11;
/// For a block's layouts, and again for its maps, for the models of a wave, and for waiting scores.
const BUFFER_BYTES: usize = 32 << 20;

pub(super) struct SideBySide<'a> {
    batch: &'a Batch<'a>,
    method: LaneMethod,
    setup: ModelSetup,
    units: ChannelUnits,
    /// With generalization, what the models are tested on.
    data: Option<Standardized>,
    block_size: usize,
}

/// What a thread keeps from one wave to the next.
#[derive(Default)]
struct WaveScratch {
    stacked: StackedScratch,
    averaged: Matrix,
    testing: testing::TestScratch,
}

/// Of one split: its layout, its place there, its testing windows × lanes, and its unconverged fits.
type SplitScores = (usize, usize, Vec<f64>, u64);

/// Of one bundle: layouts × (testing windows × lanes) summed over the splits, and the same for each
/// split of the first layout.
struct BundleScores {
    sums: Array2<f64>,
    of_first: Array2<f64>,
    n_unconverged: u64,
}

impl<'a> SideBySide<'a> {
    /// None unless that is the faster way for layouts like this one, and `memory` is enough.
    pub fn new(
        batch: &'a Batch<'a>,
        layout: &Layout,
        sharing: Sharing,
        memory: usize,
    ) -> Option<Self> {
        let (slices, samples, &[estimator]) = (batch.slices, batch.samples, batch.candidates)
        else {
            return None;
        };
        let has_plain_tests = if slices.generalize {
            slices.groups.len() == 1
        } else {
            slices.test_starts == slices.train_starts
        };
        if !(has_plain_tests && batch.chain.is_z_score_or_nothing()) || batch.keep_outputs {
            return None;
        }
        let units = ChannelUnits::new(batch);
        let setup = ModelSetup {
            estimator: in_unit(estimator, units.common.unwrap_or(1.0), 1.0),
            n_classes: layout.targets.n_classes(),
            is_z_scored: units.common.is_none(),
            needs_weights: slices.generalize,
        };
        let converted = if slices.generalize {
            4 * samples.n_trials() * samples.n_channels() * samples.n_times()
        } else {
            0
        };
        let suits = |&method: &LaneMethod| {
            let is_sound = || {
                let bundle =
                    Bundle::new(batch, &units, 0..1, &Vec::from_iter(0..samples.n_trials()));
                SliceFitter::new(&bundle, 0, setup, true).is_sound()
            };
            converted + rayon::current_num_threads() * method.bytes_a_thread(batch, layout)
                <= memory
                && (method != LaneMethod::LeftOut || is_sound())
        };
        let method = LaneMethod::candidates(batch, setup.estimator, layout, sharing)
            .into_iter()
            .find(suits)?;
        keep_freed_memory();
        let data = slices.generalize.then(|| Standardized::new(&samples.select(&slices.groups[0])));
        Some(Self {
            batch,
            method,
            setup,
            units,
            data,
            block_size: block_size(batch, layout, sharing, memory),
        })
    }

    /// The slices of each bundle.
    fn bundles(&self) -> Vec<Range<usize>> {
        let (n_windows, lanes) = (self.batch.slices.train_starts.len(), n_lanes());
        let firsts =
            (0..self.batch.slices.len()).filter(|slice| (slice % n_windows).is_multiple_of(lanes));
        firsts
            .map(|first| first..(first + lanes).min((first + 1).next_multiple_of(n_windows)))
            .collect()
    }

    /// The rounds that are fitted together.
    fn waves<'r>(&self, rounds: &'r [Round<'r>]) -> Vec<&'r [Round<'r>]> {
        let n_folds = rounds.first().map_or(1, |round| round.plan.folds().count());
        let bytes = 4
            * n_lanes()
            * n_folds
            * self.batch.link().n_outputs()
            * (self.batch.slices.max_features() + 32);
        let size = match self.method {
            LaneMethod::Stacked => 1,
            LaneMethod::Masked => CHUNK / n_folds,
            LaneMethod::LeftOut => BUFFER_BYTES / bytes,
        };
        rounds.chunks(size.max(1)).collect()
    }

    fn score_bundle(
        &self,
        slices: Range<usize>,
        work: &BlockWork,
        control: &Control,
    ) -> Result<BundleScores> {
        let bundle = Bundle::new(self.batch, &self.units, slices.clone(), &work.trials);
        let whole = StackedTrials::new(&bundle.rows, bundle.n_features(), self.setup.is_z_scored);
        let lanes = if self.method == LaneMethod::Stacked { 0 } else { slices.len() };
        let fitter =
            |lane| SliceFitter::new(&bundle, lane, self.setup, self.method == LaneMethod::LeftOut);
        let fitters: Vec<SliceFitter> = (0..lanes).into_par_iter().map(fitter).collect();
        let share = slices.len() as f64 / self.batch.slices.len() as f64;

        let score_wave = |scratch: &mut WaveScratch, rounds: &&[Round]| {
            let shape = (self.batch.link().n_outputs(), bundle.n_features());
            let mut fitted = (lanes > 0)
                .then(|| fit_across_folds(&fitters, rounds, shape, control))
                .transpose()?;
            let mut scores: Vec<SplitScores> = Vec::new();
            for round in *rounds {
                scratch.stacked.forget_trials();
                let centre = round
                    .averages
                    .as_ref()
                    .map(|lists| bundle.average(lists, &work.row_of, &mut scratch.averaged));
                let averaged =
                    StackedTrials::new(&scratch.averaged, shape.1, self.setup.is_z_scored);
                let trials = if centre.is_some() { &averaged } else { &whole };
                let rows = RoundRows {
                    bundle: &bundle,
                    round,
                    trials,
                    centre: centre.as_ref(),
                    setup: self.setup,
                };
                for (place, split, scorer) in &round.plan.splits {
                    let (mut folds, mut n_unconverged) = (Vec::new(), 0);
                    for fold in &split.folds {
                        control.check()?;
                        let (train, test) =
                            (round.plan.own(&fold.train), round.plan.own(&fold.test));
                        let mut fit = match fitted.as_mut().and_then(Iterator::next) {
                            Some(fit) => fit,
                            None => rows.fit([&train, &test], &mut scratch.stacked, control)?,
                        };
                        for lane in 0..slices.len() {
                            n_unconverged += u64::from(match fit.doubtful.contains(&lane) {
                                true => {
                                    !rows.refit(lane, [&train, &test], &mut fit.models, control)?
                                }
                                false => fit.unconverged.contains(&lane),
                            });
                        }
                        folds.push((test, fit.models));
                    }
                    let own = match &self.data {
                        Some(data) => testing::score_all_windows(
                            self.batch,
                            data,
                            &rows,
                            &folds,
                            scorer,
                            &mut scratch.testing,
                        ),
                        None => testing::score_own_windows(
                            self.batch,
                            &rows,
                            &folds,
                            scorer,
                            &mut scratch.testing,
                        ),
                    };
                    scores.push((round.layout, *place, own, n_unconverged));
                }
                control.advance(
                    share * round.plan.splits.len() as f64 / work.n_scored[round.layout] as f64,
                )?;
            }
            Ok(scores)
        };
        let width = self.batch.slices.tests_per_slice() * n_lanes();
        let mut all = BundleScores {
            sums: Array2::zeros((work.n_scored.len(), width)),
            of_first: Array2::from_elem((work.n_first_splits, width), f64::NAN),
            n_unconverged: 0,
        };
        let waves = self.waves(&work.rounds);
        let n_splits = waves.first().map_or(1, |wave| wave.len() * wave[0].plan.splits.len());
        for waves in
            waves.chunks((BUFFER_BYTES / (8 * width * n_splits)).max(rayon::current_num_threads()))
        {
            let scored: Vec<Vec<SplitScores>> = waves
                .par_iter()
                .map_init(WaveScratch::default, score_wave)
                .collect::<Result<_>>()?;
            for (layout, place, scores, n_unconverged) in scored.into_iter().flatten() {
                all.sums.row_mut(layout).scaled_add(1.0, &ndarray::aview1(&scores));
                all.n_unconverged += n_unconverged;
                if layout == 0 {
                    all.of_first.row_mut(place).assign(&ndarray::aview1(&scores));
                }
            }
        }
        Ok(all)
    }
}

fn block_size(batch: &Batch, layout: &Layout, sharing: Sharing, memory: usize) -> usize {
    let (c, folds) =
        (batch.slices.max_features(), || layout.splits.iter().flat_map(|split| &split.folds));
    let n_tested: usize = folds().map(|fold| fold.test.len()).sum();
    let fits: usize = folds()
        .map(|fold| fold.train.len().min(c).pow(2) * c / 4 + fold.train.len() * c + 10_000)
        .sum();
    let work =
        (fits + n_tested * c * batch.slices.tests_per_slice()) as f64 * batch.slices.len() as f64;
    let (worthwhile, held) = match sharing {
        Sharing::Nothing => {
            ((WORK_OF_A_BLOCK / work) as usize, folds().map(|fold| 8 * fold.train.len()).sum())
        }
        Sharing::OneLabelSet | Sharing::AllFolds => (2 * CHUNK, 0),
    };
    let bytes = held + 80 * n_tested + 2000 * layout.splits.len() + 12 * batch.slices.n_cells();
    worthwhile.max(4).min(BUFFER_BYTES.min(memory / 4) / bytes).max(1)
}

/// What all bundles need of a block's layouts.
struct BlockWork<'a> {
    rounds: Vec<Round<'a>>,
    /// For each layout, its splits that are scored.
    n_scored: Vec<usize>,
    n_first_splits: usize,
    /// The trials that any layout uses, and each trial's place among them.
    trials: Vec<usize>,
    row_of: Vec<usize>,
}

impl<'a> BlockWork<'a> {
    fn new(batch: &Batch, layouts: &[Layout<'a>]) -> Self {
        let rounds = Round::all_of(batch, layouts);
        let (n_trials, mut n_scored) = (batch.samples.n_trials(), vec![0; layouts.len()]);
        let mut is_used = vec![layouts[0].averages.is_none(); n_trials];
        for round in &rounds {
            n_scored[round.layout] += round.plan.splits.len();
            round
                .averages
                .iter()
                .flatten()
                .copied()
                .flatten()
                .for_each(|&trial| is_used[trial] = true);
        }
        let (trials, mut row_of) =
            (Vec::from_iter((0..n_trials).filter(|&trial| is_used[trial])), vec![0; n_trials]);
        trials.iter().enumerate().for_each(|(row, &trial)| row_of[trial] = row);
        Self { rounds, n_scored, n_first_splits: layouts[0].splits.len(), trials, row_of }
    }
}

impl LayoutScorer for SideBySide<'_> {
    fn block_size(&self) -> usize {
        self.block_size
    }

    fn score(&self, first: usize, layouts: &[Layout], control: &Control) -> Result<Block> {
        let (work, plan) = (BlockWork::new(self.batch, layouts), self.batch.slices);
        let (n_tests, lanes) = (plan.tests_per_slice(), n_lanes());
        let mut maps = Array2::zeros((layouts.len(), plan.n_cells()));
        let (mut of_first, mut n_unconverged) =
            (Array2::zeros((work.n_first_splits, plan.n_cells())), 0);
        // A thread that waits inside one bundle would take up another, with all its memory.
        for bundles in self.bundles().chunks(rayon::current_num_threads()) {
            let scored =
                bundles.par_iter().map(|slices| self.score_bundle(slices.clone(), &work, control));
            for (slices, scores) in bundles.iter().zip(scored.collect::<Result<Vec<_>>>()?) {
                n_unconverged += scores.n_unconverged;
                for (lane, slice) in slices.clone().enumerate() {
                    let cells = slice * n_tests..(slice + 1) * n_tests;
                    of_first
                        .slice_mut(s![.., cells.clone()])
                        .assign(&scores.of_first.slice(s![.., lane..;lanes]));
                    for ((layout, test), out) in maps.slice_mut(s![.., cells]).indexed_iter_mut() {
                        *out = (scores.sums[[layout, test * lanes + lane]]
                            / work.n_scored[layout] as f64) as f32;
                    }
                }
            }
        }
        control.advance(work.n_scored.iter().filter(|&&count| count == 0).count() as f64)?;
        let n_folds = layouts[0].splits.iter().map(|split| split.folds.len()).sum();
        let observed = (first == 0).then(|| Observed {
            scores: of_first,
            chosen: Array2::zeros((n_folds, plan.len())),
            outputs: None,
        });
        Ok(Block { first, maps, tally: None, observed, n_unconverged })
    }
}
