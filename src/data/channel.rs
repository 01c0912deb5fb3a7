use serde::{Deserialize, Serialize};

/// What a channel measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChannelKind {
    /// Scalp EEG, in volts.
    Eeg,
    /// A magnetometer or axial gradiometer, in tesla.
    Mag,
    /// A planar gradiometer, in tesla per metre.
    Grad,
    /// A row of a bare array: brain signal of unknown kind and unit.
    Unknown,
    /// Eye movements.
    Eog,
    /// Heartbeat.
    Ecg,
    /// Triggers.
    Stim,
    /// Anything else.
    Misc,
}

impl ChannelKind {
    /// Whether such channels are decoded when none are named.
    pub(crate) fn is_brain_signal(self) -> bool {
        matches!(self, Self::Eeg | Self::Mag | Self::Grad | Self::Unknown)
    }

    /// The type's name in lower case, as it is typed to pick channels.
    pub fn name(self) -> &'static str {
        match self {
            Self::Eeg => "eeg",
            Self::Mag => "mag",
            Self::Grad => "grad",
            Self::Unknown => "unknown",
            Self::Eog => "eog",
            Self::Ecg => "ecg",
            Self::Stim => "stim",
            Self::Misc => "misc",
        }
    }

    /// The types that a word stands for; none if it is no type's name.
    pub(crate) fn named(word: &str) -> Vec<Self> {
        use ChannelKind::{Ecg, Eeg, Eog, Grad, Mag, Misc, Stim, Unknown};
        if word.eq_ignore_ascii_case("meg") {
            return vec![Mag, Grad];
        }
        let all = [Eeg, Mag, Grad, Unknown, Eog, Ecg, Stim, Misc];
        all.into_iter().filter(|kind| kind.name().eq_ignore_ascii_case(word)).collect()
    }
}

/// One row of a recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Channel {
    pub(crate) name: String,
    pub(crate) kind: ChannelKind,
    pub(crate) bad: bool,
    pub(crate) position: Option<[f64; 3]>,
    pub(crate) frequency: Option<f64>,
}

impl Channel {
    /// A good channel without a position.
    pub fn new(name: impl Into<String>, kind: ChannelKind) -> Self {
        Self { name: name.into(), kind, bad: false, position: None, frequency: None }
    }

    /// Sets the position, in metres: x to the right ear, y to the nose, z up.
    pub fn with_position(self, position: [f64; 3]) -> Self {
        Self { position: Some(position), ..self }
    }

    /// Marks the channel as bad, which keeps it out of analyses that do not name it.
    pub fn with_bad(self, bad: bool) -> Self {
        Self { bad, ..self }
    }

    /// The channel's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it measures.
    pub fn kind(&self) -> ChannelKind {
        self.kind
    }

    /// Whether it is marked as bad.
    pub fn is_bad(&self) -> bool {
        self.bad
    }

    /// Its position, where known.
    pub fn position(&self) -> Option<[f64; 3]> {
        self.position
    }

    /// The frequency in hertz, for time-frequency power. Such data has one row per sensor and
    /// frequency: the rows of a sensor share its name and stand together, lowest frequency first.
    pub fn frequency(&self) -> Option<f64> {
        self.frequency
    }
}

impl Channel {
    /// Whether both hold one sensor's signal at one frequency.
    pub(crate) fn is_same_row(&self, other: &Self) -> bool {
        self.name == other.name && self.frequency == other.frequency
    }
}
