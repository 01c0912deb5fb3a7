//! Reading and writing files: one file or folder per format.

mod bytes;
pub(crate) mod csv;
mod element;
pub(crate) mod npy;
