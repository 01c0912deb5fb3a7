//! A band-pass filter as a step. Each trial is filtered alone, so nothing is fitted.

use std::ops::Range;

use ndarray::{Array2, Array3, aview1};
use rayon::prelude::*;

use crate::Result;
use crate::data::Samples;
use crate::preprocess::fir::{Convolution, FilterScratch, Fir, Padding};
use crate::transform::input::{Montage, check_sfreq};

/// Up to this many samples are cheaper one by one than by transforming the whole trial.
const MAX_DIRECT: usize = 16;

/// A zero-phase FIR filter, as MNE's `Epochs.filter`. In a decoder it filters each whole trial,
/// before slices are cut. The filter lasts 1.65 s or more if `low` is at most 8 Hz, and distorts
/// trials that are shorter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BandPass {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl BandPass {
    /// Passes `low` to `high` hertz. A `low` of 0 makes a low-pass, an infinite `high` a high-pass.
    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// Filters trials × channels × times, taken at `sfreq` hertz.
    pub fn transform<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        sfreq: f64,
    ) -> Result<Array3<f64>> {
        let samples = samples.into();
        Montage::read(&samples)?;
        Ok(self.plan(samples.n_times(), Some(sfreq))?.apply_to_all(&samples))
    }

    pub(crate) fn plan(&self, n_times: usize, sfreq: Option<f64>) -> Result<BandFilter> {
        let Self { low, high } = *self;
        let sfreq = check_sfreq("band", sfreq)?;
        let fir =
            Fir::band(sfreq, (low != 0.0).then_some(low), (high != f64::INFINITY).then_some(high))?;
        let warning = (fir.0.len() > n_times).then(|| {
            format!(
                "The filter of band:{low}-{high} ({} samples) is longer than a trial ({n_times}), \
                 which distorts it: filter the continuous recording if you can.",
                fir.0.len()
            )
        });
        Ok(BandFilter { convolution: fir.plan(n_times, Padding::Edge), taps: fir.0, warning })
    }
}

pub(crate) struct BandFilter {
    /// Symmetric, and odd in number.
    taps: Vec<f64>,
    convolution: Convolution,
    pub warning: Option<String>,
}

impl std::fmt::Debug for BandFilter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Band").field("taps", &self.taps).finish_non_exhaustive()
    }
}

impl BandFilter {
    /// What [`Samples::features`] would give if the trials had been filtered.
    pub fn features(
        &self,
        samples: &Samples,
        channels: &[usize],
        times: Range<usize>,
        trials: &[usize],
    ) -> Array2<f64> {
        let mut features = Array2::zeros((trials.len(), times.len() * channels.len()));
        let rows: Vec<_> = features.outer_iter_mut().collect();
        rows.into_par_iter().zip(trials).for_each_init(
            <(Vec<f64>, FilterScratch)>::default,
            |(signal, scratch), (mut row, &trial)| {
                for (column, &channel) in channels.iter().enumerate() {
                    let filtered =
                        self.filter(samples, (trial, channel), times.clone(), signal, scratch);
                    for (time, &value) in filtered.iter().enumerate() {
                        row[time * channels.len() + column] = value;
                    }
                }
            },
        );
        features
    }

    /// Trials × channels × times.
    pub fn apply_to_all(&self, samples: &Samples) -> Array3<f64> {
        let mut all = Array3::zeros((samples.n_trials(), samples.n_channels(), samples.n_times()));
        let (mut signal, mut scratch) = Default::default();
        for (trial, mut rows) in all.outer_iter_mut().enumerate() {
            for (channel, mut row) in rows.outer_iter_mut().enumerate() {
                let times = 0..samples.n_times();
                row.assign(&aview1(self.filter(
                    samples,
                    (trial, channel),
                    times,
                    &mut signal,
                    &mut scratch,
                )));
            }
        }
        all
    }

    /// The filtered `times` of one trial and channel, somewhere in `signal`.
    fn filter<'a>(
        &self,
        samples: &Samples,
        (trial, channel): (usize, usize),
        times: Range<usize>,
        signal: &'a mut Vec<f64>,
        scratch: &mut FilterScratch,
    ) -> &'a [f64] {
        let (n_taps, half) = (self.taps.len(), self.taps.len() / 2);
        // Only the samples within the filter's reach are read, and the trial's ends are repeated.
        let (first, end) =
            (times.start.saturating_sub(half), samples.n_times().min(times.end + half));
        let before = half - (times.start - first);
        signal.resize(times.len() + 2 * half, 0.0);
        let (head, rest) = signal.split_at_mut(before);
        let (read, tail) = rest.split_at_mut(end - first);
        samples.read(trial, channel, first, read);
        head.fill(read[0]);
        tail.fill(read[read.len() - 1]);
        // Only the convolution knows how a trial is padded beyond its own length.
        if times.len() > MAX_DIRECT || half >= samples.n_times() {
            self.convolution.apply(read, scratch);
            return &signal[half..half + times.len()];
        }
        for time in 0..times.len() {
            signal[time] = aview1(&signal[time..time + n_taps]).dot(&aview1(&self.taps));
        }
        &signal[..times.len()]
    }
}
