//! Reading and writing files.

pub(crate) mod binary;
mod channel_types;
pub(crate) mod checksum;
pub(crate) mod containers;
mod context;
mod events;
pub(crate) mod formats;
mod matrices;
mod parsed;
mod reader;
mod settings;
pub(crate) mod text;
mod trial_table;

pub(crate) use matrices::{MatrixFile, NamedMatrix};
pub use reader::read_epochs;
pub use settings::Reader;
pub(crate) use text::{ColumnMeaning, ROW_NAMES, UNNAMED_COLUMN};
pub(crate) use trial_table::TrialTable;
