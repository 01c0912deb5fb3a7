use super::Power;
use crate::ChannelKind;

/// Preprocessing steps. Times are seconds, or sample numbers where there is no sampling rate.
///
/// However they are listed, [`apply`](Self::apply) runs them in this order: reference, notch, band,
/// EOG regression, cutting epochs, rejection, power or bands, baseline, smoothing, resampling,
/// cropping, downsampling. For another order, apply one `Preprocessing` after another.
///
/// ```
/// use chronodec::{Epochs, Preprocessing};
///
/// let epochs = Epochs::new(ndarray::Array3::ones((40, 8, 200))).with_times(200.0, -0.2)?;
/// let epochs = Preprocessing::new().baseline(-0.2, 0.0).downsample(4).apply(epochs)?;
/// assert_eq!(epochs.data().dim(), (40, 8, 50));
/// # Ok::<(), chronodec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Preprocessing {
    pub(super) channels: Vec<String>,
    pub(super) reference: Vec<String>,
    pub(super) notches: Vec<f64>,
    pub(super) band: (Option<f64>, Option<f64>),
    pub(super) eog: Vec<String>,
    pub(super) window: Option<(f64, f64)>,
    pub(super) limits: Vec<(Option<ChannelKind>, f64)>,
    pub(super) power: Option<Power>,
    pub(super) bands: Vec<(f64, f64)>,
    pub(super) baseline: Option<(f64, f64)>,
    pub(super) smooth: Option<f64>,
    pub(super) resample: Option<f64>,
    pub(super) downsample: Option<usize>,
    pub(super) causal: bool,
}

pub(super) fn texts<T: ToString>(items: impl IntoIterator<Item = T>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

pub(super) fn strs(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

impl Preprocessing {
    /// No steps, but for keeping only the good MEG and EEG channels.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps channels by name or type, as [`Epochs::pick_channels`](crate::Epochs::pick_channels)
    /// does. The others can still serve as a reference, as regressors or for rejection.
    pub fn channels<T: ToString>(self, wanted: impl IntoIterator<Item = T>) -> Self {
        Self { channels: texts(wanted), ..self }
    }

    /// Subtracts the mean of these channels from the EEG. `average` is all good EEG channels.
    pub fn reference<T: ToString>(self, channels: impl IntoIterator<Item = T>) -> Self {
        Self { reference: texts(channels), ..self }
    }

    /// Removes narrow bands, such as line noise and its harmonics.
    pub fn notch(self, hertz: impl IntoIterator<Item = f64>) -> Self {
        Self { notches: hertz.into_iter().collect(), ..self }
    }

    /// Passes `low` to `high` hertz through a zero-phase filter. A `low` of 0 makes it a low-pass.
    pub fn band(self, low: f64, high: f64) -> Self {
        Self { band: ((low != 0.0).then_some(low), Some(high)), ..self }
    }

    /// Lets no step move an effect earlier. Filters get minimum phase, smoothing looks back, and a
    /// downsampled value has the time of its last sample. Effects then come somewhat later.
    pub fn causal(self, causal: bool) -> Self {
        Self { causal, ..self }
    }

    /// Sets only the lower edge of the band.
    pub fn high_pass(self, hertz: f64) -> Self {
        Self { band: (Some(hertz), self.band.1), ..self }
    }

    /// Sets only the upper edge of the band.
    pub fn low_pass(self, hertz: f64) -> Self {
        Self { band: (self.band.0, Some(hertz)), ..self }
    }

    /// Subtracts what these channels (names, or the type `eog`) explain by least squares.
    ///
    /// The weights come from all of a file's data, without regard to labels.
    pub fn regress_eog<T: ToString>(self, channels: impl IntoIterator<Item = T>) -> Self {
        Self { eog: texts(channels), ..self }
    }

    /// Crops epochs, or cuts them around the events of a continuous recording. Both ends are
    /// rounded to the nearest sample and included.
    pub fn window(self, start: f64, end: f64) -> Self {
        Self { window: Some((start, end)), ..self }
    }

    /// Drops trials in whose window a channel spans more than `limit` from peak to peak.
    ///
    /// The limit is in the data's units and holds for one type, or for all kept channels.
    pub fn reject(mut self, kind: Option<ChannelKind>, limit: f64) -> Self {
        self.limits.push((kind, limit));
        self
    }

    /// Replaces the signals by their power.
    pub fn power(self, power: Power) -> Self {
        Self { power: Some(power), ..self }
    }

    /// Replaces each channel by its band-passed copies, as rows with the band's centre for their
    /// [`frequency`](crate::Channel::frequency). A recording is filtered before it is cut.
    pub fn bands(self, hertz: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { bands: hertz.into_iter().collect(), ..self }
    }

    /// Subtracts each trial's and channel's mean over this span, which may lie outside the window.
    pub fn baseline(self, start: f64, end: f64) -> Self {
        Self { baseline: Some((start, end)), ..self }
    }

    /// Takes a centred moving average of about this width, and of fewer samples at the ends.
    pub fn smooth(self, seconds: f64) -> Self {
        Self { smooth: Some(seconds), ..self }
    }

    /// Changes the sampling rate by band-limited interpolation. Time zero stays on a sample.
    pub fn resample(self, hertz: f64) -> Self {
        Self { resample: Some(hertz), ..self }
    }

    /// Replaces each run of `n` samples by their mean, at their mean time. A rest is dropped.
    pub fn downsample(self, n: usize) -> Self {
        Self { downsample: Some(n), ..self }
    }
}
