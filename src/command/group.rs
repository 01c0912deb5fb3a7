//! `chronodec group`

use std::path::PathBuf;

use crate::{
    AxisKind, Bayes, Correction, Error, Group, GroupTest, Result, ScoreAxis, Statistic, Tail,
};

use crate::command::config::{Invocation, expand_wildcards};
use crate::command::{interrupt, machine, progress, summary};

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
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,

    /// Test against this level [default: each result's own]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Design")]
    chance: Option<f64>,
    /// Test INPUT (A) minus these results (B) of the same participants, in the same order
    #[arg(long, value_name = "INPUT", num_args = 1.., conflicts_with_all = ["versus", "chance"], help_heading = "Design")]
    paired: Vec<PathBuf>,
    /// Test INPUT (A) minus these results (B) of other participants
    #[arg(long, value_name = "INPUT", num_args = 1.., conflicts_with = "chance", help_heading = "Design")]
    versus: Vec<PathBuf>,
    /// Accept participants whose settings, classes or preprocessing differ
    #[arg(long, help_heading = "Design")]
    mixed_settings: bool,

    #[command(flatten)]
    test: TestOptions,
    #[command(flatten)]
    array: ArrayOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Test")]
struct TestOptions {
    /// What is computed in each cell
    #[arg(long, value_enum, default_value_t)]
    test: Statistic,
    /// The tested direction [default: greater, but less for an error]
    #[arg(long, value_enum)]
    tail: Option<Tail>,
    /// How the number of cells is allowed for [default: cluster, but max for prevalence]
    #[arg(long, value_enum)]
    correction: Option<Correction>,
    /// Sign flips, relabellings or draws; with few participants all are used, for an exact test
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    permutations: usize,
    /// Seeds the permutations and the bootstrap
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The p-value below which a cell joins a cluster
    #[arg(long, value_name = "P", default_value_t = 0.05)]
    cluster_p: f64,
    /// The distance between the thresholds of TFCE
    #[arg(long, value_name = "STEP", default_value_t = 0.2)]
    tfce_step: f64,
    /// Resamples for confidence intervals; 0 for none
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    bootstrap: usize,
    /// Also compute JZS Bayes factors
    #[arg(long)]
    bayes: bool,
    /// The scale of their Cauchy prior
    #[arg(long, value_name = "R", default_value_t = 0.707, requires = "bayes")]
    bayes_scale: f64,
    /// Their null hypothesis as a range of effect sizes [default: exactly 0]
    #[arg(long, value_names = ["LO", "HI"], num_args = 2, action = clap::ArgAction::Set, allow_negative_numbers = true, requires = "bayes")]
    null_interval: Vec<f64>,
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

impl TestOptions {
    fn build(&self) -> GroupTest {
        let mut test = GroupTest::new()
            .statistic(self.test)
            .permutations(self.permutations)
            .seed(self.seed)
            .cluster_p(self.cluster_p)
            .tfce_step(self.tfce_step)
            .bootstrap(self.bootstrap);
        if let Some(tail) = self.tail {
            test = test.tail(tail);
        }
        if let Some(correction) = self.correction {
            test = test.correction(correction);
        }
        let prior = Bayes::default().scale(self.bayes_scale);
        match self.null_interval[..] {
            [low, high] => test.bayes(prior.null_interval(low, high)),
            _ if self.bayes => test.bayes(prior),
            _ => test,
        }
    }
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
        self.test.build().check()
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
            dirs if self.mixed_settings => Group::read_mixed(dirs),
            dirs => Group::read(dirs),
        }
    }

    fn run(&self, test: &GroupTest) -> Result<crate::GroupResult> {
        let group = self.read(&self.input)?;
        match self.chance {
            _ if !self.paired.is_empty() => test.paired(&group, &self.read(&self.paired)?),
            _ if !self.versus.is_empty() => test.independent(&group, &self.read(&self.versus)?),
            Some(chance) => test.against_chance(&group.with_chance(chance)),
            None => test.against_chance(&group),
        }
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
    machine::on_threads(args.threads, || {
        let test = args.test.build().cancel(interrupt::flag());
        let result = progress::show(|callback| args.run(&test.on_progress(callback)))?;
        result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        interrupt::writing(|| result.save_with(&args.out, &options))?;
        summary::print(&args.out)
    })
}
