use ndarray::{Array3, ArrayView3};

use super::{Channel, ChannelKind, Labels, Table};
use crate::Result;
use crate::error::refuse;

/// Trials × channels × times in SI units, with what is known about each axis.
#[derive(Clone, Debug)]
pub struct Epochs {
    pub(crate) data: Array3<f64>,
    pub(crate) times: Vec<f64>,
    /// None for a bare array, whose `times` are sample numbers.
    pub(crate) sfreq: Option<f64>,
    pub(crate) channels: Vec<Channel>,
    /// Set once the caller has chosen the channels, so that all of them are used.
    pub(crate) channels_picked: bool,
    pub(crate) trials: Table,
    /// None until chosen, when column `event` stands in.
    pub(crate) labels: Option<Labels>,
    pub(crate) sources: Vec<Source>,
    /// Each preprocessing step as a clause for a methods section: "band-pass filtered (1–20 Hz)".
    pub(crate) history: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

/// A file that the data was read from.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Source {
    pub path: String,
    pub sha256: String,
}

impl Epochs {
    /// Wraps trials × channels × times. Times are sample numbers and channels are numbered.
    pub fn new(data: Array3<f64>) -> Self {
        let (_, n_channels, n_times) = data.dim();
        let channel = |row: usize| Channel::new(row.to_string(), ChannelKind::Unknown);
        Self {
            data,
            times: (0..n_times).map(|time| time as f64).collect(),
            sfreq: None,
            channels: (0..n_channels).map(channel).collect(),
            channels_picked: false,
            trials: Table::default(),
            labels: None,
            sources: Vec::new(),
            history: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Trials × channels × times.
    pub fn data(&self) -> ArrayView3<'_, f64> {
        self.data.view()
    }

    /// Each sample's time in seconds, or its number where there is no sampling rate.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The sampling rate in hertz, where known.
    pub fn sfreq(&self) -> Option<f64> {
        self.sfreq
    }

    /// All channels, good and bad.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// Events and metadata, one row per trial.
    pub fn trials(&self) -> &Table {
        &self.trials
    }

    /// What reading and preprocessing left out or had to assume.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What a decoder will decode: the labels that were set, or else the events.
    pub fn labels(&self) -> Result<Labels> {
        match &self.labels {
            Some(labels) => Ok(labels.clone()),
            None => refuse!("the trials have no labels"),
        }
    }

    /// The rows that an analysis uses.
    pub(crate) fn channels_in_use(&self) -> Vec<usize> {
        let in_use = |c: &Channel| self.channels_picked || (c.kind.is_brain_signal() && !c.bad);
        (0..self.channels.len()).filter(|&row| in_use(&self.channels[row])).collect()
    }
}
