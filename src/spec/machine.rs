//! Where a job runs, and with how much of the machine.

use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{refuse, require};
use crate::options::{Key, OptionValue, choices, options, refuse_value};
use crate::{Error, Result};

const MAX_THREADS: usize = 4096;

options! {
    /// The engine, and its memory.
    struct MachineSpec, "Machine" {
        /// Where to run; auto takes a hardware GPU where there is one and it pays
        device: DeviceName = DeviceName::Auto, [];
        /// Arithmetic on the CPU; auto scores in 16-bit integers where that is faster and accurate
        precision: Precision = Precision::default(), [];
        /// On a GPU, store the data as f16, in half the memory; arithmetic stays f32
        half_precision: bool = false, [];
        /// Most memory to use, in bytes or such as 800M or 4G
        memory: Option<MemorySize> = None, [value_name = "SIZE"];
    }
}

options! {
    /// Rust programs install a rayon pool instead.
    struct ThreadSpec, "Machine" {
        /// Threads to use [default: one for each core]
        threads: Option<usize> = None, [value_name = "N"];
    }
}

impl ThreadSpec {
    /// None for one a core.
    pub fn count(&self) -> Result<Option<usize>> {
        if let Some(count) = self.threads {
            require!(
                (1..=MAX_THREADS).contains(&count),
                "{} must be from 1 to {MAX_THREADS}, not {count}",
                Self::threads
            );
        }
        Ok(self.threads)
    }
}

options! {
    /// How often a run saves its state.
    struct CheckpointSpec, "Machine" {
        /// Least seconds between checkpoints, from which the same call resumes; inf for none
        checkpoint_every: f64 = 5.0, [value_name = "S"];
    }
}

impl CheckpointSpec {
    pub fn interval(&self) -> Result<Duration> {
        let seconds = self.checkpoint_every;
        require!(seconds >= 0.0, "{} takes a number of seconds, or inf", Self::checkpoint_every);
        Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }
}

choices! {
    pub(crate) enum DeviceName {
        Auto = "auto",
        Cpu = "cpu",
        Gpu = "gpu",
        Reference = "reference",
    }
}

choices! {
    /// The arithmetic of the CPU engine. Observed and permuted labels always get the same.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Precision {
        /// The fastest that keeps the accuracy bounds: the cheapest algebra for each fit, and 16-bit
        /// integers for scoring a generalization matrix with permutations.
        #[default]
        Auto = "auto",
        /// Single precision throughout, with permutations fitted on an eigendecomposition.
        F32 = "f32",
    }
}

/// In bytes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MemorySize(pub usize);

impl FromStr for MemorySize {
    type Err = Error;

    /// Units are powers of 1024, however they are spelt; a bare number is bytes.
    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let bare = lower.trim_end_matches('b').trim_end_matches('i');
        let unit = ['k', 'm', 'g', 't'].iter().position(|&unit| bare.ends_with(unit));
        let power = unit.map_or(0, |place| place + 1);
        match bare[..bare.len() - power.min(1)].trim().parse::<f64>() {
            Ok(number) if number > 0.0 => Ok(Self((number * 1024f64.powi(power as i32)) as usize)),
            _ => refuse!("give a size such as 800M or 4G"),
        }
    }
}

impl OptionValue for MemorySize {
    fn python_type() -> String {
        "float | str".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        text.parse()
            .or_else(|_| refuse_value(key, "a number of bytes, or a size such as '4G'", value))
    }
}
