//! Trials on their way from Python, and from a file to Python.

use std::collections::BTreeMap;
use std::path::PathBuf;

use chronodec::binding::{self, EpochsHeader};
use chronodec::{Channel, Epochs, Labels, Result, Samples};
use half::f16;
use numpy::{PyArray3, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;

use super::runner::{Runner, raise};
use super::{aligned, from_json};

#[derive(FromPyObject)]
enum Array<'py> {
    F64(#[pyo3(from_py_with = aligned)] PyReadonlyArray3<'py, f64>),
    F32(#[pyo3(from_py_with = aligned)] PyReadonlyArray3<'py, f32>),
    F16(#[pyo3(from_py_with = aligned)] PyReadonlyArray3<'py, f16>),
}

/// The attributes of `chronodec._trials.Trials`.
#[derive(FromPyObject)]
pub struct Trials<'py> {
    data: Array<'py>,
    labels: Vec<f64>,
    classes: Vec<String>,
    sfreq: Option<f64>,
    tmin: f64,
    channels_json: String,
    columns: BTreeMap<String, Vec<String>>,
}

impl Trials<'_> {
    pub fn samples(&self) -> Samples<'_> {
        match &self.data {
            Array::F64(array) => array.as_array().into(),
            Array::F32(array) => array.as_array().into(),
            Array::F16(array) => array.as_array().into(),
        }
    }

    pub fn labels(&self) -> PyResult<Labels> {
        binding::labels(self.labels.clone(), self.classes.clone()).map_err(raise)
    }

    pub fn header(&self) -> PyResult<EpochsHeader> {
        EpochsHeader::new(&self.samples(), |epochs| self.describe(epochs)).map_err(raise)
    }

    /// A copy that owns its samples.
    pub fn epochs(&self) -> PyResult<Epochs> {
        let data = match &self.data {
            Array::F64(array) => array.as_array().to_owned(),
            Array::F32(array) => array.as_array().mapv(f64::from),
            Array::F16(array) => array.as_array().mapv(f64::from),
        };
        let labels = self.labels()?;
        self.describe(Epochs::new(data))
            .and_then(|epochs| epochs.with_labels(labels))
            .map_err(raise)
    }

    fn describe(&self, epochs: Epochs) -> Result<Epochs> {
        let channels: Vec<Channel> = from_json("channels", &self.channels_json)?;
        let mut epochs = epochs.with_channels(channels)?;
        if let Some(sfreq) = self.sfreq {
            epochs = epochs.with_times(sfreq, self.tmin)?;
        }
        self.columns
            .iter()
            .try_fold(epochs, |epochs, (name, cells)| epochs.with_column(name, cells))
    }
}

/// The samples of a file, cut into epochs, and as JSON what is known about them.
#[pyfunction]
pub fn read(
    py: Python<'_>,
    path: PathBuf,
    options: String,
) -> PyResult<(Bound<'_, PyArray3<f64>>, String)> {
    let (epochs, [guessed, presented]) =
        Runner::default().run(py, |_| binding::read(&path, &options))?;
    let table = epochs.trials();
    let columns = table.names().map(|name| Ok((name, table.column(name)?)));
    let about = serde_json::json!({
        "sfreq": epochs.sfreq(),
        "tmin": epochs.times().first(),
        "channels": epochs.channels(),
        "columns": columns.collect::<Result<BTreeMap<_, _>>>().map_err(raise)?,
        "guessed_types": guessed,
        "presented": presented,
        "warnings": epochs.warnings(),
    });
    Ok((epochs.data().to_pyarray(py), about.to_string()))
}
