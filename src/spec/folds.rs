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
        /// Make each fold a stretch of neighbouring trials
        contiguous: bool = false, [];
        /// Times to draw the folds
        repeats: usize = 1, [value_name = "R"];
        /// Decode averages of N random trials of a class
        pseudo: usize = 1, [value_name = "N"], spelled(method = "pseudo_trials");
        /// Drop random training trials until the classes are equal in size
        undersample: bool = false, [];
    }
    from_data {
        /// A column of runs, or each trial's; labels are permuted within them
        groups: Option<GroupNumbers>;
        /// Columns of participants, images or blocks, or each trial's. The trials of each stay in one
        /// fold, and are permuted as one if they share their label
        keep_together: Option<UnitColumns>;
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

    /// For each column that is kept together, each trial's unit, from 0.
    pub fn unit_columns(&self) -> impl Iterator<Item = &[usize]> {
        self.keep_together.iter().flat_map(|columns| &columns.0).map(|units| &units.0[..])
    }

    /// The same design for these trials, which may repeat.
    pub fn of_trials(&self, trials: &[usize]) -> Self {
        let select = |numbers: &[usize]| trials.iter().map(|&trial| numbers[trial]).collect();
        let cv = match self.folds() {
            Folds::Given(folds) => Folds::Given(trials.iter().map(|&trial| folds[trial]).collect()),
            other => other.clone(),
        };
        Self {
            cv: Some(cv),
            groups: self.group_numbers().map(select),
            keep_together: self
                .keep_together
                .as_ref()
                .map(|_| UnitColumns(self.unit_columns().map(select).collect())),
            ..*self
        }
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
            !self.contiguous || matches!(self.folds(), Folds::Count(_)),
            "{} cuts the trials into a number of folds: give that number to {}, or leave one of them out",
            Self::contiguous,
            Self::cv
        );
        require!(
            self.keep_together.is_none() || !self.has_explicit_splits(),
            "explicit splits cannot be made to keep units together: give {} a number of folds",
            Self::cv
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

/// For each column that is kept together, each trial's unit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct UnitColumns(pub Vec<GroupNumbers>);

impl OptionValue for UnitColumns {
    fn python_type() -> String {
        "str | ArrayLike | Sequence[str | ArrayLike]".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        let Some(columns) = value.as_array() else { return refuse_value(key, "columns", value) };
        columns
            .iter()
            .map(|column| GroupNumbers::from_json(key, column))
            .collect::<Result<_>>()
            .map(Self)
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

    /// Folds that are each a stretch of neighbouring trials, so that slow changes in the signal
    /// cannot pass from training to testing.
    pub fn contiguous(folds: usize) -> Self {
        Self(FoldSpec { contiguous: true, ..Self::stratified(folds).0 })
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

    /// Takes each trial's unit, such as its participant, image or block. A unit's trials stay in
    /// one fold, and if they share their label, whole units are permuted.
    ///
    /// Called again, it holds out units of both kinds at once. In cross-decoding, list the training
    /// set's trials and then the test set's.
    pub fn keep_together<T: ToString>(mut self, units: impl IntoIterator<Item = T>) -> Self {
        self.0.keep_together.get_or_insert_default().0.push(units.into_iter().collect());
        self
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
