//! From maps of scores to p-values: one participant's permutation test, and tests across a group.

mod axis;
mod cluster;
mod grid;
mod label;
mod null;
mod tfce;

pub use axis::{AxisKind, ScoreAxis};
pub use cluster::{Cluster, Extent};

pub(crate) use grid::{Grid, unravel};
pub(crate) use null::{Null, Significance, TIE, Tally, pilot_threshold};
