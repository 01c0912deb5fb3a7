//! Taking parts of epochs, and joining them. Parts are moved within the array, not copied.

use std::ops::Range;

use ndarray::{Array3, Axis, s};

use super::{Channel, ChannelKind, Epochs, Labels, names};
use crate::Result;
use crate::error::{refuse, require};
use crate::options::input_keys::{CHANNELS, RESAMPLE, WINDOW};

impl Epochs {
    /// Keeps the trials that meet a condition on a column: `run=3,4`, `task!=rest` or `rt<0.8`.
    /// Values match as classes do, and a trial whose cell is missing meets no condition.
    pub fn select(mut self, condition: &str) -> Result<Self> {
        let rows = self.trials.rows_where(condition)?;
        require!(!rows.is_empty(), "no trial meets the condition {condition:?}");
        self.keep_trials(&rows);
        Ok(self)
    }

    /// Keeps channels by name, or by type: `eeg`, `meg`, `mag`, `grad`, `eog`, `ecg`, `stim`,
    /// `misc` or `all`.
    ///
    /// A type other than `all` leaves out bad channels. Names alone keep the order given. An empty
    /// list keeps the good MEG and EEG channels.
    pub fn pick_channels(mut self, wanted: &[&str]) -> Result<Self> {
        self.keep_channels(&self.find_channels(wanted)?);
        self.channels_picked = true;
        Ok(self)
    }

    /// Puts the trials of several parts, which have the same channels and times, one after another.
    ///
    /// A channel that is bad in any part is bad. Labels are kept if all parts have the same classes.
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Result<Self> {
        let mut parts = parts.into_iter();
        let Some(mut whole) = parts.next() else { refuse!("there is nothing to join") };
        parts.try_for_each(|part| whole.append(part))?;
        Ok(whole)
    }

    pub(crate) fn append(&mut self, mut part: Self) -> Result<()> {
        let key = |channel: &Channel| (channel.name.clone(), channel.frequency);
        let (ours, theirs): (Vec<_>, Vec<_>) =
            (self.channels.iter().map(key).collect(), part.channels.iter().map(key).collect());
        if ours != theirs {
            let unshared = ours.iter().chain(&theirs);
            let unshared = unshared.filter(|key| !(ours.contains(key) && theirs.contains(key)));
            let unshared: Vec<&str> = unshared.map(|(name, _)| name.as_str()).collect();
            require!(
                unshared.is_empty() && ours.len() == theirs.len(),
                "the inputs have different channels (not in all: {}); name the shared ones with \
                 {CHANNELS}",
                names::list(unshared)
            );
            let rows = ours.iter().filter_map(|key| theirs.iter().position(|own| own == key));
            part.keep_channels(&rows.collect::<Vec<_>>());
        }
        let tolerance = 1e-2 / self.sfreq.unwrap_or(1.0);
        require!(
            self.times.len() == part.times.len()
                && self.times.iter().zip(&part.times).all(|(a, b)| (a - b).abs() < tolerance),
            "the inputs have different times ({} against {}); align them with {WINDOW} and \
             {RESAMPLE}",
            self.describe_times(),
            part.describe_times()
        );
        self.labels = match (self.labels.take(), part.labels) {
            (None, None) => None,
            (Some(ours), Some(theirs)) if ours.class_names == theirs.class_names => {
                Some(Labels { targets: ours.targets.followed_by(theirs.targets), ..ours })
            }
            _ => refuse!("the parts have different classes; join them first, then label them"),
        };
        let ((n_ours, n_channels, n_times), n_theirs) = (self.data.dim(), part.data.dim().0);
        let mut values = into_values(std::mem::take(&mut self.data).into_array());
        let added = into_values(part.data.into_array());
        values.reserve_exact(added.len());
        values.extend_from_slice(&added);
        self.data = from_values((n_ours + n_theirs, n_channels, n_times), values).into();
        self.trials.append(n_ours, &part.trials, n_theirs);
        self.origin.extend(part.origin.iter().map(|trial| trial + self.n_input_trials));
        self.trial_ids.extend(part.trial_ids);
        self.n_input_trials += part.n_input_trials;
        self.channels.iter_mut().zip(part.channels).for_each(|(own, other)| own.bad |= other.bad);
        self.sources.extend(part.sources);
        self.warnings.extend(part.warnings);
        self.provenance.guessed_types.extend(part.provenance.guessed_types);
        for step in part.history {
            if !self.history.contains(&step) {
                self.history.push(step);
            }
        }
        Ok(())
    }

    pub(crate) fn describe_times(&self) -> String {
        let (first, last) = (self.times.first().unwrap_or(&0.0), self.times.last().unwrap_or(&0.0));
        match self.sfreq {
            Some(sfreq) => format!("{first:.4} to {last:.4} s at {sfreq} Hz"),
            None => format!("samples {first} to {last}"),
        }
    }

    /// The rows that [`pick_channels`](Self::pick_channels) would keep.
    pub(crate) fn find_channels(&self, wanted: &[&str]) -> Result<Vec<usize>> {
        let rows_where = |test: &dyn Fn(&Channel) -> bool| -> Vec<usize> {
            (0..self.channels.len()).filter(|&row| test(&self.channels[row])).collect()
        };
        let all_names = || self.channels.iter().map(Channel::name);
        if wanted.is_empty() {
            let rows = self.channels_in_use();
            require!(
                !rows.is_empty(),
                "there are no good MEG or EEG channels; name some with {CHANNELS}: {}",
                names::list(all_names())
            );
            return Ok(rows);
        }
        let (mut rows, mut by_type) = (Vec::new(), false);
        for name in wanted.iter().map(|name| names::tidy(name)) {
            let mut found = rows_where(&|channel| channel.name == name);
            let kinds = ChannelKind::named(&name);
            if found.is_empty() && (name == "all" || !kinds.is_empty()) {
                by_type = true;
                found = rows_where(&|c| name == "all" || (kinds.contains(&c.kind) && !c.bad));
                let present = self.channels.iter().filter(|c| !c.bad).map(|c| c.kind.name());
                if found.is_empty() {
                    return Err(names::unknown("good channel of type", &name, present));
                }
            }
            if found.is_empty() {
                // EDF pads names with dots, and systems differ in case: Cz, CZ, Cz..
                let plain = |name: &str| name.trim_end_matches('.').to_lowercase();
                found = rows_where(&|channel| plain(&channel.name) == plain(&name));
                let name_of = |&row: &usize| &self.channels[row].name;
                if found.is_empty() || found.iter().any(|row| name_of(row) != name_of(&found[0])) {
                    return Err(names::unknown("channel", &name, all_names()));
                }
            }
            found.retain(|row| !rows.contains(row));
            rows.extend(found);
        }
        if by_type {
            rows.sort_unstable();
        }
        Ok(rows)
    }

    pub(crate) fn keep_trials(&mut self, rows: &[usize]) {
        let (_, n_channels, n_times) = self.data.dim();
        self.compact(rows, &Vec::from_iter(0..n_channels), 0..n_times);
        self.trials = self.trials.select(rows);
        self.origin = rows.iter().map(|&row| self.origin[row]).collect();
        self.trial_ids = rows.iter().map(|&row| self.trial_ids[row]).collect();
        if let Some(labels) = &mut self.labels {
            labels.targets = labels.targets.select(rows);
        }
    }

    /// `rows` are in rising order.
    pub(crate) fn drop_trials(&mut self, rows: &[usize]) {
        if !rows.is_empty() {
            self.keep_trials(&Vec::from_iter(
                (0..self.origin.len()).filter(|row| rows.binary_search(row).is_err()),
            ));
        }
    }

    pub(crate) fn keep_channels(&mut self, rows: &[usize]) {
        let (n_trials, _, n_times) = self.data.dim();
        self.compact(&Vec::from_iter(0..n_trials), rows, 0..n_times);
        self.channels = rows.iter().map(|&row| self.channels[row].clone()).collect();
    }

    pub(crate) fn keep_times(&mut self, times: Range<usize>) {
        let (n_trials, n_channels, _) = self.data.dim();
        self.compact(&Vec::from_iter(0..n_trials), &Vec::from_iter(0..n_channels), times.clone());
        self.times = self.times[times].to_vec();
    }

    fn compact(&mut self, trials: &[usize], channels: &[usize], times: Range<usize>) {
        if let Some(mapped) = self.data.mapped_mut() {
            mapped.trials = trials.iter().map(|&trial| mapped.trials[trial]).collect();
            mapped.channels = channels.iter().map(|&channel| mapped.channels[channel]).collect();
            mapped.times = mapped.times.start + times.start..mapped.times.start + times.end;
            return;
        }
        let ascending = |rows: &[usize]| rows.is_sorted_by(|a, b| a < b);
        if !(ascending(trials) && ascending(channels)) {
            let part = self.data.slice(s![.., .., times]).select(Axis(1), channels);
            self.data = part.select(Axis(0), trials).as_standard_layout().into_owned().into();
            return;
        }
        let shape = (trials.len(), channels.len(), times.len());
        let (_, n_channels, n_times) = self.data.dim();
        let mut values = into_values(std::mem::take(&mut self.data).into_array());
        let mut to = 0;
        for trial in trials {
            for channel in channels {
                let from = (trial * n_channels + channel) * n_times + times.start;
                if from != to {
                    values.copy_within(from..from + times.len(), to);
                }
                to += times.len();
            }
        }
        values.truncate(to);
        values.shrink_to_fit();
        self.data = from_values(shape, values).into();
    }
}

/// The values in logical order; not a copy if the array is in standard layout.
fn into_values(array: Array3<f64>) -> Vec<f64> {
    if !array.is_standard_layout() {
        return array.iter().copied().collect();
    }
    let len = array.len();
    let (mut values, offset) = array.into_raw_vec_and_offset();
    values.drain(..offset.unwrap_or(0));
    values.truncate(len);
    values
}

fn from_values(shape: (usize, usize, usize), values: Vec<f64>) -> Array3<f64> {
    Array3::from_shape_vec(shape, values).expect("one value was kept for each cell")
}
