//! A group made of finished results, in folders or in memory.

use std::path::Path;

use ndarray::{Array2, s};
use rayon::prelude::*;

use super::agreement::{
    difference_in_analysis, difference_in_scores, require_agreement, shared_settings,
};
use super::participants::{Group, Nulls};
use crate::decoder::checks::BASELINE_WARNING;
use crate::error::{refuse, require};
use crate::rsa::RsaResult;
use crate::spec::GroupInputSpec;
use crate::store::{Record, ResultData, ResultKind, ResultSource};
use crate::{AxisKind, Decoding, Error, Result};

impl Group {
    /// Reads one result folder per participant, and refuses those whose axes or settings differ.
    pub fn read(dirs: &[impl AsRef<Path>]) -> Result<Self> {
        Self::read_folders(dirs, false)
    }

    /// As [`read`](Self::read), but different settings, classes or preprocessing give only a warning.
    pub fn read_mixed(dirs: &[impl AsRef<Path>]) -> Result<Self> {
        Self::read_folders(dirs, true)
    }

    /// As [`read`](Self::read), for decodings in memory. Participants are numbered from 1.
    pub fn from_decodings(results: &[Decoding]) -> Result<Self> {
        let members = results
            .iter()
            .enumerate()
            .map(|(place, result)| Self::member(place, &result.contents(), true));
        Self::of_results(members.collect(), false)
    }

    /// As [`from_decodings`](Self::from_decodings), for representational similarity analyses.
    pub fn from_rsa_results(results: &[RsaResult]) -> Result<Self> {
        let member = |(place, result): (usize, &RsaResult)| {
            Ok(Self::member(place, &result.contents()?, true))
        };
        Self::of_results(results.iter().enumerate().map(member).collect::<Result<_>>()?, false)
    }

    /// Copies what a group needs of the result at this place, from 0.
    pub(crate) fn member(place: usize, result: &ResultData, with_null: bool) -> ResultSource {
        let is_needed = |name: &str| {
            ["scores", "rdms", "model_rdms"].contains(&name) || with_null && name == "null"
        };
        ResultSource::Memory(
            format!("participant {}", place + 1),
            result.to_owned(is_needed).into(),
        )
    }

    fn read_folders(dirs: &[impl AsRef<Path>], mixed: bool) -> Result<Self> {
        let dirs: Vec<&Path> = dirs.iter().map(AsRef::as_ref).collect();
        let opened: Vec<Result<ResultSource>> = dirs.par_iter().map(ResultSource::open).collect();
        Self::of_results(opened.into_iter().collect::<Result<_>>()?, mixed)
    }

    /// With `mixed`, different settings, classes or preprocessing give only a warning.
    pub(crate) fn of_results(results: Vec<ResultSource>, mixed: bool) -> Result<Self> {
        require!(
            results.len() >= 2,
            "a group needs at least 2 participants, not {}",
            results.len()
        );
        let names = names_of(&results)?;
        let records: Vec<&Record> = results.iter().map(ResultSource::record).collect();
        if let Some(group) = records.iter().position(|record| record.kind == ResultKind::Group) {
            refuse!(
                "{} is the result of a group test, not of one participant: leave it out",
                results[group].place()
            );
        }
        if let Some(shard) = records.iter().position(|record| record.details.shard.is_some()) {
            refuse!(
                "{} is one shard of a participant's analysis: merge the shards, and give that result",
                results[shard].place()
            );
        }
        require_agreement(
            &names,
            &records,
            difference_in_scores,
            "Analyse them alike, with the same times and channels, or leave them out.",
        )?;
        let mut record = common_record(&names, &records);
        let way_out = format!(
            "Analyse them alike, leave them out, or accept the difference with {}.",
            GroupInputSpec::mixed_settings
        );
        match require_agreement(
            &names,
            &records,
            difference_in_analysis,
            if mixed { "" } else { &way_out },
        ) {
            Err(error) if mixed => {
                record.warnings.push(error.to_string().trim_end().replace("\n ", ""));
                // No one analysis describes everybody.
                record.details.analysis_kind = None;
                record.history.clear();
            }
            agreement => agreement?,
        }

        let read = |result: &ResultSource| Ok((result.scores()?, result.file_of("scores")?));
        let read: Vec<Result<_>> = results.par_iter().map(read).collect();
        let mut scores = Array2::zeros((names.len(), record.shape().iter().product()));
        for (participant, each) in read.into_iter().enumerate() {
            let (map, source) = each?;
            scores.slice_mut(s![participant, ..]).assign(&map.flatten());
            record.inputs.extend(source);
        }
        let scores = scores
            .into_shape_with_order([&[names.len()], record.shape().as_slice()].concat())
            .expect("the cells fill the axes");
        let chances = records.iter().map(|record| record.chance).collect();
        Ok(Self {
            chances,
            nulls: Nulls::InResults(results),
            ..Self::assemble(names, scores.view(), record)?
        })
    }
}

/// The folders' own names if those differ, and else their paths.
fn names_of(results: &[ResultSource]) -> Result<Vec<String>> {
    let (mut real, mut short) = (Vec::new(), Vec::new());
    for result in results {
        let ResultSource::Folder(saved) = result else {
            short.push(result.place());
            continue;
        };
        let dir = saved.path();
        let path = dir.canonicalize().map_err(|error| Error::file(dir, error))?;
        require!(
            !real.contains(&path),
            "{} is given twice: each participant counts once",
            dir.display()
        );
        real.push(path);
        short.push(dir.file_name().unwrap_or(dir.as_os_str()).display().to_string());
    }
    let are_distinct = (0..short.len()).all(|index| !short[..index].contains(&short[index]));
    Ok(if are_distinct { short } else { results.iter().map(ResultSource::place).collect() })
}

fn common_record(names: &[String], records: &[&Record]) -> Record {
    let first = records[0];
    let mut record = Record {
        classes: first.classes.clone(),
        metric: first.metric,
        lower_is_better: first.lower_is_better,
        history: first.history.clone(),
        axes: first.axes.clone(),
        ..Record::new(ResultKind::Group)
    };
    record.settings.analysis = shared_settings(first);
    record.details.analysis_kind = Some(first.kind);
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
        for warning in each.warnings.iter().filter(|&warning| warning != BASELINE_WARNING) {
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
    record.warnings.extend(super::pooled_checks::warnings(names, records));
    let who = |who: &[&str]| {
        if who.len() == names.len() { "every participant".to_owned() } else { who.join(", ") }
    };
    record
        .warnings
        .extend(warned.iter().map(|(warning, names)| format!("{}: {warning}", who(names))));
    record
}
