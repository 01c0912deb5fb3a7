//! A continuous recording's events: from its annotations, its trigger channels, or a file.

mod conditions;
mod file;
mod table;
mod triggers;

use std::collections::HashSet;
use std::path::Path;

pub(super) use table::of_table;

use super::context::ReadContext;
use super::parsed::Annotated;
use crate::data::{Event, cell};
use crate::error::refuse;
use crate::options::input_keys::{EVENTS, TRIGGER_MASK};
use crate::{ChannelKind, Recording, Result, Table};

/// Events, and a row of further columns for each.
pub(super) type EventList = (Vec<Event>, Table);

/// The file that the user's source of events names, unless one of these names is meant.
pub(super) fn named_file<'a, 'n>(
    context: &ReadContext<'a>,
    mut names: impl Iterator<Item = &'n str>,
) -> Option<&'a Path> {
    let source = context.options.events.as_deref()?;
    let is_other = source == "annotations" || names.any(|name| name == source);
    Some(Path::new(source)).filter(|path| !is_other && path.is_file())
}

/// `sidecar` replaces the recording's own events, unless the user names a source.
pub(super) fn settle(
    annotated: Annotated,
    sidecar: Option<EventList>,
    fif: file::FifEvents,
    context: &mut ReadContext,
) -> Result<Recording> {
    let Annotated { mut recording, mut events, mut columns, start, trigger_bits, is_from_column } =
        annotated;
    let file = named_file(context, recording.signal.channels.iter().map(|channel| channel.name()));
    let given = match file {
        Some(path) => Some(
            file::read(path, &recording, start, fif, context)
                .map_err(|error| error.in_file(path))?,
        ),
        None => sidecar,
    };
    let rows = match context.options.events.as_deref() {
        _ if given.is_some() || is_from_column => Vec::new(),
        Some("annotations") => Vec::new(),
        Some(name)
            if name.contains(['/', '\\']) && recording.signal.find_channels(&[name]).is_err() =>
        {
            refuse!("{EVENTS} names {name:?}, which is neither a channel nor a file")
        }
        Some(name) => recording.signal.find_channels(&[name])?,
        None => triggers::usual_rows(&recording),
    };
    if context.options.trigger_mask.is_some() && rows.is_empty() && !is_from_column {
        refuse!(
            "{TRIGGER_MASK} is for a trigger channel, and the events come from none: name one with {EVENTS}"
        );
    }
    if given.is_some() || (context.options.events.is_some() && !rows.is_empty()) {
        // The recording's bad spans and cuts still hold.
        let own = conditions::among(&events, &[], &mut Vec::new());
        recording = recording.annotate(&events, &Table::default(), &own);
        (events, columns) = given.unwrap_or_default();
    }
    warn_of_strays(&recording, &events, context);

    let (sfreq, n_listed) = (recording.sfreq(), events.len());
    let key = |event: &Event| ((event.onset * sfreq).round() as i64, event.name.clone());
    let mut seen: HashSet<_> = events.iter().map(key).collect();
    let mut sources = Vec::new();
    for &row in &rows {
        let found = triggers::find(
            &recording,
            row,
            context.options.trigger_mask.unwrap_or(trigger_bits),
            context,
        );
        events.extend(found.into_iter().filter(|event| seen.insert(key(event))));
        let channel = &mut recording.signal.channels[row];
        sources.resize(events.len() - n_listed, cell::of_text(&channel.name));
        // Whatever its type was, it must not be decoded.
        channel.kind = ChannelKind::Stim;
    }
    let mut added = Table::default();
    if sources.iter().any(|source| *source != sources[0]) {
        added.set("channel", sources);
    }
    columns.append(n_listed, &added, events.len() - n_listed);
    let conditions = match is_from_column && file.is_none() {
        true => events.iter().map(|event| event.name.as_str()).collect(),
        false => conditions::among(&events, &context.options.classes, &mut context.warnings),
    };
    Ok(recording.annotate(&events, &columns, &conditions))
}

/// Counts the events that [`Recording::annotate`] will leave out.
fn warn_of_strays(recording: &Recording, events: &[Event], context: &mut ReadContext) {
    let samples = -0.5..recording.data().ncols() as f64 + 0.5;
    let is_stray = |event: &&Event| !samples.contains(&(event.onset * recording.sfreq()));
    let n_strays = events.iter().filter(is_stray).count();
    if n_strays > 0 {
        context.warn(format!(
            "left out {n_strays} events that have no time or lie outside the data; is it cut off?"
        ));
    }
}
