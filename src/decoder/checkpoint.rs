//! What a long run saves as it goes, and takes up again.
//!
//! The observed labels and the pilots are scored anew on resuming, so a checkpoint needs only the
//! counts of the permutations that are done, and the block that was under way.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ndarray::s;
use serde::{Deserialize, Serialize};

use super::analysis::Analysis;
use super::collector::Gathered;
use crate::engine::{Block, Observed, Unfinished};
use crate::io::archive::{Archive, ArchiveWriter, Format, damaged};
use crate::plan::{LabelSets, Layout};
use crate::stats::{Counts, P_MAPS};
use crate::{Error, Result};

const FORMAT: Format = Format { kind: "checkpoint", version: 1 };
const STATE_FILE: &str = "state.npz";
/// The pause after a save is at least this many times as long as the save, up to the next bound.
const WORK_PER_SAVE: u32 = 100;
/// In units of the interval that was asked for.
const LONGEST_PAUSE: u32 = 60;

#[derive(Serialize, Deserialize)]
struct Header {
    n_done: usize,
    n_unconverged: u64,
    /// A kept null is saved in parts, so that none is written twice. These are where they end.
    part_ends: Vec<usize>,
    block: Option<BlockHeader>,
}

#[derive(Serialize, Deserialize)]
struct BlockHeader {
    /// Its position among the label sets that are left.
    first: usize,
    n_sets: usize,
    is_done: Vec<bool>,
    n_unconverged: u64,
}

pub(super) struct Checkpoint<'a> {
    home: &'a Path,
    /// Names this run's folder in `home`. It takes a pass over the data, which short runs skip.
    name: &'a (dyn Fn() -> String + Sync),
    interval: Duration,
    saved_at: Instant,
    pause: Duration,
    part_ends: Vec<usize>,
}

impl<'a> Checkpoint<'a> {
    pub fn new(home: &'a Path, interval: Duration, name: &'a (dyn Fn() -> String + Sync)) -> Self {
        let (saved_at, part_ends) = (Instant::now(), Vec::new());
        Self { home, name, interval, saved_at, pause: interval, part_ends }
    }

    pub fn is_due(&self) -> bool {
        self.saved_at.elapsed() >= self.pause
    }

    /// `unfinished` has its block's position among the label sets that are left after `gathered`.
    pub fn save(
        &mut self,
        gathered: &Gathered,
        unfinished: Option<(usize, &Unfinished)>,
    ) -> Result<()> {
        let (folder, started) = (self.folder(), Instant::now());
        std::fs::create_dir_all(&folder).map_err(|error| Error::write(&folder, error))?;
        let (n_saved, n_done) = (self.part_ends.last().copied().unwrap_or(0), gathered.n_done());
        if let Some(kept) = gathered.kept.as_ref().filter(|_| n_done > n_saved) {
            ArchiveWriter::write(&part_file(&folder, n_saved), FORMAT, &(), |archive| {
                archive.add("null", kept.slice(s![n_saved..n_done, ..]))
            })?;
            self.part_ends.push(n_done);
        }
        let header = Header {
            n_done,
            n_unconverged: if n_done > 0 { gathered.n_unconverged } else { 0 },
            part_ends: self.part_ends.clone(),
            block: unfinished.map(|(first, Unfinished { block, is_done })| BlockHeader {
                first,
                n_sets: block.maps.nrows(),
                is_done: is_done.clone(),
                n_unconverged: block.n_unconverged,
            }),
        };
        ArchiveWriter::write(&folder.join(STATE_FILE), FORMAT, &header, |archive| {
            gathered.counts.iter().try_for_each(|c| archive.add("counts", c.reached.view()))?;
            let Some((_, Unfinished { block, .. })) = unfinished else { return Ok(()) };
            archive.add("maps", block.maps.view())?;
            block.observed.iter().try_for_each(|observed| {
                archive.add("scores", observed.scores.view())?;
                archive.add("chosen", observed.chosen.mapv(|chosen| chosen as i64).view())
            })
        })?;
        let longest = self.interval.saturating_mul(LONGEST_PAUSE);
        self.pause = (started.elapsed() * WORK_PER_SAVE).clamp(self.interval, longest);
        self.saved_at = Instant::now();
        Ok(())
    }

    /// Fills `gathered` from this run's checkpoint, if there is one.
    pub fn load(
        &mut self,
        analysis: &Analysis,
        (layout, sets): (&Layout, LabelSets),
        gathered: &mut Gathered,
    ) -> Result<Option<Unfinished>> {
        if !self.home.exists() || !self.folder().join(STATE_FILE).exists() {
            return Ok(None);
        }
        self.read(analysis, layout, sets, gathered).map_err(|error| {
            let advice = format!("the checkpoint {error}. Delete this folder to start again");
            Error::file(&self.folder(), advice)
        })
    }

    fn read(
        &mut self,
        analysis: &Analysis,
        layout: &Layout,
        sets: LabelSets,
        gathered: &mut Gathered,
    ) -> Result<Option<Unfinished>> {
        let (folder, slices) = (self.folder(), &analysis.slicing.slices);
        let (mut archive, header): (_, Header) = Archive::open(&folder.join(STATE_FILE), FORMAT)?;
        let Header { n_done, n_unconverged, part_ends, block } = header;
        let (misfit, n_cells) = (|| damaged("it does not fit the analysis"), slices.n_cells());
        let n_kept = if gathered.kept.is_some() { n_done } else { 0 };
        let has_parts = part_ends.is_sorted() && part_ends.last().copied().unwrap_or(0) == n_kept;
        if n_done > sets.n_nulls || !has_parts {
            return Err(misfit());
        }
        if n_done > 0 {
            let n_kinds = P_MAPS.len() - usize::from(!analysis.decoder.tfce);
            let reached = archive.array("counts", (n_kinds, n_cells))?;
            let counts = Some(Counts { n_permutations: n_done, reached });
            gathered.counts = Some(counts.filter(Counts::are_possible).ok_or_else(misfit)?);
        }
        gathered.n_unconverged = n_unconverged;
        if let Some(kept) = &mut gathered.kept {
            for (&start, &end) in [0].iter().chain(&part_ends).zip(&part_ends) {
                let (mut part, ()) = Archive::open(&part_file(&folder, start), FORMAT)?;
                let rows = part.array("null", (end - start, n_cells))?;
                kept.slice_mut(s![start..end, ..]).assign(&rows);
            }
        }
        self.part_ends = part_ends;

        let Some(BlockHeader { first, n_sets, is_done, n_unconverged }) = block else {
            return Ok(None);
        };
        let fits = first.saturating_add(n_sets) <= sets.after(n_done).len();
        if n_sets == 0 || !fits || is_done.len() != slices.len() {
            return Err(misfit());
        }
        let mut observed = None;
        if first == 0 {
            let n_folds = layout.splits.iter().map(|split| split.folds.len()).sum::<usize>();
            let chosen = archive.array::<i64, _>("chosen", (n_folds, slices.len()))?;
            let last = analysis.decoder.model.candidates.len() - 1;
            observed = Some(Observed {
                scores: archive.array("scores", (layout.splits.len(), n_cells))?,
                chosen: chosen.mapv(|chosen| (chosen as usize).min(last)),
                outputs: None,
            });
        }
        let maps = archive.array("maps", (n_sets, n_cells))?;
        let block = Block { first, maps, tally: None, observed, n_unconverged };
        Ok(Some(Unfinished { block, is_done }))
    }

    fn folder(&self) -> PathBuf {
        self.home.join((self.name)())
    }
}

fn part_file(folder: &Path, first: usize) -> PathBuf {
    folder.join(format!("null-{first}.npz"))
}
