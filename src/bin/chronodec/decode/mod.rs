//! `chronodec decode`.

mod design;
mod folds;
mod long_runs;
mod model;
mod slices;

use std::path::{Path, PathBuf};

use chronodec::{Decoder, Decoding, Result, SaveOptions};

pub use folds::FoldOptions;
pub use model::ModelOptions;
pub use slices::SliceOptions;

use crate::config::Invocation;
use crate::input::InputOptions;
use crate::machine::MachineOptions;
use crate::{interrupt, progress, summary};

#[derive(clap::Args)]
pub struct Args {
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
    outputs: OutputOptions,
    #[command(flatten)]
    machine: MachineOptions,
    #[command(flatten)]
    long_runs: long_runs::LongRunOptions,
    #[command(flatten)]
    data: InputOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Statistics and outputs")]
struct OutputOptions {
    /// Label permutations, for p-values
    #[arg(long, value_name = "N", default_value_t = 0)]
    permutations: usize,
    /// Seed of the folds and permutations
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Score past which cells join a cluster [default: from pilot permutations]
    #[arg(long, value_name = "SCORE", allow_hyphen_values = true, requires = "permutations")]
    cluster_threshold: Option<f64>,
    /// Also correct by threshold-free cluster enhancement
    #[arg(long, requires = "permutations")]
    tfce: bool,
    /// Also write every permutation's labels and scores
    #[arg(long, requires = "permutations")]
    save_null: bool,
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
        let decoder = decoder.permutations(self.permutations).seed(self.seed).tfce(self.tfce);
        let decoder = self.cluster_threshold.into_iter().fold(decoder, Decoder::cluster_threshold);
        let decoder = self.sensitivity.into_iter().fold(decoder, Decoder::sensitivity);
        decoder
            .keep_null(self.save_null)
            .patterns(self.patterns)
            .confusion(self.confusion)
            .decisions(self.decisions)
    }
}

pub fn run(mut args: Args, invocation: &Invocation) -> Result<()> {
    let options = interrupt::save_options(args.force, invocation);
    let decoder = args.slices.apply(args.outputs.apply(args.model.decoder()?), &args.data)?;
    options.check(&args.out)?;
    let checkpoints = long_runs::checkpoint_folder(&args.out);
    let decoder = args.long_runs.apply(decoder, &checkpoints);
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
    // The result is safe by now, so a checkpoint that will not go does no harm.
    let _ = std::fs::remove_dir_all(checkpoints);
    Ok(())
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
