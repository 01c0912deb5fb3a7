//! `chronodec study`: every participant's analysis and then the group test, from one TOML file.

mod bids;
mod participants;
mod record;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::{Error, Result};
use clap::{CommandFactory, FromArgMatches};
use toml::{Table, Value};

use crate::command::config::{self, Invocation};
use crate::command::{Action, Cli, interrupt, summary};
use participants::PLACEHOLDER;
use record::StudyRecord;

const GROUP: &str = "group";

#[derive(clap::Args)]
pub struct StudyArgs {
    /// A TOML file with `participants` (a pattern of files) or `bids` and `task`, `[decode]` or `[rsa]`, and `[group]`
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The root of a BIDS data set, in place of the file's participants
    #[arg(long, value_name = "DIR")]
    bids: Option<PathBuf>,
    /// The BIDS task to analyse
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
    /// Run everything again, and replace results that this study did not make
    #[arg(long)]
    force: bool,
}

/// One command of a study, which writes the folder `name`.
struct StudyJob {
    name: String,
    /// Its inputs and options.
    words: Vec<OsString>,
    cli: Cli,
    invocation: Invocation,
}

impl StudyJob {
    fn new(
        subcommand: &str,
        name: &str,
        options: &Table,
        inputs: &[PathBuf],
        out: &Path,
        file: &Path,
    ) -> Result<Self> {
        let fault =
            |message: &str| Error::Input(format!("{}: [{subcommand}]: {message}", file.display()));
        if let Some(key) = ["input", "inputs", "out", "force", "shard"]
            .iter()
            .find(|key| options.contains_key(**key))
        {
            return Err(fault(&format!("the study sets {key} itself: leave it out")));
        }
        let root = Cli::command();
        let command =
            root.find_subcommand(subcommand).ok_or_else(|| fault("there is no such command"))?;
        let words: Vec<OsString> = inputs
            .iter()
            .map(OsString::from)
            .chain(config::to_words(command, options, file)?)
            .collect();
        let start = ["chronodec", subcommand, "--force", "--out"].map(OsString::from);
        let line = start.into_iter().chain([out.join(name).into()]).chain(words.iter().cloned());
        let unusable = |error: clap::Error| {
            fault(
                error
                    .to_string()
                    .trim_start_matches("error: ")
                    .split("\n\n")
                    .next()
                    .unwrap_or_default(),
            )
        };
        let matches = root.clone().try_get_matches_from(line).map_err(unusable)?;
        let cli = Cli::from_arg_matches(&matches).map_err(unusable)?;
        if let Action::Group(args) = &cli.action {
            args.check().map_err(|error| fault(&error.to_string()))?;
        }
        let invocation =
            Invocation::new(command, matches.subcommand_matches(subcommand).unwrap_or(&matches));
        Ok(Self { name: name.to_owned(), words, cli, invocation })
    }

    /// Whether it had to run.
    fn run(self, record: &mut StudyRecord, force: bool, heading: &str) -> Result<bool> {
        if interrupt::flag().is_cancelled() {
            return Err(Error::Cancelled);
        }
        let recipe = record::recipe(&self.invocation.shell, &self.words);
        if !force && record.is_done(&self.name, &recipe) {
            eprintln!("{heading}: unchanged, skipped");
            return Ok(false);
        }
        eprintln!("{heading}");
        record.claim(&self.name, force)?;
        crate::command::run(self.cli, &self.invocation)?;
        record.finish(&self.name, &recipe).map(|()| true)
    }
}

struct Study {
    out: PathBuf,
    participants: Vec<StudyJob>,
    group: StudyJob,
}

impl Study {
    /// Checks the whole file, so that a slip in `[group]` does not wait for hours of decoding.
    fn read(args: &StudyArgs) -> Result<Self> {
        let file = &args.file;
        if file.is_dir() {
            return Err(Error::file(
                file,
                "this is a folder; give a TOML file with the analysis, and a BIDS root to --bids",
            ));
        }
        let fault = |message: &str| Error::Input(format!("{}: {message}", file.display()));
        let mut table = config::read(file)?;
        let absolute = std::path::absolute(file).map_err(|error| fault(&error.to_string()))?;
        let folder = absolute.parent().unwrap_or(&absolute);
        let mut texts = |key: &str| -> Result<Vec<String>> {
            let items =
                table.remove(key).map(|value| value.as_array().cloned().unwrap_or(vec![value]));
            let text = |item: Value| {
                item.as_str()
                    .map(str::to_owned)
                    .ok_or_else(|| fault(&format!("{key} must be text in quotes")))
            };
            items.unwrap_or_default().into_iter().map(text).collect()
        };
        let (patterns, excluded) = (texts("participants")?, texts("exclude")?);
        let (root, task, entities) =
            (texts("bids")?.pop(), texts("task")?.pop(), texts("entities")?);
        let out = folder.join(texts("out")?.first().map_or("results", String::as_str));
        let mut section = |key: &str| match table.remove(key) {
            Some(Value::Table(options)) => Ok(Some(options)),
            Some(_) => Err(fault(&format!("{key} must be a section: [{key}]"))),
            None => Ok(None),
        };
        let (analysis, options) = match (section("decode")?, section("rsa")?) {
            (options, None) => ("decode", options.unwrap_or_default()),
            (None, Some(options)) => ("rsa", options),
            _ => return Err(fault("a study has one analysis: keep [decode] or [rsa]")),
        };
        let group_options = section(GROUP)?.unwrap_or_default();
        if let Some(key) = table.keys().next() {
            return Err(fault(&format!(
                "there is no key {key:?}; a study has participants (or bids, task and entities), exclude, out, [decode] or [rsa], and [group]"
            )));
        }

        let task = args.task.clone().or(task);
        let given = args
            .bids
            .as_ref()
            .map(|root| std::path::absolute(root).unwrap_or_else(|_| root.clone()));
        let found = match (given, root, &patterns[..]) {
            (None, Some(_), [_, ..]) => Err("give participants or bids, and not both".to_owned()),
            (Some(root), ..) => bids::find(&root, task.as_deref(), &entities),
            (None, Some(root), []) => bids::find(&folder.join(root), task.as_deref(), &entities),
            _ if task.is_some() || !entities.is_empty() => {
                Err("a task or entities need a BIDS root, as in: bids = \"data\"".to_owned())
            }
            _ => participants::find(folder, &patterns),
        };
        let found = found
            .and_then(|found| participants::without(found, &excluded))
            .map_err(|message| fault(&message))?;
        let job = |(name, files): (&String, &Vec<PathBuf>)| {
            let own =
                options.iter().map(|(key, value)| (key.clone(), with_name(value, name))).collect();
            StudyJob::new(analysis, name, &own, files, &out, file)
        };
        let participants = found.iter().map(job).collect::<Result<_>>()?;
        let results: Vec<PathBuf> = found.keys().map(|name| out.join(name)).collect();
        Ok(Self {
            group: StudyJob::new(GROUP, GROUP, &group_options, &results, &out, file)?,
            participants,
            out,
        })
    }
}

fn with_name(value: &Value, name: &str) -> Value {
    match value {
        Value::String(text) => text.replace(PLACEHOLDER, name).into(),
        Value::Array(items) => {
            Value::Array(items.iter().map(|item| with_name(item, name)).collect())
        }
        other => other.clone(),
    }
}

pub fn run(args: StudyArgs) -> Result<()> {
    let Study { out, participants, group } = Study::read(&args)?;
    let mut record = StudyRecord::open(&out)?;
    let (count, mut failures) = (participants.len(), Vec::new());
    for (index, job) in participants.into_iter().enumerate() {
        let name = job.name.clone();
        match job.run(&mut record, args.force, &format!("{name} ({} of {count})", index + 1)) {
            // One bad file need not hold up the others.
            Err(error) if error.is_bad_input() => failures.push(format!("\n  {name}: {error}")),
            outcome => drop(outcome?),
        }
    }
    if !failures.is_empty() {
        return Err(Error::Input(format!(
            "{} of {count} participants failed, so the group was not tested:{}\nMend them or list them under `exclude`, and run the study again.",
            failures.len(),
            failures.concat()
        )));
    }
    if group.run(&mut record, args.force, GROUP)? {
        Ok(())
    } else {
        summary::print(&out.join(GROUP))
    }
}
