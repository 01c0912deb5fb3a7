//! What a finished command prints.

use std::path::Path;

use chronodec::{Result, SavedResult};

/// Prints the summary of a saved result to standard output.
pub fn print(dir: &Path) -> Result<()> {
    let result = SavedResult::open(dir)?;
    for cluster in result.clusters().iter().filter(|cluster| cluster.p() <= 0.05) {
        println!("Cluster, p = {:.3}: {}", cluster.p(), cluster.describe(result.axes()));
    }
    println!("Saved to {}", dir.display());
    Ok(())
}
