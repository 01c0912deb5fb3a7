//! Takes the samples, a block of times at once, through one distance.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;

use super::Measurement;
use super::patterns::{Patterns, Recipe};
use crate::control::Control;
use crate::data::zeros;
use crate::error::require;
use crate::transform::{ChannelMoments, Scaler};
use crate::{Channel, Result, Scale};

/// Long enough to read whole cache lines from each trial's channels, and small beside the data.
const BLOCK_TIMES: usize = 16;

impl Measurement<'_> {
    /// Fills cells × pairs.
    pub(super) fn measure_distances(
        &self,
        rdms: &mut Array2<f64>,
        memory: usize,
        control: &Control,
        share: f64,
    ) -> Result<()> {
        let (samples, slices) = (&self.input.samples, &self.slicing.slices);
        let splits = self.folds.iter().flat_map(|(_, layout)| &layout.splits);
        let folds = splits.flat_map(|split| &split.folds).collect();
        let recipe = Recipe::new(self.spec, &self.input.labels.targets, folds)?;
        let (starts, width) = (&slices.train_starts, slices.width);
        let (n_windows, n_tests) = (starts.len(), slices.tests_per_slice());
        let step = starts.get(1).map_or(1, |second| second - starts[0]);
        let threads = rayon::current_num_threads();
        let at_once = match slices.generalize {
            true => n_windows,
            false if slices.groups.len() >= threads => BLOCK_TIMES.div_ceil(step),
            false => BLOCK_TIMES.div_ceil(step).next_multiple_of(threads),
        };
        let span = ((at_once - 1) * step + width).min(samples.n_times());
        let shape = (samples.n_trials(), span, samples.n_channels());
        let in_slice = slices.max_features() / width * if slices.generalize { span } else { width };
        let copies = threads.min(slices.groups.len() * if slices.generalize { 1 } else { at_once });
        let needed = 8 * shape.0 * (span * shape.2 + 2 * copies * in_slice);
        require!(
            memory >= needed,
            "the memory limit is {} MiB too small for this job: raise it, or use fewer threads, \
             channels or time points",
            needed.saturating_sub(memory).div_ceil(1 << 20)
        );
        let mut buffer = zeros(shape)?;

        let channel_scaler = self.channel_scaler();
        let each = share / slices.n_cells() as f64;
        let cells = (slices.groups.len(), n_windows, n_tests, rdms.ncols());
        let mut rdms = rdms.view_mut().into_shape_with_order(cells).expect("the size is the same");
        for (starts, mut rdms) in
            starts.chunks(at_once).zip(rdms.axis_chunks_iter_mut(Axis(1), at_once))
        {
            let times = starts[0]..starts[starts.len() - 1] + width;
            let mut block = buffer.slice_mut(s![.., ..times.len(), ..]);
            self.gather(times.clone(), channel_scaler.as_ref(), block.view_mut());
            let window = |index: usize| {
                let start = starts[index] - times.start;
                start..start + width
            };
            let groups = rdms.outer_iter_mut().into_par_iter().zip(&slices.groups);
            groups.try_for_each(|(mut rdms, channels)| {
                let patterns = |times: Range<usize>| {
                    recipe.patterns(
                        features(block.slice(s![.., times, ..]), channels),
                        channels.len(),
                    )
                };
                if slices.generalize {
                    return between_all_times(
                        &patterns(0..times.len())?,
                        &window,
                        rdms,
                        control,
                        each,
                    );
                }
                rdms.outer_iter_mut().into_par_iter().enumerate().try_for_each(
                    |(index, mut out)| {
                        patterns(window(index))?.write_rdm(0..width, 0..width, out.row_mut(0));
                        control.advance(each)
                    },
                )
            })?;
        }
        Ok(())
    }

    /// The scalers that hold for all times of a channel.
    fn channel_scaler(&self) -> Option<Scaler> {
        let (samples, channels) = (&self.input.samples, &self.input.channels);
        let kinds = match self.scale {
            Scale::Type => Some(channels.iter().map(Channel::kind).collect()),
            Scale::Channel => None,
            _ => return None,
        };
        let all = |count: usize| (0..count).collect::<Vec<_>>();
        let moments = ChannelMoments::new(samples, samples.n_times(), kinds);
        let scales = moments.scales(&all(samples.n_trials()), &all(channels.len()));
        // What is left of a constant channel's spread is the rounding of its mean.
        let gain = |&(mean, spread): &(f64, f64)| {
            if spread > 1e-13 * mean.abs() { 1.0 / spread } else { 0.0 }
        };
        let offset = Array1::from_iter(scales.iter().map(|(mean, _)| *mean));
        Some(Scaler { offset, gain: scales.iter().map(gain).collect() })
    }

    /// Fills trials × times × channels with scaled samples.
    fn gather(&self, times: Range<usize>, scaler: Option<&Scaler>, mut block: ArrayViewMut3<f64>) {
        let samples = &self.input.samples;
        let apply = |scaler: &Scaler, mut rows: ArrayViewMut2<f64>| {
            rows -= &scaler.offset;
            rows *= &scaler.gain;
        };
        block.outer_iter_mut().into_par_iter().enumerate().for_each(|(trial, mut out)| {
            for (time, mut out) in times.clone().zip(out.outer_iter_mut()) {
                samples.read_channels(
                    trial,
                    time,
                    out.as_slice_mut().expect("rows are contiguous"),
                );
            }
            scaler.into_iter().for_each(|scaler| apply(scaler, out.view_mut()));
        });
        if scaler.is_none() && self.scale != Scale::None {
            let each = block.axis_iter_mut(Axis(1)).into_par_iter();
            each.for_each(|trials| apply(&Scaler::fit(self.scale, trials.view()), trials));
        }
    }
}

/// Trials × features, where feature `t·channels + c` is the `c`th of `channels` at time `t`.
fn features(block: ArrayView3<f64>, channels: &[usize]) -> Array2<f64> {
    let (n_trials, n_times, n_channels) = block.dim();
    let is_whole = channels.iter().copied().eq(0..n_channels);
    let mut values = Vec::with_capacity(n_trials * n_times * channels.len());
    for row in block.rows() {
        match row.as_slice() {
            Some(row) if is_whole => values.extend_from_slice(row),
            _ => values.extend(channels.iter().map(|&channel| row[channel])),
        }
    }
    Array2::from_shape_vec((n_trials, n_times * channels.len()), values).expect("each row is whole")
}

/// Fills windows × windows × pairs, which is the same on both sides of its diagonal.
fn between_all_times(
    patterns: &Patterns,
    window: &(impl Fn(usize) -> Range<usize> + Sync),
    mut rdms: ArrayViewMut3<f64>,
    control: &Control,
    each: f64,
) -> Result<()> {
    rdms.outer_iter_mut().into_par_iter().enumerate().try_for_each(|(first, mut row)| {
        row.outer_iter_mut().enumerate().skip(first).try_for_each(|(second, out)| {
            patterns.write_rdm(window(first), window(second), out);
            control.advance(if first == second { each } else { 2.0 * each })
        })
    })?;
    for (first, second) in crate::rsa::pairs::all(rdms.dim().0) {
        let (upper, mut lower) =
            rdms.multi_slice_mut((s![first, second, ..], s![second, first, ..]));
        lower.assign(&upper);
    }
    Ok(())
}
