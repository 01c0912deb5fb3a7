//! FieldTrip's raw and timelock structures. Values stay in the unit that they were saved in.

use std::collections::HashMap;

use ndarray::{Array2, Array3, Axis, s};
use rayon::prelude::*;

use super::{sensors, units};
use crate::data::{Recording, zeros};
use crate::error::{refuse, require};
use crate::io::channel_types::kind_of_name;
use crate::io::containers::mat::{Node, Objects, Structs, Value};
use crate::io::context::ReadContext;
use crate::io::parsed::{Annotated, Parsed};
use crate::io::text::MAX_COLUMNS;
use crate::options::input_keys::{COMMON_WINDOW, POWER};
use crate::{Channel, ChannelKind, Epochs, Result, Table};

pub(crate) fn is_data(fields: &Structs) -> bool {
    let signals = ["trial", "avg", "individual", "powspctrm", "fourierspctrm"];
    fields.has("label") && signals.iter().any(|field| fields.has(field))
}

struct FieldTripTrials {
    data: Array3<f64>,
    sfreq: f64,
    tmin: f64,
}

pub(crate) fn read(
    fields: &Structs,
    objects: &Objects,
    context: &mut ReadContext,
) -> Result<Parsed> {
    let FieldTripTrials { mut data, sfreq, tmin } = match fields.get("trial")? {
        Value::Cells(trials) => raw(fields, &trials, context)?,
        Value::Empty if fields.has("avg") || fields.has("individual") => refuse!(
            "the file holds averaged responses and no single trials; save the output of \
             ft_preprocessing, or set cfg.keeptrials = 'yes'"
        ),
        Value::Empty if !fields.has("trial") => refuse!(
            "the file holds spectra and no trials in time; save the output of ft_preprocessing, \
             and use {POWER}"
        ),
        trials => timelock(fields, trials)?,
    };
    if let Some(scale) = units::given(context.options)? {
        data.par_mapv_inplace(|value| value * scale);
    }
    let (n_trials, channels) = (data.dim().0, channels(fields, context)?);
    if n_trials == 1 && tmin >= 0.0 && !fields.has("trialinfo") {
        let mut recording = Recording::new(data.remove_axis(Axis(0)), sfreq, channels)?;
        sensors::recognise_eeg(&mut recording.signal, context.options);
        return Ok(Annotated::new(recording, Vec::new()).into());
    }
    let mut epochs = Epochs::new(data).with_times(sfreq, tmin)?.with_channels(channels)?;
    sensors::recognise_eeg(&mut epochs, context.options);
    epochs.trials = match fields.get("trialinfo")? {
        info @ Value::Object(_) => of_matlab_table(objects.table(&info), n_trials, context)?,
        info => trial_table(info, n_trials, context)?,
    };
    Ok(epochs.into())
}

/// The first time, and the sampling rate. `fsample` can be stale, so the times overrule it.
fn time_axis(fields: &Structs, times: Value) -> Result<(f64, f64)> {
    let times: Vec<f64> = times.into_array("the time axis")?.into_iter().collect();
    let measured = match times[..] {
        [first, .., last] => Some((times.len() - 1) as f64 / (last - first)),
        _ => None,
    };
    let fits =
        |stated: &f64| measured.is_none_or(|measured| (measured / stated - 1.0).abs() < 1e-4);
    let rounded = measured.map(|rate| (rate * 1e6).round() / 1e6);
    match (times.first(), fields.number("fsample")?.filter(fits).or(rounded)) {
        (Some(&first), Some(sfreq)) if first.is_finite() && sfreq.is_normal() => Ok((first, sfreq)),
        _ => refuse!("the time axis is damaged"),
    }
}

/// A cell array of channels × times, each with its own time axis.
fn raw(fields: &Structs, trials: &[Node], context: &mut ReadContext) -> Result<FieldTripTrials> {
    let Value::Cells(times) = fields.get("time")? else { refuse!("the trials have no times") };
    require!(
        !trials.is_empty() && times.len() == trials.len(),
        "{} trials but {} time axes",
        trials.len(),
        times.len()
    );
    let (tmin, sfreq) = time_axis(fields, times[0].load()?)?;
    let (mut stored, mut n_channels) = (Vec::new(), None);
    for (number, (trial, times)) in (1..).zip(trials.iter().zip(&times)) {
        let trial = trial.load()?.into_stored(&format!("trial {number}"))?;
        let (start, rate) = time_axis(fields, times.load()?)?;
        require!(
            trial.shape.len() == 2 && *n_channels.get_or_insert(trial.shape[0]) == trial.shape[0],
            "trial {number} has shape {:?}, unlike the first",
            trial.shape
        );
        require!((rate / sfreq - 1.0).abs() < 1e-3, "trial {number} has another sampling rate");
        // Its samples, counted from the first trial's first.
        let first = ((start - tmin) * sfreq).round().clamp(-1e15, 1e15) as i64;
        stored.push((first..first + trial.shape[1] as i64, trial));
    }
    let start = stored.iter().map(|(span, _)| span.start).max().unwrap_or(0);
    let end = stored.iter().map(|(span, _)| span.end).min().unwrap_or(0);
    let seconds = |sample: i64| tmin + sample as f64 / sfreq;
    if stored.iter().any(|(span, _)| *span != (start..end)) {
        require!(
            start < end,
            "the trials have different time axes that share no window; align them with \
             ft_redefinetrial"
        );
        let shared = format!("{:.4} to {:.4} s", seconds(start), seconds(end - 1));
        require!(
            context.options.common_window,
            "the trials have different time axes; {COMMON_WINDOW} cuts them to the {shared} that \
             they share"
        );
        context.warn(format!("cut the trials to their common window, {shared}"));
    }
    let mut data = zeros((stored.len(), n_channels.unwrap_or(0), (end - start) as usize))?;
    data.outer_iter_mut().into_par_iter().zip(stored).try_for_each(
        |(mut out, (span, trial))| {
            if span == (start..end) {
                return trial.fill(out);
            }
            let mut whole = Array2::zeros((trial.shape[0], trial.shape[1]));
            trial.fill(whole.view_mut())?;
            let skip = (start - span.start) as usize;
            out.assign(&whole.slice(s![.., skip..skip + (end - start) as usize]));
            Ok(())
        },
    )?;
    Ok(FieldTripTrials { data, sfreq, tmin: seconds(start) })
}

/// One array, whose axes `dimord` names.
fn timelock(fields: &Structs, trials: Value) -> Result<FieldTripTrials> {
    let stored = trials.into_stored("the field trial")?;
    // Old versions name only the axes of the average.
    let dimord = fields.text("dimord")?.filter(|dimord| dimord != "chan_time");
    let dimord = dimord.unwrap_or_else(|| "rpt_chan_time".into());
    let axis = |names: &[&str]| dimord.split('_').position(|own| names.contains(&own));
    let axes = [axis(&["rpt", "subj"]), axis(&["chan"]), axis(&["time"])];
    let axes: Vec<usize> = axes.into_iter().flatten().filter(|&axis| axis < 3).collect();
    require!(
        axes.len() == 3 && stored.shape.len() == 3,
        "the trials have shape {:?} and axes {dimord:?}, not rpt_chan_time",
        stored.shape
    );
    let (tmin, sfreq) = time_axis(fields, fields.get("time")?)?;
    let data = stored.numbers(&axes)?.into_dimensionality().expect("there are three axes");
    Ok(FieldTripTrials { data, sfreq, tmin })
}

fn channels(fields: &Structs, context: &mut ReadContext) -> Result<Vec<Channel>> {
    let mut described = HashMap::new();
    describe(&fields.structs("hdr")?, None, &mut described)?;
    describe(&fields.structs("elec")?, Some(ChannelKind::Eeg), &mut described)?;
    describe(&fields.structs("grad")?, Some(ChannelKind::Mag), &mut described)?;
    let names: Vec<String> =
        fields.get("label")?.to_cells()?.into_iter().map(Option::unwrap_or_default).collect();
    let is_meg = |channel: &Channel| matches!(channel.kind, ChannelKind::Mag | ChannelKind::Grad);
    let has_meg =
        names.iter().any(|name| described.get(name).is_some_and(|(channel, _)| is_meg(channel)));
    let is_typed = |&row: &usize| described.get(&names[row]).is_some_and(|(_, is_typed)| *is_typed);
    context.typed_rows.extend((0..names.len()).filter(is_typed));
    let channel = |name: &String| {
        // Beside MEG sensors, an undescribed channel is one of the system's own.
        let otherwise = match has_meg {
            true if name.starts_with("EEG") => ChannelKind::Eeg,
            true => ChannelKind::Misc,
            false => ChannelKind::Unknown,
        };
        described
            .get(name)
            .map_or_else(|| Channel::new(name, otherwise), |(channel, _)| channel.clone())
    };
    let mut channels: Vec<Channel> = names.iter().map(channel).collect();
    if has_meg || channels.iter().any(|channel| channel.kind == ChannelKind::Eeg) {
        let unknown = channels.iter_mut().filter(|channel| channel.kind == ChannelKind::Unknown);
        unknown.for_each(|channel| channel.kind = ChannelKind::Eeg);
    }
    Ok(channels)
}

/// Adds the channels of a header or a sensor array, whose type is `usual` unless it says otherwise.
/// Each comes with whether its type is stated. Any electrode may be typed as EEG, so that does not count.
fn describe(
    sensors: &Structs,
    usual: Option<ChannelKind>,
    described: &mut HashMap<String, (Channel, bool)>,
) -> Result<()> {
    let (names, types) = (sensors.get("label")?.to_cells()?, sensors.get("chantype")?.to_cells()?);
    let positions = match sensors.get(if sensors.has("chanpos") { "chanpos" } else { "pnt" })? {
        // In old files `pnt` lists coils, starting with one for each channel.
        Value::Numbers(array) if array.shape.len() == 2 && array.shape[1] == 3 => {
            array.to_array()?.into_iter().collect()
        }
        _ => Vec::new(),
    };
    let system = sensors.text("coordsys")?.or(sensors.text("type")?).unwrap_or_default();
    let is_ctf = names.iter().flatten().any(|name| name.starts_with("MLC"));
    let is_nose_first = is_ctf
        || ["ctf", "4d", "bti", "eeglab", "als", "yokogawa"]
            .iter()
            .any(|s| system.to_lowercase().starts_with(s));
    let (mut channels, mut are_typed) = (Vec::new(), Vec::new());
    for (row, name) in
        names.iter().enumerate().filter_map(|(row, name)| Some((row, name.as_ref()?)))
    {
        let typed = types.get(row).and_then(|word| sensors::kind_of_type(word.as_ref()?));
        let guessed = match usual {
            Some(ChannelKind::Mag) if is_ctf && !name.starts_with('M') => Some(ChannelKind::Misc),
            Some(ChannelKind::Mag) if name.starts_with("MEG") && name.ends_with(['2', '3']) => {
                Some(ChannelKind::Grad)
            }
            _ => usual,
        };
        // A header's "misc" or "other" says less than a name.
        let is_vague = typed == Some(ChannelKind::Misc) && kind_of_name(name, &[]).is_some();
        if let Some(kind) = typed.or(guessed) {
            // A sensor array without types does not undo those of the header.
            let stated = described.get(name).filter(|(_, is_typed)| {
                *is_typed && typed.is_none_or(|kind| kind == ChannelKind::Eeg)
            });
            are_typed.push(
                stated.is_some()
                    || (!is_vague && typed.is_some_and(|kind| kind != ChannelKind::Eeg)),
            );
            let kind = stated.map_or(kind, |(channel, _)| channel.kind);
            let stored = positions.as_chunks::<3>().0.get(row).copied();
            let position =
                if is_nose_first { stored.map(sensors::from_nose_first) } else { stored };
            channels.push(Channel { position, ..Channel::new(name, kind) });
        }
    }
    sensors::scale_to_metres(&mut channels);
    described.extend(channels.into_iter().zip(are_typed).map(|both| (both.0.name.clone(), both)));
    Ok(())
}

/// The columns keep their names. The event is the one that a trial function calls so, or the first.
fn of_matlab_table(
    columns: Result<Vec<(String, Vec<Option<String>>)>>,
    n_trials: usize,
    context: &mut ReadContext,
) -> Result<Table> {
    let mut table = Table::default();
    match columns {
        Ok(columns) => columns.into_iter().for_each(|(name, cells)| table.set(&name, cells)),
        Err(cause) => {
            context.warn(format!("trialinfo was not read, as {cause}; save it as a matrix"))
        }
    }
    require!(
        table.columns.iter().all(|(_, cells)| cells.len() == n_trials),
        "trialinfo does not have one row for each of the {n_trials} trials"
    );
    let usual = ["trial_type", "eventvalue", "condition", "value"]
        .iter()
        .find_map(|name| table.column(name).ok());
    let is_timing = |name: &str| {
        ["sample", "onset", "offset", "duration"].iter().any(|word| name.contains(word))
    };
    let first =
        || table.columns.iter().find(|(name, _)| !is_timing(name)).map(|(_, cells)| &cells[..]);
    if let (Some(cells), None) = (usual.or_else(first), table.get("event")) {
        table.columns.insert(0, ("event".into(), cells.to_vec()));
    }
    Ok(table)
}

/// Columns `trialinfo1`, `trialinfo2`, …, of which the first is also the event.
fn trial_table(info: Value, n_trials: usize, context: &mut ReadContext) -> Result<Table> {
    let mut table = Table::default();
    if let Value::Other(kind) = info {
        context.warn(format!("trialinfo is {kind}, and was not read; save it as a matrix"));
    }
    let cells = info.to_cells()?;
    let width = cells.len() / n_trials.max(1);
    let fits = match &info {
        Value::Numbers(array) => {
            array.is_vector() && width == 1 || array.shape.first() == Some(&n_trials)
        }
        _ => true,
    };
    require!(
        fits && width * n_trials == cells.len() && width <= MAX_COLUMNS,
        "trialinfo does not have one row for each of the {n_trials} trials"
    );
    for column in 0..width {
        let place = |trial: usize| match info {
            Value::Numbers(_) => trial * width + column,
            _ => column * n_trials + trial,
        };
        let own: Vec<_> = (0..n_trials).map(|trial| cells[place(trial)].clone()).collect();
        if column == 0 {
            table.set("event", own.clone());
        }
        table.set(&format!("trialinfo{}", column + 1), own);
    }
    Ok(table)
}
