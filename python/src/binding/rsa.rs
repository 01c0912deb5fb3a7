//! Representational similarity analysis.

use chronodec::Result;
use chronodec::rsa::{Rdms, Rsa};
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::data::Trials;
use super::parts::{self, PyParts};
use super::runner::{Runner, raise};
use super::settings::{self, choice, with};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings<'py> {
    /// Each one's name, its square or condensed RDM, and its conditions if it names them.
    models: Vec<(String, PyReadonlyArrayDyn<'py, f64>, Option<Vec<String>>)>,
    distance: String,
    compare: String,
    noise: Option<String>,
    normalize: Option<String>,
    between_times: bool,
    scale: Option<String>,
}

impl Settings<'_> {
    fn build(self, decoder: settings::Settings) -> Result<Rsa> {
        let mut rsa = Rsa::from(decoder.build()?)
            .distance(choice("distance", &self.distance)?)
            .comparison(choice("comparison", &self.compare)?)
            .between_times(self.between_times);
        for (name, values, conditions) in self.models {
            let rdms = match values.as_array() {
                pairs if pairs.ndim() == 1 => Rdms::from_condensed(pairs, Vec::new())?,
                square => Rdms::new(square, Vec::new())?,
            };
            rsa = rsa
                .model(conditions.into_iter().try_fold(rdms.named(name), Rdms::with_conditions)?);
        }
        let noise = self.noise.map(|word| choice("noise", &word)).transpose()?;
        let normalization =
            self.normalize.map(|word| choice("normalization", &word)).transpose()?;
        let scale = self.scale.map(|name| name.parse()).transpose()?;
        Ok(with(
            with(with(rsa, noise, Rsa::noise), normalization, Rsa::normalize),
            scale,
            Rsa::scale,
        ))
    }
}

#[pyfunction]
pub fn rsa<'py>(
    py: Python<'py>,
    trials: Trials<'py>,
    decoder: settings::Settings,
    settings: Settings<'py>,
    runner: Runner<'py>,
) -> PyResult<PyParts<'py>> {
    let (rsa, header, labels) =
        (settings.build(decoder).map_err(raise)?, trials.header()?, trials.labels()?);
    let samples = header.describe(trials.samples());
    let mut result = None;
    let parts = runner.run(py, |watch| {
        let rsa = rsa.cancel(watch.cancel.clone()).on_progress(watch.reporter());
        let slot = &mut result;
        (&*slot.insert(rsa.run_array(samples, &labels)?)).try_into()
    })?;
    Ok(parts::to_python(py, parts))
}
