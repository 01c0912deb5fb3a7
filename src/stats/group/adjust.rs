//! Corrections that need only the p-values.

pub(crate) fn bonferroni(p: &[f64]) -> Vec<f64> {
    p.iter().map(|value| (value * p.len() as f64).min(1.0)).collect()
}

/// The adjusted p-value of rank i is the least of p(j)·m/j over the ranks j ≥ i.
pub(crate) fn benjamini_hochberg(p: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p.len()).collect();
    order.sort_unstable_by(|&a, &b| p[a].total_cmp(&p[b]));
    let mut adjusted = vec![1.0; p.len()];
    let mut least: f64 = 1.0;
    for (rank, &cell) in order.iter().enumerate().rev() {
        least = least.min(p[cell] * p.len() as f64 / (rank + 1) as f64);
        adjusted[cell] = least;
    }
    adjusted
}
