//! The tuned engine: f32, label-free work once per slice and fold, label sets across vector lanes.

mod budget;
mod column_auc;
mod fit;
mod kernel;
mod layouts;
mod models;
mod readout;
mod rounded;
pub(crate) mod rounding_rule;
mod scorer;
mod space;
mod task;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use ndarray::{Array2, Array3, s};
use rayon::prelude::*;

pub use column_auc::column_auc;
pub(crate) use fit::fit_single;
pub(crate) use kernel::instruction_set;

use super::reference::Reference;
use super::{Batch, Block, Engine, Layout, LayoutScorer, Observed, Sink, Standardized, Unfinished};
use crate::control::Control;
use crate::data::{Targets, keep_freed_memory};
use crate::plan::{Fold, LabelSets};
use crate::{Precision, Result};
use budget::MemoryBudget;
use layouts::{Sharing, SideBySide};
use models::{ChunkModels, FitContext, Partition, Shortcuts};
use rounded::Rounded;
use scorer::{LabelTable, Scorer};
use space::Space;
use task::{Task, TaskScores};

/// Columns that are fitted and scored together: three of the widest vectors.
const CHUNK: usize = 48;

#[derive(Default)]
pub(crate) struct Cpu {
    pub precision: Precision,
    integer_share: Mutex<f64>,
    ran_in_f64: AtomicBool,
}

impl Cpu {
    pub fn new(precision: Precision) -> Self {
        Self { precision, ..Self::default() }
    }

    pub fn name() -> String {
        format!("cpu ({})", instruction_set())
    }

    /// Whether a run was left to the reference engine.
    pub fn ran_in_f64(&self) -> bool {
        self.ran_in_f64.load(Ordering::Relaxed)
    }

    /// The share of the testing windows that a run has scored in integers.
    pub fn integer_share(&self) -> f64 {
        *self.integer_share.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Engine for Cpu {
    fn arithmetic(&self) -> String {
        match self.precision {
            Precision::Auto => format!("{}, auto", Self::name()),
            Precision::F32 => Self::name(),
        }
    }

    fn run(
        &self,
        batch: &Batch,
        sets: LabelSets,
        memory: usize,
        control: &Control,
        sink: Sink,
    ) -> Result<()> {
        // No shortcut depends on the label sets of a block, so all of them get the same arithmetic.
        let (is_auto, single_label_set) =
            (self.precision == Precision::Auto, sets.single_label_set());
        if is_auto && budget::has_too_many_classes(batch) {
            self.ran_in_f64.store(true, Ordering::Relaxed);
            return Reference.run(batch, sets, memory, control, sink);
        }
        let layout = Layout { splits: batch.splits, averages: None, targets: batch.targets };
        let sharing = if single_label_set { Sharing::OneLabelSet } else { Sharing::AllFolds };
        if let Some(scorer) =
            is_auto.then(|| SideBySide::new(batch, &layout, sharing, memory)).flatten()
        {
            for block in sets.blocks(scorer.block_size()) {
                let labels = Vec::from_iter(
                    block
                        .clone()
                        .map(|position| batch.shuffle.apply(sets.get(position), batch.targets)),
                );
                let layouts =
                    Vec::from_iter(labels.iter().map(|targets| Layout { targets, ..layout }));
                sink(scorer.score(block.start, &layouts, control)?)?;
            }
            return Ok(());
        }
        let fits_whole_blocks = is_auto && !single_label_set && models::fits_whole_blocks(batch);
        let may_round = is_auto && !single_label_set && rounding_rule::may_round(batch);
        let mut budget = MemoryBudget::new(batch, memory, fits_whole_blocks)?;
        keep_freed_memory();
        let convert = |channels: &[usize]| Standardized::new(&batch.samples.select(channels));
        let groups = &batch.slices.groups;
        // A lone group is converted once; a searchlight's many, each when its turn comes.
        let whole = (groups.len() == 1).then(|| convert(&groups[0]));
        let whole = whole.as_ref().map(|data| Space::reduced(batch, data));
        let subspace = whole.as_ref().and_then(|space| space.subspace.as_ref());
        let rank = subspace.map(|subspace| subspace.basis.n_columns());
        budget.reserve(size_of::<f32>() * rank.unwrap_or(0));
        let may_round =
            may_round && budget.reserve(Rounded::bytes_per_sample(rank.unwrap_or(groups[0].len())));
        let block_size = budget.block_size(sets.len(), may_round);
        let rounded = whole
            .as_ref()
            .filter(|_| may_round)
            .map(|space| rounding_rule::round_where_accurate(batch, space, control));
        let rounded = rounded.transpose()?.flatten();
        if let Some(rounded) = &rounded {
            *self.integer_share.lock().unwrap_or_else(PoisonError::into_inner) = rounded.share();
        }
        let partition = whole
            .as_ref()
            .filter(|_| is_auto && single_label_set)
            .and_then(|space| Partition::of(batch, space));
        let shortcuts = Shortcuts {
            fits_whole_blocks,
            may_round_differently: is_auto,
            partition,
            rounded: rounded.as_ref(),
        };
        let mut first = 0;
        while first < sets.len() {
            let left = batch.checkpoint.and_then(|checkpoint| checkpoint.take(first));
            let size = left.as_ref().map_or(block_size, |left| left.block.maps.nrows());
            let labels: Vec<Targets> = sets
                .block(first, size)
                .into_par_iter()
                .map(|position| batch.shuffle.apply(sets.get(position), batch.targets))
                .collect();
            let left = left.filter(|_| labels.len() == size);
            let start = left.unwrap_or_else(|| blank_block(batch, first, labels.len()));
            let run = BlockRun::new(batch, &labels, start, single_label_set, shortcuts, control);
            match &whole {
                Some(space) => run.score_group(0, space)?,
                None => groups.par_iter().enumerate().try_for_each(|(group, channels)| {
                    run.score_group(group, &Space::plain(&convert(channels)))
                })?,
            }
            sink(run.scored.into_inner().unwrap_or_else(PoisonError::into_inner).block)?;
            first += labels.len();
        }
        Ok(())
    }

    fn layout_scorer<'a>(
        &self,
        batch: &'a Batch<'a>,
        typical: &Layout,
        memory: usize,
    ) -> Option<Box<dyn LayoutScorer + 'a>> {
        let is_auto = self.precision == Precision::Auto;
        Some(Box::new(is_auto.then(|| SideBySide::new(batch, typical, Sharing::Nothing, memory))??))
    }
}

fn blank_block(batch: &Batch, first: usize, n_sets: usize) -> Unfinished {
    let (n_cells, n_slices) = (batch.slices.n_cells(), batch.slices.len());
    let n_tested = batch.folds().map(|fold| fold.test.len()).sum();
    let outputs = (n_slices, n_tested, batch.link().n_outputs());
    let observed = (first == 0).then(|| Observed {
        scores: Array2::zeros((batch.splits.len(), n_cells)),
        chosen: Array2::zeros((batch.folds().count(), n_slices)),
        outputs: batch.keep_outputs.then(|| Array3::zeros(outputs)),
    });
    let maps = Array2::zeros((n_sets, n_cells));
    let block = Block { first, maps, tally: None, observed, n_unconverged: 0 };
    Unfinished { block, is_done: vec![false; n_slices] }
}

/// One block of label sets on its way through all slices.
struct BlockRun<'a> {
    batch: &'a Batch<'a>,
    table: LabelTable<'a>,
    /// One for each split.
    scorers: Vec<Scorer>,
    /// Several when a few label sets would leave the lanes of the scoring product empty.
    slices_per_task: usize,
    single_label_set: bool,
    shortcuts: Shortcuts<'a>,
    control: &'a Control,
    /// The slices that an earlier run has scored.
    was_done: Vec<bool>,
    scored: Mutex<Unfinished>,
}

impl<'a> BlockRun<'a> {
    fn new(
        batch: &'a Batch<'a>,
        labels: &'a [Targets],
        start: Unfinished,
        single_label_set: bool,
        shortcuts: Shortcuts<'a>,
        control: &'a Control,
    ) -> Self {
        let table = LabelTable::new(batch, labels);
        let shares_tests = batch.slices.generalize && batch.is_linear();
        let slices_per_task = if shares_tests { (CHUNK / labels.len()).max(1) } else { 1 };
        let columns: Vec<usize> = (0..slices_per_task).flat_map(|_| 0..labels.len()).collect();
        let scorers =
            batch.splits.par_iter().map(|s| Scorer::new(batch, &table, &s.folds, &columns));
        let scorers = scorers.collect();
        let (was_done, scored) = (start.is_done.clone(), Mutex::new(start));
        Self {
            batch,
            table,
            scorers,
            slices_per_task,
            single_label_set,
            shortcuts,
            control,
            was_done,
            scored,
        }
    }

    fn score_group(&self, group: usize, space: &Space) -> Result<()> {
        let (n_windows, n_slices) = (self.batch.slices.train_starts.len(), self.batch.slices.len());
        let context = FitContext {
            batch: self.batch,
            space,
            table: &self.table,
            single_label_set: self.single_label_set,
            // Work inside a task is spread only when there are too few tasks, since a thread that
            // waits inside one takes up another, with all its memory.
            parallel_within_slice: n_slices / self.slices_per_task
                < 8 * rayon::current_num_threads(),
            shortcuts: self.shortcuts,
            control: self.control,
        };
        let (start, end) = (group * n_windows, (group + 1) * n_windows);
        (start..end).into_par_iter().step_by(self.slices_per_task).with_max_len(1).try_for_each(
            |first| {
                let slices = first..end.min(first + self.slices_per_task);
                if self.was_done[slices.clone()].iter().all(|&was_done| was_done) {
                    return Ok(());
                }
                let scores = Task::new(&context, &self.scorers, slices.clone())?.score()?;
                self.store(slices, &scores)
            },
        )
    }

    fn store(&self, slices: std::ops::Range<usize>, scores: &TaskScores) -> Result<()> {
        let (n_sets, n_tests) = (self.table.sets.len(), self.batch.slices.tests_per_slice());
        let mut scored = self.scored.lock().unwrap_or_else(PoisonError::into_inner);
        scored.is_done[slices.clone()].fill(true);
        let block = &mut scored.block;
        block.n_unconverged += scores.n_unconverged;
        for (index, slice) in slices.enumerate() {
            let cells = slice * n_tests..(slice + 1) * n_tests;
            let means = scores.means.slice(s![.., index * n_sets..(index + 1) * n_sets]);
            block
                .maps
                .slice_mut(s![.., cells.clone()])
                .zip_mut_with(&means.t(), |out, &mean| *out = mean as f32);
            let Some(observed) = &mut block.observed else { continue };
            observed.scores.slice_mut(s![.., cells]).assign(&scores.of_first_set.slice(s![
                index,
                ..,
                ..
            ]));
            observed.chosen.column_mut(slice).assign(&scores.chosen.row(index));
            if let Some(outputs) = &mut observed.outputs {
                let flat = outputs.slice_mut(s![slice, .., ..]).into_iter();
                flat.zip(&scores.outputs).for_each(|(out, &value)| *out = value);
            }
        }
        self.batch.checkpoint.map_or(Ok(()), |checkpoint| checkpoint.offer(&scored))
    }
}

/// Linear models that were fitted here, to be scored elsewhere.
pub(crate) struct LinearFits {
    /// Outputs × (features, then the intercept) × label sets, on [`Standardized`] values.
    pub weights: Array3<f32>,
    pub chosen: Vec<usize>,
    pub n_unconverged: u64,
}

/// `data` holds the slice's channels only. The model must be linear and the chain affine.
pub(crate) fn fit_linear(
    batch: &Batch,
    data: &Standardized,
    slice: usize,
    fold: &Fold,
    labels: &[Targets],
    control: &Control,
) -> Result<LinearFits> {
    let (space, table) = (&Space::plain(data), &LabelTable::new(batch, labels));
    // Never alone: a block's size must not decide how its label sets are fitted.
    let control = &control.silent();
    let context = FitContext::plain(batch, space, table, false, control);
    let fits = context.tune_and_fit(slice, fold)?;
    let shape =
        (batch.link().n_outputs(), batch.slices.width * data.n_channels() + 1, labels.len());
    let weights =
        Array3::from_shape_fn(shape, |(output, row, set)| match &fits.chunks[set / CHUNK] {
            ChunkModels::Linear(planes) => planes[output].row(row)[set % CHUNK],
            ChunkModels::Outputs(_) | ChunkModels::Parts(_) => {
                unreachable!("the pipeline is linear")
            }
        });
    Ok(LinearFits { weights, chosen: fits.chosen, n_unconverged: fits.n_unconverged })
}
