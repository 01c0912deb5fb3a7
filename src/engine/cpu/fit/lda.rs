//! Shrinkage LDA for many label sets, on one decomposition.
//!
//! The within-class scatter is diag(e) − BB', where B = M·√n_k holds the class means of R. So with
//! D = (1 − γ)·e/n + γμ, A = B'D⁻¹B and H = (I − (1 − γ)/n·A)⁻¹, Woodbury's identity gives
//!
//! w_k = D⁻¹·B·H_k / √n_k,  b_k = −½·(AH)_kk / n_k + log(prior_k).

use pulp::Simd;

use super::super::kernel::{Lanes, Left, Matrix, dispatch};
use super::spectrum::Spectrum;
use super::{Solution, column_sums, indicators};

/// Below this share of what it was subtracted from, a difference has too few good digits in f32.
const CANCELLATION: f32 = 1e-3;

struct Fit<'a> {
    spectrum: &'a Spectrum,
    labels: &'a Matrix,
    n_features: f32,
    shrinkage: Option<f64>,
    /// Classes × columns.
    counts: Matrix,
    /// Per class, the sum of its trials: rank × columns.
    sums: Vec<Matrix>,
    /// Per class, each trial's product with that sum: trials × columns.
    products: Vec<Matrix>,
}

/// Also returns the columns that f32 cannot be trusted with: those whose classes lie so far apart
/// that they hold nearly all the variance, or that lack a class.
pub(super) fn fit(
    spectrum: &Spectrum,
    n_features: usize,
    labels: &Matrix,
    (n_classes, shrinkage, balanced): (usize, Option<f64>, bool),
) -> (Solution, Vec<usize>) {
    let (rank, n_columns) = (spectrum.energies.len(), labels.n_columns());
    let mut counts = Matrix::zeros(n_classes, n_columns);
    counts.row_mut(0).fill(labels.n_rows() as f32);
    let mut sums = Vec::new();
    for class in 1..n_classes {
        let members = indicators(labels, class);
        for (column, &count) in column_sums(&members).row(0).iter().enumerate() {
            counts.row_mut(class)[column] = count;
            counts.row_mut(0)[column] -= count;
        }
        sums.push(Left::of(&spectrum.rotated_t).times(&members));
    }
    let mut products = Vec::new();
    if shrinkage.is_none() {
        products = sums.iter().map(|sum| Left::of(&spectrum.rotated).times(sum)).collect();
        complete(&mut products);
    }
    complete(&mut sums);

    let fit =
        Fit { spectrum, labels, n_features: n_features as f32, shrinkage, counts, sums, products };
    let mut solution = Solution::zeros(if n_classes == 2 { 1 } else { n_classes }, rank, n_columns);
    let mut trust = Matrix::zeros(1, n_columns);
    dispatch!(simd => for vector in 0..labels.n_vectors(simd) {
        trust.set(0, vector, fit.solve(simd, vector, &mut solution.weights));
    });
    for column in (0..n_columns).filter(|_| !balanced) {
        let log_count = |class: usize| fit.counts.row(class)[column].ln();
        for (class, plane) in solution.weights.iter_mut().enumerate() {
            plane.row_mut(rank)[column] += match n_classes {
                2 => log_count(1) - log_count(0),
                _ => log_count(class) - (labels.n_rows() as f32).ln(),
            };
        }
    }
    solution.weights = spectrum.unrotate(&solution.weights);
    (solution, (0..n_columns).filter(|&column| trust.row(0)[column] != 1.0).collect())
}

/// Puts class 0 before the others. The data is centred, so the classes add up to zero.
fn complete(classes: &mut Vec<Matrix>) {
    let mut first = Matrix::zeros(classes[0].n_rows(), classes[0].n_columns());
    for class in classes.iter() {
        dispatch!(_simd => for (first, value) in first.values_mut().iter_mut().zip(class.values()) {
            *first -= value;
        });
    }
    classes.insert(0, first);
}

impl Fit<'_> {
    /// Σ_j gain_j·sums[a][j]·sums[b][j].
    #[inline(always)]
    fn inner<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        a: usize,
        b: usize,
        gains: &[Lanes<S>],
    ) -> Lanes<S> {
        let mut sum = Lanes::splat(simd, 0.0);
        for (j, &gain) in gains.iter().enumerate() {
            let product = self.sums[a].get(simd, j, vector) * self.sums[b].get(simd, j, vector);
            sum = product.mul_add(gain, sum);
        }
        sum
    }

    /// γ, μ, and 1 in the lanes where they can be trusted.
    #[inline(always)]
    fn shrinkage<S: Simd>(&self, simd: S, vector: usize) -> [Lanes<S>; 3] {
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let (n, n_classes) = (self.labels.n_rows() as f32, self.sums.len());
        let (total_trace, total_norm) = self.spectrum.trace_and_norm();
        let (total_trace, total_norm) = (zero + total_trace as f32, zero + total_norm as f32);
        let ones = vec![one; self.spectrum.energies.len()];
        let mut energies = ones.clone();
        for (lanes, &energy) in energies.iter_mut().zip(&self.spectrum.energies) {
            *lanes = zero + energy;
        }
        let (mut trace, mut norm) = (total_trace, total_norm);
        let mut classes = vec![(zero, zero); n_classes];
        for a in 0..n_classes {
            let share = self.counts.get(simd, a, vector).recip();
            let between = self.inner(simd, vector, a, a, &ones) * share;
            trace -= between;
            norm += between * between - self.inner(simd, vector, a, a, &energies) * share * 2.0;
            for (b, &(other_share, _)) in classes[..a].iter().enumerate() {
                let cross = self.inner(simd, vector, a, b, &ones);
                norm += cross * share * cross * other_share * 2.0;
            }
            classes[a] = (share, between * share);
        }
        let mu = trace / (n * self.n_features);
        let trusted = norm.if_above(total_norm * CANCELLATION, one, zero);
        if let Some(gamma) = self.shrinkage {
            return [zero + gamma as f32, mu, trusted];
        }
        let mut fourth = zero;
        for (trial, &length) in self.spectrum.lengths.iter().enumerate() {
            let (label, mut distance) = (self.labels.get(simd, trial, vector), zero + length);
            for (class, &(share, mean_length)) in classes.iter().enumerate() {
                let product = self.products[class].get(simd, trial, vector) * share;
                distance = label.is(class).mul_add(mean_length - product * 2.0, distance);
            }
            fourth = distance.mul_add(distance, fourth);
        }
        let (beta, delta) = (fourth - norm / n, norm - trace * trace / self.n_features);
        let gamma = delta.if_above(zero, (beta / delta).max(zero).min(one), one);
        [if self.n_features > 1.0 { gamma } else { zero }, mu, trusted]
    }

    /// Writes the weights on R, without the priors. Returns 1 in the lanes that can be trusted.
    #[inline(always)]
    fn solve<S: Simd>(&self, simd: S, vector: usize, out: &mut [Matrix]) -> Lanes<S> {
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let (k, rank) = (self.sums.len(), self.spectrum.energies.len());
        let [gamma, mu, mut trusted] = self.shrinkage(simd, vector);
        let kept = (one - gamma) / self.labels.n_rows() as f32;
        let mut gains = vec![zero; rank];
        for (gain, &energy) in gains.iter_mut().zip(&self.spectrum.energies) {
            *gain = (kept * energy + gamma * mu).recip();
        }
        let mut roots = vec![zero; k];
        let (mut a, mut h) = (vec![zero; k * k], vec![zero; k * k]);
        for i in 0..k {
            roots[i] = self.counts.get(simd, i, vector).sqrt().recip();
            for j in 0..=i {
                let entry = self.inner(simd, vector, i, j, &gains) * roots[i] * roots[j];
                let system = if i == j { one } else { zero } - kept * entry;
                (a[i * k + j], a[j * k + i], h[i * k + j], h[j * k + i]) =
                    (entry, entry, system, system);
            }
        }
        // Gauss-Jordan in place. The matrix is positive definite, so it needs no pivoting.
        for p in 0..k {
            trusted = h[p * k + p].if_above(one * CANCELLATION, trusted, zero);
            let inverse = std::mem::replace(&mut h[p * k + p], one).recip();
            for j in 0..k {
                h[p * k + j] *= inverse;
            }
            for i in (0..p).chain(p + 1..k) {
                let factor = std::mem::replace(&mut h[i * k + p], zero);
                for j in 0..k {
                    h[i * k + j] = h[i * k + j] - factor * h[p * k + j];
                }
            }
        }
        for class in 0..k {
            // Two classes share one output: the second's minus the first's.
            let (plane, sign) = if k == 2 {
                (&mut out[0], 2.0 * class as f32 - 1.0)
            } else {
                (&mut out[class], 1.0)
            };
            let mut quadratic = zero;
            for i in 0..k {
                quadratic = a[class * k + i].mul_add(h[i * k + class], quadratic);
                let mix = h[i * k + class] * roots[i] * roots[class] * sign;
                for (j, &gain) in gains.iter().enumerate() {
                    let term = self.sums[i].get(simd, j, vector) * gain;
                    plane.set(j, vector, term.mul_add(mix, plane.get(simd, j, vector)));
                }
            }
            let intercept = quadratic * roots[class] * roots[class] * (-0.5 * sign);
            plane.set(rank, vector, plane.get(simd, rank, vector) + intercept);
        }
        trusted
    }
}
