//! Takes the maps that have been scored, for the result and for the checkpoint.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::collector::{Collector, NullCounts, NullOutcome};
use super::plan::NullPlan;
use super::state;
use crate::Result;
use crate::engine::{Block, CheckpointSink, Unfinished};
use crate::plan::LabelSets;
use crate::store::Checkpoint;

pub(crate) struct NullRun<'a> {
    /// The label sets that are left to score.
    pub sets: LabelSets,
    /// How many label sets' work the checkpoint held.
    pub resumed: f64,
    /// The position that the checkpoint had come to. To save before it would be to lose work.
    caught_up_at: usize,
    state: Mutex<RunState<'a>>,
}

struct RunState<'a> {
    collector: Collector<'a>,
    checkpoint: Option<Checkpoint<'a>>,
    unfinished: Option<Unfinished>,
}

impl<'a> NullRun<'a> {
    pub fn open(plan: &'a NullPlan<'a>, mut checkpoint: Option<Checkpoint<'a>>) -> Result<Self> {
        let sets = plan.label_sets();
        let mut counted = NullCounts::nothing(plan, sets.n_nulls);
        let unfinished = match &mut checkpoint {
            Some(checkpoint) => state::load(checkpoint, plan, sets, &mut counted)?,
            None => None,
        };
        let n_done = counted.n_done();
        let after_done = if n_done > 0 { sets.first_null() } else { 0 };
        let caught_up_at = unfinished.as_ref().map_or(after_done, |left| left.block.first);
        let resumed = n_done as f64 + unfinished.as_ref().map_or(0.0, Unfinished::work_done);
        let collector = Collector::new(plan, sets, counted);
        let sets = collector.sets;
        let state = Mutex::new(RunState { collector, checkpoint, unfinished });
        Ok(Self { sets, resumed, caught_up_at, state })
    }

    pub fn add(&self, block: Block) -> Result<()> {
        let end = block.first + block.maps.nrows();
        let RunState { collector, checkpoint, .. } = &mut *self.lock();
        collector.add(block)?;
        match checkpoint {
            Some(checkpoint) if end > self.sets.first_null() && checkpoint.is_due() => {
                state::save(checkpoint, collector.counted(), None)
            }
            _ => Ok(()),
        }
    }

    pub fn finish(self) -> NullOutcome {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).collector.finish()
    }

    fn lock(&self) -> MutexGuard<'_, RunState<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl CheckpointSink for NullRun<'_> {
    fn take(&self, first: usize) -> Option<Unfinished> {
        self.lock().unfinished.take_if(|unfinished| unfinished.block.first == first)
    }

    fn offer(&self, unfinished: &Unfinished) -> Result<()> {
        let first = unfinished.block.first;
        let RunState { collector, checkpoint, .. } = &mut *self.lock();
        match checkpoint {
            Some(checkpoint) if first >= self.caught_up_at && checkpoint.is_due() => {
                let position = first.min(self.sets.first_null());
                state::save(checkpoint, collector.counted(), Some((position, unfinished)))
            }
            _ => Ok(()),
        }
    }
}
