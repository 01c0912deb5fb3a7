//! Tests across participants.

use std::path::PathBuf;

use chronodec::{Bayes, Group, GroupTest, Result};
use ndarray::ArrayD;
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::from_json;
use super::parts::{self, PyParts};
use super::runner::{Runner, raise};
use super::settings::{choice, with};

fn copied(array: &Bound<PyAny>) -> PyResult<ArrayD<f64>> {
    Ok(array.extract::<PyReadonlyArrayDyn<f64>>()?.as_array().to_owned())
}

#[derive(FromPyObject)]
pub enum Participants {
    Folders(Vec<PathBuf>),
    /// With its axes as JSON.
    Stacked(#[pyo3(from_py_with = copied)] ArrayD<f64>, String),
}

impl Participants {
    fn read(self, is_mixed: bool) -> Result<Group> {
        match self {
            Self::Folders(folders) if is_mixed => Group::read_mixed(&folders),
            Self::Folders(folders) => Group::read(&folders),
            Self::Stacked(scores, axes) => Group::new(scores.view(), from_json("axes", &axes)?),
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    chance: Option<f64>,
    is_paired: bool,
    mixed_settings: bool,
    test: String,
    tail: Option<String>,
    correction: Option<String>,
    permutations: usize,
    seed: u64,
    cluster_p: f64,
    tfce_step: f64,
    bootstrap: usize,
    bayes: bool,
    bayes_scale: f64,
    null_interval: Option<[f64; 2]>,
}

impl Settings {
    fn build(&self) -> Result<GroupTest> {
        let tail = self.tail.as_deref().map(|word| choice("tail", word)).transpose()?;
        let correction =
            self.correction.as_deref().map(|word| choice("correction", word)).transpose()?;
        let prior = with(
            Bayes::default().scale(self.bayes_scale),
            self.null_interval,
            |prior, [low, high]| prior.null_interval(low, high),
        );
        let test = GroupTest::new()
            .statistic(choice("test", &self.test)?)
            .permutations(self.permutations)
            .seed(self.seed)
            .cluster_p(self.cluster_p)
            .tfce_step(self.tfce_step)
            .bootstrap(self.bootstrap);
        let test = with(with(test, tail, GroupTest::tail), correction, GroupTest::correction);
        Ok(with(test, self.bayes.then_some(prior), GroupTest::bayes))
    }
}

#[pyfunction]
pub fn group<'py>(
    py: Python<'py>,
    first: Participants,
    second: Option<Participants>,
    settings: Settings,
    runner: Runner<'py>,
) -> PyResult<PyParts<'py>> {
    let test = settings.build().map_err(raise)?;
    let mut result = None;
    let parts = runner.run(py, |watch| {
        let test = test.cancel(watch.cancel.clone()).on_progress(watch.reporter());
        let first = first.read(settings.mixed_settings)?;
        let found = match second.map(|second| second.read(settings.mixed_settings)).transpose()? {
            Some(second) if settings.is_paired => test.paired(&first, &second),
            Some(second) => test.independent(&first, &second),
            None => test.against_chance(&with(first, settings.chance, Group::with_chance)),
        }?;
        let slot = &mut result;
        (&*slot.insert(found)).try_into()
    })?;
    Ok(parts::to_python(py, parts))
}
