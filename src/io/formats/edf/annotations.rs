//! EDF+ annotations: `+onset\x15duration\x14text\x14text\x14\0`, of which the first in each record
//! gives that record's own start.

use super::header::EdfHeader;
use crate::Result;
use crate::data::{Event, cell};
use crate::error::require;
use crate::io::binary::bytes::Bytes;
use crate::io::text;

/// The annotations, timed on the samples as they are stored: without any gaps between records.
pub(crate) fn read(bytes: &Bytes, header: &EdfHeader, sfreq: f64) -> Result<Vec<Event>> {
    let signals: Vec<_> = header.signals.iter().filter(|signal| signal.is_annotations).collect();
    let (mut events, mut starts) = (Vec::new(), Vec::new());
    for record in 0..header.n_records {
        for (place, signal) in signals.iter().enumerate() {
            let len = (signal.per_record * header.element.size()) as u64;
            let raw = bytes.read(header.offset_of(record) + signal.offset as u64, len)?;
            for (index, list) in raw.split(|&byte| byte == 0).enumerate() {
                let list = text::utf8_or_windows(list);
                let Some((timing, texts)) = list.split_once('\x14') else { continue };
                let (onset, duration) = timing.split_once('\x15').unwrap_or((timing, ""));
                let Some(onset) = cell::number(onset) else { continue };
                if (place, index) == (0, 0) && (texts.is_empty() || texts.starts_with('\x14')) {
                    starts.push(onset);
                }
                let duration = cell::number(duration).unwrap_or(0.0);
                // MNE repeats an annotation for each of its channels, as `text@@channel`.
                for text in texts.split('\x14').filter(|text| !text.is_empty()) {
                    let name = text.split("@@").next().unwrap_or(text).to_owned();
                    let event = Event { onset, duration, name };
                    if !(text.contains("@@") && events.last() == Some(&event)) {
                        events.push(event);
                    }
                }
            }
        }
    }
    if header.has_gaps && !signals.is_empty() {
        require!(
            starts.len() == header.n_records && starts.is_sorted(),
            "the recording has gaps, but not every record says when it starts"
        );
        close_gaps(&mut events, &starts, header.record_duration, sfreq);
    } else if let Some(first) = starts.first() {
        events.iter_mut().for_each(|event| event.onset -= first);
    }
    Ok(events)
}

/// Moves each event to its place in its record, and marks each gap as a seam that no trial may span.
fn close_gaps(events: &mut Vec<Event>, starts: &[f64], duration: f64, sfreq: f64) {
    let tolerance = 0.5 / sfreq;
    events.retain_mut(|event| {
        let record = starts.partition_point(|&start| start <= event.onset + tolerance);
        let Some(record) = record.checked_sub(1) else { return false };
        let within = event.onset - starts[record];
        event.onset = record as f64 * duration + within;
        within < duration
    });
    for (record, pair) in (1..).zip(starts.windows(2)) {
        if pair[1] - pair[0] > duration + tolerance {
            let onset = f64::from(record) * duration;
            events.extend(["EDGE", "BAD"].map(|name| Event {
                onset,
                duration: 0.0,
                name: name.into(),
            }));
        }
    }
}
