use std::collections::HashMap;

/// How trials are split into training and test sets.
///
/// The choice also fixes how labels are permuted, so that the null is exact for that design.
#[derive(Clone, Debug)]
pub struct Cv {
    pub(crate) scheme: Scheme,
    pub(crate) repeats: usize,
    pub(crate) groups: Option<Vec<usize>>,
    pub(crate) undersample: bool,
    pub(crate) pseudo: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scheme {
    Stratified(usize),
    Blind(usize),
    LeaveOneOut,
    LeaveOneGroupOut,
    Given(Vec<i64>),
    Splits(Vec<super::Fold>),
}

impl Default for Cv {
    fn default() -> Self {
        Self::stratified(5)
    }
}

impl Cv {
    fn of(scheme: Scheme) -> Self {
        Self { scheme, repeats: 1, groups: None, undersample: false, pseudo: 1 }
    }

    /// Shuffled folds that each hold the classes in proportion. For a continuous target this is
    /// the same as [`label_blind`](Self::label_blind).
    pub fn stratified(folds: usize) -> Self {
        Self::of(Scheme::Stratified(folds))
    }

    /// Shuffled folds drawn without a look at the labels. Unlike stratified repeats, repeats of
    /// these share their work across permutations.
    pub fn label_blind(folds: usize) -> Self {
        Self::of(Scheme::Blind(folds))
    }

    /// Each trial is tested alone, and the decision values are scored together.
    pub fn leave_one_out() -> Self {
        Self::of(Scheme::LeaveOneOut)
    }

    /// Each group (a run, a participant) is tested in turn. Takes each trial's group.
    pub fn leave_one_group_out<T: ToString>(groups: impl IntoIterator<Item = T>) -> Self {
        Self::of(Scheme::LeaveOneGroupOut).groups(groups)
    }

    /// Takes each trial's test fold. A trial with a negative number is only ever trained on.
    pub fn given(folds: impl IntoIterator<Item = i64>) -> Self {
        Self::of(Scheme::Given(folds.into_iter().collect()))
    }

    /// Takes the training and the test trials of each split, as a scikit-learn splitter yields
    /// them. Each split is scored alone, however few trials it tests.
    ///
    /// No way of permuting or of nesting suits every such design, so permutations and tuning are
    /// refused. Where the splits are the folds of a partition, use [`given`](Self::given).
    pub(crate) fn splits(splits: impl IntoIterator<Item = (Vec<usize>, Vec<usize>)>) -> Self {
        let fold = |(train, test)| super::Fold { train, test, inner: Vec::new() };
        Self::of(Scheme::Splits(splits.into_iter().map(fold).collect()))
    }

    pub(crate) fn has_explicit_splits(&self) -> bool {
        matches!(self.scheme, Scheme::Splits(_))
    }

    /// Draws the folds, the undersampling and the pseudo-trials this many times.
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// Takes each trial's group; labels are then permuted within groups only. In cross-decoding,
    /// list the training set's trials and then the test set's.
    pub fn groups<T: ToString>(self, groups: impl IntoIterator<Item = T>) -> Self {
        let mut numbers = HashMap::new();
        let number_of = |group: T| {
            let next = numbers.len();
            *numbers.entry(group.to_string()).or_insert(next)
        };
        Self { groups: Some(groups.into_iter().map(number_of).collect()), ..self }
    }

    /// Drops random training trials until every class is as small as the smallest.
    pub fn undersample(self, undersample: bool) -> Self {
        Self { undersample, ..self }
    }

    /// Decodes averages of `size` random trials of one class and one fold. Trials that do not
    /// fill an average sit that repeat out.
    pub fn pseudo_trials(self, size: usize) -> Self {
        Self { pseudo: size, ..self }
    }
}
