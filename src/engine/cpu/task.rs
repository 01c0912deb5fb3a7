//! One unit of parallel work: a few slices, through all folds, for a block of label sets.
//!
//! Its columns are slices × label sets. Folds are added in order, whichever thread fitted them,
//! so results do not depend on the number of threads.

use std::ops::Range;

use ndarray::{Array2, Array3, s};
use rayon::prelude::*;

use super::CHUNK;
use super::kernel::Matrix;
use super::models::{ChunkModels, FitContext, Fits, Slice, TestWindow};
use super::rounded::{RoundedPlane, RoundedTests};
use super::scorer::Scorer;
use crate::Result;
use crate::plan::Fold;

/// The weights that stay in the second-level cache while the testing times stream past them.
const CACHED_BYTES: usize = 384 << 10;
/// Rounded weights are read in order, which the third-level cache keeps up with, and each pass
/// packs the test trials anew.
const CACHED_BYTES_IF_ROUNDED: usize = 1536 << 10;

pub(super) struct TaskScores {
    /// Testing windows × columns: the mean over the scored splits.
    pub means: Array2<f64>,
    /// Slices × splits × testing windows, for the block's first label set.
    pub of_first_set: Array3<f64>,
    /// Slices × folds, for that label set.
    pub chosen: Array2<usize>,
    /// Test trials × outputs for that label set, when they are kept.
    pub outputs: Vec<f64>,
    pub n_unconverged: u64,
}

pub(super) struct Task<'a> {
    context: &'a FitContext<'a>,
    scorers: &'a [Scorer],
    slices: Vec<Slice<'a>>,
    tests: &'a [usize],
    n_sets: usize,
    n_columns: usize,
}

/// Outputs that wait for the other folds of their split: chunks × outputs.
type PendingOutputs = Vec<Vec<Matrix>>;

impl<'a> Task<'a> {
    pub fn new(
        context: &'a FitContext<'a>,
        scorers: &'a [Scorer],
        slices: Range<usize>,
    ) -> Result<Self> {
        let plan = context.batch.slices;
        let tests = plan.tests_of(plan.get(slices.start).1);
        let (n_sets, n_columns) =
            (context.table.sets.len(), context.table.sets.len() * slices.len());
        let slices = slices.map(|slice| context.slice(slice)).collect::<Result<_>>()?;
        Ok(Self { context, scorers, slices, tests, n_sets, n_columns })
    }

    pub fn score(&self) -> Result<TaskScores> {
        let batch = self.context.batch;
        let (folds, n_tests): (Vec<&Fold>, _) = (batch.folds().collect(), self.tests.len());
        let mut result = TaskScores {
            means: Array2::zeros((n_tests, self.n_columns)),
            of_first_set: Array3::from_elem(
                (self.slices.len(), self.scorers.len(), n_tests),
                f64::NAN,
            ),
            chosen: Array2::zeros((self.slices.len(), folds.len())),
            outputs: Vec::new(),
            n_unconverged: 0,
        };
        let slices = self.slices.par_iter().with_min_len(self.context.grain());
        let chosen: Vec<Vec<Vec<usize>>> =
            slices.map(|slice| self.context.choose(slice, &folds)).collect::<Result<_>>()?;
        let mut waves = folds.chunks(self.folds_at_once());
        let (mut fitted, mut fold_number) = (Vec::new().into_iter(), 0);
        let mut scores = vec![0.0; n_tests * self.n_columns];
        for (number, (split, scorer)) in batch.splits.iter().zip(self.scorers).enumerate() {
            let holds = split.folds.len() > 1 || batch.keep_outputs;
            let tiles =
                || self.widths().map(|width| self.context.tile(scorer.n_trials(), width)).collect();
            let mut held: Vec<PendingOutputs> =
                (0..n_tests).map(|_| if holds { tiles() } else { Vec::new() }).collect();
            let mut first_row = 0;
            scores.fill(0.0);
            for fold in &split.folds {
                if fitted.len() == 0 {
                    fitted = self
                        .fit(waves.next().unwrap_or_default(), fold_number, &chosen)?
                        .into_iter();
                }
                let fits = fitted.next().expect("every fold is in a wave");
                for (slice, fits) in fits.iter().enumerate() {
                    result.chosen[[slice, fold_number]] = fits.chosen[0];
                    result.n_unconverged += fits.n_unconverged;
                }
                self.test(&self.merge(fits), fold, first_row, scorer, &mut held, &mut scores)?;
                (first_row, fold_number) = (first_row + fold.test.len(), fold_number + 1);
            }
            result.means.iter_mut().zip(&scores).for_each(|(total, score)| *total += score);
            if scorer.is_scored(0) {
                for ((slice, test), out) in
                    result.of_first_set.slice_mut(s![.., number, ..]).indexed_iter_mut()
                {
                    *out = scores[test * self.n_columns + slice * self.n_sets];
                }
            }
            if batch.keep_outputs {
                self.keep_outputs(&held[0][0], scorer, &mut result.outputs);
            }
        }
        let n_scored =
            |column| self.scorers.iter().filter(|scorer| scorer.is_scored(column)).count() as f64;
        result.means /= &ndarray::Array1::from_shape_fn(self.n_columns, n_scored);
        Ok(result)
    }

    fn folds_at_once(&self) -> usize {
        let (shortcuts, threads) = (self.context.shortcuts, rayon::current_num_threads());
        if let Some(partition) = shortcuts.partition {
            return partition.n_folds;
        }
        if !self.context.parallel_within_slice || self.slices.len() > 1 {
            return 1;
        }
        // A lone slice keeps the threads busy with several folds, unless its chunks do so.
        let for_chunks = (4 * threads).div_ceil(self.n_sets.div_ceil(CHUNK));
        if shortcuts.fits_whole_blocks { for_chunks.max(threads) } else { for_chunks }
    }

    fn keep_outputs(&self, tile: &[Matrix], scorer: &Scorer, outputs: &mut Vec<f64>) {
        let table = self.context.table;
        let (offset, unit) =
            (table.offset, if scorer.is_scored(0) { table.unit } else { f64::NAN });
        for trial in 0..scorer.n_trials() {
            outputs.extend(tile.iter().map(|plane| offset + unit * f64::from(plane.row(trial)[0])));
        }
    }

    /// The columns in each chunk.
    fn widths(&self) -> impl Iterator<Item = usize> {
        (0..self.n_columns).step_by(CHUNK).map(|first| CHUNK.min(self.n_columns - first))
    }

    /// Folds × slices, for the folds from number `first` on. `chosen` is slices × folds × label sets.
    fn fit(
        &self,
        folds: &[&Fold],
        first: usize,
        chosen: &[Vec<Vec<usize>>],
    ) -> Result<Vec<Vec<Fits>>> {
        let grain = self.context.grain();
        if let Some(partition) = self.context.shortcuts.partition {
            let fit_slice = |slice| self.context.fit_partition(partition, slice, folds);
            let slices = self.slices.par_iter().with_min_len(grain);
            let mut by_fold: Vec<Vec<Fits>> = folds.iter().map(|_| Vec::new()).collect();
            for of_slice in slices.map(fit_slice).collect::<Result<Vec<_>>>()? {
                by_fold.iter_mut().zip(of_slice).for_each(|(of_fold, fits)| of_fold.push(fits));
            }
            return Ok(by_fold);
        }
        let fit_fold = |(number, fold): (usize, &&Fold)| {
            self.slices
                .par_iter()
                .zip(chosen)
                .with_min_len(grain)
                .map(|(slice, chosen)| {
                    self.context.fit(slice, fold, chosen[first + number].clone())
                })
                .collect()
        };
        folds.par_iter().enumerate().map(fit_fold).collect()
    }

    /// Lays the slices' models side by side.
    fn merge(&self, mut fits: Vec<Fits>) -> Vec<ChunkModels> {
        if fits.len() == 1 {
            return fits.remove(0).chunks;
        }
        let mut merged = Vec::new();
        for (slice, fits) in fits.iter().enumerate() {
            let [ChunkModels::Linear(planes)] = &fits.chunks[..] else {
                unreachable!("only small blocks of linear models are merged")
            };
            if slice == 0 {
                merged = self.context.tile(planes[0].n_rows(), self.n_columns);
            }
            for (merged, plane) in merged.iter_mut().zip(planes) {
                (0..self.n_sets)
                    .for_each(|set| merged.copy_column(slice * self.n_sets + set, plane, set));
            }
        }
        vec![ChunkModels::Linear(merged)]
    }

    /// Chunks × outputs, or nothing if the run does not score in integers.
    fn round(&self, models: &[ChunkModels], are_compared: bool) -> Vec<Vec<RoundedPlane>> {
        let Some(rounded) = self.context.shortcuts.rounded else { return Vec::new() };
        let with_intercept = self.context.needs_intercept(are_compared);
        let round = |models: &ChunkModels| {
            let ChunkModels::Linear(planes) = models else {
                unreachable!("only linear models are rounded")
            };
            planes.iter().map(|plane| rounded.plane(plane, self.tests, with_intercept)).collect()
        };
        models.par_iter().with_min_len(self.context.grain()).map(round).collect()
    }

    /// Applies one fold's models at every testing time. Each tile of outputs is scored while it
    /// is in the first-level cache, unless it must wait for later folds.
    fn test(
        &self,
        models: &[ChunkModels],
        fold: &Fold,
        first_row: usize,
        scorer: &Scorer,
        held: &mut [PendingOutputs],
        scores: &mut [f64],
    ) -> Result<()> {
        let is_last = first_row + fold.test.len() == scorer.n_trials();
        let (rounded, are_compared) = (self.context.shortcuts.rounded, !held[0].is_empty());
        let cached = if rounded.is_some() { CACHED_BYTES_IF_ROUNDED } else { CACHED_BYTES };
        let at_once = match &models[0] {
            ChunkModels::Linear(planes) => {
                (cached / (planes.len() * size_of_val(planes[0].values()))).max(1)
            }
            ChunkModels::Outputs(_) | ChunkModels::Parts(_) => models.len(),
        };
        // Equal shares, so that no pass over the test trials serves only a chunk or two.
        let at_once = models.len().div_ceil(models.len().div_ceil(at_once));
        for first in (0..models.len()).step_by(at_once) {
            let integers =
                self.round(&models[first..models.len().min(first + at_once)], are_compared);
            let rows =
                scores.par_chunks_mut(self.n_columns).zip(&mut *held).zip(self.tests).enumerate();
            rows.with_min_len(self.context.grain()).try_for_each_init(
                || (scorer.scratch(), Vec::<Matrix>::new(), RoundedTests::default()),
                |(scratch, tile, packed), (window, ((scores, held), &start))| {
                    self.context.control.check()?;
                    let mut tested = TestWindow::new(
                        self.context,
                        &self.slices[0],
                        &fold.test,
                        start,
                        are_compared,
                    );
                    let rounded = rounded.filter(|rounded| rounded.is_used[window]);
                    rounded.inspect(|rounded| packed.pack(rounded, &fold.test, window, start));
                    for (chunk, scores) in
                        scores.chunks_mut(CHUNK).enumerate().skip(first).take(at_once)
                    {
                        if held.is_empty()
                            && tile.first().is_none_or(|plane| plane.n_columns() != scores.len())
                        {
                            *tile = self.context.tile(fold.test.len(), scores.len());
                        }
                        let tile = held.get_mut(chunk).unwrap_or(tile);
                        if rounded.is_some() {
                            let planes = integers[chunk - first].iter().zip(&mut *tile);
                            planes.for_each(|(plane, out)| packed.write(plane, out, first_row));
                        } else {
                            tested.write(&models[chunk], tile, first_row)?;
                        }
                        if is_last {
                            scorer.add_scores(chunk, tile, scratch, scores);
                        }
                    }
                    Ok(())
                },
            )?;
        }
        Ok(())
    }
}
