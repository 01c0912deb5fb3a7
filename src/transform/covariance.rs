//! The covariance of each trial, computed once and then only summed.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, Axis};
use rayon::prelude::*;

/// X'X / times for each trial X of times × channels.
pub(crate) struct Covariances {
    /// Trials × the upper triangle, row by row.
    packed: Array2<f64>,
    size: usize,
    /// Whether each trial's mean over time was removed first.
    pub demean: bool,
}

impl Covariances {
    /// Those of `rows`, each changed into one of `size` × `size`.
    pub fn map(
        &self,
        rows: &[usize],
        size: usize,
        change: impl Fn(Array2<f64>) -> Array2<f64> + Sync,
    ) -> Self {
        Self::from_fn(rows.len(), size, self.demean, |index| change(self.get(rows[index])))
    }

    pub fn from_fn(
        count: usize,
        size: usize,
        demean: bool,
        matrix_of: impl Fn(usize) -> Array2<f64> + Sync,
    ) -> Self {
        let mut packed = Array2::zeros((count, size * (size + 1) / 2));
        let rows: Vec<_> = packed.outer_iter_mut().collect();
        rows.into_par_iter()
            .enumerate()
            .for_each(|(row, out)| pack(matrix_of(row).view(), 1.0, out));
        Self { packed, size, demean }
    }

    pub fn get(&self, row: usize) -> Array2<f64> {
        self.unpack(self.packed.row(row))
    }

    /// Σ weight·C over pairs of a row and its weight.
    pub fn sum(&self, terms: impl Iterator<Item = (usize, f64)>) -> Array2<f64> {
        let mut sum = Array1::zeros(self.packed.ncols());
        terms.for_each(|(row, weight)| sum.scaled_add(weight, &self.packed.row(row)));
        self.unpack(sum.view())
    }

    /// w'·C·w, the mean square of a filtered trial, as `rows` (or all trials) × filters.
    pub fn powers(&self, filters: ArrayView2<f64>, rows: Option<&[usize]>) -> Array2<f64> {
        let mut squares = Array2::zeros((filters.nrows(), self.packed.ncols()));
        for (filter, out) in filters.outer_iter().zip(squares.outer_iter_mut()) {
            pack((&filter.insert_axis(Axis(1)) * &filter).view(), 2.0, out);
        }
        let shape = (rows.map_or(self.packed.nrows(), <[usize]>::len), filters.nrows());
        Array2::from_shape_fn(shape, |(index, filter)| {
            self.packed.row(rows.map_or(index, |rows| rows[index])).dot(&squares.row(filter))
        })
    }

    fn unpack(&self, triangle: ArrayView1<f64>) -> Array2<f64> {
        let size = self.size;
        Array2::from_shape_fn((size, size), |(i, j)| {
            let (row, column) = (i.min(j), i.max(j));
            triangle[row * (2 * size - row - 1) / 2 + column]
        })
    }
}

/// Writes the upper triangle row by row, with the entries off the diagonal times `factor`.
pub(super) fn pack(matrix: ArrayView2<f64>, factor: f64, mut out: ArrayViewMut1<f64>) {
    let mut next = 0;
    for (i, row) in matrix.outer_iter().enumerate() {
        for j in i..row.len() {
            out[next + j - i] = factor * row[j];
        }
        out[next] = row[i];
        next += row.len() - i;
    }
}
