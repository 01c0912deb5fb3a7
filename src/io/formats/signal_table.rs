//! A continuous recording as a table: a row for each sample, with a column of markers.

use ndarray::{ArrayView2, Axis};

use super::{sensors, units};
use crate::data::{Contents, Recording, cell, names, zeros};
use crate::error::{refuse, require};
use crate::io::context::ReadContext;
use crate::io::text::{self, ROW_NAMES, Row, Rows, TableHeader};
use crate::options::input_keys::{EVENTS, LABELS, SFREQ};
use crate::{Channel, ChannelKind, Result};

/// Rows from which the header and the kinds of column are told.
const N_SAMPLED: usize = 100;
const USUAL_RATES: [f64; 16] = [
    100.0, 125.0, 128.0, 160.0, 200.0, 220.0, 250.0, 256.0, 300.0, 500.0, 512.0, 600.0, 1000.0,
    1024.0, 2000.0, 2048.0,
];

struct ColumnRoles {
    names: Vec<String>,
    time: Option<usize>,
    marker: usize,
    signals: Vec<usize>,
}

pub(crate) fn read(text: &str, context: &mut ReadContext) -> Result<Contents> {
    let rows = Rows::new(text).filter(|row| !row.as_ref().is_ok_and(Row::is_empty));
    let sample: Vec<Row> = rows.clone().take(N_SAMPLED).collect::<Result<_>>()?;
    let sample: Vec<&Row> = sample.iter().collect();
    require!(sample.len() > 1, "the format is not known: this is text, but not a table of samples");
    let header = TableHeader::find(&sample, None);
    let columns = ColumnRoles::new(header.names, &sample[header.n_rows_above..], context)?;
    let (mut values, mut times, mut markers) = (Vec::new(), Vec::new(), Vec::new());
    let (mut n_times, mut previous) = (0, String::new());
    for row in rows.skip(header.n_rows_above) {
        let row = row?;
        let needed = columns.signals.iter().chain(&columns.time).max().map_or(0, |last| last + 1);
        require!(
            row.cells.len() >= needed
                && row.cells.iter().skip(columns.names.len()).all(|c| c.is_empty()),
            "line {} has {} cells but the table has {} columns; is the file cut off?",
            row.line,
            row.cells.len(),
            columns.names.len()
        );
        let number = |&column: &usize| match text::number(row.cell(column)) {
            Some(value) => Ok(value),
            None if text::is_missing(row.cell(column)) => Ok(f64::NAN),
            None => refuse!(
                "line {}, column {:?}: {:?} is not a number",
                row.line,
                columns.names[column],
                row.cell(column)
            ),
        };
        for column in &columns.signals {
            values.push(number(column)?);
        }
        times.extend(columns.time.as_ref().map(number).transpose()?);
        // A code that is held over several samples is one event.
        let marker = row.cell(columns.marker);
        if marker != previous {
            let code = text::number(marker);
            if code != Some(0.0) && !text::is_missing(marker) {
                markers.push((
                    n_times as i64,
                    code.and_then(cell::of_number).unwrap_or(marker.into()),
                ));
            }
            marker.clone_into(&mut previous);
        }
        n_times += 1;
    }
    let stored = ArrayView2::from_shape((n_times, columns.signals.len()), &values);
    let stored = stored.expect("each row gave one value for each signal");
    let scale = match units::given(context.options)? {
        Some(scale) => scale,
        // No scalp signal comes near a tenth of a volt, and every one passes a tenth of a microvolt.
        None if values.iter().filter(|value| value.abs() > 0.1).count() * 2 > values.len() => 1e-6,
        None => 1.0,
    };
    let mut data = zeros((columns.signals.len(), n_times))?;
    let blocks = data.axis_chunks_iter_mut(Axis(1), 512).zip(stored.axis_chunks_iter(Axis(0), 512));
    blocks.for_each(|(mut out, block)| out.zip_mut_with(&block.t(), |out, v| *out = v * scale));
    let sfreq = match (context.options.sfreq, columns.time) {
        (Some(sfreq), _) => sfreq,
        (None, Some(column)) => sampling_rate(&times, &columns.names[column], context)?,
        (None, None) => refuse!("the table has no column of times; give the rate with {SFREQ}"),
    };
    let channel = |&column: &usize| {
        let name = &columns.names[column];
        Channel::new(name, sensors::kind_of_name(name).unwrap_or(ChannelKind::Eeg))
    };
    let channels = columns.signals.iter().map(channel).collect();
    Ok(Recording::new(data, sfreq, channels)?.with_events(markers).into())
}

impl ColumnRoles {
    fn new(names: Vec<String>, sample: &[&Row], context: &mut ReadContext) -> Result<Self> {
        let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
        let starting = |words: &[&str]| -> Vec<usize> {
            let starts = |at: &usize| words.iter().any(|word| lower[*at].starts_with(word));
            (0..names.len()).filter(starts).collect()
        };
        let markers = starting(&["marker", "stim", "sti ", "trig", "event", "label", "status"]);
        let listed = || names.iter().map(String::as_str);
        let marker = match (&context.options.events, markers.as_slice()) {
            (Some(wanted), _) => match listed().position(|name| name == names::tidy(wanted)) {
                Some(column) => column,
                None => return Err(names::unknown("column", wanted, listed())),
            },
            (None, [only]) => *only,
            (None, _) => refuse!(
                "this table has the columns {}; if it is a recording, name its marker column with \
                 {EVENTS}, and if it holds labels, give it with {LABELS}",
                names::list(listed())
            ),
        };
        let is_numeric = |column: usize| {
            let mut cells = sample.iter().map(|row| row.cell(column));
            cells.any(|cell| text::number(cell).is_some())
        };
        let mut clocks = starting(&["time"]);
        clocks.extend(
            (0..names.len()).filter(|&at| lower[at] == "t" || lower[at].ends_with("timestamp")),
        );
        let counters = starting(&["index", "sample", "counter", "packet", "unnamed"]);
        let is_bookkeeping = |column: &usize| {
            [&markers, &clocks, &counters].iter().any(|list| list.contains(column))
                || *column == marker
                || names[*column] == ROW_NAMES
        };
        let (signals, others): (Vec<usize>, Vec<usize>) =
            (0..names.len()).filter(|at| !is_bookkeeping(at)).partition(|&at| is_numeric(at));
        require!(
            !signals.is_empty(),
            "the table has no columns of numbers; give labels with {LABELS}"
        );
        if !others.is_empty() {
            let others = names::list(others.iter().map(|&column| names[column].as_str()));
            context.warn(format!("left out columns that hold no numbers: {others}"));
        }
        let time = clocks.into_iter().find(|&column| is_numeric(column));
        Ok(Self { names, time, marker, signals })
    }
}

/// The median rate over stretches of the recording, which neither jitter nor a pause can bend.
fn sampling_rate(times: &[f64], column: &str, context: &mut ReadContext) -> Result<f64> {
    let stretches = times.chunks_exact((times.len() / 9).max(2));
    let rate = |times: &[f64]| (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]);
    let mut rates: Vec<f64> = stretches.map(rate).filter(|rate| rate.is_normal()).collect();
    rates.sort_by(f64::total_cmp);
    let Some(&measured) = rates.get(rates.len() / 2).filter(|&&rate| rate > 0.0) else {
        refuse!("column {column:?} does not give a sampling rate; give it with {SFREQ}");
    };
    // Nobody records the brain at under ten samples a second.
    let in_ms = measured < 10.0;
    let measured = if in_ms { measured * 1e3 } else { measured };
    let off = |rate: f64| (measured / rate - 1.0).abs();
    let usual = USUAL_RATES.into_iter().min_by(|a, b| off(*a).total_cmp(&off(*b)));
    let sfreq = usual.filter(|&rate| off(rate) < 0.01).unwrap_or(measured.round());
    if off(sfreq) > 1e-3 || in_ms {
        let unit = if in_ms { "milliseconds" } else { "seconds" };
        context.warn(format!(
            "took the sampling rate as {sfreq} Hz, as column {column:?} in {unit} gives \
             {measured:.2} Hz; if that is wrong, give {SFREQ}"
        ));
    }
    Ok(sfreq)
}
