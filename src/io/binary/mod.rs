//! Bytes, and the numbers that they store.

pub(crate) mod bytes;
pub(crate) mod element;
pub(crate) mod inflate;
