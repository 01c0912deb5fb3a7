//! LDA of folds that each leave one trial out, with lanes across the folds.
//!
//! Products here are those of z-scores: a'·H·b, with a fold's inverse variances in H.

use pulp::Simd;

use super::{CANCELLATION, Settings, complete, mix, within_classes};
use crate::engine::cpu::fit::downdate::Downdates;
use crate::engine::cpu::kernel::{Lanes, Left, Matrix, dispatch};

/// The label-free work for some folds.
pub(in super::super) struct LeftOutLda<'a> {
    folds: &'a Downdates<'a>,
    settings: Settings,
    /// H: features × folds.
    precisions: Matrix,
    /// Trials × folds: 1 for a training trial, and its squared distance from their mean.
    is_trained: Matrix,
    lengths: Matrix,
    /// Rows for each fold's G: its trace, its squared norm, and what that was subtracted from.
    totals: Matrix,
}

/// Classes × folds of the counts, and per class the centred sums and their products with the trials.
struct FoldClasses {
    counts: Matrix,
    sums: Vec<Matrix>,
    products: Vec<Matrix>,
}

fn times_entries(a: &Matrix, b: &Matrix) -> Matrix {
    let mut out = a.clone();
    dispatch!(_simd => for (out, b) in out.values_mut().iter_mut().zip(b.values()) {
        *out *= b;
    });
    out
}

/// Σ a·b down one vector of columns.
#[inline(always)]
fn dot<S: Simd>(simd: S, a: &Matrix, b: &Matrix, v: usize) -> Lanes<S> {
    let (mut sum, mut other) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
    for (&a, &b) in a.vectors(simd, v).zip(b.vectors(simd, v)) {
        (sum, other) = (other, Lanes(simd, a).mul_add(Lanes(simd, b), sum));
    }
    sum + other
}

impl<'a> LeftOutLda<'a> {
    /// `squares` has the squared entries of X and of G, for automatic shrinkage.
    pub fn new(
        folds: &'a Downdates<'a>,
        squares: Option<&[Matrix; 2]>,
        settings: Settings,
    ) -> Self {
        let (x, n_folds) = (&folds.whole.x, folds.trials.len());
        let (n, c) = (x.n_rows(), x.n_columns());
        let (n_train, nu) = ((n - 1) as f32, n as f32 / (n - 1) as f32);
        let precisions =
            Matrix::from_fn(c, n_folds, |j, fold| folds.variances.row(j)[fold].recip());
        let is_trained =
            Matrix::from_fn(n, n_folds, |trial, fold| f32::from(trial != folds.trials[fold]));
        let scaled = times_entries(&folds.own, &precisions);
        let diagonal = Matrix::from_fn(1, c, |_, j| folds.whole.scatter[(j, j)] as f32);
        let traces = Left::of(&diagonal).times(&precisions);
        let (mut totals, mut lengths) = (Matrix::zeros(3, n_folds), Matrix::default());
        dispatch!(simd => for v in 0..totals.n_vectors(simd) {
            totals.set(0, v, traces.get(simd, 0, v) - dot(simd, &scaled, &folds.own, v) * nu);
        });
        if let Some([of_trials, of_scatter]) = squares {
            let (products, spread) =
                (Left::of(x).times(&scaled), Left::of(of_scatter).times(&precisions));
            lengths = Left::of(of_trials).times(&precisions);
            dispatch!(simd => for v in 0..totals.n_vectors(simd) {
                let (own, whole) = (dot(simd, &scaled, &folds.own, v), dot(simd, &spread, &precisions, v));
                totals.set(1, v, whole - dot(simd, &products, &products, v) * (2.0 * nu) + own * own * (nu * nu));
                totals.set(2, v, whole);
                for trial in 0..n {
                    let shift = (products.get(simd, trial, v) * 2.0 + own / n_train) / n_train;
                    lengths.set(trial, v, lengths.get(simd, trial, v) + shift);
                }
            });
        }
        Self { folds, settings, precisions, is_trained, lengths, totals }
    }

    /// Per output, (features, then the intercept) × folds. `members` has a row of 0 and 1 for each
    /// class but the first, and `sums` are theirs.
    pub fn fit(
        &self,
        labels: &[f32],
        (members, sums): (&Matrix, &[Matrix; 2]),
        trust: &mut Matrix,
    ) -> Vec<Matrix> {
        let (folds, k) = (self.folds, self.settings.n_classes);
        let (n_folds, c) = (folds.trials.len(), self.precisions.n_rows());
        let mut in_all = vec![0.0; k];
        labels.iter().for_each(|&class| in_all[class as usize] += 1.0);
        let count = |class: usize, fold: usize| {
            in_all[class] - f32::from(labels[folds.trials[fold]] as usize == class)
        };
        let sides = Vec::from_iter((0..k - 1).map(|row| folds.side(sums, row, members.row(row))));
        let mut classes = FoldClasses {
            counts: Matrix::from_fn(k, n_folds, count),
            sums: sides.iter().map(|side| side[0].clone()).collect(),
            products: Vec::new(),
        };
        if self.settings.shrinkage.is_none() {
            classes.products =
                classes.sums.iter().map(|sum| self.products_with_trials(sum)).collect();
            complete(&mut classes.products);
        }
        complete(&mut classes.sums);
        let mut factors = Matrix::zeros(2, n_folds);
        dispatch!(simd => for v in 0..factors.n_vectors(simd) {
            self.shrink(simd, v, labels, &classes, &mut factors, trust);
        });
        let mut solved =
            Vec::from_iter(sides.into_iter().map(|side| folds.solve(side, &factors, trust)));
        complete(&mut solved);

        let mut planes = vec![Matrix::zeros(c + 1, n_folds); if k == 2 { 1 } else { k }];
        dispatch!(simd => for v in 0..factors.n_vectors(simd) {
            let mut table = vec![Lanes::splat(simd, 0.0); k * k];
            for a in 0..k {
                for b in 0..=a {
                    table[a * k + b] = dot(simd, &classes.sums[a], &solved[b], v);
                }
            }
            let mixing = mix(&classes.counts, simd, v, &table, factors.get(simd, 0, v), trust.get(simd, 0, v));
            trust.set(0, v, mixing.trusted);
            for class in 0..k {
                let plane = &mut planes[if k == 2 { 0 } else { class }];
                for (solved, &factor) in solved.iter().zip(&mixing.factors[class * k..]) {
                    for j in 0..c {
                        plane.set(j, v, solved.get(simd, j, v).mul_add(factor, plane.get(simd, j, v)));
                    }
                }
                plane.set(c, v, plane.get(simd, c, v) + mixing.intercepts[class]);
            }
        });
        for (class, plane) in
            (usize::from(k == 2)..).zip(&mut planes).filter(|_| !self.settings.balanced)
        {
            for (fold, intercept) in plane.row_mut(c).iter_mut().enumerate() {
                let others = if k == 2 { count(0, fold) } else { (labels.len() - 1) as f32 };
                *intercept += (count(class, fold) / others).ln();
            }
        }
        planes
    }

    /// Trials × folds, with the trials centred as in each fold, and zero for the one that is left out.
    fn products_with_trials(&self, sum: &Matrix) -> Matrix {
        let (x, scaled) = (&self.folds.whole.x, times_entries(sum, &self.precisions));
        let mut products = Left::of(x).times(&scaled);
        dispatch!(simd => for v in 0..products.n_vectors(simd) {
            let shift = dot(simd, &scaled, &self.folds.own, v) / (x.n_rows() - 1) as f32;
            for trial in 0..x.n_rows() {
                products.set(trial, v, (products.get(simd, trial, v) + shift) * self.is_trained.get(simd, trial, v));
            }
        });
        products
    }

    /// Writes the factors of G and of the variances.
    #[inline(always)]
    fn shrink<S: Simd>(
        &self,
        simd: S,
        v: usize,
        labels: &[f32],
        classes: &FoldClasses,
        factors: &mut Matrix,
        trust: &mut Matrix,
    ) {
        let (zero, one, k) =
            (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0), self.settings.n_classes);
        let (n, c) = ((labels.len() - 1) as f32, self.settings.n_features as f32);
        let (mut plain, mut scattered) = (vec![zero; k * k], vec![zero; k * k]);
        for a in 0..k {
            for b in 0..=a {
                let mut sum = zero;
                for j in 0..self.precisions.n_rows() {
                    let product = classes.sums[a].get(simd, j, v) * classes.sums[b].get(simd, j, v);
                    sum = product.mul_add(self.precisions.get(simd, j, v), sum);
                }
                plain[a * k + b] = sum;
            }
            if let Some(products) = classes.products.get(a) {
                scattered[a * k + a] = dot(simd, products, products, v);
            }
        }
        let totals = [self.totals.get(simd, 0, v), self.totals.get(simd, 1, v)];
        let ([trace, norm], means) = within_classes(&classes.counts, v, totals, &plain, &scattered);
        let mut trusted = trace.if_above(totals[0] * CANCELLATION, trust.get(simd, 0, v), zero);
        let gamma = match self.settings.shrinkage {
            Some(gamma) => zero + gamma as f32,
            None => {
                let mut fourth = zero;
                for (trial, &class) in labels.iter().enumerate() {
                    let [share, mean_length] = means[class as usize];
                    let product = classes.products[class as usize].get(simd, trial, v) * share;
                    let distance = self.lengths.get(simd, trial, v) + mean_length - product * 2.0;
                    fourth =
                        (distance * self.is_trained.get(simd, trial, v)).mul_add(distance, fourth);
                }
                trusted = norm.if_above(self.totals.get(simd, 2, v) * CANCELLATION, trusted, zero);
                let (beta, delta) = (fourth - norm / n, norm - trace * trace / c);
                delta.if_above(zero, (beta / delta).max(zero).min(one), one)
            }
        };
        factors.set(0, v, (one - gamma) / n);
        factors.set(1, v, gamma * trace / (n * c));
        trust.set(0, v, trusted);
    }
}
