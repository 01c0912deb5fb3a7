//! A result as Python holds it: `result.json` and arrays, which pickle as they are.

use std::path::PathBuf;

use chronodec::binding::{Parts, StoredArray};
use chronodec::{Error, SaveOptions};
use numpy::{PyReadonlyArrayDyn, ToPyArray};
use pyo3::exceptions::{PyFileNotFoundError, PyValueError};
use pyo3::prelude::*;

use super::aligned;
use super::runner::{Runner, raise};

type Named<T> = Vec<(String, T)>;
pub type PyParts<'py> = (String, Named<Bound<'py, PyAny>>);

pub fn to_python<'py>(py: Python<'py>, parts: Parts) -> PyParts<'py> {
    let (record, arrays) = parts.split();
    let convert = |(name, array)| match array {
        StoredArray::F64(array) => (name, array.to_pyarray(py).into_any()),
        StoredArray::F32(array) => (name, array.to_pyarray(py).into_any()),
        StoredArray::I64(array) => (name, array.to_pyarray(py).into_any()),
    };
    (record, arrays.into_iter().map(convert).collect())
}

#[derive(FromPyObject)]
enum Array<'py> {
    F64(#[pyo3(from_py_with = aligned)] PyReadonlyArrayDyn<'py, f64>),
    F32(#[pyo3(from_py_with = aligned)] PyReadonlyArrayDyn<'py, f32>),
    I64(#[pyo3(from_py_with = aligned)] PyReadonlyArrayDyn<'py, i64>),
}

#[derive(FromPyObject)]
pub struct Held<'py>(String, Named<Array<'py>>);

impl Held<'_> {
    pub fn parts(&self) -> PyResult<Parts<'_>> {
        let Self(record, arrays) = self;
        let arrays = arrays.iter().map(|(name, array)| match array {
            Array::F64(array) => (name.clone(), StoredArray::F64(array.as_array().into())),
            Array::F32(array) => (name.clone(), StoredArray::F32(array.as_array().into())),
            Array::I64(array) => (name.clone(), StoredArray::I64(array.as_array().into())),
        });
        Parts::join(record, arrays.collect()).map_err(raise)
    }
}

#[pyfunction]
pub fn save(py: Python, result: Held, folder: PathBuf, force: bool) -> PyResult<()> {
    let (parts, options) = (result.parts()?, SaveOptions::new().force(force));
    Runner::default().run(py, |watch| parts.save(&folder, &options.cancel(watch.cancel.clone())))
}

/// Raises what Python's own readers would: `FileNotFoundError`, or `ValueError` for other content.
#[pyfunction]
pub fn load(py: Python<'_>, folder: PathBuf) -> PyResult<PyParts<'_>> {
    let (record, parts) = py.detach(|| Parts::load(&folder)).map_err(|error| match error {
        Error::File { ref path, .. } if *path == folder => {
            PyFileNotFoundError::new_err(error.to_string())
        }
        other => PyValueError::new_err(other.to_string()),
    })?;
    Ok((record, to_python(py, parts).1))
}

#[pyfunction]
pub fn preview(py: Python, result: Held) -> PyResult<(String, Option<String>)> {
    let parts = result.parts()?;
    Runner::default().run(py, |_| Ok(parts.preview()))
}

#[pyfunction]
pub fn merge<'py>(py: Python<'py>, shards: Vec<Held>) -> PyResult<PyParts<'py>> {
    let shards: Vec<Parts> = shards.iter().map(Held::parts).collect::<PyResult<_>>()?;
    Ok(to_python(py, Runner::default().run(py, |_| Parts::merge(&shards))?))
}
