//! The counts behind a permutation test's p-values, which add up over any split of the permutations.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

/// The names of the maps of p-values, in the order of the rows of [`Counts`]. The last is optional.
pub(crate) const P_MAPS: [&str; 4] = ["p_uncorrected", "p_max", "p_cluster", "p_tfce"];
pub(super) const CLUSTER_ROW: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Counts {
    pub n_permutations: usize,
    /// Kinds of p-value × cells: the permutations that reached the cell. All of them reach a cell
    /// that is in no cluster.
    pub reached: Array2<i64>,
}

impl Counts {
    /// The reverse of [`p`](Self::p), which is exact for any number of permutations that is allowed.
    pub fn of_p(p: ArrayView2<f64>, n_permutations: usize) -> Self {
        let reached = p.mapv(|p| (p * (1.0 + n_permutations as f64) - 1.0).round() as i64);
        Self { n_permutations, reached }
    }

    /// Whether permutations could have given these counts.
    pub fn are_possible(&self) -> bool {
        self.reached.iter().all(|count| (0..=self.n_permutations as i64).contains(count))
    }

    pub fn add(&mut self, other: &Self) {
        self.n_permutations += other.n_permutations;
        self.reached += &other.reached;
    }

    /// Those of several nulls of as many permutations, side by side.
    pub fn joined<'a>(all: impl IntoIterator<Item = &'a Self>) -> Self {
        let all = Vec::from_iter(all);
        let views = Vec::from_iter(all.iter().map(|counts| counts.reached.view()));
        let reached = concatenate(Axis(1), &views).expect("all have the same kinds of p-value");
        Self {
            n_permutations: all[0].n_permutations,
            reached: reached.as_standard_layout().into_owned(),
        }
    }

    /// The reverse of [`joined`](Self::joined).
    pub fn of_cells(&self, cells: Range<usize>) -> Self {
        Self { reached: self.reached.slice(s![.., cells]).to_owned(), ..*self }
    }

    /// Kinds × cells.
    pub fn p(&self) -> Array2<f64> {
        self.reached.mapv(|count| (1.0 + count as f64) / (1.0 + self.n_permutations as f64))
    }
}
