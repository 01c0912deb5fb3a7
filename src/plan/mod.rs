//! The three lists that make up a batch: slices, folds and label sets.

mod cv;
mod design;
mod folds;
mod shuffle;
mod slices;
mod splits;

pub use cv::Cv;

pub(crate) use cv::Scheme;
pub(crate) use design::{Crossing, Design};
pub(crate) use folds::{Fold, FoldLayout, Split, deal};
pub(crate) use shuffle::{LabelSet, LabelSets, N_PILOTS, Shuffle};
pub(crate) use slices::Slices;
