//! The scores of a group of participants.

use std::path::Path;

use ndarray::{Array2, ArrayD, ArrayView, ArrayViewD, Dimension, s};
use rayon::prelude::*;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::agreement::{
    difference_in_scores, difference_in_settings, require_agreement, shared_settings,
};
use crate::data::Source;
use crate::error::{refuse, require};
use crate::io::containers::npy;
use crate::rsa::Overview;
use crate::stats::{AxisKind, ScoreAxis, View};
use crate::store::{Record, ResultKind, SHARD_KEY, SavedResult};
use crate::{Error, Result};

/// Where each participant's null maps are.
#[derive(Clone, Debug)]
enum Nulls {
    Missing,
    Saved(Vec<SavedResult>),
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
    nulls: Nulls,
}

impl Group {
    /// Takes participants × the shape of `axes`. Participants are numbered from 1.
    pub fn new<D: Dimension>(scores: ArrayView<f64, D>, axes: Vec<ScoreAxis>) -> Result<Self> {
        let n = scores.shape().first().copied().unwrap_or(0);
        let names = (1..=n).map(|number| format!("participant {number}")).collect();
        Self::assemble(names, scores.into_dyn(), Record { axes, ..Record::new(ResultKind::Group) })
    }

    /// Reads one result folder per participant, and refuses those whose axes or settings differ.
    pub fn read(dirs: &[impl AsRef<Path>]) -> Result<Self> {
        Self::read_folders(dirs, false)
    }

    /// As [`read`](Self::read), but different settings, classes or preprocessing give only a warning.
    pub fn read_mixed(dirs: &[impl AsRef<Path>]) -> Result<Self> {
        Self::read_folders(dirs, true)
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

    /// The average RDMs and the noise ceiling, if everybody's folder holds RDMs.
    pub(super) fn overview(&self) -> Result<Option<Overview>> {
        let Nulls::Saved(results) = &self.nulls else { return Ok(None) };
        Overview::of_group(results)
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
            Nulls::Saved(results) if results[participant].has_array("null") => {
                read = results[participant].array("null")?;
                &read
            }
            _ => refuse!(
                "this test needs each participant's own null, and {name} has none: decode with --permutations N --save-null, and give the result folders"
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

    fn assemble(names: Vec<String>, scores: ArrayViewD<f64>, record: Record) -> Result<Self> {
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

    fn read_folders(dirs: &[impl AsRef<Path>], mixed: bool) -> Result<Self> {
        let dirs: Vec<&Path> = dirs.iter().map(AsRef::as_ref).collect();
        let opened: Vec<Result<SavedResult>> = dirs.par_iter().map(SavedResult::open).collect();
        let results = opened.into_iter().collect::<Result<Vec<_>>>()?;
        require!(
            results.len() >= 2,
            "a group needs at least 2 participants, not {}",
            results.len()
        );
        let names = names_of(&dirs)?;
        let records: Vec<&Record> = results.iter().map(|result| &result.record).collect();
        if let Some(group) = records.iter().position(|record| record.kind == ResultKind::Group) {
            refuse!(
                "{} is the result of a group test, not of one participant: leave it out",
                dirs[group].display()
            );
        }
        if let Some(shard) = records.iter().position(|record| !record.extra(SHARD_KEY).is_null()) {
            refuse!(
                "{} is one shard of a participant's analysis: merge the shards, and give that result",
                dirs[shard].display()
            );
        }
        require_agreement(
            &names,
            &records,
            difference_in_scores,
            "Analyse them alike, with the same --window, --downsample and --channels, or leave them out.",
        )?;
        let mut record = common_record(&names, &records);
        match require_agreement(
            &names,
            &records,
            difference_in_settings,
            if mixed {
                ""
            } else {
                "Analyse them alike, leave them out, or accept the difference with --mixed-settings."
            },
        ) {
            Err(error) if mixed => {
                record.warnings.push(error.to_string().trim_end().replace("\n ", ""));
                // No one analysis describes everybody.
                record.extras.remove("analysis_kind");
                record.history.clear();
            }
            agreement => agreement?,
        }

        let read =
            |result: &SavedResult| Ok((result.scores()?, source(&result.dir.join("scores.npy"))?));
        let read: Vec<Result<_>> = results.par_iter().map(read).collect();
        let mut scores = Array2::zeros((names.len(), record.shape().iter().product()));
        for (participant, each) in read.into_iter().enumerate() {
            let (map, source) = each?;
            scores.slice_mut(s![participant, ..]).assign(&map.flatten());
            record.inputs.push(source);
        }
        let scores = scores
            .into_shape_with_order([&[names.len()], record.shape().as_slice()].concat())
            .expect("the cells fill the axes");
        let chances = records.iter().map(|record| record.chance).collect();
        Ok(Self {
            chances,
            nulls: Nulls::Saved(results),
            ..Self::assemble(names, scores.view(), record)?
        })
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

pub(crate) fn source(path: &Path) -> Result<Source> {
    let bytes = std::fs::read(path).map_err(|error| Error::file(path, error))?;
    let sha256 = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    Ok(Source {
        path: path.canonicalize().as_deref().unwrap_or(path).display().to_string(),
        sha256,
    })
}

/// The folders' own names if those differ, and else their paths.
fn names_of(dirs: &[&Path]) -> Result<Vec<String>> {
    let real: Vec<_> = dirs
        .iter()
        .map(|dir| dir.canonicalize().map_err(|error| Error::file(dir, error)))
        .collect::<Result<_>>()?;
    if let Some(again) = (0..dirs.len()).find(|&index| real[..index].contains(&real[index])) {
        refuse!("{} is given twice: each participant counts once", dirs[again].display());
    }
    let short: Vec<String> = dirs
        .iter()
        .map(|dir| dir.file_name().unwrap_or(dir.as_os_str()).display().to_string())
        .collect();
    let are_distinct = (0..short.len()).all(|index| !short[..index].contains(&short[index]));
    Ok(if are_distinct {
        short
    } else {
        dirs.iter().map(|dir| dir.display().to_string()).collect()
    })
}

fn common_record(names: &[String], records: &[&Record]) -> Record {
    let first = records[0];
    let mut record = Record {
        classes: first.classes.clone(),
        metric: first.metric.clone(),
        lower_is_better: first.lower_is_better,
        history: first.history.clone(),
        axes: first.axes.clone(),
        ..Record::new(ResultKind::Group)
    };
    record.settings.insert("analysis".to_owned(), shared_settings(first));
    record.extras.insert("analysis_kind".to_owned(), json!(first.kind));
    // Caps sit differently on each head: channels are neighbours if they are on any.
    for (index, axis) in
        record.axes.iter_mut().enumerate().filter(|(_, axis)| axis.kind == AxisKind::Channel)
    {
        axis.neighbours = vec![Vec::new(); axis.labels.len()];
        for (channel, links) in axis.neighbours.iter_mut().enumerate() {
            links.extend(
                records
                    .iter()
                    .filter_map(|record| record.axes[index].neighbours.get(channel))
                    .flatten(),
            );
            links.sort_unstable();
            links.dedup();
        }
        record.channels = first.channels.clone();
    }
    let mut warned: Vec<(&String, Vec<&str>)> = Vec::new();
    for (index, (name, each)) in names.iter().zip(records).enumerate() {
        for warning in &each.warnings {
            match warned.iter_mut().find(|(text, _)| *text == warning) {
                Some((_, who)) => who.push(name),
                None => warned.push((warning, vec![name])),
            }
        }
        let checksums = |record: &Record| {
            record.inputs.iter().map(|input| input.sha256.clone()).collect::<Vec<_>>()
        };
        if let Some(twin) = records[..index]
            .iter()
            .position(|other| !each.inputs.is_empty() && checksums(other) == checksums(each))
        {
            record.warnings.push(format!(
                "{} and {name} come from the same data, but count as two participants",
                names[twin]
            ));
        }
    }
    let who = |who: &[&str]| {
        if who.len() == names.len() { "every participant".to_owned() } else { who.join(", ") }
    };
    record
        .warnings
        .extend(warned.iter().map(|(warning, names)| format!("{}: {warning}", who(names))));
    record
}
