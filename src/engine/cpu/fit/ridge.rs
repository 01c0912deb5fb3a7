//! Ridge with one penalty for many label sets: its weights, or its outputs, are A'·t for targets t,
//! and A comes from one Cholesky factor.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::super::kernel::{Left, Matrix, Members, Product};
use super::direct::trace_and_norm;
use super::{Cholesky, MAX_CONDITION, Solution, ridge_targets};
use crate::linalg::add_scatter;

/// Past this condition number, even f64 needs the principal axes, which drop the null space.
const MAX_CONDITION_IN_F64: f32 = 1e9;

/// A: training trials × (dimensions, or test trials).
pub(super) struct RidgeMap(Matrix);

impl RidgeMap {
    /// None if the penalty is too weak for a factorization.
    pub fn new(z: &Matrix, tests: Option<&Matrix>, alpha: f32) -> Option<Self> {
        // A' = P·(Z'Z + α)⁻¹·Z' = P·Z'·(ZZ' + α)⁻¹, for the test trials P or the identity.
        let z_t = (z.n_columns() >= z.n_rows()).then(|| z.transposed());
        let mut rows = match (&z_t, tests) {
            (Some(z_t), Some(tests)) => Left::of(tests).times(z_t),
            (Some(z_t), None) => z_t.clone(),
            (None, tests) => tests.unwrap_or(z).clone(),
        };
        solve_rows(z_t.as_ref().unwrap_or(z), z_t.is_some(), alpha, &mut rows)?;
        if let Some(tests) = tests {
            repeat_for_equal_rows(tests, &mut rows);
        }
        let mut map = match (z_t, tests) {
            (Some(_), _) => rows.transposed(),
            (None, Some(_)) => Left::of(z).times(&rows.transposed()),
            (None, None) => rows,
        };
        // Then the targets need no centring.
        map.centre_columns();
        Some(Self(map))
    }

    /// One solution for each chunk of `labels`, whose rows `train` are those of Z.
    pub fn fit(mut self, labels: &[Matrix], train: &[usize], n_classes: usize) -> Vec<Solution> {
        let depth = self.0.n_columns();
        let mut chunks: Vec<Solution> = labels.iter().map(|_| Solution::default()).collect();
        if n_classes == 0 {
            let map_t = self.0.transposed();
            for (chunk, labels) in chunks.iter_mut().zip(labels) {
                let (centred, means) = ridge_targets(&labels.select_rows(train), 0).remove(0);
                let mut plane = Matrix::zeros(depth + 1, labels.n_columns());
                Product::new(Left::of(&map_t), &centred).write(&mut plane, 0);
                plane.row_mut(depth).copy_from_slice(&means);
                chunk.weights.push(plane);
            }
            return chunks;
        }
        // The targets are 2y − 1, for a class's members y.
        self.0.scale(2.0);
        for class in usize::from(n_classes == 2)..n_classes {
            let members = Members::new(labels, train, class);
            let planes = members.sums(&self.0, 1).into_iter().zip(&members.counts);
            for (chunk, (mut plane, counts)) in chunks.iter_mut().zip(planes) {
                for (mean, count) in plane.row_mut(depth).iter_mut().zip(counts.row(0)) {
                    *mean = (2.0 * count - train.len() as f32) / train.len() as f32;
                }
                chunk.weights.push(plane);
            }
        }
        chunks
    }
}

/// x ← (E'E + α)⁻¹·x for each row x, in f64 if f32 is not enough.
fn solve_rows(e: &Matrix, is_dual: bool, alpha: f32, rows: &mut Matrix) -> Option<()> {
    let (mut gram, size) = (Product::gram(e), e.n_columns());
    let (trace, norm) = trace_and_norm(&mut gram);
    // Centring has emptied the direction of all ones in ZZ'. No x has a part in it, so it can be
    // given an ordinary eigenvalue.
    let lift = if is_dual { trace / (size * size) as f64 } else { 0.0 };
    for row in (0..size).filter(|_| is_dual) {
        gram.row_mut(row)[row..].iter_mut().for_each(|entry| *entry += lift as f32);
    }
    let largest = norm.sqrt() as f32;
    let is_sound = |factor: &Cholesky| {
        let least = largest / MAX_CONDITION;
        alpha >= least
            || (factor.smallest_pivot() >= least && factor.smallest_eigenvalue() >= least)
    };
    if let Some(factor) = Cholesky::new(gram, 1.0, alpha).filter(is_sound) {
        factor.solve_rows(rows);
        return Some(());
    }
    if largest > MAX_CONDITION_IN_F64 * alpha {
        return None;
    }
    let mut gram = Mat::from_fn(size, size, |i, j| lift + if i == j { alpha.into() } else { 0.0 });
    add_scatter(&mut gram, e.to_f64().as_slice()?, 1.0);
    let mut columns = Mat::from_fn(size, rows.n_rows(), |j, i| f64::from(rows.row(i)[j]));
    gram.llt(Side::Lower).ok()?.solve_in_place(&mut columns);
    *rows = Matrix::from_fn(rows.n_rows(), size, |i, j| columns[(j, i)] as f32);
    Some(())
}

/// Equal test trials must tie, and faer does not promise to round all rows alike.
fn repeat_for_equal_rows(tests: &Matrix, solved: &mut Matrix) {
    let original = |row: usize| (0..row).find(|&other| tests.row(other) == tests.row(row));
    let rows: Vec<usize> = (0..tests.n_rows()).map(|row| original(row).unwrap_or(row)).collect();
    *solved = solved.select_rows(&rows);
}
