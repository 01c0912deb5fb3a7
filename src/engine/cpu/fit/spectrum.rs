//! Z'Z = U·diag(e)·U' and R = ZU: all that LDA, ridge and logistic regression need of the data.

use faer::Side;

use super::super::kernel::{Left, Matrix, Product};
use super::{MAX_CONDITION, Solution, Training, added_energy, carry, ledoit_wolf};
use crate::linalg::principal_axes;
use crate::model::Estimator;

pub(super) struct PrincipalAxes {
    /// U: dimensions × rank.
    pub axes: Matrix,
    /// R: trials × rank.
    pub rotated: Matrix,
    /// R', for products that read it row by row.
    pub rotated_t: Matrix,
    pub energies: Vec<f32>,
    /// ‖r_i‖².
    pub lengths: Vec<f32>,
}

impl PrincipalAxes {
    /// None if the decomposition does not converge.
    pub fn new(training: &Training, candidates: &[Estimator]) -> Option<Self> {
        let z = &training.z;
        let single = Self::in_f32(z);
        if let Some(spectrum) = single.filter(|s| s.is_well_conditioned(training, candidates)) {
            return Some(spectrum);
        }
        let z = z.to_f64();
        let (_, axes) = principal_axes(z.view()).ok()?;
        Some(Self::of(Matrix::from_f64(axes.view()), Matrix::from_f64(z.dot(&axes).view())))
    }

    pub fn in_f32(z: &Matrix) -> Option<Self> {
        let axes = axes_in_f32(z)?;
        let rotated = Left::of(z).times(&axes);
        Some(Self::of(axes, rotated))
    }

    fn of(axes: Matrix, rotated: Matrix) -> Self {
        let rotated_t = rotated.transposed();
        Self {
            energies: rotated_t.row_norms(),
            lengths: rotated.row_norms(),
            axes,
            rotated,
            rotated_t,
        }
    }

    /// Σe and Σe².
    pub fn trace_and_norm(&self) -> (f64, f64) {
        let energies = self.energies.iter().map(|&e| f64::from(e));
        (energies.clone().sum(), energies.map(|e| e * e).sum())
    }

    /// Whether the penalty lifts the smallest energy far enough above the largest one's rounding.
    fn is_well_conditioned(&self, training: &Training, candidates: &[Estimator]) -> bool {
        let (n, c) = (training.z.n_rows() as f64, training.n_features as f64);
        let (trace, norm) = self.trace_and_norm();
        let fourth = self.lengths.iter().map(|&length| f64::from(length).powi(2)).sum();
        let shrinkage = ledoit_wolf(n, c, trace, norm, fourth);
        let floor = |estimator: &Estimator| added_energy(estimator.kind, shrinkage, trace, c);
        let floor = candidates.iter().map(floor).fold(f64::INFINITY, f64::min) as f32;
        let largest = self.energies.iter().copied().fold(0.0, f32::max);
        // A wide slice's faintest directions were dropped, and may not have been rounding noise.
        let is_whole = self.energies.len() >= training.z.n_columns().min(training.z.n_rows() - 1);
        let smallest =
            self.energies.iter().copied().fold(if is_whole { largest } else { 0.0 }, f32::min);
        largest <= MAX_CONDITION * (smallest + floor)
    }

    /// Weights on R, with their intercepts, as weights on Z.
    pub fn unrotate(&self, weights: &[Matrix]) -> Vec<Matrix> {
        weights.iter().map(|plane| carry(Left::of(&self.axes), plane)).collect()
    }

    /// w = U·(R't)/(e + α).
    pub fn ridge(&self, targets: &[(Matrix, Vec<f32>)], alpha: f32) -> Solution {
        let rank = self.energies.len();
        let solve = |(centred, means): &(Matrix, Vec<f32>)| {
            let mut weights = Matrix::zeros(rank + 1, centred.n_columns());
            Product::new(Left::of(&self.rotated_t), centred).write(&mut weights, 0);
            for (row, energy) in self.energies.iter().enumerate() {
                let gain = 1.0 / (energy + alpha);
                weights.row_mut(row).iter_mut().for_each(|weight| *weight *= gain);
            }
            weights.row_mut(rank).copy_from_slice(means);
            weights
        };
        let weights: Vec<Matrix> = targets.iter().map(solve).collect();
        Solution { weights: self.unrotate(&weights), n_unconverged: 0 }
    }
}

/// U, through the smaller of Z'Z and ZZ'.
fn axes_in_f32(z: &Matrix) -> Option<Matrix> {
    let wide = z.n_columns() > z.n_rows();
    let mut gram = if wide { Product::gram(&z.transposed()) } else { Product::gram(z) };
    let eigen = gram.as_faer_transposed().self_adjoint_eigen(Side::Lower).ok()?;
    let (values, vectors, size) = (eigen.S().column_vector(), eigen.U(), gram.n_rows());
    if !wide {
        return Some(Matrix::from_fn(size, size, |i, j| vectors[(i, j)]));
    }
    let noise = values.iter().take_while(|&&value| value <= 3e-7 * values[size - 1]).count();
    let scaled = |i, j| vectors[(i, noise + j)] / values[noise + j].sqrt();
    Some(Left::transpose_of(z).times(&Matrix::from_fn(size, size - noise, scaled)))
}
