//! `chronodec group`

use std::path::PathBuf;

use crate::command::config::{Invocation, expand_wildcards};
use crate::command::{interrupt, machine, progress, summary};
use crate::spec::{GroupInputSpec, GroupSpec, ThreadSpec};
use crate::{AxisKind, Error, Group, GroupTest, Result, ScoreAxis};

#[derive(clap::Args)]
pub struct GroupArgs {
    /// A result folder per participant, or one .npy with participants on its first axis
    #[arg(required = true, value_name = "INPUT")]
    input: Vec<PathBuf>,
    /// The folder to write
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a result that is already there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    inputs: GroupInputSpec,
    /// Test INPUT (A) minus these results (B) of the same participants, in the same order
    #[arg(long, value_name = "INPUT", num_args = 1.., conflicts_with_all = ["versus", "chance"], help_heading = "Design")]
    paired: Vec<PathBuf>,
    /// Test INPUT (A) minus these results (B) of other participants
    #[arg(long, value_name = "INPUT", num_args = 1.., conflicts_with = "chance", help_heading = "Design")]
    versus: Vec<PathBuf>,
    #[command(flatten)]
    test: GroupSpec,
    #[command(flatten)]
    threads: ThreadSpec,
    #[command(flatten)]
    array: ArrayOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "A stacked .npy")]
struct ArrayOptions {
    /// Its axes after the first, from time, train_time, test_time, frequency, channel and model
    /// [default: time, or train_time,test_time]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = axis_kind)]
    axes: Vec<AxisKind>,
    /// The sampling rate of its time axes [default: they count samples]
    #[arg(long, value_name = "HZ")]
    sfreq: Option<f64>,
    /// Their first time
    #[arg(long, value_name = "S", allow_negative_numbers = true, requires = "sfreq")]
    tmin: Option<f64>,
}

fn axis_kind(name: &str) -> Result<AxisKind, String> {
    use AxisKind::{Channel, Frequency, Model, TestTime, Time, TrainTime};
    let kinds = [Time, TrainTime, TestTime, Frequency, Channel, Model];
    let found = kinds.into_iter().find(|kind| kind.name() == name.replace('-', "_"));
    found.ok_or_else(|| format!("use {}", kinds.map(AxisKind::name).join(", ")))
}

impl ArrayOptions {
    fn describe(&self, group: Group) -> Result<Group> {
        let found = group.axes();
        if !self.axes.is_empty() && self.axes.len() != found.len() {
            let (named, held) = (self.axes.len(), found.len());
            return Err(Error::Input(format!(
                "--axes names {named} axes, but the array has {held} after the participants"
            )));
        }
        if let Some(sfreq) = self.sfreq.filter(|sfreq| !(sfreq.is_finite() && *sfreq > 0.0)) {
            return Err(Error::Input(format!("--sfreq must be a positive number, not {sfreq}")));
        }
        let axis = |(index, found): (usize, &ScoreAxis)| {
            let (kind, numbers) =
                (self.axes.get(index).copied().unwrap_or(found.kind()), found.values().iter());
            match (kind, self.sfreq) {
                (AxisKind::Channel | AxisKind::Model, _) => {
                    ScoreAxis::named(kind, numbers.map(f64::to_string).collect())
                }
                (AxisKind::Frequency, _) => {
                    ScoreAxis::line(kind, "bins", numbers.copied().collect())
                }
                (_, Some(sfreq)) => ScoreAxis::line(
                    kind,
                    "s",
                    numbers.map(|sample| self.tmin.unwrap_or(0.0) + sample / sfreq).collect(),
                ),
                (_, None) => ScoreAxis::line(kind, "samples", numbers.copied().collect()),
            }
        };
        let axes = found.iter().enumerate().map(axis).collect();
        group.with_axes(axes)
    }
}

impl GroupArgs {
    /// Fails on settings that do not go together, without reading any input.
    pub fn check(&self) -> Result<()> {
        self.test.check()
    }

    fn read(&self, inputs: &[PathBuf]) -> Result<Group> {
        let inputs: Vec<PathBuf> =
            inputs.iter().flat_map(|input| expand_wildcards(input)).collect();
        match inputs.as_slice() {
            [file] if file.is_file() => self.array.describe(Group::read_stacked(file)?),
            _ if let Some(file) = inputs.iter().find(|input| input.is_file()) => Err(Error::Input(format!(
                "{} is a file: give result folders only, or one .npy with participants on its first axis",
                file.display()
            ))),
            _ if !self.array.axes.is_empty() || self.array.sfreq.is_some() => {
                Err(Error::Input("--axes, --sfreq and --tmin describe a stacked .npy; result folders have their own axes".into()))
            }
            dirs if self.inputs.mixed_settings => Group::read_mixed(dirs),
            dirs => Group::read(dirs),
        }
    }

    fn run(&self, test: &GroupTest) -> Result<crate::GroupResult> {
        let other =
            |inputs: &[PathBuf]| (!inputs.is_empty()).then(|| self.read(inputs)).transpose();
        test.run_given(
            self.read(&self.input)?,
            self.inputs.chance,
            other(&self.paired)?,
            other(&self.versus)?,
        )
    }
}

pub fn run(args: GroupArgs, invocation: &Invocation) -> Result<()> {
    let options = interrupt::save_options(args.force, invocation);
    args.check()?;
    options.check(&args.out)?;
    let real = |path: &PathBuf| path.canonicalize().ok();
    if real(&args.out).is_some_and(|out| {
        [&args.input, &args.paired, &args.versus]
            .into_iter()
            .flatten()
            .any(|input| real(input).as_ref() == Some(&out))
    }) {
        return Err(Error::Input(format!(
            "{} is also an input: choose another folder for --out",
            args.out.display()
        )));
    }
    machine::on_threads(&args.threads, || {
        let test =
            GroupTest { spec: args.test.clone(), ..GroupTest::new() }.cancel(interrupt::flag());
        let result = progress::show(None, |callback| args.run(&test.on_progress(callback)))?;
        result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        interrupt::writing(|| result.save_with(&args.out, &options))?;
        summary::print(&args.out)
    })
}
