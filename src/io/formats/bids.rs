//! The BIDS sidecars `events.tsv` and `channels.tsv`, which overrule the recording's own lists.

use std::collections::HashMap;
use std::path::Path;

use super::{sensors, triggers};
use crate::data::{Contents, Event, cell};
use crate::io::context::ReadContext;
use crate::io::text;
use crate::options::input_keys::TARGET;
use crate::{Channel, Result, Table};

/// The columns that may name an event, best first.
const EVENT_COLUMNS: [&str; 6] =
    ["trial_type", "event", "event_type", "stim_type", "value", "trigger"];

pub(crate) fn with_sidecars(
    mut contents: Contents,
    path: &Path,
    context: &mut ReadContext,
) -> Result<Contents> {
    if let Some(table) = sidecar(path, "channels", "name", context)? {
        describe_channels(&mut contents.samples().channels, &table, context)?;
    }
    match contents {
        Contents::Continuous(recording) if context.options.events.is_none() => {
            Ok(match sidecar(path, "events", "onset", context)? {
                Some(table) if table.n_rows() > 0 => {
                    let events = events(&table, context)?;
                    triggers::warn_of_strays(&recording, &events, context);
                    recording.annotate(&events, &table)
                }
                Some(_) => {
                    context.warn("events.tsv has no rows, so the file's own events are used");
                    recording
                }
                None => recording,
            }
            .into())
        }
        other => Ok(other),
    }
}

/// The table beside `sub-01_task-a_eeg.edf` is `sub-01_task-a_<suffix>.tsv`.
fn sidecar(
    path: &Path,
    suffix: &str,
    key: &str,
    context: &mut ReadContext,
) -> Result<Option<Table>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some((entities, _)) = name.rsplit_once('_') else { return Ok(None) };
    let unsplit: Vec<&str> = entities.split('_').filter(|e| !e.starts_with("split-")).collect();
    let candidates = [entities, &unsplit.join("_")].map(|stem| format!("{stem}_{suffix}.tsv"));
    let mut files = candidates.iter().map(|name| path.with_file_name(name));
    let is_recording = ["_eeg.", "_meg.", "_ieeg.", "_epo."].iter().any(|end| name.contains(end));
    let Some(file) = files.find(|file| is_recording && file.is_file()) else { return Ok(None) };
    let mut read = || {
        let bytes = context.open(&file)?;
        let text = context.text(&bytes)?;
        let table = text::parse_table(&text, &[], Some(key), &mut context.warnings)?;
        table.column(key)?;
        Ok(table)
    };
    read().map(Some).map_err(|error: crate::Error| error.in_file(&file))
}

fn describe_channels(
    channels: &mut [Channel],
    table: &Table,
    context: &mut ReadContext,
) -> Result<()> {
    let names = table.column("name")?.iter().enumerate();
    let mut row_of: HashMap<_, _> =
        names.filter_map(|(row, n)| Some((n.as_deref()?, row))).collect();
    if row_of.is_empty() {
        context.warn("channels.tsv names no channel, so the file's own types and marks are used");
    }
    for channel in channels {
        let Some(row) = row_of.remove(channel.name.as_str()) else { continue };
        let cell = |column: &str| table.column(column).ok()?[row].as_deref();
        channel.kind = cell("type").and_then(sensors::kind_of_type).unwrap_or(channel.kind);
        channel.bad =
            cell("status").map_or(channel.bad, |status| status.eq_ignore_ascii_case("bad"));
    }
    if !row_of.is_empty() {
        context.warn(format!("channels.tsv lists {} channels that the file lacks", row_of.len()));
    }
    Ok(())
}

fn events(table: &Table, context: &mut ReadContext) -> Result<Vec<Event>> {
    let spellings =
        EVENT_COLUMNS.iter().flat_map(|name| ["_", " ", ""].map(|gap| name.replace('_', gap)));
    let mut named = spellings.filter_map(|column| table.column(&column).ok());
    let names = named.find(|cells| cells.iter().any(Option::is_some));
    if names.is_none() {
        context
            .warn(format!("events.tsv has no trial_type: name the column to decode with {TARGET}"));
    }
    let (onsets, durations) = (table.column("onset")?, table.column("duration").ok());
    let event = |(row, onset): (usize, &Option<String>)| {
        let duration = durations.and_then(|cells| cell::number(cells[row].as_ref()?));
        let onset = match onset.as_deref().map(|text| (text, cell::number(text))) {
            Some((text, None)) => crate::error::refuse!("events.tsv has the onset {text:?}"),
            Some((_, Some(seconds))) => seconds,
            None => f64::NAN,
        };
        let name = names.and_then(|cells| cells[row].clone()).unwrap_or_default();
        Ok(Event { onset, duration: duration.unwrap_or(0.0), name })
    };
    onsets.iter().enumerate().map(event).collect()
}
