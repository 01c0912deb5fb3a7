//! The `chronodec` command: parses options, calls the library and prints.

mod config;
mod input;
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
    /// List the GPU adapters and CPU features, and what `--device auto` picks
    Devices,
}

fn run(cli: Cli, invocation: &config::Invocation) -> chronodec::Result<()> {
    match cli.command {
        Command::Devices => Ok(()),
    }
}

fn main() -> ExitCode {
    match config::parse().and_then(|(cli, invocation)| run(cli, &invocation)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}
