use std::collections::BTreeSet;
use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis};

use super::{Channel, Epochs, Table, cell};
use crate::Result;

/// What a file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is one value per file")]
pub enum Contents {
    /// Trials that are already cut.
    Epochs(Epochs),
    /// A continuous signal with events.
    Continuous(Recording),
}

/// A continuous signal, channels × times in SI units, with its events.
#[derive(Clone, Debug)]
pub struct Recording {
    /// One long trial, so that it shares the routines of epochs.
    pub(crate) signal: Epochs,
    /// The sample of each row of `events`.
    pub(crate) onsets: Vec<i64>,
    pub(crate) events: Table,
    /// Seconds that no trial may overlap.
    pub(crate) bad_spans: Vec<Range<f64>>,
    /// Samples that filters do not reach across.
    pub(crate) edges: Vec<usize>,
    /// Samples at which the recording was paused or cut.
    pub(crate) breaks: Vec<usize>,
    /// Whether the whole signal is wanted, instead of windows around events.
    pub(crate) is_one_trial: bool,
}

/// A marker or an annotation, in seconds from the first sample.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Event {
    pub onset: f64,
    pub duration: f64,
    pub name: String,
}

impl Recording {
    /// Wraps channels × times, sampled at `sfreq` hertz, without events.
    pub fn new(data: Array2<f64>, sfreq: f64, channels: Vec<Channel>) -> Result<Self> {
        let signal = Epochs::new(data.insert_axis(Axis(0)));
        Ok(Self {
            signal: signal.with_times(sfreq, 0.0)?.with_channels(channels)?,
            onsets: Vec::new(),
            events: Table::default(),
            bad_spans: Vec::new(),
            edges: Vec::new(),
            breaks: Vec::new(),
            is_one_trial: false,
        })
    }

    /// Sets the events, each a sample number and a name.
    pub fn with_events<T: ToString>(mut self, events: impl IntoIterator<Item = (i64, T)>) -> Self {
        let cells = events.into_iter().map(|(at, name)| (at, cell::of_text(&name.to_string())));
        let (onsets, names): (Vec<_>, Vec<_>) = cells.unzip();
        let sfreq = self.sfreq();
        self.events = Table::default();
        self.events.set("event", names);
        self.events.set("onset", onsets.iter().map(|&at| cell::of_number(at as f64 / sfreq)));
        self.onsets = onsets;
        self
    }

    /// Sets the events from annotations with further `columns`, one row each.
    ///
    /// As in MNE, a name that starts with "bad" marks a span to avoid, and one with "edge" a seam,
    /// unless it is one of the `conditions`.
    pub(crate) fn annotate(
        mut self,
        annotations: &[Event],
        columns: &Table,
        conditions: &BTreeSet<&str>,
    ) -> Self {
        let (sfreq, n_times) = (self.sfreq(), self.signal.times.len());
        let sample = |seconds: f64| (seconds * sfreq).round_ties_even();
        let mut rows = Vec::new();
        for (row, event) in annotations.iter().enumerate() {
            let is_condition = conditions.contains(event.name.as_str());
            let name = if is_condition { String::new() } else { event.name.to_lowercase() };
            let (start, end) = (event.onset, event.onset + event.duration);
            if name.starts_with("edge") || name.starts_with("bad_acq_skip") {
                self.edges.extend([sample(start) as usize, sample(end) as usize]);
            }
            if name == "boundary" || name.starts_with("new segment/") {
                self.breaks.push(sample(start) as usize);
            }
            if name.starts_with("bad") {
                self.bad_spans.push(start..end);
            } else if !name.starts_with("edge") && (0.0..=n_times as f64).contains(&sample(start)) {
                rows.push(row);
            }
        }
        rows.sort_by(|&a, &b| annotations[a].onset.total_cmp(&annotations[b].onset));
        let events = rows.iter().map(|&row| &annotations[row]);
        self = self.with_events(events.map(|event| (sample(event.onset) as i64, &event.name)));
        for (name, cells) in columns.select(&rows).columns {
            if self.events.get(&name).is_none() {
                self.events.set(&name, cells);
            }
        }
        self
    }

    /// Channels × times.
    pub fn data(&self) -> ArrayView2<'_, f64> {
        self.signal.data.index_axis(Axis(0), 0)
    }

    /// The sampling rate in hertz.
    pub fn sfreq(&self) -> f64 {
        self.signal.sfreq.expect("a recording is made with a sampling rate")
    }

    /// One row per event, with its name in column `event` and its time in column `onset`.
    pub fn events(&self) -> &Table {
        &self.events
    }

    /// The whole signal as a single trial, with its channels, times and warnings.
    #[doc(hidden)]
    pub fn signal(&self) -> &Epochs {
        &self.signal
    }

    pub(crate) fn keep_events(&mut self, rows: &[usize]) {
        self.onsets = rows.iter().map(|&row| self.onsets[row]).collect();
        self.events = self.events.select(rows);
    }
}

impl Contents {
    /// The epochs, or a recording's signal.
    pub(crate) fn samples(&mut self) -> &mut Epochs {
        match self {
            Self::Epochs(epochs) => epochs,
            Self::Continuous(recording) => &mut recording.signal,
        }
    }

    /// The number of trials or events, and their table.
    pub(crate) fn trials(&self) -> (usize, &Table) {
        match self {
            Self::Epochs(epochs) => (epochs.data.dim().0, &epochs.trials),
            Self::Continuous(recording) => (recording.onsets.len(), &recording.events),
        }
    }
}

impl From<Epochs> for Contents {
    fn from(epochs: Epochs) -> Self {
        Self::Epochs(epochs)
    }
}

impl From<Recording> for Contents {
    fn from(recording: Recording) -> Self {
        Self::Continuous(recording)
    }
}
