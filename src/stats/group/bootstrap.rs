//! Percentile intervals, from resampling the participants.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Sample;
use crate::random::{Purpose, Stream};

/// A value with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    value: f64,
    low: f64,
    high: f64,
}

impl Estimate {
    /// The value in the observed group.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The 2.5th and 97.5th percentile over resampled groups.
    pub fn interval(&self) -> [f64; 2] {
        [self.low, self.high]
    }
}

/// When a group's mean curve rises and peaks, in the unit of its time axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Latency {
    pub(crate) model: Option<String>,
    peak: Estimate,
    onset: Option<Estimate>,
}

impl Latency {
    /// The model that the curve belongs to, where the scores have a model axis.
    pub fn model(&self) -> Option<&str> {
        self.model.as_deref()
    }

    /// The time of the largest effect.
    pub fn peak(&self) -> Estimate {
        self.peak
    }

    /// The time at which the effect last rises through half of its peak, before the peak. None if
    /// there is no effect in the tested direction, or it is above half from the start.
    pub fn onset(&self) -> Option<Estimate> {
        self.onset
    }
}

pub(crate) struct Bootstrap {
    /// Participants × resamples: each one's weight in the mean, or in the difference of two means.
    weights: Array2<f64>,
}

impl Bootstrap {
    /// Two groups are resampled each on its own.
    pub fn new(sample: &Sample, resamples: usize, seed: u64) -> Self {
        let n = sample.len();
        let first = sample.split.unwrap_or(n);
        let mut weights = Array2::zeros((n, resamples));
        for (mut weights, number) in weights.columns_mut().into_iter().zip(0..) {
            let mut stream = Stream::new(seed, Purpose::Bootstrap, number);
            for (start, size, sign) in [(0, first, 1.0), (first, n - first, -1.0)] {
                (0..size).for_each(|_| weights[start + stream.below(size)] += sign / size as f64);
            }
        }
        Self { weights }
    }

    /// Turns participants × cells into cells × resamples.
    pub fn effects(&self, values: ArrayView2<f64>) -> Array2<f64> {
        values.t().dot(&self.weights)
    }

    /// A two-sided test follows the sign of the observed curve's largest effect.
    pub fn latency(
        observed: &[f64],
        effects: &Array2<f64>,
        times: &[f64],
        two_sided: bool,
    ) -> Latency {
        let largest = observed.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let sign = largest.filter(|_| two_sided).map_or(1.0, f64::signum);
        let resampled = effects.axis_iter(Axis(1)).into_par_iter().map(|curve| {
            let (peak, onset) = peak_and_onset(curve, sign, times);
            (peak, onset.unwrap_or_else(|edge| edge))
        });
        let (peaks, onsets): (Vec<f64>, Vec<f64>) = resampled.unzip();
        let estimate = |value: f64, resampled: Vec<f64>| {
            let [low, high] = interval(resampled);
            Estimate { value, low, high }
        };
        let (peak, onset) = peak_and_onset(observed.into(), sign, times);
        Latency {
            model: None,
            peak: estimate(peak, peaks),
            onset: onset.ok().map(|onset| estimate(onset, onsets)),
        }
    }
}

/// An onset outside the epoch is given as the error, at the edge that it lies beyond.
fn peak_and_onset(curve: ArrayView1<f64>, sign: f64, times: &[f64]) -> (f64, Result<f64, f64>) {
    let height = |time: usize| sign * curve[time];
    let peak = (1..curve.len())
        .fold(0, |best, time| if height(time) > height(best) { time } else { best });
    let half = height(peak) / 2.0;
    let onset = match (0..peak).rfind(|&time| height(time) < half) {
        _ if half <= 0.0 => Err(times[times.len() - 1]),
        None => Err(times[0]),
        Some(before) => {
            let share = (half - height(before)) / (height(before + 1) - height(before));
            Ok(times[before] + share * (times[before + 1] - times[before]))
        }
    };
    (times[peak], onset)
}

fn interval(mut values: Vec<f64>) -> [f64; 2] {
    let outside = (0.025 * (values.len() - 1) as f64).round() as usize;
    [outside, values.len() - 1 - outside]
        .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}
