//! Where a command keeps the state that it resumes from.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::Decoder;

#[derive(clap::Args)]
#[command(next_help_heading = "Machine")]
pub struct CheckpointOptions {
    /// Least time between checkpoints, from which the same command resumes; inf for none
    #[arg(long, value_name = "S", value_parser = parse_interval, default_value = "5")]
    checkpoint_every: Duration,
}

impl CheckpointOptions {
    pub fn apply(&self, decoder: Decoder, out: &Path) -> Decoder {
        let [beside, within] = folders(out);
        // The parent of a folder that exists may be closed to us.
        let folder = if out.is_dir() && !beside.exists() { within } else { beside };
        decoder.checkpoint(folder, self.checkpoint_every)
    }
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

fn parse_interval(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds @ 0.0..) => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("give a number of seconds, or inf".to_owned()),
    }
}
