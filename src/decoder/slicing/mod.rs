//! From the axes to run over to slices, and to the axes of the scores.

mod neighbours;

use std::collections::HashMap;

use super::input::Input;
use crate::error::require;
use crate::options::FrontEnd;
use crate::plan::Slices;
use crate::spec::SliceSpec;
use crate::{Across, AxisKind, Channel, Result, ScoreAxis};

#[derive(Clone, Debug)]
pub(crate) struct Slicing {
    pub slices: Slices,
    /// The axes of the scores.
    pub axes: Vec<ScoreAxis>,
    pub warnings: Vec<String>,
}

impl Slicing {
    pub fn new(spec: &SliceSpec, input: &Input) -> Result<Self> {
        let slices = Slices::sliding(input.channels.len(), 1, 1);
        let mut slicing = Self { slices, axes: Vec::new(), warnings: Vec::new() };
        slicing.group_channels(spec, &input.channels)?;
        slicing.cut_windows(spec, input)?;
        Ok(slicing)
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(ScoreAxis::len).collect()
    }

    /// Only these training windows, which the first axis must run over.
    pub fn keep_windows(&mut self, windows: std::ops::Range<usize>) {
        let slices = &mut self.slices;
        slices.train_starts = slices.train_starts[windows.clone()].to_vec();
        if !slices.generalize {
            slices.test_starts = slices.test_starts[windows.clone()].to_vec();
        }
        self.axes[0].values = self.axes[0].values[windows].to_vec();
    }

    /// One score for each slice.
    pub fn without_generalization(&self) -> Self {
        let mut sliding = self.clone();
        sliding.slices.generalize = false;
        sliding.axes.retain(|axis| axis.kind() != AxisKind::TestTime);
        sliding
    }

    /// The shape of the scores without the testing times.
    pub fn slice_shape(&self) -> Vec<usize> {
        self.axes
            .iter()
            .filter(|axis| axis.kind() != AxisKind::TestTime)
            .map(ScoreAxis::len)
            .collect()
    }

    fn group_channels(&mut self, spec: &SliceSpec, channels: &[Channel]) -> Result<()> {
        if spec.runs_over(Across::Channel) {
            let mut rows_of: HashMap<&str, Vec<usize>> = HashMap::new();
            channels
                .iter()
                .enumerate()
                .for_each(|(row, c)| rows_of.entry(c.name()).or_default().push(row));
            let firsts =
                channels.iter().enumerate().filter(|(row, c)| rows_of[c.name()][0] == *row);
            let sensors: Vec<&Channel> = firsts.map(|(_, channel)| channel).collect();
            let (members, touching) =
                neighbours::resolve(spec.neighbours.as_ref(), &sensors, &mut self.warnings)?;
            let group = |(sensor, others): (usize, &Vec<usize>)| {
                let members = others.iter().chain([&sensor]);
                let mut rows: Vec<usize> =
                    members.flat_map(|&i| rows_of[sensors[i].name()].clone()).collect();
                rows.sort_unstable();
                rows
            };
            self.slices.groups = members.iter().enumerate().map(group).collect();
            let names = sensors.iter().map(|sensor| sensor.name().to_owned()).collect();
            self.axes.push(ScoreAxis::named(AxisKind::Channel, names).with_neighbours(touching));
        }
        if spec.runs_over(Across::Frequency) {
            let mut frequencies: Vec<f64> =
                channels.iter().filter_map(Channel::frequency).collect();
            require!(
                frequencies.len() == channels.len(),
                "the data has no frequency axis to run over: compute power at several \
                 frequencies first{}",
                if FrontEnd::current() == FrontEnd::Command {
                    " (--power morlet --freqs 4:30:2)"
                } else {
                    ""
                }
            );
            frequencies.sort_unstable_by(f64::total_cmp);
            frequencies.dedup();
            let place =
                |row: usize| frequencies.partition_point(|&f| Some(f) < channels[row].frequency());
            let near = |rows: &[usize], centre: usize| -> Vec<usize> {
                rows.iter()
                    .copied()
                    .filter(|&row| place(row).abs_diff(centre) <= spec.frequency_radius)
                    .collect()
            };
            let groups = self.slices.groups.iter();
            self.slices.groups =
                groups.flat_map(|rows| (0..frequencies.len()).map(|f| near(rows, f))).collect();
            require!(
                self.slices.groups.iter().all(|rows| !rows.is_empty()),
                "every channel must have the same frequencies"
            );
            self.axes.push(ScoreAxis::line(AxisKind::Frequency, "Hz", frequencies));
        }
        Ok(())
    }

    fn cut_windows(&mut self, spec: &SliceSpec, input: &Input) -> Result<()> {
        let (train, test) = (&input.train_times, &input.test_times);
        let &SliceSpec { window_samples: width, step, generalize, .. } = spec;
        if !spec.runs_over(Across::Time) {
            require!(
                train.len() == test.len(),
                "whole epochs of {} and of {} samples cannot be compared: crop them to one length",
                train.len(),
                test.len()
            );
            self.slices.width = train.len();
            return Ok(());
        }
        let shortest = train.len().min(test.len());
        require!(
            width <= shortest,
            "a window of {width} samples does not fit in epochs of {shortest}"
        );
        let windows = |times: &[f64], step: usize| -> Vec<(usize, f64)> {
            let centre = |start: usize| match (spec.causal, times[start + width - 1]) {
                (Some(true), last) => (start, last),
                (_, last) => (start, (times[start] + last) / 2.0),
            };
            (0..=times.len() - width).step_by(step).map(centre).collect()
        };
        let (mut trained, mut tested) = (windows(train, step), windows(test, step));
        if !generalize && train != test {
            let (n_windows, candidates) = (trained.len(), windows(test, 1));
            let tolerance = input.sfreq.map_or(1e-3, |sfreq| 1e-3 / sfreq);
            let partner = |time: f64| {
                candidates.iter().copied().find(|other| (other.1 - time).abs() < tolerance)
            };
            (trained, tested) =
                trained.into_iter().filter_map(|w| Some((w, partner(w.1)?))).unzip();
            require!(
                !trained.is_empty(),
                "the two data sets have no time point in common: use generalization, which tests \
                 every training time at every testing time"
            );
            if trained.len() < n_windows.max(windows(test, step).len()) {
                self.warnings.push(format!(
                    "The time axes differ: only the {} times in both were decoded.",
                    trained.len()
                ));
            }
        }
        let unit = if input.sfreq.is_some() { "s" } else { "samples" };
        let (train_starts, train_centres): (_, Vec<f64>) = trained.into_iter().unzip();
        let (test_starts, test_centres): (_, Vec<f64>) = tested.into_iter().unzip();
        if generalize {
            self.axes.push(ScoreAxis::line(AxisKind::TrainTime, unit, train_centres));
            self.axes.push(ScoreAxis::line(AxisKind::TestTime, unit, test_centres));
        } else {
            self.axes.push(ScoreAxis::line(AxisKind::Time, unit, train_centres));
        }
        let groups = std::mem::take(&mut self.slices.groups);
        self.slices = Slices { groups, width, train_starts, test_starts, generalize };
        Ok(())
    }
}
