//! Folds, and the ways of dealing trials into them.

use std::collections::BTreeMap;

use crate::data::Targets;
use crate::random::Stream;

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
    /// stratified under permutation. With too few or too many, they are dealt blindly. Trials in
    /// no outer fold are tested in no inner one, unless there are no others.
    pub(super) fn nest(&mut self, outer_fold_of: impl Fn(usize) -> i64, stream: &mut Stream) {
        let mut tested = self.train.clone();
        tested.retain(|&trial| outer_fold_of(trial) >= 0);
        let mut parts = dense(tested.iter().map(|&trial| outer_fold_of(trial)));
        let mut n_parts = parts.iter().max().map_or(0, |last| last + 1);
        let are_too_few = n_parts == 0 || (n_parts == 1 && tested.len() == self.train.len());
        if are_too_few {
            tested.clone_from(&self.train);
            (parts, n_parts) = ((0..tested.len()).collect(), tested.len());
        }
        if are_too_few || n_parts > MAX_INNER_FOLDS {
            let merged = deal((0..n_parts).map(|_| ()), MERGED_INNER_FOLDS, stream);
            parts.iter_mut().for_each(|part| *part = merged[*part]);
            n_parts = n_parts.min(MERGED_INNER_FOLDS);
        }
        let part_of: BTreeMap<usize, usize> = tested.into_iter().zip(parts).collect();
        self.inner = (0..n_parts)
            .map(|part| {
                let (test, train) =
                    self.train.iter().partition(|&trial| part_of.get(trial) == Some(&part));
                Fold { train, test, inner: Vec::new() }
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

/// The folds of one label set.
pub(crate) struct FoldLayout {
    /// Their indices are trials, or pseudo-trials where there are `averages`.
    pub splits: Vec<Split>,
    /// The trials behind each pseudo-trial.
    pub averages: Option<Vec<Vec<usize>>>,
    /// The labels of what `splits` index.
    pub targets: Targets,
    /// Repeats × trials: each trial's test fold.
    pub test_folds: Vec<Vec<i64>>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;

    #[test]
    fn trials_that_are_only_trained_on_are_in_no_inner_test() {
        // Other outer folds, trials in none, and the inner folds that these make.
        for (n_others, n_untested, n_inner) in
            [(1, 9, 1), (3, 1, 3), (25, 9, 5), (0, 9, 5), (1, 0, 5), (3, 0, 3), (25, 0, 5)]
        {
            let n_trials = n_untested + 6 * n_others;
            let outer = |trial: usize| trial.checked_sub(n_untested).map_or(-1, |t| t as i64 / 6);
            let mut fold = Fold { train: (0..n_trials).collect(), ..Fold::default() };
            fold.nest(outer, &mut Stream::new(0, Purpose::InnerFolds, 0));
            assert_eq!(fold.inner.len(), n_inner);

            let mut tested = Vec::from_iter(fold.inner.iter().flat_map(|inner| inner.test.clone()));
            tested.sort_unstable();
            let first = if n_others == 0 { 0 } else { n_untested };
            assert_eq!(tested, Vec::from_iter(first..n_trials));
            for inner in &fold.inner {
                let others = (0..n_trials).filter(|trial| !inner.test.contains(trial));
                assert_eq!(inner.train, Vec::from_iter(others));
            }
        }
    }
}
