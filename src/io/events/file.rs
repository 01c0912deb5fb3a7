//! Files of events: MNE's lists and annotations, and tables.

use std::path::Path;

use super::{EventList, of_table};
use crate::data::{Event, cell};
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::containers::npy;
use crate::io::context::ReadContext;
use crate::io::parsed::RecordingStart;
use crate::io::text;
use crate::{Recording, Result, Table};

const MNE_ANNOTATIONS: &str = "# MNE-Annotations";

/// How FIF files begin, and their reader. It is handed in, as the formats use this module.
pub(crate) type FifEvents = (&'static [u8], ReadEvents);
type ReadEvents = fn(&Bytes, f64, RecordingStart, &mut Vec<String>) -> Result<Vec<Event>>;

pub(super) fn read(
    path: &Path,
    recording: &Recording,
    start: RecordingStart,
    (fif_magic, read_fif): FifEvents,
    context: &mut ReadContext,
) -> Result<EventList> {
    let (bytes, sfreq) = (context.open(path)?, recording.sfreq());
    let head = bytes.head(16)?;
    let (events, columns) = if head.starts_with(fif_magic) {
        (read_fif(&bytes, sfreq, start, &mut context.warnings)?, Table::default())
    } else if head.starts_with(npy::MAGIC) {
        let array = npy::open(bytes, 0)?.to_array()?;
        require!(
            matches!(array.shape(), [_, 3]),
            "the array has shape {:?}, not events × 3 as in MNE",
            array.shape()
        );
        (of_list(array.outer_iter().map(|row| (row[0], row[2])), sfreq, start), Table::default())
    } else {
        of_text(&context.text(&bytes)?, sfreq, start, context)?
    };
    let duration = recording.data().ncols() as f64 / sfreq;
    let onsets = || events.iter().map(|event| event.onset).filter(|onset| onset.is_finite());
    require!(
        2 * onsets().filter(|onset| (-1.0..=duration).contains(onset)).count()
            >= onsets().count().max(1),
        "most events lie outside the recording's {duration:.1} s (the last at {:.1} s); is this its \
         file? A column onset is in seconds, onset_ms in milliseconds, and sample in samples",
        onsets().fold(0.0, f64::max)
    );
    Ok((events, columns))
}

/// From sample numbers, which count from the start of the acquisition, and codes.
fn of_list(
    rows: impl Iterator<Item = (f64, f64)>,
    sfreq: f64,
    start: RecordingStart,
) -> Vec<Event> {
    let event = |(sample, code): (f64, f64)| Event {
        onset: (sample - start.first_sample) / sfreq,
        duration: 0.0,
        name: cell::of_number(code).unwrap_or_default(),
    };
    // MNE-C starts its lists with a row of code 0 for the first sample.
    rows.filter(|&(_, code)| code != 0.0).map(event).collect()
}

fn of_text(
    text: &str,
    sfreq: f64,
    start: RecordingStart,
    context: &mut ReadContext,
) -> Result<EventList> {
    if text.trim_start_matches('"').starts_with(MNE_ANNOTATIONS) {
        return of_annotations(text, sfreq, start, &mut context.warnings);
    }
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    let numbers = |line: &str| -> Option<Vec<f64>> {
        let cells = line.split(|letter: char| letter.is_whitespace() || ",;\"".contains(letter));
        cells.filter(|cell| !cell.is_empty()).map(cell::number).collect()
    };
    // The older form has the time in seconds as its second column.
    let is_list = |rows: &Vec<Vec<f64>>| {
        let is_whole = |row: &Vec<f64>| {
            [0, row.len() - 2, row.len() - 1].iter().all(|&at| row[at].fract() == 0.0)
        };
        !rows.is_empty()
            && rows.iter().all(|row| {
                (3..=4).contains(&row.len()) && row.len() == rows[0].len() && is_whole(row)
            })
    };
    let has_header =
        text.lines().next().is_some_and(|line| line.starts_with('#') && line.contains("onset"));
    if let Some(rows) =
        lines.map(numbers).collect::<Option<Vec<_>>>().filter(|rows| !has_header && is_list(rows))
    {
        return Ok((
            of_list(rows.iter().map(|row| (row[0], row[row.len() - 1])), sfreq, start),
            Table::default(),
        ));
    }
    let table = text::parse_table(text, &[], None, &mut context.warnings)?;
    of_table(table, sfreq, start, &mut context.warnings)
}

/// Onsets count from `orig_time` if there is one, and else from the first sample.
fn of_annotations(
    text: &str,
    sfreq: f64,
    start: RecordingStart,
    warnings: &mut Vec<String>,
) -> Result<EventList> {
    let origin = text.lines().find_map(|line| text::date_time(line.strip_prefix("# orig_time :")?));
    let shift = origin
        .map_or(0.0, |origin| origin - start.date.unwrap_or(origin) - start.first_sample / sfreq);
    let event = |line: &str| {
        let mut cells = line.split(',').map(str::trim);
        match (
            cells.next().and_then(cell::number),
            cells.next().and_then(cell::number),
            cells.next(),
        ) {
            (Some(onset), Some(duration), Some(name)) => {
                Ok(Event { onset: onset + shift, duration, name: name.to_owned() })
            }
            _ => refuse!("the annotation {line:?} is not an onset, a duration and a description"),
        }
    };
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    let events: Vec<Event> = lines.map(event).collect::<Result<_>>()?;
    if origin.is_none() {
        start.doubt_undated(&events, sfreq, warnings);
    }
    Ok((events, Table::default()))
}
