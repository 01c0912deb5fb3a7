//! How trials are split into folds.

use std::collections::HashMap;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{refuse, require};
use crate::options::{Key, OptionValue, options, refuse_value};
use crate::{Error, Result};

const DEFAULT_FOLDS: Folds = Folds::Count(5);
const MAX_REPEATS: usize = 10_000;

options! {
    /// The folds, which also fix how labels are permuted.
    struct FoldSpec, "Design" {
        /// Number of shuffled, stratified folds; loo leaves one trial out, groups one group [default: 5]
        cv: Option<Folds> = None, [value_name = "K|loo|groups"];
        /// Draw the folds without a look at the labels, which makes permuted repeats fast
        label_blind: bool = false, [];
        /// Times to draw the folds
        repeats: usize = 1, [value_name = "R"];
        /// Decode averages of N random trials of a class
        pseudo: usize = 1, [value_name = "N"], spelled(method = "pseudo_trials");
        /// Drop random training trials until the classes are equal in size
        undersample: bool = false, [];
    }
    from_data {
        /// A column of runs or participants, or each trial's; labels are permuted within them
        groups: Option<GroupNumbers>;
    }
}

impl FoldSpec {
    pub fn folds(&self) -> &Folds {
        self.cv.as_ref().unwrap_or(&DEFAULT_FOLDS)
    }

    /// Each trial's group, from 0.
    pub fn group_numbers(&self) -> Option<&[usize]> {
        self.groups.as_ref().map(|groups| &groups.0[..])
    }

    pub fn has_explicit_splits(&self) -> bool {
        matches!(self.folds(), Folds::Splits(_))
    }

    pub fn check(&self) -> Result<()> {
        require!(
            (1..=MAX_REPEATS).contains(&self.repeats),
            "{} must be from 1 to {MAX_REPEATS}, not {}",
            Self::repeats,
            self.repeats
        );
        require!(
            self.pseudo >= 1,
            "a pseudo-trial must average at least 1 trial: raise {}",
            Self::pseudo
        );
        require!(
            *self.folds() != Folds::LeaveOneGroupOut || self.groups.is_some(),
            "{} needs each trial's group: give {}",
            Self::cv.set_to("groups"),
            Self::groups
        );
        require!(
            *self.folds() != Folds::LeaveOneOut || self.pseudo == 1,
            "pseudo-trials are averaged within folds, and a leave-one-out fold has one trial: use \
             K-fold"
        );
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Folds {
    #[serde(rename = "loo")]
    LeaveOneOut,
    #[serde(rename = "groups")]
    LeaveOneGroupOut,
    #[serde(untagged)]
    Count(usize),
    /// Each trial's test fold.
    #[serde(untagged)]
    Given(Vec<i64>),
    /// The training and the test trials of each split, as a scikit-learn splitter yields them. Each
    /// is scored alone. No way of permuting or of nesting suits every such design.
    #[serde(untagged)]
    Splits(Vec<(Vec<usize>, Vec<usize>)>),
}

impl FromStr for Folds {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse().map(Self::Count).or_else(|_| Self::deserialize(Value::from(text))) {
            Ok(folds) => Ok(folds),
            Err(_) => refuse!("give a number of folds, loo or groups"),
        }
    }
}

impl OptionValue for Folds {
    fn python_type() -> String {
        "int | str | Iterable[object] | Splitter".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        let forms = "a number of folds, 'loo', 'groups', each trial's fold, or a splitter";
        Self::deserialize(value).or_else(|_| refuse_value(key, forms, value))
    }
}

/// Each trial's group, numbered in the order in which the groups first occur.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupNumbers(Vec<usize>);

impl<T: ToString> FromIterator<T> for GroupNumbers {
    fn from_iter<I: IntoIterator<Item = T>>(groups: I) -> Self {
        let mut numbers = HashMap::new();
        let number_of = |group: T| {
            let next = numbers.len();
            *numbers.entry(group.to_string()).or_insert(next)
        };
        Self(groups.into_iter().map(number_of).collect())
    }
}

impl OptionValue for GroupNumbers {
    fn python_type() -> String {
        "str | ArrayLike".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        Ok(Vec::<String>::from_json(key, value)?.into_iter().collect())
    }
}

/// How trials are split into training and test sets.
///
/// The choice also fixes how labels are permuted, so that the null is exact for that design. The
/// default is five stratified folds.
#[derive(Clone, Debug, Default)]
pub struct Cv(pub(crate) FoldSpec);

impl Cv {
    fn of(folds: Folds) -> Self {
        Self(FoldSpec { cv: Some(folds), ..FoldSpec::default() })
    }

    /// Shuffled folds that each hold the classes in proportion. For a continuous target this is
    /// the same as [`label_blind`](Self::label_blind).
    pub fn stratified(folds: usize) -> Self {
        Self::of(Folds::Count(folds))
    }

    /// Shuffled folds drawn without a look at the labels. Unlike stratified repeats, repeats of
    /// these share their work across permutations.
    pub fn label_blind(folds: usize) -> Self {
        Self(FoldSpec { label_blind: true, ..Self::stratified(folds).0 })
    }

    /// Each trial is tested alone, and the decision values are scored together.
    pub fn leave_one_out() -> Self {
        Self::of(Folds::LeaveOneOut)
    }

    /// Each group (a run, a participant) is tested in turn. Takes each trial's group.
    pub fn leave_one_group_out<T: ToString>(groups: impl IntoIterator<Item = T>) -> Self {
        Self::of(Folds::LeaveOneGroupOut).groups(groups)
    }

    /// Takes each trial's test fold. A trial with a negative number is only ever trained on.
    pub fn given(folds: impl IntoIterator<Item = i64>) -> Self {
        Self::of(Folds::Given(folds.into_iter().collect()))
    }

    /// Draws the folds, the undersampling and the pseudo-trials this many times.
    pub fn repeats(self, repeats: usize) -> Self {
        Self(FoldSpec { repeats, ..self.0 })
    }

    /// Takes each trial's group; labels are then permuted within groups only. In cross-decoding,
    /// list the training set's trials and then the test set's.
    pub fn groups<T: ToString>(self, groups: impl IntoIterator<Item = T>) -> Self {
        Self(FoldSpec { groups: Some(groups.into_iter().collect()), ..self.0 })
    }

    /// Drops random training trials until every class is as small as the smallest.
    pub fn undersample(self, undersample: bool) -> Self {
        Self(FoldSpec { undersample, ..self.0 })
    }

    /// Decodes averages of `size` random trials of one class and one fold. Trials that do not
    /// fill an average sit that repeat out.
    pub fn pseudo_trials(self, size: usize) -> Self {
        Self(FoldSpec { pseudo: size, ..self.0 })
    }
}
