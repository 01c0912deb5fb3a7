//! `chronodec rsa`.

mod models;

use std::path::PathBuf;

use crate::rsa::{Comparison, Distance, Noise, Normalization, Rdms, Rsa, RsaResult};
use crate::{Epochs, Error, Result};

use crate::command::checkpoints::{self, CheckpointOptions};
use crate::command::config::Invocation;
use crate::command::decode::{FoldOptions, ModelOptions, PermutationOptions, SliceOptions};
use crate::command::input::{InputOptions, expand};
use crate::command::machine::MachineOptions;
use crate::command::{interrupt, progress, summary};

#[derive(clap::Args)]
pub struct RsaArgs {
    /// Recordings or arrays, whose classes are the conditions; several are joined
    #[arg(required = true)]
    input: Vec<PathBuf>,
    /// Folder for the result
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a result that is already there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    rdms: RdmOptions,
    #[command(flatten)]
    models: models::ModelSources,
    #[command(flatten)]
    comparison: ComparisonOptions,
    #[command(flatten)]
    test: PermutationOptions,
    #[command(flatten)]
    slices: SliceOptions,
    #[command(flatten)]
    folds: FoldOptions,
    #[command(flatten)]
    classifier: ModelOptions,
    #[command(flatten)]
    machine: MachineOptions,
    #[command(flatten)]
    checkpoints: CheckpointOptions,
    #[command(flatten)]
    data: InputOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "RDMs")]
struct RdmOptions {
    /// How unlike two conditions are
    #[arg(long, value_enum, default_value_t)]
    distance: Distance,
    /// The trials that give mahalanobis and crossnobis their noise covariance
    #[arg(long, value_enum, default_value_t)]
    noise: Noise,
    /// Normalize each RDM before it is compared, averaged or saved
    #[arg(long, alias = "normalise", value_enum, value_name = "HOW")]
    normalize: Option<Normalization>,
    /// INPUT is RDM files or result folders of rsa; each RDM or folder is one participant
    #[arg(long, conflicts_with_all = ["distance", "noise", "SliceOptions", "FoldOptions", "ModelOptions", "columns", "categories"])]
    from_rdms: bool,
    /// Compare the participants' average RDMs, and not each one's own
    #[arg(long, requires = "from_rdms")]
    average: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Comparison")]
struct ComparisonOptions {
    /// How RDMs are compared
    #[arg(long, value_enum, default_value_t)]
    compare: Comparison,
    /// Compare the RDM of each time with that of every other, in place of models
    #[arg(long)]
    between_times: bool,
    /// Longest lag of a model that varies in time [default: half of the epoch]
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    max_lag: Option<f64>,
}

impl ComparisonOptions {
    fn apply(&self, rsa: Rsa) -> Rsa {
        let rsa = rsa.comparison(self.compare).between_times(self.between_times);
        self.max_lag.into_iter().fold(rsa, Rsa::max_lag)
    }
}

impl RsaArgs {
    fn settings(&self) -> Result<Rsa> {
        let RdmOptions { distance, noise, from_rdms, .. } = self.rdms;
        let is_result = |input: &&PathBuf| input.join("rdms.npy").is_file();
        if let Some(folder) = self.input.iter().find(is_result).filter(|_| !from_rdms) {
            let folder = folder.display();
            return Err(Error::Input(format!("{folder} holds RDMs, not trials: add --from-rdms")));
        }
        if from_rdms && !self.data.only_read() {
            let message =
                "RDMs have no trials to label, select or preprocess: leave those options out";
            return Err(Error::Input(message.to_owned()));
        }
        if distance != Distance::Decoding && self.classifier.is_given() {
            let message = "--model, its settings and --metric need --distance decoding; model RDMs come from --models";
            return Err(Error::Input(message.to_owned()));
        }
        if !matches!(distance, Distance::Decoding | Distance::Crossnobis) && self.folds.is_given() {
            eprintln!(
                "warning: only crossnobis and decoding use folds, so those options have no effect"
            );
        }
        let decoder =
            self.machine.apply(self.slices.apply(self.classifier.decoder()?, &self.data)?);
        let decoder = self.checkpoints.apply(self.test.apply(decoder), &self.out);
        let rsa = Rsa::from(decoder).distance(distance).noise(noise);
        Ok(self.comparison.apply(self.classifier.scale.into_iter().fold(rsa, Rsa::scale)))
    }

    fn participants(&self) -> Result<Vec<Rdms>> {
        let mut all = Vec::new();
        for path in expand(&self.input) {
            all.extend(Rdms::read(path, &self.data.read.reader())?);
        }
        if !self.rdms.average {
            return Ok(all);
        }
        let normalized = |rdms: Rdms| self.rdms.normalize.into_iter().fold(rdms, Rdms::normalized);
        Ok(vec![Rdms::average(&all.into_iter().map(normalized).collect::<Vec<_>>())?])
    }

    fn analyse(&self, rsa: Rsa) -> Result<RsaResult> {
        let from_files = self.models.read(&self.data.read.text_reader())?;
        let normalization = self.rdms.normalize.filter(|_| !self.rdms.average);
        let rsa = normalization.into_iter().fold(rsa, Rsa::normalize);
        let with_models = |rsa: Rsa, epochs: Option<&Epochs>| {
            Result::<Rsa>::Ok(
                self.models.complete(from_files, epochs)?.into_iter().fold(rsa, Rsa::model),
            )
        };
        if self.rdms.from_rdms {
            let (rsa, participants) = (with_models(rsa, None)?, self.participants()?);
            return progress::show(|callback| rsa.on_progress(callback).compare(participants));
        }
        let epochs = self.data.load(&self.input)?;
        let rsa = with_models(rsa.cv(self.folds.cv(&self.data, &epochs, None)?), Some(&epochs))?;
        progress::show(|callback| rsa.on_progress(callback).run(&epochs))
    }
}

pub fn run(mut args: RsaArgs, invocation: &Invocation) -> Result<()> {
    let options = interrupt::save_options(args.force, invocation);
    let rsa = args.settings()?;
    options.check(&args.out)?;
    let real = |path: &PathBuf| path.canonicalize().ok();
    if real(&args.out).is_some_and(|out| args.input.iter().filter_map(real).any(|own| own == out)) {
        let out = args.out.display();
        return Err(Error::Input(format!(
            "{out} is also an input: choose another folder for --out"
        )));
    }
    args.folds.leave_groups_out();
    args.machine.install(|| {
        let result = args.analyse(rsa)?;
        result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        interrupt::writing(|| result.save_with(&args.out, &options))?;
        checkpoints::clear(&args.out);
        summary::print(&args.out)
    })
}
