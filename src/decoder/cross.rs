//! Cross-decoding: two data sets become one, with a design that keeps them apart.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use ndarray::{Array3, Axis};
use rayon::prelude::*;

use super::input::{Input, check_labels, check_samples};
use crate::data::Targets;
use crate::error::{refuse, require};
use crate::plan::Crossing;
use crate::spec::CrossSpec;
use crate::{Epochs, Labels, Result, Samples};

/// A data set to train on and one to test on, for [`Decoder::run_cross`](super::Decoder::run_cross).
///
/// Channels are matched by name. Classes are matched by name, or in order if the two sets have no
/// class name in common. Trials that are in both sets are recognised, by their source or by their
/// samples, and are then kept apart by folds.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cross<'a> {
    train: &'a Epochs,
    test: &'a Epochs,
    spec: CrossSpec,
}

/// Both sets end to end, the shorter epochs padded with their last sample.
pub(super) struct Joined {
    epochs: Epochs,
    labels: Labels,
    train_times: Vec<f64>,
    test_times: Vec<f64>,
    crossing: Crossing,
}

impl Joined {
    pub fn input(&self) -> Input<'_> {
        Input {
            samples: Samples::from(&self.epochs),
            labels: &self.labels,
            channels: self.epochs.channels.clone(),
            sfreq: self.epochs.sfreq,
            train_times: self.train_times.clone(),
            test_times: self.test_times.clone(),
            crossing: Some(self.crossing.clone()),
        }
    }
}

impl<'a> Cross<'a> {
    /// Each set brings its own labels. Their time axes may differ.
    pub fn new(train: &'a Epochs, test: &'a Epochs) -> Self {
        Self::of(train, test, CrossSpec::default())
    }

    pub(crate) fn of(train: &'a Epochs, test: &'a Epochs, spec: CrossSpec) -> Self {
        Self { train, test, spec }
    }

    /// Also trains on the second set and tests on the first, and averages the two.
    pub fn both_ways(mut self, both_ways: bool) -> Self {
        self.spec.both_ways = both_ways;
        self
    }

    /// Trials with the same value in this column are one trial. Needed when the sets are different
    /// epochs of the same trials, such as cue-locked and response-locked ones from two files.
    pub fn match_trials(mut self, column: impl Into<String>) -> Self {
        self.spec.match_trials = Some(column.into());
        self
    }

    pub(super) fn join(&self) -> Result<Joined> {
        let (train, test) = (self.train, self.test);
        let mut warnings = train.warnings.clone();
        warnings.extend(test.warnings.iter().map(|warning| format!("Test set: {warning}")));
        let rate = |epochs: &Epochs| {
            epochs.sfreq.map_or("no stated rate".to_owned(), |rate| format!("{rate} Hz"))
        };
        require!(
            train
                .sfreq
                .zip(test.sfreq)
                .map_or(train.sfreq == test.sfreq, |(a, b)| (a / b - 1.0).abs() < 1e-6),
            "the training set has {} and the test set {}: resample them to one rate",
            rate(train),
            rate(test)
        );
        require!(
            !self.spec.both_ways
                || (train.times.len() == test.times.len()
                    && (train.times[0] - test.times[0]).abs() < 1e-6),
            "the two directions cannot be averaged, as the time axes differ: crop both sets to one \
             window, or run each direction by itself"
        );
        let sets = self.common_channels(&mut warnings)?;
        let (train_labels, test_labels) = (train.labels()?, test.labels()?);
        for (samples, labels) in sets.iter().zip([&train_labels, &test_labels]) {
            check_samples(samples)?;
            check_labels(samples, labels)?;
        }
        let labels = join_labels(train_labels, &test_labels, &mut warnings)?;
        let n_first = sets[0].n_trials();
        let twins = self.shared_trials(&sets)?;
        if !twins.is_empty() {
            warnings.push(format!(
                "{} trials are in both sets, so folds keep them apart.",
                twins.len()
            ));
        }

        let n_times = train.times.len().max(test.times.len());
        let mut data = Array3::zeros((labels.targets.len(), sets[0].n_channels(), n_times));
        data.axis_iter_mut(Axis(0)).into_par_iter().enumerate().for_each(|(row, mut out)| {
            let (samples, trial) =
                if row < n_first { (&sets[0], row) } else { (&sets[1], row - n_first) };
            for (channel, mut out) in out.outer_iter_mut().enumerate() {
                let (values, padding) = out
                    .as_slice_mut()
                    .expect("rows are contiguous")
                    .split_at_mut(samples.n_times());
                samples.read(trial, channel, 0, values);
                padding.fill(values[values.len() - 1]);
            }
        });
        let mut sources = train.sources.clone();
        sources
            .extend(test.sources.iter().filter(|source| !train.sources.contains(source)).cloned());
        let mut trials = train.trials.clone();
        trials.append(n_first, &test.trials, sets[1].n_trials());
        let epochs = Epochs {
            sfreq: train.sfreq,
            channels: sets[0].channels(),
            channels_picked: true,
            history: train.history.clone(),
            provenance: train.provenance.clone(),
            trials,
            sources,
            warnings,
            ..Epochs::new(data)
        };
        let twins = twins.into_iter().map(|(first, second)| (first, n_first + second)).collect();
        let crossing = Crossing {
            n_first,
            twins,
            both_ways: self.spec.both_ways,
            is_interleaved: self.is_interleaved(),
        };
        Ok(Joined {
            epochs,
            labels,
            train_times: train.times.clone(),
            test_times: test.times.clone(),
            crossing,
        })
    }

    /// Whether the sets are trials of one recording that often follow each other.
    fn is_interleaved(&self) -> bool {
        let (train, test) = (self.train, self.test);
        let mut all = Vec::from_iter(train.origin.iter().map(|&place| (place, false)));
        all.extend(test.origin.iter().map(|&place| (place, true)));
        all.sort_unstable();
        let n_switches = all.windows(2).filter(|pair| pair[0].1 != pair[1].1).count();
        train.sources == test.sources
            && train.n_input_trials == test.n_input_trials
            && all.windows(2).all(|pair| pair[0].0 != pair[1].0)
            && 2 * n_switches >= train.origin.len().min(test.origin.len())
    }

    fn common_channels(&self, warnings: &mut Vec<String>) -> Result<[Samples<'a>; 2]> {
        let (ours, theirs) = (self.train.channels_in_use(), self.test.channels_in_use());
        let partner = |row: usize| {
            theirs
                .iter()
                .copied()
                .find(|&other| self.train.channels[row].is_same_row(&self.test.channels[other]))
        };
        let (first, second): (Vec<usize>, Vec<usize>) =
            ours.iter().filter_map(|&row| Some((row, partner(row)?))).unzip();
        require!(
            !first.is_empty(),
            "the two data sets have no good channel name in common: rename the channels to match"
        );
        let left_out = ours.len() + theirs.len() - 2 * first.len();
        let is_numbered = |epochs: &Epochs| {
            epochs.channels.iter().zip(0..).all(|(c, row): (_, usize)| c.name == row.to_string())
        };
        require!(
            left_out == 0 || !is_numbered(self.train),
            "the arrays have {} and {} channels, and no names to match them by",
            ours.len(),
            theirs.len()
        );
        if left_out > 0 {
            warnings.push(format!(
                "{left_out} channels are good in one data set only, and were left out; {} remain.",
                first.len()
            ));
        }
        Ok([Samples::of_rows(self.train, first), Samples::of_rows(self.test, second)])
    }

    /// (Trial of the training set, trial of the test set).
    fn shared_trials(&self, sets: &[Samples; 2]) -> Result<Vec<(usize, usize)>> {
        let identities = |samples: &Samples, epochs: &Epochs| -> Result<Vec<Vec<u64>>> {
            let column = self
                .spec
                .match_trials
                .as_ref()
                .map(|name| epochs.trials.column(name))
                .transpose()?;
            let of_trial = |trial: usize| {
                let mut marks = fingerprints(samples, trial);
                marks.push(epochs.trial_ids[trial]);
                marks.extend(column.and_then(|cells| cells[trial].as_ref()).map(hash));
                marks
            };
            Ok((0..samples.n_trials()).into_par_iter().map(of_trial).collect())
        };
        let marks = [identities(&sets[0], self.train)?, identities(&sets[1], self.test)?];
        if let Some(name) = &self.spec.match_trials {
            for epochs in [self.train, self.test] {
                let mut seen = std::collections::HashSet::new();
                if let Some(value) =
                    epochs.trials.column(name)?.iter().flatten().find(|&value| !seen.insert(value))
                {
                    refuse!(
                        "column {name:?} has {value:?} twice in one set, so it does not identify trials"
                    );
                }
            }
        }
        // A mark that several trials of a set carry (a flat stretch, say) identifies none.
        let owners = marks.each_ref().map(|trials| {
            let mut owners: HashMap<u64, Option<usize>> = HashMap::new();
            for (trial, marks) in trials.iter().enumerate() {
                for &mark in marks {
                    owners
                        .entry(mark)
                        .and_modify(|owner| *owner = owner.filter(|&o| o == trial))
                        .or_insert(Some(trial));
                }
            }
            owners
        });
        let mut is_taken = vec![false; marks[0].len()];
        let partner = |(second, marks): (usize, &Vec<u64>)| {
            let unique = marks.iter().rev().filter(|mark| owners[1][mark].is_some());
            let first =
                unique.filter_map(|mark| *owners[0].get(mark)?).find(|&first| !is_taken[first])?;
            is_taken[first] = true;
            Some((first, second))
        };
        Ok(marks[1].iter().enumerate().filter_map(partner).collect())
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A hash of each short stretch of a trial at its time, which survives cropping and saving in f32.
fn fingerprints(samples: &Samples, trial: usize) -> Vec<u64> {
    const VALUES: usize = 16;
    let channels: Vec<usize> = (0..samples.n_channels().min(VALUES)).collect();
    let values = samples.features(&channels, 0..samples.n_times(), &[trial]);
    let bits: Vec<u32> = values.iter().map(|&value| (value as f32).to_bits()).collect();
    let stretches = bits.windows(VALUES.min(bits.len())).step_by(channels.len());
    let microseconds = samples.times().into_iter().map(|time| (time * 1e5).round() as i64);
    stretches.zip(microseconds).map(hash).collect()
}

fn join_labels(train: Labels, test: &Labels, warnings: &mut Vec<String>) -> Result<Labels> {
    let (ours, theirs) = (&train.class_names, &test.class_names);
    let targets = match (train.targets.clone(), &test.targets) {
        (Targets::Continuous(first), Targets::Continuous(second)) => {
            Targets::Continuous([&first[..], second].concat())
        }
        (Targets::Classes { mut ids, n_classes }, Targets::Classes { ids: second, .. }) => {
            let by_name: Vec<u32> = theirs
                .iter()
                .filter_map(|name| ours.iter().position(|our| our == name))
                .map(|id| id as u32)
                .collect();
            require!(
                ours.len() == theirs.len() && (by_name.is_empty() || by_name.len() == n_classes),
                "the training classes {ours:?} do not match the test classes {theirs:?}: choose the \
                 same classes in both, or as many with no name in common"
            );
            if by_name.is_empty() {
                let pairs: Vec<String> =
                    ours.iter().zip(theirs).map(|(a, b)| format!("{a:?} with {b:?}")).collect();
                warnings.push(format!("Classes were matched in order: {}.", pairs.join(", ")));
            }
            ids.extend(second.iter().map(|&id| by_name.get(id as usize).copied().unwrap_or(id)));
            Targets::Classes { ids, n_classes }
        }
        _ => refuse!("one data set has classes and the other a continuous target"),
    };
    Ok(Labels { targets, ..train })
}
