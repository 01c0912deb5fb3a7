//! EEGLAB's `.set`: a MAT file, with its samples inside or in a `.fdt` file. Values are microvolts.

mod trials;

use std::path::Path;

use ndarray::{Array3, Axis};

use super::sensors;
use crate::data::{Event, Recording, SampleStore, zeros};
use crate::error::{refuse, require};
use crate::io::binary::element::Number;
use crate::io::containers::mat::{Structs, Value};
use crate::io::context::{ReadContext, beside};
use crate::io::parsed::{Annotated, Parsed};
use crate::{Channel, ChannelKind, Epochs, Result, Table};

const MICROVOLT: f64 = 1e-6;

pub(crate) fn is_set(fields: &Structs) -> bool {
    ["data", "srate", "nbchan", "pnts"].iter().all(|field| fields.has(field))
}

pub(crate) fn read(path: &Path, set: &Structs, context: &mut ReadContext) -> Result<Parsed> {
    let Some(sfreq) = set.number("srate")? else { refuse!("the set has no sampling rate") };
    let data = samples(path, set, context)?;
    let (n_trials, n_channels, _) = data.dim();
    let (channels, events) = (channels(set, n_channels, context)?, set.structs("event")?);
    let mut fields = Table::default();
    for (name, _) in &events.fields {
        let cells = if name == "bini" { trials::bins(&events)? } else { events.column(name)? };
        if cells.iter().any(Option::is_some) {
            fields.set(name, cells);
        }
    }
    let tmin = set.number("xmin")?.unwrap_or(0.0);
    if n_trials > 1 || tmin < 0.0 && events.has("epoch") {
        let mut epochs = Epochs::of_store(data).with_times(sfreq, tmin)?.with_channels(channels)?;
        trials::describe(&mut epochs, set, &events, &fields, context)?;
        return Ok(epochs.into());
    }
    let recording = Recording::new(data.into_array().remove_axis(Axis(0)), sfreq, channels)?;
    let timing = events.numbers("latency")?.into_iter().zip(events.numbers("duration")?);
    let event = |((latency, duration), name): ((Option<f64>, Option<f64>), Option<String>)| Event {
        // Latencies count samples from 1.
        onset: latency.map_or(f64::NAN, |latency| (latency - 1.0) / sfreq),
        duration: duration.unwrap_or(0.0) / sfreq,
        // Where all types are numbers, this one stands for a cut.
        name: name
            .map_or_else(String::new, |name| if name == "-99" { "boundary".into() } else { name }),
    };
    let annotations = timing.zip(events.column("type")?).map(event).collect();
    Ok(Annotated { columns: fields, ..Annotated::new(recording, annotations) }.into())
}

/// Trials × channels × times, from channels × times × trials in MATLAB's order.
fn samples(path: &Path, set: &Structs, context: &mut ReadContext) -> Result<SampleStore> {
    let in_volts = |mut data: Array3<f64>| {
        data.par_mapv_inplace(|microvolts| microvolts * MICROVOLT);
        Ok(data.into())
    };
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
        return in_volts(data);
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
    // The `.dat` files of early versions hold one channel after another.
    let is_early = file.extension().is_some_and(|extension| extension == "dat");
    let place = [[shape[0], shape[2], shape[1]], [0, 2, 1]];
    let may_map = context.options.may_map && !is_early && shape[0] > 1;
    if let Some(mapped) =
        may_map.then(|| element.map(&bytes, 0, place, vec![MICROVOLT; shape[1]])).flatten()
    {
        return Ok(mapped);
    }
    let mut data = zeros(shape)?;
    let stored = data.view_mut().permuted_axes(if is_early { [1, 0, 2] } else { [0, 2, 1] });
    element.fill(&bytes, 0, stored.into_dyn())?;
    in_volts(data)
}

fn channels(set: &Structs, n_channels: usize, context: &mut ReadContext) -> Result<Vec<Channel>> {
    let places = set.structs("chanlocs")?;
    let (names, types) = (places.column("labels")?, places.column("type")?);
    let (x, y, z) = (places.numbers("X")?, places.numbers("Y")?, places.numbers("Z")?);
    require!(
        [0, n_channels].contains(&places.len()),
        "the set has {n_channels} channels but {} channel locations",
        places.len()
    );
    let is_eeg = |word: &String| word.eq_ignore_ascii_case("eeg");
    let has_eeg = types.iter().flatten().any(is_eeg);
    let nose = set.structs("chaninfo")?.text("nosedir")?.unwrap_or_default().to_uppercase();
    let channel = |row: usize| {
        let name = names.get(row).cloned().flatten().unwrap_or_else(|| format!("EEG {row:03}"));
        // Importers type every channel as EEG, so only another type outranks the name.
        let word = types.get(row).and_then(Option::as_ref).filter(|word| !is_eeg(word));
        let typed = word
            .and_then(|word| sensors::kind_of_type(word).or(has_eeg.then_some(ChannelKind::Misc)));
        context.typed_rows.extend(typed.map(|_| row));
        let position = || {
            let [x, y, z] = [(*x.get(row)?)?, y[row]?, z[row]?];
            Some(match nose.as_str() {
                "+Y" => [x, y, z],
                "-Y" => [-x, -y, z],
                "-X" => [y, -x, z],
                _ => sensors::from_nose_first([x, y, z]),
            })
        };
        Channel { position: position(), ..Channel::new(name, typed.unwrap_or(ChannelKind::Eeg)) }
    };
    let mut channels: Vec<Channel> = (0..n_channels).map(channel).collect();
    sensors::scale_to_metres(&mut channels);
    Ok(channels)
}
