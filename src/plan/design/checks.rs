//! Designs that cannot work, each refused with its cause.

use std::collections::BTreeSet;

use super::Design;
use crate::Result;
use crate::data::{Labels, Targets};
use crate::error::{refuse, require};
use crate::plan::{Fold, Scheme, Shuffle, is_constant_within};
use crate::spec::FoldSpec;

impl Design {
    pub(super) fn check(&self, labels: &Labels) -> Result<()> {
        let (cv, n_trials) = (&self.cv, labels.targets.len());
        if let Some(groups) = cv.group_numbers() {
            require!(groups.len() == n_trials, "{n_trials} trials but {} groups", groups.len());
        }
        require!(
            labels.targets.n_classes() > 0 || (cv.pseudo == 1 && !cv.undersample),
            "pseudo-trials and undersampling need classes, but the target is continuous"
        );
        require!(
            cv.repeats == 1 || self.is_redrawn() || self.is_blind(),
            "repeats of fixed folds would all be the same: use K-fold, pseudo-trials or \
             undersampling, or leave repeats out"
        );
        match &self.scheme {
            Scheme::Contiguous(k) => self.check_fold_count(*k, labels)?,
            Scheme::Stratified(k) | Scheme::Blind(k) if !self.is_transfer() => {
                self.check_fold_count(*k, labels)?;
                for (name, count) in labels.class_names.iter().zip(labels.targets.class_counts()) {
                    require!(
                        count >= *k,
                        "class {name:?} has {count} trials, fewer than the {k} folds: use fewer \
                         folds, or leave the class out"
                    );
                    require!(
                        count / k >= cv.pseudo,
                        "class {name:?} has {} trials in a fold, too few for averages of {}: use \
                         smaller pseudo-trials or fewer folds",
                        count / k,
                        cv.pseudo
                    );
                }
            }
            Scheme::Given(folds) => {
                require!(folds.len() == n_trials, "{n_trials} trials but {} folds", folds.len());
                self.check_units_lie_within(folds)?;
            }
            Scheme::LeaveOneGroupOut => {
                self.check_units_lie_within(cv.group_numbers().unwrap_or_default())?
            }
            _ => {}
        }
        Ok(())
    }

    fn check_fold_count(&self, k: usize, labels: &Labels) -> Result<()> {
        let n_trials = labels.targets.len();
        require!(k >= 2, "cross-validation needs at least 2 folds, not {k}");
        require!(k <= n_trials, "{k} folds but only {n_trials} trials: use fewer folds");
        for column in &self.units.outer {
            let n_units = |wanted: &dyn Fn(usize) -> bool| {
                BTreeSet::from_iter((0..n_trials).filter(|&t| wanted(t)).map(|t| column.unit_of[t]))
                    .len()
            };
            let n_all = n_units(&|_| true);
            require!(
                k <= n_all,
                "{k} folds but only {n_all} units to keep together: use fewer folds"
            );
            let classes = labels
                .class_names
                .iter()
                .zip(0..)
                .filter(|_| column.has_label && self.is_stratified());
            for (name, class) in classes {
                let count = n_units(&|trial| labels.class_ids()[trial] == class);
                require!(
                    count >= k,
                    "class {name:?} has {count} units to keep together, fewer than the {k} folds: use fewer folds"
                );
            }
        }
        Ok(())
    }

    fn check_units_lie_within<F: PartialEq>(&self, folds: &[F]) -> Result<()> {
        require!(
            self.units.outer.iter().all(|column| is_constant_within(&column.unit_of, folds)),
            "these folds split the units of {0}. To hold out two kinds of unit at once, give both \
             columns to {0}, and leave the folds to it",
            FoldSpec::keep_together
        );
        Ok(())
    }

    pub fn check_shuffle(&self, shuffle: &Shuffle, targets: &Targets) -> Result<()> {
        require!(
            shuffle.changes(targets),
            "labels are permuted {}, where all trials share one label, so no permutation differs \
             from the observed labels. If each participant, image or block has one label, give its \
             column to {} in place of the groups or folds",
            self.shuffle_rule(),
            FoldSpec::keep_together
        );
        Ok(())
    }

    pub(super) fn check_folds(&self, labels: &Labels) -> Result<()> {
        let layout = self.draw(&labels.targets);
        let folds: Vec<&Fold> = layout.splits.iter().flat_map(|split| &split.folds).collect();
        require!(
            !folds.is_empty(),
            "no trial is ever tested: give fold numbers from 0, or use smaller pseudo-trials"
        );
        for (number, fold) in folds.into_iter().enumerate() {
            require!(
                fold.train.len() >= 2,
                "fold {number} leaves {} trials to train on: there must be at least two folds or \
                 groups, with several trials",
                fold.train.len()
            );
            let counts = layout.targets.select(&fold.train).class_counts();
            if let (Some(class), false) = (counts.iter().position(|&n| n == 0), self.is_blind()) {
                refuse!(
                    "fold {number} has no training trial of class {:?}: every class must occur in \
                     at least two folds or groups",
                    labels.class_names[class]
                );
            }
        }
        Ok(())
    }
}
