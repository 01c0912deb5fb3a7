//! From the options and the labels to folds, pseudo-trials and the matching permutation rule.

mod checks;

use std::collections::BTreeMap;

use super::folds::{deal, dense};
use super::rule::PermutedSets;
use super::{Fold, FoldLayout, Shuffle, ShuffleRule, Split};
use crate::Result;
use crate::data::{Labels, Targets};
use crate::random::{Purpose, Stream};
use crate::spec::{FoldSpec, Folds};

/// The fold number of a trial that is never tested.
const NEVER_TESTED: i64 = -1;

/// Two data sets laid end to end: train on the first, test on the second.
#[derive(Clone, Debug)]
pub(crate) struct Crossing {
    pub n_first: usize,
    /// The trials that are in both, as in [`Shuffle::twins`].
    pub twins: Vec<(usize, usize)>,
    pub both_ways: bool,
}

/// How the folds come about.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scheme {
    Stratified(usize),
    Blind(usize),
    LeaveOneOut,
    LeaveOneGroupOut,
    Given(Vec<i64>),
    Splits(Vec<Fold>),
}

impl Scheme {
    fn of(cv: &FoldSpec, targets: &Targets) -> Self {
        let fold = |(train, test)| Fold { train, test, inner: Vec::new() };
        match cv.folds().clone() {
            Folds::Count(k) if cv.label_blind || targets.n_classes() == 0 => Self::Blind(k),
            Folds::Count(k) => Self::Stratified(k),
            Folds::LeaveOneOut => Self::LeaveOneOut,
            Folds::LeaveOneGroupOut => Self::LeaveOneGroupOut,
            Folds::Given(folds) => Self::Given(folds),
            Folds::Splits(splits) => Self::Splits(splits.into_iter().map(fold).collect()),
        }
    }
}

/// A checked cross-validation design.
pub(crate) struct Design {
    pub cv: FoldSpec,
    pub scheme: Scheme,
    pub crossing: Option<Crossing>,
    pub pooled: bool,
    seed: u64,
    nested: bool,
}

impl Design {
    pub fn new(
        cv: &FoldSpec,
        labels: &Labels,
        crossing: Option<Crossing>,
        seed: u64,
        nested: bool,
    ) -> Result<Self> {
        cv.check()?;
        let (scheme, cv) = (Scheme::of(cv, &labels.targets), cv.clone());
        let mut design = Self { cv, scheme, crossing, pooled: false, seed, nested: false };
        design.check(labels)?;
        if let Scheme::Splits(folds) = &design.scheme {
            let is_plain = !(nested || design.is_redrawn() || design.crossing.is_some());
            super::splits::check(folds, labels.targets.len(), is_plain)?;
        }
        design.pooled = design.needs_pooling(&labels.targets);
        design.check_folds(labels)?;
        Ok(Self { nested, ..design })
    }

    /// Whether one whole data set is trained on, and another tested.
    pub fn is_transfer(&self) -> bool {
        let dealt = matches!(self.scheme, Scheme::Stratified(_) | Scheme::Blind(_));
        dealt && self.crossing.as_ref().is_some_and(|crossing| crossing.twins.is_empty())
    }

    fn is_stratified(&self) -> bool {
        matches!(self.scheme, Scheme::Stratified(_)) && !self.is_transfer()
    }

    fn is_blind(&self) -> bool {
        matches!(self.scheme, Scheme::Blind(_)) && !self.is_transfer()
    }

    /// Whether each permutation needs a layout of its own, drawn from its labels.
    pub fn is_redrawn(&self) -> bool {
        self.cv.undersample || self.cv.pseudo > 1 || (self.is_stratified() && self.cv.repeats > 1)
    }

    fn in_second_set(&self, trial: usize) -> bool {
        self.crossing.as_ref().is_some_and(|crossing| trial >= crossing.n_first)
    }

    fn twins(&self) -> &[(usize, usize)] {
        self.crossing.as_ref().map_or(&[], |crossing| &crossing.twins)
    }

    /// For each trial, the other copy of it, if there is one.
    fn twin_of(&self, n_trials: usize) -> Vec<Option<usize>> {
        let mut twin_of = vec![None; n_trials];
        for &(original, copy) in self.twins() {
            (twin_of[original], twin_of[copy]) = (Some(copy), Some(original));
        }
        twin_of
    }

    /// Each trial's test fold in one repeat.
    fn partition(&self, targets: &Targets, repeat: usize) -> Vec<i64> {
        let n_trials = targets.len();
        let twin_of = self.twin_of(n_trials);
        let is_copy = |trial: usize| self.in_second_set(trial) && twin_of[trial].is_some();
        let originals: Vec<usize> = (0..n_trials).filter(|&trial| !is_copy(trial)).collect();
        let class = |trial: usize| targets.class_ids()[trial];
        let side = |trial: usize| (self.in_second_set(trial), twin_of[trial].is_some());
        let stream = &mut Stream::new(self.seed, Purpose::Folds, repeat as u32);
        let each = originals.iter().copied();
        let numbers = match &self.scheme {
            _ if self.is_transfer() => vec![0; originals.len()],
            Scheme::Stratified(k) => {
                deal(each.map(|t| (side(t), class(t), twin_of[t].map(class))), *k, stream)
            }
            Scheme::Blind(k) => deal(each.map(side), *k, stream),
            Scheme::LeaveOneOut | Scheme::Splits(_) => dense(each),
            Scheme::LeaveOneGroupOut => dense(each.map(|trial| self.group(trial))),
            Scheme::Given(given) => dense(each.map(|trial| (given[trial] < 0, given[trial]))),
        };
        let mut folds = vec![NEVER_TESTED; n_trials];
        for (&trial, number) in originals.iter().zip(numbers) {
            if !matches!(&self.scheme, Scheme::Given(given) if given[trial] < 0) {
                folds[trial] = number as i64;
            }
        }
        self.twins().iter().for_each(|&(original, copy)| folds[copy] = folds[original]);
        folds
    }

    fn group(&self, trial: usize) -> usize {
        self.cv.group_numbers().map_or(0, |groups| groups[trial])
    }

    pub fn draw(&self, targets: &Targets) -> FoldLayout {
        if let Scheme::Splits(folds) = &self.scheme {
            return super::splits::layout(folds, targets);
        }
        let (mut splits, mut test_folds) = (Vec::new(), Vec::new());
        let mut averages: Vec<Vec<usize>> = Vec::new();
        // Pseudo-trials take their fold, set and class from their first trial.
        let mut first_trials: Vec<usize> = Vec::new();
        for repeat in 0..self.cv.repeats {
            let stream = |purpose| Stream::new(self.seed, purpose, repeat as u32);
            let mut fold_of = self.partition(targets, repeat);
            let rows = if self.cv.pseudo > 1 {
                let drawn = self.averages(targets, &fold_of, &mut stream(Purpose::PseudoTrials));
                let rows = averages.len()..averages.len() + drawn.len();
                first_trials.extend(drawn.iter().map(|trials| trials[0]));
                averages.extend(drawn);
                rows
            } else {
                first_trials = (0..targets.len()).collect();
                0..targets.len()
            };
            let mut folds = self.folds(rows, &first_trials, &fold_of);
            let row_targets = targets.select(&first_trials);
            let mut undersampling = stream(Purpose::Undersampling);
            let mut nesting = stream(Purpose::InnerFolds);
            for fold in &mut folds {
                if self.cv.undersample {
                    fold.undersample(&row_targets, &mut undersampling);
                }
                if self.nested {
                    fold.nest(|row| fold_of[first_trials[row]], &mut nesting);
                }
            }
            if self.pooled {
                splits.push(Split { repeat, folds });
            } else {
                splits.extend(folds.into_iter().map(|fold| Split { repeat, folds: vec![fold] }));
            }
            if let Some(crossing) = self.crossing.as_ref().filter(|crossing| !crossing.both_ways) {
                fold_of[..crossing.n_first].fill(NEVER_TESTED);
            }
            test_folds.push(fold_of);
        }
        let averages = (self.cv.pseudo > 1).then_some(averages);
        FoldLayout { splits, averages, targets: targets.select(&first_trials), test_folds }
    }

    /// A fold that trains on all of `train`, with the design's folds as its inner ones.
    pub fn nested_whole(&self, train: Vec<usize>, targets: &Targets) -> Fold {
        let (mut fold, fold_of) = (Fold { train, ..Fold::default() }, self.partition(targets, 0));
        fold.nest(|trial| fold_of[trial], &mut Stream::new(self.seed, Purpose::InnerFolds, 0));
        fold
    }

    fn averages(&self, targets: &Targets, fold_of: &[i64], stream: &mut Stream) -> Vec<Vec<usize>> {
        let mut piles: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (trial, &class) in targets.class_ids().iter().enumerate() {
            piles
                .entry((self.in_second_set(trial), fold_of[trial], class))
                .or_default()
                .push(trial);
        }
        piles.values_mut().for_each(|pile| stream.shuffle(pile));
        let averages = piles.values().flat_map(|pile| pile.chunks_exact(self.cv.pseudo));
        averages.map(<[usize]>::to_vec).collect()
    }

    fn folds(
        &self,
        rows: std::ops::Range<usize>,
        trial_of: &[usize],
        fold_of: &[i64],
    ) -> Vec<Fold> {
        // Whether the second set is the one trained on, and whether it is the one tested.
        let directions: &[(bool, bool)] = match &self.crossing {
            None => &[(false, false)],
            Some(crossing) if crossing.both_ways => &[(false, true), (true, false)],
            Some(_) => &[(false, true)],
        };
        let transfer = self.is_transfer();
        let rows_where = |second: bool, wanted: &dyn Fn(i64) -> bool| -> Vec<usize> {
            let keep = |trial: usize| self.in_second_set(trial) == second && wanted(fold_of[trial]);
            rows.clone().filter(|&row| keep(trial_of[row])).collect()
        };
        let mut folds = Vec::new();
        for &(trained, tested) in directions {
            for number in 0..=fold_of.iter().copied().max().unwrap_or(NEVER_TESTED) {
                let train = rows_where(trained, &|fold| transfer || fold != number);
                let test = rows_where(tested, &|fold| fold == number);
                if !test.is_empty() {
                    folds.push(Fold { train, test, inner: Vec::new() });
                }
            }
        }
        folds
    }

    fn shuffles_within_folds(&self) -> bool {
        match self.scheme {
            Scheme::Stratified(_) => self.is_stratified() && !self.is_redrawn(),
            Scheme::Given(_) => true,
            _ => false,
        }
    }

    /// Whether only the training set's labels are permuted.
    fn keeps_test_labels(&self) -> bool {
        self.crossing.as_ref().is_some_and(|c| !c.both_ways && c.twins.is_empty())
    }

    pub fn shuffle(&self, targets: &Targets) -> Shuffle {
        let fold_of = self.partition(targets, 0);
        let twin_of = self.twin_of(targets.len());
        let within_folds = self.shuffles_within_folds();
        let key = |trial: usize| {
            let (second, shared) = (self.in_second_set(trial), twin_of[trial].is_some());
            let fold = if within_folds { fold_of[trial] } else { 0 };
            let fixed = second && (shared || self.keeps_test_labels());
            (!fixed).then_some((second, shared, fold, self.group(trial)))
        };
        let shuffle = Shuffle::by_key(self.seed, (0..targets.len()).map(key));
        Shuffle { twins: self.twins().to_vec(), ..shuffle }
    }

    pub fn shuffle_rule(&self) -> ShuffleRule {
        ShuffleRule::Labels {
            within_folds: self.shuffles_within_folds(),
            within_groups: self.cv.groups.is_some(),
            sets: match &self.crossing {
                Some(_) if self.keeps_test_labels() => PermutedSets::Training,
                Some(_) => PermutedSets::Each,
                None => PermutedSets::Only,
            },
            is_redrawn: self.is_redrawn(),
        }
    }

    fn needs_pooling(&self, targets: &Targets) -> bool {
        match self.scheme {
            Scheme::LeaveOneOut => return true,
            Scheme::Splits(_) => return false,
            _ => {}
        }
        let layout = self.draw(targets);
        let mut folds = layout.splits.iter().flat_map(|split| &split.folds);
        match targets {
            Targets::Continuous(_) => folds.any(|fold| fold.test.len() < 3),
            // The choice must not depend on labels that a permutation moves between folds.
            _ if self.is_blind() => {
                let fold_size = targets.len() / layout.splits.len().max(1) * self.cv.repeats;
                fold_size / self.cv.pseudo < targets.n_classes()
            }
            _ => folds.any(|fold| layout.targets.select(&fold.test).class_counts().contains(&0)),
        }
    }
}
