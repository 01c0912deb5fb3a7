//! One file or folder for each format of recordings, and what those share.

pub(crate) mod arrays;
pub(crate) mod bids;
pub(crate) mod brainvision;
pub(crate) mod bundle;
pub(crate) mod cosmo;
pub(crate) mod edf;
pub(crate) mod eeglab;
pub(crate) mod fieldtrip;
pub(crate) mod fif;
pub(crate) mod sensors;
pub(crate) mod signal_table;
pub(crate) mod through_mne;
pub(crate) mod units;
