//! The trials and labels of an analysis, and what makes them unusable.

use rayon::prelude::*;

use crate::data::Targets;
use crate::error::{refuse, require};
use crate::plan::Crossing;
use crate::{Channel, Labels, Result, Samples};

/// Beyond this, sums of squares overflow.
const LARGEST: f64 = 1e70;

/// Finite samples with their labels and axes.
#[derive(Clone)]
pub(crate) struct Input<'a> {
    pub samples: Samples<'a>,
    pub labels: &'a Labels,
    pub channels: Vec<Channel>,
    pub sfreq: Option<f64>,
    pub train_times: Vec<f64>,
    pub test_times: Vec<f64>,
    pub crossing: Option<Crossing>,
}

impl<'a> Input<'a> {
    pub fn new(samples: Samples<'a>, labels: &'a Labels) -> Result<Self> {
        check_samples(&samples)?;
        check_labels(&samples, labels)?;
        Ok(Self {
            channels: samples.channels(),
            sfreq: samples.epochs.and_then(|epochs| epochs.sfreq),
            train_times: samples.times(),
            test_times: samples.times(),
            crossing: None,
            samples,
            labels,
        })
    }

    /// The trials that a final model is fitted on.
    pub fn training_trials(&self) -> Vec<usize> {
        (0..self.crossing.as_ref().map_or(self.samples.n_trials(), |c| c.n_first)).collect()
    }
}

pub(super) fn check_samples(samples: &Samples) -> Result<()> {
    require!(samples.n_trials() > 0, "the data has no trials");
    require!(samples.n_times() > 0, "the data has no time points");
    require!(
        samples.n_channels() > 0,
        "the data has no good MEG or EEG channel: name the channels to use"
    );
    let is_bad = |value: &f64| value.is_nan() | (value.abs() > LARGEST);
    let first_bad = |row: &mut Vec<f64>, trial: usize| {
        let found = (0..samples.n_channels()).find_map(|channel| {
            samples.read(trial, channel, 0, row);
            // Without an early exit the usual case, in which all is well, is vectorised.
            let any = row.iter().fold(false, |any, value| any | is_bad(value));
            any.then(|| row.iter().position(is_bad).map(|time| (trial, channel, time, row[time])))?
        });
        samples.release(trial);
        found
    };
    let trials = (0..samples.n_trials()).into_par_iter();
    let found =
        trials.map_init(|| vec![0.0; samples.n_times()], first_bad).flatten().find_first(|_| true);
    let Some((trial, channel, time, value)) = found else { return Ok(()) };
    let seconds = match samples.epochs.and_then(|epochs| epochs.sfreq) {
        Some(_) => format!(" ({:.3} s)", samples.times()[time]),
        None => String::new(),
    };
    refuse!(
        "the data holds {} at trial {}, channel {}, time point {time}{seconds}, counting from 0: \
         repair it, or leave that trial or channel out",
        if value.is_infinite() { "infinity".to_owned() } else { format!("{value:e}") },
        input_number(samples, trial),
        samples.channels()[channel].name(),
    )
}

fn input_number(samples: &Samples, trial: usize) -> usize {
    samples.epochs.map_or(trial, |epochs| epochs.input_trials()[trial])
}

pub(super) fn check_label_count(samples: &Samples, labels: &Labels) -> Result<()> {
    let (n_trials, n_labels) = (samples.n_trials(), labels.targets.len());
    require!(n_trials == n_labels, "{n_trials} trials but {n_labels} labels");
    if let Some(trial) = (0..n_trials).find(|&trial| !labels.targets.value(trial).is_finite()) {
        let (value, trial) = (labels.targets.value(trial), input_number(samples, trial));
        refuse!("the target is {value} at trial {trial}, counting from 0: leave that trial out");
    }
    Ok(())
}

pub(super) fn check_labels(samples: &Samples, labels: &Labels) -> Result<()> {
    check_label_count(samples, labels)?;
    match &labels.targets {
        Targets::Continuous(values) => require!(
            values.iter().any(|&value| value != values[0]),
            "the target is {} in every trial, so there is nothing to decode",
            values[0]
        ),
        Targets::Classes { n_classes, .. } => require!(
            *n_classes >= 2,
            "all trials are of one class, {:?}, and decoding needs at least two: choose other \
             labels or more classes",
            labels.class_names[0]
        ),
    }
    if let Some(class) = labels.targets.class_counts().iter().position(|&count| count == 0) {
        refuse!("class {:?} has no trials: leave it out", labels.class_names[class]);
    }
    Ok(())
}
