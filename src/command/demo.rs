//! `chronodec demo`.

use std::path::PathBuf;

use crate::{Decoder, Lda, Result, Simulation};

use crate::command::config::Invocation;
use crate::command::machine::MachineOptions;
use crate::command::{decode, interrupt};

const DEFAULT_OUT: &str = "chronodec-demo";

#[derive(clap::Args)]
pub struct DemoArgs {
    /// Folder for the result [default: chronodec-demo, replacing an earlier demo]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace a result that is already there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    machine: MachineOptions,
}

pub fn run(args: DemoArgs, invocation: &Invocation) -> Result<()> {
    let options = interrupt::save_options(args.force || args.out.is_none(), invocation);
    let out = args.out.unwrap_or(DEFAULT_OUT.into());
    options.check(&out)?;
    eprintln!("Simulated EEG: 120 trials, 32 channels. The two classes differ from 0.1 to 0.65 s.");
    let decoder = Decoder::new(Lda::default()).generalize(true).permutations(500).patterns(true);
    let decoder = Decoder { runtime: args.machine.runtime(), ..decoder };
    args.machine.install(|| {
        let epochs = Simulation::new(120, 32, 100).effect(3.0).epochs()?;
        decode::run_and_save(decoder, &out, &options, |decoder| decoder.run(&epochs))
    })
}
