//! Power spectra as features.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayView2, s};
use rayon::prelude::*;
use realfft::{RealFftPlanner, RealToComplex};

use super::tapers::slepian;
use crate::Result;
use crate::data::Samples;
use crate::error::{refuse, require};
use crate::transform::arrays::centre;
use crate::transform::input::{Montage, check_sfreq};
use crate::transform::trials::Trials;

/// MNE's defaults: in cycles per window, as a share of a taper's energy, and in samples.
const HALF_BANDWIDTH: f64 = 4.0;
const LEAST_CONCENTRATION: f64 = 0.9;
const SEGMENT: usize = 256;

/// The power spectrum of each channel. Nothing is fitted. The default is the multitaper method
/// at every frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Psd {
    pub(crate) welch: bool,
    pub(crate) range: Option<(f64, f64)>,
    pub(crate) bandwidth: Option<f64>,
    pub(crate) segment: Option<usize>,
    pub(crate) overlap: Option<usize>,
    pub(crate) log: bool,
}

impl Psd {
    /// Slepian tapers, as MNE's `PSDEstimator`: the density times the sampling rate.
    pub fn multitaper() -> Self {
        Self::default()
    }

    /// The mean over Hamming-windowed segments, as MNE's `psd_array_welch`: the density.
    pub fn welch() -> Self {
        Self { welch: true, ..Self::default() }
    }

    /// Keeps the frequencies from `low` to `high` hertz, both included.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// The full width of the multitaper smoothing, in hertz. The default is 8 / the duration.
    pub fn bandwidth(self, hertz: f64) -> Self {
        Self { bandwidth: Some(hertz), ..self }
    }

    /// The samples in a Welch segment. The default is 256, or all if there are fewer.
    pub fn segment(self, n_samples: usize) -> Self {
        Self { segment: Some(n_samples), ..self }
    }

    /// The samples that neighbouring Welch segments share. The default is none.
    pub fn overlap(self, n_samples: usize) -> Self {
        Self { overlap: Some(n_samples), ..self }
    }

    /// Takes the natural logarithm, which suits linear models better. Off by default.
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// The frequencies in hertz of the spectrum of `n_times` samples taken at `sfreq` hertz.
    pub fn frequencies(&self, n_times: usize, sfreq: f64) -> Result<Vec<f64>> {
        let Spectrum { bins, fft, .. } = self.plan(n_times, Some(sfreq))?;
        Ok(bins.map(|bin| bin as f64 * sfreq / fft.len() as f64).collect())
    }

    /// Trials × channels × times, taken at `sfreq` hertz, to trials × channels × frequencies.
    pub fn transform<'a>(
        &self,
        samples: impl Into<Samples<'a>>,
        sfreq: f64,
    ) -> Result<Array3<f64>> {
        let (_, trials) = Montage::read(&samples.into())?;
        Ok(self.plan(trials.n_times(), Some(sfreq))?.apply(&trials).to_array())
    }

    pub(crate) fn plan(&self, n_times: usize, sfreq: Option<f64>) -> Result<Spectrum> {
        require!(
            n_times >= 2,
            "psd needs a stretch of time, but a slice holds one sample: decode the whole epoch \
             (--across none) or windows (--window-samples N)"
        );
        let in_hertz = self.range.is_some() || self.bandwidth.is_some();
        let sfreq = check_sfreq("psd", sfreq.or((!in_hertz).then_some(1.0)))?;
        let (tapers, stride) = if self.welch {
            self.welch_taper(n_times, sfreq)?
        } else {
            (self.tapers(n_times, sfreq)?, n_times)
        };
        let length = tapers[0].len();
        let (spacing, n_bins) = (sfreq / length as f64, length / 2 + 1);
        let (low, high) = self.range.unwrap_or((0.0, f64::INFINITY));
        require!(
            0.0 <= low && low <= high,
            "psd's range must rise from 0 Hz or more, not {low}-{high}"
        );
        // A frequency on the edge of the range is kept, however it rounds.
        let first = (low / spacing - 1e-9).ceil() as usize;
        let bins = first..((high / spacing + 1e-9).floor() as usize).min(n_bins - 1) + 1;
        require!(
            !bins.is_empty(),
            "psd has no frequency from {low} to {high} Hz: they are {spacing:.3} Hz apart, up to {} Hz",
            sfreq / 2.0
        );
        let fft = RealFftPlanner::new().plan_fft_forward(length);
        Ok(Spectrum { tapers, stride, bins, fft, log: self.log })
    }

    fn tapers(&self, n_times: usize, sfreq: f64) -> Result<Vec<Array1<f64>>> {
        require!(
            self.segment.is_none() && self.overlap.is_none(),
            "psd's segment and overlap belong to method=welch"
        );
        let spacing = sfreq / n_times as f64;
        let half =
            self.bandwidth.map_or(HALF_BANDWIDTH, |hertz| hertz * n_times as f64 / (2.0 * sfreq));
        if !(half >= 0.5 && 2.0 * half < n_times as f64) {
            let Some(hertz) = self.bandwidth else {
                refuse!(
                    "{n_times} samples are too few for psd's tapers: use more, or method=welch"
                );
            };
            refuse!("psd's bandwidth must be from {spacing} to under {sfreq} Hz here, not {hertz}");
        }
        let mut tapers = slepian(n_times, half, (2.0 * half) as usize);
        let n_sharp = tapers.iter().take_while(|(_, share)| *share > LEAST_CONCENTRATION).count();
        tapers.truncate(n_sharp.max(1));
        let total: f64 = tapers.iter().map(|(_, share)| share).sum();
        Ok(tapers.into_iter().map(|(taper, share)| taper * (share / total).sqrt()).collect())
    }

    /// The window, and the samples from one segment to the next.
    fn welch_taper(&self, n_times: usize, sfreq: f64) -> Result<(Vec<Array1<f64>>, usize)> {
        require!(self.bandwidth.is_none(), "psd's bandwidth belongs to method=multitaper");
        let (length, overlap) =
            (self.segment.unwrap_or(SEGMENT.min(n_times)), self.overlap.unwrap_or(0));
        require!(
            (2..=n_times).contains(&length),
            "psd's segment must be from 2 to the {n_times} samples of a slice, not {length}"
        );
        require!(
            overlap < length,
            "psd's overlap of {overlap} must be less than its segment of {length}"
        );
        let window =
            Array1::from_shape_fn(length, |t| 0.54 - 0.46 * (TAU * t as f64 / length as f64).cos());
        let stride = length - overlap;
        let n_segments = 1 + (n_times - length) / stride;
        Ok((vec![&window / (window.dot(&window) * sfreq * n_segments as f64).sqrt()], stride))
    }
}

/// One-sided power: the sum over demeaned segments and weighted tapers of |FFT(taper·segment)|².
#[derive(Clone)]
pub(crate) struct Spectrum {
    tapers: Vec<Array1<f64>>,
    stride: usize,
    pub bins: Range<usize>,
    fft: Arc<dyn RealToComplex<f64>>,
    log: bool,
}

impl std::fmt::Debug for Spectrum {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Spectrum").field("bins", &self.bins).finish_non_exhaustive()
    }
}

impl Spectrum {
    /// Frequencies take the place of times.
    pub fn apply(&self, trials: &Trials) -> Trials {
        let rows = trials.all();
        let mut values = Array2::zeros((rows.len(), self.bins.len() * trials.n_channels()));
        let outs: Vec<_> = values.outer_iter_mut().collect();
        outs.into_par_iter().enumerate().for_each(|(row, mut out)| {
            out.iter_mut().zip(self.of_trial(trials.trial(row))).for_each(|(out, power)| {
                *out = if self.log { power.max(f64::MIN_POSITIVE).ln() } else { power };
            });
        });
        Trials::new(values, trials.kinds.clone())
    }

    /// Times × channels to frequencies × channels.
    fn of_trial(&self, trial: ArrayView2<f64>) -> Array2<f64> {
        let (fft, length) = (&self.fft, self.fft.len());
        let (mut input, mut output) = (fft.make_input_vec(), fft.make_output_vec());
        let mut scratch = fft.make_scratch_vec();
        let mut powers = Array2::zeros((self.bins.len(), trial.ncols()));
        for start in (0..=trial.nrows() - length).step_by(self.stride) {
            let (_, segment) = centre(trial.slice(s![start..start + length, ..]));
            for (signal, mut powers) in segment.columns().into_iter().zip(powers.columns_mut()) {
                for taper in &self.tapers {
                    input
                        .iter_mut()
                        .zip(signal.iter().zip(taper))
                        .for_each(|(out, (x, w))| *out = x * w);
                    fft.process_with_scratch(&mut input, &mut output, &mut scratch)
                        .expect("the plan made the buffers");
                    for (power, bin) in powers.iter_mut().zip(self.bins.clone()) {
                        let sides = if bin == 0 || 2 * bin == length { 1.0 } else { 2.0 };
                        *power += sides * output[bin].norm_sqr();
                    }
                }
            }
        }
        powers
    }
}
