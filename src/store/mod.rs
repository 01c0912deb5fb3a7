//! Result folders and checkpoints: files that appear whole or not at all.

mod checkpoint;
mod contents;
mod export;
mod folder;
mod options;
mod record;
mod staging;
mod table;

pub use contents::StoredArray;
pub use folder::SavedResult;
pub use options::SaveOptions;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use contents::{ResultData, write_file};
pub(crate) use record::{Record, ResultKind, SHARD_KEY, difference_in_value};
pub(crate) use staging::Destination;
pub(crate) use table::write_table;
