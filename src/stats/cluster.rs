//! A cluster as it is reported.

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::counts::CLUSTER_ROW;
use super::{AxisKind, ScoreAxis, unravel};
use crate::{Error, Result};

/// Touching cells beyond the cluster-forming threshold.
///
/// The p-value belongs to the cluster as a whole. It does not make any one cell significant, nor
/// the cluster's first or last time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cluster {
    pub(crate) p: f64,
    pub(crate) mass: f64,
    pub(crate) n_cells: usize,
    pub(crate) peak: Vec<usize>,
    pub(crate) extent: Vec<Extent>,
}

/// How far a [`Cluster`] reaches along one axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Extent {
    pub(crate) axis: AxisKind,
    pub(crate) first: usize,
    pub(crate) last: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) range: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) labels: Vec<String>,
}

impl Cluster {
    /// `strength` ranks the cells, to find the peak.
    pub(super) fn new(
        axes: &[ScoreAxis],
        cells: &[usize],
        mass: f64,
        p: f64,
        strength: impl Fn(usize) -> f64,
    ) -> Self {
        let peak = cells.iter().rev().max_by(|&&a, &&b| strength(a).total_cmp(&strength(b)));
        let mut stride: usize = axes.iter().map(ScoreAxis::len).product();
        let extent = axes.iter().map(|axis| {
            stride /= axis.len();
            Extent::new(axis, cells.iter().map(|cell| cell / stride % axis.len()).collect())
        });
        let extent = extent.collect();
        Self { p, mass, n_cells: cells.len(), peak: unravel(axes, *peak.unwrap_or(&0)), extent }
    }

    /// The share of permutations whose largest cluster is at least as heavy, counting the observed.
    pub fn p(&self) -> f64 {
        self.p
    }

    /// For one participant, the sum over the cells of how much better than chance the score is.
    /// For a group, the sum of the test statistic, which is negative for a cluster below chance.
    pub fn mass(&self) -> f64 {
        self.mass
    }

    /// The number of cells.
    pub fn n_cells(&self) -> usize {
        self.n_cells
    }

    /// The most extreme cell, as an index along each axis.
    pub fn peak(&self) -> &[usize] {
        &self.peak
    }

    /// The reach along each axis.
    pub fn extent(&self) -> &[Extent] {
        &self.extent
    }

    /// The extent as text for people, such as `time 0.21 to 0.48 s`. `axes` are the result's.
    pub fn describe(&self, axes: &[ScoreAxis]) -> String {
        let parts = self.extent.iter().zip(axes).map(|(extent, axis)| {
            let reach = match (extent.range, extent.labels.as_slice()) {
                (Some(_), _) if extent.first == extent.last => axis.describe(extent.first),
                (Some([from, _]), _) => {
                    format!("{} to {}", axis.number(from), axis.describe(extent.last))
                }
                (None, labels) if labels.len() <= 6 => labels.join(", "),
                (None, labels) => {
                    format!("{} and {} more", labels[..4].join(", "), labels.len() - 4)
                }
            };
            format!("{} {reach}", axis.kind.noun())
        });
        parts.collect::<Vec<_>>().join("; ")
    }
}

impl Extent {
    fn new(axis: &ScoreAxis, mut indices: Vec<usize>) -> Self {
        indices.sort_unstable();
        indices.dedup();
        let (first, last) = (indices[0], indices[indices.len() - 1]);
        Self {
            axis: axis.kind,
            first,
            last,
            range: axis.is_line().then(|| [axis.values[first], axis.values[last]]),
            labels: indices.iter().filter_map(|&index| axis.labels.get(index).cloned()).collect(),
        }
    }

    /// The lowest and the highest index.
    pub fn indices(&self) -> std::ops::RangeInclusive<usize> {
        self.first..=self.last
    }

    /// The lowest and the highest time or frequency; none on a named axis.
    pub fn range(&self) -> Option<[f64; 2]> {
        self.range
    }

    /// The channels or models in the cluster; empty for times and frequencies.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }
}

/// Gives each cluster the p-value at its peak, from kinds of p-value × the cells of `shape`.
pub(crate) fn reassess_clusters(
    clusters: &mut [Cluster],
    shape: &[usize],
    p: ArrayView2<f64>,
) -> Result<()> {
    let map = p.row(CLUSTER_ROW).into_shape_with_order(shape).expect("a row is one map");
    for cluster in clusters.iter_mut() {
        let p = map.get(cluster.peak.as_slice());
        cluster.p = *p.ok_or_else(|| Error::Input("a cluster lies outside the scores".into()))?;
    }
    sort_clusters(clusters);
    Ok(())
}

/// Puts the smallest p-value first, and among equals the heaviest cluster.
pub(super) fn sort_clusters(clusters: &mut [Cluster]) {
    clusters.sort_by(|a, b| a.p.total_cmp(&b.p).then(b.mass.abs().total_cmp(&a.mass.abs())));
}
