use half::f16;
use ndarray::{Array3, ArrayBase, ArrayView3, Ix3, ViewRepr, s};

use super::Epochs;

/// Borrowed trials × channels × times, in any memory order.
///
/// Made with `into` from an `ndarray` view or array of `f64`, `f32` or `f16`, or from [`Epochs`].
/// Nothing is copied.
#[derive(Clone, Debug)]
pub struct Samples<'a> {
    view: SampleArray<'a>,
    /// The rows of the view that are in use.
    channels: Vec<usize>,
    /// The trials of the view that are in use, unless all are.
    trials: Option<Vec<usize>>,
    /// Where the samples came from, for names and times.
    pub(crate) epochs: Option<&'a Epochs>,
}

/// An `ArrayView3` with its element type spelt out, which lets the lifetime be shortened.
type Cube<'a, T> = ArrayBase<ViewRepr<&'a T>, Ix3, T>;

#[derive(Clone, Debug)]
enum SampleArray<'a> {
    F64(Cube<'a, f64>),
    F32(Cube<'a, f32>),
    F16(Cube<'a, f16>),
}

macro_rules! with_view {
    ($view:expr, $name:ident => $body:expr) => {
        match $view {
            SampleArray::F64($name) => $body,
            SampleArray::F32($name) => $body,
            SampleArray::F16($name) => $body,
        }
    };
}

macro_rules! from_arrays_of {
    ($float:ty, $variant:ident) => {
        impl<'a> From<ArrayView3<'a, $float>> for Samples<'a> {
            fn from(view: ArrayView3<'a, $float>) -> Self {
                let channels = (0..view.dim().1).collect();
                Self { view: SampleArray::$variant(view), channels, trials: None, epochs: None }
            }
        }

        impl<'a> From<&'a Array3<$float>> for Samples<'a> {
            fn from(array: &'a Array3<$float>) -> Self {
                array.view().into()
            }
        }
    };
}

from_arrays_of!(f64, F64);
from_arrays_of!(f32, F32);
from_arrays_of!(f16, F16);

impl<'a> From<&'a Epochs> for Samples<'a> {
    /// Takes the channels that were picked, or else the good MEG and EEG channels.
    fn from(epochs: &'a Epochs) -> Self {
        Self::of_rows(epochs, epochs.channels_in_use())
    }
}

impl<'a> Samples<'a> {
    pub(crate) fn of_rows(epochs: &'a Epochs, channels: Vec<usize>) -> Self {
        Self { view: SampleArray::F64(epochs.data()), channels, trials: None, epochs: Some(epochs) }
    }

    /// Only these of its trials, numbered anew. They no longer match the epochs' trial table.
    pub(crate) fn of_trials(&self, trials: Vec<usize>) -> Self {
        let in_view = |trial: usize| self.trials.as_ref().map_or(trial, |own| own[trial]);
        Self { trials: Some(trials.into_iter().map(in_view).collect()), ..self.clone() }
    }

    /// Some of the channels in use.
    pub(crate) fn select(&self, channels: &[usize]) -> Self {
        let channels = channels.iter().map(|&channel| self.channels[channel]).collect();
        Self { channels, ..self.clone() }
    }

    /// Takes names and times from epochs with as many channels, of which those in use are kept.
    pub(crate) fn described_by(self, epochs: &'a Epochs) -> Self {
        Self { channels: epochs.channels_in_use(), epochs: Some(epochs), ..self }
    }

    pub(crate) fn n_trials(&self) -> usize {
        self.trials.as_ref().map_or(with_view!(&self.view, view => view.dim().0), Vec::len)
    }

    pub(crate) fn n_channels(&self) -> usize {
        self.channels.len()
    }

    pub(crate) fn n_times(&self) -> usize {
        with_view!(&self.view, view => view.dim().2)
    }

    /// The size of the borrowed array, with the channels that are not in use.
    pub(crate) fn n_bytes(&self) -> usize {
        fn size<T>(view: &ArrayView3<T>) -> usize {
            view.len() * size_of::<T>()
        }
        with_view!(&self.view, view => size(view))
    }

    /// The channels in use; a bare array's are named by their numbers.
    pub(crate) fn channels(&self) -> Vec<super::Channel> {
        let describe = |&row: &usize| match self.epochs {
            Some(epochs) => epochs.channels()[row].clone(),
            None => super::Channel::new(row.to_string(), super::ChannelKind::Unknown),
        };
        self.channels.iter().map(describe).collect()
    }

    /// Seconds, or sample numbers for a bare array.
    pub(crate) fn times(&self) -> Vec<f64> {
        match self.epochs {
            Some(epochs) => epochs.times().to_vec(),
            None => (0..self.n_times()).map(|time| time as f64).collect(),
        }
    }

    /// Trials × features, where feature `t·channels + c` is channel `c` at the `t`th of `times`.
    pub(crate) fn features(
        &self,
        channels: &[usize],
        times: std::ops::Range<usize>,
        trials: &[usize],
    ) -> ndarray::Array2<f64> {
        let mut features = ndarray::Array2::zeros((trials.len(), times.len() * channels.len()));
        let mut values = vec![0.0; times.len()];
        for (mut row, &trial) in features.outer_iter_mut().zip(trials) {
            for (column, &channel) in channels.iter().enumerate() {
                self.read(trial, channel, times.start, &mut values);
                for (time, &value) in values.iter().enumerate() {
                    row[time * channels.len() + column] = value;
                }
            }
        }
        features
    }

    /// Copies every channel of one trial at one time. The loads miss the cache side by side, which
    /// for a few times is faster than [`read`](Self::read) for each channel.
    #[allow(clippy::useless_conversion, reason = "one arm of the macro is f64 already")]
    pub(crate) fn read_channels(&self, trial: usize, time: usize, out: &mut [f64]) {
        let trial = self.trials.as_ref().map_or(trial, |trials| trials[trial]);
        with_view!(&self.view, view => {
            let values = view.slice(s![trial, .., time]);
            out.iter_mut().zip(&self.channels).for_each(|(o, &row)| *o = f64::from(values[row]));
        })
    }

    /// Copies `channels` × `times` of one trial, with each time `later` samples on.
    #[allow(clippy::useless_conversion, reason = "one arm of the macro is f64 already")]
    pub(crate) fn read_grid(
        &self,
        trial: usize,
        channels: &[usize],
        (times, later): (&[usize], usize),
        out: &mut [f64],
    ) {
        let trial = self.trials.as_ref().map_or(trial, |trials| trials[trial]);
        with_view!(&self.view, view => {
            let values = view.slice(s![trial, .., later..]);
            for (out, &channel) in out.chunks_exact_mut(times.len()).zip(channels) {
                let row = self.channels[channel];
                out.iter_mut().zip(times).for_each(|(o, &time)| *o = f64::from(values[[row, time]]));
            }
        })
    }

    /// Copies the samples of one trial and channel, from time `start` on, until `out` is full.
    #[inline]
    #[allow(clippy::useless_conversion, reason = "one arm of the macro is f64 already")]
    pub(crate) fn read(&self, trial: usize, channel: usize, start: usize, out: &mut [f64]) {
        let row = self.channels[channel];
        let trial = self.trials.as_ref().map_or(trial, |trials| trials[trial]);
        with_view!(&self.view, view => {
            if let [only] = out {
                *only = f64::from(view[[trial, row, start]]);
                return;
            }
            let values = view.slice(s![trial, row, start..start + out.len()]);
            match values.as_slice() {
                Some(values) => out.iter_mut().zip(values).for_each(|(o, &v)| *o = f64::from(v)),
                None => out.iter_mut().zip(values).for_each(|(o, &v)| *o = f64::from(v)),
            }
        })
    }
}
