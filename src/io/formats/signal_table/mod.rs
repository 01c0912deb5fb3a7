//! A recording as a table with a row for each sample: continuous with a column of markers, or
//! epochs one after another.

mod clock;
mod columns;
mod markers;
mod preamble;

use ndarray::{Array2, ArrayView2, Axis};

use super::units;
use crate::data::{Event, Recording, zeros};
use crate::error::{refuse, require};
use crate::io::channel_types::kind_of_name;
use crate::io::context::ReadContext;
use crate::io::parsed::{Annotated, Parsed};
use crate::io::text::{self, Row, Rows};
use crate::options::input_keys::{LABELS, SFREQ};
use crate::{Channel, ChannelKind, Epochs, Result};
use columns::{ColumnRoles, time_of};
use markers::{Markers, design_table};
use preamble::Preamble;

/// Rows from which the header and the kinds of column are told.
const N_SAMPLED: usize = 100;

struct TableBody {
    /// Times × signals.
    values: Vec<f64>,
    times: Vec<f64>,
    markers: Markers,
}

pub(crate) fn read(text: &str, context: &mut ReadContext) -> Result<Parsed> {
    let rows = Rows::new(text).filter(|row| !row.as_ref().is_ok_and(Row::is_empty));
    let sample: Vec<Row> = rows.clone().take(N_SAMPLED).collect::<Result<_>>()?;
    let sample: Vec<&Row> = sample.iter().collect();
    require!(sample.len() > 1, "the format is not known: this is text, but not a table of samples");
    let Preamble { header, sfreq } = Preamble::find(&sample);
    let stated = context.options.sfreq.or(sfreq);
    let roles =
        ColumnRoles::new(header.names, &sample[header.n_rows_above..], stated.is_some(), context)?;
    let TableBody { values, times, markers } =
        read_body(rows.skip(header.n_rows_above), &roles, context)?;
    let (data, channels) = signals(&values, &roles, context)?;

    // In epochs, the time starts again with each trial.
    let trials = markers.trials();
    let len = trials.get(1).map_or(0, |second| second.start);
    let is_cut =
        len > 1 && times.get(len).is_some_and(|&time| time < times[len - 1] && time == times[0]);
    let sfreq = match (stated, roles.time) {
        (Some(sfreq), _) => sfreq,
        (None, Some(column)) => clock::sampling_rate(
            if is_cut { &times[..len] } else { &times },
            &roles.names[column],
            context,
        )?,
        (None, None) => refuse!(
            "the table has no column of times; if it is a recording, give the rate with {SFREQ}, and if it holds labels, give it with {LABELS}"
        ),
    };
    if is_cut {
        let is_even = trials.iter().enumerate().all(|(number, trial)| trial.start == number * len);
        require!(
            is_even
                && times.len() == trials.len() * len
                && times.chunks(len).all(|own| own == &times[..len]),
            "the epochs do not all have the {len} times of the first; is the file cut off?"
        );
        let mut cut = zeros((trials.len(), channels.len(), len))?;
        cut.outer_iter_mut()
            .zip(data.axis_chunks_iter(Axis(1), len))
            .for_each(|(mut out, trial)| out.assign(&trial));
        let unit = if (times[1] - times[0]) * sfreq > 30.0 { 1e-3 } else { 1.0 };
        let mut epochs =
            Epochs::new(cut).with_times(sfreq, times[0] * unit)?.with_channels(channels)?;
        epochs.trials = design_table(&trials, &roles);
        if roles.marker.is_some() {
            epochs.trials.columns.retain(|(name, _)| name != "event");
            epochs.trials.columns.insert(
                0,
                ("event".into(), trials.iter().map(|trial| trial.marker.clone()).collect()),
            );
        }
        return Ok(epochs.into());
    }
    let mut recording = Recording::new(data, sfreq, channels)?;
    recording.breaks = clock::gaps(&times, sfreq);
    let found = markers.events(&roles, context);
    let event = |stretch: &&markers::MarkerRun| Event {
        onset: stretch.start as f64 / sfreq,
        duration: 0.0,
        name: stretch.marker.clone().unwrap_or_default(),
    };
    let annotated = Annotated::new(recording, found.iter().map(event).collect());
    Ok(Annotated {
        columns: design_table(&found, &roles),
        is_from_column: roles.marker.is_some(),
        ..annotated
    }
    .into())
}

fn read_body<'a>(
    rows: impl Iterator<Item = Result<Row<'a>>>,
    roles: &ColumnRoles,
    context: &ReadContext,
) -> Result<TableBody> {
    let (mut values, mut times, mut markers) = (Vec::new(), Vec::new(), Markers::default());
    let needed = roles.signals.iter().chain(&roles.time).max().map_or(0, |last| last + 1);
    for row in rows {
        let row = row?;
        require!(
            row.cells.len() >= needed
                && row.cells.iter().skip(roles.names.len()).all(|c| c.is_empty()),
            "line {} has {} cells but the table has {} columns; is the file cut off?",
            row.line,
            row.cells.len(),
            roles.names.len()
        );
        markers.add(&row, values.len() / roles.signals.len(), roles, context.options.trigger_mask);
        // Some recorders give each marker a row of its own.
        let has_marker = roles.marker.is_some_and(|column| {
            !row.cell(column).is_empty() && text::number(row.cell(column)) != Some(0.0)
        });
        if has_marker && roles.signals.iter().all(|&column| row.cell(column).is_empty()) {
            continue;
        }
        let number = |column: usize, parse: fn(&str) -> Option<f64>| match parse(row.cell(column)) {
            Some(value) => Ok(value),
            None if text::is_missing(row.cell(column)) => Ok(f64::NAN),
            None => refuse!(
                "line {}, column {:?}: {:?} is not a number",
                row.line,
                roles.names[column],
                row.cell(column)
            ),
        };
        for &column in &roles.signals {
            values.push(number(column, text::number)?);
        }
        times.extend(roles.time.map(|column| number(column, time_of)).transpose()?);
    }
    Ok(TableBody { values, times, markers })
}

/// Channels × times in SI units, from times × signals as they were written.
fn signals(
    values: &[f64],
    roles: &ColumnRoles,
    context: &ReadContext,
) -> Result<(Array2<f64>, Vec<Channel>)> {
    let names = Vec::from_iter(roles.signals.iter().map(|&column| roles.names[column].as_str()));
    let stored = ArrayView2::from_shape((values.len() / names.len(), names.len()), values);
    let stored = stored.expect("each row gave one value for each signal");
    let may_be_brain = stored
        .axis_iter(Axis(1))
        .zip(&names)
        .filter(|(_, name)| kind_of_name(name, &names).is_none());
    let given = units::given(context.options)?;
    let is_scaled =
        given.is_none() && units::seem_microvolts(may_be_brain.flat_map(|(column, _)| column));
    // MNE's tables have microvolts, femtotesla, and femtotesla per centimetre.
    let kind = |name: &str| match name
        .strip_prefix("MEG")
        .map(str::trim)
        .filter(|number| number.len() == 4)
    {
        Some(number) if number.ends_with('1') => (ChannelKind::Mag, 1e-15),
        Some(number) if number.ends_with(['2', '3']) => (ChannelKind::Grad, 1e-13),
        _ => (ChannelKind::Eeg, 1e-6),
    };
    let mut data = zeros((names.len(), stored.nrows()))?;
    let blocks = data.axis_chunks_iter_mut(Axis(1), 512).zip(stored.axis_chunks_iter(Axis(0), 512));
    blocks.for_each(|(mut out, block)| out.assign(&block.t()));
    for (mut row, name) in data.outer_iter_mut().zip(&names) {
        row *= given.unwrap_or(if is_scaled { kind(name).1 } else { 1.0 });
    }
    Ok((data, names.iter().map(|&name| Channel::new(name, kind(name).0)).collect()))
}
