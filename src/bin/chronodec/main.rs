//! The `chronodec` command: parses options, calls the library and prints.

pub(crate) mod checkpoints;
pub(crate) mod config;
pub(crate) mod convert;
pub(crate) mod decode;
pub(crate) mod demo;
pub(crate) mod devices;
pub(crate) mod group;
pub(crate) mod info;
pub(crate) mod input;
pub(crate) mod interrupt;
pub(crate) mod machine;
pub(crate) mod merge;
pub(crate) mod progress;
pub(crate) mod report;
pub(crate) mod rsa;
pub(crate) mod study;
pub(crate) mod summary;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Decode EEG and MEG recordings, with permutation tests.
#[derive(Parser)]
#[command(version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Simulate a recording, decode it with permutations, and write the report
    Demo(demo::Args),
    /// Cross-validate a decoder over time, channels or frequencies
    Decode(Box<decode::Args>),
    /// Compare how the conditions relate with models: representational similarity analysis
    Rsa(Box<rsa::Args>),
    /// Test result folders, or a stacked array, across participants
    Group(Box<group::Args>),
    /// Join the shards of one analysis
    Merge(merge::Args),
    /// Run every participant's analysis and the group test from one TOML file
    Study(study::Args),
    /// Draw the report and figures of saved results again
    Report(report::Args),
    /// Show what a file holds, and which columns could be decoded
    Info(info::Options),
    /// Write any input, after any preprocessing, as plain arrays and tables
    Convert(convert::Options),
    /// List the GPU adapters and CPU features, and what `--device auto` picks
    Devices,
}

pub(crate) fn run(cli: Cli, invocation: &config::Invocation) -> chronodec::Result<()> {
    match cli.command {
        Command::Demo(args) => demo::run(args, invocation),
        Command::Decode(args) => decode::run(*args, invocation),
        Command::Rsa(args) => rsa::run(*args, invocation),
        Command::Group(args) => group::run(*args, invocation),
        Command::Merge(args) => merge::run(args),
        Command::Study(args) => study::run(args),
        Command::Report(args) => report::run(args),
        Command::Info(options) => info::run(&options),
        Command::Convert(options) => convert::run(&options, invocation),
        Command::Devices => devices::run(),
    }
}

/// Runs a command line, whose first word is the program's name, and returns the exit status. The
/// Python package calls this too.
pub(crate) fn execute(words: Vec<OsString>) -> u8 {
    interrupt::install();
    match config::parse(words).and_then(|(cli, invocation)| run(cli, &invocation)) {
        Ok(()) => 0,
        Err(error) => {
            eprintln!("error: {error}");
            if error.is_bad_input() { 2 } else { 1 }
        }
    }
}

fn main() -> ExitCode {
    execute(std::env::args_os().collect()).into()
}
