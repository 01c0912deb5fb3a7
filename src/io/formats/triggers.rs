//! Events from annotations and trigger channels.

use std::collections::HashSet;

use crate::data::{Contents, Event, Recording};
use crate::io::context::ReadContext;
use crate::{ChannelKind, Result, Table};

/// Gives a recording its annotations and the events on its trigger channel, as the options say.
/// `columns` has a row for each annotation. Only the bits of `trigger_mask` are part of a code.
pub(crate) fn with_events(
    recording: Recording,
    mut events: Vec<Event>,
    mut columns: Table,
    trigger_mask: u64,
    context: &mut ReadContext,
) -> Result<Contents> {
    warn_of_strays(&recording, &events, context);
    let channels = &recording.signal.channels;
    let row = match context.options.events.as_deref() {
        Some("annotations") => None,
        Some(name) => {
            let marks_span = |event: &Event| {
                ["bad", "edge"].iter().any(|word| event.name.to_lowercase().starts_with(word))
            };
            events.retain(marks_span);
            columns = Table::default();
            recording.signal.find_channels(&[name])?.first().copied()
        }
        None => ["STI101", "STI 014"]
            .iter()
            .find_map(|name| channels.iter().position(|channel| channel.name == *name))
            .or_else(|| channels.iter().position(|channel| channel.kind == ChannelKind::Stim)),
    };
    if let Some(row) = row {
        let (sfreq, n_annotations) = (recording.sfreq(), events.len());
        let key = |event: &Event| ((event.onset * sfreq).round() as i64, event.name.clone());
        let annotated: HashSet<_> = events.iter().map(key).collect();
        let data = recording.data();
        let codes = data
            .row(row)
            .into_iter()
            .map(|&code| (code.round() as i64).unsigned_abs() & trigger_mask);
        // As `mne.find_events` has it, an event is a step up.
        let steps = codes.clone().zip(codes.skip(1)).enumerate();
        let triggers = steps.filter(|(_, (before, code))| code > before).map(|(at, (_, code))| {
            Event { onset: (at + 1) as f64 / sfreq, duration: 0.0, name: code.to_string() }
        });
        events.extend(triggers.filter(|event| !annotated.contains(&key(event))));
        columns.append(n_annotations, &Table::default(), events.len() - n_annotations);
    }
    Ok(recording.annotate(&events, &columns).into())
}

/// Counts the events that [`Recording::annotate`] will leave out.
pub(crate) fn warn_of_strays(recording: &Recording, events: &[Event], context: &mut ReadContext) {
    let samples = -0.5..recording.data().ncols() as f64 + 0.5;
    let is_stray = |event: &&Event| !samples.contains(&(event.onset * recording.sfreq()));
    let n_strays = events.iter().filter(is_stray).count();
    if n_strays > 0 {
        context.warn(format!(
            "left out {n_strays} events that have no time or lie outside the data; is it cut off?"
        ));
    }
}
