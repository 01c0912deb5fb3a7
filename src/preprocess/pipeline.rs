//! Runs the steps in their order.

use std::ops::Range;

use ndarray::{Array3, ArrayViewMut1, Axis};
use rayon::prelude::*;

use super::cut::Cuts;
use super::fir::{FilterScratch, Fir, Padding};
use super::power::PowerRow;
use super::settings::strs;
use super::temporal::{RowSteps, rate_of, window_of};
use super::{Power, Preprocessing, bands, spatial};
use crate::data::{StepKind, zeros};
use crate::error::{refuse, require};
use crate::options::input_keys::{BANDS, CAUSAL, POWER, REJECT, SFREQ, UNIT};
use crate::{Channel, ChannelKind, Contents, Epochs, Result};

/// What each channel is needed for, as rows of the signal.
struct Roles {
    kept: Vec<usize>,
    regressors: Vec<usize>,
    /// The rows that each rejection limit holds for.
    watched: Vec<Vec<usize>>,
}

impl Preprocessing {
    /// Runs the steps on [`Epochs`] or a [`Recording`](crate::Recording), on all cores.
    pub fn apply(&self, input: impl Into<Contents>) -> Result<Epochs> {
        for (what, span) in [("window", self.window), ("baseline", self.baseline)] {
            if let Some((start, end)) = span {
                require!(
                    start <= end,
                    "the {what} must not end at {end} before it starts at {start}"
                );
            }
        }
        let (mut signal, mut cuts, seams) = match input.into() {
            Contents::Epochs(epochs) => {
                let cuts = Cuts::of_epochs(&epochs);
                (epochs, cuts, None)
            }
            Contents::Continuous(mut recording) => {
                let cuts = Cuts::of_events(&mut recording, self)?;
                (recording.signal, cuts, Some(recording.edges))
            }
        };
        require!(!signal.times.is_empty(), "the trials have no samples");
        let (times, sfreq) = (cuts.trials.times.clone(), cuts.trials.sfreq);
        let steps = RowSteps::new(self, &times, sfreq, &mut signal.warnings)?;
        require!(
            !self.causal || self.power.is_none(),
            "power is centred in time, so it moves effects earlier: leave out {POWER} or {CAUSAL}"
        );
        let padding = match seams {
            _ if self.causal => Padding::Held,
            Some(_) => Padding::Reflect,
            None => Padding::Edge,
        };
        let power = self
            .power
            .as_ref()
            .map(|power| power.plan(self.band, rate(&signal)?, signal.times.len(), padding));
        let mut power = power.transpose()?;
        if !self.bands.is_empty() {
            require!(power.is_none(), "{BANDS} keeps the signals and {POWER} does not: choose one");
            let stretches = stretches(signal.times.len(), seams.as_deref());
            power = Some(bands::plan(&self.bands, &mut signal, &stretches, padding)?);
        }

        let roles = self.narrow_channels(&mut signal)?;
        self.filter(&mut signal, seams.as_deref(), padding)?;
        if !roles.regressors.is_empty() {
            spatial::regress_out(&mut signal, &roles.regressors)?;
        }
        if let Some((start, end)) = self.window {
            let kind = if seams.is_some() { StepKind::Epoched } else { StepKind::Cropped };
            let unit = if sfreq.is_some() { " s" } else { "" };
            signal.history.push(kind.with(format!("({start} to {end}{unit})")));
        }
        let window = window_of(&times, rate_of(&times, sfreq), self.window);
        for (rows, (_, limit)) in roles.watched.iter().zip(&self.limits) {
            // Nobody rejects microvolts at a hundredth of one, so such a limit is in volts.
            let is_eeg = rows.iter().all(|&row| signal.channels[row].kind == ChannelKind::Eeg);
            let in_volts = signal.provenance.seems_microvolts && is_eeg && *limit < 0.01;
            if in_volts {
                signal.warnings.push(format!(
                    "took the samples as microvolts for {REJECT}; if they are not, give {UNIT}"
                ));
            }
            cuts.reject(&mut signal, rows, if in_volts { limit * 1e6 } else { *limit }, &window);
        }

        if seams.is_none() && power.is_none() && steps.work_in_place() {
            signal.keep_trials(&cuts.places.iter().map(|place| place.0).collect::<Vec<_>>());
            signal.keep_channels(&roles.kept);
            if self.baseline.is_some() {
                each_row(&mut signal.data, |_, row, _| steps.subtract_baseline(row));
            }
            signal.keep_times(steps.crop.clone());
        } else {
            let (rows, clause) = power.unzip();
            signal.history.extend(clause);
            let outputs = outputs(&roles.kept, rows.as_deref());
            signal.data = extract(&signal, &cuts, &outputs, &steps)?.into();
            let describe = |&(row, power): &(usize, Option<&PowerRow>)| {
                let channel = signal.channels[row].clone();
                Channel { frequency: power.map_or(channel.frequency, |p| p.frequency), ..channel }
            };
            signal.channels = outputs.iter().map(describe).collect();
        }
        signal.history.extend(steps.history);
        let filters =
            self.band != (None, None) || !self.notches.is_empty() || !self.bands.is_empty();
        if self.causal
            && (filters
                || self.smooth.is_some()
                || self.resample.is_some()
                || self.downsample.is_some())
        {
            signal
                .history
                .push(StepKind::KeptCausal.with("(minimum-phase filters and trailing averages)"));
        }
        let Epochs { data, channels, sources, history, warnings, provenance, .. } = signal;
        let RowSteps { times, sfreq, .. } = steps;
        Ok(Epochs {
            data,
            times,
            sfreq,
            channels,
            channels_picked: true,
            sources,
            history,
            warnings,
            provenance,
            ..cuts.trials
        })
    }

    /// Re-references, then drops the channels that no later step needs.
    fn narrow_channels(&self, signal: &mut Epochs) -> Result<Roles> {
        let kept = signal.find_channels(&strs(&self.channels))?;
        let regressors = if self.eog.is_empty() {
            Vec::new()
        } else {
            signal.find_channels(&strs(&self.eog))?
        };
        let watched =
            self.limits.iter().map(|&(kind, limit)| watched_rows(signal, &kept, kind, limit));
        let watched: Vec<Vec<usize>> = watched.collect::<Result<_>>()?;
        let mut needed = [kept.clone(), regressors.clone(), watched.concat()].concat();
        needed.sort_unstable();
        needed.dedup();
        // These steps would spread one NaN far from its place, which must be named first.
        let filters = self.band != (None, None) || !self.notches.is_empty() || self.power.is_some();
        if filters || !self.bands.is_empty() || !self.eog.is_empty() {
            require_finite(signal, &needed)?;
        }
        if !self.reference.is_empty() {
            let rows = spatial::reference_rows(signal, &strs(&self.reference))?;
            require_finite(signal, &rows)?;
            spatial::rereference(signal, &rows, &strs(&self.reference));
        }
        signal.keep_channels(&needed);
        let moved = |rows: &Vec<usize>| {
            rows.iter().map(|row| needed.partition_point(|r| r < row)).collect()
        };
        Ok(Roles {
            kept: moved(&kept),
            regressors: moved(&regressors),
            watched: watched.iter().map(moved).collect(),
        })
    }

    /// Filters all but trigger channels, and each stretch between `seams` on its own.
    fn filter(&self, signal: &mut Epochs, seams: Option<&[usize]>, padding: Padding) -> Result<()> {
        let mut filters = Vec::new();
        if !self.notches.is_empty() {
            let list: Vec<String> = self.notches.iter().map(f64::to_string).collect();
            let clause = StepKind::NotchFiltered.with(format!("({} Hz)", list.join(", ")));
            filters.push((Fir::notch(rate(signal)?, &self.notches)?, clause));
        }
        let clause = match self.band {
            _ if self.power.as_ref().is_some_and(Power::takes_band) => None,
            (Some(low), Some(high)) => {
                Some(StepKind::BandPassFiltered.with(format!("({low}–{high} Hz)")))
            }
            (Some(low), None) => Some(StepKind::HighPassFiltered.with(format!("({low} Hz)"))),
            (None, Some(high)) => Some(StepKind::LowPassFiltered.with(format!("({high} Hz)"))),
            (None, None) => None,
        };
        if let Some(clause) = clause {
            filters.push((Fir::band(rate(signal)?, self.band.0, self.band.1)?, clause));
        }
        let n_times = signal.times.len();
        let stretches = stretches(n_times, seams);
        for (fir, clause) in filters {
            if fir.0.len() > n_times {
                signal.warnings.push(format!(
                    "the filter ({} samples) is longer than the signal ({n_times}), which distorts \
                     it; filter the continuous recording if you can",
                    fir.0.len()
                ));
            }
            let (convolution, channels) = (fir.plan(n_times, padding), &signal.channels);
            each_row(&mut signal.data, |channel, row, scratch| {
                if channels[channel].kind != ChannelKind::Stim {
                    stretches
                        .iter()
                        .for_each(|part| convolution.apply(&mut row[part.clone()], scratch));
                }
            });
            signal.history.push(clause);
        }
        Ok(())
    }
}

fn stretches(n_times: usize, seams: Option<&[usize]>) -> Vec<Range<usize>> {
    let mut bounds = [&[0, n_times], seams.unwrap_or_default()].concat();
    bounds.retain(|&bound| bound <= n_times);
    bounds.sort_unstable();
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

fn rate(signal: &Epochs) -> Result<f64> {
    match signal.sfreq {
        Some(sfreq) => Ok(sfreq),
        None => refuse!("filters and power need the sampling rate: give {SFREQ}"),
    }
}

/// The kept channels of a type, or else all its good ones: EOG can reject without being kept.
fn watched_rows(
    signal: &Epochs,
    kept: &[usize],
    kind: Option<ChannelKind>,
    limit: f64,
) -> Result<Vec<usize>> {
    require!(limit > 0.0, "a rejection limit must be above zero, not {limit}");
    let kind_of = |row: &usize| signal.channels[*row].kind;
    let own = kind.unwrap_or(kind_of(&kept[0]));
    let rows: Vec<usize> = kept.iter().copied().filter(|row| kind_of(row) == own).collect();
    require!(
        kind.is_some() || rows.len() == kept.len(),
        "the channels are of several types; give a limit for each, as in {REJECT} eeg=150e-6 mag=4e-12"
    );
    if rows.is_empty() { signal.find_channels(&[own.name()]) } else { Ok(rows) }
}

fn require_finite(signal: &Epochs, rows: &[usize]) -> Result<()> {
    let n_trials = signal.data.dim().0;
    let fault = (0..n_trials * rows.len()).into_par_iter().find_map_first(|at| {
        let (trial, row) = (at / rows.len(), rows[at % rows.len()]);
        let values = signal.data.slice(ndarray::s![trial, row, ..]);
        let is_finite = values.fold(true, |all, value| all & value.is_finite());
        let time =
            if is_finite { None } else { values.iter().position(|value| !value.is_finite()) };
        time.map(|time| (trial, row, time))
    });
    let Some((trial, row, time)) = fault else { return Ok(()) };
    let place = if signal.n_input_trials > 1 {
        format!("trial {} (from 0), ", signal.origin[trial])
    } else {
        String::new()
    };
    refuse!(
        "the data holds {} at {place}channel {:?}, time {}; repair it, or leave out that channel",
        signal.data[[trial, row, time]],
        signal.channels[row].name,
        signal.times[time]
    )
}

fn contiguous(row: ArrayViewMut1<'_, f64>) -> &mut [f64] {
    row.into_slice().expect("picking channels leaves the array in standard layout")
}

/// Calls `step` with the channel and the samples of every row.
fn each_row(data: &mut Array3<f64>, step: impl Fn(usize, &mut [f64], &mut FilterScratch) + Sync) {
    let (_, n_channels, n_times) = data.dim();
    let values = data.as_slice_mut().expect("picking channels leaves the array in standard layout");
    let rows = values.par_chunks_mut(n_times).enumerate();
    rows.for_each_init(FilterScratch::default, |scratch, (at, row)| {
        step(at % n_channels, row, scratch)
    });
}

/// For each row of the result, its channel and the power that is taken of it.
fn outputs<'a>(
    kept: &[usize],
    power: Option<&'a [PowerRow]>,
) -> Vec<(usize, Option<&'a PowerRow>)> {
    match power {
        Some(power) => {
            kept.iter().flat_map(|&row| power.iter().map(move |p| (row, Some(p)))).collect()
        }
        None => kept.iter().map(|&row| (row, None)).collect(),
    }
}

/// Copies the trials out of the signal. Power is taken before the cut, so that trials from a
/// continuous recording have no edge effects.
fn extract(
    signal: &Epochs,
    cuts: &Cuts,
    outputs: &[(usize, Option<&PowerRow>)],
    steps: &RowSteps,
) -> Result<Array3<f64>> {
    let len = cuts.trials.times.len();
    let mut data = zeros((cuts.places.len(), outputs.len(), steps.times.len()))?;
    data.axis_iter_mut(Axis(1)).into_par_iter().zip(outputs).for_each(
        |(mut out, &(row, power))| {
            let (mut scratch, mut cut, mut spare) =
                (FilterScratch::default(), Vec::new(), Vec::new());
            let (mut powers, mut powers_of) = (Vec::new(), None);
            for (out, &(trial, start)) in out.rows_mut().into_iter().zip(&cuts.places) {
                let source = signal.data.slice(ndarray::s![trial, row, ..]).to_slice();
                let mut source =
                    source.expect("picking channels leaves the array in standard layout");
                if let Some(power) = power {
                    if powers_of.replace(trial) != Some(trial) {
                        source.clone_into(&mut powers);
                        power.apply(&mut powers, &mut scratch);
                    }
                    source = &powers;
                }
                source[start..start + len].clone_into(&mut cut);
                steps.apply(&mut cut, &mut spare, contiguous(out));
            }
        },
    );
    Ok(data)
}
