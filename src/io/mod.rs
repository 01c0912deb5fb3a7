//! Reading and writing files: one file or folder per format.

mod arrays;
mod bytes;
mod context;
pub(crate) mod csv;
mod element;
mod fif;
mod inflate;
pub(crate) mod npy;
mod reader;
mod text;
mod trial_table;
mod triggers;
mod units;

pub use reader::{Reader, read_epochs};
pub(crate) use trial_table::UNNAMED_COLUMN;
