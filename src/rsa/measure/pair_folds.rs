//! The part of a layout that belongs to one pair of conditions.

use crate::data::Targets;
use crate::plan::{Fold, FoldLayout, Split};

/// A layout's rows and folds, sorted by condition, so that a pair's take no pass over all trials.
pub(super) struct FoldsByCondition<'a> {
    layout: &'a FoldLayout,
    /// For each condition: its rows, and for each split its part of the folds.
    parts: Vec<(Vec<usize>, Vec<Vec<Fold>>)>,
}

/// One for each condition.
fn sorted(fold: &Fold, conditions: &[u32], n_conditions: usize) -> Vec<Fold> {
    let mut parts = vec![Fold::default(); n_conditions];
    fold.train.iter().for_each(|&row| parts[conditions[row] as usize].train.push(row));
    fold.test.iter().for_each(|&row| parts[conditions[row] as usize].test.push(row));
    for inner in &fold.inner {
        parts
            .iter_mut()
            .zip(sorted(inner, conditions, n_conditions))
            .for_each(|(part, own)| part.inner.push(own));
    }
    parts
}

/// The folds on two conditions' `rows`, numbered by them, without those that then test none.
fn joined(first: &[Fold], second: &[Fold], rows: &[usize]) -> Vec<Fold> {
    let both = |a: &[usize], b: &[usize]| {
        let mut places =
            Vec::from_iter(a.iter().chain(b).map(|row| rows.partition_point(|other| other < row)));
        places.sort_unstable();
        places
    };
    let tested = first.iter().zip(second).filter(|(a, b)| a.test.len() + b.test.len() > 0);
    let fold = |(a, b): (&Fold, &Fold)| Fold {
        train: both(&a.train, &b.train),
        test: both(&a.test, &b.test),
        inner: joined(&a.inner, &b.inner, rows),
    };
    tested.map(fold).collect()
}

impl<'a> FoldsByCondition<'a> {
    pub fn new(layout: &'a FoldLayout) -> Self {
        let (conditions, n_conditions) = (layout.targets.class_ids(), layout.targets.n_classes());
        let mut parts = vec![(Vec::new(), vec![Vec::new(); layout.splits.len()]); n_conditions];
        conditions
            .iter()
            .enumerate()
            .for_each(|(row, &condition)| parts[condition as usize].0.push(row));
        for (number, split) in layout.splits.iter().enumerate() {
            for fold in &split.folds {
                parts
                    .iter_mut()
                    .zip(sorted(fold, conditions, n_conditions))
                    .for_each(|(part, own)| part.1[number].push(own));
            }
        }
        Self { layout, parts }
    }

    /// The layout that tells a from b. Its `averages` each hold one row of the whole layout.
    pub fn of_pair(&self, (a, b): (usize, usize)) -> FoldLayout {
        let (first, second) = (&self.parts[a], &self.parts[b]);
        let mut rows = [&first.0[..], &second.0].concat();
        rows.sort_unstable();
        let ids = rows
            .iter()
            .map(|&row| u32::from(self.layout.targets.class_ids()[row] as usize == b))
            .collect();
        let split = |(number, split): (usize, &Split)| Split {
            repeat: split.repeat,
            folds: joined(&first.1[number], &second.1[number], &rows),
        };
        FoldLayout {
            splits: self
                .layout
                .splits
                .iter()
                .enumerate()
                .map(split)
                .filter(|split| !split.folds.is_empty())
                .collect(),
            averages: Some(rows.iter().map(|&row| vec![row]).collect()),
            targets: Targets::Classes { ids, n_classes: 2 },
            test_folds: Vec::new(),
        }
    }
}
