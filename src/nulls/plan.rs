//! What a permutation test must know about the scores that it is given.

use std::ops::Range;

use crate::ScoreAxis;
use crate::plan::{LabelSets, N_PILOTS};
use crate::spec::InferenceSpec;

pub(crate) struct NullPlan<'a> {
    pub inference: &'a InferenceSpec,
    /// The permutations that this run scores: those of a shard, or all.
    pub own: Range<usize>,
    pub axes: &'a [ScoreAxis],
    pub chance: Option<f64>,
    /// −1 if the maps are negated errors.
    pub sign: f64,
    /// Whether the scores are one data set's generalization matrix, whose diagonal is another null.
    pub has_diagonal: bool,
    /// Whether p-values need more than this null's own, as they do not under the older rule.
    pub needs_other_nulls: bool,
    pub block_shape: BlockShape,
}

/// The sizes that an unfinished block in a checkpoint must have. All zero where no block is saved
/// unfinished.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlockShape {
    pub n_slices: usize,
    pub n_splits: usize,
    pub n_folds: usize,
    pub n_candidates: usize,
}

impl NullPlan<'_> {
    pub fn n_cells(&self) -> usize {
        self.axes.iter().map(ScoreAxis::len).product()
    }

    pub fn label_sets(&self) -> LabelSets {
        let needs_pilots =
            self.inference.permutations > 0 && self.inference.cluster_threshold.is_none();
        let n_pilots = if needs_pilots { N_PILOTS } else { 0 };
        LabelSets { n_pilots, n_nulls: self.own.len(), n_skipped: self.own.start }
    }
}
