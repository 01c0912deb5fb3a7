//! The types that channel names give away.

use crate::ChannelKind::{self, Ecg, Eog, Misc, Stim};

const EYES: [&str; 11] =
    ["heo", "veo", "heol", "heor", "veou", "veol", "loc", "roc", "lhe", "rhe", "eye"];
/// Sites around the eyes, each with a 1 or a 2 after it.
const EYE_SITES: [&str; 3] = ["lo", "io", "so"];
const TRIGGERS: [&str; 6] = ["sti", "stim", "stimulus", "uppt", "din", "ttl"];
const EVENTS: [&str; 6] = ["event", "events", "label", "labels", "code", "mrk"];
/// Whole words of a name.
const OTHER_WORDS: &str = "acc accx accy accz adc battery breath breaths chin class condition counter cq dc eda epoch \
    eq erg gaze heart hr hsi index interpolated light mic mot other packet packets pkt plet pleth pm pow ppg pulse \
    pupil quality rawcq resp sample samples sao scr seq sequence sound spo sync target temp thorax time times trial";
/// Starts of a word.
const OTHER_STARTS: &str = "abdo accel airflow analog audio battery counter digital gsr gyro headband imped magnetometer \
    misc photo respir respons saccade sampleindex temperat timestamp";
/// Band powers, as Muse's recorders write them before a site.
const BANDS: [&str; 5] = ["delta", "theta", "alpha", "beta", "gamma"];
const SCALP_ROWS: [&str; 17] =
    ["fp", "af", "f", "ft", "fc", "t", "c", "tp", "cp", "p", "po", "o", "i", "a", "m", "n", "cb"];

#[derive(Clone, Copy)]
pub(crate) struct NamedKind {
    pub kind: ChannelKind,
    /// Whether the name is the field's own word for the type, so that the guess needs no warning.
    pub is_plain: bool,
}

/// Runs of letters and runs of digits, in lower case.
fn words(name: &str) -> Vec<String> {
    let letters = Vec::from_iter(name.chars());
    let same_word = |a: &char, b: &char| {
        (a.is_alphabetic() && b.is_alphabetic()) || (a.is_ascii_digit() && b.is_ascii_digit())
    };
    let words = letters.chunk_by(same_word).filter(|word| word[0].is_alphanumeric());
    words.map(|word| String::from_iter(word).to_lowercase()).collect()
}

/// The letters and the number of a name such as `ACC2`.
fn contact(name: &str) -> Option<(String, u32)> {
    let [stem, number] = <[String; 2]>::try_from(words(name)).ok()?;
    Some((stem, number.parse().ok()?))
}

/// None for a name that a brain signal may have. `all` are the names in the same recording.
pub(crate) fn kind_of_name(name: &str, all: &[&str]) -> Option<NamedKind> {
    let (lower, words) = (name.to_lowercase(), words(name));
    let first = words.first()?.as_str();
    let has_word = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let plain = |kind| Some(NamedKind { kind, is_plain: true });
    if lower.contains("eog") {
        return plain(Eog);
    } else if lower.contains("ecg") || lower.contains("ekg") {
        return plain(Ecg);
    } else if lower.contains("emg") || lower.contains("aux") {
        return plain(Misc);
    } else if TRIGGERS.contains(&first)
        || ["status", "trig", "marker", "stitra", "stimt", "stimc"]
            .iter()
            .any(|start| first.starts_with(start))
    {
        return plain(Stim);
    }
    // Depth electrodes have numbered contacts under any short name, such as ACC for the cingulate.
    let is_electrode = contact(name).is_some_and(|(stem, _)| {
        let numbers =
            || all.iter().filter_map(|other| contact(other).filter(|other| other.0 == stem));
        match stem.as_str() {
            "acc" => numbers().count() != 3,
            "dc" | "adc" | "erg" => false,
            short if short.len() <= 3 => numbers().count() > 3,
            _ => false,
        }
    });
    let is_eye_site = contact(name).is_some_and(|(stem, number)| {
        EYE_SITES.contains(&stem.as_str()) && (1..=2).contains(&number)
    });
    let has_name = |name: &str| all.iter().any(|other| other.eq_ignore_ascii_case(name));
    let starts = |start: &str| words.iter().any(|word| word.starts_with(start));
    let kind = match () {
        () if is_electrode => return None,
        // Horizontal left and right, and vertical above and below. Alone, HR is the heart rate.
        () if ["hl", "hr", "va", "vb"].contains(&lower.as_str())
            && has_name("hl")
            && has_name("hr") =>
        {
            Eog
        }
        () if has_word(&Vec::from_iter(OTHER_WORDS.split_whitespace())) => Misc,
        () if OTHER_STARTS.split_whitespace().any(starts) => Misc,
        () if has_word(&EYES) || is_eye_site => Eog,
        () if EVENTS.contains(&first) || has_word(&["marker", "markerhardware", "trigger"]) => Stim,
        () if BANDS.contains(&first) && all.iter().any(|other| other.starts_with("RAW_")) => Misc,
        () => return None,
    };
    Some(NamedKind { kind, is_plain: false })
}

/// Whether it names a site of the 10-20 system or its finer forms, such as `Fz` or `PO7`.
pub(crate) fn is_scalp_site(name: &str) -> bool {
    let lower = name.trim_end_matches('.').to_lowercase();
    let row = lower
        .strip_suffix('z')
        .unwrap_or(lower.trim_end_matches(|letter: char| letter.is_ascii_digit()));
    (1..=2).contains(&(lower.len() - row.len())) && SCALP_ROWS.contains(&row)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_labs_use_get_their_types_and_brain_channels_none() {
        let cases = [
            (Some(Eog), "VEOG,EOG left,HEO,VEO,LO1,IO2,LOC,Eye_L"),
            (Some(Ecg), "ECG,EKG1,EEG ECG-REF"),
            (Some(Stim), "Status,STI 014,STI101,Trigger,UPPT001,Event,DIN1,EEG.MarkerHardware"),
            (
                Some(Misc),
                "EMG1,Right AUX,AccX,ACC_Y,Accel Channel 0,GYROX,COUNTER,CQ_AF3,CQ.F7,EEG.RawCq",
            ),
            (
                Some(Misc),
                "TIME_STAMP_s,Packet Counter,L-GAZE-X,DC01,SpO2,Resp,HSI_TP9,POW.AF3.Theta",
            ),
            (
                None,
                "Fz,EEG Fpz-Cz,EEG.AF3,RAW_TP9,EXG Channel 0,EXG1,STIa1,Hip1,MEG 0113,MLC11-606,E12,ECoG 3,0",
            ),
        ];
        for (expected, names) in cases {
            for name in names.split(',') {
                assert_eq!(kind_of_name(name, &[name]).map(|named| named.kind), expected, "{name}");
            }
        }
        let kinds = |all: &[&str]| kind_of_name(all[0], all).map(|named| named.kind);
        assert_eq!((kinds(&["HR"]), kinds(&["HR", "HL"])), (Some(Misc), Some(Eog)));
        assert_eq!(kinds(&["ACC1", "ACC2"]), None);
        assert_eq!(kinds(&["ACC1", "ACC2", "ACC3"]), Some(Misc));
        assert_eq!(kinds(&["SO1", "SO2", "SO3", "SO4"]), None);
    }
}
