//! Which permutations make up a null.

use std::fmt::{Display, Formatter};
use std::str::FromStr;

use crate::error::refuse;
use crate::options::serde_as_text;
use crate::{Error, Result};

/// Displays as the words that follow "labels were shuffled". Results store those words, and
/// checkpoints are named by them, so they must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ShuffleRule {
    Labels {
        within_folds: bool,
        within_groups: bool,
        sets: PermutedSets,
        is_redrawn: bool,
        moved: Moved,
        is_shift: bool,
    },
    /// The rows and columns of an RDM.
    Conditions,
}

/// The data sets whose labels move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PermutedSets {
    Only,
    Training,
    Test,
    Each,
}

/// What takes another's label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moved {
    Trials,
    TrialsWithinUnits,
    Units,
}

impl Display for ShuffleRule {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        let Self::Labels { within_folds, within_groups, sets, is_redrawn, moved, is_shift } = *self
        else {
            return formatter.pad("of the conditions, moving rows and columns together");
        };
        let strata = match (within_folds, within_groups) {
            (_, true) if moved == Moved::TrialsWithinUnits => "within each unit and group",
            _ if moved == Moved::TrialsWithinUnits => "within each unit",
            (true, true) => "within each group's part of each fold",
            (true, false) => "within each fold",
            (false, true) => "within each group",
            (false, false) => "across all trials",
        };
        let sets = match sets {
            PermutedSets::Only => "",
            PermutedSets::Training => " of the training set",
            PermutedSets::Test => " of the test set",
            PermutedSets::Each => " of each data set",
        };
        let redrawn = if is_redrawn { ", and the design was redrawn from them" } else { "" };
        let shifts = if is_shift { "by circular shifts " } else { "" };
        let units = if moved == Moved::Units { "between whole units, " } else { "" };
        write!(formatter, "{shifts}{units}{strata}{sets}{redrawn}")
    }
}

impl FromStr for ShuffleRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let rules_of = |sets| {
            (0..48).map(move |bits| Self::Labels {
                within_folds: bits & 1 != 0,
                within_groups: bits & 2 != 0,
                is_redrawn: bits & 4 != 0,
                is_shift: bits & 8 != 0,
                moved: [Moved::Trials, Moved::TrialsWithinUnits, Moved::Units][bits / 16],
                sets,
            })
        };
        let sets = [PermutedSets::Only, PermutedSets::Training, PermutedSets::Each];
        let mut all = sets.into_iter().flat_map(rules_of).chain([Self::Conditions]);
        match all.find(|rule| rule.to_string() == text) {
            Some(rule) => Ok(rule),
            None => refuse!("{text:?} is no known rule of permutation"),
        }
    }
}

serde_as_text!(ShuffleRule);
