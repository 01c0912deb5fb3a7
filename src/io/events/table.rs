//! Events from a table of onsets or samples, such as BIDS's `events.tsv`.

use super::EventList;
use crate::data::{Event, cell, names};
use crate::error::refuse;
use crate::io::parsed::RecordingStart;
use crate::io::text;
use crate::options::input_keys::TARGET;
use crate::{Result, Table};

/// The columns that may name an event, best first.
const EVENT_COLUMNS: [&str; 13] = [
    "trial_type",
    "event",
    "event_type",
    "stim_type",
    "value",
    "trigger",
    "description",
    "type",
    "label",
    "condition",
    "code",
    "marker",
    "event_id",
];
const SECONDS: [&str; 6] = ["onset", "onsets", "onset_s", "time", "time_s", "seconds"];
const MILLISECONDS: [&str; 3] = ["onset_ms", "time_ms", "latency_ms"];
const SAMPLES: [&str; 3] = ["sample", "samples", "onset_sample"];
/// MNE counts from 1970 where a recording has no date, which gives fewer seconds than this.
const UNDATED: f64 = 1e7;

/// The first of these columns that has a value, however its words are joined.
fn find<'a>(table: &'a Table, wanted: &[&str]) -> Option<&'a [Option<String>]> {
    let plain = |name: &str| {
        String::from_iter(name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()))
    };
    let named = |wanted: &&str| {
        let found = table.columns.iter().find(|(name, cells)| {
            plain(name) == plain(wanted) && cells.iter().any(Option::is_some)
        });
        found.map(|(_, cells)| &cells[..])
    };
    wanted.iter().find_map(named)
}

pub(crate) fn of_table(
    table: Table,
    sfreq: f64,
    start: RecordingStart,
    warnings: &mut Vec<String>,
) -> Result<EventList> {
    let units = [(&SECONDS[..], 1.0), (&MILLISECONDS[..], 1e-3), (&SAMPLES[..], 1.0 / sfreq)];
    let Some((onsets, unit)) =
        units.iter().find_map(|(wanted, unit)| Some((find(&table, wanted)?, *unit)))
    else {
        refuse!(
            "the events have no column of times among {}; call it onset for seconds, onset_ms for \
             milliseconds, or sample for samples from 0",
            names::list(table.names())
        );
    };
    let durations = find(&table, &["duration"]);
    let only_other = || match &table.columns[..] {
        [(_, a), (_, b)] if durations.is_none() => Some(&(if a == onsets { b } else { a })[..]),
        _ => None,
    };
    let names = find(&table, &EVENT_COLUMNS).or_else(only_other);
    if names.is_none() {
        warnings.push(format!(
            "the events have no trial_type: name the column to decode with {TARGET}"
        ));
    }
    let seconds = |text: &str| match (cell::number(text), text::date_time(text), start.date) {
        (Some(number), ..) => Ok(number * unit),
        (_, Some(date), _) if date < UNDATED => Ok(date),
        (_, Some(date), Some(first)) => Ok(date - first - start.first_sample / sfreq),
        (_, Some(_), None) => {
            refuse!("the onsets are dates, but the recording has none; give them in seconds")
        }
        _ => refuse!("an event has the onset {text:?}"),
    };
    let event = |(row, onset): (usize, &Option<String>)| {
        let duration = durations.and_then(|cells| cell::number(cells[row].as_ref()?));
        let name = names.and_then(|cells| cells[row].clone()).unwrap_or_default();
        Ok(Event {
            onset: onset.as_deref().map_or(Ok(f64::NAN), seconds)?,
            duration: duration.unwrap_or(0.0),
            name,
        })
    };
    let events: Vec<Event> = onsets.iter().enumerate().map(event).collect::<Result<_>>()?;
    let first = onsets.iter().flatten().next().filter(|text| cell::number(text).is_none());
    if first.and_then(|text| text::date_time(text)).is_some_and(|date| date < UNDATED) {
        start.doubt_undated(&events, sfreq, warnings);
    }
    Ok((events, table))
}
