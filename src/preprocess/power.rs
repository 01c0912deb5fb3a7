//! Power over time: the squared magnitude of an analytic signal.

use std::f64::consts::TAU;
use std::ops::Range;

use super::fir::{Convolution, FilterScratch, Fir, Padding};
use crate::Result;
use crate::data::{Step, StepKind};
use crate::error::{refuse, require};
use crate::options::input_keys::{BAND, CYCLES, FREQS, POWER};

const MAX_BAND_WAVELETS: f64 = 64.0;

/// How to turn signals into power, in squared units.
///
/// Without [`frequencies`](Self::frequencies), each channel becomes its power in the
/// [`band`](crate::Preprocessing::band). With them it becomes several rows, as described at
/// [`Channel::frequency`](crate::Channel::frequency).
#[derive(Clone, Debug)]
pub struct Power {
    uses_wavelets: bool,
    frequencies: Vec<f64>,
    cycles: Option<f64>,
}

impl Power {
    /// The squared Hilbert envelope of the band-passed signal.
    pub fn hilbert() -> Self {
        Self { uses_wavelets: false, frequencies: Vec::new(), cycles: None }
    }

    /// Morlet wavelets, scaled as in MNE. A band's power is the mean over steps of about 1 Hz.
    pub fn morlet() -> Self {
        Self { uses_wavelets: true, ..Self::hilbert() }
    }

    /// The wavelets' frequencies, or for Hilbert power the edges of adjoining bands, in hertz.
    pub fn frequencies(self, hertz: impl IntoIterator<Item = f64>) -> Self {
        Self { frequencies: hertz.into_iter().collect(), ..self }
    }

    /// The cycles of every wavelet. The default is half its frequency, so that all last 0.8 s.
    pub fn cycles(self, cycles: f64) -> Self {
        Self { cycles: Some(cycles), ..self }
    }

    /// Whether the band chooses wavelets, instead of being a filter.
    pub(super) fn takes_band(&self) -> bool {
        self.uses_wavelets && self.frequencies.is_empty()
    }

    /// The rows that each channel becomes, and a clause for the methods section.
    pub(super) fn plan(
        &self,
        band: (Option<f64>, Option<f64>),
        sfreq: f64,
        n_times: usize,
        padding: Padding,
    ) -> Result<(Vec<PowerRow>, Step)> {
        require!(self.uses_wavelets || self.cycles.is_none(), "{CYCLES} is for {POWER} morlet");
        let mut listed = self.frequencies.clone();
        listed.sort_by(f64::total_cmp);
        listed.dedup();
        let wavelets = |frequencies: &[f64]| {
            let pairs = frequencies.iter().map(|&hertz| self.wavelet(hertz, sfreq, n_times));
            pairs.collect::<Result<_>>().map(Method::Wavelets)
        };
        let hilbert = |filter| Method::Hilbert(filter, Convolution::hilbert(n_times));
        let (rows, low, high) = match (&listed[..], band) {
            ([], (Some(low), Some(high))) if self.uses_wavelets => {
                require!(low <= high, "a band runs from low to high, not from {low} to {high} Hz");
                let n_steps = (high - low).round().clamp(1.0, MAX_BAND_WAVELETS);
                let step = |at: u32| low + (high - low) * f64::from(at) / n_steps;
                let method = wavelets(&(0..=n_steps as u32).map(step).collect::<Vec<_>>())?;
                (vec![PowerRow { frequency: None, method }], low, high)
            }
            ([], (Some(low), Some(high))) => {
                (vec![PowerRow { frequency: None, method: hilbert(None) }], low, high)
            }
            ([], _) => refuse!("power needs a band ({BAND} LO HI) or frequencies ({FREQS})"),
            (_, _) if self.uses_wavelets => {
                let row =
                    |&at: &f64| Ok(PowerRow { frequency: Some(at), method: wavelets(&[at])? });
                (
                    listed.iter().map(row).collect::<Result<_>>()?,
                    listed[0],
                    listed[listed.len() - 1],
                )
            }
            ([_], _) => refuse!("for Hilbert power, {FREQS} takes the edges of bands: 4 8 13 30"),
            (&[low, .., high], _) => {
                let row = |edges: &[f64]| {
                    let filter = Fir::band(sfreq, Some(edges[0]), Some(edges[1]))?;
                    let method = hilbert(Some(filter.plan(n_times, padding)));
                    Ok(PowerRow { frequency: Some((edges[0] + edges[1]) / 2.0), method })
                };
                (listed.windows(2).map(row).collect::<Result<_>>()?, low, high)
            }
        };
        let method = match (self.uses_wavelets, self.cycles) {
            (true, Some(cycles)) => format!("Morlet wavelets of {cycles} cycles"),
            (true, None) => "Morlet wavelets of f/2 cycles".into(),
            (false, _) => "Hilbert transform".into(),
        };
        Ok((rows, StepKind::ConvertedToPower.with(format!("({method}, {low}–{high} Hz)"))))
    }

    /// The real and imaginary part of (e^(iωt) − e^(−ω²σ²/2)) · e^(−t²/2σ²) for |t| < 5σ, where
    /// σ = cycles/ω, scaled to a norm of √2.
    fn wavelet(&self, hertz: f64, sfreq: f64, n_times: usize) -> Result<[Convolution; 2]> {
        require!(
            0.0 < hertz && hertz <= sfreq / 2.0,
            "a wavelet must lie between 0 and {} Hz (half the sampling rate), not at {hertz} Hz",
            sfreq / 2.0
        );
        let cycles = self.cycles.unwrap_or(hertz / 2.0);
        require!(cycles >= 0.1, "a wavelet cannot have {cycles} cycles");
        let sigma = cycles / (TAU * hertz);
        let half = (5.0 * sigma * sfreq).ceil() - 1.0;
        require!(
            2.0 * half < n_times as f64,
            "the {hertz} Hz wavelet lasts {:.2} s, longer than the {:.2} s of signal; use fewer \
             {CYCLES} or longer epochs",
            10.0 * sigma,
            n_times as f64 / sfreq
        );
        let offset = (-cycles * cycles / 2.0).exp();
        let taps = |wave: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let times = (-half as i64..=half as i64).map(|at| at as f64 / sfreq);
            times.map(|t| wave(TAU * hertz * t) * (-t * t / (2.0 * sigma * sigma)).exp()).collect()
        };
        let parts = [taps(&|phase| phase.cos() - offset), taps(&f64::sin)];
        let norm = (parts.iter().flatten().map(|tap| tap * tap).sum::<f64>() / 2.0).sqrt();
        let scaled = |taps: Vec<f64>| Fir(taps.iter().map(|tap| tap / norm).collect());
        Ok(parts.map(|taps| scaled(taps).plan(n_times, Padding::Zero)))
    }
}

/// One of the rows that a channel becomes.
pub(super) struct PowerRow {
    pub frequency: Option<f64>,
    pub method: Method,
}

pub(super) enum Method {
    /// Only a band-pass, over each of these stretches.
    Band(Convolution, Vec<Range<usize>>),
    /// An optional band-pass, and the transform.
    Hilbert(Option<Convolution>, Convolution),
    Wavelets(Vec<[Convolution; 2]>),
}

impl PowerRow {
    /// Replaces a signal by its power, or by its part in a band.
    pub fn apply(&self, signal: &mut [f64], scratch: &mut FilterScratch) {
        let filtered = |filter: &Convolution, signal: &[f64], scratch: &mut FilterScratch| {
            let mut part = signal.to_vec();
            filter.apply(&mut part, scratch);
            part
        };
        match &self.method {
            Method::Band(filter, stretches) => {
                stretches.iter().for_each(|part| filter.apply(&mut signal[part.clone()], scratch));
            }
            Method::Hilbert(band, transform) => {
                if let Some(band) = band {
                    band.apply(signal, scratch);
                }
                let imaginary = filtered(transform, signal, scratch);
                signal.iter_mut().zip(imaginary).for_each(|(x, y)| *x = *x * *x + y * y);
            }
            Method::Wavelets(wavelets) => {
                let (mut power, weight) = (vec![0.0; signal.len()], 1.0 / wavelets.len() as f64);
                for filter in wavelets.iter().flatten() {
                    let part = filtered(filter, signal, scratch);
                    power.iter_mut().zip(part).for_each(|(sum, x)| *sum += weight * x * x);
                }
                signal.copy_from_slice(&power);
            }
        }
    }
}
