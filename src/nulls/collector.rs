//! Sorts the rows of each block into the observed map, the pilots and the null.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::plan::NullPlan;
use crate::engine::{Block, Observed, TIE, mean_of_scored};
use crate::error::require;
use crate::plan::LabelSets;
use crate::stats::{Counts, Gate, Grid, Null, Significance, View, pilot_threshold};
use crate::{Result, ScoreAxis};

/// What a run through all label sets leaves. Larger scores are better throughout.
pub(crate) struct NullOutcome {
    pub observed: Observed,
    pub scores: Array1<f64>,
    pub threshold: Option<f64>,
    pub significance: Option<Significance>,
    /// The same test on the diagonal alone, if the plan asks for it.
    pub diagonal: Option<Significance>,
    pub is_older_rule: bool,
    /// Permutations × cells, if kept.
    pub null: Option<Array2<f32>>,
    pub n_unconverged: u64,
}

/// What the permutations that are done have left.
pub(super) struct NullCounts {
    /// Of the cells, and then of the diagonal if that is tested.
    pub counts: Option<Counts>,
    /// Whether the run began as one that tests against this null alone, and so ends as one.
    pub is_older_rule: bool,
    /// All permutations × cells, if kept, filled as far as they are done.
    pub kept: Option<Array2<f32>>,
    pub n_unconverged: u64,
}

impl NullCounts {
    pub fn nothing(plan: &NullPlan, n_nulls: usize) -> Self {
        let keeps_null = plan.inference.keep_null && n_nulls > 0;
        let kept = keeps_null.then(|| Array2::zeros((n_nulls, plan.n_cells())));
        Self { counts: None, is_older_rule: !plan.needs_other_nulls, kept, n_unconverged: 0 }
    }

    pub fn n_done(&self) -> usize {
        self.counts.as_ref().map_or(0, |counts| counts.n_permutations)
    }
}

pub(super) struct Collector<'a> {
    plan: &'a NullPlan<'a>,
    /// Those that are left to score.
    pub sets: LabelSets,
    observed: Option<(Observed, Array1<f64>)>,
    pilots: Array2<f32>,
    null: Option<(f64, Null)>,
    diagonal: Option<(Gate, Null)>,
    /// Its counts lag behind the null's.
    counted: NullCounts,
    /// The permutations that were done before this run.
    n_resumed: usize,
}

impl<'a> Collector<'a> {
    pub fn new(plan: &'a NullPlan<'a>, sets: LabelSets, counted: NullCounts) -> Self {
        let pilots = Array2::zeros((sets.n_pilots, plan.n_cells()));
        let n_resumed = counted.n_done();
        let sets = sets.after(n_resumed);
        Self { plan, sets, observed: None, pilots, null: None, diagonal: None, counted, n_resumed }
    }

    pub fn add(&mut self, block: Block) -> Result<()> {
        let first_null = self.sets.first_null();
        // The run that has the first permutation counts the observed labels and the pilots.
        if self.sets.n_skipped == 0 || block.first >= first_null {
            self.counted.n_unconverged += block.n_unconverged;
        }
        if let Some(observed) = block.observed {
            let scores = mean_of_scored(observed.scores.view());
            require!(
                scores.iter().all(|score| score.is_finite()),
                "no fold can be scored, as each lacks a class or has a constant target: use fewer, \
                 or stratified, folds"
            );
            self.observed = Some((observed, scores));
        }
        let n_before_null = first_null.saturating_sub(block.first).min(block.maps.nrows());
        let (others, nulls) = block.maps.view().split_at(Axis(0), n_before_null);
        for (position, map) in
            (block.first..).zip(others.outer_iter()).filter(|(position, _)| *position > 0)
        {
            self.pilots.row_mut(position - 1).assign(&map);
        }
        let has_pilots = block.first + n_before_null >= first_null;
        if self.null.is_none() && has_pilots && self.plan.inference.permutations > 0 {
            self.start_null();
        }
        let (Some((_, scores)), Some((_, null)), false) =
            (&self.observed, &mut self.null, nulls.is_empty())
        else {
            return Ok(());
        };
        null.add(nulls, block.tally);
        if let Some((gate, null)) = &mut self.diagonal {
            null.add(nulls.select(Axis(1), &gate.diagonal.cells).view(), None);
        }
        if let Some(kept) = &mut self.counted.kept {
            let first = self.n_resumed + block.first + n_before_null - first_null;
            let mut kept = kept.slice_mut(s![first..first + nulls.nrows(), ..]);
            ndarray::Zip::from(&mut kept).and(nulls).and_broadcast(scores).for_each(
                |kept, &null, &score| {
                    *kept = keep_tie(null, score);
                },
            );
        }
        Ok(())
    }

    fn start_null(&mut self) {
        let (plan, inference) = (self.plan, self.plan.inference);
        let (_, scores) = self.observed.as_ref().expect("the first block has the observed scores");
        let given = inference.cluster_threshold.map(|threshold| threshold * plan.sign);
        let null_of =
            |scores: &[f64], pilots: ArrayView2<f32>, axes: &[ScoreAxis], first: usize| {
                let threshold = given.unwrap_or_else(|| pilot_threshold(pilots));
                let chance = plan.chance.unwrap_or(f64::NAN);
                let mut null =
                    Null::new(scores, chance, threshold, Grid::new(axes), inference.tfce);
                if let Some(counts) = &self.counted.counts {
                    null.resume(&counts.of_cells(first..first + scores.len()));
                }
                (threshold, null)
            };
        let scores = scores.to_vec();
        self.null = Some(null_of(&scores, self.pilots.view(), plan.axes, 0));
        let gate = Gate::of(plan.axes).filter(|_| plan.has_diagonal && !self.counted.is_older_rule);
        self.diagonal = gate.map(|gate| {
            let View { cells, axes, .. } = &gate.diagonal;
            let pilots = self.pilots.select(Axis(1), cells);
            let (_, null) =
                null_of(&gate.diagonal.take(&scores), pilots.view(), axes, scores.len());
            (gate, null)
        });
    }

    pub fn counted(&mut self) -> &NullCounts {
        if let Some((_, null)) = &self.null {
            let diagonal = self.diagonal.as_ref().map(|(_, null)| null.counts());
            let counts = Counts::joined([&null.counts()].into_iter().chain(&diagonal));
            self.counted.counts = Some(counts).filter(|counts| counts.n_permutations > 0);
        }
        &self.counted
    }

    pub fn finish(self) -> NullOutcome {
        let (observed, scores) = self.observed.expect("the first block has the observed scores");
        let (threshold, significance) =
            self.null.map(|(threshold, null)| (threshold, null.finish())).unzip();
        let diagonal = self.diagonal.map(|(_, null)| null.finish());
        let NullCounts { kept: null, n_unconverged, is_older_rule, .. } = self.counted;
        NullOutcome {
            observed,
            scores,
            threshold,
            significance,
            diagonal,
            is_older_rule,
            null,
            n_unconverged,
        }
    }
}

/// Lifts a null score that rounding has put just below the observed one, so that a plain
/// `null >= scores` on the saved arrays counts what the p-values count.
fn keep_tie(null: f32, observed: f64) -> f32 {
    let rounded = observed as f32;
    if f64::from(null) >= observed || null < rounded - TIE * rounded.abs().max(1.0) || null.is_nan()
    {
        null
    } else if f64::from(rounded) >= observed {
        rounded
    } else {
        rounded.next_up()
    }
}
