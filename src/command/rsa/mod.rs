//! `chronodec rsa`.

mod models;

use std::path::PathBuf;

use crate::command::config::Invocation;
use crate::command::decode::{FoldSources, NeighbourSources};
use crate::command::input::{InputOptions, expand};
use crate::command::machine::MachineOptions;
use crate::command::{advice, checkpoints, interrupt, progress, summary};
use crate::rsa::{Rdms, Rsa, RsaResult};
use crate::spec::{CheckpointSpec, FoldSpec, Folds, RsaSpec, Shard};
use crate::{Error, Result};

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
    spec: RsaSpec,
    #[command(flatten)]
    existing: ExistingRdms,
    #[command(flatten)]
    models: models::ModelSources,
    #[command(flatten)]
    neighbours: NeighbourSources,
    #[command(flatten)]
    folds: FoldSources,
    #[command(flatten)]
    machine: MachineOptions,
    /// Decode the pairs at only part I (from 1) of N of the times; merge joins the parts
    #[arg(long, value_name = "I/N", conflicts_with = "from_rdms", help_heading = "Machine")]
    shard: Option<Shard>,
    #[command(flatten)]
    checkpoints: CheckpointSpec,
    #[command(flatten)]
    data: InputOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "RDMs")]
struct ExistingRdms {
    /// INPUT is RDM files or result folders of rsa; each RDM or folder is one participant
    #[arg(long, conflicts_with_all = [
        "distance", "noise", "SliceSpec", "NeighbourSources", "FoldSpec", "FoldSources", "ModelSpec",
        "PipelineSpec", "columns", "categories"
    ])]
    from_rdms: bool,
    /// Compare the participants' average RDMs, and not each one's own
    #[arg(long, requires = "from_rdms")]
    average: bool,
}

impl RsaArgs {
    fn settings(&self) -> Result<Rsa> {
        let (mut spec, from_rdms) = (self.spec.clone(), self.existing.from_rdms);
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
        self.neighbours.fill(&mut spec.slices, &self.data)?;
        spec.slices.causal = self.data.is_causal().then_some(true);
        spec.check_measurement()?;
        let names_folds = spec.folds != FoldSpec::default() || self.folds != FoldSources::default();
        if names_folds && !spec.rdms.distance.is_cross_validated() {
            eprintln!(
                "warning: only crossnobis and decoding use folds, so those options have no effect"
            );
        }
        // The groups are the folds, unless others were asked for.
        if self.folds.groups.is_some() && !spec.folds.contiguous {
            spec.folds.cv.get_or_insert(Folds::LeaveOneGroupOut);
        }
        // Each participant is normalized before the average is taken.
        spec.rdms.normalize.take_if(|_| self.existing.average);
        let mut runtime = self.machine.runtime();
        runtime.checkpoint = Some((checkpoints::folder(&self.out), self.checkpoints.interval()?));
        let mut rsa = Rsa::of(spec, runtime);
        rsa.shard = self.shard;
        Ok(rsa)
    }

    fn participants(&self) -> Result<Vec<Rdms>> {
        let mut all = Vec::new();
        for path in expand(&self.input) {
            all.extend(Rdms::read(path, &self.data.read.reader())?);
        }
        if !self.existing.average {
            return Ok(all);
        }
        let normalized =
            |rdms: Rdms| self.spec.rdms.normalize.into_iter().fold(rdms, Rdms::normalized);
        Ok(vec![Rdms::average(&all.into_iter().map(normalized).collect::<Vec<_>>())?])
    }

    fn analyse(&self, mut rsa: Rsa) -> Result<RsaResult> {
        let from_files = self.models.read(&self.data.read.text_reader())?;
        if self.existing.from_rdms {
            rsa.models = self.models.complete(from_files, None)?;
            let participants = self.participants()?;
            return progress::show(None, |callback| {
                rsa.on_progress(callback).compare(participants)
            });
        }
        let epochs = self.data.load(&self.input)?;
        self.folds.fill(&mut rsa.spec.folds, &self.data, &epochs, None)?;
        rsa.models = self.models.complete(from_files, Some(&epochs))?;
        let advice = advice::faster_pairs(&rsa.spec);
        let result = progress::show(advice, |callback| rsa.on_progress(callback).run(&epochs));
        epochs.check_unchanged().and(result)
    }
}

pub fn run(mut args: RsaArgs, invocation: &Invocation) -> Result<()> {
    args.data.may_map = true;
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
    args.machine.install(|| {
        let result = args.analyse(rsa)?;
        result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        interrupt::writing(|| result.save_with(&args.out, &options))?;
        checkpoints::clear(&args.out);
        summary::print(&args.out)
    })
}
