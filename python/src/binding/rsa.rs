//! Representational similarity analysis.

use chronodec::rsa::Rdms;
use chronodec::{Result, binding};
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::Options;
use super::data::Trials;
use super::parts::{self, PyParts};
use super::runner::{Runner, raise, raise_for_option};

/// A model's name, its square or condensed RDM, and its conditions if it names them.
type ModelRdm<'py> = (String, PyReadonlyArrayDyn<'py, f64>, Option<Vec<String>>);

fn rdms_of((name, values, conditions): ModelRdm) -> Result<Rdms> {
    let rdms = match values.as_array() {
        pairs if pairs.ndim() == 1 => Rdms::from_condensed(pairs, Vec::new())?,
        square => Rdms::new(square, Vec::new())?,
    };
    conditions.into_iter().try_fold(rdms.named(name), Rdms::with_conditions)
}

#[pyfunction]
pub fn rsa<'py>(
    py: Python<'py>,
    trials: Trials<'py>,
    models: Vec<ModelRdm<'py>>,
    options: Options,
    runner: Runner<'py>,
) -> PyResult<PyParts<'py>> {
    let mut rsa = binding::rsa(&options.0, options.1).map_err(raise_for_option)?;
    for model in models {
        rsa = rsa.model(rdms_of(model).map_err(raise)?);
    }
    let (header, labels) = (trials.header()?, trials.labels()?);
    let samples = header.describe(trials.samples());
    let mut result = None;
    let parts = runner.run(py, |watch| {
        let rsa = rsa.cancel(watch.cancel.clone()).on_progress(watch.reporter());
        let slot = &mut result;
        (&*slot.insert(rsa.run_array(samples, &labels)?)).try_into()
    })?;
    Ok(parts::to_python(py, parts))
}
