//! LDA with a diagonal covariance, for a chunk of label sets.
//!
//! With S_kj the sum of feature j over the n_k trials of class k, the pooled variance is
//! s_j² = (Σ_i z_ij² − Σ_k S_kj²/n_k) / n. Then w_kj = m_kj / s_j² and
//! b_k = −½·Σ_j m_kj·w_kj + log(prior_k). Only the sums depend on the labels.

use super::super::kernel::{Left, Matrix, dispatch};
use super::{Solution, column_sums, indicators};

/// Below this share of a feature's squares, those within the classes have too few good digits.
const LEAST_WITHIN: f32 = 1e-3;

/// `z` is trials × features and `labels` trials × columns. Also returns the columns that f32
/// cannot be trusted with.
pub(super) fn fit(
    z: &Matrix,
    labels: &Matrix,
    n_classes: usize,
    balanced: bool,
) -> (Solution, Vec<usize>) {
    let (n, n_features, n_columns) = (z.n_rows() as f32, z.n_columns(), labels.n_columns());
    let z_t = z.transposed();
    // For each class: features × columns of sums, and each column's count.
    let of_class = |class: usize| {
        let members = indicators(labels, class);
        let counts =
            Vec::from_iter(column_sums(&members).row(0).iter().map(|count| count.max(1.0)));
        (Left::of(&z_t).times(&members), counts)
    };
    let classes: Vec<(Matrix, Vec<f32>)> = (0..n_classes).map(of_class).collect();
    let mut solution = Solution::zeros(n_classes, n_features, n_columns);
    let mut intercepts = vec![vec![0.0; n_columns]; n_classes];
    let (mut within, mut least_share) = (vec![0.0; n_columns], vec![1.0f32; n_columns]);
    let squares = z_t.row_norms();
    dispatch!(_simd => for (j, &total) in squares.iter().enumerate().filter(|(_, total)| **total > 0.0) {
        within.fill(total);
        for (sums, counts) in &classes {
            for ((within, sum), count) in within.iter_mut().zip(sums.row(j)).zip(counts) {
                *within -= sum * sum / count;
            }
        }
        least_share.iter_mut().zip(&within).for_each(|(least, within)| *least = least.min(within / total));
        for (((sums, counts), plane), intercepts) in classes.iter().zip(&mut solution.weights).zip(&mut intercepts) {
            let terms = sums.row(j).iter().zip(counts).zip(&within);
            for ((weight, intercept), ((sum, count), within)) in plane.row_mut(j).iter_mut().zip(intercepts).zip(terms) {
                let mean = sum / count;
                *weight = mean * n / within;
                *intercept -= 0.5 * mean * *weight;
            }
        }
    });
    for (((_, counts), plane), intercepts) in
        classes.iter().zip(&mut solution.weights).zip(intercepts)
    {
        for ((out, intercept), count) in
            plane.row_mut(n_features).iter_mut().zip(intercepts).zip(counts)
        {
            *out = intercept + if balanced { 0.0 } else { (count / n).ln() };
        }
    }
    if n_classes == 2 {
        let first = solution.weights.remove(0);
        solution.weights[0]
            .values_mut()
            .iter_mut()
            .zip(first.values())
            .for_each(|(w, first)| *w -= first);
    }
    (solution, (0..n_columns).filter(|&column| least_share[column] < LEAST_WITHIN).collect())
}
