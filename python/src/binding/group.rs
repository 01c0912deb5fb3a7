//! Tests across participants.

use std::path::PathBuf;

use chronodec::Group;
use chronodec::binding::{GroupCall, Participant};
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::parts::{self, Held, PyParts};
use super::runner::{Runner, raise, raise_for_option};
use super::{aligned, from_json};

#[derive(FromPyObject)]
pub enum Member<'py> {
    Folder(PathBuf),
    Held(Held<'py>),
}

/// The participants of one side of a test.
#[derive(FromPyObject)]
pub enum Side<'py> {
    /// With its axes as JSON.
    Stacked(#[pyo3(from_py_with = aligned)] PyReadonlyArrayDyn<'py, f64>, String),
    Results(Vec<Member<'py>>),
}

impl Member<'_> {
    fn participant(&self) -> PyResult<Participant<'_>> {
        Ok(match self {
            Self::Folder(dir) => Participant::Folder(dir.clone()),
            Self::Held(result) => Participant::Held(result.parts()?.into()),
        })
    }
}

impl Side<'_> {
    fn group(&self, py: Python, call: &GroupCall, runner: &Runner) -> PyResult<Group> {
        match self {
            Self::Stacked(scores, axes) => from_json("axes", axes)
                .and_then(|axes| Group::new(scores.as_array(), axes))
                .map_err(raise),
            Self::Results(members) => {
                let members: Vec<_> =
                    members.iter().map(Member::participant).collect::<PyResult<_>>()?;
                runner.run(py, |_| call.group(&members))
            }
        }
    }
}

#[pyfunction]
pub fn group<'py>(
    py: Python<'py>,
    first: Side<'py>,
    paired: Option<Side<'py>>,
    versus: Option<Side<'py>>,
    options: &str,
    runner: Runner<'py>,
) -> PyResult<PyParts<'py>> {
    let mut call = GroupCall::new(options).map_err(raise_for_option)?;
    let read = |side: Side| side.group(py, &call, &runner);
    let (first, paired, versus) =
        (read(first)?, paired.map(read).transpose()?, versus.map(read).transpose()?);
    let mut result = None;
    let parts = runner.run(py, |watch| {
        call.test = call.test.clone().cancel(watch.cancel.clone()).on_progress(watch.reporter());
        let slot = &mut result;
        (&*slot.insert(call.run(first, paired, versus)?)).try_into()
    })?;
    Ok(parts::to_python(py, parts))
}
