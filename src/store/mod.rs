//! Result folders: plain files that appear whole or not at all.

mod contents;
mod export;
mod folder;
mod options;
mod record;
mod staging;
mod table;

pub use folder::SavedResult;
pub use options::SaveOptions;

pub(crate) use contents::{Contents, write_file};
pub(crate) use record::{Kind, Record};
pub(crate) use staging::Destination;
