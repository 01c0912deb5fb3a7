//! Recordings in memory: samples, channels, and what is known about each trial.

mod channel;
mod epochs;
mod labels;
mod samples;
mod table;

pub use channel::{Channel, ChannelKind};
pub use epochs::Epochs;
pub use labels::Labels;
pub use samples::Samples;
pub use table::Table;

pub(crate) use epochs::Source;
pub(crate) use labels::Targets;
