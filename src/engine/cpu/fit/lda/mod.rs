//! Shrinkage LDA for many label sets, on one decomposition of the total scatter G.
//!
//! The within-class scatter is G − BB', where B = M·√n_k holds the class means. So with
//! D = (1 − γ)·G/n + γμ, A = B'D⁻¹B and H = (I − (1 − γ)/n·A)⁻¹, Woodbury's identity gives
//!
//! w_k = D⁻¹·B·H_k / √n_k,  b_k = −½·(AH)_kk / n_k + log(prior_k).
//!
//! This file has the algebra of the classes. It needs only tables of s_a'·f(G)·s_b, for the sums s
//! of the classes' trials, and the other files make those in different ways.

mod left_out;
mod spectral;
mod tridiagonal;

use pulp::Simd;

use super::super::kernel::{Lanes, Matrix, dispatch};
pub(super) use left_out::LeftOutLda;
pub(super) use spectral::fit;
pub(super) use tridiagonal::TridiagonalForm;

/// Below this share of what it was subtracted from, a difference has too few good digits in f32.
const CANCELLATION: f32 = 1e-3;

#[derive(Clone, Copy)]
pub(in super::super) struct Settings {
    pub n_classes: usize,
    pub n_features: usize,
    pub shrinkage: Option<f64>,
    pub balanced: bool,
}

/// The classes of one chunk of label sets.
struct ChunkClasses<'a> {
    settings: Settings,
    /// Of G: the trace, and the squared norm.
    totals: (f64, f64),
    /// Each trial's squared length.
    lengths: &'a [f32],
    labels: &'a Matrix,
    /// Classes × columns.
    counts: Matrix,
    /// Per class, each trial's product with the class's sum: trials × columns. Only automatic
    /// shrinkage needs them.
    products: Vec<Matrix>,
}

/// How the classes' models are made from the vectors D⁻¹·s.
struct Mixing<S: Simd> {
    /// Classes × vectors. Two classes share one output, so the first one's row is negated.
    factors: Vec<Lanes<S>>,
    /// Without the priors, and with the same signs.
    intercepts: Vec<Lanes<S>>,
    /// 1 in the lanes that can be trusted.
    trusted: Lanes<S>,
}

/// Classes × columns, from one row for each class but the first.
fn count_classes<'a>(n_trials: usize, others: impl Iterator<Item = &'a Matrix>) -> Matrix {
    let others: Vec<&[f32]> = others.map(|row| row.row(0)).collect();
    Matrix::from_fn(others.len() + 1, others[0].len(), |class, column| match class {
        0 => n_trials as f32 - others.iter().map(|counts| counts[column]).sum::<f32>(),
        _ => others[class - 1][column],
    })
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

/// The columns that f32 cannot be trusted with: those whose classes lie so far apart that they
/// hold nearly all the variance, or that lack a class.
fn doubtful_columns(trust: &Matrix) -> Vec<usize> {
    (0..trust.n_columns()).filter(|&column| trust.row(0)[column] != 1.0).collect()
}

impl ChunkClasses<'_> {
    fn zero_planes(&self, depth: usize) -> Vec<Matrix> {
        let n_outputs = if self.settings.n_classes == 2 { 1 } else { self.settings.n_classes };
        (0..n_outputs).map(|_| Matrix::zeros(depth + 1, self.labels.n_columns())).collect()
    }

    /// The factors of G and of I in D, and 1 in the lanes where they can be trusted. The tables are
    /// classes × classes: s_a's_b, read for b ≤ a, and s_a'G·s_b, read for b = a.
    #[inline(always)]
    fn shrink<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        plain: &[Lanes<S>],
        scattered: &[Lanes<S>],
    ) -> [Lanes<S>; 3] {
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let (n, c) = (self.lengths.len() as f32, self.settings.n_features as f32);
        let total_norm = zero + self.totals.1 as f32;
        let totals = [zero + self.totals.0 as f32, total_norm];
        let ([trace, norm], classes) =
            within_classes(&self.counts, vector, totals, plain, scattered);
        let gamma = match self.settings.shrinkage {
            Some(gamma) => zero + gamma as f32,
            None if c == 1.0 => zero,
            None => {
                let fourth = self.fourth_powers(simd, vector, &classes);
                let (beta, delta) = (fourth - norm / n, norm - trace * trace / c);
                delta.if_above(zero, (beta / delta).max(zero).min(one), one)
            }
        };
        let trusted = norm.if_above(total_norm * CANCELLATION, one, zero);
        [(one - gamma) / n, gamma * (trace / (n * c)), trusted]
    }

    /// Σ‖z_i − its class's mean‖⁴, from each class's 1/count and its mean's squared length.
    #[inline(always)]
    fn fourth_powers<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        classes: &[[Lanes<S>; 2]],
    ) -> Lanes<S> {
        let zero = Lanes::splat(simd, 0.0);
        let mut fourth = zero;
        for (trial, &length) in self.lengths.iter().enumerate() {
            let (label, mut distance) = (self.labels.get(simd, trial, vector), zero + length);
            for (class, &[share, mean_length]) in classes.iter().enumerate() {
                let product = self.products[class].get(simd, trial, vector) * share;
                distance = label.is(class).mul_add(mean_length - product * 2.0, distance);
            }
            fourth = distance.mul_add(distance, fourth);
        }
        fourth
    }

    /// Adds the logarithms of the priors to the intercepts, which are the planes' last rows.
    fn add_priors(&self, planes: &mut [Matrix]) {
        for column in (0..self.labels.n_columns()).filter(|_| !self.settings.balanced) {
            let log_count = |class: usize| self.counts.row(class)[column].ln();
            for (class, plane) in planes.iter_mut().enumerate() {
                plane.row_mut(plane.n_rows() - 1)[column] += match self.settings.n_classes {
                    2 => log_count(1) - log_count(0),
                    _ => log_count(class) - (self.lengths.len() as f32).ln(),
                };
            }
        }
    }
}

/// The trace and the squared norm of the within-class scatter from those of G, and each class's
/// 1/count and its mean's squared length. The tables are those of [`ChunkClasses::shrink`].
#[inline(always)]
fn within_classes<S: Simd>(
    counts: &Matrix,
    vector: usize,
    [mut trace, mut norm]: [Lanes<S>; 2],
    plain: &[Lanes<S>],
    scattered: &[Lanes<S>],
) -> ([Lanes<S>; 2], Vec<[Lanes<S>; 2]>) {
    let (simd, k) = (trace.0, counts.n_rows());
    let mut classes = vec![[trace; 2]; k];
    for a in 0..k {
        let share = counts.get(simd, a, vector).recip();
        let between = plain[a * k + a] * share;
        trace -= between;
        norm += between * between - scattered[a * k + a] * share * 2.0;
        for (&cross, &[other_share, _]) in plain[a * k..].iter().zip(&classes[..a]) {
            norm += cross * share * cross * other_share * 2.0;
        }
        classes[a] = [share, between * share];
    }
    ([trace, norm], classes)
}

/// `solved` is the table of s_a'D⁻¹s_b, read for b ≤ a, and `kept` the factor of G in D.
#[inline(always)]
fn mix<S: Simd>(
    counts: &Matrix,
    simd: S,
    vector: usize,
    solved: &[Lanes<S>],
    kept: Lanes<S>,
    mut trusted: Lanes<S>,
) -> Mixing<S> {
    let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
    let k = counts.n_rows();
    let mut roots = vec![zero; k];
    let (mut a, mut h) = (vec![zero; k * k], vec![zero; k * k]);
    for i in 0..k {
        roots[i] = counts.get(simd, i, vector).sqrt().recip();
        for j in 0..=i {
            let entry = solved[i * k + j] * roots[i] * roots[j];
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
    let (mut factors, mut intercepts) = (Vec::with_capacity(k * k), Vec::with_capacity(k));
    for class in 0..k {
        let sign = if k == 2 { 2.0 * class as f32 - 1.0 } else { 1.0 };
        let mut quadratic = zero;
        for i in 0..k {
            quadratic = a[class * k + i].mul_add(h[i * k + class], quadratic);
            factors.push(h[i * k + class] * roots[i] * roots[class] * sign);
        }
        intercepts.push(quadratic * roots[class] * roots[class] * (-0.5 * sign));
    }
    Mixing { factors, intercepts, trusted }
}
