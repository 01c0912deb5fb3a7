//! The three lists that make up a batch: slices, folds and label sets.

mod design;
mod folds;
mod rule;
mod shuffle;
mod slices;
mod splits;
mod units;

pub(crate) use design::{Crossing, Design, Scheme};
pub(crate) use folds::{Fold, FoldLayout, Split, deal};
pub(crate) use rule::{Moved, PermutedSets, ShuffleRule};
pub(crate) use shuffle::{LabelSet, LabelSets, N_PILOTS, Shuffle};
pub(crate) use slices::Slices;
pub(crate) use units::is_constant_within;
