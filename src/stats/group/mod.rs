//! The arithmetic of tests across participants.
//!
//! Data arrive turned so that a one-sided test looks for large values.

mod adjust;
mod arrangements;
mod bayes;
mod bootstrap;
mod contrast;
mod familywise;
mod pools;
mod ranks;
mod sample;
mod welch;

pub use bootstrap::{Estimate, Latency};

pub(crate) use adjust::{benjamini_hochberg, bonferroni};
pub(crate) use arrangements::Arrangements;
pub(crate) use bootstrap::Bootstrap;
pub(crate) use contrast::Contrast;
pub(crate) use familywise::{Corrected, MapSummary, NullMaps, familywise};
pub(crate) use pools::{MeanOfDraws, MinimumOfDraws, Pools, Prevalence};
pub(crate) use sample::{Sample, T_LIMIT};
pub(crate) use welch::{LEAST_WELCH_GROUP, Welch};

/// A statistic and its uncorrected p-value, for every cell.
pub(crate) struct Tested {
    pub statistic: Vec<f64>,
    pub p: Vec<f64>,
}
