//! What the checkpoint of a permutation test holds.
//!
//! The observed labels and the pilots are scored anew on resuming, so it needs only the counts of
//! the permutations that are done, and the block that was under way.

use ndarray::s;
use serde::{Deserialize, Serialize};

use super::collector::NullCounts;
use super::plan::{BlockShape, NullPlan};
use crate::Result;
use crate::engine::{Block, Observed, Unfinished};
use crate::io::containers::archive::Archive;
use crate::plan::LabelSets;
use crate::stats::{Counts, Gate, P_MAPS};
use crate::store::Checkpoint;

#[derive(Serialize, Deserialize)]
struct SavedState {
    n_done: usize,
    n_unconverged: u64,
    block: Option<BlockState>,
    /// Whether the run tests against other nulls too. The counts of a matrix's diagonal then follow
    /// those of its cells.
    #[serde(default)]
    has_other_nulls: bool,
}

#[derive(Serialize, Deserialize)]
struct BlockState {
    /// Its position among the label sets that are left.
    first: usize,
    n_sets: usize,
    is_done: Vec<bool>,
    n_unconverged: u64,
}

/// `unfinished` has its block's position among the label sets that are left after `counted`.
pub(super) fn save(
    checkpoint: &mut Checkpoint,
    counted: &NullCounts,
    unfinished: Option<(usize, &Unfinished)>,
) -> Result<()> {
    let n_done = counted.n_done();
    let state = SavedState {
        n_done,
        has_other_nulls: !counted.is_older_rule,
        n_unconverged: if n_done > 0 { counted.n_unconverged } else { 0 },
        block: unfinished.map(|(first, Unfinished { block, is_done })| BlockState {
            first,
            n_sets: block.maps.nrows(),
            is_done: is_done.clone(),
            n_unconverged: block.n_unconverged,
        }),
    };
    let rows = counted.kept.as_ref().map(|kept| kept.slice(s![..n_done, ..]));
    checkpoint.save(rows, state, |archive| {
        counted.counts.iter().try_for_each(|c| archive.add("counts", c.reached.view()))?;
        let Some((_, Unfinished { block, .. })) = unfinished else { return Ok(()) };
        archive.add("maps", block.maps.view())?;
        block.observed.iter().try_for_each(|observed| {
            archive.add("scores", observed.scores.view())?;
            archive.add("chosen", observed.chosen.mapv(|chosen| chosen as i64).view())
        })
    })
}

/// Fills `counted` from this run's checkpoint, if there is one.
pub(super) fn load(
    checkpoint: &mut Checkpoint,
    plan: &NullPlan,
    sets: LabelSets,
    counted: &mut NullCounts,
) -> Result<Option<Unfinished>> {
    let NullCounts { counts, is_older_rule, kept, n_unconverged } = counted;
    let keeps_null = kept.is_some();
    let read = |state: SavedState, n_rows: usize, archive: &mut Archive| {
        let n_done = state.n_done;
        if n_done > sets.n_nulls || (keeps_null && n_rows != n_done) {
            return Err(Checkpoint::misfit());
        }
        if n_done > 0 {
            let n_kinds = P_MAPS.len() - usize::from(!plan.inference.tfce);
            let gate = Gate::of(plan.axes).filter(|_| plan.has_diagonal && state.has_other_nulls);
            let n_counted = plan.n_cells() + gate.map_or(0, |gate| gate.diagonal.cells.len());
            let reached = archive.array("counts", (n_kinds, n_counted))?;
            let found = Some(Counts { n_permutations: n_done, reached });
            *counts = Some(found.filter(Counts::are_possible).ok_or_else(Checkpoint::misfit)?);
        }
        *is_older_rule |= !state.has_other_nulls;
        *n_unconverged = state.n_unconverged;
        let n_left = sets.after(n_done).len();
        state.block.map(|block| block.read(archive, plan, n_left)).transpose()
    };
    Ok(checkpoint.load(kept.as_mut().map(|kept| kept.view_mut()), read)?.flatten())
}

impl BlockState {
    fn read(self, archive: &mut Archive, plan: &NullPlan, n_left: usize) -> Result<Unfinished> {
        let Self { first, n_sets, is_done, n_unconverged } = self;
        let BlockShape { n_slices, n_splits, n_folds, n_candidates } = plan.block_shape;
        let fits = n_sets > 0 && first.saturating_add(n_sets) <= n_left;
        if !fits || n_slices == 0 || is_done.len() != n_slices {
            return Err(Checkpoint::misfit());
        }
        let mut observed = None;
        if first == 0 {
            let chosen = archive.array::<i64, _>("chosen", (n_folds, n_slices))?;
            let last = n_candidates - 1;
            observed = Some(Observed {
                scores: archive.array("scores", (n_splits, plan.n_cells()))?,
                chosen: chosen.mapv(|chosen| (chosen as usize).min(last)),
                outputs: None,
            });
        }
        let maps = archive.array("maps", (n_sets, plan.n_cells()))?;
        Ok(Unfinished {
            block: Block { first, maps, tally: None, observed, n_unconverged },
            is_done,
        })
    }
}
