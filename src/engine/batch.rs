//! What engines take and what they give back.

use ndarray::{Array2, Array3};

use crate::Result;
use crate::control::Control;
use crate::data::{Samples, Targets};
use crate::error::require;
use crate::model::{Estimator, Link, Metric};
use crate::plan::{Fold, FoldLayout, Shuffle, Slices, Split};
use crate::transform::Chain;

/// Checked settings and finite data.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub samples: &'a Samples<'a>,
    pub slices: &'a Slices,
    pub splits: &'a [Split],
    /// The observed labels.
    pub targets: &'a Targets,
    pub shuffle: &'a Shuffle,
    pub chain: &'a Chain,
    /// Of one kind. With several, each fit takes the best on its fold's inner folds.
    pub candidates: &'a [Estimator],
    pub metric: Metric,
    /// Asks for [`Observed::outputs`]. Never set with generalization.
    pub keep_outputs: bool,
    pub checkpoint: Option<&'a dyn CheckpointSink>,
}

impl Batch<'_> {
    pub fn link(&self) -> Link {
        self.candidates[0].kind.link(self.targets.n_classes())
    }

    /// Whether the outputs are linear in the samples, so that scoring is one matrix product.
    pub fn is_linear(&self) -> bool {
        self.candidates[0].kind.is_linear() && self.chain.is_affine()
    }

    pub fn folds(&self) -> impl Iterator<Item = &Fold> + Clone {
        self.splits.iter().flat_map(|split| &split.folds)
    }

    /// Whether `folds`, scored together, count towards a label set's mean: each must train on
    /// every class, and the metric must exist on their test trials.
    pub fn is_scored(&self, folds: &[Fold], targets: &Targets) -> bool {
        let trainable = |fold: &Fold| {
            fold.train.len() >= 2 && !targets.select(&fold.train).class_counts().contains(&0)
        };
        let tested: Vec<usize> = folds.iter().flat_map(|fold| fold.test.clone()).collect();
        folds.iter().all(trainable) && self.metric.is_defined_on(&targets.select(&tested))
    }

    /// Without inner folds that can be scored, the first value would win unopposed.
    pub fn check_tuning<'f>(&self, folds: impl IntoIterator<Item = &'f Fold>) -> Result<()> {
        let can_choose = |fold: &Fold| !self.inner_splits(fold, self.targets).is_empty();
        require!(
            self.candidates.len() == 1 || folds.into_iter().all(can_choose),
            "tuning cannot compare the values, because no inner fold can be scored, alone or pooled: \
             one leaves a class out of training, or they test a single class or value. Use more \
             trials, folds or groups that each hold every class, or one value"
        );
        Ok(())
    }

    /// The inner folds on which the candidates are compared: each that can be scored alone, or if
    /// there is none, all with their outputs pooled.
    pub fn inner_splits<'f>(&self, fold: &'f Fold, targets: &Targets) -> Vec<&'f [Fold]> {
        let is_scored = |folds: &&[Fold]| !folds.is_empty() && self.is_scored(folds, targets);
        let alone = Vec::from_iter(fold.inner.chunks(1).filter(is_scored));
        if alone.is_empty() {
            Vec::from_iter(Some(&fold.inner[..]).filter(is_scored))
        } else {
            alone
        }
    }
}

/// The folds of one label set, as in [`FoldLayout`].
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub splits: &'a [Split],
    pub averages: Option<&'a [Vec<usize>]>,
    pub targets: &'a Targets,
}

impl<'a> From<&'a FoldLayout> for Layout<'a> {
    fn from(layout: &'a FoldLayout) -> Self {
        Self {
            splits: &layout.splits,
            averages: layout.averages.as_deref(),
            targets: &layout.targets,
        }
    }
}

/// Scores label sets that each have folds of their own, many at once, on one batch's samples.
pub(crate) trait LayoutScorer: Sync {
    fn block_size(&self) -> usize;

    /// The block that starts at position `first`. Advances `control` by 1 for each layout.
    fn score(&self, first: usize, layouts: &[Layout], control: &Control) -> Result<Block>;
}

pub(crate) type Sink<'a> = &'a mut (dyn FnMut(Block) -> Result<()> + Send);

/// The scores of consecutive label sets. Larger is better: errors are negated.
pub(crate) struct Block {
    /// The position of the first one among the run's label sets.
    pub first: usize,
    /// Label sets × cells: the mean over the splits that are scored, or NaN if none is.
    pub maps: Array2<f32>,
    /// The reduction of the block's null maps, if the engine has made it already.
    pub tally: Option<Tally>,
    /// Present in the first block.
    pub observed: Option<Observed>,
    /// Fits that stopped at their iteration limit.
    pub n_unconverged: u64,
}

/// A block that is under way.
pub(crate) struct Unfinished {
    pub block: Block,
    /// For each slice, whether its scores are in the block.
    pub is_done: Vec<bool>,
}

impl Unfinished {
    /// In label sets.
    pub fn work_done(&self) -> f64 {
        let n_done = self.is_done.iter().filter(|&&is_done| is_done).count();
        (self.block.maps.nrows() * n_done) as f64 / self.is_done.len() as f64
    }
}

/// Carries unfinished blocks from run to run, for an engine whose blocks can take long.
pub(crate) trait CheckpointSink: Sync {
    /// What an earlier run left of the block that starts at this position.
    fn take(&self, first: usize) -> Option<Unfinished>;

    /// Is told whenever more slices are done. It must not wait for rayon's threads.
    fn offer(&self, unfinished: &Unfinished) -> Result<()>;
}

/// What is kept of the observed labels' fits.
pub(crate) struct Observed {
    /// Splits × cells; NaN for a split that is not scored.
    pub scores: Array2<f64>,
    /// Folds × slices: the candidate that tuning chose, or 0.
    pub chosen: Array2<usize>,
    /// Slices × test trials (fold after fold) × outputs.
    pub outputs: Option<Array3<f64>>,
}

/// A null score reaches the observed one if it is at least `observed − TIE·max(1, |observed|)`,
/// so that rounding in the mean over folds cannot break a tie.
pub(crate) const TIE: f32 = 4e-7;

/// Null maps, reduced.
pub(crate) struct Tally {
    /// Per cell, the maps that reach the observed score.
    pub exceed: Vec<u32>,
    /// Per map, its largest score.
    pub maxima: Vec<f32>,
}
