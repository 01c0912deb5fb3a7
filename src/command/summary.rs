//! What a finished command prints.

use std::io::Write;
use std::path::Path;

use crate::{Result, SavedResult};

/// Prints the summary of a saved result to standard output.
pub fn print(dir: &Path) -> Result<()> {
    let summary = SavedResult::open(dir)?.summary()?;
    // The result is saved by now, so a reader that has gone away, as `head` does, is no failure.
    let _ = writeln!(std::io::stdout(), "{summary}\nReport: {}", dir.join("report.html").display());
    Ok(())
}
