//! Runs a batch: slices × folds × label sets → scores.

mod batch;
pub(crate) mod cpu;
pub(crate) mod gpu;
mod pipeline;
pub(crate) mod reference;
mod standard;

pub(crate) use batch::{
    Batch, Block, CheckpointSink, Layout, LayoutScorer, Observed, Sink, TIE, Tally, Unfinished,
};
pub(crate) use pipeline::FittedPipeline;
pub(crate) use standard::Standardized;

use crate::Result;
use crate::control::Control;
use crate::plan::LabelSets;

pub(crate) trait Engine: Sync {
    /// Tells apart engines that round differently.
    fn arithmetic(&self) -> String;

    /// Scores every label set, handing `sink` blocks of consecutive ones in order.
    ///
    /// Advances `control` by 1 for each label set, in small steps. Holds about `memory` bytes at
    /// most, beyond the batch itself.
    fn run(
        &self,
        batch: &Batch,
        sets: LabelSets,
        memory: usize,
        control: &Control,
        sink: Sink,
    ) -> Result<()>;

    /// For many layouts like `typical`, if the engine has a faster way than to run each alone.
    fn layout_scorer<'a>(
        &self,
        _batch: &'a Batch<'a>,
        _typical: &Layout,
        _memory: usize,
    ) -> Option<Box<dyn LayoutScorer + 'a>> {
        None
    }
}

/// The mean of splits × cells over the splits that have a score.
pub(crate) fn mean_of_scored(scores: ndarray::ArrayView2<f64>) -> ndarray::Array1<f64> {
    let (mut sum, mut count) = (ndarray::Array1::zeros(scores.ncols()), 0.0);
    for split in scores.outer_iter().filter(|split| !split[0].is_nan()) {
        sum += &split;
        count += 1.0;
    }
    sum / count
}

/// Whether a tuning candidate beats the best so far by more than the rounding of a sum.
fn is_better(total: f64, best: f64) -> bool {
    total - best > 1e-6 * total.abs()
}
