//! The splits of one repeat of one layout, which divide the same rows.

use std::ops::Range;

use crate::engine::cpu::kernel::n_lanes;
use crate::engine::cpu::scorer::{LabelTable, Scorer};
use crate::engine::{Batch, Layout};
use crate::plan::{Fold, Split};

pub(super) struct Round<'a> {
    pub layout: usize,
    /// Those that are scored, with their places in the layout.
    pub splits: Vec<(usize, &'a Split, Scorer)>,
    /// The layout's rows that it divides.
    pub rows: Range<usize>,
    /// The trials behind those rows, unless they are the trials themselves.
    pub averages: Option<&'a [Vec<usize>]>,
    /// For each of those rows, as the scorers hold it.
    pub labels: Vec<f32>,
}

impl<'a> Round<'a> {
    pub fn all_of(batch: &Batch, number: usize, layout: &Layout<'a>) -> Vec<Self> {
        let batch = &Batch { targets: layout.targets, ..*batch };
        let table = LabelTable::new(batch, std::slice::from_ref(layout.targets));
        let columns = vec![0; n_lanes()];
        let mut rounds: Vec<Self> = Vec::new();
        for (place, split) in layout.splits.iter().enumerate() {
            let scorer = Scorer::new(batch, &table, &split.folds, &columns);
            if !scorer.is_scored(0) {
                continue;
            }
            if rounds.last().is_none_or(|last| {
                last.splits[0].1.repeat != split.repeat && layout.averages.is_some()
                    || last.is_full(split)
            }) {
                let (rows, labels) = (0..layout.targets.len(), Vec::new());
                rounds.push(Self {
                    layout: number,
                    splits: Vec::new(),
                    rows,
                    averages: None,
                    labels,
                });
            }
            let last = rounds.len() - 1;
            rounds[last].splits.push((place, split, scorer));
        }
        for round in &mut rounds {
            if let Some(averages) = layout.averages {
                let used = round.folds().flat_map(|fold| fold.train.iter().chain(&fold.test));
                let (first, last) = used
                    .fold((usize::MAX, 0), |(first, last), &row| (first.min(row), last.max(row)));
                (round.rows, round.averages) = (first..last + 1, Some(&averages[first..=last]));
            }
            round.labels = round.rows.clone().map(|row| table.chunks[0].row(row)[0]).collect();
        }
        rounds
    }

    /// A round ends with its repeat. But where splits are given one by one, each is called a repeat.
    fn is_full(&self, next: &Split) -> bool {
        let last = self.splits[self.splits.len() - 1].1;
        last.repeat != next.repeat && last.folds.iter().any(|fold| fold.test.len() > 1)
            || last.folds.len() > 1
    }

    pub fn folds(&self) -> impl Iterator<Item = &'a Fold> {
        self.splits.iter().flat_map(|(_, split, _)| &split.folds)
    }

    /// Some of the layout's rows, counted from the round's first.
    pub fn own(&self, rows: &[usize]) -> Vec<usize> {
        rows.iter().map(|row| row - self.rows.start).collect()
    }
}
