//! The BIDS sidecars `events.tsv` and `channels.tsv`, which overrule the recording's own lists.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::sensors;
use crate::error::refuse;
use crate::io::context::ReadContext;
use crate::io::events::{self, EventList};
use crate::io::parsed::Parsed;
use crate::io::text;
use crate::{Channel, Result, Table};

/// What the name of a recording ends in, before its extension.
const SUFFIXES: [&str; 6] = ["eeg", "meg", "ieeg", "nirs", "epo", "raw"];

/// Describes the channels, and returns the events that replace the recording's own.
pub(crate) fn apply_sidecars(
    parsed: &mut Parsed,
    path: &Path,
    context: &mut ReadContext,
) -> Result<Option<EventList>> {
    if let Some(table) = sidecar(path, "channels", "name", context)? {
        describe_channels(&mut parsed.samples().channels, &table, context)?;
    }
    let (Parsed::Continuous(annotated), None) = (parsed, &context.options.events) else {
        return Ok(None);
    };
    let Some(table) = sidecar(path, "events", "onset", context)? else { return Ok(None) };
    if table.n_rows() == 0 {
        context.warn("events.tsv has no rows, so the file's own events are used");
        return Ok(None);
    }
    events::of_table(table, annotated.recording.sfreq(), annotated.start, &mut context.warnings)
        .map(Some)
}

/// By the inheritance principle, a table applies if the recording has every entity of its name. The
/// one in the nearest folder counts, and there the one with the most entities.
fn find_sidecar(path: &Path, suffix: &str) -> Result<Option<PathBuf>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some((stem, end)) = name.rsplit_once('_') else { return Ok(None) };
    if !SUFFIXES.contains(&end.split('.').next().unwrap_or(end)) {
        return Ok(None);
    }
    let (entities, is_bids) = (Vec::from_iter(stem.split('_')), stem.starts_with("sub-"));
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    // At most: the data type's folder, the session's, the participant's and the root.
    let folders = Vec::from_iter(absolute.ancestors().skip(1).take(4));
    let is_participant =
        |folder: &&Path| is_bids && folder.file_name().is_some_and(|name| name == entities[0]);
    let n_folders = folders.iter().position(is_participant).map_or(1, |place| place + 2);
    let ending = format!("{suffix}.tsv");
    for folder in folders.iter().take(n_folders) {
        let mut found = Vec::new();
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let mut own = Vec::from_iter(name.split('_'));
            let is_whole = |own: &[&str]| {
                own.iter().eq(entities.iter().filter(|entity| !entity.starts_with("split-")))
                    || own == entities
            };
            if own.pop() == Some(&ending)
                && (is_bids || is_whole(&own))
                && own.iter().all(|entity| entities.contains(entity))
            {
                found.push((own.len(), entry.path()));
            }
        }
        found.sort();
        match &found[..] {
            [.., (a, first), (b, second)] if a == b => {
                refuse!("both {} and {} apply to it; keep one", first.display(), second.display())
            }
            [.., (_, file)] => return Ok(Some(file.clone())),
            [] => {}
        }
    }
    Ok(None)
}

fn sidecar(
    path: &Path,
    suffix: &str,
    key: &str,
    context: &mut ReadContext,
) -> Result<Option<Table>> {
    let Some(file) = find_sidecar(path, suffix)? else { return Ok(None) };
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
    for (place, channel) in channels.iter_mut().enumerate() {
        let Some(row) = row_of.remove(channel.name.as_str()) else { continue };
        let cell = |column: &str| table.column(column).ok()?[row].as_deref();
        if let Some(kind) = cell("type").and_then(sensors::kind_of_type) {
            channel.kind = kind;
            context.typed_rows.insert(place);
        }
        channel.bad =
            cell("status").map_or(channel.bad, |status| status.eq_ignore_ascii_case("bad"));
    }
    if !row_of.is_empty() {
        context.warn(format!("channels.tsv lists {} channels that the file lacks", row_of.len()));
    }
    Ok(())
}
