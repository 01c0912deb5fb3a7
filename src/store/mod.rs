//! Result folders and checkpoints: files that appear whole or not at all.

mod checkpoint;
mod contents;
mod difference;
mod export;
mod folder;
mod options;
pub(crate) mod record;
mod source;
mod staging;
mod table;

pub use contents::StoredArray;
pub use folder::SavedResult;
pub use options::SaveOptions;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use contents::{ResultData, write_file};
pub(crate) use difference::{difference_in_axes, difference_in_settings};
pub(crate) use record::{Record, ResultKind};
pub(crate) use source::ResultSource;
pub(crate) use staging::Destination;
pub(crate) use table::write_table;
