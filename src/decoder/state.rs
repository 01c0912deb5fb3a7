//! What a decoding's checkpoint holds.
//!
//! The observed labels and the pilots are scored anew on resuming, so it needs only the counts of
//! the permutations that are done, and the block that was under way.

use ndarray::s;
use serde::{Deserialize, Serialize};

use super::analysis::Analysis;
use super::collector::Gathered;
use crate::Result;
use crate::engine::{Block, Observed, Unfinished};
use crate::io::containers::archive::Archive;
use crate::plan::{FoldLayout, LabelSets};
use crate::stats::{Counts, P_MAPS};
use crate::store::Checkpoint;

#[derive(Serialize, Deserialize)]
struct State {
    n_done: usize,
    n_unconverged: u64,
    block: Option<BlockState>,
}

#[derive(Serialize, Deserialize)]
struct BlockState {
    /// Its position among the label sets that are left.
    first: usize,
    n_sets: usize,
    is_done: Vec<bool>,
    n_unconverged: u64,
}

/// `unfinished` has its block's position among the label sets that are left after `gathered`.
pub(super) fn save(
    checkpoint: &mut Checkpoint,
    gathered: &Gathered,
    unfinished: Option<(usize, &Unfinished)>,
) -> Result<()> {
    let n_done = gathered.n_done();
    let state = State {
        n_done,
        n_unconverged: if n_done > 0 { gathered.n_unconverged } else { 0 },
        block: unfinished.map(|(first, Unfinished { block, is_done })| BlockState {
            first,
            n_sets: block.maps.nrows(),
            is_done: is_done.clone(),
            n_unconverged: block.n_unconverged,
        }),
    };
    let rows = gathered.kept.as_ref().map(|kept| kept.slice(s![..n_done, ..]));
    checkpoint.save(rows, state, |archive| {
        gathered.counts.iter().try_for_each(|c| archive.add("counts", c.reached.view()))?;
        let Some((_, Unfinished { block, .. })) = unfinished else { return Ok(()) };
        archive.add("maps", block.maps.view())?;
        block.observed.iter().try_for_each(|observed| {
            archive.add("scores", observed.scores.view())?;
            archive.add("chosen", observed.chosen.mapv(|chosen| chosen as i64).view())
        })
    })
}

/// Fills `gathered` from this run's checkpoint, if there is one.
pub(super) fn load(
    checkpoint: &mut Checkpoint,
    analysis: &Analysis,
    layout: &FoldLayout,
    sets: LabelSets,
    gathered: &mut Gathered,
) -> Result<Option<Unfinished>> {
    let Gathered { counts, kept, n_unconverged } = gathered;
    let keeps_null = kept.is_some();
    let read = |state: State, n_rows: usize, archive: &mut Archive| {
        let n_done = state.n_done;
        if n_done > sets.n_nulls || (keeps_null && n_rows != n_done) {
            return Err(Checkpoint::misfit());
        }
        if n_done > 0 {
            let n_kinds = P_MAPS.len() - usize::from(!analysis.decoder.tfce);
            let reached = archive.array("counts", (n_kinds, analysis.slicing.slices.n_cells()))?;
            let found = Some(Counts { n_permutations: n_done, reached });
            *counts = Some(found.filter(Counts::are_possible).ok_or_else(Checkpoint::misfit)?);
        }
        *n_unconverged = state.n_unconverged;
        let n_left = sets.after(n_done).len();
        state.block.map(|block| block.read(archive, analysis, layout, n_left)).transpose()
    };
    Ok(checkpoint.load(kept.as_mut().map(|kept| kept.view_mut()), read)?.flatten())
}

impl BlockState {
    fn read(
        self,
        archive: &mut Archive,
        analysis: &Analysis,
        layout: &FoldLayout,
        n_left: usize,
    ) -> Result<Unfinished> {
        let Self { first, n_sets, is_done, n_unconverged } = self;
        let slices = &analysis.slicing.slices;
        if n_sets == 0 || first.saturating_add(n_sets) > n_left || is_done.len() != slices.len() {
            return Err(Checkpoint::misfit());
        }
        let mut observed = None;
        if first == 0 {
            let n_folds = layout.splits.iter().map(|split| split.folds.len()).sum::<usize>();
            let chosen = archive.array::<i64, _>("chosen", (n_folds, slices.len()))?;
            let last = analysis.decoder.model.candidates.len() - 1;
            observed = Some(Observed {
                scores: archive.array("scores", (layout.splits.len(), slices.n_cells()))?,
                chosen: chosen.mapv(|chosen| (chosen as usize).min(last)),
                outputs: None,
            });
        }
        let maps = archive.array("maps", (n_sets, slices.n_cells()))?;
        Ok(Unfinished {
            block: Block { first, maps, tally: None, observed, n_unconverged },
            is_done,
        })
    }
}
