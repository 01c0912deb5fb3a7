//! The scores of a group of participants.

use std::path::Path;

use ndarray::{Array2, ArrayD, ArrayView, ArrayViewD, Axis, Dimension, s};

use crate::data::reshaped;
use crate::error::{refuse, require};
use crate::io::checksum::source;
use crate::io::containers::npy;
use crate::rsa::Overview;
use crate::spec::InferenceSpec;
use crate::stats::{AxisKind, Gate, ScoreAxis, View};
use crate::store::{Record, ResultKind, ResultSource};
use crate::{Error, Result};

/// Where each participant's null maps are.
#[derive(Clone, Debug)]
pub(super) enum Nulls {
    Missing,
    InResults(Vec<ResultSource>),
    Given(Vec<ArrayD<f64>>),
}

/// One map of scores per participant, all on the same axes.
#[derive(Clone, Debug)]
pub struct Group {
    pub(super) names: Vec<String>,
    /// Participants × cells.
    pub(super) scores: Array2<f64>,
    pub(super) chances: Option<Vec<f64>>,
    /// What the participants have in common, as the start of the group's record.
    pub(super) record: Record,
    pub(super) nulls: Nulls,
}

impl Group {
    /// Takes participants × the shape of `axes`. Participants are numbered from 1.
    pub fn new<D: Dimension>(scores: ArrayView<f64, D>, axes: Vec<ScoreAxis>) -> Result<Self> {
        let n = scores.shape().first().copied().unwrap_or(0);
        let names = (1..=n).map(|number| format!("participant {number}")).collect();
        Self::assemble(names, scores.into_dyn(), Record { axes, ..Record::new(ResultKind::Group) })
    }

    /// Reads a `.npy` file with participants on its first axis. Its other axes count samples, and are
    /// taken as time, as training × testing time, or as frequency × both; see [`with_axes`](Self::with_axes).
    pub fn read_stacked(path: impl AsRef<Path>) -> Result<Self> {
        use AxisKind::{Frequency, TestTime, Time, TrainTime};
        let path = path.as_ref();
        let scores = npy::read(path)?;
        let kinds: &[AxisKind] = match scores.ndim() {
            1 => &[],
            2 => &[Time],
            3 => &[TrainTime, TestTime],
            4 => &[Frequency, TrainTime, TestTime],
            n => {
                return Err(Error::file(
                    path,
                    format!("has {n} axes: expected participants, then up to three axes of scores"),
                ));
            }
        };
        if scores.is_empty() {
            return Err(Error::file(
                path,
                format!("holds no scores: its shape is {:?}", scores.shape()),
            ));
        }
        let axis = |(&kind, &len): (&AxisKind, &usize)| {
            ScoreAxis::line(kind, "samples", (0..len).map(|index| index as f64).collect())
        };
        let axes = kinds.iter().zip(&scores.shape()[1..]).map(axis).collect();
        let mut group = Self::new(scores.view(), axes).map_err(|error| Error::file(path, error))?;
        group.record.inputs.push(source(path)?);
        Ok(group)
    }

    /// Sets everybody's chance level, which arrays lack and result folders bring along.
    pub fn with_chance(self, chance: f64) -> Self {
        Self { chances: Some(vec![chance; self.names.len()]), ..self }
    }

    /// Names the participants, for messages and the report.
    pub fn with_names(self, names: Vec<String>) -> Result<Self> {
        require!(
            names.len() == self.names.len(),
            "{} participants but {} names",
            self.names.len(),
            names.len()
        );
        Ok(Self { names, ..self })
    }

    /// Replaces the axes with others of the same lengths.
    pub fn with_axes(mut self, axes: Vec<ScoreAxis>) -> Result<Self> {
        check_axes(&axes, &self.record.shape())?;
        self.record.axes = axes;
        Ok(self)
    }

    /// Gives each participant's own null, as permutations × the shape of the scores. Result folders
    /// bring theirs along if they were saved with it.
    pub fn with_nulls(self, nulls: Vec<ArrayD<f64>>) -> Result<Self> {
        require!(
            nulls.len() == self.names.len(),
            "{} participants but {} nulls",
            self.names.len(),
            nulls.len()
        );
        Ok(Self { nulls: Nulls::Given(nulls), ..self })
    }

    /// The participants' names.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The axes of each participant's scores.
    pub fn axes(&self) -> &[ScoreAxis] {
        &self.record.axes
    }

    /// The average RDMs and the noise ceiling, if everybody's result holds RDMs.
    pub(super) fn overview(&self) -> Result<Option<Overview>> {
        let Nulls::InResults(results) = &self.nulls else { return Ok(None) };
        Overview::of_group(results)
    }

    /// The group of the sliding test: the diagonal of every map, and of every null map.
    pub(super) fn diagonal(&self, gate: &Gate) -> Result<Self> {
        let View { cells, axes, .. } = &gate.diagonal;
        let record = Record { axes: axes.clone(), ..self.record.clone() };
        let null = |participant| {
            let maps = self.pool(participant, |score| score)?.select(Axis(1), cells);
            let nulls = maps.slice(s![1.., ..]).mapv(f64::from);
            Ok(reshaped(nulls, &[&[maps.nrows() - 1], &record.shape()]))
        };
        let nulls = Nulls::Given((0..self.names.len()).map(null).collect::<Result<_>>()?);
        let (names, chances) = (self.names.clone(), self.chances.clone());
        Ok(Self { names, scores: self.scores.select(Axis(1), cells), chances, record, nulls })
    }

    /// A participant's observed map and then the null maps, as `turn(score)`.
    pub(super) fn pool(
        &self,
        participant: usize,
        turn: impl Fn(f64) -> f64,
    ) -> Result<Array2<f32>> {
        let name = &self.names[participant];
        let read;
        let null = match &self.nulls {
            Nulls::Given(nulls) => &nulls[participant],
            Nulls::InResults(results) if results[participant].has_array("null") => {
                read = results[participant].array("null")?;
                &read
            }
            _ => refuse!(
                "this test needs each participant's own null, and {name} has none: decode with {} and {}, and give those results",
                InferenceSpec::permutations,
                InferenceSpec::keep_null
            ),
        };
        let shape = self.record.shape();
        require!(
            null.shape().get(1..) == Some(&shape) && !null.is_empty(),
            "the null of {name} has shape {:?}, which is not permutations × {shape:?}",
            null.shape()
        );
        require!(
            null.iter().all(|value| value.is_finite()),
            "the null of {name} holds NaN or infinity"
        );
        let values =
            self.scores.row(participant).into_iter().chain(null).map(|&score| turn(score) as f32);
        Ok(Array2::from_shape_vec((null.shape()[0] + 1, self.scores.ncols()), values.collect())
            .expect("the shape was checked"))
    }

    pub(super) fn assemble(
        names: Vec<String>,
        scores: ArrayViewD<f64>,
        record: Record,
    ) -> Result<Self> {
        require!(names.len() >= 2, "a group needs at least 2 participants, not {}", names.len());
        check_axes(&record.axes, &scores.shape()[1..])?;
        let n_cells = scores.len() / names.len();
        let scores =
            scores.as_standard_layout().into_owned().into_shape_with_order((names.len(), n_cells));
        let scores = scores.expect("standard layout can take any shape");
        if let Some(((participant, cell), score)) =
            scores.indexed_iter().find(|(_, score)| score.is_nan() || score.abs() > 1e30)
        {
            let place = View::whole(&record.axes).through(cell, &[]).place();
            refuse!(
                "{} has a score of {score:e}{place}: leave that participant out, or crop the scores",
                names[participant]
            );
        }
        Ok(Self { names, scores, chances: None, record, nulls: Nulls::Missing })
    }
}

fn check_axes(axes: &[ScoreAxis], shape: &[usize]) -> Result<()> {
    let lengths: Vec<usize> = axes.iter().map(ScoreAxis::len).collect();
    require!(
        lengths == shape,
        "each participant's scores have shape {shape:?}, but the axes have lengths {lengths:?}"
    );
    axes.iter().find_map(ScoreAxis::fault).map_or(Ok(()), |fault| Err(Error::Input(fault)))
}
