//! Brings two-class SVMs near their solutions, by the alternating direction method of multipliers.
//!
//! It alternates between (K + ρI)·a = y + ρ·(b − u) with Σa = 0, and b = a + u cut to its limits.
//! The matrix needs no labels, so a step is one product for all label sets. After a hundred steps
//! nearly every coefficient that ends at a limit is there, which is what pairwise steps are slow at.

use std::sync::OnceLock;

use super::super::kernel::{Lanes, Left, Matrix, Product, dispatch};
use super::{Cholesky, multiply};
use crate::Result;
use crate::control::Control;

/// Smaller problems are quick as they are.
const LEAST_TRIALS: usize = 96;
/// ρ is a power of this, so that label sets share a few factorizations.
const RATIO: f32 = 4.0;
const N_LEVELS: usize = 24;
const LOWEST_RHO: f32 = 1e-5;
/// Steps at a first ρ, which tell the coefficients' size, and then at the ρ that suits it.
const N_STEPS: [usize; 2] = [15, 75];
const RELAXATION: f32 = 1.8;

/// (K + ρI)⁻¹ on the vectors that add up to zero.
enum Inverse {
    Whole(Matrix),
    /// B and B', where it is (I − B·B')/ρ.
    LowRank(Matrix, Matrix),
}

/// The label-free work on one training set.
pub(super) struct Splitting {
    /// The centred features if they are few, and else the centred kernel.
    base: Matrix,
    is_low_rank: bool,
    /// The coefficients' size if the classes can be separated, roughly; else infinite.
    free_size: f32,
    inverses: Vec<OnceLock<Option<Inverse>>>,
}

impl Splitting {
    /// None where it would not pay. `z` gives the kernel, if that is linear.
    pub fn new(kernel: &Matrix, z: Option<&Matrix>, single_label_set: bool) -> Option<Self> {
        let n = kernel.n_rows();
        let few = z.filter(|z| 2 * z.n_columns() < n);
        if n < LEAST_TRIALS || (few.is_none() && single_label_set) {
            return None;
        }
        let mut base = few.unwrap_or(kernel).clone();
        base.centre_columns();
        let mut free_size = f32::INFINITY;
        if few.is_none() {
            base = base.transposed();
            base.centre_columns();
            let mean_length = (0..n).map(|i| base.row(i)[i]).sum::<f32>() / n as f32;
            free_size =
                if z.is_some_and(|z| z.n_columns() < 2 * n) { 30.0 } else { 2.0 } / mean_length;
        }
        let inverses = (0..N_LEVELS).map(|_| OnceLock::new()).collect();
        Some(Self { base, is_low_rank: few.is_some(), free_size, inverses })
    }

    fn inverse(&self, level: usize) -> Option<&Inverse> {
        let make = || {
            if self.is_low_rank {
                let mut b = self.base.clone();
                Cholesky::new(Product::gram(&b), 1.0, rho(level))?.whiten_rows(&mut b);
                let b_t = b.transposed();
                return Some(Inverse::LowRank(b, b_t));
            }
            let n = self.base.n_rows();
            let mut root = Matrix::from_fn(n, n, |i, j| f32::from(i == j));
            Cholesky::new(self.base.clone(), 1.0, rho(level))?.whiten_rows(&mut root);
            Some(Inverse::Whole(Product::gram(&root.transposed()).mirrored()))
        };
        self.inverses[level].get_or_init(make).as_ref()
    }

    /// Coefficients for each column of `limits`, whose signs are the trials' classes.
    pub fn approach(&self, limits: &Matrix, c: f32, control: &Control) -> Result<Vec<Vec<f32>>> {
        let (n, n_columns) = (limits.n_rows(), limits.n_columns());
        let first = level_for(self.free_size.min(c));
        let mut state = [Matrix::zeros(n, n_columns), Matrix::zeros(n, n_columns)];
        self.advance(first, limits, &mut state, N_STEPS[0], control)?;
        let size = |column: usize| {
            ((0..n).map(|i| state[0].row(i)[column].powi(2)).sum::<f32>() / n as f32).sqrt()
        };
        let levels = Vec::from_iter((0..n_columns).map(|column| level_for(size(column))));
        let mut near = vec![Vec::new(); n_columns];
        for level in (0..N_LEVELS).filter(|level| levels.contains(level)) {
            let columns = Vec::from_iter((0..n_columns).filter(|&column| levels[column] == level));
            let part =
                |all: &Matrix| Matrix::from_fn(n, columns.len(), |i, j| all.row(i)[columns[j]]);
            let mut own = [part(&state[0]), part(&state[1])];
            own[1].scale(rho(first) / rho(level));
            self.advance(level, &part(limits), &mut own, N_STEPS[1], control)?;
            for (j, &column) in columns.iter().enumerate() {
                near[column] = (0..n).map(|i| own[0].row(i)[j]).collect();
            }
        }
        Ok(near)
    }

    /// The state is b and u. It stays as it is if the matrix has no factor in f32.
    fn advance(
        &self,
        level: usize,
        limits: &Matrix,
        [b, u]: &mut [Matrix; 2],
        n_steps: usize,
        control: &Control,
    ) -> Result<()> {
        let Some(inverse) = self.inverse(level) else { return Ok(()) };
        let (n, n_columns, rho) = (limits.n_rows(), limits.n_columns(), rho(level));
        let (mut side, mut solved) = ([Matrix::zeros(n, n_columns)], [Matrix::zeros(n, n_columns)]);
        let mut reduced = [Matrix::zeros(self.base.n_columns(), n_columns)];
        for _ in 0..n_steps {
            control.check()?;
            dispatch!(simd => for v in 0..limits.n_vectors(simd) {
                let zero = Lanes::splat(simd, 0.0);
                for i in 0..n {
                    let sign = limits.get(simd, i, v).if_above(zero, zero + 1.0, zero - 1.0);
                    side[0].set(i, v, (b.get(simd, i, v) - u.get(simd, i, v)) * rho + sign);
                }
            });
            side[0].centre_columns();
            match inverse {
                Inverse::Whole(whole) => {
                    Product::new(Left::of(whole), &side[0]).write(&mut solved[0], 0)
                }
                Inverse::LowRank(b, b_t) => {
                    multiply((b_t, b), &side, false, &mut reduced);
                    multiply((b, b_t), &reduced, false, &mut solved);
                }
            }
            dispatch!(simd => for i in 0..n {
                for v in 0..limits.n_vectors(simd) {
                    let (zero, limit) = (Lanes::splat(simd, 0.0), limits.get(simd, i, v));
                    let mut a = solved[0].get(simd, i, v);
                    if self.is_low_rank {
                        a = (side[0].get(simd, i, v) - a) * rho.recip();
                    }
                    let sum = a * RELAXATION + b.get(simd, i, v) * (1.0 - RELAXATION) + u.get(simd, i, v);
                    let cut = sum.abs().if_above(zero - 1.0, sum.max(limit.min(zero)).min(limit.max(zero)), zero);
                    b.set(i, v, cut);
                    u.set(i, v, sum - cut);
                }
            });
        }
        Ok(())
    }
}

fn rho(level: usize) -> f32 {
    LOWEST_RHO * RATIO.powi(level as i32)
}

/// Convergence is fastest where ρ times the coefficients' size is about that of a margin.
fn level_for(size: f32) -> usize {
    ((1.4 / (size * LOWEST_RHO)).log(RATIO).round() as usize).min(N_LEVELS - 1)
}
