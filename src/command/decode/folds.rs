//! The options that say how trials are split into folds.

use std::path::PathBuf;

use crate::{Cv, Epochs, Result};

use crate::command::input::InputOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "Design")]
pub struct FoldOptions {
    /// Number of shuffled, stratified folds; loo leaves one trial out, groups one group [default: 5]
    #[arg(long, value_name = "K|loo|groups", value_parser = parse_scheme)]
    cv: Option<Scheme>,
    /// Draw the folds without a look at the labels, which makes permuted repeats fast
    #[arg(long)]
    label_blind: bool,
    /// Column of runs or participants; labels are permuted within them
    #[arg(long, value_name = "COLUMN", required_if_eq("cv", "groups"))]
    groups: Option<String>,
    /// Each trial's test fold, as an array or a table
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cv", "label_blind"])]
    folds: Option<PathBuf>,
    /// Times to draw the folds
    #[arg(long, value_name = "R", default_value_t = 1)]
    repeats: usize,
    /// Decode averages of N random trials of a class
    #[arg(long, value_name = "N", default_value_t = 1)]
    pseudo: usize,
    /// Drop random training trials until the classes are equal in size
    #[arg(long)]
    undersample: bool,
}

#[derive(Clone, Copy)]
enum Scheme {
    Folds(usize),
    LeaveOneOut,
    Groups,
}

fn parse_scheme(text: &str) -> Result<Scheme, String> {
    match text {
        "loo" => Ok(Scheme::LeaveOneOut),
        "groups" => Ok(Scheme::Groups),
        _ => text
            .parse()
            .map(Scheme::Folds)
            .map_err(|_| "give a number of folds, loo or groups".to_owned()),
    }
}

impl FoldOptions {
    pub fn is_given(&self) -> bool {
        let names_folds = self.cv.is_some() || self.groups.is_some() || self.folds.is_some();
        names_folds || self.label_blind || self.undersample || (self.repeats, self.pseudo) != (1, 1)
    }

    /// Makes the groups the folds, unless other folds were asked for.
    pub fn leave_groups_out(&mut self) {
        self.cv = self.cv.or(self.groups.is_some().then_some(Scheme::Groups));
    }

    pub fn cv(&self, options: &InputOptions, train: &Epochs, test: Option<&Epochs>) -> Result<Cv> {
        let mut groups = Vec::new();
        for epochs in [train].into_iter().chain(test) {
            if let Some(column) = &self.groups {
                // This refuses a trial without a group. Its numbers would not match across sets.
                epochs.groups(column)?;
                groups.extend(epochs.trials().column(column)?.iter().flatten());
            }
        }
        let cv = match (&self.folds, self.cv.unwrap_or(Scheme::Folds(5))) {
            (Some(path), _) => {
                Cv::given(options.folds(path, train)?.into_iter().map(|fold| fold as i64))
            }
            (_, Scheme::Folds(count)) if self.label_blind => Cv::label_blind(count),
            (_, Scheme::Folds(count)) => Cv::stratified(count),
            (_, Scheme::LeaveOneOut) => Cv::leave_one_out(),
            (_, Scheme::Groups) => Cv::leave_one_group_out(&groups),
        };
        let cv = if self.groups.is_some() { cv.groups(groups) } else { cv };
        Ok(cv.repeats(self.repeats).pseudo_trials(self.pseudo).undersample(self.undersample))
    }
}
