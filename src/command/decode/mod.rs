//! `chronodec decode`.

mod folds;
mod neighbours;
mod test_set;

use std::path::{Path, PathBuf};

pub use folds::FoldSources;
pub use neighbours::NeighbourSources;

use crate::command::checkpoints;
use crate::command::config::Invocation;
use crate::command::input::InputOptions;
use crate::command::machine::MachineOptions;
use crate::command::{advice, interrupt, progress, summary};
use crate::spec::{CheckpointSpec, CrossSpec, DecodeSpec};
use crate::{Cross, Decoder, Decoding, Epochs, Metric, Result, SaveOptions};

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
    spec: DecodeSpec,
    #[command(flatten)]
    neighbours: NeighbourSources,
    #[command(flatten)]
    folds: FoldSources,
    #[command(flatten)]
    test_set: test_set::TestSetOptions,
    #[command(flatten)]
    cross: CrossSpec,
    #[command(flatten)]
    machine: MachineOptions,
    #[command(flatten)]
    checkpoints: CheckpointSpec,
    #[command(flatten)]
    data: InputOptions,
}

pub fn run(mut args: DecodeArgs, invocation: &Invocation) -> Result<()> {
    let (options, mut spec) = (interrupt::save_options(args.force, invocation), args.spec);
    args.neighbours.fill(&mut spec.slices, &args.data)?;
    spec.slices.causal = args.data.is_causal().then_some(true);
    // Reading can take long, so what is wrong without the data is said first.
    spec.check()?;
    args.cross.check(args.test_set.is_given())?;
    options.check(&args.out)?;
    let mut runtime = args.machine.runtime();
    runtime.checkpoint = Some((checkpoints::folder(&args.out), args.checkpoints.interval()?));
    args.data.continuous |= spec.pipeline.metric.is_some_and(Metric::is_for_regression);
    args.data.may_map = true;
    args.machine.install(|| {
        let train = args.data.load(&args.input)?;
        let test = args.test_set.load(&args.input, &args.data)?;
        args.folds.fill(&mut spec.folds, &args.data, &train, test.as_ref())?;
        run_and_save(Decoder { spec, runtime }, &args.out, &options, |decoder| {
            let result = match &test {
                Some(test) => decoder.run_cross(&Cross::of(&train, test, args.cross)),
                None => decoder.run(&train),
            };
            test.iter().chain([&train]).try_for_each(Epochs::check_unchanged).and(result)
        })
    })?;
    checkpoints::clear(&args.out);
    Ok(())
}

pub fn run_and_save(
    decoder: Decoder,
    out: &Path,
    options: &SaveOptions,
    run: impl FnOnce(Decoder) -> Result<Decoding>,
) -> Result<()> {
    let DecodeSpec { model, folds, inference, .. } = &decoder.spec;
    let advice = advice::faster_design(model, folds, inference.permutations);
    let result = progress::show(advice, |callback| run(decoder.on_progress(callback)))?;
    result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    interrupt::writing(|| result.save_with(out, options))?;
    summary::print(out)
}
