//! Scalers: z = (x − offset)·gain, feature by feature.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::data::{ChannelKind, Samples};
use crate::options::choices;

choices! {
    /// How features are scaled. Every scaler is fitted on the training trials alone, and sets a
    /// feature that is constant there to zero.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Scale {
        /// Each feature by its mean and standard deviation.
        #[default]
        ZScore = "zscore",
        /// Each feature to the range from 0 to 1.
        MinMax = "minmax",
        /// Each feature by its median and interquartile range.
        Robust = "robust",
        /// Each channel by its mean and standard deviation over all times.
        Channel = "channel",
        /// Each channel by its mean, and the standard deviation of all channels of its type.
        Type = "type",
        /// Not at all.
        None = "none",
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Scaler {
    pub offset: Array1<f64>,
    pub gain: Array1<f64>,
}

fn mean_and_variance(values: ArrayView1<f64>) -> (f64, f64) {
    let n = values.len() as f64;
    let mean = values.sum() / n;
    (mean, values.fold(0.0, |sum, value| sum + (value - mean).powi(2)) / n)
}

fn median_and_spread(values: ArrayView1<f64>) -> (f64, f64) {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let quantile = |share: f64| {
        let place = share * (sorted.len() - 1) as f64;
        let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
        below + (above - below) * place.fract()
    };
    // A mostly constant feature has no interquartile range, and leaving it unscaled would make
    // the result depend on its unit.
    let spread = quantile(0.75) - quantile(0.25);
    (quantile(0.5), if spread > 0.0 { spread } else { quantile(1.0) - quantile(0.0) })
}

impl Scaler {
    /// Fits one of the per-feature scalers on trials × features.
    pub fn fit(scale: Scale, x: ArrayView2<f64>) -> Self {
        Self::of(x, |feature| {
            let values = x.column(feature);
            match scale {
                Scale::MinMax => {
                    let least = values.fold(f64::INFINITY, |a, &b| a.min(b));
                    (least, values.fold(least, |a, &b| a.max(b)) - least)
                }
                Scale::Robust => median_and_spread(values),
                Scale::None => (0.0, 1.0),
                _ => {
                    let (mean, variance) = mean_and_variance(values);
                    (mean, variance.sqrt())
                }
            }
        })
    }

    /// From each varying feature's offset and spread.
    pub fn of(x: ArrayView2<f64>, offset_and_spread: impl Fn(usize) -> (f64, f64)) -> Self {
        let (offset, gain): (Vec<f64>, Vec<f64>) = (x.columns().into_iter().enumerate())
            .map(|(feature, values)| {
                if values.iter().all(|&value| value == values[0]) {
                    return (values[0], 0.0);
                }
                let (offset, spread) = offset_and_spread(feature);
                (offset, 1.0 / spread)
            })
            .unzip();
        Self { offset: offset.into(), gain: gain.into() }
    }

    pub fn apply(&self, x: Array2<f64>) -> Array2<f64> {
        (x - &self.offset) * &self.gain
    }
}

/// Each trial's and channel's mean and variance over time, from which the per-channel scalers of
/// any fold follow without another pass over the samples.
#[derive(Clone, Debug)]
pub(crate) struct ChannelMoments {
    means: Array2<f64>,
    variances: Array2<f64>,
    /// Present where channels of one type share a spread.
    kinds: Option<Vec<ChannelKind>>,
}

impl ChannelMoments {
    /// Over the first `n_times` samples.
    pub fn new(samples: &Samples, n_times: usize, kinds: Option<Vec<ChannelKind>>) -> Self {
        let shape = (samples.n_trials(), samples.n_channels());
        let moments: Vec<(f64, f64)> = (0..shape.0 * shape.1)
            .into_par_iter()
            .map_init(
                || vec![0.0; n_times],
                |row, index| {
                    samples.read(index / shape.1, index % shape.1, 0, row);
                    mean_and_variance(ArrayView1::from(&row[..]))
                },
            )
            .collect();
        let at = |(trial, channel): (usize, usize)| moments[trial * shape.1 + channel];
        let means = Array2::from_shape_fn(shape, |index| at(index).0);
        Self { means, variances: Array2::from_shape_fn(shape, |index| at(index).1), kinds }
    }

    /// The offset and spread of each of `channels`, over `trials`.
    pub fn scales(&self, trials: &[usize], channels: &[usize]) -> Vec<(f64, f64)> {
        let of_channel = |channel: usize| {
            let means = self.means.slice(s![.., channel]).select(Axis(0), trials);
            let (mean, between) = mean_and_variance(means.view());
            let within: f64 = trials.iter().map(|&trial| self.variances[[trial, channel]]).sum();
            (mean, between + within / trials.len() as f64)
        };
        let Some(kinds) = &self.kinds else {
            return channels.iter().map(|&c| of_channel(c)).map(|(m, v)| (m, v.sqrt())).collect();
        };
        let all: Vec<(f64, f64)> = (0..kinds.len()).map(of_channel).collect();
        let mut totals = std::collections::BTreeMap::new();
        for (kind, (_, variance)) in kinds.iter().zip(&all) {
            let (sum, count) = totals.entry(kind).or_insert((0.0, 0.0));
            (*sum, *count) = (*sum + variance, *count + 1.0f64);
        }
        let spread = |(sum, count): (f64, f64)| (sum / count).sqrt();
        channels.iter().map(|&c| (all[c].0, spread(totals[&kinds[c]]))).collect()
    }
}
