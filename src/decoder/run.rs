//! Drives an engine through all label sets, and folds their scores into the null.

use std::time::Instant;

use ndarray::{Array1, Array2, Array3, Axis, s};
use rayon::prelude::*;

use super::analysis::Analysis;
use super::{Decoding, checks};
use crate::control::Control;
use crate::data::can_hold;
use crate::engine::{Batch, Block, Engine, Observed, Sink, TIE, mean_of_scored};
use crate::error::require;
use crate::plan::{Design, LabelSets, Layout, N_PILOTS, Shuffle};
use crate::stats::{Grid, Null, Significance, pilot_threshold};
use crate::{Result, Samples};

/// The program itself, its threads, and the report.
const BASE_MEMORY: usize = 48 << 20;
/// The observed map, the pilots, the counts and the p-values.
const BYTES_PER_CELL: usize = 8 * N_PILOTS + 96;

/// What a run through all label sets leaves. Larger scores are better throughout.
pub(super) struct Outcome {
    pub observed: Observed,
    pub scores: Array1<f64>,
    pub threshold: Option<f64>,
    pub significance: Option<Significance>,
    /// Permutations × cells, if kept.
    pub null: Option<Array2<f32>>,
    pub n_unconverged: u64,
}

impl Analysis<'_> {
    pub fn run(&self) -> Result<Decoding> {
        let (decoder, started) = (self.decoder, Instant::now());
        let n_nulls = decoder.permutations;
        self.check_extras()?;
        let design = self.design(&decoder.cv)?;
        let (layout, shuffle) = (design.draw(self.targets()), design.shuffle(self.targets()));
        require!(
            n_nulls == 0 || shuffle.changes(self.targets()),
            "labels are permuted {}, where all trials share one label, so no permutation differs \
             from the observed labels: use folds or groups that each hold several classes",
            design.shuffle_rule()
        );
        let needs_pilots = n_nulls > 0 && decoder.cluster_threshold.is_none();
        let sets = LabelSets { n_pilots: if needs_pilots { N_PILOTS } else { 0 }, n_nulls };
        let batch = self.batch(&layout.splits, &shuffle);
        let mut placed = decoder.device.place(&batch, sets.len(), decoder.half_precision)?;
        let outcome = placed.run(|engine| self.score(engine, &design, &layout, &shuffle, sets))?;

        let mut result = Decoding::new(self, &design, &layout, &shuffle, outcome, placed);
        result.record.warnings.extend(checks::warnings(self, &design));
        result.record.timings.insert("decoding".into(), started.elapsed().as_secs_f64().into());
        self.add_held_out(&layout, &mut result)?;
        self.add_ems(&layout, &mut result)?;
        self.add_interpretation(&mut result)?;
        result.record.timings.insert("total".into(), started.elapsed().as_secs_f64().into());
        Ok(result)
    }

    /// What is left for the engine.
    pub fn engine_memory(&self, layout: &Layout) -> Result<usize> {
        let (samples, n_cells) = (&self.input.samples, self.slicing.slices.n_cells());
        let n_kept = if self.decoder.keep_null { self.decoder.permutations } else { 0 };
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
        let Some(limit) = self.decoder.memory else { return Ok(usize::MAX) };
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
        layout: &Layout,
        shuffle: &Shuffle,
        sets: LabelSets,
    ) -> Result<Outcome> {
        let decoder = self.decoder;
        let control =
            Control::new(decoder.cancel.clone(), decoder.progress.clone(), sets.len() as f64);
        let memory = self.engine_memory(layout)?;
        let mut collector = Collector::new(self, sets);
        if !design.is_redrawn() {
            let batch = self.batch(&layout.splits, shuffle);
            engine.run(&batch, sets, memory, &control, &mut |block| collector.add(block))?;
            return Ok(collector.finish());
        }
        for position in 0..sets.len() {
            let mut layout = design.draw(&shuffle.apply(sets.get(position), self.targets()));
            if position > 0 {
                let batch = self.batch(&[], shuffle);
                layout.splits.retain(|split| batch.is_scored(&split.folds, &layout.targets));
            }
            let mut sink = |block: Block| {
                collector.add(Block {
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
            self.run_layout(engine, &layout, None, memory, &control, &mut sink)?;
        }
        Ok(collector.finish())
    }

    /// Runs a layout's own labels. With `slices`, it runs those and keeps the outputs.
    pub fn run_layout(
        &self,
        engine: &dyn Engine,
        layout: &Layout,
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
        let chain = Self::chain(self.decoder, &self.input, &samples, batch.slices.width)?;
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

/// Sorts the rows of each block into the observed map, the pilots and the null.
struct Collector<'a> {
    analysis: &'a Analysis<'a>,
    sets: LabelSets,
    observed: Option<(Observed, Array1<f64>)>,
    pilots: Array2<f32>,
    null: Option<(f64, Null)>,
    kept: Option<Array2<f32>>,
    n_unconverged: u64,
}

impl<'a> Collector<'a> {
    fn new(analysis: &'a Analysis<'a>, sets: LabelSets) -> Self {
        let n_cells = analysis.slicing.slices.n_cells();
        let keeps_null = analysis.decoder.keep_null && sets.n_nulls > 0;
        let kept = keeps_null.then(|| Array2::zeros((sets.n_nulls, n_cells)));
        let pilots = Array2::zeros((sets.n_pilots, n_cells));
        Self { analysis, sets, observed: None, pilots, null: None, kept, n_unconverged: 0 }
    }

    fn add(&mut self, block: Block) -> Result<()> {
        self.n_unconverged += block.n_unconverged;
        if let Some(observed) = block.observed {
            let scores = mean_of_scored(observed.scores.view());
            require!(
                scores.iter().all(|score| score.is_finite()),
                "no fold can be scored, as each lacks a class or has a constant target: use fewer, \
                 or stratified, folds"
            );
            self.observed = Some((observed, scores));
        }
        let n_before_null =
            self.sets.first_null().saturating_sub(block.first).min(block.maps.nrows());
        let (others, nulls) = block.maps.view().split_at(Axis(0), n_before_null);
        for (position, map) in
            (block.first..).zip(others.outer_iter()).filter(|(position, _)| *position > 0)
        {
            self.pilots.row_mut(position - 1).assign(&map);
        }
        let (Some((_, scores)), false) = (&self.observed, nulls.is_empty()) else { return Ok(()) };
        let (decoder, sign) = (self.analysis.decoder, self.analysis.metric.sign());
        let (_, null) = self.null.get_or_insert_with(|| {
            let given = decoder.cluster_threshold.map(|threshold| threshold * sign);
            let threshold = given.unwrap_or_else(|| pilot_threshold(self.pilots.view()));
            let (chance, grid) = (
                self.analysis.chance().unwrap_or(f64::NAN),
                Grid::new(&self.analysis.slicing.axes),
            );
            (threshold, Null::new(&scores.to_vec(), chance, threshold, grid, decoder.tfce))
        });
        null.add(nulls, block.tally);
        if let Some(kept) = &mut self.kept {
            let first = block.first + n_before_null - self.sets.first_null();
            let mut kept = kept.slice_mut(s![first..first + nulls.nrows(), ..]);
            ndarray::Zip::from(&mut kept).and(nulls).and_broadcast(scores).for_each(
                |kept, &null, &score| {
                    *kept = keep_tie(null, score);
                },
            );
        }
        Ok(())
    }

    fn finish(self) -> Outcome {
        let (observed, scores) = self.observed.expect("the first block has the observed scores");
        let (threshold, significance) =
            self.null.map(|(threshold, null)| (threshold, null.finish())).unzip();
        Outcome {
            observed,
            scores,
            threshold,
            significance,
            null: self.kept,
            n_unconverged: self.n_unconverged,
        }
    }
}

/// Lifts a null score that rounding has put just below the observed one, so that a plain
/// `null >= scores` on the saved arrays counts what the p-values count.
pub(crate) fn keep_tie(null: f32, observed: f64) -> f32 {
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
