//! Result folders and checkpoints: files that appear whole or not at all.

mod checkpoint;
mod contents;
mod export;
mod folder;
mod options;
mod record;
mod staging;
mod table;

pub use contents::Stored;
pub use folder::SavedResult;
pub use options::SaveOptions;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use contents::{Contents, write_file};
pub(crate) use record::{Kind, Record, SHARD_KEY, difference_in_value};
pub(crate) use staging::Destination;
