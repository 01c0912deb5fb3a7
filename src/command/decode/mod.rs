//! `chronodec decode`.

mod design;
mod folds;
mod model;
mod permutations;
mod slices;

use std::path::{Path, PathBuf};

use crate::{Decoder, Decoding, Result, SaveOptions};

pub use folds::FoldOptions;
pub use model::ModelOptions;
pub use permutations::PermutationOptions;
pub use slices::SliceOptions;

use crate::command::checkpoints::{self, CheckpointOptions};
use crate::command::config::Invocation;
use crate::command::input::InputOptions;
use crate::command::machine::MachineOptions;
use crate::command::{interrupt, progress, summary};

#[derive(clap::Args)]
pub struct DecodeArgs {
    /// Recordings or arrays; several are joined, and column `file` tells them apart
    #[arg(required = true)]
    input: Vec<PathBuf>,
    /// Folder for the result
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a result that is already there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    slices: SliceOptions,
    #[command(flatten)]
    folds: FoldOptions,
    #[command(flatten)]
    design: design::DesignOptions,
    #[command(flatten)]
    test: PermutationOptions,
    #[command(flatten)]
    outputs: OutputOptions,
    #[command(flatten)]
    machine: MachineOptions,
    #[command(flatten)]
    checkpoints: CheckpointOptions,
    /// Run part I (from 1) of N of the permutations; `chronodec merge` joins the parts
    #[arg(long, value_name = "I/N", value_parser = parse_shard, requires = "permutations")]
    shard: Option<(usize, usize)>,
    #[command(flatten)]
    data: InputOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Further outputs")]
struct OutputOptions {
    /// Also write weights and Haufe patterns, fitted on all trials
    #[arg(long)]
    patterns: bool,
    /// Also write an RBF-SVM's sensitivity map, with effect sizes from N half splits
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "100")]
    sensitivity: Option<usize>,
    /// Also write confusion matrices and the score of each pair of classes
    #[arg(long)]
    confusion: bool,
    /// Also write each trial's held-out decision values
    #[arg(long)]
    decisions: bool,
}

impl OutputOptions {
    fn apply(&self, decoder: Decoder) -> Decoder {
        let decoder = self.sensitivity.into_iter().fold(decoder, Decoder::sensitivity);
        decoder.patterns(self.patterns).confusion(self.confusion).decisions(self.decisions)
    }
}

pub fn run(mut args: DecodeArgs, invocation: &Invocation) -> Result<()> {
    let options = interrupt::save_options(args.force, invocation);
    let decoder = args.outputs.apply(args.test.apply(args.model.decoder()?));
    let decoder = args.slices.apply(decoder, &args.data)?;
    options.check(&args.out)?;
    let decoder = args.checkpoints.apply(decoder, &args.out);
    let decoder = args.shard.into_iter().fold(decoder, |decoder, (i, n)| decoder.shard(i, n));
    args.data.continuous |= args.model.needs_continuous_target();
    args.machine.install(|| {
        let train = args.data.load(&args.input)?;
        let test = args.design.load_test_set(&args.input, &args.data)?;
        let decoder = decoder.cv(args.folds.cv(&args.data, &train, test.as_ref())?);
        run_and_save(decoder, &args.machine, &args.out, &options, |decoder| match &test {
            Some(test) => decoder.run_cross(&args.design.cross(&train, test)),
            None => decoder.run(&train),
        })
    })?;
    checkpoints::clear(&args.out);
    Ok(())
}

fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').map(|(i, n)| (i.trim().parse(), n.trim().parse()));
    match numbers {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok((number, count)),
        _ => Err("give a part from 1 and the number of parts, such as 2/8".to_owned()),
    }
}

pub fn run_and_save(
    decoder: Decoder,
    machine: &MachineOptions,
    out: &Path,
    options: &SaveOptions,
    run: impl FnOnce(Decoder) -> Result<Decoding>,
) -> Result<()> {
    let decoder = machine.apply(decoder);
    let result = progress::show(|callback| run(decoder.on_progress(callback)))?;
    result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    interrupt::writing(|| result.save_with(out, options))?;
    summary::print(out)
}
