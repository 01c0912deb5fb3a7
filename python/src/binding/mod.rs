pub mod data;
pub mod decode;
pub mod group;
pub mod parts;
pub mod rsa;
mod runner;

use std::path::PathBuf;

use chronodec::{Error, Result};
use ndarray::Dimension;
use numpy::{Element, PyReadonlyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// A call's keyword arguments as JSON, and the folder for its checkpoints.
type Options = (String, Option<PathBuf>);

/// An array that has come over a network can start at any byte, and must then be copied.
fn aligned<'py, T: Element + 'py, D: Dimension + 'py>(
    object: &Bound<'py, PyAny>,
) -> PyResult<PyReadonlyArray<'py, T, D>> {
    let array: PyReadonlyArray<T, D> = object.extract()?;
    if array.is_aligned() { Ok(array) } else { Ok(object.call_method0("copy")?.extract()?) }
}

/// Reads what the Python half has written as JSON.
fn from_json<T: serde::de::DeserializeOwned>(what: &str, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Input(format!("bad {what}: {error}")))
}
