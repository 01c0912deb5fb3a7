//! Drives an engine through all label sets, and folds their scores into the null.

use std::sync::OnceLock;
use std::time::Instant;

use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;

use super::analysis::Analysis;
use super::claims::ClaimTest;
use super::fingerprint::fingerprint;
use super::{Decoding, checks, warnings};
use crate::control::Control;
use crate::data::can_hold;
use crate::engine::{Batch, Block, Engine, Sink};
use crate::error::require;
use crate::nulls::{BlockShape, NullOutcome, NullPlan, NullRun};
use crate::plan::{Design, FoldLayout, LabelSets, N_PILOTS, PermutedSets, Shuffle};
use crate::runtime::Placed;
use crate::spec::InferenceSpec;
use crate::store::Checkpoint;
use crate::store::record::{NullName, ShardLabel};
use crate::{Result, Samples};

/// The program itself, its threads, and the report.
const BASE_MEMORY: usize = 48 << 20;
/// The observed map, the pilots, the counts and the p-values.
const BYTES_PER_CELL: usize = 8 * N_PILOTS + 160;

/// More would save little of the set-up, and a checkpoint holds only whole blocks.
const MOST_LAYOUTS_A_BLOCK: usize = 16;

impl Analysis<'_> {
    pub fn run(&self) -> Result<Decoding> {
        let started = Instant::now();
        self.check_outputs()?;
        let design = self.design(&self.spec.folds)?;
        let (layout, shuffle) = (design.draw(self.targets()), design.shuffle(self.targets()));
        if self.spec.inference.permutations > 0 {
            design.check_shuffle(&shuffle, self.targets())?;
        }
        let known = OnceLock::new();
        let identity =
            || known.get_or_init(|| fingerprint(self, &design, &layout, &shuffle)).as_str();
        let test = self.claim_test()?;
        let (n_passes, n_sets) = (
            1 + test.as_ref().map_or(0, ClaimTest::n_further_passes),
            self.null_plan(&layout).label_sets().len(),
        );
        let control = self.runtime.control((n_passes * n_sets) as f64);
        let (mut outcome, placed) =
            self.score_null(&design, design.permuted_sets(), None, &identity, &control)?;
        let further = test.as_ref().filter(|_| !outcome.is_older_rule);
        let counts =
            further.map(|test| self.test_claim(test, &design, &mut outcome, &identity, &control));
        let counts = counts.transpose()?;

        let n_unconverged = outcome.n_unconverged;
        let mut result = Decoding::new(self, &design, &layout, &shuffle, outcome, placed);
        if let Some(test) = &test {
            let is_tested = counts.is_some() || !test.needs_other_nulls();
            result.record.set_claim(
                is_tested.then_some(test.claim),
                counts.iter().flat_map(|_| test.nulls.clone()).collect(),
            );
        }
        result.null_counts =
            counts.filter(|_| self.spec.part.shard.is_some()).map(|counts| counts.reached);
        result.record.warnings.extend(warnings::scoring_warnings(self, &design));
        checks::of_decoding(self, &design, (&layout, &shuffle), &mut result.record);
        result.record.timings.decoding = Some(started.elapsed().as_secs_f64());
        if self.own_permutations().start == 0 {
            self.add_held_out(&layout, &mut result)?;
            self.add_ems(&layout, &mut result)?;
            self.add_interpretation(&mut result)?;
        }
        result.record.set_unconverged(n_unconverged);
        let label = |shard| ShardLabel { shard, analysis: identity().to_owned() };
        result.record.set_shard(self.spec.part.shard.map(label));
        let baseline = checks::baseline_warning(&result.contents());
        result.record.warnings.extend(baseline);
        result.record.timings.total = Some(started.elapsed().as_secs_f64());
        Ok(result)
    }

    /// Scores the observed labels and their permutations in these `sets`. `further` names a null
    /// that is not the design's own.
    pub(super) fn score_null<'f>(
        &self,
        design: &Design,
        sets: PermutedSets,
        further: Option<NullName>,
        identity: &(dyn Fn() -> &'f str + Sync),
        control: &Control,
    ) -> Result<(NullOutcome, Placed)> {
        let (layout, shuffle) =
            (design.draw(self.targets()), design.shuffle_of(self.targets(), sets));
        let keep_null = self.spec.inference.keep_null && further.is_none();
        let inference = &InferenceSpec { keep_null, ..self.spec.inference.clone() };
        let needs_other_nulls =
            further.is_none() && self.claim_test()?.is_some_and(|test| test.needs_other_nulls());
        let plan = NullPlan { inference, needs_other_nulls, ..self.null_plan(&layout) };
        let batch = self.batch(&layout.splits, &shuffle);
        let drawn = Batch { targets: &layout.targets, ..batch };
        let scored = drawn.splits.iter().filter(|s| drawn.is_scored(&s.folds, drawn.targets));
        drawn.check_tuning(scored.flat_map(|split| &split.folds))?;
        // Choose the device from the whole job's size, so that all shards agree.
        let mut placed =
            self.runtime.place(&batch, plan.label_sets().first_null() + inference.permutations)?;
        let name = further.map(|null| format!(" {null}")).unwrap_or_default();
        let part = format!("{} {}{name}", plan.own.start, plan.own.end);
        let outcome = placed.run(self.runtime, (identity, &part), |engine, checkpoint| {
            self.score(engine, design, (&layout, &shuffle), &plan, checkpoint, control)
        })?;
        Ok((outcome, placed))
    }

    fn null_plan(&self, layout: &FoldLayout) -> NullPlan<'_> {
        NullPlan {
            inference: &self.spec.inference,
            own: self.own_permutations(),
            axes: &self.slicing.axes,
            chance: self.chance(),
            sign: self.metric.sign(),
            has_diagonal: self.input.crossing.is_none(),
            needs_other_nulls: false,
            block_shape: BlockShape {
                n_slices: self.slicing.slices.len(),
                n_splits: layout.splits.len(),
                n_folds: layout.splits.iter().map(|split| split.folds.len()).sum(),
                n_candidates: self.candidates.len(),
            },
        }
    }

    /// What is left for the engine.
    pub fn engine_memory(&self, layout: &FoldLayout) -> Result<usize> {
        let (samples, n_cells) = (&self.input.samples, self.slicing.slices.n_cells());
        let n_kept = if self.spec.inference.keep_null { self.own_permutations().len() } else { 0 };
        let n_averages = layout.averages.as_ref().map_or(0, Vec::len);
        let copies = if self.input.crossing.is_some() { 2 } else { 1 };
        let results =
            (BYTES_PER_CELL + 4 * n_kept + 8 * layout.splits.len()).saturating_mul(n_cells);
        require!(
            can_hold(results),
            "{n_cells} scores with their folds and null take {} GiB, more than there is: \
             downsample, use fewer repeats, or do not keep the null",
            results >> 30
        );
        let Some(limit) = self.runtime.memory_limit() else { return Ok(usize::MAX) };
        let held = BASE_MEMORY
            + copies * samples.n_bytes()
            + 8 * n_averages * samples.n_channels() * samples.n_times()
            + 8 * n_kept * samples.n_trials()
            + results;
        require!(
            limit > held,
            "the memory limit is {} MiB, but the data and the results alone take {} MiB: raise it",
            limit >> 20,
            held.div_ceil(1 << 20)
        );
        Ok(limit - held)
    }

    fn score(
        &self,
        engine: &dyn Engine,
        design: &Design,
        (layout, shuffle): (&FoldLayout, &Shuffle),
        plan: &NullPlan,
        checkpoint: Option<Checkpoint>,
        control: &Control,
    ) -> Result<NullOutcome> {
        let (memory, nulls) = (self.engine_memory(layout)?, NullRun::open(plan, checkpoint)?);
        control.resume(nulls.resumed)?;
        let sets = nulls.sets;
        if !design.is_redrawn() {
            let batch = Batch { checkpoint: Some(&nulls), ..self.batch(&layout.splits, shuffle) };
            engine.run(&batch, sets, memory, control, &mut |block| nulls.add(block))?;
            return Ok(nulls.finish());
        }
        let draw =
            |position: usize| design.draw(&shuffle.apply(sets.get(position), self.targets()));
        let batch = self.batch(&[], shuffle);
        if let Some(scorer) = engine.layout_scorer(&batch, &layout.into(), memory) {
            for block in sets.blocks(scorer.block_size().min(MOST_LAYOUTS_A_BLOCK)) {
                let drawn: Vec<FoldLayout> = block.clone().into_par_iter().map(draw).collect();
                let layouts = Vec::from_iter(drawn.iter().map(Into::into));
                nulls.add(scorer.score(block.start, &layouts, control)?)?;
            }
            return Ok(nulls.finish());
        }
        for position in 0..sets.len() {
            let mut layout = draw(position);
            if position > 0 {
                layout.splits.retain(|split| batch.is_scored(&split.folds, &layout.targets));
            }
            let mut sink = |block: Block| {
                nulls.add(Block {
                    first: position,
                    observed: block.observed.filter(|_| position == 0),
                    tally: None,
                    ..block
                })
            };
            if layout.splits.is_empty() {
                let maps = Array2::from_elem((1, self.slicing.slices.n_cells()), f32::NAN);
                sink(Block { first: 0, maps, tally: None, observed: None, n_unconverged: 0 })?;
                continue;
            }
            self.run_layout(engine, &layout, None, memory, control, &mut sink)?;
        }
        Ok(nulls.finish())
    }

    /// Runs a layout's own labels. With `slices`, it runs those and keeps the outputs.
    pub fn run_layout(
        &self,
        engine: &dyn Engine,
        layout: &FoldLayout,
        slices: Option<&crate::plan::Slices>,
        memory: usize,
        control: &Control,
        sink: Sink,
    ) -> Result<()> {
        let unshuffled = Shuffle::default();
        let mut batch =
            Batch { targets: &layout.targets, ..self.batch(&layout.splits, &unshuffled) };
        if let Some(slices) = slices {
            batch = Batch { slices, keep_outputs: true, ..batch };
        }
        let Some(averages) = &layout.averages else {
            return engine.run(&batch, LabelSets::default(), memory, control, sink);
        };
        let averaged = average(&self.input.samples, averages);
        let samples = Samples::from(&averaged);
        let chain = self.chain_for(&samples, self.targets().n_classes())?;
        engine.run(
            &Batch { samples: &samples, chain: &chain, ..batch },
            LabelSets::default(),
            memory,
            control,
            sink,
        )
    }
}

/// Pseudo-trials × channels × times.
pub(crate) fn average(samples: &Samples, averages: &[Vec<usize>]) -> Array3<f64> {
    let mut out = Array3::zeros((averages.len(), samples.n_channels(), samples.n_times()));
    out.axis_iter_mut(Axis(0)).into_par_iter().zip(averages).for_each(|(mut out, trials)| {
        let mut row = vec![0.0; samples.n_times()];
        for &trial in trials {
            for (channel, mut out) in out.outer_iter_mut().enumerate() {
                samples.read(trial, channel, 0, &mut row);
                out += &ndarray::aview1(&row);
            }
        }
        out /= trials.len() as f64;
    });
    out
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decoder::Input;
    use crate::engine::cpu::Cpu;
    use crate::{Decoder, Lda, Simulation};

    /// Reports one unconverged fit for each label set.
    struct Unsettled;

    impl Engine for Unsettled {
        fn arithmetic(&self) -> String {
            Cpu::name()
        }

        fn run(&self, b: &Batch, s: LabelSets, m: usize, c: &Control, sink: Sink) -> Result<()> {
            Cpu::default().run(b, s, m, c, &mut |block| {
                sink(Block { n_unconverged: block.maps.nrows() as u64, ..block })
            })
        }
    }

    #[test]
    fn shards_and_resumed_runs_count_each_label_sets_unconverged_fits_once() {
        let (epochs, folder) = (Simulation::new(20, 2, 2).epochs().unwrap(), tempfile::tempdir());
        let decoder = Decoder::new(Lda::default()).permutations(10);
        let decoder = decoder.checkpoint(folder.as_ref().unwrap().path(), Default::default());
        let labels = epochs.labels().unwrap();
        let analysis = Analysis::new(
            &decoder.spec,
            &decoder.runtime,
            Input::new((&epochs).into(), &labels).unwrap(),
        );
        let analysis = analysis.unwrap();
        let design = analysis.design(&decoder.spec.folds).unwrap();
        let (layout, shuffle) = (design.draw(&labels.targets), design.shuffle(&labels.targets));
        let count = |n_skipped: usize, n_nulls: usize| {
            let plan =
                NullPlan { own: n_skipped..n_skipped + n_nulls, ..analysis.null_plan(&layout) };
            let name = || n_skipped.to_string();
            let checkpoint = decoder.runtime.open_checkpoint(&name);
            let outcome = analysis.score(
                &Unsettled,
                &design,
                (&layout, &shuffle),
                &plan,
                checkpoint,
                &analysis.control(),
            );
            outcome.unwrap().n_unconverged as usize
        };
        // The second round finds the first one's checkpoints.
        for _ in 0..2 {
            assert_eq!([count(0, 4), count(4, 6)], [1 + N_PILOTS + 4, 6]);
        }
    }
}
