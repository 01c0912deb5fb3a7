//! `chronodec merge`.

use std::path::PathBuf;

use crate::{Result, SaveOptions, SavedResult};

use crate::command::input::expand;
use crate::command::{interrupt, summary};

#[derive(clap::Args)]
pub struct MergeArgs {
    /// The result folders of all shards of one analysis, in any order
    #[arg(required = true, value_name = "DIR")]
    input: Vec<PathBuf>,
    /// Folder for the result
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a result that is already there
    #[arg(long)]
    force: bool,
}

pub fn run(args: MergeArgs) -> Result<()> {
    let options = SaveOptions::new().force(args.force).cancel(interrupt::flag());
    let merged =
        interrupt::writing(|| SavedResult::merge(&expand(&args.input), &args.out, &options))?;
    merged.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    summary::print(&args.out)
}
