//! BrainVision: a header (`.vhdr`) that names a data file and a marker file (`.vmrk`).

mod ini;
mod samples;

use std::path::{Path, PathBuf};

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::{sensors, units};
use crate::data::{Event, Recording, cell, zeros};
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::context::{ReadContext, beside};
use crate::io::parsed::{Annotated, Parsed, RecordingStart};
use crate::io::text;
use crate::options::input_keys::SELECT;
use crate::{Channel, ChannelKind, Epochs, Result};
use ini::{Ini, fields};

const COMMON: &str = "Common Infos";
const NEW_SEGMENT: &str = "New Segment/";
const TIME_ZERO: &str = "Time 0/";

pub(crate) fn is_header(head: &[u8]) -> bool {
    // Dropping all but letters also sees through a byte-order mark and UTF-16.
    let letters = head.iter().take(200).filter(|byte| byte.is_ascii_alphabetic());
    let letters: String = letters.map(|&byte| char::from(byte.to_ascii_lowercase())).collect();
    letters.starts_with("brainvision") && letters.contains("headerfile")
}

pub(crate) fn read(path: &Path, bytes: &Bytes, context: &mut ReadContext) -> Result<Parsed> {
    let header = Ini::parse(bytes, context.options.encoding.as_deref())?;
    require!(
        header.get(COMMON, "DataType").is_none_or(|kind| kind.eq_ignore_ascii_case("TIMEDOMAIN")),
        "the file holds spectra or complex values; export the data in the time domain"
    );
    require!(
        !header.is(COMMON, "Averaged", "YES"),
        "the file holds an averaged response and no single trials; export the segments"
    );
    let interval = text::number(header.required(COMMON, "SamplingInterval")?);
    let sfreq = 1e6 / interval.unwrap_or(f64::NAN);
    let (channels, scales) = channels(&header)?;
    let file = companion(path, header.required(COMMON, "DataFile")?)?;
    let data = context.open_as_is(&file);
    // The V-Amp's own files have one more channel than their header lists.
    let n_stored = channels.len()
        + usize::from(path.extension().is_some_and(|end| end.eq_ignore_ascii_case("ahdr")));
    let data = data.and_then(|bytes| samples::read(&bytes, &header, n_stored, context));
    let mut data = data.map_err(|error| error.in_file(&file))?;
    data.slice_collapse(ndarray::s![..channels.len(), ..]);
    data.outer_iter_mut().into_par_iter().zip(scales).for_each(|(mut row, scale)| row *= scale);
    let (mut markers, date) = match header.get(COMMON, "MarkerFile").filter(|name| !name.is_empty())
    {
        Some(name) => {
            let file = companion(path, name)?;
            markers(&file, sfreq, context).map_err(|error| error.in_file(&file))?
        }
        None => (Vec::new(), None),
    };
    let segment_len = header.count(COMMON, "SegmentDataPoints")?;
    if segment_len > 0 && header.is(COMMON, "SegmentationType", "MARKERBASED") {
        let epochs = segments(&data, segment_len, &markers, sfreq, context)?;
        return Ok(epochs.with_channels(channels)?.into());
    }
    // The first of these only says when the recording began.
    if markers.first().is_some_and(|marker| marker.name == NEW_SEGMENT) {
        markers.remove(0);
    }
    let recording = Recording::new(data, sfreq, channels)?;
    Ok(Annotated {
        start: RecordingStart { first_sample: 0.0, date },
        ..Annotated::new(recording, markers)
    }
    .into())
}

/// Files that were renamed together still hold their old names.
fn companion(header: &Path, name: &str) -> Result<PathBuf> {
    let stem = header.file_stem().unwrap_or_default().to_string_lossy();
    let named = beside(header, &name.replace("$b", &stem));
    let renamed = header.with_extension(named.extension().unwrap_or_default());
    match [&named, &renamed].into_iter().find(|file| file.is_file() && *file != header) {
        Some(file) => Ok(file.clone()),
        None => refuse!("it names {}, which is missing", named.display()),
    }
}

/// The channels, and each one's factor from stored values to SI units.
fn channels(header: &Ini) -> Result<(Vec<Channel>, Vec<f64>)> {
    let (mut channels, mut scales) = (Vec::new(), Vec::new());
    for number in 1..=header.count(COMMON, "NumberOfChannels")? {
        let key = format!("Ch{number}");
        let [name, _, resolution, unit] = fields(header.required("Channel Infos", &key)?);
        let resolution = if resolution.trim().is_empty() { "1" } else { resolution.trim() };
        let Some(resolution) = cell::number(resolution) else {
            refuse!("the header is damaged: {name:?} has the resolution {resolution:?}");
        };
        let (scale, kind) = match (unit.trim(), units::to_si(&unit)) {
            ("", _) => (1e-6, ChannelKind::Eeg),
            (_, Some(scale)) => (scale, ChannelKind::Eeg),
            ("µS" | "uS", _) => (1e-6, ChannelKind::Misc),
            _ => (1.0, ChannelKind::Misc),
        };
        let position = header.get("Coordinates", &key).and_then(position);
        let name = if name.trim().is_empty() { number.to_string() } else { name };
        channels.push(Channel { position, ..Channel::new(name, kind) });
        scales.push(resolution * scale);
    }
    require!(!channels.is_empty(), "the header is cut off or damaged: it lists no channels");
    sensors::scale_to_metres(&mut channels);
    Ok((channels, scales))
}

/// From radius, angle from the vertex, and angle from the right ear.
fn position(coordinates: &str) -> Option<[f64; 3]> {
    let [radius, theta, phi] = fields(coordinates).map(|field| cell::number(field.trim()));
    let (radius, theta, phi) = (radius?, theta?.to_radians(), phi?.to_radians());
    Some([theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()].map(|x| x * radius))
}

/// Named `type/description`, as in MNE. With the date of the first, in seconds since 1970.
fn markers(
    file: &Path,
    sfreq: f64,
    context: &mut ReadContext,
) -> Result<(Vec<Event>, Option<f64>)> {
    let ini = Ini::parse(&context.open(file)?, context.options.encoding.as_deref())?;
    let marker = |line: &str| {
        let [kind, description, position, len] = fields(line);
        let Some(position) = cell::number(position.trim()) else {
            refuse!("the marker {line:?} has no position; is the file cut off?");
        };
        let duration = cell::number(len.trim()).unwrap_or(0.0) / sfreq;
        Ok(Event {
            onset: (position - 1.0) / sfreq,
            duration,
            name: format!("{kind}/{description}"),
        })
    };
    let lines = ini.numbered("Marker Infos", "mk");
    let date = lines.first().and_then(|line| {
        let [.., digits] = fields::<6>(line);
        let date = chrono::NaiveDateTime::parse_from_str(digits.trim(), "%Y%m%d%H%M%S%6f").ok()?;
        Some(date.and_utc().timestamp_micros() as f64 / 1e6)
    });
    Ok((lines.into_iter().map(marker).collect::<Result<_>>()?, date))
}

/// Analyzer's segments lie end to end. Each has a `Time 0` marker, at which its event stands.
fn segments(
    data: &Array2<f64>,
    len: usize,
    markers: &[Event],
    sfreq: f64,
    context: &mut ReadContext,
) -> Result<Epochs> {
    let (n_channels, n_times) = data.dim();
    require!(n_times.is_multiple_of(len), "{n_times} samples are not whole segments of {len}");
    let mut trials = zeros((n_times / len, n_channels, len))?;
    let stored = data.axis_chunks_iter(Axis(1), len);
    trials.outer_iter_mut().zip(stored).for_each(|(mut trial, segment)| trial.assign(&segment));
    let sample = |marker: &Event| (marker.onset * sfreq).round() as usize;
    let mut zeros = markers.iter().filter(|m| m.name == TIME_ZERO).map(|m| sample(m) % len);
    let zero = zeros.next().unwrap_or(0);
    require!(
        zeros.all(|other| other == zero),
        "the segments have their time zero at different places"
    );
    let (mut names, mut bad) = (vec![None::<String>; n_times / len], vec![false; n_times / len]);
    for marker in markers.iter().filter(|marker| sample(marker) < n_times) {
        let (trial, name) = (sample(marker) / len, marker.name.as_str());
        if name.starts_with("Bad") {
            bad[trial] = true;
        } else if sample(marker) % len == zero && ![TIME_ZERO, NEW_SEGMENT].contains(&name) {
            let is_stimulus = |name: &str| name.starts_with("Stimulus/");
            names[trial] = match names[trial].take() {
                // Two stimuli at once are both tags of the trial.
                Some(own) if is_stimulus(name) && is_stimulus(&own) && own != name => {
                    let [first, second] = [own.as_str().min(name), own.as_str().max(name)];
                    cell::of_text(&format!("{first}/{}", second.trim_start_matches("Stimulus/")))
                }
                Some(own) if is_stimulus(&own) || !is_stimulus(name) => Some(own),
                _ => cell::of_text(name),
            };
        }
    }
    let mut epochs = Epochs::new(trials).with_times(sfreq, -(zero as f64) / sfreq)?;
    epochs.trials.set("event", names);
    if bad.contains(&true) {
        context.warn(format!(
            "some segments hold a bad interval; {SELECT} bad_interval=False drops them"
        ));
        epochs.trials.set("bad_interval", bad.into_iter().map(cell::of_bool));
    }
    Ok(epochs)
}
