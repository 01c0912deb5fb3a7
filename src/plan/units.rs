//! Units of trials, such as participants, images or blocks, that a design keeps together.

use std::collections::HashMap;
use std::hash::Hash;

use super::folds::dense;
use crate::data::Targets;

/// Whether the trials of each unit share one value.
pub(crate) fn is_constant_within<U: Hash + Eq, V: PartialEq>(
    units: impl IntoIterator<Item = U>,
    values: impl IntoIterator<Item = V>,
) -> bool {
    let mut seen = HashMap::new();
    units.into_iter().zip(values).all(|(unit, value)| match seen.get(&unit) {
        Some(first) => *first == value,
        None => seen.insert(unit, value).is_none(),
    })
}

#[derive(Clone, Default)]
pub(crate) struct Units {
    /// The columns that folds are made of: those whose units lie within no other column's.
    pub outer: Vec<UnitColumn>,
    /// Each trial's unit among those that the label belongs to, if there are any.
    pub labelled: Option<Vec<usize>>,
}

#[derive(Clone)]
pub(crate) struct UnitColumn {
    /// Numbered in the order in which they first occur.
    pub unit_of: Vec<usize>,
    pub has_label: bool,
}

impl Units {
    /// The trials from `n_first` on are a second data set, in which a unit may have another label.
    pub(super) fn new(columns: &[&[usize]], targets: &Targets, n_first: usize) -> Self {
        let has_label = |units: &[usize]| {
            let in_set = units.iter().enumerate().map(|(trial, unit)| (unit, trial >= n_first));
            is_constant_within(in_set, (0..targets.len()).map(|trial| targets.value(trial)))
        };
        let mut outer: Vec<&[usize]> = Vec::new();
        for &column in columns {
            if !outer.iter().any(|&other| is_constant_within(column, other)) {
                outer.retain(|&other| !is_constant_within(other, column));
                outer.push(column);
            }
        }
        let column =
            |units: &[usize]| UnitColumn { unit_of: units.to_vec(), has_label: has_label(units) };
        let labelled = Vec::from_iter(columns.iter().copied().filter(|units| has_label(units)));
        Self { outer: outer.into_iter().map(column).collect(), labelled: linked(&labelled) }
    }

    pub fn is_empty(&self) -> bool {
        self.outer.is_empty()
    }
}

/// Joins the units of several columns wherever they share a trial.
fn linked(columns: &[&[usize]]) -> Option<Vec<usize>> {
    let mut unit_of = columns.first()?.to_vec();
    while let Some(column) = columns.iter().find(|column| !is_constant_within(**column, &unit_of)) {
        let mut lowest = vec![usize::MAX; unit_of.len()];
        for (&own, &unit) in column.iter().zip(&unit_of) {
            lowest[own] = lowest[own].min(unit);
        }
        unit_of = column.iter().map(|&own| lowest[own]).collect();
    }
    Some(dense(unit_of.iter().copied()))
}
