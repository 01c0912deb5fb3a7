use half::f16;
use ndarray::{Array3, ArrayBase, ArrayView3, Ix3, ViewRepr, s};

use super::Epochs;
use super::mapped::{BigF32, LittleF32, MappedSamples};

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
    /// The file that the view lies in, if any. Its channels are then counted among the epochs'.
    mapped: Option<&'a MappedSamples>,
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
    Little(Cube<'a, LittleF32>),
    Big(Cube<'a, BigF32>),
}

macro_rules! with_view {
    ($view:expr, $name:ident => $body:expr) => {
        match $view {
            SampleArray::F64($name) => $body,
            SampleArray::F32($name) => $body,
            SampleArray::F16($name) => $body,
            SampleArray::Little($name) => $body,
            SampleArray::Big($name) => $body,
        }
    };
}

macro_rules! from_arrays_of {
    ($float:ty, $variant:ident) => {
        impl<'a> From<ArrayView3<'a, $float>> for Samples<'a> {
            fn from(view: ArrayView3<'a, $float>) -> Self {
                let channels = (0..view.dim().1).collect();
                Self {
                    view: SampleArray::$variant(view),
                    channels,
                    trials: None,
                    mapped: None,
                    epochs: None,
                }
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
        let mapped = epochs.data.mapped();
        let view = match mapped {
            Some(mapped) if mapped.place.is_big_endian => SampleArray::Big(mapped.view()),
            Some(mapped) => SampleArray::Little(mapped.view()),
            None => SampleArray::F64(epochs.data()),
        };
        Self {
            view,
            channels,
            trials: mapped.map(|mapped| mapped.trials.clone()),
            mapped,
            epochs: Some(epochs),
        }
    }

    /// A channel's row in the view, and the factor of its samples.
    #[inline(always)]
    fn row_and_gain(&self, channel: usize) -> (usize, f64) {
        let row = self.channels[channel];
        self.mapped
            .map_or((row, 1.0), |mapped| (mapped.channels[row], mapped.gains[mapped.channels[row]]))
    }

    /// Says that a trial will not be read for a while, so that one in a file can leave the memory.
    pub(crate) fn release(&self, trial: usize) {
        if let (Some(mapped), Some(trials)) = (self.mapped, &self.trials) {
            mapped.release(trials[trial]);
        }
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

    /// The size of the borrowed array, with the channels that are not in use. One in a file takes none.
    pub(crate) fn n_bytes(&self) -> usize {
        fn size<T>(view: &ArrayView3<T>) -> usize {
            view.len() * size_of::<T>()
        }
        if self.mapped.is_some() { 0 } else { with_view!(&self.view, view => size(view)) }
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
            for (channel, out) in out.iter_mut().enumerate().take(self.channels.len()) {
                let (row, gain) = self.row_and_gain(channel);
                *out = f64::from(values[row]) * gain;
            }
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
                let (row, gain) = self.row_and_gain(channel);
                out.iter_mut().zip(times).for_each(|(o, &time)| *o = f64::from(values[[row, time]]) * gain);
            }
        })
    }

    /// Copies the samples of one trial and channel, from time `start` on, until `out` is full.
    #[inline]
    #[allow(clippy::useless_conversion, reason = "one arm of the macro is f64 already")]
    pub(crate) fn read(&self, trial: usize, channel: usize, start: usize, out: &mut [f64]) {
        let (row, gain) = self.row_and_gain(channel);
        let trial = self.trials.as_ref().map_or(trial, |trials| trials[trial]);
        with_view!(&self.view, view => {
            if let [only] = out {
                *only = f64::from(view[[trial, row, start]]) * gain;
                return;
            }
            let values = view.slice(s![trial, row, start..start + out.len()]);
            match values.as_slice() {
                Some(values) => out.iter_mut().zip(values).for_each(|(o, &v)| *o = f64::from(v) * gain),
                None => out.iter_mut().zip(values).for_each(|(o, &v)| *o = f64::from(v) * gain),
            }
        })
    }
}
