//! EEGLAB's `.set`: a MAT file, with its samples inside or in a `.fdt` file. Values are microvolts.

use std::path::Path;

use ndarray::{Array3, Axis};

use super::{sensors, triggers};
use crate::data::{Contents, Event, Recording, cell, zeros};
use crate::error::{refuse, require};
use crate::io::binary::element::Number;
use crate::io::containers::mat::{Structs, Value};
use crate::io::context::{ReadContext, beside};
use crate::{Channel, ChannelKind, Epochs, Result, Table};

pub(crate) fn is_set(fields: &Structs) -> bool {
    ["data", "srate", "nbchan", "pnts"].iter().all(|field| fields.has(field))
}

pub(crate) fn read(path: &Path, set: &Structs, context: &mut ReadContext) -> Result<Contents> {
    let Some(sfreq) = set.number("srate")? else { refuse!("the set has no sampling rate") };
    let mut data = samples(path, set, context)?;
    data.par_mapv_inplace(|microvolts| microvolts * 1e-6);
    let (n_trials, n_channels, _) = data.dim();
    let (channels, events) = (channels(set, n_channels)?, set.structs("event")?);
    let mut fields = Table::default();
    for (name, _) in &events.fields {
        let cells = events.column(name)?;
        if cells.iter().any(Option::is_some) {
            fields.set(name, cells);
        }
    }
    let tmin = set.number("xmin")?.unwrap_or(0.0);
    if n_trials > 1 || tmin < 0.0 && events.has("epoch") {
        let mut epochs = Epochs::new(data).with_times(sfreq, tmin)?.with_channels(channels)?;
        epochs.trials = trial_table(&epochs, &events, &fields, context)?;
        return Ok(epochs.into());
    }
    let recording = Recording::new(data.remove_axis(Axis(0)), sfreq, channels)?;
    let timing = events.numbers("latency")?.into_iter().zip(events.numbers("duration")?);
    let event = |((latency, duration), name): ((Option<f64>, Option<f64>), Option<String>)| Event {
        // Latencies count samples from 1.
        onset: latency.map_or(f64::NAN, |latency| (latency - 1.0) / sfreq),
        duration: duration.unwrap_or(0.0) / sfreq,
        name: name.unwrap_or_default(),
    };
    let annotations = timing.zip(events.column("type")?).map(event).collect();
    triggers::with_events(recording, annotations, fields, u64::MAX, context)
}

/// Trials × channels × times, from channels × times × trials in MATLAB's order.
fn samples(path: &Path, set: &Structs, context: &mut ReadContext) -> Result<Array3<f64>> {
    let count = |field| Result::<usize>::Ok(set.number(field)?.unwrap_or(1.0) as usize);
    let shape = [count("trials")?, count("nbchan")?, count("pnts")?];
    require!(!shape.contains(&0), "the set is empty");
    let value = set.get("data")?;
    let Value::Text(name) = &value else {
        let stored = value.into_stored("EEG.data")?;
        require!(
            stored.shape.first() == Some(&shape[1])
                && stored.len() as u64 == crate::io::binary::bytes::product(shape),
            "EEG.data has shape {:?}, but trials, nbchan and pnts are {shape:?}",
            stored.shape
        );
        let mut data = zeros(shape)?;
        stored.fill(data.view_mut().permuted_axes([1, 2, 0]))?;
        return Ok(data);
    };
    let named = beside(path, name.first().map_or("", |name| name.trim()));
    // Files that were renamed together still hold the old name.
    let Some(file) = [named.clone(), path.with_extension("fdt")].into_iter().find(|f| f.is_file())
    else {
        refuse!("its samples are in {}, which is missing", named.display());
    };
    let (bytes, element) = (context.open_as_is(&file)?, Number::F32.little());
    require!(
        bytes.len() == element.bytes_of(&shape),
        "{} is cut off or belongs to another set: it has {} bytes, not {}",
        file.display(),
        bytes.len(),
        element.bytes_of(&shape)
    );
    let mut data = zeros(shape)?;
    // The `.dat` files of early versions hold one channel after another.
    let is_early = file.extension().is_some_and(|extension| extension == "dat");
    let stored = data.view_mut().permuted_axes(if is_early { [1, 0, 2] } else { [0, 2, 1] });
    element.fill(&bytes, 0, stored.into_dyn())?;
    Ok(data)
}

fn channels(set: &Structs, n_channels: usize) -> Result<Vec<Channel>> {
    let places = set.structs("chanlocs")?;
    let (names, types) = (places.column("labels")?, places.column("type")?);
    let (x, y, z) = (places.numbers("X")?, places.numbers("Y")?, places.numbers("Z")?);
    require!(
        [0, n_channels].contains(&places.len()),
        "the set has {n_channels} channels but {} channel locations",
        places.len()
    );
    let channel = |row: usize| {
        let name = names.get(row).cloned().flatten().unwrap_or_else(|| format!("EEG {row:03}"));
        // Importers type every channel as EEG, so only another type outranks the name.
        let typed = types.get(row).and_then(|word| sensors::kind_of_type(word.as_ref()?));
        let kind = typed.filter(|&kind| kind != ChannelKind::Eeg).or(sensors::kind_of_name(&name));
        let position = || Some(sensors::from_nose_first([(*x.get(row)?)?, y[row]?, z[row]?]));
        Channel { position: position(), ..Channel::new(name, kind.unwrap_or(ChannelKind::Eeg)) }
    };
    let mut channels: Vec<Channel> = (0..n_channels).map(channel).collect();
    sensors::scale_to_metres(&mut channels);
    Ok(channels)
}

/// The fields of each trial's time-locking event: the one nearest to time zero.
fn trial_table(
    epochs: &Epochs,
    events: &Structs,
    fields: &Table,
    context: &mut ReadContext,
) -> Result<Table> {
    let (n_trials, _, n_times) = epochs.data.dim();
    let zero = -epochs.times[0] * epochs.sfreq.unwrap_or(1.0);
    let types = events.column("type")?;
    let mut within: Vec<Vec<(f64, usize)>> = vec![Vec::new(); n_trials];
    let timing = events.numbers("latency")?.into_iter().zip(events.numbers("epoch")?);
    for (row, (latency, epoch)) in timing.enumerate() {
        let sample = latency.map(|latency| latency - 1.0);
        let trial =
            epoch.map(|epoch| epoch - 1.0).or(sample.map(|at| (at / n_times as f64).floor()));
        if let Some(trial) = trial.filter(|trial| (0.0..n_trials as f64).contains(trial)) {
            let distance = sample.map_or(0.0, |at| (at - trial * n_times as f64 - zero).abs());
            within[trial as usize].push((distance, row));
        }
    }
    let nearest =
        |events: &Vec<(f64, usize)>| events.iter().copied().min_by(|a, b| a.0.total_cmp(&b.0));
    let locking: Vec<_> = within.iter().map(nearest).collect();
    let n_off = locking.iter().flatten().filter(|(distance, _)| *distance > 1.5).count();
    if n_off > 0 {
        context.warn(format!("{n_off} trials have no event at time zero; took the nearest one"));
    }
    let column = |cells: &[Option<String>]| -> Vec<_> {
        locking.iter().map(|event| cells[event.as_ref()?.1].clone()).collect()
    };
    let mut table = Table::default();
    if fields.get("type").is_some() {
        table.set("event", column(&types));
    }
    for (name, cells) in &fields.columns {
        table.set(if name == "event" { "metadata_event" } else { name }, column(cells));
    }
    if within.iter().any(|events| events.len() > 1) {
        let all = |events: &Vec<(f64, usize)>| {
            let names: Vec<&str> = events.iter().filter_map(|e| types[e.1].as_deref()).collect();
            cell::of_text(&names.join("/"))
        };
        table.set("all_events", within.iter().map(all));
    }
    Ok(table)
}
