//! `--config FILE`: any command's options as TOML, by their long names.
//!
//! Both directions work from clap's description of the command, so a new option needs no code here.

mod invocation;
mod words;

use std::any::TypeId;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::{Error, Reader, Result};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, Parser, value_parser};

pub use invocation::Invocation;
pub use words::{expand_wildcards, to_words};

const FORMAT_VERSION: i64 = 1;

/// Parses the command line, with the config file that it names. Exits on a usage error.
pub fn parse<Cli: Parser>(words: Vec<OsString>) -> Result<(Cli, Invocation)> {
    let mut command = Cli::command().mut_subcommands(offer_config);
    let words = with_config(&command, words)?;
    let matches = command.try_get_matches_from_mut(words).unwrap_or_else(|error| error.exit());
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (command, matches) = chosen(&command, &matches).unwrap_or((&command, &matches));
    Ok((cli, Invocation::new(command, matches)))
}

/// Reads a TOML file in any encoding, and checks and removes its `format_version`.
pub fn read(path: &Path) -> Result<toml::Table> {
    let fault = |message: String| Error::Input(format!("{}: {message}", path.display()));
    let (text, warnings) = Reader::new().read_text(path)?;
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    // Text pasted from a page has no-break spaces.
    let parsed = text.parse::<toml::Table>().or_else(|_| text.replace('\u{a0}', " ").parse());
    let mut table = parsed.map_err(|error| {
        let advice = if text.contains(['“', '”', '‘', '’']) {
            "use straight quotes, not typographic ones"
        } else if text.contains('\\') {
            "put Windows paths in 'single quotes'"
        } else {
            "a line reads like: classes = [\"left\", \"right\"]"
        };
        fault(format!("{error}{advice}"))
    })?;
    match table.remove("format_version") {
        None | Some(toml::Value::Integer(FORMAT_VERSION)) => Ok(table),
        Some(toml::Value::String(text)) if text.parse() == Ok(FORMAT_VERSION) => Ok(table),
        Some(other) => Err(fault(format!(
            "format_version is {other}, but this chronodec reads version {FORMAT_VERSION}"
        ))),
    }
}

/// Commands that write a result from input files take a config.
fn offer_config(command: Command) -> Command {
    let has = |long| command.get_arguments().any(|arg| arg.get_long() == Some(long));
    if !has("out") || has("config") || command.get_positionals().next().is_none() {
        return command;
    }
    let config = Arg::new("config").long("config").value_name("FILE").help_heading(None);
    let help = "Take options from a TOML file; the command line overrides it";
    command.arg(config.value_parser(value_parser!(PathBuf)).help(help))
}

fn chosen<'a>(root: &'a Command, all: &'a ArgMatches) -> Option<(&'a Command, &'a ArgMatches)> {
    let (name, matches) = all.subcommand()?;
    Some((root.find_subcommand(name)?, matches))
}

/// Adds what the config file says and the command line does not.
fn with_config(root: &Command, mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    let is_config = |word: &OsString| word.to_string_lossy().split('=').next() == Some("--config");
    let Some(place) = words.iter().position(is_config) else { return Ok(words) };
    // Required options may be missing so far. Any other error comes again in the real parse.
    let mut root = root.clone().ignore_errors(true);
    let Ok(typed) = root.try_get_matches_from_mut(&words) else { return Ok(words) };
    let Some((command, typed)) = chosen(&root, &typed) else { return Ok(words) };
    let Ok(Some(path)) = typed.try_get_one::<PathBuf>("config") else { return Ok(words) };
    let given: Vec<&Arg> = command.get_arguments().filter(|arg| is_given(arg, typed)).collect();
    let excludes = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);
    let mut table = read(path)?;
    table.retain(|key, _| {
        let overrides =
            |arg| given.iter().any(|&g| g == arg || excludes(g, arg) || excludes(arg, g));
        !words::find(command, key).is_some_and(overrides)
    });
    let added = to_words(command, &table, path)?;
    // Right after `--config FILE`, where no list of values is open.
    let after = place + if words[place] == "--config" { 2 } else { 1 };
    words.splice(after..after, added);
    Ok(words)
}

fn is_given(arg: &Arg, matches: &ArgMatches) -> bool {
    let id = arg.get_id().as_str();
    matches.ids().any(|own| own == id) && matches.value_source(id) == Some(ValueSource::CommandLine)
}

fn is_path(arg: &Arg) -> bool {
    arg.get_value_parser().type_id() == TypeId::of::<PathBuf>()
}

/// An argument's key in a config file.
fn key_of(arg: &Arg) -> String {
    match (arg.get_long(), arg.get_short()) {
        (Some(long), _) => long.to_owned(),
        (None, Some(short)) => short.to_string(),
        (None, None) => arg.get_id().to_string(),
    }
}
