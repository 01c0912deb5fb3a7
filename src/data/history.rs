//! What has been done to a recording.

use std::fmt::{Display, Formatter};
use std::str::FromStr;

use crate::error::refuse;
use crate::options::{choices, serde_as_text};
use crate::{Error, Result};

choices! {
    /// Results store these words, and a group's participants must agree in them, so they must not change.
    pub(crate) enum StepKind {
        Projected = "projected with the file's SSP vectors",
        Rereferenced = "re-referenced to",
        EyesRegressed = "cleaned of",
        NotchFiltered = "notch filtered",
        BandPassFiltered = "band-pass filtered",
        HighPassFiltered = "high-pass filtered",
        LowPassFiltered = "low-pass filtered",
        SplitIntoBands = "split into bands",
        ConvertedToPower = "converted to power",
        Epoched = "cut into epochs",
        Cropped = "cropped",
        TrialsRejected = "cleared of trials that span over",
        BaselineCorrected = "baseline-corrected",
        Smoothed = "smoothed by a moving average of",
        Resampled = "resampled to",
        KeptCausal = "processed causally throughout",
        Downsampled = "downsampled by averaging",
    }
}

/// Displays as a clause that follows "The data were".
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub kind: StepKind,
    /// Its numbers and names, such as `(1–40 Hz)`.
    values: String,
}

impl StepKind {
    pub fn with(self, values: impl Into<String>) -> Step {
        Step { kind: self, values: values.into() }
    }
}

impl Display for Step {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        write!(formatter, "{} {}", self.kind, self.values)
    }
}

impl FromStr for Step {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let read =
            |kind: &StepKind| Some(kind.with(text.strip_prefix(kind.word())?.strip_prefix(' ')?));
        match StepKind::ALL.iter().find_map(read) {
            Some(step) => Ok(step),
            None => refuse!("{text:?} is no known step of preprocessing"),
        }
    }
}

serde_as_text!(Step);
