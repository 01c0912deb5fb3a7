//! Steps that work on frequencies, each trial alone.

pub(crate) mod band;
pub(crate) mod psd;
pub(crate) mod tapers;
