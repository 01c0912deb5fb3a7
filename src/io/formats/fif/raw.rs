//! Continuous data, stored as buffers of times × channels.

use ndarray::{ArrayView2, Axis};
use rayon::prelude::*;

use super::SplitFile;
use super::codes::{block, tag};
use super::info::date_of;
use super::tree::{Tag, TagBlock};
use crate::Result;
use crate::data::{Event, Recording, zeros};
use crate::error::{refuse, require};
use crate::io::binary::inflate::Budget;
use crate::io::context::ReadContext;
use crate::io::parsed::{Annotated, RecordingStart};

pub(crate) fn find(root: &TagBlock) -> Option<&TagBlock> {
    [block::RAW_DATA, block::CONTINUOUS_DATA, block::SHIELDED_DATA]
        .into_iter()
        .find_map(|kind| root.find(kind))
}

struct Buffer<'a> {
    /// None where the acquisition was paused, which reads as zeros.
    stored: Option<(&'a Tag, &'a SplitFile)>,
    n_times: usize,
}

pub(crate) fn read(parts: &[SplitFile], context: &mut ReadContext) -> Result<Annotated> {
    let info = &parts[0].info;
    if parts[0].root.find(block::SHIELDED_DATA).is_some() {
        context.warn("recorded with active shielding, and distorted until MaxFilter is run on it");
    }
    let (first_sample, buffers) = list_buffers(parts)?;
    let n_channels = info.channels.len();
    let mut data = zeros((n_channels, buffers.iter().map(|buffer| buffer.n_times).sum::<usize>()))?;
    // The first part holds the annotations of all.
    let begin = RecordingStart { first_sample, date: info.date };
    let mut annotations = annotations(&parts[0].root, info.sfreq, begin)?;
    let (mut rest, mut start, mut jobs) = (data.view_mut(), 0, Vec::new());
    for buffer in &buffers {
        let (out, after) = rest.split_at(Axis(1), buffer.n_times);
        match buffer.stored {
            Some((tag, part)) => jobs.push((tag, &part.info, out)),
            None => annotations.push(Event {
                onset: start as f64 / info.sfreq,
                duration: buffer.n_times as f64 / info.sfreq,
                name: "BAD_ACQ_SKIP".into(),
            }),
        }
        (rest, start) = (after, start + buffer.n_times);
    }
    let scratch = || (Vec::new(), Vec::new());
    jobs.into_par_iter().try_for_each_init(scratch, |(values, raw), (tag, info, mut out)| {
        values.resize(out.len(), 0.0);
        tag.element()?.read(&tag.bytes, tag.offset, values, raw)?;
        let stored = ArrayView2::from_shape((out.ncols(), n_channels), values);
        let stored = stored.expect("the buffer has as many values as its view");
        for (row, mut out) in out.rows_mut().into_iter().enumerate() {
            let scale = info.calibrations[row] * info.ranges[row];
            out.zip_mut_with(&stored.column(row), |out, value| *out = value * scale);
        }
        info.projector.apply(out);
        Result::<()>::Ok(())
    })?;
    let mut recording = Recording::new(data, info.sfreq, info.channels.clone())?;
    recording.signal.history.extend(info.projector.describe());
    Ok(Annotated { start: begin, ..Annotated::new(recording, annotations) })
}

/// The number of the first sample, and the buffers of all parts.
fn list_buffers(parts: &[SplitFile]) -> Result<(f64, Vec<Buffer<'_>>)> {
    let n_channels = parts[0].info.channels.len() as u64;
    let (mut first_sample, mut buffers) = (0.0, Vec::new());
    for part in parts {
        let Some(raw) = find(&part.root) else { refuse!("one of its parts holds no samples") };
        let mut pauses = Budget::for_file(raw.tags.first().map_or(0, |tag| tag.bytes.len()));
        let mut n_skipped = 0;
        for stored in &raw.tags {
            match stored.kind {
                tag::FIRST_SAMPLE if buffers.is_empty() => first_sample = stored.number()?,
                tag::DATA_SKIP => n_skipped = stored.number()? as u64,
                tag::DATA_BUFFER => {
                    let frame = n_channels * stored.element()?.size() as u64;
                    require!(
                        stored.len.is_multiple_of(frame),
                        "a buffer does not fit the channels"
                    );
                    let n_times = stored.len / frame;
                    let pause = std::mem::take(&mut n_skipped).saturating_mul(n_times);
                    if buffers.is_empty() {
                        first_sample += pause as f64;
                    } else if pause > 0 {
                        pauses.spend(pause.saturating_mul(8 * (n_channels + 2)))?;
                        buffers.push(Buffer { stored: None, n_times: pause as usize });
                    }
                    buffers
                        .push(Buffer { stored: Some((stored, part)), n_times: n_times as usize });
                }
                _ => {}
            }
        }
    }
    Ok((first_sample, buffers))
}

/// They are timed from the start of the acquisition.
pub(super) fn annotations(
    root: &TagBlock,
    sfreq: f64,
    begin: RecordingStart,
) -> Result<Vec<Event>> {
    let Some(block) = root.find(block::ANNOTATIONS) else { return Ok(Vec::new()) };
    let Some(names) = block.tag(tag::DESCRIPTION) else { return Ok(Vec::new()) };
    let starts = block.required(tag::ANNOTATION_STARTS, "the annotations' times")?.numbers()?;
    let ends = block.required(tag::ANNOTATION_ENDS, "the annotations' times")?.numbers()?;
    let names = names.names()?;
    require!(starts.len() == names.len() && ends.len() == names.len(), "damaged annotations");
    let origin = date_of(block)?.zip(begin.date).map_or(0.0, |(own, start)| own - start);
    let shift = origin - begin.first_sample / sfreq;
    let event = |((name, start), end): ((String, f64), f64)| Event {
        onset: start + shift,
        duration: end - start,
        name,
    };
    Ok(names.into_iter().zip(starts).zip(ends).map(event).collect())
}
