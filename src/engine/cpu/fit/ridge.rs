//! Ridge for many label sets: its weights, or its outputs, are A'·t for targets t, and A comes from one
//! Cholesky factor for each penalty.

use std::sync::OnceLock;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::super::kernel::{Left, Matrix, Members, Product};
use super::direct::{solution, trace_and_norm};
use super::{Cholesky, MAX_CONDITION, Solution, ridge_targets};
use crate::linalg::add_scatter;

/// Past this condition number, even f64 needs the principal axes, which drop the null space.
const MAX_CONDITION_IN_F64: f32 = 1e9;

/// A: training trials × (dimensions, or test trials).
pub(super) struct RidgeMap(Matrix);

impl RidgeMap {
    /// None if the penalty is too weak for a factorization.
    pub fn new(
        z: &Matrix,
        system: &RidgeSystem,
        tests: Option<&Matrix>,
        alpha: f32,
    ) -> Option<Self> {
        // A' = P·(Z'Z + α)⁻¹·Z' = P·Z'·(ZZ' + α)⁻¹, for the test trials P or the identity.
        let z_t = system.z_t.as_ref();
        let mut rows = match (z_t, tests) {
            (Some(z_t), Some(tests)) => Left::of(tests).times(z_t),
            (Some(z_t), None) => z_t.clone(),
            (None, tests) => tests.unwrap_or(z).clone(),
        };
        system.solve_rows(z, alpha, &mut rows)?;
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

/// The smaller of Z'Z and ZZ', which all penalties share.
pub(super) struct RidgeSystem {
    /// Present where that is ZZ'.
    z_t: Option<Matrix>,
    gram: Matrix,
    in_f64: OnceLock<Mat<f64>>,
    /// Centring has emptied the direction of all ones in ZZ'. Nothing that is solved for has a part
    /// in it, so this is added to every entry to give it an ordinary eigenvalue.
    lift: f64,
    /// At least the largest eigenvalue.
    largest: f32,
}

impl RidgeSystem {
    pub fn new(z: &Matrix) -> Self {
        let z_t = (z.n_columns() >= z.n_rows()).then(|| z.transposed());
        let mut gram = Product::gram(z_t.as_ref().unwrap_or(z));
        let ((trace, norm), size) = (trace_and_norm(&mut gram), gram.n_rows());
        let lift = if z_t.is_some() { trace / (size * size) as f64 } else { 0.0 };
        for row in (0..size).filter(|_| z_t.is_some()) {
            gram.row_mut(row)[row..].iter_mut().for_each(|entry| *entry += lift as f32);
        }
        Self { z_t, gram, in_f64: OnceLock::new(), lift, largest: norm.sqrt() as f32 }
    }

    pub fn can_solve(&self, alpha: f32) -> bool {
        self.largest <= MAX_CONDITION_IN_F64 * alpha
    }

    /// For one label set, from each output's centred targets and their mean.
    pub fn fit_alone(
        &self,
        z: &Matrix,
        targets: &[(Matrix, Vec<f32>)],
        alpha: f32,
    ) -> Option<Solution> {
        let mut rows =
            Matrix::from_fn(targets.len(), z.n_rows(), |k, trial| targets[k].0.row(trial)[0]);
        if self.z_t.is_some() {
            self.solve_rows(z, alpha, &mut rows)?;
        }
        let mut weights = Left::of(&rows).times(z);
        if self.z_t.is_none() {
            self.solve_rows(z, alpha, &mut weights)?;
        }
        Some(solution(&weights, &Vec::from_iter(targets.iter().map(|(_, means)| means[0]))))
    }

    /// x ← (G + α)⁻¹·x for each row x, in f64 if f32 is not enough.
    fn solve_rows(&self, z: &Matrix, alpha: f32, rows: &mut Matrix) -> Option<()> {
        let is_sound = |factor: &Cholesky| {
            let least = self.largest / MAX_CONDITION;
            alpha >= least
                || (factor.smallest_pivot() >= least && factor.smallest_eigenvalue() >= least)
        };
        if let Some(factor) = Cholesky::new(self.gram.clone(), 1.0, alpha).filter(is_sound) {
            factor.solve_rows(rows);
            return Some(());
        }
        if !self.can_solve(alpha) {
            return None;
        }
        let size = self.gram.n_rows();
        let make = || {
            let mut gram = Mat::from_fn(size, size, |_, _| self.lift);
            add_scatter(
                &mut gram,
                &self.z_t.as_ref().unwrap_or(z).to_f64().into_raw_vec_and_offset().0,
                1.0,
            );
            gram
        };
        let mut gram = self.in_f64.get_or_init(make).clone();
        (0..size).for_each(|i| gram[(i, i)] += f64::from(alpha));
        let mut columns = Mat::from_fn(size, rows.n_rows(), |j, i| f64::from(rows.row(i)[j]));
        gram.llt(Side::Lower).ok()?.solve_in_place(&mut columns);
        *rows = Matrix::from_fn(rows.n_rows(), size, |i, j| columns[(j, i)] as f32);
        Some(())
    }
}

/// Equal test trials must tie, and faer does not promise to round all rows alike.
fn repeat_for_equal_rows(tests: &Matrix, solved: &mut Matrix) {
    let original = |row: usize| (0..row).find(|&other| tests.row(other) == tests.row(row));
    let rows: Vec<usize> = (0..tests.n_rows()).map(|row| original(row).unwrap_or(row)).collect();
    *solved = solved.select_rows(&rows);
}
