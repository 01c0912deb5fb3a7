//! Designs that cannot work, each refused with its cause.

use super::Design;
use crate::Result;
use crate::data::Labels;
use crate::error::{refuse, require};
use crate::plan::{Fold, Scheme};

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
            Scheme::Stratified(k) | Scheme::Blind(k) if !self.is_transfer() => {
                require!(*k >= 2, "cross-validation needs at least 2 folds, not {k}");
                require!(*k <= n_trials, "{k} folds but only {n_trials} trials: use fewer folds");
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
            }
            _ => {}
        }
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
