//! The samples in single precision, as the tuned engines read them.

use rayon::prelude::*;

use crate::data::{Samples, ask_for_huge_pages};

/// Channels converted at a time, so that the transposition stays in the first-level cache.
const CHANNEL_BLOCK: usize = 16;
/// An outlier of this size already swamps its feature, and its square still fits f32.
pub(super) const LARGEST: f32 = 1e15;

/// x = offset + unit·value for each channel, so that neither a DC offset nor a unit of 1e-13
/// costs precision. Every model undoes the change, so nothing is learnt from it.
pub(crate) struct Standardized {
    /// Trials × times × channels: a trial's window is one contiguous run.
    pub values: Vec<f32>,
    pub n_times: usize,
    pub offsets: Vec<f64>,
    pub units: Vec<f64>,
}

impl Standardized {
    pub fn new(samples: &Samples) -> Self {
        let (n_channels, n_times) = (samples.n_channels(), samples.n_times());
        let (offsets, units): (Vec<f64>, Vec<f64>) =
            (0..n_channels).into_par_iter().map(|channel| typical_range(samples, channel)).unzip();
        let mut values = vec![0.0; samples.n_trials() * n_times * n_channels];
        ask_for_huge_pages(&mut values);
        values.par_chunks_mut(n_times * n_channels).enumerate().for_each_init(
            || (vec![0.0; n_times], vec![0.0f32; CHANNEL_BLOCK * n_times]),
            |(row, block), (trial, out)| {
                for first in (0..n_channels).step_by(CHANNEL_BLOCK) {
                    let channels = first..n_channels.min(first + CHANNEL_BLOCK);
                    for (channel, converted) in channels.clone().zip(block.chunks_mut(n_times)) {
                        samples.read(trial, channel, 0, row);
                        let (offset, gain) = (offsets[channel], 1.0 / units[channel]);
                        for (out, value) in converted.iter_mut().zip(&*row) {
                            *out = (((value - offset) * gain) as f32).clamp(-LARGEST, LARGEST);
                        }
                    }
                    for (time, out) in out.chunks_exact_mut(n_channels).enumerate() {
                        let converted = block.chunks_exact(n_times);
                        out[channels.clone()]
                            .iter_mut()
                            .zip(converted)
                            .for_each(|(out, row)| *out = row[time]);
                    }
                }
                samples.release(trial);
            },
        );
        Self { values, n_times, offsets, units }
    }

    pub fn n_channels(&self) -> usize {
        self.offsets.len()
    }

    /// The same trials with only some channels.
    pub fn select(&self, channels: &[usize]) -> Self {
        let mut values = Vec::with_capacity(self.values.len() / self.n_channels() * channels.len());
        for row in self.values.chunks_exact(self.n_channels()) {
            values.extend(channels.iter().map(|&channel| row[channel]));
        }
        let pick = |all: &[f64]| channels.iter().map(|&channel| all[channel]).collect();
        Self {
            values,
            n_times: self.n_times,
            offsets: pick(&self.offsets),
            units: pick(&self.units),
        }
    }
}

/// A channel's median and a power of two near its spread, from a sample that an artefact in one
/// trial cannot move.
pub(super) fn typical_range(samples: &Samples, channel: usize) -> (f64, f64) {
    const PROBES: usize = 63;
    let (n_trials, n_times) = (samples.n_trials(), samples.n_times());
    let mut probes = [0.0; PROBES];
    for (index, probe) in probes.chunks_exact_mut(1).enumerate() {
        let time = (index * 29 % PROBES) * n_times / PROBES;
        samples.read(index * n_trials / PROBES, channel, time, probe);
    }
    let median = *probes.select_nth_unstable_by(PROBES / 2, f64::total_cmp).1;
    probes.iter_mut().for_each(|probe| *probe = (*probe - median).abs());
    let mut spread = *probes.select_nth_unstable_by(PROBES * 3 / 4, f64::total_cmp).1;
    if spread == 0.0 {
        let mut row = vec![0.0; n_times];
        for trial in 0..n_trials {
            samples.read(trial, channel, 0, &mut row);
            spread = row.iter().fold(spread, |spread, value| spread.max((value - median).abs()));
        }
    }
    (median, if spread.is_normal() { spread.log2().round().exp2() } else { 1.0 })
}
