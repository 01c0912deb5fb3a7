//! The steps of preprocessing, and their order.

use crate::error::refuse;
use crate::{Contents, Epochs, Result};

/// Preprocessing steps.
#[derive(Clone, Debug, Default)]
pub struct Preprocessing {
    channels: Vec<String>,
}

impl Preprocessing {
    /// No steps but picking the good MEG and EEG channels.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps channels by name or type, as [`Epochs::pick_channels`] does.
    pub fn channels<T: ToString>(self, wanted: impl IntoIterator<Item = T>) -> Self {
        Self { channels: wanted.into_iter().map(|name| name.to_string()).collect() }
    }

    /// Runs the steps.
    pub fn apply(&self, input: impl Into<Contents>) -> Result<Epochs> {
        match input.into() {
            Contents::Epochs(epochs) => epochs.pick_channels(&super::loader::strs(&self.channels)),
            Contents::Continuous(_) => refuse!("a continuous recording needs a window"),
        }
    }
}
