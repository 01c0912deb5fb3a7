//! Takes what an engine has scored, for the result and for the checkpoint.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::analysis::Analysis;
use super::collector::{Collector, Gathered, Outcome};
use super::state;
use crate::Result;
use crate::engine::{Block, CheckpointSink, Unfinished};
use crate::plan::{FoldLayout, LabelSets};
use crate::store::Checkpoint;

pub(super) struct Ledger<'a> {
    /// The label sets that are left to score.
    pub sets: LabelSets,
    /// How many label sets' work the checkpoint held.
    pub resumed: f64,
    /// The position that the checkpoint had come to. To save before it would be to lose work.
    caught_up_at: usize,
    entries: Mutex<Entries<'a>>,
}

struct Entries<'a> {
    collector: Collector<'a>,
    checkpoint: Option<Checkpoint<'a>>,
    unfinished: Option<Unfinished>,
}

impl<'a> Ledger<'a> {
    pub fn open(
        analysis: &'a Analysis<'a>,
        layout: &FoldLayout,
        sets: LabelSets,
        mut checkpoint: Option<Checkpoint<'a>>,
    ) -> Result<Self> {
        let mut gathered = Gathered::nothing(analysis, sets.n_nulls);
        let unfinished = match &mut checkpoint {
            Some(checkpoint) => state::load(checkpoint, analysis, layout, sets, &mut gathered)?,
            None => None,
        };
        let n_done = gathered.n_done();
        let after_done = if n_done > 0 { sets.first_null() } else { 0 };
        let caught_up_at = unfinished.as_ref().map_or(after_done, |left| left.block.first);
        let resumed = n_done as f64 + unfinished.as_ref().map_or(0.0, Unfinished::work_done);
        let collector = Collector::new(analysis, sets, gathered);
        let sets = collector.sets;
        let entries = Mutex::new(Entries { collector, checkpoint, unfinished });
        Ok(Self { sets, resumed, caught_up_at, entries })
    }

    pub fn add(&self, block: Block) -> Result<()> {
        let end = block.first + block.maps.nrows();
        let Entries { collector, checkpoint, .. } = &mut *self.lock();
        collector.add(block)?;
        match checkpoint {
            Some(checkpoint) if end > self.sets.first_null() && checkpoint.is_due() => {
                state::save(checkpoint, collector.gathered(), None)
            }
            _ => Ok(()),
        }
    }

    pub fn finish(self) -> Outcome {
        self.entries.into_inner().unwrap_or_else(PoisonError::into_inner).collector.finish()
    }

    fn lock(&self) -> MutexGuard<'_, Entries<'a>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl CheckpointSink for Ledger<'_> {
    fn take(&self, first: usize) -> Option<Unfinished> {
        self.lock().unfinished.take_if(|unfinished| unfinished.block.first == first)
    }

    fn offer(&self, unfinished: &Unfinished) -> Result<()> {
        let first = unfinished.block.first;
        let Entries { collector, checkpoint, .. } = &mut *self.lock();
        match checkpoint {
            Some(checkpoint) if first >= self.caught_up_at && checkpoint.is_due() => {
                let position = first.min(self.sets.first_null());
                state::save(checkpoint, collector.gathered(), Some((position, unfinished)))
            }
            _ => Ok(()),
        }
    }
}
