//! The three lists that make up a batch: slices, folds and label sets.

mod cv;
mod design;
mod folds;
pub(crate) mod random;
mod shuffle;
mod slices;
mod splits;

pub use cv::Cv;

pub(crate) use cv::Scheme;
pub(crate) use design::{Crossing, Design, Layout};
pub(crate) use folds::{Fold, Split, deal};
pub(crate) use shuffle::{LabelSet, LabelSets, N_PILOTS, Shuffle};
pub(crate) use slices::Slices;
