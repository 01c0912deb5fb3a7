//! Which fold tests each trial.

use super::{Design, NEVER_TESTED, Scheme};
use crate::data::Targets;
use crate::plan::folds::{deal, dense};
use crate::plan::units::UnitColumn;
use crate::random::{Purpose, Stream};

/// The folds of one repeat.
pub(super) struct Partition {
    pub fold_of: Vec<i64>,
    /// For each column whose units were dealt, those with a label first: each trial's part. A fold
    /// tests one part of every column, and trains on the trials that are in none of those.
    pub parts: Vec<Vec<i64>>,
}

impl Design {
    pub(super) fn partition(&self, targets: &Targets, repeat: usize) -> Partition {
        let n_trials = targets.len();
        let twin_of = self.twin_of(n_trials);
        let is_copy = |trial: usize| self.in_second_set(trial) && twin_of[trial].is_some();
        let originals: Vec<usize> = (0..n_trials).filter(|&trial| !is_copy(trial)).collect();
        let class = |trial: usize| targets.class_ids()[trial];
        let side = |trial: usize| (self.in_second_set(trial), twin_of[trial].is_some());
        let stream = &mut Stream::new(self.seed, Purpose::Folds, repeat as u32);
        let mut parts = self.parts_of_units(targets, stream);
        let each = originals.iter().copied();
        let numbers = match &self.scheme {
            _ if self.is_transfer() => vec![0; originals.len()],
            _ if !parts.is_empty() => {
                let combine = |so_far: Vec<usize>, part: &Vec<i64>| {
                    dense(
                        so_far
                            .iter()
                            .zip(each.clone())
                            .map(|(&number, trial)| (number, part[trial])),
                    )
                };
                parts.iter().fold(vec![0; originals.len()], combine)
            }
            Scheme::Stratified(k) => {
                deal(each.map(|t| (side(t), class(t), twin_of[t].map(class))), *k, stream)
            }
            Scheme::Blind(k) => deal(each.map(side), *k, stream),
            Scheme::Contiguous(k) => {
                let n_first = each.filter(|&trial| !self.in_second_set(trial)).count();
                stretches(n_first, *k).chain(stretches(originals.len() - n_first, *k)).collect()
            }
            Scheme::LeaveOneOut | Scheme::Splits(_) => dense(each),
            Scheme::LeaveOneGroupOut => dense(each.map(|trial| self.group(trial))),
            Scheme::Given(given) => dense(each.map(|trial| (given[trial] < 0, given[trial]))),
        };
        let mut fold_of = vec![NEVER_TESTED; n_trials];
        for (&trial, number) in originals.iter().zip(numbers) {
            if !matches!(&self.scheme, Scheme::Given(given) if given[trial] < 0) {
                fold_of[trial] = number as i64;
            }
        }
        for numbers in parts.iter_mut().chain([&mut fold_of]) {
            self.twins().iter().for_each(|&(original, copy)| numbers[copy] = numbers[original]);
        }
        Partition { fold_of, parts }
    }

    /// Each trial's fold in the first repeat, whether it is tested or only held out.
    pub fn first_folds(&self, targets: &Targets) -> Vec<i64> {
        self.partition(targets, 0).fold_of
    }

    /// Empty where the folds are not made of units.
    fn parts_of_units(&self, targets: &Targets, stream: &mut Stream) -> Vec<Vec<i64>> {
        let mut columns = Vec::from_iter(self.units.outer.iter().filter(|_| !self.is_transfer()));
        columns.sort_by_key(|column| !column.has_label);
        let of_column = |UnitColumn { unit_of, has_label }: &UnitColumn| {
            let mut firsts = Vec::new();
            for (trial, &unit) in unit_of.iter().enumerate() {
                firsts.extend((unit == firsts.len()).then_some(trial));
            }
            let part_of = match self.scheme {
                Scheme::Stratified(k) | Scheme::Blind(k) => {
                    let is_stratified = *has_label && self.is_stratified();
                    let class = |trial: usize| is_stratified.then(|| targets.class_ids()[trial]);
                    deal(
                        firsts.iter().map(|&trial| (self.in_second_set(trial), class(trial))),
                        k,
                        stream,
                    )
                }
                Scheme::Contiguous(k) => {
                    let n_first = firsts.partition_point(|&trial| !self.in_second_set(trial));
                    stretches(n_first, k).chain(stretches(firsts.len() - n_first, k)).collect()
                }
                Scheme::LeaveOneOut => (0..firsts.len()).collect(),
                Scheme::LeaveOneGroupOut | Scheme::Given(_) | Scheme::Splits(_) => return None,
            };
            Some(unit_of.iter().map(|&unit| part_of[unit] as i64).collect())
        };
        columns.into_iter().filter_map(of_column).collect()
    }
}

/// The fold of each of `n` items in a row. The first folds take the rest, as in scikit-learn's `KFold`.
fn stretches(n: usize, n_folds: usize) -> impl Iterator<Item = usize> {
    (0..n_folds).flat_map(move |fold| {
        std::iter::repeat_n(fold, n / n_folds + usize::from(fold < n % n_folds))
    })
}
