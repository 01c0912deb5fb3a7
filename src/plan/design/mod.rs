//! From the options and the labels to folds, pseudo-trials and the matching permutation rule.

mod checks;
mod partition;
mod permuting;

use std::collections::{BTreeMap, BTreeSet};

use super::units::{Units, is_constant_within};
use super::{Fold, FoldLayout, Split};
use crate::Result;
use crate::data::{Labels, Targets};
use crate::error::require;
use crate::random::{Purpose, Stream};
use crate::spec::{FoldSpec, Folds, Shuffling};
use partition::Partition;

/// The fold number of a trial that is never tested.
const NEVER_TESTED: i64 = -1;

/// Two data sets laid end to end: train on the first, test on the second.
#[derive(Clone, Debug, Default)]
pub(crate) struct Crossing {
    pub n_first: usize,
    /// The trials that are in both, as in [`Shuffle::twins`](super::Shuffle::twins).
    pub twins: Vec<(usize, usize)>,
    pub both_ways: bool,
    /// Whether the sets' trials alternate in one recording.
    pub is_interleaved: bool,
}

/// How the folds come about.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scheme {
    Stratified(usize),
    Blind(usize),
    Contiguous(usize),
    LeaveOneOut,
    LeaveOneGroupOut,
    Given(Vec<i64>),
    Splits(Vec<Fold>),
}

impl Scheme {
    fn of(cv: &FoldSpec, targets: &Targets, units: &Units) -> Self {
        let fold = |(train, test)| Fold { train, test, inner: Vec::new() };
        let has_mixed_units =
            !units.is_empty() && !units.outer.iter().any(|column| column.has_label);
        match cv.folds().clone() {
            Folds::Count(k) if cv.contiguous => Self::Contiguous(k),
            Folds::Count(k) if has_mixed_units => Self::Blind(k),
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
    pub units: Units,
    pub is_shift: bool,
    /// Whether stratified folds cannot be kept while labels are permuted.
    redraws_folds: bool,
    seed: u64,
    nested: bool,
}

impl Design {
    pub fn new(
        cv: &FoldSpec,
        labels: &Labels,
        crossing: Option<Crossing>,
        (seed, shuffling): (u64, Shuffling),
        nested: bool,
    ) -> Result<Self> {
        cv.check()?;
        let (targets, columns) = (&labels.targets, Vec::from_iter(cv.unit_columns()));
        for units in &columns {
            require!(
                units.len() == targets.len(),
                "{} trials but {} units to keep together",
                targets.len(),
                units.len()
            );
        }
        let units =
            Units::new(&columns, targets, crossing.as_ref().map_or(targets.len(), |c| c.n_first));
        let (scheme, cv, is_shift) =
            (Scheme::of(cv, targets, &units), cv.clone(), shuffling == Shuffling::Shift);
        let mut design = Self {
            cv,
            scheme,
            crossing,
            pooled: false,
            units,
            is_shift,
            redraws_folds: false,
            seed,
            nested: false,
        };
        design.check(labels)?;
        design.redraws_folds = design.must_redraw_folds(targets);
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
        let shares_units = |n_first: usize| {
            let side = |trial: usize| trial >= n_first;
            !self
                .units
                .outer
                .iter()
                .all(|column| is_constant_within(&column.unit_of, (0..).map(side)))
        };
        dealt
            && self
                .crossing
                .as_ref()
                .is_some_and(|c| c.twins.is_empty() && !shares_units(c.n_first))
    }

    /// Its options for these trials alone, with no more folds than their rarest class allows.
    pub fn cv_within(&self, trials: &[usize], targets: &Targets) -> FoldSpec {
        let mut cv = self.cv.of_trials(trials);
        if let Some(Folds::Count(count)) = &mut cv.cv {
            let rarest = targets.class_counts().into_iter().min().unwrap_or(targets.len());
            *count = (*count).min((rarest / cv.pseudo).max(2));
        }
        cv
    }

    fn is_stratified(&self) -> bool {
        matches!(self.scheme, Scheme::Stratified(_)) && !self.is_transfer()
    }

    fn is_blind(&self) -> bool {
        matches!(self.scheme, Scheme::Blind(_)) && !self.is_transfer()
    }

    /// Whether each permutation needs a layout of its own, drawn from its labels.
    pub fn is_redrawn(&self) -> bool {
        self.cv.undersample
            || self.cv.pseudo > 1
            || (self.is_stratified() && self.cv.repeats > 1)
            || self.redraws_folds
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
            let Partition { mut fold_of, parts } = self.partition(targets, repeat);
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
                if parts.len() > 1 {
                    let tested = first_trials[fold.test[0]];
                    fold.train.retain(|&row| {
                        parts.iter().all(|part| part[first_trials[row]] != part[tested])
                    });
                }
                if self.cv.undersample {
                    fold.undersample(&row_targets, &mut undersampling);
                }
                if self.nested {
                    let outer = parts.first().unwrap_or(&fold_of);
                    fold.nest(|row| outer[first_trials[row]], &mut nesting);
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
        let (mut fold, Partition { fold_of, parts }) =
            (Fold { train, ..Fold::default() }, self.partition(targets, 0));
        let outer = parts.first().unwrap_or(&fold_of);
        fold.nest(|trial| outer[trial], &mut Stream::new(self.seed, Purpose::InnerFolds, 0));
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

    fn needs_pooling(&self, targets: &Targets) -> bool {
        match self.scheme {
            Scheme::LeaveOneOut if self.units.is_empty() => return true,
            Scheme::Splits(_) => return false,
            _ => {}
        }
        let layout = self.draw(targets);
        let mut folds = layout.splits.iter().flat_map(|split| &split.folds);
        if !self.units.is_empty() {
            return folds.any(|fold| {
                let tested = layout.targets.select(&fold.test);
                let values =
                    BTreeSet::from_iter((0..tested.len()).map(|row| tested.value(row).to_bits()));
                values.len() < if targets.n_classes() == 0 { 3 } else { targets.n_classes() }
            });
        }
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
