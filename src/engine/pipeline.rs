//! The transforms and the model of one fit in f64, tuning included.

use ndarray::{Array2, Axis};

use super::Batch;
use crate::Result;
use crate::data::Targets;
use crate::model::Fitted;
use crate::plan::Fold;
use crate::transform::{FittedChain, Window};

/// The transforms and the model of one slice, fold and label set.
#[derive(Clone, Debug)]
pub(crate) struct FittedPipeline {
    pub chain: FittedChain,
    pub model: Fitted,
    pub candidate: usize,
}

impl FittedPipeline {
    /// `window` holds every trial of the batch.
    pub fn fit(batch: &Batch, window: &Window, fold: &Fold, targets: &Targets) -> Result<Self> {
        let mut best = (0, f64::NEG_INFINITY);
        for candidate in (0..batch.candidates.len()).filter(|_| !fold.inner.is_empty()) {
            let mut total = 0.0;
            for folds in batch.inner_splits(fold, targets) {
                let mut outputs = Array2::zeros((0, batch.link().n_outputs()));
                for Fold { train, test, .. } in folds {
                    let own = Self::fit_one(batch, window, train, targets, candidate)?
                        .outputs(window, test)?;
                    outputs.append(Axis(0), own.view()).expect("all folds have the same outputs");
                }
                let tested = Vec::from_iter(folds.iter().flat_map(|fold| fold.test.clone()));
                total += batch.metric.score(batch.link(), outputs.view(), &targets.select(&tested));
            }
            if super::is_better(total, best.1) {
                best = (candidate, total);
            }
        }
        Self::fit_one(batch, window, &fold.train, targets, best.0)
    }

    fn fit_one(
        batch: &Batch,
        window: &Window,
        train: &[usize],
        targets: &Targets,
        candidate: usize,
    ) -> Result<Self> {
        let y = targets.select(train);
        let prefix = batch.chain.fit_prefix(window, train)?;
        let (chain, x) = batch.chain.fit(&prefix, window, train, &y)?;
        Ok(Self { chain, model: batch.candidates[candidate].fit(x.view(), &y)?, candidate })
    }

    /// The window's `rows` × outputs.
    pub fn outputs(&self, window: &Window, rows: &[usize]) -> Result<Array2<f64>> {
        Ok(self.model.outputs(self.chain.apply(window, rows)?.view()))
    }
}
