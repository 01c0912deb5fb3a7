//! `chronodec convert`: any input as plain arrays and tables.

use std::path::PathBuf;

use crate::Result;

use crate::command::config::Invocation;
use crate::command::input::{InputOptions, expand};
use crate::command::interrupt;

#[derive(clap::Args)]
pub struct ConvertArgs {
    /// Recordings in any supported format; several are joined
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Folder for X.npy, times.npy, trials.csv and channels.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace what chronodec wrote there before
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    input: InputOptions,
}

pub fn run(options: &ConvertArgs, invocation: &Invocation) -> Result<()> {
    let save = interrupt::save_options(options.force, invocation);
    save.check(&options.out)?;
    let epochs = options.input.loader().keep_unlabelled(true).load(&expand(&options.inputs))?;
    epochs.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    interrupt::writing(|| epochs.export(&options.out, &save))?;
    let (n_trials, n_channels, n_times) = epochs.data().dim();
    let out = options.out.display();
    println!("Wrote {n_trials} trials × {n_channels} channels × {n_times} times to {out}");
    Ok(())
}
