//! Figures and the HTML page, and the saving of results that includes them.

use std::path::Path;

use crate::Result;
use crate::store::{Contents, Destination, SaveOptions};

/// Writes a whole result folder.
pub(crate) fn save(mut contents: Contents, dir: &Path, options: &SaveOptions) -> Result<()> {
    contents.record.command = options.command.clone();
    Destination::inspect(dir, options.force)?.write(&options.cancel, |stage| {
        contents.write_data(stage, options)?;
        contents.write_record(stage)
    })
}
