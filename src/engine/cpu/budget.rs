//! How many label sets go into one block.

use super::CHUNK;
use crate::Result;
use crate::engine::Batch;
use crate::error::require;
use crate::model::ModelKind;

/// Enough for the usual 1,000 permutations with their pilots.
const MAX_BLOCK: usize = 22 * CHUNK;
/// A block may take this much for its maps even where a smaller one would be as fast.
const SMALL_MAPS: usize = 32 << 20;
/// Past this, a block is halved to make room for the rounded copy of the samples.
const MAPS_BESIDE_ROUNDED: usize = 128 << 20;
/// Each block repeats the label-free work, which should stay below a tenth of the rest.
const AMORTIZATION: usize = 10;

/// Past this, a thread's chunk of label sets would take too much for its classes' outputs.
const MOST_FOR_A_CHUNK: usize = 1 << 30;

/// Whether label sets are better fitted one at a time. With hundreds of classes, one of them fills
/// the matrix products, and for these models f64 then costs little.
pub(super) fn has_too_many_classes(batch: &Batch) -> bool {
    let has_closed_form = match batch.candidates[0].kind {
        ModelKind::Lda { .. } | ModelKind::DiagLda | ModelKind::Ridge { .. } => true,
        ModelKind::Logistic { .. }
        | ModelKind::LinearSvm { .. }
        | ModelKind::RbfSvm { .. }
        | ModelKind::Sklearn(_) => false,
    };
    has_closed_form
        && batch.link().n_outputs() > 2 * CHUNK
        && bytes_of_a_chunk(batch) > MOST_FOR_A_CHUNK
}

fn bytes_of_a_chunk(batch: &Batch) -> usize {
    32 * CHUNK * batch.link().n_outputs() * (batch.samples.n_trials() + batch.slices.max_features())
}

/// What a job holds, in bytes, beside its copies of the samples in other coordinates.
pub(super) struct MemoryBudget<'a> {
    batch: &'a Batch<'a>,
    /// What the limit leaves for those copies and for the label sets.
    spare: usize,
    per_set: usize,
    n_tested: usize,
    fits_whole_blocks: bool,
}

impl<'a> MemoryBudget<'a> {
    /// Fails unless there is room for one label set, even if the data turns out rank-deficient.
    pub fn new(batch: &'a Batch<'a>, memory: usize, fits_whole_blocks: bool) -> Result<Self> {
        let (samples, slices) = (batch.samples, batch.slices);
        let (n, d) = (samples.n_trials(), slices.max_features());
        let (n_tests, n_outputs) = (slices.tests_per_slice(), batch.link().n_outputs());
        let n_tested =
            batch.splits.iter().map(|split| split.test_trials().len()).max().unwrap_or(0);
        let is_pooled = batch.splits.iter().any(|split| split.folds.len() > 1);
        let (rank, threads) = (n.min(d), rayon::current_num_threads());

        let n_channels = d / slices.width * slices.groups.len().min(2 * threads);
        let converted = 4 * n * n_channels * samples.n_times();
        let most_reduced = if super::space::may_reduce(batch) { converted * 3 / 4 } else { 0 };
        let kernel =
            if batch.candidates[0].kind.name().traits().has_kernel { 8 * n * n } else { 0 };
        let per_thread = 16 * n * d + 24 * rank * rank + kernel + bytes_of_a_chunk(batch);
        let covariances = batch.chain.covariance_bytes(n, d / slices.width);
        let fixed = converted + threads * (per_thread + covariances);
        let held_outputs = if is_pooled { n_tests * n_tested } else { 0 };
        let per_set_and_thread = 4 * n_outputs * (d.max(n) + held_outputs) + 16 * n_tests;
        let labels = 12 * n + 4 * n_tested * batch.splits.len();
        let per_set = 4 * slices.n_cells() + labels + threads * per_set_and_thread;
        let least = fixed + most_reduced + per_set;
        require!(
            memory >= least,
            "the memory limit is {} MiB too small for this job: raise it, or use fewer threads, \
             channels or time points",
            (least - memory).div_ceil(1 << 20)
        );
        let class_sums = if fits_whole_blocks { threads * 8 * n_outputs * n } else { 0 };
        Ok(Self {
            batch,
            spare: memory - fixed,
            per_set: per_set + class_sums,
            n_tested,
            fits_whole_blocks,
        })
    }

    /// Sets room aside for a copy of the samples with this many bytes a trial and time, if there is any.
    pub fn reserve(&mut self, bytes: usize) -> bool {
        let samples = self.batch.samples;
        let left = self.spare.checked_sub(bytes * samples.n_trials() * samples.n_times());
        left.map(|left| self.spare = left).is_some()
    }

    pub fn block_size(&self, n_sets: usize, has_rounded: bool) -> usize {
        let Self { batch, spare, per_set, n_tested, fits_whole_blocks } = *self;
        let (n, d) = (batch.samples.n_trials(), batch.slices.max_features());
        let (rank, n_tests, n_outputs) =
            (n.min(d), batch.slices.tests_per_slice(), batch.link().n_outputs());
        // In multiply-adds of a matrix product, beside which a decomposition runs slowly.
        let label_free = if fits_whole_blocks { 8 } else { 30 } * rank.pow(3) + 2 * n * d * rank;
        let each = n_outputs * (3 * n * rank + n_tests * n_tested * (d + 50));
        let worthwhile = (AMORTIZATION * label_free / each).max(SMALL_MAPS / per_set).max(CHUNK);
        let beside_rounded = if has_rounded {
            (MAPS_BESIDE_ROUNDED / per_set).max(MAX_BLOCK / 2)
        } else {
            MAX_BLOCK
        };
        let worthwhile = worthwhile.min(beside_rounded);
        let largest =
            (spare / per_set).max(1).min(worthwhile.next_multiple_of(CHUNK)).min(MAX_BLOCK);
        let even = n_sets.div_ceil(n_sets.div_ceil(largest));
        even.next_multiple_of(CHUNK).min(largest)
    }
}
