//! The steps that work along one trial's row, from baseline to downsampling.
//!
//! They run together, row by row, so that time-frequency power is never held at the full rate.

use std::ops::Range;

use super::Preprocessing;
use super::fir::{Fir, Padding, sinc};
use crate::Result;
use crate::data::{Step, StepKind};
use crate::error::{refuse, require};
use crate::options::input_keys::{CAUSAL, SFREQ, TMIN};

/// The resampling kernel is SciPy's for `resample_poly`: a sinc of ten lobes under a Kaiser window.
const N_LOBES: f64 = 10.0;
const KAISER_BETA: f64 = 5.0;
const MAX_UPSAMPLING: f64 = 100.0;
/// The share of a sample by which rounding may move a time.
const SLACK: f64 = 1e-6;

pub(super) struct RowSteps {
    baseline: Option<Range<usize>>,
    /// Half of the samples that join the one being smoothed.
    reach: usize,
    is_causal: bool,
    /// For each new sample, the first old one that it draws on, and the weights from there.
    resampling: Option<Vec<(isize, Vec<f64>)>>,
    pub crop: Range<usize>,
    run: usize,
    pub times: Vec<f64>,
    pub sfreq: Option<f64>,
    pub history: Vec<Step>,
}

/// The samples nearest to both ends of a window, within those there are.
pub(super) fn window_of(times: &[f64], rate: f64, window: Option<(f64, f64)>) -> Range<usize> {
    let Some((start, end)) = window else { return 0..times.len() };
    // Counted from time zero, a time halfway between two samples rounds as it does in MNE.
    let first = times[0] * rate;
    let sample = |time: f64| match (first - first.round()).abs() < SLACK {
        true => (time * rate).round_ties_even() - first.round(),
        false => (time * rate - first).round(),
    };
    let within = |sample: f64| (sample.max(0.0) as usize).min(times.len());
    within(sample(start))..within(sample(end) + 1.0)
}

impl RowSteps {
    pub fn new(
        settings: &Preprocessing,
        times: &[f64],
        sfreq: Option<f64>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut steps = Self {
            baseline: None,
            reach: 0,
            is_causal: settings.causal,
            resampling: None,
            crop: 0..times.len(),
            run: settings.downsample.unwrap_or(1),
            times: times.to_vec(),
            sfreq,
            history: Vec::new(),
        };
        if let Some(span) = settings.baseline {
            steps.plan_baseline(span)?;
            if settings.causal && span.1 > 0.0 && times[0] < 0.0 {
                warnings.push(format!(
                    "the baseline ends after time 0, so subtracting it moves effects earlier in spite of {CAUSAL}; end it at 0"
                ));
            }
        }
        if let Some(width) = settings.smooth {
            let n_samples = width * steps.rate();
            require!(
                (2.0 - SLACK..=times.len() as f64).contains(&n_samples),
                "cannot smooth over {width} {}: that is {n_samples:.1} samples, and trials have {}",
                steps.unit(),
                times.len()
            );
            steps.reach = (n_samples / 2.0 + SLACK) as usize;
            steps.history.push(StepKind::Smoothed.with(format!("{} samples", 2 * steps.reach + 1)));
        }
        if let Some(rate) = settings.resample {
            steps.plan_resampling(rate)?;
        }
        steps.plan_crop(settings.window, warnings)?;
        let (run, n_times) = (steps.run, steps.times.len());
        require!((1..=n_times).contains(&run), "cannot downsample {n_times} samples by {run}");
        if run > 1 {
            let time = |run: &[f64]| if settings.causal { run[run.len() - 1] } else { mean(run) };
            steps.times = steps.times.chunks_exact(run).map(time).collect();
            steps.sfreq = steps.sfreq.map(|sfreq| sfreq / run as f64);
            steps.history.push(StepKind::Downsampled.with(format!("{run} samples")));
        }
        Ok(steps)
    }

    fn rate(&self) -> f64 {
        rate_of(&self.times, self.sfreq)
    }

    fn unit(&self) -> &str {
        if self.sfreq.is_some() { "s" } else { "samples" }
    }

    fn outside(&self, what: &str, (start, end): (f64, f64)) -> String {
        let (first, last) = (self.times[0], self.times[self.times.len() - 1]);
        let advice = if self.sfreq.is_some() {
            String::new()
        } else {
            format!("; give {SFREQ} and {TMIN} to use seconds")
        };
        format!(
            "the {what} {start} to {end} reaches outside the trials, which run from {first:.4} to {last:.4} {}{advice}",
            self.unit()
        )
    }

    fn plan_baseline(&mut self, (start, end): (f64, f64)) -> Result<()> {
        let step = 1.0 / self.rate();
        let (first, last) = (self.times[0], self.times[self.times.len() - 1]);
        let reach = step * (1.0 + SLACK);
        require!(
            start >= first - reach && end <= last + reach,
            "{}",
            self.outside("baseline", (start, end))
        );
        let samples = self.times.partition_point(|&time| time < start - SLACK * step)
            ..self.times.partition_point(|&time| time <= end + SLACK * step);
        require!(!samples.is_empty(), "the baseline {start} to {end} holds no sample");
        self.baseline = Some(samples);
        self.history
            .push(StepKind::BaselineCorrected.with(format!("({start} to {end} {})", self.unit())));
        Ok(())
    }

    fn plan_resampling(&mut self, rate: f64) -> Result<()> {
        let Some(sfreq) = self.sfreq else {
            refuse!("resampling needs the present rate: give {SFREQ}")
        };
        let (first, last) = (self.times[0], self.times[self.times.len() - 1]);
        require!(
            rate * (last - first) >= 1.0 && rate <= MAX_UPSAMPLING * sfreq,
            "cannot resample {:.3} s at {sfreq} Hz to {rate} Hz",
            last - first
        );
        let grid = (first * rate - SLACK).ceil() as i64..=(last * rate + SLACK).floor() as i64;
        self.times = grid.map(|sample| sample as f64 / rate).collect();
        let stretch = (sfreq / rate).max(1.0);
        let centred = |centre: f64| {
            let reach = N_LOBES * stretch;
            let taps = (centre - reach).ceil() as isize..=(centre + reach).floor() as isize;
            let weight = |at: isize| {
                let x = (at as f64 - centre) / stretch;
                sinc(x) * bessel_i0(KAISER_BETA * (1.0 - (x / N_LOBES).powi(2)).max(0.0).sqrt())
            };
            // Each set sums to one, so that an offset leaves no ripple.
            let weights: Vec<f64> = taps.clone().map(weight).collect();
            let sum: f64 = weights.iter().sum();
            (*taps.start(), Vec::from_iter(weights.iter().map(|weight| weight / sum)))
        };
        let past = self.is_causal.then(|| Fir(centred(0.0).1).minimum_phase());
        let weights = |time: &f64| match &past {
            Some(taps) => looking_back(taps, (time - first) * sfreq),
            None => centred((time - first) * sfreq),
        };
        self.resampling = Some(self.times.iter().map(weights).collect());
        self.sfreq = Some(rate);
        self.history.push(StepKind::Resampled.with(format!("{rate} Hz")));
        Ok(())
    }

    fn plan_crop(&mut self, window: Option<(f64, f64)>, warnings: &mut Vec<String>) -> Result<()> {
        self.crop = window_of(&self.times, self.rate(), window);
        if let Some((start, end)) = window {
            let (step, outside) = (1.0 / self.rate(), self.outside("window", (start, end)));
            require!(!self.crop.is_empty(), "{outside}");
            if start < self.times[0] - 1.5 * step
                || end > self.times[self.times.len() - 1] + 1.5 * step
            {
                warnings.push(outside);
            }
        }
        self.times = self.times[self.crop.clone()].to_vec();
        Ok(())
    }

    /// Whether [`subtract_baseline`](Self::subtract_baseline) and a crop are all there is to do.
    pub fn work_in_place(&self) -> bool {
        self.reach == 0 && self.resampling.is_none() && self.run == 1
    }

    pub fn subtract_baseline(&self, row: &mut [f64]) {
        if let Some(samples) = &self.baseline {
            let level = mean(&row[samples.clone()]);
            row.iter_mut().for_each(|value| *value -= level);
        }
    }

    /// Runs all steps on `row`, which is used up, as is `spare`.
    pub fn apply(&self, row: &mut Vec<f64>, spare: &mut Vec<f64>, out: &mut [f64]) {
        self.subtract_baseline(row);
        if self.reach > 0 {
            let ahead = if self.is_causal { 0 } else { self.reach };
            let around = |at: usize| {
                (at + ahead).saturating_sub(2 * self.reach)..(at + ahead + 1).min(row.len())
            };
            spare.clear();
            spare.extend((0..row.len()).map(|at| mean(&row[around(at)])));
            std::mem::swap(row, spare);
        }
        if let Some(resampling) = &self.resampling {
            let last = row.len() as isize - 1;
            let padding = if self.is_causal { Padding::Held } else { Padding::Reflect };
            let padded = |at: isize| padding.at(row, at.clamp(-last, 2 * last));
            spare.clear();
            spare.extend(resampling.iter().map(|(start, weights)| {
                match usize::try_from(*start).ok().and_then(|at| row.get(at..at + weights.len())) {
                    Some(inner) => inner.iter().zip(weights).map(|(x, w)| x * w).sum::<f64>(),
                    None => (*start..).zip(weights).map(|(at, w)| padded(at) * w).sum(),
                }
            }));
            std::mem::swap(row, spare);
        }
        match self.run {
            1 => out.copy_from_slice(&row[self.crop.clone()]),
            run => out
                .iter_mut()
                .zip(row[self.crop.clone()].chunks(run))
                .for_each(|(o, r)| *o = mean(r)),
        }
    }
}

/// The first sample and the weights that give a causal filter's output at a place between samples.
/// It is interpolated one sample earlier, so that no later sample is needed.
fn looking_back(taps: &[f64], place: f64) -> (isize, Vec<f64>) {
    let latest = (place + SLACK).floor();
    let (share, sum) = ((place - latest).max(0.0), taps.iter().sum::<f64>());
    let mut weights = vec![0.0; taps.len() + 1];
    for (at, tap) in taps.iter().rev().enumerate() {
        weights[at] += (1.0 - share) * tap / sum;
        weights[at + 1] += share * tap / sum;
    }
    (latest as isize - taps.len() as isize, weights)
}

/// Samples per unit of time, where that unit may be the samples of a bare array before downsampling.
pub(super) fn rate_of(times: &[f64], sfreq: Option<f64>) -> f64 {
    sfreq.unwrap_or(if let [first, second, ..] = times { 1.0 / (second - first) } else { 1.0 })
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// I₀(x) = Σ ((x/2)ᵏ / k!)², which 25 terms settle for the arguments of our window.
fn bessel_i0(x: f64) -> f64 {
    let terms = (1..25).scan(1.0, |term: &mut f64, k| {
        *term *= (x / f64::from(2 * k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
