//! Where a command keeps the state that it resumes from.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// For the run whose result goes to `out`.
pub fn folder(out: &Path) -> PathBuf {
    let [beside, within] = folders(out);
    // The parent of a folder that exists may be closed to us.
    if out.is_dir() && !beside.exists() { within } else { beside }
}

/// The result is safe by now, so a checkpoint that will not go does no harm.
pub fn clear(out: &Path) {
    folders(out).iter().for_each(|folder| drop(std::fs::remove_dir_all(folder)));
}

/// Beside `out`, and within it.
fn folders(out: &Path) -> [PathBuf; 2] {
    let mut name = OsString::from(".chronodec-checkpoint-");
    name.push(out.file_name().unwrap_or_default());
    [out.with_file_name(&name), out.join(name)]
}
