//! From maps of scores to p-values: one participant's permutation test, and tests across a group.

mod axis;
mod cluster;
mod counts;
mod gate;
mod grid;
pub(crate) mod group;
mod label;
mod null;
mod significance;
#[cfg(test)]
mod tests;
mod tfce;
mod view;

pub use axis::{AxisKind, ScoreAxis};
pub use cluster::{Cluster, Extent};
pub use group::{Estimate, Latency};

pub(crate) use crate::engine::TIE;
pub(crate) use cluster::reassess_clusters;
pub(crate) use counts::{Counts, P_MAPS};
pub(crate) use gate::{Gate, raise_p};
pub(crate) use grid::{Grid, unravel};
pub(crate) use null::{Null, pilot_threshold};
pub(crate) use significance::Significance;
pub(crate) use view::View;

/// What counts as significant, in reports: p ≤ 0.05.
pub(crate) const ALPHA: f64 = 0.05;
