//! How a design's labels may be permuted.

use std::collections::HashMap;

use super::partition::Partition;
use super::{Design, Scheme};
use crate::data::Targets;
use crate::plan::units::is_constant_within;
use crate::plan::{Moved, PermutedSets, Shuffle, ShuffleRule};

/// Units are permuted within their folds only if that leaves this many arrangements. Ten
/// participants in five folds have 32, which could give no p below 0.06.
const ENOUGH_ARRANGEMENTS: f64 = 1000.0;

impl Design {
    /// Stratified folds depend on the labels, so labels stay within them or the folds are redrawn.
    pub(super) fn must_redraw_folds(&self, targets: &Targets) -> bool {
        let has_room = |units: &Vec<usize>| {
            let mut with_label = self.units.outer.iter().filter(|column| column.has_label);
            with_label.all(|column| is_constant_within(units, &column.unit_of))
                && self.shuffle(targets).n_arrangements(targets) >= ENOUGH_ARRANGEMENTS
        };
        self.is_stratified()
            && (self.is_shift || !self.units.labelled.as_ref().is_none_or(has_room))
    }

    fn shuffles_within_folds(&self) -> bool {
        match self.scheme {
            _ if self.is_shift => false,
            Scheme::Stratified(_) => self.is_stratified() && !self.is_redrawn(),
            Scheme::Given(_) => self.can_confine(self.given_folds()),
            Scheme::Contiguous(_) => self.units.is_empty(),
            _ => false,
        }
    }

    fn given_folds(&self) -> &[i64] {
        if let Scheme::Given(folds) = &self.scheme { folds } else { &[] }
    }

    fn shuffles_within_groups(&self) -> bool {
        self.cv.group_numbers().is_some_and(|groups| self.can_confine(groups))
    }

    /// Whether labels can be held within these levels. A unit that carries the label cannot if it
    /// spans several, and could not move if it were alone in its own.
    fn can_confine<L: std::hash::Hash + Eq>(&self, levels: &[L]) -> bool {
        let fits = |units: &Vec<usize>| {
            is_constant_within(units, levels) && !is_constant_within(levels, units)
        };
        self.units.labelled.as_ref().is_none_or(fits)
    }

    /// Whose labels the design's own null permutes.
    pub fn permuted_sets(&self) -> PermutedSets {
        match &self.crossing {
            None => PermutedSets::Only,
            Some(crossing) if crossing.both_ways || !crossing.twins.is_empty() => {
                PermutedSets::Each
            }
            Some(_) => PermutedSets::Training,
        }
    }

    pub fn shuffle(&self, targets: &Targets) -> Shuffle {
        self.shuffle_of(targets, self.permuted_sets())
    }

    pub fn shuffle_of(&self, targets: &Targets, sets: PermutedSets) -> Shuffle {
        let (Partition { fold_of, parts }, twin_of) =
            (self.partition(targets, 0), self.twin_of(targets.len()));
        let folds = self.shuffles_within_folds().then(|| parts.first().unwrap_or(&fold_of));
        let within_groups = self.shuffles_within_groups();
        let labelled = self.units.labelled.as_ref();
        let outer = self.units.outer.iter().map(|column| &column.unit_of);
        let enclosing: Vec<&Vec<usize>> = match labelled {
            Some(_) => outer.filter(|units| self.can_confine(units)).collect(),
            None => outer.take(1).collect(),
        };
        let (mut leaders, mut followers) = (HashMap::new(), Vec::new());
        let key = |trial: usize| {
            let (second, shared) = (self.in_second_set(trial), twin_of[trial].is_some());
            let moves = match sets {
                PermutedSets::Only | PermutedSets::Each => !(second && shared),
                PermutedSets::Training => !second,
                PermutedSets::Test => second,
            };
            if let Some(units) = labelled.filter(|_| moves) {
                let leader = *leaders.entry((units[trial], second, shared)).or_insert(trial);
                if leader != trial {
                    followers.push((trial, leader));
                    return None;
                }
            }
            let (fold, group) =
                (folds.map(|folds| folds[trial]), within_groups.then(|| self.group(trial)));
            moves.then(|| {
                (
                    second,
                    shared,
                    fold,
                    group,
                    Vec::from_iter(enclosing.iter().map(|units| units[trial])),
                )
            })
        };
        let shuffle = Shuffle::by_key(self.seed, (0..targets.len()).map(key));
        let twins = if sets == PermutedSets::Each { self.twins().to_vec() } else { Vec::new() };
        Shuffle { twins, followers, is_shift: self.is_shift, ..shuffle }
    }

    pub fn shuffle_rule(&self) -> ShuffleRule {
        ShuffleRule::Labels {
            within_folds: self.shuffles_within_folds(),
            within_groups: self.shuffles_within_groups(),
            sets: self.permuted_sets(),
            is_redrawn: self.is_redrawn(),
            moved: match &self.units.labelled {
                Some(_) => Moved::Units,
                None if self.units.is_empty() => Moved::Trials,
                None => Moved::TrialsWithinUnits,
            },
            is_shift: self.is_shift,
        }
    }
}
