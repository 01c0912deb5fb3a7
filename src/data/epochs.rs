use std::hash::{DefaultHasher, Hasher};

use ndarray::{Array3, ArrayView3};

use super::{Channel, ChannelKind, Labels, Provenance, SampleStore, Step, Table, cell, names};
use crate::Result;
use crate::error::require;

/// Trials × channels × times in SI units, with what is known about each axis.
#[derive(Clone, Debug)]
pub struct Epochs {
    pub(crate) data: SampleStore,
    pub(crate) times: Vec<f64>,
    /// None for a bare array, whose `times` are sample numbers.
    pub(crate) sfreq: Option<f64>,
    pub(crate) channels: Vec<Channel>,
    /// Set once the caller has chosen the channels, so that all of them are used.
    pub(crate) channels_picked: bool,
    pub(crate) trials: Table,
    /// None until chosen, when column `event` stands in.
    pub(crate) labels: Option<Labels>,
    /// Each trial's place among those of the input, which is how users count them.
    pub(crate) origin: Vec<usize>,
    pub(crate) n_input_trials: usize,
    /// Equal for one trial that was read twice, however it was then preprocessed.
    pub(crate) trial_ids: Vec<u64>,
    pub(crate) sources: Vec<Source>,
    /// Each preprocessing step as a clause for a methods section: "band-pass filtered (1–20 Hz)".
    pub(crate) history: Vec<Step>,
    pub(crate) warnings: Vec<String>,
    pub(crate) provenance: Provenance,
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
        Self::of_store(data.into())
    }

    pub(crate) fn of_store(data: SampleStore) -> Self {
        let (n_trials, n_channels, n_times) = data.dim();
        let channel = |row: usize| Channel::new(row.to_string(), ChannelKind::Unknown);
        Self {
            trial_ids: fingerprints(&data),
            data,
            times: (0..n_times).map(|time| time as f64).collect(),
            sfreq: None,
            channels: (0..n_channels).map(channel).collect(),
            channels_picked: false,
            trials: Table::default(),
            labels: None,
            origin: (0..n_trials).collect(),
            n_input_trials: n_trials,
            sources: Vec::new(),
            history: Vec::new(),
            warnings: Vec::new(),
            provenance: Provenance::default(),
        }
    }

    /// Sets the sampling rate in hertz and the time of the first sample in seconds.
    pub fn with_times(mut self, sfreq: f64, tmin: f64) -> Result<Self> {
        require!((1e-9..=1e12).contains(&sfreq), "the sampling rate cannot be {sfreq} Hz");
        require!(tmin.abs() <= 1e12, "the first sample's time cannot be {tmin} s");
        // On the grid of samples, times are exact quotients and time zero is exactly zero.
        let first = tmin * sfreq;
        let first = if (first - first.round()).abs() < 1e-6 { first.round() } else { first };
        self.times = (0..self.data.dim().2).map(|time| (first + time as f64) / sfreq).collect();
        self.sfreq = Some(sfreq);
        Ok(self)
    }

    /// Describes the channels, one for each row.
    pub fn with_channels(mut self, channels: impl IntoIterator<Item = Channel>) -> Result<Self> {
        self.channels = channels.into_iter().collect();
        let (n_rows, n_given) = (self.data.dim().1, self.channels.len());
        require!(n_rows == n_given, "the data has {n_rows} channels but {n_given} are described");
        self.channels.iter_mut().for_each(|channel| channel.name = names::tidy(&channel.name));
        let sensors = self.channels.iter_mut().filter(|channel| channel.frequency.is_none());
        names::make_unique(sensors.map(|channel| &mut channel.name));
        Ok(self)
    }

    /// Sets what is to be decoded, one label for each trial.
    pub fn with_labels(mut self, labels: Labels) -> Result<Self> {
        let (n_trials, n_labels) = (self.data.dim().0, labels.targets.len());
        require!(n_trials == n_labels, "{n_trials} trials but {n_labels} labels");
        self.labels = Some(labels);
        Ok(self)
    }

    /// Adds or replaces a column of the trial table. Empty text and NaN are missing cells.
    pub fn with_column<T: ToString>(
        mut self,
        name: &str,
        cells: impl IntoIterator<Item = T>,
    ) -> Result<Self> {
        let to_cell = |value: T| cell::of_text(&value.to_string()).filter(|text| text != "NaN");
        let cells: Vec<_> = cells.into_iter().map(to_cell).collect();
        let (n_trials, n_cells) = (self.data.dim().0, cells.len());
        require!(n_trials == n_cells, "{n_trials} trials but {n_cells} cells in column {name:?}");
        self.trials.set(name, cells);
        Ok(self)
    }

    /// Each trial's place, from 0, among the trials or events that were read.
    pub fn input_trials(&self) -> &[usize] {
        &self.origin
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
            None => self.labels_of_events(),
        }
    }

    /// Fails if the samples are read from a file as they are needed, and that has been written to.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        require!(
            !self.data.mapped().is_some_and(|mapped| mapped.has_changed()),
            "{} was changed while it was analysed: leave it as it is, and run again",
            self.sources.first().map_or("the input", |source| &source.path)
        );
        Ok(())
    }

    /// The rows that an analysis uses.
    pub(crate) fn channels_in_use(&self) -> Vec<usize> {
        let in_use = |c: &Channel| self.channels_picked || (c.kind.is_brain_signal() && !c.bad);
        (0..self.channels.len()).filter(|&row| in_use(&self.channels[row])).collect()
    }
}

/// For each trial, a hash of samples spread over it: enough to tell recorded trials apart, at no cost.
fn fingerprints(data: &SampleStore) -> Vec<u64> {
    let ((n_trials, n_channels, n_times), sample) = (data.dim(), data.by_index());
    let of_trial = |trial: usize| {
        let (mut hasher, len) = (DefaultHasher::new(), n_channels * n_times);
        for at in (0..len).step_by((len / 64) | 1) {
            hasher.write_u64(sample([trial, at / n_times, at % n_times]).to_bits());
        }
        data.mapped().inspect(|mapped| mapped.release(mapped.trials[trial]));
        hasher.finish()
    };
    (0..n_trials).map(of_trial).collect()
}
