//! Keeps a generalization matrix from being significant at a training time without information.
//!
//! A model that was trained on noise favours one class by accident. Where the testing time has a
//! strong effect, its score then strays further from chance than the null's, whose labels carry no
//! effect at either time. So each p-value becomes the larger of its own and that of the sliding
//! test at its training time, which is the same test on the diagonal of every map.

use std::collections::BTreeMap;

use super::{ScoreAxis, View};

pub(crate) struct Gate {
    /// The cells of the sliding test, one for each row of the matrix.
    pub diagonal: View,
}

impl Gate {
    /// None unless the scores are a matrix of the same training and testing times.
    pub fn of(axes: &[ScoreAxis]) -> Option<Self> {
        Some(Self { diagonal: View::whole(axes).diagonal()? })
    }
}

/// Raises p-values to those of another test, which has one for each cell or for each row.
pub(crate) fn raise_p(p: &mut [f64], other: &[f64]) {
    for (row, &least) in p.chunks_mut(p.len() / other.len()).zip(other) {
        row.iter_mut().for_each(|p| *p = p.max(least));
    }
}

/// For each cell, the cluster of another test that it is in.
pub(super) struct ClusterOwners {
    owners: Vec<Option<usize>>,
    row_len: usize,
}

impl ClusterOwners {
    /// The other test has `n_own` cells, each of which stands for a row of the `n_cells`.
    pub fn new<'a>(
        clusters: impl Iterator<Item = &'a Vec<usize>>,
        n_own: usize,
        n_cells: usize,
    ) -> Self {
        let mut owners = vec![None; n_own];
        for (number, cells) in clusters.enumerate() {
            cells.iter().for_each(|&cell| owners[cell] = Some(number));
        }
        Self { owners, row_len: n_cells / n_own }
    }

    /// The parts of a cluster that lie in each of the other test's. Each part has one p-value.
    /// What lies in none has p = 1, and is dropped.
    pub fn cut(&self, cells: &[usize]) -> Vec<Vec<usize>> {
        let mut parts = BTreeMap::<usize, Vec<usize>>::new();
        for &cell in cells {
            if let Some(owner) = self.owners[cell / self.row_len] {
                parts.entry(owner).or_default().push(cell);
            }
        }
        parts.into_values().collect()
    }
}
