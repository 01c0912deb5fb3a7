//! Epochs as MNE saves them.

use std::collections::HashMap;

use ndarray::{ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::SplitFile;
use super::codes::{block, tag};
use super::info::Info;
use super::tree::{Tag, TagBlock};
use crate::data::{Presented, Provenance, SampleStore, cell, zeros};
use crate::error::{refuse, require};
use crate::io::binary::inflate::Budget;
use crate::io::text::MAX_COLUMNS;
use crate::{Epochs, Result, Table};

pub(crate) fn find(root: &TagBlock) -> Option<&TagBlock> {
    root.find(block::EPOCHS).or_else(|| root.find(block::OLD_EPOCHS))
}

pub(crate) fn read(parts: &[SplitFile], may_map: bool) -> Result<Epochs> {
    let info = &parts[0].info;
    let (mut stored, mut axis) = (Vec::new(), None);
    let (mut trials, mut n_trials) = (Table::default(), 0);
    for part in parts {
        let Some(epochs) = find(&part.root) else { refuse!("one of its parts holds no epochs") };
        let samples = epochs.required(tag::EPOCH, "the samples")?;
        let [n_added, n_channels, n_times] = samples.shape()?;
        require!(n_added > 0 && n_times > 0, "the file holds no epochs; were all of them dropped?");
        let first = epochs.required(tag::FIRST_SAMPLE, "the time axis")?.number()?;
        require!(
            n_channels == info.channels.len()
                && *axis.get_or_insert((first, n_times)) == (first, n_times),
            "the file is damaged: its samples do not fit its channels and times"
        );
        trials.append(n_trials, &trial_table(&part.root, n_added)?, n_added);
        stored.push((samples, &part.info, n_trials..n_trials + n_added));
        n_trials += n_added;
    }
    let (first, n_times) = axis.unwrap_or_default();
    let shape = [n_trials, info.channels.len(), n_times];
    let mapped = match &stored[..] {
        [(samples, ..)] if may_map && info.projector.describe().is_none() => samples
            .element()?
            .map(&samples.bytes, samples.offset, [shape, [0, 1, 2]], info.calibrations.clone()),
        _ => None,
    };
    let read = || -> Result<SampleStore> {
        let mut data = zeros(shape)?;
        for (samples, info, rows) in stored {
            fill(samples, info, data.slice_mut(s![rows, .., ..]))?;
        }
        Ok(data.into())
    };
    let epochs = Epochs::of_store(mapped.map_or_else(read, Ok)?)
        .with_times(info.sfreq, first / info.sfreq)?;
    let history = Vec::from_iter(info.projector.describe());
    let provenance = Provenance {
        presented: presented(parts, n_trials).unwrap_or_default(),
        ..Provenance::default()
    };
    Ok(Epochs { trials, history, provenance, ..epochs.with_channels(info.channels.clone())? })
}

/// Each trial is read, calibrated and projected while it is in the cache.
fn fill(samples: &Tag, info: &Info, mut out: ArrayViewMut3<f64>) -> Result<()> {
    let element = samples.element()?;
    let trials = out.axis_iter_mut(Axis(0)).into_par_iter().enumerate();
    trials.try_for_each_init(Vec::new, |scratch, (index, mut trial)| {
        let n_times = trial.ncols();
        let values = trial.as_slice_mut().expect("the array is in standard layout");
        let offset = samples.offset + element.bytes_of(&[index, values.len()]);
        element.read(&samples.bytes, offset, values, scratch)?;
        for (row, &calibration) in values.chunks_exact_mut(n_times).zip(&info.calibrations) {
            if calibration != 1.0 {
                row.iter_mut().for_each(|value| *value *= calibration);
            }
        }
        info.projector.apply(trial);
        Ok(())
    })
}

fn trial_table(root: &TagBlock, n_trials: usize) -> Result<Table> {
    let Some(events) = root.find(block::EVENTS) else { refuse!("the epochs have no events") };
    let list = event_list(events)?;
    require!(list.len() == n_trials, "{n_trials} trials but {} events", list.len());
    let mut table = Table::default();
    table.set("event", list.iter().map(|(_, _, name)| cell::of_text(name)));
    table.set("event_code", list.iter().map(|(_, code, _)| Some(code.to_string())));
    if let Some(metadata) = root.find(block::METADATA).and_then(|b| b.tag(tag::DESCRIPTION)) {
        add_metadata(&mut table, &metadata.text()?)?;
    }
    Ok(table)
}

/// Each event's sample, code and name.
pub(super) fn event_list(events: &TagBlock) -> Result<Vec<(f64, i64, String)>> {
    let list = events.required(tag::EVENT_LIST, "the events")?.numbers()?;
    let mapping = events.tag(tag::DESCRIPTION).map(Tag::text).transpose()?.unwrap_or_default();
    let names = event_names(&mapping);
    let event = |row: &[f64]| {
        let code = row[2] as i64;
        (row[0], code, names.get(&code).map_or_else(|| code.to_string(), |&name| name.to_owned()))
    };
    Ok(list.chunks_exact(3).map(event).collect())
}

/// Where the epochs stand among all the events that they were cut from, and among those of them
/// that MNE did not ignore for being of other kinds.
fn presented(parts: &[SplitFile], n_trials: usize) -> Option<Vec<Presented>> {
    let mut selection = Vec::new();
    for part in parts {
        selection.extend(
            find(&part.root)?
                .tag(tag::SELECTION)?
                .numbers()
                .ok()?
                .into_iter()
                .map(|row| row as usize),
        );
    }
    let log = |part: &SplitFile| {
        serde_json::from_str::<Vec<Vec<String>>>(
            &find(&part.root)?.tag(tag::DROP_LOG)?.text().ok()?,
        )
        .ok()
    };
    let logs = parts.iter().map(log).collect::<Option<Vec<_>>>()?;
    let all = Presented::new(selection, logs[0].len()).filter(|all| all.rows.len() == n_trials)?;
    // Each part of a split file ignores the epochs of the others.
    let is_wanted =
        |&row: &usize| logs.iter().any(|log| log.get(row).is_some_and(|why| *why != ["IGNORED"]));
    let wanted = Vec::from_iter((0..all.count).filter(is_wanted));
    let rows = all.rows.iter().map(|row| wanted.binary_search(row).ok()).collect::<Option<_>>();
    Some(
        rows.and_then(|rows| Presented::new(rows, wanted.len())).into_iter().chain([all]).collect(),
    )
}

/// Parses `name:code;name:code`, where a name may itself hold `:` or `;`.
fn event_names(mapping: &str) -> HashMap<i64, &str> {
    let (mut names, mut start, mut end) = (HashMap::new(), 0, 0);
    for piece in mapping.split(';') {
        end += piece.len();
        if let Some((_, digits)) = piece.rsplit_once(':')
            && let Ok(code) = digits.parse()
        {
            names.entry(code).or_insert(&mapping[start..end - digits.len() - 1]);
            start = end + 1;
        }
        end += 1;
    }
    names
}

fn add_metadata(table: &mut Table, json: &str) -> Result<()> {
    let rows: Vec<Map<String, Value>> = match serde_json::from_str(json) {
        Ok(rows) => rows,
        Err(error) => refuse!("the metadata is damaged: {error}"),
    };
    let n_trials = table.n_rows();
    require!(rows.len() == n_trials, "{n_trials} trials but {} rows of metadata", rows.len());
    let mut names: Vec<&String> = Vec::new();
    for name in rows.iter().flat_map(Map::keys) {
        if !names.contains(&name) {
            require!(names.len() < MAX_COLUMNS, "the metadata has over {MAX_COLUMNS} columns");
            names.push(name);
        }
    }
    Budget::for_file(json.len() as u64).spend_on_table(rows.len(), names.len())?;
    // The index of the pandas table is saved as a column, but MNE does not show it as one.
    for name in names.into_iter().filter(|name| *name != "index") {
        let cells = rows.iter().map(|row| match row.get(name)? {
            Value::Null => None,
            Value::Bool(value) => cell::of_bool(*value),
            Value::String(text) => cell::of_text(text),
            Value::Number(number) if number.is_f64() => cell::of_number(number.as_f64()?),
            other => Some(other.to_string()),
        });
        match table.get(name) {
            Some(_) => table.set(&format!("metadata_{name}"), cells),
            None => table.set(name, cells),
        }
    }
    Ok(())
}
