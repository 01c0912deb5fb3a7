//! A finished result as the input of another analysis.

use std::sync::Arc;

use ndarray::ArrayD;

use super::{Record, ResultData, SavedResult};
use crate::data::Source;
use crate::error::refuse;
use crate::io::checksum;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) enum ResultSource {
    Folder(Box<SavedResult>),
    /// With a name for messages.
    Memory(String, Arc<ResultData<'static>>),
}

impl ResultSource {
    pub fn open(dir: impl AsRef<std::path::Path>) -> Result<Self> {
        Ok(Self::Folder(Box::new(SavedResult::open(dir)?)))
    }

    /// Its folder, or its name.
    pub fn place(&self) -> String {
        match self {
            Self::Folder(saved) => saved.dir.display().to_string(),
            Self::Memory(name, _) => name.clone(),
        }
    }

    pub fn record(&self) -> &Record {
        match self {
            Self::Folder(saved) => &saved.record,
            Self::Memory(_, data) => &data.record,
        }
    }

    pub fn has_array(&self, name: &str) -> bool {
        match self {
            Self::Folder(saved) => saved.has_array(name),
            Self::Memory(_, data) => data.arrays.iter().any(|(own, _)| own == name),
        }
    }

    pub fn array(&self, name: &str) -> Result<ArrayD<f64>> {
        match self {
            Self::Folder(saved) => saved.array(name),
            Self::Memory(_, data) if let Some(array) = data.array(name) => Ok(array.into_owned()),
            Self::Memory(place, _) => refuse!("{place} has no array {name:?}"),
        }
    }

    /// In the shape of the record's axes.
    pub fn scores(&self) -> Result<ArrayD<f64>> {
        match self {
            Self::Folder(saved) => saved.scores(),
            Self::Memory(..) => self.array(self.record().main_array()),
        }
    }

    /// The file that an array is read from, if there is one.
    pub fn file_of(&self, name: &str) -> Result<Option<Source>> {
        let Self::Folder(saved) = self else { return Ok(None) };
        checksum::source(&saved.dir.join(format!("{name}.npy"))).map(Some)
    }

    /// Says that bad input came from here.
    pub fn blame(&self, error: Error) -> Error {
        match (self, error) {
            (Self::Folder(saved), error) => error.in_file(&saved.dir),
            (Self::Memory(name, _), Error::Input(message)) => {
                Error::Input(format!("{name}: {message}"))
            }
            (Self::Memory(..), error) => error,
        }
    }
}
