//! Checks of what the transforms are given.

use ndarray::ArrayView2;

use super::trials::Trials;
use crate::Result;
use crate::data::{Channel, Labels, Samples, Targets};
use crate::error::{refuse, require};
use crate::options::input_keys::SFREQ;

/// Returns `count` if a step can make that many outputs from `limit` inputs.
pub(super) fn check_count(name: &str, count: usize, limit: usize, inputs: &str) -> Result<usize> {
    require!(count >= 1, "{name}:0 keeps nothing: ask for at least 1");
    require!(
        count <= limit,
        "{name}:{count} asks for more than the {limit} {inputs} there are: use {name}:{limit} or fewer"
    );
    Ok(count)
}

pub(super) fn check_finite<'a>(values: impl IntoIterator<Item = &'a f64>) -> Result<()> {
    let finite = values.into_iter().all(|value| value.is_finite());
    require!(finite, "the data holds NaN or infinite values: drop those trials or channels");
    Ok(())
}

/// Trials × features, to fit on or, with the `fitted` number of columns, to transform.
pub(super) fn check_features(features: ArrayView2<f64>, fitted: Option<usize>) -> Result<()> {
    let (n_trials, n_columns) = features.dim();
    if let Some(fitted) = fitted {
        require!(n_columns == fitted, "the fit takes {fitted} columns, but there are {n_columns}");
    } else {
        require!(
            n_trials >= 2 && n_columns >= 1,
            "a fit needs at least 2 trials and 1 feature, not {n_trials} and {n_columns}"
        );
    }
    check_finite(features)
}

pub(super) fn check_labels(labels: &Labels, n_trials: usize) -> Result<&Targets> {
    let targets = &labels.targets;
    require!(targets.len() == n_trials, "{n_trials} trials but {} labels", targets.len());
    let values = || (0..n_trials).map(|trial| targets.value(trial));
    require!(values().all(f64::is_finite), "the target holds NaN or infinite values");
    require!(values().any(|value| value != targets.value(0)), "every trial has the same label");
    for (name, count) in labels.class_names().iter().zip(targets.class_counts()) {
        require!(count > 0, "class {name:?} has no trials");
    }
    Ok(targets)
}

pub(super) fn check_sfreq(name: &str, sfreq: Option<f64>) -> Result<f64> {
    let Some(sfreq) = sfreq else {
        refuse!("{name} needs the sampling rate, which a bare array lacks: give {SFREQ}");
    };
    require!(sfreq.is_finite() && sfreq > 0.0, "the sampling rate must be positive, not {sfreq}");
    Ok(sfreq)
}

/// The channels that something was fitted on.
#[derive(Clone, Debug)]
pub(crate) struct Montage {
    channels: Vec<Channel>,
}

impl Montage {
    /// Reads all trials.
    pub fn read(samples: &Samples) -> Result<(Self, Trials)> {
        let shape = [samples.n_trials(), samples.n_channels(), samples.n_times()];
        require!(!shape.contains(&0), "the data is empty: trials × channels × times is {shape:?}");
        let [trials, rows] = [shape[0], shape[1]].map(|count| Vec::from_iter(0..count));
        let values = samples.features(&rows, 0..shape[2], &trials);
        check_finite(&values)?;
        let channels = samples.channels();
        let trials = Trials::new(values, channels.iter().map(Channel::kind).collect());
        Ok((Self { channels }, trials))
    }

    /// Reads all trials, which must have these channels.
    pub fn read_new(&self, samples: &Samples) -> Result<Trials> {
        let (new, trials) = Self::read(samples)?;
        let (fitted, given) = (self.channels.len(), new.channels.len());
        require!(fitted == given, "the fit has {fitted} channels, but the trials have {given}");
        for (row, (fitted, given)) in self.channels.iter().zip(&new.channels).enumerate() {
            // The channels of a bare array are named by their numbers.
            let unnamed = |channel: &Channel| channel.name().parse::<usize>().is_ok();
            require!(
                fitted.name() == given.name() || unnamed(fitted) || unnamed(given),
                "channel {row} is {:?} in the fit, but {:?} in the trials",
                fitted.name(),
                given.name()
            );
        }
        Ok(trials)
    }
}
