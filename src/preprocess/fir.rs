//! FIR filters with the default design of MNE, applied by overlap-save convolution.
//!
//! Each edge is a Hamming-windowed sinc of 3.3 · sfreq / transition taps, with its half-gain point
//! in the middle of its transition band. The band given is passed in full.

use std::f64::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::Result;
use crate::error::require;

const MAX_TAPS: f64 = (1 << 24) as f64;

/// An odd number of taps, centred on the sample that they give.
#[derive(Clone, Debug)]
pub(crate) struct Fir(pub Vec<f64>);

/// How a signal goes on past its ends, for at most its own length; zeros follow.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Padding {
    /// Its first and last value, as MNE pads epochs.
    Edge,
    /// Its mirror image through its first and last value, as MNE pads continuous data.
    Reflect,
    Zero,
    /// Its first value for ever, for a filter that only looks back.
    Held,
}

impl Padding {
    pub fn at(self, signal: &[f64], at: isize) -> f64 {
        let last = signal.len() as isize - 1;
        let end = at.clamp(0, last);
        match self {
            _ if at == end => signal[at as usize],
            Self::Held => signal[end as usize],
            Self::Edge if (at - end).abs() <= last => signal[end as usize],
            Self::Reflect if (at - end).abs() <= last => {
                2.0 * signal[end as usize] - signal[(2 * end - at) as usize]
            }
            _ => 0.0,
        }
    }
}

impl Fir {
    /// Passes `low` to `high` hertz. Without one of them it is a low-pass or a high-pass.
    pub fn band(sfreq: f64, low: Option<f64>, high: Option<f64>) -> Result<Self> {
        let nyquist = sfreq / 2.0;
        for edge in low.iter().chain(&high) {
            require!(
                0.0 < *edge && *edge < nyquist,
                "a filter's edge must lie between 0 and {nyquist} Hz (half the sampling rate), \
                 not at {edge} Hz"
            );
        }
        if let (Some(low), Some(high)) = (low, high) {
            require!(low < high, "a band runs from low to high, not from {low} to {high} Hz");
        }
        let transition = |edge: f64, room: f64| (0.25 * edge).max(2.0).min(room);
        let mut fir = match high {
            Some(high) => Self::low_pass(sfreq, high, high + transition(high, nyquist - high))?,
            None => Self(vec![1.0]),
        };
        if let Some(low) = low {
            fir.add(-1.0, Self::low_pass(sfreq, low - transition(low, low), low)?);
        }
        Ok(fir)
    }

    /// Stops a band of 1/200 of each frequency, with transitions of half a hertz.
    pub fn notch(sfreq: f64, frequencies: &[f64]) -> Result<Self> {
        let mut fir = Self(vec![1.0]);
        for (index, &centre) in frequencies.iter().enumerate() {
            let (low, high) = (centre - centre / 400.0, centre + centre / 400.0);
            require!(
                low > 0.5 && high + 0.5 < sfreq / 2.0,
                "a notch must lie between 1 and {} Hz (half the sampling rate), not at {centre} Hz",
                sfreq / 2.0
            );
            let overlaps = |other: &f64| (other - centre).abs() < 1.0 + centre / 200.0;
            require!(
                !frequencies[..index].iter().any(overlaps),
                "two notches overlap at {centre} Hz"
            );
            fir.add(-1.0, Self::low_pass(sfreq, high, high + 0.5)?);
            fir.add(1.0, Self::low_pass(sfreq, low - 0.5, low)?);
        }
        Ok(fir)
    }

    fn low_pass(sfreq: f64, pass: f64, stop: f64) -> Result<Self> {
        let (pass, stop) = (pass / (sfreq / 2.0), stop / (sfreq / 2.0));
        let n_taps = (3.3 / ((stop - pass) / 2.0)).round_ties_even();
        require!(n_taps < MAX_TAPS, "the filter's edge is too near 0 Hz or half the sampling rate");
        let half = n_taps as isize / 2;
        let tap = |at: isize| {
            let window = 0.54 + 0.46 * (PI * at as f64 / half as f64).cos();
            window * sinc(at as f64 * (pass + stop) / 2.0)
        };
        let taps: Vec<f64> = (-half..=half).map(tap).collect();
        let gain: f64 = taps.iter().sum();
        Ok(Self(taps.iter().map(|tap| tap / gain).collect()))
    }

    fn add(&mut self, factor: f64, other: Self) {
        let margin = vec![0.0; other.0.len().saturating_sub(self.0.len()) / 2];
        self.0 = [&margin[..], &self.0, &margin].concat();
        let start = (self.0.len() - other.0.len()) / 2;
        self.0[start..].iter_mut().zip(other.0).for_each(|(tap, own)| *tap += factor * own);
    }

    /// The taps of the causal filter that has the same gains and the least delay, the present
    /// sample's first. They come from folding the cepstrum, as in SciPy's `minimum_phase`.
    pub fn minimum_phase(&self) -> Vec<f64> {
        let n_taps = self.0.len();
        // The cepstrum decays slowly, so the transform must be far longer than the filter.
        let n_fft = (200 * (n_taps - 1)).clamp(4, 1 << 23).max(4 * n_taps).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(n_fft), planner.plan_fft_inverse(n_fft));
        let (mut values, mut bins) = (forward.make_input_vec(), forward.make_output_vec());
        let fits = "the lengths are the plan's, and the outer bins real";
        values[..n_taps].copy_from_slice(&self.0);
        forward.process(&mut values, &mut bins).expect(fits);
        // A high-pass has no gain at 0 Hz, where the logarithm would be that of a rounding error.
        bins.iter_mut().for_each(|bin| *bin = bin.norm().max(1e-12).ln().into());
        inverse.process(&mut bins, &mut values).expect(fits);
        values[0] /= n_fft as f64;
        values[1..n_fft / 2].iter_mut().for_each(|value| *value *= 2.0 / n_fft as f64);
        values[n_fft / 2..].fill(0.0);
        forward.process(&mut values, &mut bins).expect(fits);
        bins.iter_mut().for_each(|bin| *bin = bin.exp() / n_fft as f64);
        inverse.process(&mut bins, &mut values).expect(fits);
        values.truncate(n_taps);
        values
    }

    /// Prepares for signals of about `n_times` samples. Any other length works too. With
    /// [`Padding::Held`], the filter becomes causal.
    pub fn plan(&self, n_times: usize, padding: Padding) -> Convolution {
        let n_taps = self.0.len();
        let causal = matches!(padding, Padding::Held).then(|| self.minimum_phase());
        let n_fft = (n_times + n_taps).min((4 * n_taps).max(1024)).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(n_fft), planner.plan_fft_inverse(n_fft));
        let (mut taps, mut response) = (forward.make_input_vec(), forward.make_output_vec());
        taps.iter_mut()
            .zip(causal.as_ref().unwrap_or(&self.0))
            .for_each(|(tap, own)| *tap = own / n_fft as f64);
        forward.process(&mut taps, &mut response).expect("the lengths are the plan's");
        Convolution { forward, inverse, response, n_taps, padding }
    }
}

pub(super) fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// A filter's spectrum, to be shared between threads.
#[derive(Clone)]
pub(crate) struct Convolution {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    response: Vec<Complex64>,
    n_taps: usize,
    padding: Padding,
}

/// One thread's working memory.
#[derive(Default)]
pub(crate) struct FilterScratch {
    signal: Vec<f64>,
    block: Vec<f64>,
    spectrum: Vec<Complex64>,
    fft: Vec<Complex64>,
}

impl FilterScratch {
    /// Multiplies the spectrum of `block` by `response`.
    fn transform(
        &mut self,
        forward: &dyn RealToComplex<f64>,
        inverse: &dyn ComplexToReal<f64>,
        response: &[Complex64],
    ) {
        self.spectrum.resize(response.len(), Complex64::ZERO);
        self.fft.resize(forward.get_scratch_len().max(inverse.get_scratch_len()), Complex64::ZERO);
        let done = forward.process_with_scratch(&mut self.block, &mut self.spectrum, &mut self.fft);
        done.expect("the lengths are the plan's");
        self.spectrum.iter_mut().zip(response).for_each(|(bin, gain)| *bin *= gain);
        // This fails only to point out bins that should be real, as after NaN, and still transforms.
        inverse.process_with_scratch(&mut self.spectrum, &mut self.block, &mut self.fft).ok();
    }
}

impl Convolution {
    /// The Hilbert transform of signals of exactly `n_times` samples, taken as periodic.
    pub fn hilbert(n_times: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(n_times), planner.plan_fft_inverse(n_times));
        let gain = |bin: usize| match bin == 0 || 2 * bin == n_times {
            true => Complex64::ZERO,
            false => Complex64::new(0.0, -1.0 / n_times as f64),
        };
        let response = (0..=n_times / 2).map(gain).collect();
        Self { forward, inverse, response, n_taps: 1, padding: Padding::Zero }
    }

    /// Filters a signal in place.
    pub fn apply(&self, signal: &mut [f64], scratch: &mut FilterScratch) {
        let n_past =
            if matches!(self.padding, Padding::Held) { self.n_taps - 1 } else { self.n_taps / 2 };
        let (n_fft, n_past) = (self.forward.len(), n_past as isize);
        scratch.signal.clear();
        scratch.signal.extend_from_slice(signal);
        let (step, len) = (n_fft + 1 - self.n_taps, signal.len() as isize);
        for (index, out) in signal.chunks_mut(step).enumerate() {
            let start = (index * step) as isize - n_past;
            let end = start + (out.len() + self.n_taps - 1) as isize;
            let FilterScratch { signal: source, block, .. } = scratch;
            block.clear();
            block.extend((start..0).map(|at| self.padding.at(source, at)));
            block.extend_from_slice(&source[start.max(0) as usize..end.min(len) as usize]);
            block.extend((len..end).map(|at| self.padding.at(source, at)));
            block.resize(n_fft, 0.0);
            scratch.transform(&*self.forward, &*self.inverse, &self.response);
            out.copy_from_slice(&scratch.block[self.n_taps - 1..][..out.len()]);
        }
    }
}
