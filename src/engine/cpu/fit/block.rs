//! Fits a whole block of label sets at once, for the models that need no principal axes.

use super::super::kernel::{Left, Matrix};
use super::lda::TridiagonalForm;
use super::ridge::RidgeMap;
use super::{Solution, Trainer, carry, fits_f32};
use crate::Result;
use crate::control::Control;
use crate::model::{Estimator, ModelKind};

/// Whether [`Trainer::fit_block`] knows these models. Several LDAs share the principal axes instead.
pub(in super::super) fn has_block_fit(candidates: &[Estimator]) -> bool {
    matches!(
        candidates,
        [Estimator { kind: ModelKind::Lda { .. }, .. }]
            | [Estimator { kind: ModelKind::Ridge { .. }, balanced: false }, ..]
    )
}

impl Trainer {
    /// False if [`fit_block`](Self::fit_block) might know only some of several candidates.
    pub fn suits_every_candidate(&self) -> bool {
        let suits = |estimator: &Estimator| matches!(estimator.kind, ModelKind::Ridge { alpha } if fits_f32(alpha) && self.ridge_system().can_solve(alpha as f32));
        self.candidates.len() == 1 || self.candidates.iter().all(suits)
    }

    /// One solution for each chunk of `labels`, which has a row for every trial. With `tests`
    /// (trials × dimensions), a solution holds their outputs in place of the weights, and then the
    /// intercept. None if the training set is too ill-conditioned, whatever its labels.
    pub fn fit_block(
        &self,
        candidate: usize,
        (labels, train): (&[Matrix], &[usize]),
        tests: Option<&Matrix>,
        control: &Control,
    ) -> Result<Option<Vec<Solution>>> {
        let (estimator, z) = (self.candidates[candidate], &self.training.z);
        let reduction = match estimator.kind {
            ModelKind::Ridge { alpha } if fits_f32(alpha) => {
                let map = RidgeMap::new(z, self.ridge_system(), tests, alpha as f32);
                return Ok(map.map(|map| map.fit(labels, train, self.n_classes)));
            }
            ModelKind::Lda { shrinkage } => {
                TridiagonalForm::new(z, tests, self.lda(estimator, shrinkage))
            }
            _ => None,
        };
        let Some(reduction) = reduction else { return Ok(None) };
        let fit_chunk = |(all, sums): (&Matrix, _)| {
            let labels = all.select_rows(train);
            let (mut solution, doubtful) = reduction.fit(&labels, sums);
            if !doubtful.is_empty() {
                self.refit_columns(&labels, &doubtful, tests, &mut solution, control)?;
            }
            Ok(solution)
        };
        let chunks = labels.iter().zip(reduction.sums(labels, train));
        chunks.map(fit_chunk).collect::<Result<_>>().map(Some)
    }

    fn refit_columns(
        &self,
        labels: &Matrix,
        columns: &[usize],
        tests: Option<&Matrix>,
        solution: &mut Solution,
        control: &Control,
    ) -> Result<()> {
        let (n_outputs, depth) = (solution.weights.len(), self.training.z.n_columns());
        let mut refitted = Solution::zeros(n_outputs, depth, labels.n_columns());
        for &column in columns {
            control.check()?;
            self.refit_in_f64(self.candidates[0], labels, column, &mut refitted)?;
        }
        for (plane, weights) in solution.weights.iter_mut().zip(refitted.weights) {
            let source = tests.map(|tests| carry(Left::of(tests), &weights)).unwrap_or(weights);
            columns.iter().for_each(|&column| plane.copy_column(column, &source, column));
        }
        Ok(())
    }
}
