//! Approximate joint diagonalization of positive definite matrices (Pham 2001).

use ndarray::Array2;

/// MNE's stopping rule. The criterion is flat near its optimum, so another would give other filters.
const MAX_SWEEPS: usize = 15;
const TOLERANCE: f64 = 1e-6;

/// The V that makes every V·A·V' as nearly diagonal as it can be, by sweeps over pairs of rows.
pub(crate) fn joint_diagonalizer(matrices: &[Array2<f64>]) -> Array2<f64> {
    let size = matrices[0].nrows();
    let mut matrices: Vec<Vec<f64>> =
        matrices.iter().map(|a| a.iter().copied().collect()).collect();
    let mut basis: Vec<f64> = Array2::eye(size).into_iter().collect();
    for _ in 0..MAX_SWEEPS {
        let mut gain = 0.0;
        for (i, j) in (1..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (mix, improvement) = best_mix(&matrices, size, i, j);
            gain += improvement;
            mix_rows(&mut basis, size, (i, j), mix);
            for matrix in &mut matrices {
                mix_rows(matrix, size, (i, j), mix);
                for row in matrix.chunks_exact_mut(size) {
                    (row[i], row[j]) = (row[i] - mix.0 * row[j], row[j] - mix.1 * row[i]);
                }
            }
        }
        if gain < TOLERANCE * (size * size - size) as f64 {
            break;
        }
    }
    Array2::from_shape_fn((size, size), |(i, j)| basis[i * size + j])
}

/// How much of row j to take from row i and of row i from row j, and by how much that lowers the
/// criterion Σ (log det diag A − log det A).
fn best_mix(matrices: &[Vec<f64>], size: usize, i: usize, j: usize) -> ((f64, f64), f64) {
    let count = matrices.len() as f64;
    let mean_ratio = |above: usize, below: usize| {
        matrices.iter().map(|matrix| matrix[above] / matrix[below]).sum::<f64>() / count
    };
    let (ii, ij, jj) = (i * size + i, i * size + j, j * size + j);
    let (slope_i, slope_j) = (mean_ratio(ij, ii), mean_ratio(ij, jj));
    let (i_over_j, j_over_i) = (mean_ratio(ii, jj), mean_ratio(jj, ii));
    let (curvature, balance) = ((i_over_j * j_over_i).sqrt(), (i_over_j / j_over_i).sqrt());
    let even = (balance * slope_i + slope_j) / (curvature + 1.0);
    let odd = (balance * slope_i - slope_j) / (curvature - 1.0).max(1e-9);
    let (step_i, step_j) = (even + odd, (even - odd) / balance);
    let damping = 1.0 + (1.0 - step_i * step_j).max(0.0).sqrt();
    ((step_i / damping, step_j / damping), count * (slope_i * step_i + slope_j * step_j) / 2.0)
}

/// Row `j` comes before row `i`.
fn mix_rows(matrix: &mut [f64], size: usize, (i, j): (usize, usize), mix: (f64, f64)) {
    let (before, after) = matrix.split_at_mut(i * size);
    for (a, b) in after[..size].iter_mut().zip(&mut before[j * size..]) {
        (*a, *b) = (*a - mix.0 * *b, *b - mix.1 * *a);
    }
}
