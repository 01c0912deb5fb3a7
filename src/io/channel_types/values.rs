//! Channels whose values no brain signal has.

use ndarray::ArrayView2;

use crate::data::SampleStore;

/// Labels and codes take no more values than this, and a signal soon takes more.
const MOST_LEVELS: usize = 64;
/// The samples at which a signal has shown itself, unless it is odd there.
const FIRST_SAMPLES: usize = 512;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Course {
    /// It has many values, and goes up and down.
    Signal,
    /// It holds a few whole numbers, each for a while.
    Codes,
    /// It rises, and at most wraps around: a counter or a clock.
    Ramp,
    /// Flat, coarse, or too short to tell.
    Unclear,
}

pub(super) fn course_of(data: &SampleStore, channel: usize) -> Course {
    let (n_trials, _, n_times) = data.dim();
    let n_first = n_times.min(FIRST_SAMPLES);
    match scan(
        data.channel(channel, (FIRST_SAMPLES.div_ceil(n_first.max(1)).min(n_trials), n_first))
            .view(),
    ) {
        Course::Signal => Course::Signal,
        _ => scan(data.channel(channel, (n_trials, n_times)).view()),
    }
}

fn scan(samples: ArrayView2<f64>) -> Course {
    let (mut levels, mut n_up, mut n_down) = (Vec::new(), 0usize, 0usize);
    for trial in samples.outer_iter() {
        let mut previous = None;
        for &value in trial.iter().filter(|value| value.is_finite()) {
            if previous != Some(value) && levels.len() <= MOST_LEVELS && !levels.contains(&value) {
                levels.push(value);
            }
            n_up += usize::from(previous.is_some_and(|previous| value > previous));
            n_down += usize::from(previous.is_some_and(|previous| value < previous));
            previous = Some(value);
        }
    }
    let n_steps = samples.nrows() * samples.ncols().saturating_sub(1);
    // Readers have taken the channel for volts, millivolts or microvolts.
    let are_whole = [1.0, 1e3, 1e6].into_iter().any(|scale: f64| {
        let scaled = || levels.iter().map(|level| level * scale);
        scaled().all(|value| (value - value.round()).abs() < 0.02 && value.abs() < 1e5)
            && scaled().any(|value| value.abs() > 0.5)
    });
    match levels.len() {
        _ if samples.ncols() < 5 => Course::Unclear,
        ..2 => Course::Unclear,
        2..=MOST_LEVELS if are_whole && 3 * (n_up + n_down) <= n_steps => Course::Codes,
        _ if n_up >= 20 && 25 * n_down <= n_up => Course::Ramp,
        2..=MOST_LEVELS => Course::Unclear,
        _ => Course::Signal,
    }
}
