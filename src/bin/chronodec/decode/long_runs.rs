//! The options that split a run, and let it resume.

use std::path::{Path, PathBuf};
use std::time::Duration;

use chronodec::Decoder;

#[derive(clap::Args)]
#[command(next_help_heading = "Long runs")]
pub struct LongRunOptions {
    /// Run part I (from 1) of N of the permutations; `chronodec merge` joins the parts
    #[arg(long, value_name = "I/N", value_parser = parse_shard, requires = "permutations")]
    shard: Option<(usize, usize)>,
    /// Least time between checkpoints, from which the same command resumes; inf for none
    #[arg(long, value_name = "S", value_parser = parse_interval, default_value = "5")]
    checkpoint_every: Duration,
}

impl LongRunOptions {
    pub fn apply(&self, decoder: Decoder, checkpoints: &Path) -> Decoder {
        let decoder = decoder.checkpoint(checkpoints, self.checkpoint_every);
        self.shard.into_iter().fold(decoder, |decoder, (i, n)| decoder.shard(i, n))
    }
}

/// Hidden beside `out`, or within it if it exists, as its parent may then be closed to us.
pub fn checkpoint_folder(out: &Path) -> PathBuf {
    let mut name = std::ffi::OsString::from(".chronodec-checkpoint-");
    name.push(out.file_name().unwrap_or_default());
    let beside = out.with_file_name(&name);
    if out.is_dir() && !beside.exists() { out.join(name) } else { beside }
}

fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').map(|(i, n)| (i.trim().parse(), n.trim().parse()));
    match numbers {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok((number, count)),
        _ => Err("give a part from 1 and the number of parts, such as 2/8".to_owned()),
    }
}

fn parse_interval(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds @ 0.0..) => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("give a number of seconds, or inf".to_owned()),
    }
}
