//! Where the trials lie in a signal, and which of them are fit for use.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use ndarray::{Array3, s};
use rayon::prelude::*;

use super::Preprocessing;
use crate::data::{StepKind, names};
use crate::error::{refuse, require};
use crate::options::input_keys::{CLASSES, WINDOW};
use crate::{Epochs, Recording, Result};

/// Trials that are not yet copied out of their signal.
pub(super) struct Cuts {
    /// All about the trials but their samples and channels.
    pub trials: Epochs,
    /// Each trial's row in the signal's first axis, and its first sample.
    pub places: Vec<(usize, usize)>,
}

impl Cuts {
    /// Epochs are their own cuts.
    pub fn of_epochs(epochs: &Epochs) -> Self {
        let n_trials = epochs.data.dim().0;
        let trials = Epochs {
            times: epochs.times.clone(),
            sfreq: epochs.sfreq,
            trials: epochs.trials.clone(),
            labels: epochs.labels.clone(),
            origin: epochs.origin.clone(),
            n_input_trials: epochs.n_input_trials,
            trial_ids: epochs.trial_ids.clone(),
            ..Epochs::new(Array3::zeros((n_trials, 0, 0)))
        };
        Self { trials, places: (0..n_trials).map(|trial| (trial, 0)).collect() }
    }

    /// The window and the baseline around each event, as `mne.Epochs` cuts them.
    pub fn of_events(recording: &mut Recording, settings: &Preprocessing) -> Result<Self> {
        let (sfreq, n_samples) = (recording.sfreq(), recording.signal.times.len() as i64);
        let samples = match settings.window {
            _ if recording.is_one_trial => {
                recording.bad_spans.clear();
                recording.breaks.clear();
                0..n_samples
            }
            Some((start, end)) => {
                let (before, after) = settings.baseline.unwrap_or((start, end));
                let (start, end) = (start.min(before), end.max(after));
                let duration = n_samples as f64 / sfreq;
                require!(
                    end - start <= duration && start.abs().max(end.abs()) <= duration,
                    "trials from {start} to {end} s do not fit in the recording's {duration:.1} s; \
                     times are in seconds"
                );
                let sample = |time: f64| (time * sfreq).round_ties_even() as i64;
                sample(start)..sample(end) + 1
            }
            None => refuse!(
                "this is a continuous recording: give {WINDOW} START END, in seconds around each event"
            ),
        };
        let span = |row: usize| {
            let at = recording.onsets[row];
            at.saturating_add(samples.start)..at.saturating_add(samples.end)
        };
        let n_events = recording.onsets.len();
        let mut rows: Vec<usize> = (0..n_events).collect();
        let mut warnings = Vec::new();
        let mut drop_where = |rows: &mut Vec<usize>,
                              why: &str,
                              test: &dyn Fn(Range<i64>) -> bool| {
            let before = rows.len();
            rows.retain(|&row| !test(span(row)));
            if rows.len() < before {
                warnings
                    .push(format!("dropped {} of {n_events} events {why}", before - rows.len()));
            }
        };
        drop_where(&mut rows, "too near an edge of the recording", &|span| {
            span.start < 0 || span.end > n_samples
        });
        drop_where(&mut rows, "that overlap a span marked as bad", &|span| {
            let (start, end) = (span.start as f64 / sfreq, span.end as f64 / sfreq);
            recording.bad_spans.iter().any(|bad| bad.start < end - 1e-9 && bad.end > start + 1e-9)
        });
        let spans_break = |&&row: &&usize| {
            recording
                .breaks
                .iter()
                .any(|&at| (span(row).start + 1..span(row).end).contains(&(at as i64)))
        };
        let n_broken = rows.iter().filter(spans_break).count();
        if n_broken > 0 {
            warnings.push(format!("{n_broken} trials span a pause or a cut in the recording"));
        }
        let onsets = || rows.iter().map(|&row| recording.onsets[row]);
        let n_twins = onsets().zip(onsets().skip(1)).filter(|(a, b)| a == b).count();
        if n_twins > 0 {
            warnings.push(format!(
                "{n_twins} events fall on the same sample as another, so their trials are copies; \
                 choose among them with {CLASSES}"
            ));
        }
        let identity = |&onset: &i64| {
            let mut hasher = DefaultHasher::new();
            (recording.signal.trial_ids[0], onset).hash(&mut hasher);
            hasher.finish()
        };
        let mut trials = Epochs {
            times: samples.clone().map(|sample| sample as f64 / sfreq).collect(),
            sfreq: Some(sfreq),
            trials: recording.events.clone(),
            trial_ids: recording.onsets.iter().map(identity).collect(),
            ..Epochs::new(Array3::zeros((n_events, 0, 0)))
        };
        trials.keep_trials(&rows);
        let places = rows.iter().map(|&row| (0, span(row).start as usize)).collect();
        recording.signal.warnings.extend(warnings);
        Ok(Self { trials, places })
    }

    /// Drops trials in which, within `window`, one of `rows` spans more than `limit`.
    pub fn reject(
        &mut self,
        signal: &mut Epochs,
        rows: &[usize],
        limit: f64,
        window: &Range<usize>,
    ) {
        let widest = |&(trial, start): &(usize, usize)| {
            let range = |&row: &usize| {
                let values =
                    signal.data.slice(s![trial, row, start + window.start..start + window.end]);
                let bounds = (f64::INFINITY, f64::NEG_INFINITY);
                let (low, high) = values.fold(bounds, |(low, high), &x| (low.min(x), high.max(x)));
                (high - low, row)
            };
            rows.iter().map(range).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        let ranges: Vec<(f64, usize)> = self.places.par_iter().map(widest).collect();
        let (kept, dropped): (Vec<usize>, Vec<usize>) =
            (0..ranges.len()).partition(|&at| ranges[at].0 <= limit);
        let largest = ranges.iter().map(|(range, _)| *range).fold(0.0, f64::max);
        if !dropped.is_empty() {
            let mut culprits: Vec<usize> = dropped.iter().map(|&at| ranges[at].1).collect();
            culprits.sort_unstable();
            culprits.dedup();
            signal.warnings.push(format!(
                "rejected {} of {} trials for spanning over {limit:e} (at most {largest:.2e}) in {}",
                dropped.len(),
                ranges.len(),
                names::list(culprits.iter().map(|&row| signal.channels[row].name()))
            ));
        } else if largest > 0.0 && limit > 1e3 * largest {
            signal.warnings.push(format!(
                "no trial spans over {largest:.2e}, so the limit of {limit} rejects nothing; it is \
                 in the data's units, such as 150e-6 for volts"
            ));
        }
        signal.history.push(StepKind::TrialsRejected.with(format!("{limit:e} from peak to peak")));
        self.trials.keep_trials(&kept);
        self.places = kept.iter().map(|&at| self.places[at]).collect();
    }
}
