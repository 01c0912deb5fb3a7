//! Training and test sets that the caller has drawn.

use super::{Fold, FoldLayout, Split};
use crate::Result;
use crate::data::Targets;
use crate::error::require;

/// `is_plain` says that the design asks for nothing beyond the splits.
pub(super) fn check(folds: &[Fold], n_trials: usize, is_plain: bool) -> Result<()> {
    require!(
        is_plain,
        "explicit splits do not go with tuning, pseudo-trials, undersampling or a second data \
         set: give each trial's fold instead"
    );
    for (number, fold) in folds.iter().enumerate() {
        require!(!fold.test.is_empty(), "split {number} tests no trial");
        let mut is_used = vec![false; n_trials];
        for &trial in fold.train.iter().chain(&fold.test) {
            require!(
                trial < n_trials,
                "split {number} names trial {trial}, but there are {n_trials}, counted from 0"
            );
            require!(
                !std::mem::replace(&mut is_used[trial], true),
                "split {number} names trial {trial} twice: a trial is trained on or tested, once"
            );
        }
    }
    Ok(())
}

/// Test sets may overlap, so each split counts as a repeat with one fold.
pub(super) fn layout(folds: &[Fold], targets: &Targets) -> FoldLayout {
    let split = |(repeat, fold): (usize, &Fold)| Split { repeat, folds: vec![fold.clone()] };
    let tested = |fold: &Fold| {
        let mut test_folds = vec![-1; targets.len()];
        fold.test.iter().for_each(|&trial| test_folds[trial] = 0);
        test_folds
    };
    FoldLayout {
        splits: folds.iter().enumerate().map(split).collect(),
        averages: None,
        targets: targets.clone(),
        test_folds: folds.iter().map(tested).collect(),
    }
}
