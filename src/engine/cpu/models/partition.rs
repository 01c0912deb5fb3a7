//! Fits all folds of one repeat together, where that lets LDA share their scatters.

use rayon::prelude::*;

use super::{ChunkModels, FitContext, Fits, Slice};
use crate::Result;
use crate::engine::Batch;
use crate::engine::cpu::fit::{LdaSettings, TestSetMoments, pooled_lda};
use crate::engine::cpu::readout::Readout;
use crate::engine::cpu::space::Space;
use crate::model::{Estimator, ModelKind};
use crate::plan::Fold;

/// With fewer folds nothing is shared. With more, pooling costs as much as it saves.
const FOLDS: std::ops::RangeInclusive<usize> = 3..=12;
/// With fewer features, the scatter is a small part of a fit.
const LEAST_FEATURES: usize = 48;

/// Folds that each train on the test trials of the others in their repeat, for one label set.
#[derive(Clone, Copy)]
pub(in crate::engine::cpu) struct Partition {
    /// In each repeat.
    pub n_folds: usize,
    settings: LdaSettings,
}

impl Partition {
    /// None unless the design and the model are of that kind, and sharing pays.
    pub fn of(batch: &Batch, space: &Space) -> Option<Self> {
        let &[Estimator { kind: ModelKind::Lda { shrinkage }, balanced }] = batch.candidates else {
            return None;
        };
        let (n_classes, n_features) =
            (batch.targets.n_classes(), batch.slices.width * space.data.n_channels());
        let first = batch.splits.iter().filter(|split| split.repeat == batch.splits[0].repeat);
        let (n_folds, folds) =
            (first.map(|split| split.folds.len()).sum(), Vec::from_iter(batch.folds()));
        let pays = |fold: &&Fold| {
            fold.inner.is_empty() && fold.train.len() >= n_features.max(4 * n_folds * n_classes)
        };
        let fits = batch.chain.is_z_score()
            && space.subspace.is_none()
            && n_features >= LEAST_FEATURES
            && FOLDS.contains(&n_folds)
            && folds.iter().all(pays)
            && folds.chunks(n_folds).all(trains_on_the_others);
        let settings = LdaSettings { n_classes, n_features, shrinkage, balanced };
        fits.then_some(Self { n_folds, settings })
    }
}

fn trains_on_the_others(folds: &[&Fold]) -> bool {
    let sorted = |mut trials: Vec<usize>| {
        trials.sort_unstable();
        trials
    };
    let all = sorted(folds.iter().flat_map(|fold| &fold.test).copied().collect());
    folds.iter().all(|fold| sorted([&fold.train[..], &fold.test].concat()) == all)
}

impl FitContext<'_> {
    /// One for each of a repeat's folds.
    pub fn fit_partition(
        &self,
        partition: Partition,
        slice: &Slice,
        folds: &[&Fold],
    ) -> Result<Vec<Fits>> {
        let (ids, settings) = (self.table.sets[0].class_ids(), partition.settings);
        let part = |fold: &&Fold| {
            let samples = self.space.samples(&fold.test, slice.start, self.batch.slices.width);
            TestSetMoments::new(
                samples,
                fold.test.iter().map(|&t| ids[t] as usize).collect(),
                settings.n_classes,
            )
        };
        // Where there are many slices, they keep the threads busy, each with less memory.
        let grain =
            if self.batch.slices.len() < rayon::current_num_threads() { 1 } else { usize::MAX };
        let parts: Vec<TestSetMoments> = folds.par_iter().with_min_len(grain).map(part).collect();
        let fit = |(own, fold): (usize, &&Fold)| {
            let others: Vec<&TestSetMoments> =
                parts[..own].iter().chain(&parts[own + 1..]).collect();
            let Some((scaler, solution)) = pooled_lda(&others, settings) else {
                return self.fit(slice, fold, vec![0]);
            };
            let readout = Readout::ZScore(scaler);
            let planes =
                solution.weights.into_iter().map(|plane| readout.pull_back(self.space, plane));
            self.advance(1)?;
            Ok(Fits {
                chunks: vec![ChunkModels::Linear(planes.collect())],
                chosen: vec![0],
                n_unconverged: 0,
            })
        };
        folds.par_iter().enumerate().with_min_len(grain).map(fit).collect()
    }
}
