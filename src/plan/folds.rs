//! Folds, and the ways of dealing trials into them.

use std::collections::BTreeMap;

use super::random::Stream;
use crate::data::Targets;

/// More outer folds than this are merged to form the inner ones.
const MAX_INNER_FOLDS: usize = 20;
const MERGED_INNER_FOLDS: usize = 5;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fold {
    pub train: Vec<usize>,
    pub test: Vec<usize>,
    /// Folds of the training trials, when settings are tuned.
    pub inner: Vec<Fold>,
}

/// Folds whose held-out decision values are scored together: one, unless they are pooled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Split {
    pub repeat: usize,
    pub folds: Vec<Fold>,
}

impl Split {
    pub fn test_trials(&self) -> Vec<usize> {
        self.folds.iter().flat_map(|fold| fold.test.iter().copied()).collect()
    }
}

/// Shuffles the trials of each key, then deals all of them out in turn, so that folds differ by
/// at most one trial, within each key and overall. Returns each trial's fold.
pub(crate) fn deal<K: Ord>(
    keys: impl Iterator<Item = K>,
    n_folds: usize,
    stream: &mut Stream,
) -> Vec<usize> {
    let mut piles: BTreeMap<K, Vec<usize>> = BTreeMap::new();
    keys.enumerate().for_each(|(trial, key)| piles.entry(key).or_default().push(trial));
    piles.values_mut().for_each(|pile| stream.shuffle(pile));
    let mut folds = vec![0; piles.values().map(Vec::len).sum()];
    for (turn, &trial) in piles.values().flatten().enumerate() {
        folds[trial] = turn % n_folds;
    }
    folds
}

impl Fold {
    pub(super) fn undersample(&mut self, targets: &Targets, stream: &mut Stream) {
        let smallest = targets.select(&self.train).class_counts().into_iter().min().unwrap_or(0);
        let mut kept = vec![0; targets.n_classes()];
        stream.shuffle(&mut self.train);
        self.train.retain(|&trial| {
            let count = &mut kept[targets.class_ids()[trial] as usize];
            *count += 1;
            *count <= smallest
        });
        self.train.sort_unstable();
    }

    /// The inner folds are the other outer folds, which keeps groups together and stays
    /// stratified under permutation. With too few or too many, they are dealt blindly.
    pub(super) fn nest(&mut self, outer_fold_of: impl Fn(usize) -> i64, stream: &mut Stream) {
        let mut parts = dense(self.train.iter().map(|&trial| outer_fold_of(trial)));
        let mut n_parts = parts.iter().max().map_or(0, |last| last + 1);
        if !(2..=MAX_INNER_FOLDS).contains(&n_parts) {
            if n_parts < 2 {
                (parts, n_parts) = ((0..self.train.len()).collect(), self.train.len());
            }
            let merged = deal((0..n_parts).map(|_| ()), MERGED_INNER_FOLDS, stream);
            parts.iter_mut().for_each(|part| *part = merged[*part]);
            n_parts = n_parts.min(MERGED_INNER_FOLDS);
        }
        self.inner = (0..n_parts)
            .map(|part| {
                let trials = |tested: bool| {
                    let pairs = self.train.iter().zip(&parts);
                    pairs.filter(|(_, p)| (**p == part) == tested).map(|(&t, _)| t).collect()
                };
                Fold { train: trials(false), test: trials(true), inner: Vec::new() }
            })
            .collect();
    }
}

/// Renumbers values from 0, in ascending order.
pub(super) fn dense<T: Ord + Copy>(values: impl Iterator<Item = T> + Clone) -> Vec<usize> {
    let mut distinct: Vec<T> = values.clone().collect();
    distinct.sort_unstable();
    distinct.dedup();
    values.map(|value| distinct.partition_point(|&other| other < value)).collect()
}
