//! The `chronodec` command: parses options, calls the library and prints.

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
mod progress;
mod report;
mod rsa;
mod study;
mod summary;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Decode EEG and MEG recordings, with permutation tests.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a recording, decode it with permutations, and write the report
    Demo(demo::Args),
    /// Cross-validate a decoder over time, channels or frequencies
    Decode(Box<decode::Args>),
    /// Compare how the conditions relate with models: representational similarity analysis
    Rsa(Box<rsa::Args>),
    /// Test result folders, or a stacked array, across participants
    Group(Box<group::Args>),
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

fn run(cli: Cli, invocation: &config::Invocation) -> chronodec::Result<()> {
    match cli.command {
        Command::Demo(args) => demo::run(args, invocation),
        Command::Decode(args) => decode::run(*args, invocation),
        Command::Rsa(args) => rsa::run(*args, invocation),
        Command::Group(args) => group::run(*args, invocation),
        Command::Study(args) => study::run(args),
        Command::Report(args) => report::run(args),
        Command::Info(options) => info::run(&options),
        Command::Convert(options) => convert::run(&options, invocation),
        Command::Devices => devices::run(),
    }
}

fn main() -> ExitCode {
    interrupt::install();
    match config::parse().and_then(|(cli, invocation)| run(cli, &invocation)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}
