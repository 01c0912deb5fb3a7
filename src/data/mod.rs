//! Recordings in memory: samples, channels, and what is known about each trial.

pub(crate) mod cell;
mod channel;
mod choose;
mod epochs;
mod history;
mod labels;
mod mapped;
mod memory;
pub(crate) mod names;
mod provenance;
mod recording;
mod sample_store;
mod samples;
mod select;
mod shape;
mod table;

pub use channel::{Channel, ChannelKind};
pub use epochs::Epochs;
pub use labels::Labels;
pub use recording::{Contents, Recording};
pub use samples::Samples;
pub use table::Table;

pub(crate) use epochs::Source;
pub(crate) use history::{Step, StepKind};
pub(crate) use labels::Targets;
pub(crate) use mapped::{ArrayPlace, MappedSamples};
pub(crate) use memory::{ask_for_huge_pages, can_hold, keep_freed_memory, zeros};
pub(crate) use provenance::{Evidence, GuessedType, Presented, Provenance, describe_guesses};
pub(crate) use recording::Event;
pub(crate) use sample_store::SampleStore;
pub(crate) use shape::reshaped;
