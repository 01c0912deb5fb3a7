//! Solves with the scatter of all trials but one, with lanes across the trials that are left out.
//!
//! M = G + λI of all trials is inverted once. Taking a trial out of it is exact, by Sherman and
//! Morrison's formula. A fold's own scaler and shrinkage then differ from λI by a small diagonal,
//! which one or two steps of conjugate gradients make up for.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use pulp::Simd;

use super::super::kernel::{Lanes, Left, Matrix, Product, dispatch};
use crate::linalg::add_scatter;

/// The expected relative error of a solution.
const TOLERANCE: f32 = 2e-5;
const MAX_STEPS: usize = 40;
const MAX_CONDITION: f64 = 1e6;
/// Without its trial, M must keep this share along it, or the formula loses too many digits.
const LEAST_KEPT: f32 = 1e-3;
/// And each feature this share of its variance.
pub(super) const LEAST_VARIANCE: f32 = 0.05;

pub(super) struct WholeInverse {
    /// Trials × features, centred on all trials.
    pub x: Matrix,
    /// G, and its diagonal.
    pub scatter: Mat<f64>,
    shift: f32,
    inverse: Matrix,
    /// X·M⁻¹.
    solved: Matrix,
    /// For each trial, 1 − ν·x'M⁻¹x, where ν·x·x' is its part of G, and ν = n/(n − 1).
    kept: Vec<f32>,
    is_z_scored: bool,
}

impl WholeInverse {
    /// `shift` gives λ from G. None if M is too ill-conditioned.
    pub fn new(
        x: Matrix,
        is_z_scored: bool,
        shift: impl FnOnce(&Matrix, &Mat<f64>) -> f64,
    ) -> Option<Self> {
        let (n, c, rows) = (x.n_rows(), x.n_columns(), x.to_f64());
        let mut scatter = Mat::zeros(c, c);
        add_scatter(&mut scatter, rows.as_slice()?, 1.0);
        let scatter = Mat::from_fn(c, c, |i, j| scatter[(i.max(j), i.min(j))]);
        let shift = shift(&x, &scatter);
        let factor =
            (&scatter + Mat::<f64>::identity(c, c) * faer::Scale(shift)).llt(Side::Lower).ok()?;
        let least = scatter.norm_l2() / MAX_CONDITION;
        if !(0..c).all(|j| factor.L()[(j, j)].powi(2) > least) {
            return None;
        }
        let inverse = factor.inverse();
        let solved = &inverse * faer::MatRef::from_column_major_slice(rows.as_slice()?, c, n);
        let leverage = |i: usize| {
            rows.row(i).iter().zip(solved.col_as_slice(i)).map(|(x, v)| x * v).sum::<f64>()
        };
        Some(Self {
            kept: (0..n).map(|i| (1.0 - leverage(i) * n as f64 / (n - 1) as f64) as f32).collect(),
            solved: Matrix::from_fn(n, c, |i, j| solved[(j, i)] as f32),
            inverse: Matrix::from_fn(c, c, |i, j| inverse[(j, i)] as f32),
            shift: shift as f32,
            x,
            scatter,
            is_z_scored,
        })
    }

    /// The share of the trials that can be left out in this way.
    pub fn sound_share(&self) -> f64 {
        self.kept.iter().filter(|&&kept| kept > LEAST_KEPT).count() as f64 / self.kept.len() as f64
    }

    /// X't and M⁻¹X't, for each row t.
    pub fn sums(&self, targets: &Matrix) -> [Matrix; 2] {
        [&self.x, &self.solved].map(|rows| Left::of(targets).times(rows))
    }
}

/// Some folds, one in each column.
pub(super) struct Downdates<'a> {
    pub whole: &'a WholeInverse,
    pub trials: &'a [usize],
    /// Features × folds: the trial, M⁻¹ times it, and the scaler's variances.
    pub own: Matrix,
    solved: Matrix,
    pub variances: Matrix,
    /// One row: ν over what M keeps.
    gains: Matrix,
    /// One row: 1 for the folds that can be trusted.
    pub trust: Matrix,
}

impl<'a> Downdates<'a> {
    pub fn new(whole: &'a WholeInverse, trials: &'a [usize]) -> Self {
        let (n, c) = (whole.x.n_rows() as f32, whole.x.n_columns());
        let nu = n / (n - 1.0);
        let [own, solved] =
            [&whole.x, &whole.solved].map(|rows| rows.select_rows(trials).transposed());
        let mut trust = Matrix::from_fn(1, trials.len(), |_, fold| {
            f32::from(whole.kept[trials[fold]] > LEAST_KEPT)
        });
        let mut variances = Matrix::zeros(c, trials.len());
        dispatch!(simd => for v in 0..own.n_vectors(simd) {
            let (zero, mut trusted) = (Lanes::splat(simd, 0.0), trust.get(simd, 0, v));
            for j in 0..c {
                let (squares, x) = (whole.scatter[(j, j)] as f32, own.get(simd, j, v));
                let left = zero + squares - x * x * nu;
                trusted = (zero + squares * LEAST_VARIANCE).if_above(left, zero, trusted);
                let variance = left.max(zero + squares * LEAST_VARIANCE) / (n - 1.0);
                variances.set(j, v, if whole.is_z_scored && squares > 0.0 { variance } else { zero + 1.0 });
            }
            trust.set(0, v, trusted);
        });
        let gains = Matrix::from_fn(1, trials.len(), |_, fold| {
            nu / whole.kept[trials[fold]].max(LEAST_KEPT)
        });
        Self { whole, trials, own, solved, variances, gains, trust }
    }

    /// Each fold's Σ t·(x − its mean) over its training trials, and M⁻¹ times that. `sums` are from
    /// [`WholeInverse::sums`], whose row `row` had these `targets`.
    pub fn side(&self, sums: &[Matrix; 2], row: usize, targets: &[f32]) -> [Matrix; 2] {
        let (total, n) = (targets.iter().sum::<f32>(), targets.len() as f32);
        let share = |_, fold: usize| (total - n * targets[self.trials[fold]]) / (n - 1.0);
        let shares = Matrix::from_fn(1, self.trials.len(), share);
        [(&sums[0], &self.own), (&sums[1], &self.solved)].map(|(sums, own)| {
            let mut side = own.clone();
            dispatch!(simd => for (j, &sum) in sums.row(row).iter().enumerate() {
                for v in 0..own.n_vectors(simd) {
                    side.set(j, v, own.get(simd, j, v).mul_add(shares.get(simd, 0, v), Lanes::splat(simd, sum)));
                }
            });
            side
        })
    }

    /// Solves (a·G + b·variances)·u = s with each fold's G. `factors` has a row of a and one of b.
    /// Sets `trust` to 0 where that fails.
    pub fn solve(
        &self,
        [side, solved]: [Matrix; 2],
        factors: &Matrix,
        trust: &mut Matrix,
    ) -> Matrix {
        let blank = || Matrix::zeros(side.n_rows(), side.n_columns());
        let mut search = GradientSearch {
            solution: blank(),
            direction: blank(),
            image: blank(),
            notes: Matrix::zeros(3, side.n_columns()),
            residual: side,
            solved,
        };
        search.notes.row_mut(ACTIVE).copy_from_slice(trust.row(0));
        for step in 0..MAX_STEPS {
            if step > 0 {
                Product::new(Left::of(&self.whole.inverse), &search.residual)
                    .write(&mut search.solved, 0);
            }
            dispatch!(simd => for v in 0..factors.n_vectors(simd) {
                self.step(simd, v, factors, step == 0, &mut search);
            });
            if !search.notes.row(ACTIVE).contains(&1.0) {
                break;
            }
        }
        trust
            .row_mut(0)
            .iter_mut()
            .zip(search.notes.row(ACTIVE))
            .for_each(|(trust, active)| *trust *= 1.0 - active);
        search.solution
    }

    #[inline(always)]
    fn step<S: Simd>(
        &self,
        simd: S,
        v: usize,
        factors: &Matrix,
        is_first: bool,
        search: &mut GradientSearch,
    ) {
        let GradientSearch { solution, residual, solved, direction, image, notes } = search;
        let (zero, c) = (Lanes::splat(simd, 0.0), residual.n_rows());
        let (active, last) = (notes.get(simd, ACTIVE, v), notes.get(simd, LAST, v));
        let (mut along, mut size) = (zero, zero);
        for j in 0..c {
            along = self.solved.get(simd, j, v).mul_add(residual.get(simd, j, v), along);
            size = solved.get(simd, j, v).mul_add(residual.get(simd, j, v), size);
        }
        let restored = along * self.gains.get(simd, 0, v);
        size += along * restored;
        let first = if is_first { size } else { notes.get(simd, FIRST, v) };
        let ratio = if is_first { zero + 1.0 } else { size / last };
        let carried = if is_first { zero } else { active.if_above(zero, ratio, zero) };
        let (a, b) = (factors.get(simd, 0, v), factors.get(simd, 1, v));
        let (shift, mut curvature) = (a * self.whole.shift, zero);
        for j in 0..c {
            let fresh = self.solved.get(simd, j, v).mul_add(restored, solved.get(simd, j, v));
            let p = direction.get(simd, j, v).mul_add(carried, fresh);
            let m_p = image.get(simd, j, v).mul_add(carried, residual.get(simd, j, v));
            let product = (self.variances.get(simd, j, v) * b - shift).mul_add(p, m_p * a);
            direction.set(j, v, p);
            image.set(j, v, m_p);
            solved.set(j, v, product);
            curvature = p.mul_add(product, curvature);
        }
        let length = (active * size).if_above(zero, size / curvature, zero);
        for j in 0..c {
            solution.set(j, v, direction.get(simd, j, v).mul_add(length, solution.get(simd, j, v)));
            residual.set(j, v, residual.get(simd, j, v) - solved.get(simd, j, v) * length);
        }
        // This step is expected to gain as much as the last.
        let is_done =
            (first * (TOLERANCE * TOLERANCE)).if_above(size * ratio, zero + 1.0, size.is(0));
        notes.set(ACTIVE, v, active * (zero + 1.0 - is_done));
        notes.set(FIRST, v, first);
        notes.set(LAST, v, size);
    }

    /// Turns a plane's intercept at each fold's own mean into that at the mean of all trials.
    pub fn uncentre(&self, plane: &mut Matrix) {
        let (n, c) = (self.whole.x.n_rows() as f32, self.own.n_rows());
        dispatch!(simd => for v in 0..plane.n_vectors(simd) {
            let mut shift = Lanes::splat(simd, 0.0);
            for j in 0..c {
                shift = plane.get(simd, j, v).mul_add(self.own.get(simd, j, v), shift);
            }
            plane.set(c, v, plane.get(simd, c, v) + shift / (n - 1.0));
        });
    }
}

/// Features × folds. With the fold's M, `solved` starts a step as the residual times M⁻¹ of all trials,
/// and `image` is M times the direction.
struct GradientSearch {
    solution: Matrix,
    residual: Matrix,
    solved: Matrix,
    direction: Matrix,
    image: Matrix,
    notes: Matrix,
}

/// The rows of the notes: 1 while a fold is moving, and its residual's size at first and at last.
const ACTIVE: usize = 0;
const FIRST: usize = 1;
const LAST: usize = 2;
