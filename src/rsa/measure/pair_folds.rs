//! The part of a layout that belongs to one pair of conditions.

use crate::data::Targets;
use crate::plan::{Fold, FoldLayout, Split};

/// A layout's rows and folds, sorted by condition, so that a pair's take no pass over all trials.
pub(super) struct FoldsByCondition<'a> {
    layout: &'a FoldLayout,
    /// For each condition: its rows, and the number of its pattern.
    conditions: Vec<(Vec<usize>, usize)>,
    /// Splits × folds, on a condition's own rows. In a balanced design all conditions have one.
    patterns: Vec<Vec<Vec<Fold>>>,
}

/// One for each condition. `places` has each row's condition, and its place among that one's rows.
fn sorted(fold: &Fold, places: &[(usize, usize)], n_conditions: usize) -> Vec<Fold> {
    let mut parts = vec![Fold::default(); n_conditions];
    fold.train.iter().for_each(|&row| parts[places[row].0].train.push(places[row].1));
    fold.test.iter().for_each(|&row| parts[places[row].0].test.push(places[row].1));
    for part in &mut parts {
        part.train.sort_unstable();
        part.test.sort_unstable();
    }
    for inner in &fold.inner {
        parts
            .iter_mut()
            .zip(sorted(inner, places, n_conditions))
            .for_each(|(part, own)| part.inner.push(own));
    }
    parts
}

/// Two conditions' folds as one, without those that test nothing. `numbers` has the number in the pair
/// of each row of either.
fn joined([first, second]: [&[Fold]; 2], numbers: [&[usize]; 2]) -> Vec<Fold> {
    let both = |a: &[usize], b: &[usize]| {
        let mut rows = Vec::from_iter(
            a.iter().map(|&row| numbers[0][row]).chain(b.iter().map(|&row| numbers[1][row])),
        );
        rows.sort_unstable();
        rows
    };
    let tested = first.iter().zip(second).filter(|(a, b)| a.test.len() + b.test.len() > 0);
    let fold = |(a, b): (&Fold, &Fold)| Fold {
        train: both(&a.train, &b.train),
        test: both(&a.test, &b.test),
        inner: joined([&a.inner, &b.inner], numbers),
    };
    tested.map(fold).collect()
}

impl<'a> FoldsByCondition<'a> {
    pub fn new(layout: &'a FoldLayout) -> Self {
        let (ids, n_conditions) = (layout.targets.class_ids(), layout.targets.n_classes());
        // Rows in the order that they are tested in, whatever order they were recorded in.
        let tested = layout.splits.iter().flat_map(Split::test_trials);
        let (mut rows, mut places) = (vec![Vec::new(); n_conditions], vec![None; ids.len()]);
        for row in tested.chain(0..ids.len()) {
            let own = &mut rows[ids[row] as usize];
            if places[row].is_none() {
                places[row] = Some((ids[row] as usize, own.len()));
                own.push(row);
            }
        }
        let places = Vec::from_iter(places.into_iter().flatten());
        let mut parts = vec![vec![Vec::new(); layout.splits.len()]; n_conditions];
        for (number, split) in layout.splits.iter().enumerate() {
            for fold in &split.folds {
                parts
                    .iter_mut()
                    .zip(sorted(fold, &places, n_conditions))
                    .for_each(|(part, own)| part[number].push(own));
            }
        }
        let (mut patterns, mut sizes, mut conditions) = (Vec::new(), Vec::new(), Vec::new());
        for (rows, part) in rows.into_iter().zip(parts) {
            let known = (0..patterns.len())
                .find(|&number| sizes[number] == rows.len() && patterns[number] == part);
            if known.is_none() {
                patterns.push(part);
                sizes.push(rows.len());
            }
            conditions.push((rows, known.unwrap_or(patterns.len() - 1)));
        }
        Self { layout, conditions, patterns }
    }

    /// The first condition's rows of the whole layout, and then the second's.
    pub fn rows_of(&self, (a, b): (usize, usize)) -> Vec<usize> {
        [&self.conditions[a].0[..], &self.conditions[b].0].concat()
    }

    pub fn n_patterns(&self) -> usize {
        self.patterns.len()
    }

    /// Equal for pairs that have one [`layout_of`](Self::layout_of).
    pub fn patterns_of(&self, (a, b): (usize, usize)) -> (usize, usize) {
        (self.conditions[a].1, self.conditions[b].1)
    }

    /// The layout that tells a from b, on their [`rows_of`](Self::rows_of).
    pub fn layout_of(&self, pair: (usize, usize)) -> FoldLayout {
        self.numbered(pair, &Vec::from_iter(0..self.rows_of(pair).len()))
    }

    /// The pair's rows in the order of the trials, and the layout on those.
    pub fn in_trial_order(&self, pair: (usize, usize)) -> (Vec<usize>, FoldLayout) {
        let mut rows = self.rows_of(pair);
        rows.sort_unstable();
        let numbers = Vec::from_iter(
            self.rows_of(pair).iter().map(|row| rows.partition_point(|other| other < row)),
        );
        (rows, self.numbered(pair, &numbers))
    }

    fn numbered(&self, pair: (usize, usize), numbers: &[usize]) -> FoldLayout {
        let ((a, b), (first, second)) =
            (self.patterns_of(pair), numbers.split_at(self.conditions[pair.0].0.len()));
        let mut ids = vec![0; numbers.len()];
        second.iter().for_each(|&number| ids[number] = 1);
        let split = |(number, split): (usize, &Split)| Split {
            repeat: split.repeat,
            folds: joined([&self.patterns[a][number], &self.patterns[b][number]], [first, second]),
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
            averages: None,
            targets: Targets::Classes { ids, n_classes: 2 },
            test_folds: Vec::new(),
        }
    }
}
