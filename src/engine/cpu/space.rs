//! The samples of one group of channels, and the coordinates that linear models score them in.
//!
//! Rank-deficient data (after Maxwell filtering or ICA) lies in a subspace: x = A·s. Then
//! w·x = (A'w)·s, so fits and scores need only s. That is a change of basis, checked on every
//! sample, and no model can tell that it happened.

use ndarray::s;
use rayon::prelude::*;

use super::fit::Cholesky;
use super::kernel::{Left, Matrix, Product};
use crate::engine::{Batch, Standardized};
use crate::linalg::eigh;

/// A reduction pays if it keeps at most this share of the channels.
const WORTHWHILE: f64 = 0.75;
/// The largest share of a sample's squared length that may lie outside: f32 rounding.
const RESIDUAL: f32 = 4e-12;

pub(super) struct Space<'a> {
    pub data: &'a Standardized,
    pub subspace: Option<SampleSubspace>,
}

pub(super) struct SampleSubspace {
    /// A: channels × rank, orthonormal.
    pub basis: Matrix,
    /// Trials × times × rank.
    coordinates: Vec<f32>,
}

pub(super) fn may_reduce(batch: &Batch) -> bool {
    batch.chain.is_z_score()
        && batch.slices.width == 1
        && batch.is_linear()
        && !batch.candidates[0].kind.depends_on_axes()
}

impl<'a> Space<'a> {
    pub fn plain(data: &'a Standardized) -> Self {
        Self { data, subspace: None }
    }

    pub fn reduced(batch: &Batch, data: &'a Standardized) -> Self {
        Self { data, subspace: may_reduce(batch).then(|| SampleSubspace::find(data)).flatten() }
    }

    /// Some trials' samples in one window.
    pub fn samples(&self, trials: &'a [usize], start: usize, width: usize) -> Left<'_> {
        let c = self.data.n_channels();
        Left::gathered(&self.data.values[start * c..], self.data.n_times * c, trials, width * c)
    }

    /// The same, in the coordinates that linear models score.
    pub fn coordinates(&self, trials: &'a [usize], start: usize, width: usize) -> Left<'_> {
        let Some(SampleSubspace { basis, coordinates }) = &self.subspace else {
            return self.samples(trials, start, width);
        };
        let rank = basis.n_columns();
        Left::gathered(&coordinates[start * rank..], self.data.n_times * rank, trials, rank)
    }
}

impl SampleSubspace {
    fn find(data: &Standardized) -> Option<Self> {
        let c = data.n_channels();
        let (n_rows, most) = (data.values.len() / c, (c as f64 * WORTHWHILE) as usize);
        if c < 32 || n_rows < 16 * c {
            return None;
        }
        let sample = |count: usize, columns: usize| {
            Matrix::from_fn(count, columns, |i, j| data.values[(i * 7919 % n_rows) * c + j])
        };
        // Full-rank data leaves here, at little cost.
        let leading = Cholesky::new(Product::gram(&sample(2 * c, most)), 1.0, 0.0);
        if leading.is_some_and(|factor| factor.pivot_ratio() > 1e-4) {
            return None;
        }
        let rows = sample(4 * c, c).to_f64();
        let (values, vectors) = eigh(rows.t().dot(&rows).view()).ok()?;
        let rank = crate::linalg::rank_of(&values);
        if rank == 0 || rank > most || !has_no_faint_feature(data) {
            return None;
        }
        let basis = Matrix::from_f64(vectors.slice(s![.., ..rank]));
        let basis_t = basis.transposed();
        let times: Vec<usize> = (0..data.n_times).collect();
        let mut coordinates = vec![0.0; n_rows * rank];
        let trials = data.values.par_chunks(data.n_times * c);
        let is_exact =
            trials.zip(coordinates.par_chunks_mut(data.n_times * rank)).all(|(trial, out)| {
                let reduced = Left::gathered(trial, c, &times, c).times(&basis);
                let mut residuals = Left::of(&reduced).times(&basis_t);
                let lengths = residuals.row_norms();
                for (time, (x, out)) in trial.chunks(c).zip(out.chunks_mut(rank)).enumerate() {
                    out.copy_from_slice(reduced.row(time));
                    residuals
                        .row_mut(time)
                        .iter_mut()
                        .zip(x)
                        .for_each(|(residual, x)| *residual -= x);
                }
                let mut pairs = residuals.row_norms().into_iter().zip(lengths);
                pairs.all(|(residual, length)| residual <= RESIDUAL * (length + c as f32))
            });
        is_exact.then_some(Self { basis, coordinates })
    }
}

/// Z-scoring would magnify the rounding in a feature that barely varies at some time.
fn has_no_faint_feature(data: &Standardized) -> bool {
    let c = data.n_channels();
    (0..data.n_times).into_par_iter().all(|time| {
        let mut rows = data.values[time * c..].chunks(data.n_times * c).map(|trial| &trial[..c]);
        let (first, mut spread) = (rows.next().unwrap_or_default(), vec![0.0f32; c]);
        for row in rows {
            for ((spread, x), first) in spread.iter_mut().zip(row).zip(first) {
                *spread = spread.max((x - first).abs());
            }
        }
        spread.iter().all(|&spread| spread == 0.0 || spread > 0.05)
    })
}
