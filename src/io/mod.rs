//! Reading and writing files.

pub(crate) mod binary;
pub(crate) mod checksum;
pub(crate) mod containers;
mod context;
pub(crate) mod formats;
mod matrices;
mod reader;
mod settings;
pub(crate) mod text;
mod trial_table;

pub(crate) use matrices::{MatrixFile, NamedMatrix};
pub use reader::read_epochs;
pub use settings::Reader;
pub(crate) use text::{ColumnMeaning, ROW_NAMES, UNNAMED_COLUMN};
