//! Channel types and positions for formats that leave them loose.

use crate::{Channel, ChannelKind};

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
        | "megother" => ChannelKind::Misc,
        word if word.starts_with("ref") || word.starts_with("megref") => ChannelKind::Misc,
        _ => return None,
    })
}

/// The type that a name such as `VEOG` or `Status` gives away.
pub(crate) fn kind_of_name(name: &str) -> Option<ChannelKind> {
    let name = name.to_lowercase();
    let holds = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let starts = |words: &[&str]| words.iter().any(|word| name.starts_with(word));
    if holds(&["eog"]) {
        Some(ChannelKind::Eog)
    } else if holds(&["ecg", "ekg"]) {
        Some(ChannelKind::Ecg)
    } else if starts(&["status", "trig", "sti", "uppt", "marker"]) {
        Some(ChannelKind::Stim)
    } else if holds(&["emg", "aux"]) || starts(&["acc", "gyro", "gsr", "resp", "misc", "photo"]) {
        Some(ChannelKind::Misc)
    } else {
        None
    }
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
