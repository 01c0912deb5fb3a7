//! Batched EEG and MEG decoding with permutation tests, on the CPU or the GPU.

mod control;
mod error;

mod data;
mod io;
mod report;
mod stats;
mod store;

pub use control::{Cancel, Progress};
pub use error::{Error, Result};

pub use data::{Channel, ChannelKind, Epochs, Labels, Samples, Table};
pub use stats::{AxisKind, Cluster, Extent, ScoreAxis};
pub use store::{SaveOptions, SavedResult};
