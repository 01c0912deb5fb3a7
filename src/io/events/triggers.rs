//! Events on a trigger channel. As in `mne.find_events`, an event is a step up.

use std::collections::BTreeMap;

use ndarray::ArrayView1;

use crate::data::Event;
use crate::io::context::ReadContext;
use crate::options::input_keys::{EVENTS, TRIGGER_MASK};
use crate::{ChannelKind, Recording};

/// A channel with more different values, which are not whole numbers, is an analog one.
const MOST_LEVELS: usize = 1024;
/// A 16-bit code whose top line is on reads as a number below this.
const SIGN_BIT_SET: i64 = -(1 << 14);

/// A stretch of samples with one code.
#[derive(Clone, Copy)]
struct CodeRun {
    start: usize,
    len: usize,
    code: u64,
}

/// The channel that sums all lines, or else every trigger channel.
pub(super) fn usual_rows(recording: &Recording) -> Vec<usize> {
    let channels = &recording.signal.channels;
    let triggers = || (0..channels.len()).filter(|&row| channels[row].kind == ChannelKind::Stim);
    let sum = ["STI101", "STI 014"]
        .iter()
        .find_map(|name| channels.iter().position(|channel| channel.name == *name));
    sum.map_or_else(|| triggers().collect(), |row| vec![row])
}

pub(super) fn find(
    recording: &Recording,
    row: usize,
    mask: u64,
    context: &mut ReadContext,
) -> Vec<Event> {
    let (name, data, mut notes) =
        (&recording.signal.channels[row].name, recording.data(), Vec::new());
    let codes = unsigned(whole_numbers(data.row(row), &mut notes), &mut notes);
    let mut runs: Vec<CodeRun> = Vec::new();
    for (start, code) in codes.iter().map(|code| code & mask).enumerate() {
        match runs.last_mut() {
            Some(run) if run.code == code => run.len += 1,
            _ => runs.push(CodeRun { start, len: 1, code }),
        }
    }
    if 3 * runs.len() > codes.len().max(300) && context.options.events.is_none() {
        context.warn(format!("took no events from {name:?}, which changes at most samples; if it holds some, give it to {EVENTS}"));
        return Vec::new();
    }
    let mut times = BTreeMap::<u64, usize>::new();
    runs.iter().for_each(|run| *times.entry(run.code).or_default() += run.len);
    // Where codes are held for most of the time, the channel still rests at 0.
    let usual = times.iter().max_by_key(|(_, time)| **time).map_or(0, |(code, _)| *code);
    let rest = if times.get(&0).is_some_and(|time| 20 * time >= codes.len()) { 0 } else { usual };
    settle_lines(&mut runs, rest, &mut notes);
    describe_oddities(&runs, rest, &mut notes);
    notes.into_iter().for_each(|note| context.warn(format!("on {name:?}, {note}")));
    let steps_up = runs.windows(2).filter(|pair| pair[1].code > pair[0].code);
    let event = |pair: &[CodeRun]| Event {
        onset: pair[1].start as f64 / recording.sfreq(),
        duration: 0.0,
        name: pair[1].code.to_string(),
    };
    steps_up.map(event).collect()
}

/// Undoes a unit or a gain that the codes were scaled by, and cuts an analog channel at half its range.
fn whole_numbers(values: ArrayView1<f64>, notes: &mut Vec<String>) -> Vec<i64> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (low, high) =
        finite().fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    // A reader that took the channel for EEG has turned microvolts into volts.
    let unit = if (1e-9..0.07).contains(&low.abs().max(high.abs())) { 1e-6 } else { 1.0 };
    let are_multiples =
        |step: f64| finite().all(|value| (value / step - (value / step).round()).abs() < 0.1);
    let in_steps = |step: f64| values.iter().map(|value| (value / step).round() as i64).collect();
    let mut levels: Vec<f64> = Vec::new();
    for value in finite() {
        if let (Err(place), true) =
            (levels.binary_search_by(|level| level.total_cmp(&value)), levels.len() <= MOST_LEVELS)
        {
            levels.insert(place, value);
        }
    }
    let stay_apart =
        |code: &dyn Fn(f64) -> f64| levels.windows(2).all(|pair| code(pair[0]) != code(pair[1]));
    // Millivolts leave whole thousands.
    let unit = if unit < 1.0
        && are_multiples(1e-3)
        && low.abs().max(high.abs()) > 9e-4
        && stay_apart(&|x| (x * 1e3).round())
    {
        1e-3
    } else {
        unit
    };
    if levels.len() < 2 || (are_multiples(unit) && (high - low) / unit > 0.5) {
        return in_steps(unit);
    }
    let step = levels.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
    if levels.len() <= MOST_LEVELS && stay_apart(&|level| (level / unit).trunc()) {
        values.iter().map(|value| (value / unit) as i64).collect()
    } else if levels.len() <= MOST_LEVELS && are_multiples(step) {
        notes.push(format!(
            "the codes are multiples of {:.4}, and were divided by that",
            step / unit
        ));
        in_steps(step)
    } else {
        notes.push(
            "the values are analog, so each rise through half of their range is an event 1"
                .to_owned(),
        );
        // Noise at the threshold must not cross it twice.
        let mut is_high = values[0] > (low + high) / 2.0;
        let state = |&value: &f64| {
            is_high = (value - low) / (high - low) > if is_high { 0.35 } else { 0.5 };
            i64::from(is_high)
        };
        values.iter().map(state).collect()
    }
}

fn unsigned(codes: Vec<i64>, notes: &mut Vec<String>) -> Vec<u64> {
    let least = codes.iter().copied().min().unwrap_or(0);
    let rests_negative = codes.iter().all(|&code| code < 0);
    if least >= i16::MIN.into() && (least < SIGN_BIT_SET || rests_negative) {
        notes.push("negative values were read as unsigned 16-bit codes".to_owned());
        return codes.into_iter().map(|code| u64::from(code as u16)).collect();
    } else if least < 0 {
        notes.push("the signs of negative codes were dropped".to_owned());
    }
    codes.into_iter().map(i64::unsigned_abs).collect()
}

/// The lines of a port do not all switch at once, which leaves a code of one sample between two
/// others. It is dropped, as by MNE's `min_duration`, unless real codes are that short here.
fn settle_lines(runs: &mut Vec<CodeRun>, rest: u64, notes: &mut Vec<String>) {
    let is_between = |runs: &[CodeRun], at: usize| {
        (1..runs.len() - 1).contains(&at)
            && runs[at].len == 1
            && runs[at].code != rest
            && runs[at - 1].code != runs[at + 1].code
            && [at - 1, at + 1]
                .iter()
                .any(|&beside| runs[beside].code != rest && runs[beside].len > 2)
    };
    let steps_up = |runs: &[CodeRun]| {
        Vec::from_iter(
            runs.windows(2).filter(|pair| pair[1].code > pair[0].code).map(|pair| pair[1].start),
        )
    };
    let settled =
        Vec::from_iter((0..runs.len()).filter(|&at| !is_between(runs, at)).map(|at| runs[at]));
    let kept = steps_up(&settled);
    let n_dropped =
        steps_up(runs).iter().filter(|start| kept.binary_search(start).is_err()).count();
    if n_dropped > 0 {
        notes.push(format!(
            "{n_dropped} steps lasted one sample while the lines settled, and are not events"
        ));
    }
    *runs = settled;
}

fn describe_oddities(runs: &[CodeRun], rest: u64, notes: &mut Vec<String>) {
    let rises = || runs.windows(2).filter(|pair| pair[1].code > pair[0].code);
    let rides =
        |pair: &&[CodeRun]| pair[0].code != 0 && pair[1].code & pair[0].code == pair[0].code;
    let n_riding = rises().filter(rides).count();
    // A fall that only takes lines off is the end of a code.
    let n_lost = runs
        .windows(2)
        .filter(|pair| {
            pair[1].code < pair[0].code
                && pair[1].code != rest
                && pair[1].code & !pair[0].code & !rest != 0
        })
        .count();
    if n_riding > 0 {
        notes.push(format!(
            "{n_riding} events begin while other lines are on, so their codes are sums; keep the lines that you need with {TRIGGER_MASK}"
        ));
    }
    if n_lost > 0 {
        notes.push(format!(
            "{n_lost} codes follow a higher one without a gap, and as in MNE are not events"
        ));
    }
}
