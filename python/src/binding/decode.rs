//! Decoding, and the pieces of it that the stand-ins for MNE's estimators use.

use chronodec::binding::{self, DecodeCall};
use chronodec::{Decoder, Error, Transform};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;

use super::Options;
use super::data::Trials;
use super::parts::{self, PyParts};
use super::runner::{Runner, Watch, raise_for_option};

fn watched(decoder: Decoder, watch: &Watch) -> Decoder {
    decoder.cancel(watch.cancel.clone()).on_progress(watch.reporter())
}

#[pyfunction]
pub fn decode<'py>(
    py: Python<'py>,
    trials: Trials<'py>,
    test: Option<Trials<'py>>,
    options: Options,
    runner: Runner<'py>,
) -> PyResult<PyParts<'py>> {
    let call = DecodeCall::new(&options.0, options.1, test.is_some()).map_err(raise_for_option)?;
    let decoder = call.decoder.clone();
    let result = if let Some(test) = test {
        let (train, test) = (trials.epochs()?, test.epochs()?);
        runner.run(py, |watch| watched(decoder, watch).run_cross(&call.cross(&train, &test)))?
    } else {
        let (header, labels) = (trials.header()?, trials.labels()?);
        let samples = header.describe(trials.samples());
        runner.run(py, |watch| watched(decoder, watch).run_array(samples, &labels))?
    };
    Ok(parts::to_python(py, (&result).into()))
}

type Matrix<'py> = Bound<'py, PyArray2<f64>>;
type Linear<'py> = (Matrix<'py>, Bound<'py, PyArray1<f64>>, bool, Option<Matrix<'py>>);

#[pyfunction]
pub fn fit_linear<'py>(
    py: Python<'py>,
    model: &str,
    slices: PyReadonlyArray3<'py, f64>,
    labels: Vec<f64>,
    classes: Vec<String>,
    standardizes: bool,
    runner: Runner<'py>,
) -> PyResult<Vec<Linear<'py>>> {
    let slices = slices.as_array();
    let fits = runner.run(py, |watch| {
        let labels = binding::labels(labels, classes)?;
        binding::fit_linear(
            &binding::model(model)?,
            slices,
            &labels,
            standardizes,
            watch.cancel.clone(),
        )
    })?;
    let convert = |binding::Linear { weights, intercepts, converged, scaler }| {
        let scaler = scaler.map(|scaler| scaler.into_pyarray(py));
        (weights.into_pyarray(py), intercepts.into_pyarray(py), converged, scaler)
    };
    Ok(fits.into_iter().map(convert).collect())
}

type Filters<'py> = (Bound<'py, PyArray2<f64>>, Bound<'py, PyArray1<f64>>);

/// The filters and eigenvalues of a CSP or SPoC that has a component for each dimension of the data.
#[pyfunction]
pub fn fit_filters<'py>(
    py: Python<'py>,
    transform: &str,
    trials: Trials<'py>,
    runner: Runner<'py>,
) -> PyResult<Filters<'py>> {
    let (samples, labels) = (trials.samples(), trials.labels()?);
    let fitted = runner.run(py, |_| {
        let fitted = match transform.parse()? {
            Transform::Csp(csp) => csp.fit(samples, &labels)?,
            Transform::Spoc(spoc) => spoc.fit(samples, &labels)?,
            other => return Err(Error::Input(format!("{other} has no filters of power"))),
        };
        let is_complete = fitted.rank() == fitted.filters().nrows();
        let surplus =
            || Error::Input("the data has more dimensions than some of its trials".into());
        is_complete.then_some(fitted).ok_or_else(surplus)
    })?;
    Ok((fitted.filters().to_pyarray(py), fitted.eigenvalues().to_pyarray(py)))
}

#[pyfunction]
pub fn auc<'py>(
    py: Python<'py>,
    decisions: PyReadonlyArray2<'py, f64>,
    is_positive: Vec<bool>,
    runner: Runner<'py>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let decisions = decisions.as_array();
    Ok(runner.run(py, |_| Ok(binding::column_auc(decisions, &is_positive)))?.into_pyarray(py))
}
