use std::path::Path;

use super::staging::Destination;
use crate::{Cancel, Result};

/// How a result is saved.
#[derive(Clone, Debug, Default)]
pub struct SaveOptions {
    pub(crate) force: bool,
    pub(crate) command: Option<String>,
    pub(crate) config: Option<String>,
    pub(crate) cancel: Cancel,
}

impl SaveOptions {
    /// Saves to a new or empty folder only.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces a result that is already there. Files that chronodec did not write are kept, and a
    /// folder that holds something other than a result is refused all the same.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// The command line that reproduces the result, for `result.json` and the report.
    pub fn command(self, command: impl Into<String>) -> Self {
        Self { command: Some(command.into()), ..self }
    }

    /// The TOML text that reproduces the result, saved as `config.toml`.
    pub fn config(self, toml: impl Into<String>) -> Self {
        Self { config: Some(toml.into()), ..self }
    }

    /// Abandons the save, and leaves the folder as it was, once this flag is raised.
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Fails if saving to `dir` would be refused, so that a long run need not start. Leaves nothing behind.
    pub fn check(&self, dir: impl AsRef<Path>) -> Result<()> {
        Destination::inspect(dir.as_ref(), self.force)?.check_writable()
    }
}
