//! LDA and ridge, as far as they depend on the labels alone.

use pulp::Simd;

use super::FoldProblem;
use crate::engine::cpu::kernel::{Lanes, Matrix, stacked_add};
use crate::model::ModelKind;

/// One output. Its weights solve for `factor`·(mean `a` − mean `b`), and it is `constant` at the
/// point that lies `share` of the way from mean `b` to mean `a`.
pub(super) struct OutputRecipe {
    pub a: usize,
    pub b: usize,
    pub factor: f32,
    pub share: f32,
    pub constant: f32,
}

/// The means are those of the classes, and last that of all. A continuous target y has one class,
/// whose mean weights each trial by 1 + y − ȳ.
pub(super) struct TrainingLabels {
    /// For each training trial.
    pub classes: Vec<usize>,
    weights: Vec<f32>,
    /// For each mean.
    pub counts: Vec<f32>,
    pub outputs: Vec<OutputRecipe>,
    is_lda: bool,
}

impl TrainingLabels {
    pub fn new(fold: &FoldProblem) -> Self {
        let (n, k) = (fold.train.len() as f32, fold.n_classes);
        let labels = || fold.train.iter().map(|&row| fold.labels[row]);
        let is_lda = matches!(fold.estimator.kind, ModelKind::Lda { .. });
        if k == 0 {
            let mean = labels().sum::<f32>() / n;
            return Self {
                classes: vec![0; fold.train.len()],
                weights: labels().map(|y| 1.0 + y - mean).collect(),
                counts: vec![n, n],
                outputs: vec![OutputRecipe { a: 0, b: 1, factor: n, share: 0.0, constant: mean }],
                is_lda,
            };
        }
        let classes = Vec::from_iter(labels().map(|class| class as usize));
        let mut counts = vec![0.0; k + 1];
        classes.iter().for_each(|&class| counts[class] += 1.0);
        counts[k] = n;
        let output = |a: usize| {
            if !is_lda {
                let constant = 2.0 * counts[a] / n - 1.0;
                return OutputRecipe { a, b: k, factor: 2.0 * counts[a], share: 0.0, constant };
            }
            let b = if k == 2 { 0 } else { k };
            let constant = if fold.estimator.balanced { 0.0 } else { (counts[a] / counts[b]).ln() };
            OutputRecipe { a, b, factor: 1.0, share: 0.5, constant }
        };
        let outputs = (usize::from(k == 2)..k).map(output).collect();
        let weights = vec![1.0; classes.len()];
        Self { classes, weights, counts, outputs, is_lda }
    }

    pub fn of_all(&self) -> usize {
        self.counts.len() - 1
    }

    /// The means that residuals are measured from.
    pub fn origins(&self) -> std::ops::Range<usize> {
        if self.is_lda { 0..self.of_all() } else { self.of_all()..self.counts.len() }
    }

    /// The one of them that belongs to a training trial.
    #[inline(always)]
    pub fn origin_of(&self, trial: usize) -> usize {
        if self.is_lda { self.classes[trial] } else { self.of_all() }
    }

    /// A training trial's weight in a mean.
    #[inline(always)]
    pub fn weight(&self, mean: usize, trial: usize) -> f32 {
        match mean {
            _ if mean == self.of_all() => self.counts[mean].recip(),
            _ if mean == self.classes[trial] => self.weights[trial] / self.counts[mean],
            _ => 0.0,
        }
    }

    /// A stack of the means, over the first `width` entries. `rows` has each training trial's row.
    #[inline(always)]
    pub fn means<S: Simd>(
        &self,
        simd: S,
        stack: &Matrix,
        rows: impl Iterator<Item = usize>,
        width: usize,
    ) -> Matrix {
        let (all, mut sums) = (self.of_all(), Matrix::stack(self.counts.len(), width));
        for (trial, row) in rows.enumerate() {
            let (values, weight) = (&stack.row_vectors(simd, row)[..width], self.weights[trial]);
            stacked_add(
                sums.row_vectors_mut(simd, self.classes[trial]),
                Lanes::splat(simd, weight),
                values,
            );
            if weight != 1.0 {
                stacked_add(
                    sums.row_vectors_mut(simd, all),
                    Lanes::splat(simd, 1.0 - weight),
                    values,
                );
            }
        }
        self.means_of_sums(simd, sums, width)
    }

    /// From each class's weighted sum, and a last row with what the weights took from the sum of all.
    #[inline(always)]
    pub fn means_of_sums<S: Simd>(&self, simd: S, mut sums: Matrix, width: usize) -> Matrix {
        let all = self.of_all();
        for (mean, count) in self.counts.iter().enumerate() {
            for j in 0..width {
                let sum = sums.get(simd, mean, j);
                sums.set(all, j, sums.get(simd, all, j) + sum);
                sums.set(mean, j, sum * count.recip());
            }
        }
        sums
    }
}
