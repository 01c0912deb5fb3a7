//! What the Python package needs beyond the public API.
//!
//! The package is built from the same commit as this crate, so nothing here is promised to last.

mod calls;
mod parts;
mod python_types;
mod reading;
mod slices;

pub use calls::{DecodeCall, GroupCall, Participant, model, rsa, thread_count};
use ndarray::Array3;
pub use parts::Parts;
pub use python_types::python_types;
pub use reading::read;
pub use slices::{Linear, fit_linear};

pub use crate::engine::cpu::column_auc;
pub use crate::io::formats::through_mne::set_python;
pub use crate::options::FrontEnd;

use crate::data::Targets;
use crate::error::require;
pub use crate::store::StoredArray;
use crate::{Epochs, Labels, Result, Samples};

/// Each trial's place in `classes`, or without classes, a continuous target.
pub fn labels(values: Vec<f64>, classes: Vec<String>) -> Result<Labels> {
    let n_classes = classes.len();
    if n_classes == 0 {
        return Ok(Labels::continuous(values));
    }
    let ids: Vec<u32> = values.into_iter().map(|id| id as u32).collect();
    require!(ids.iter().all(|&id| (id as usize) < n_classes), "a label names no class");
    Ok(Labels { targets: Targets::Classes { ids, n_classes }, class_names: classes })
}

/// Epochs that describe samples which lie elsewhere, and hold none.
pub struct EpochsHeader(Epochs);

impl EpochsHeader {
    /// `describe` adds the channels, the columns and the first sample's time.
    pub fn new(samples: &Samples, describe: impl FnOnce(Epochs) -> Result<Epochs>) -> Result<Self> {
        let first_samples = Array3::zeros((samples.n_trials(), samples.n_channels(), 1));
        let mut epochs = describe(Epochs::new(first_samples))?;
        // Times are set as for any epochs, from a stand-in of the right length.
        let mut clock = Epochs::new(Array3::zeros((0, 0, samples.n_times())));
        if let Some(sfreq) = epochs.sfreq {
            clock = clock.with_times(sfreq, epochs.times[0])?;
        }
        epochs.times = clock.times;
        Ok(Self(epochs))
    }

    /// The samples that it was made for, with their names and times.
    pub fn describe<'a>(&'a self, samples: Samples<'a>) -> Samples<'a> {
        samples.described_by(&self.0)
    }
}
