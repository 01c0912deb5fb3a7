//! Channel types and positions for formats that leave them loose.

use ndarray::Axis;

use super::units;
use crate::data::{Evidence, GuessedType};
use crate::io::Reader;
use crate::io::channel_types::{is_scalp_site, kind_of_name};
use crate::{Channel, ChannelKind, Epochs};

const HEAD_RADIUS: f64 = 0.095;

/// A type as BIDS, EEGLAB or FieldTrip spell it. None if it says nothing.
pub(crate) fn kind_of_type(word: &str) -> Option<ChannelKind> {
    Some(match word.to_lowercase().as_str() {
        "eeg" => ChannelKind::Eeg,
        "meg" | "mag" | "megmag" | "meggrad" | "megaxial" | "meggradaxial" => ChannelKind::Mag,
        "grad" | "megplanar" | "meggradplanar" => ChannelKind::Grad,
        "seeg" | "ecog" | "dbs" | "ieeg" | "lfp" | "nirs" => ChannelKind::Unknown,
        "eog" | "veog" | "heog" => ChannelKind::Eog,
        "ecg" | "ekg" => ChannelKind::Ecg,
        "stim" | "trig" | "trigger" | "digital trigger" | "analog trigger" => ChannelKind::Stim,
        "misc" | "other" | "emg" | "resp" | "gsr" | "temp" | "ppg" | "audio" | "eyegaze"
        | "pupil" | "pd" | "adc" | "dac" | "hlu" | "headloc" | "fiterr" | "sysclock" | "clock"
        | "megother" | "eye" | "gaze" | "eyetrack" | "aux" | "ext" | "fid" | "accel" | "gyro"
        | "magn" | "ornt" | "pos" | "eda" | "bio" => ChannelKind::Misc,
        word if word.starts_with("ref") || word.starts_with("megref") => ChannelKind::Misc,
        _ => return None,
    })
}

/// Scales positions to metres by the size of the head that they describe.
pub(crate) fn scale_to_metres(channels: &mut [Channel]) {
    let radius = |position: [f64; 3]| position.iter().map(|x| x * x).sum::<f64>().sqrt();
    for channel in channels.iter_mut() {
        channel.position.take_if(|position| !radius(*position).is_normal());
    }
    let mut radii: Vec<f64> = channels.iter().filter_map(|c| c.position).map(radius).collect();
    radii.sort_by(f64::total_cmp);
    let scale = match radii.get(radii.len() / 2) {
        Some(30.0..) => 1e-3,
        Some(3.0..) => 1e-2,
        Some(0.3..) => HEAD_RADIUS,
        _ => 1.0,
    };
    channels.iter_mut().flat_map(|c| c.position.iter_mut().flatten()).for_each(|x| *x *= scale);
}

/// From x to the nose and y to the left ear, as EEGLAB and CTF have it.
pub(crate) fn from_nose_first([x, y, z]: [f64; 3]) -> [f64; 3] {
    [-y, x, z]
}

/// For formats that state neither types nor units. Channels of unknown type are EEG if most are
/// named after sites of the scalp. The values stay as they are, but their likely unit is noted.
pub(crate) fn recognise_eeg(epochs: &mut Epochs, options: &Reader) {
    let Epochs { channels, provenance, data, .. } = epochs;
    let names = Vec::from_iter(channels.iter().map(|channel| channel.name.clone()));
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let is_open = |channel: &&mut Channel| {
        channel.kind == ChannelKind::Unknown && kind_of_name(&channel.name, &names).is_none()
    };
    let open = Vec::from_iter(channels.iter_mut().filter(is_open));
    if 2 * open.iter().filter(|channel| is_scalp_site(&channel.name)).count() > open.len() {
        for channel in open {
            channel.kind = ChannelKind::Eeg;
            provenance.guessed_types.insert(
                channel.name.clone(),
                GuessedType { kind: ChannelKind::Eeg, by: Evidence::Name },
            );
        }
    }
    let eeg = channels
        .iter()
        .zip(data.axis_iter(Axis(1)))
        .filter(|(channel, _)| channel.kind == ChannelKind::Eeg);
    let some = Vec::from_iter(eeg.flat_map(|(_, values)| values.into_iter().take(256).copied()));
    provenance.seems_microvolts = options.unit.is_none() && units::seem_microvolts(&some);
}
