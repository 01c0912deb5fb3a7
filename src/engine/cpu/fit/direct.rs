//! LDA and ridge for a single label set, by one Cholesky factorization.
//!
//! Each fit returns None where f32 cannot be trusted with the problem.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatRef, Par};

use super::super::kernel::{Lanes, Left, Matrix, Product, dispatch};
use super::{MAX_CONDITION, Solution, Training, ledoit_wolf};

/// scale·G + shift·I = L·L', for a G whose upper triangle is filled.
pub(in super::super) struct Cholesky(Matrix);

impl Cholesky {
    pub fn new(mut gram: Matrix, scale: f32, shift: f32) -> Option<Self> {
        let size = gram.n_rows();
        dispatch!(_simd => for row in 0..size {
            let row = &mut gram.row_mut(row)[row..];
            row.iter_mut().for_each(|value| *value *= scale);
            row[0] += shift;
        });
        let scratch = cholesky_in_place_scratch::<f32>(size, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        let (matrix, stack) = (gram.as_faer_transposed(), MemStack::new(&mut scratch));
        cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).ok()?;
        Some(Self(gram))
    }

    fn pivots(&self) -> impl Iterator<Item = f32> {
        (0..self.0.n_rows()).map(|i| self.0.row(i)[i].powi(2))
    }

    /// At least the smallest eigenvalue, and seldom much more.
    fn smallest_pivot(&self) -> f32 {
        self.pivots().fold(f32::INFINITY, f32::min)
    }

    /// Near zero for a matrix that is nearly singular.
    pub fn pivot_ratio(&self) -> f32 {
        self.smallest_pivot() / self.pivots().fold(0.0, f32::max)
    }

    fn lower(&self) -> MatRef<'_, f32> {
        let size = self.0.n_rows();
        MatRef::from_column_major_slice_with_stride(self.0.values(), size, size, self.0.stride())
    }

    /// x ← L⁻¹·x for each row x.
    pub fn whiten_rows(&self, rows: &mut Matrix) {
        solve_lower_triangular_in_place(self.lower(), rows.as_faer_transposed(), Par::Seq);
    }

    /// x ← (LL')⁻¹·x for each row x.
    pub fn solve_rows(&self, rows: &mut Matrix) {
        self.whiten_rows(rows);
        solve_upper_triangular_in_place(
            self.lower().transpose(),
            rows.as_faer_transposed(),
            Par::Seq,
        );
    }
}

/// E'E, held as the smaller of E'E and EE', which share their trace and norm.
pub(super) struct Scatter<'a> {
    e: &'a Matrix,
    /// E', if the slice is wide.
    e_t: Option<Matrix>,
    gram: Matrix,
    pub trace: f64,
    pub norm: f64,
}

impl<'a> Scatter<'a> {
    pub fn new(e: &'a Matrix) -> Self {
        let e_t = (e.n_columns() > e.n_rows()).then(|| e.transposed());
        let mut gram = Product::gram(e_t.as_ref().unwrap_or(e));
        let (mut trace, mut norm) = (0.0, 0.0);
        for row in 0..gram.n_rows() {
            gram.row_mut(row)[..row].fill(0.0);
        }
        for (row, length) in gram.row_norms().into_iter().enumerate() {
            let diagonal = f64::from(gram.row(row)[row]);
            trace += diagonal;
            norm += 2.0 * f64::from(length) - diagonal * diagonal;
        }
        Self { e, e_t, gram, trace, norm }
    }

    /// (scale·E'E + shift·I)⁻¹·m for each row m of `rows`.
    pub fn solve(self, scale: f32, shift: f32, mut rows: Matrix) -> Option<Matrix> {
        let factor = Cholesky::new(self.gram, scale, shift)?;
        let smallest = if self.e_t.is_some() { shift } else { factor.smallest_pivot() };
        if scale * self.norm.sqrt() as f32 >= MAX_CONDITION * smallest {
            return None;
        }
        let Some(e_t) = self.e_t else {
            factor.solve_rows(&mut rows);
            return Some(rows);
        };
        let mut dual = Left::of(&rows).times(&e_t);
        factor.solve_rows(&mut dual);
        let explained = Left::of(&dual).times(self.e);
        for (value, explained) in rows.values_mut().iter_mut().zip(explained.values()) {
            *value = (*value - scale * explained) / shift;
        }
        Some(rows)
    }
}

fn solution(weights: &Matrix, intercepts: &[f32]) -> Solution {
    let d = weights.n_columns();
    let plane = |k: usize| {
        Matrix::from_fn(d + 1, 1, |j, _| if j < d { weights.row(k)[j] } else { intercepts[k] })
    };
    Solution { weights: (0..intercepts.len()).map(plane).collect(), n_unconverged: 0 }
}

/// The classes of one label set.
pub(super) struct Classes {
    pub ids: Vec<usize>,
    counts: Vec<f32>,
    /// Classes × dimensions.
    pub means: Matrix,
}

impl Classes {
    /// Also returns each trial minus its class's mean. None if a class is missing.
    pub fn of(z: &Matrix, labels: &Matrix, n_classes: usize) -> Option<(Self, Matrix)> {
        let ids: Vec<usize> = (0..z.n_rows()).map(|trial| labels.row(trial)[0] as usize).collect();
        let mut counts = vec![0.0f32; n_classes];
        ids.iter().for_each(|&id| counts[id] += 1.0);
        if counts.contains(&0.0) {
            return None;
        }
        let shares =
            Matrix::from_fn(n_classes, ids.len(), |k, i| f32::from(ids[i] == k) / counts[k]);
        let means = Left::of(&shares).times(z);
        let mut residuals = z.clone();
        dispatch!(simd => for (trial, &id) in ids.iter().enumerate() {
            for vector in 0..z.n_vectors(simd) {
                let residual: Lanes<_> = z.get(simd, trial, vector) - means.get(simd, id, vector);
                residuals.set(trial, vector, residual);
            }
        });
        Some((Self { ids, counts, means }, residuals))
    }

    /// Adds the intercepts to weights of classes × dimensions.
    pub fn discriminant(&self, weights: &Matrix, balanced: bool) -> Solution {
        let Self { ids, counts, means } = self;
        let (n, n_classes) = (ids.len(), counts.len());
        let intercept = |k: usize| {
            let quadratic: f32 = means.row(k).iter().zip(weights.row(k)).map(|(m, w)| m * w).sum();
            let prior = if balanced { 0.0 } else { (counts[k] / n as f32).ln() };
            prior - 0.5 * quadratic
        };
        if n_classes > 2 {
            return solution(weights, &(0..n_classes).map(intercept).collect::<Vec<_>>());
        }
        let difference =
            Matrix::from_fn(1, weights.n_columns(), |_, j| weights.row(1)[j] - weights.row(0)[j]);
        solution(&difference, &[intercept(1) - intercept(0)])
    }
}

pub(super) fn lda(
    training: &Training,
    labels: &Matrix,
    n_classes: usize,
    shrinkage: Option<f64>,
    balanced: bool,
) -> Option<Solution> {
    let z = &training.z;
    let (n, c) = (z.n_rows() as f64, training.n_features as f64);
    let (classes, residuals) = Classes::of(z, labels, n_classes)?;
    let scatter = Scatter::new(&residuals);
    // Residuals this small beside features of size 1 are mostly rounding.
    if scatter.trace < 1e-6 * n {
        return None;
    }
    let gamma = shrinkage.unwrap_or_else(|| {
        let fourth = residuals.row_norms().iter().map(|&length| f64::from(length).powi(2)).sum();
        ledoit_wolf(n, c, scatter.trace, scatter.norm, fourth)
    });
    let (kept, ridge) = ((1.0 - gamma) / n, gamma * scatter.trace / (n * c));
    let weights = scatter.solve(kept as f32, ridge as f32, classes.means.clone())?;
    Some(classes.discriminant(&weights, balanced))
}

/// w = (Z'Z + αI)⁻¹·Z't.
pub(super) fn ridge(z: &Matrix, targets: &[(Matrix, Vec<f32>)], alpha: f32) -> Option<Solution> {
    let rows = Matrix::from_fn(targets.len(), z.n_rows(), |k, trial| targets[k].0.row(trial)[0]);
    let weights = Scatter::new(z).solve(1.0, alpha, Left::of(&rows).times(z))?;
    Some(solution(&weights, &targets.iter().map(|(_, means)| means[0]).collect::<Vec<_>>()))
}
