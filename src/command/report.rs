//! `chronodec report`

use std::path::PathBuf;

use crate::{Result, SavedResult};

use crate::command::{interrupt, summary};

#[derive(clap::Args)]
pub struct ReportArgs {
    /// Result folders of `decode`, `group` or `rsa`
    #[arg(required = true, value_name = "DIR")]
    dirs: Vec<PathBuf>,
}

pub fn run(args: ReportArgs) -> Result<()> {
    args.dirs.iter().try_for_each(|dir| {
        let result = SavedResult::open(dir)?;
        interrupt::writing(|| result.redraw())?;
        result.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        summary::print(dir)
    })
}
