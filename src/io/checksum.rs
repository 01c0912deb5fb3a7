//! SHA-256 checksums, as results and checkpoints name them.

use std::path::Path;

use sha2::{Digest, Sha256};

use crate::data::Source;
use crate::{Error, Result};

pub(crate) fn hex(hasher: Sha256) -> String {
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A small file with its checksum.
pub(crate) fn source(path: &Path) -> Result<Source> {
    let bytes = std::fs::read(path).map_err(|error| Error::file(path, error))?;
    let sha256 = hex(Sha256::new().chain_update(bytes));
    Ok(Source {
        path: path.canonicalize().as_deref().unwrap_or(path).display().to_string(),
        sha256,
    })
}
