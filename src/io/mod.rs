//! Reading and writing files: one file or folder per format.

pub(crate) mod archive;
mod arrays;
mod bids;
mod brainvision;
mod bundle;
pub(crate) mod bytes;
mod context;
pub(crate) mod csv;
mod edf;
mod eeglab;
mod element;
mod fieldtrip;
mod fif;
mod inflate;
pub(crate) mod mat;
mod matrices;
pub(crate) mod npy;
pub(crate) mod packed;
mod reader;
mod sensors;
mod signal_table;
mod stored;
mod text;
mod trial_table;
mod triggers;
mod units;

pub(crate) use matrices::{Columns, Matrices, Matrix};
pub use reader::{Reader, read_epochs};
pub(crate) use text::ROW_NAMES;
pub(crate) use trial_table::UNNAMED_COLUMN;
