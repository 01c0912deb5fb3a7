//! The `chronodec` command: parses options, calls the library and prints.

mod advice;
mod checkpoints;
mod config;
mod convert;
mod decode;
mod demo;
mod devices;
mod group;
mod info;
mod input;
mod interrupt;
mod machine;
mod merge;
mod progress;
mod report;
mod rsa;
mod study;
mod summary;

use std::ffi::OsString;

use clap::{Parser, Subcommand};

/// Decode EEG and MEG recordings, with permutation tests.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Simulate a recording, decode it with permutations, and write the report
    Demo(demo::DemoArgs),
    /// Cross-validate a decoder over time, channels or frequencies
    Decode(Box<decode::DecodeArgs>),
    /// Compare how the conditions relate with models: representational similarity analysis
    Rsa(Box<rsa::RsaArgs>),
    /// Test result folders, or a stacked array, across participants
    Group(Box<group::GroupArgs>),
    /// Join the shards of one analysis
    Merge(merge::MergeArgs),
    /// Run every participant's analysis and the group test from one TOML file
    Study(study::StudyArgs),
    /// Draw the report and figures of saved results again
    Report(report::ReportArgs),
    /// Show what a file holds, and which columns could be decoded
    Info(info::InfoArgs),
    /// Write any input, after any preprocessing, as plain arrays and tables
    Convert(convert::ConvertArgs),
    /// List the GPU adapters and CPU features, and what `--device auto` picks
    Devices,
}

fn run(cli: Cli, invocation: &config::Invocation) -> crate::Result<()> {
    match cli.action {
        Action::Demo(args) => demo::run(args, invocation),
        Action::Decode(args) => decode::run(*args, invocation),
        Action::Rsa(args) => rsa::run(*args, invocation),
        Action::Group(args) => group::run(*args, invocation),
        Action::Merge(args) => merge::run(args),
        Action::Study(args) => study::run(args),
        Action::Report(args) => report::run(args),
        Action::Info(options) => info::run(&options),
        Action::Convert(options) => convert::run(&options, invocation),
        Action::Devices => devices::run(),
    }
}

/// Runs a command line, whose first word is the program's name, and returns the exit status. The
/// Python package calls this too.
pub fn execute(words: Vec<OsString>) -> u8 {
    crate::options::FrontEnd::Command.select();
    interrupt::install();
    match config::parse(words).and_then(|(cli, invocation)| run(cli, &invocation)) {
        Ok(()) => 0,
        Err(error) => {
            eprintln!("error: {error}");
            if error.is_bad_input() { 2 } else { 1 }
        }
    }
}
