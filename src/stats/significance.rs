//! The p-values and clusters of one participant's test, against one null or several.

use super::cluster::sort_clusters;
use super::counts::CLUSTER_ROW;
use super::gate::{ClusterOwners, raise_p};
use super::{Cluster, Counts, ScoreAxis};

/// The p-values of every cell, in row-major order.
#[derive(Clone, Debug)]
pub(crate) struct Significance {
    pub p_uncorrected: Vec<f64>,
    pub p_max: Vec<f64>,
    pub p_cluster: Vec<f64>,
    pub p_tfce: Option<Vec<f64>>,
    /// Smallest p first.
    pub clusters: Vec<Cluster>,
    /// Those of the null that it was made from.
    pub counts: Counts,
    /// The cells of each cluster, in no order.
    members: Vec<Vec<usize>>,
    /// What each cell adds to a cluster's mass.
    heights: Vec<f64>,
}

impl Significance {
    pub(super) fn new(
        counts: Counts,
        members: Vec<Vec<usize>>,
        heights: Vec<f64>,
        axes: &[ScoreAxis],
    ) -> Self {
        let p = counts.p();
        let row = |kind| p.row(kind).to_vec();
        let mut found = Self {
            p_uncorrected: row(0),
            p_max: row(1),
            p_cluster: row(CLUSTER_ROW),
            p_tfce: (p.nrows() > 3).then(|| row(3)),
            clusters: Vec::new(),
            counts,
            members,
            heights,
        };
        found.describe_clusters(axes);
        found
    }

    /// Leaves significant only what is so in `other` too, which has the same cells or one for each row.
    pub fn require(&mut self, other: &Self, axes: &[ScoreAxis]) {
        raise_p(&mut self.p_uncorrected, &other.p_uncorrected);
        raise_p(&mut self.p_max, &other.p_max);
        raise_p(&mut self.p_cluster, &other.p_cluster);
        self.p_tfce.iter_mut().zip(&other.p_tfce).for_each(|(p, other)| raise_p(p, other));
        let owners =
            ClusterOwners::new(other.members.iter(), other.heights.len(), self.heights.len());
        self.members = self.members.iter().flat_map(|cells| owners.cut(cells)).collect();
        self.describe_clusters(axes);
    }

    fn describe_clusters(&mut self, axes: &[ScoreAxis]) {
        let height = |cell: usize| self.heights[cell];
        let describe = |cells: &Vec<usize>| {
            let mass = cells.iter().copied().map(height).sum();
            Cluster::new(axes, cells, mass, self.p_cluster[cells[0]], height)
        };
        self.clusters = self.members.iter().map(describe).collect();
        sort_clusters(&mut self.clusters);
    }
}
