//! What a format's reader gives, before channel types and events are settled for all formats alike.

use crate::data::Event;
use crate::{Epochs, Recording, Table};

#[allow(clippy::large_enum_variant, reason = "there is one value per file")]
pub(crate) enum Parsed {
    Epochs(Epochs),
    Continuous(Annotated),
}

pub(crate) struct Annotated {
    pub recording: Recording,
    pub events: Vec<Event>,
    /// A row for each of the events.
    pub columns: Table,
    pub start: RecordingStart,
    /// The bits of a trigger channel that are part of a code, unless the user gives a mask.
    pub trigger_bits: u64,
    /// Whether the events come from the marker column of a table, so that all are conditions.
    pub is_from_column: bool,
}

/// What files of events count from.
#[derive(Clone, Copy, Default)]
pub(crate) struct RecordingStart {
    /// The samples between the start of the acquisition and the first that is stored.
    pub first_sample: f64,
    /// The start of the acquisition, in seconds since 1970.
    pub date: Option<f64>,
}

impl Annotated {
    pub fn new(recording: Recording, events: Vec<Event>) -> Self {
        Self {
            recording,
            events,
            columns: Table::default(),
            start: RecordingStart::default(),
            trigger_bits: u64::MAX,
            is_from_column: false,
        }
    }
}

impl Parsed {
    /// The epochs, or a recording's signal.
    pub fn samples(&mut self) -> &mut Epochs {
        match self {
            Self::Epochs(epochs) => epochs,
            Self::Continuous(annotated) => &mut annotated.recording.signal,
        }
    }
}

impl From<Epochs> for Parsed {
    fn from(epochs: Epochs) -> Self {
        Self::Epochs(epochs)
    }
}

impl From<Annotated> for Parsed {
    fn from(annotated: Annotated) -> Self {
        Self::Continuous(annotated)
    }
}

impl RecordingStart {
    /// Annotations without a date count from the first sample, as in MNE's `set_annotations`. But
    /// MNE saves those of a recording from the start of the acquisition, and the file does not tell.
    pub fn doubt_undated(&self, events: &[Event], sfreq: f64, warnings: &mut Vec<String>) {
        let lead = self.first_sample / sfreq;
        if lead > 0.0 && events.iter().all(|event| event.onset >= lead) {
            warnings.push(format!(
                "the annotations have no date, so their onsets were counted from the first sample. If \
                 they were saved from raw.annotations, they are {lead:.3} s too late: save the events \
                 with mne.write_events instead"
            ));
        }
    }
}
