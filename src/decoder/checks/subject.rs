//! What the checks look at.

use super::columns::DesignColumn;
use crate::data::Targets;
use crate::decoder::input::Input;
use crate::plan::{Design, FoldLayout, Shuffle, is_constant_within};
use crate::spec::FoldSpec;
use crate::store::Record;

/// The training trials of an analysis, and the record that its warnings go to.
pub(super) struct Checked<'a> {
    pub input: &'a Input<'a>,
    pub targets: Targets,
    pub columns: Vec<DesignColumn<'a>>,
    /// None if nothing is cross-validated.
    pub design: Option<&'a Design>,
    /// Each trial's fold, unless all are in one.
    pub fold_of: Option<Vec<i64>>,
    /// None unless the labels are permuted.
    pub shuffle: Option<&'a Shuffle>,
    pub is_rsa: bool,
    pub record: &'a mut Record,
}

impl<'a> Checked<'a> {
    pub fn new(
        input: &'a Input<'a>,
        cv: &FoldSpec,
        folds: Option<(&'a Design, &FoldLayout)>,
        record: &'a mut Record,
    ) -> Self {
        let targets = input.labels.targets.select(&input.training_trials());
        let table = input.samples.epochs.map(|epochs| epochs.trials());
        let columns = DesignColumn::all(table, cv.group_numbers(), &targets);
        let fold_of =
            folds.filter(|(design, _)| !design.is_transfer()).map(|(design, layout)| match design
                .cv
                .has_explicit_splits()
            {
                true => layout.test_folds[0].clone(),
                false => design.first_folds(&input.labels.targets),
            });
        let design = folds.map(|(design, _)| design);
        Self { input, targets, columns, design, fold_of, shuffle: None, is_rsa: false, record }
    }

    pub fn warn(&mut self, warning: String) {
        self.record.warnings.push(warning);
    }

    /// Whether a model can be tested on a level of this column that it was trained on. A distance
    /// that is not cross-validated keeps nothing apart.
    pub fn splits(&self, level_of: &[usize]) -> bool {
        match (self.design, &self.fold_of) {
            (None, _) => true,
            (Some(design), Some(fold_of)) => {
                let mut units = design.units.outer.iter().map(|column| &column.unit_of);
                !is_constant_within(level_of, fold_of)
                    && !units.any(|units| is_constant_within(level_of, units))
            }
            (Some(_), None) => false,
        }
    }

    /// Each trial's unit, if whole units are permuted.
    pub fn permuted_units(&self) -> Option<&'a [usize]> {
        Some(&self.design?.units.labelled.as_ref()?[..self.targets.len()])
    }

    /// Whether the null takes single trials as exchangeable. Permuting only the training labels of
    /// a transfer does not: it makes models that point anywhere, however the labels were ordered.
    pub fn permutes_trials(&self) -> bool {
        let is_transfer =
            self.design.is_some_and(Design::is_transfer) && self.record.details.nulls.is_empty();
        self.shuffle.is_some() && self.permuted_units().is_none() && !is_transfer
    }
}
