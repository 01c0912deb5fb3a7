//! The options that say what is trained on and what is tested.

use std::path::PathBuf;

use chronodec::{Cross, Cv, Epochs, Error, Result};

use crate::input::InputOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "Design")]
pub struct DesignOptions {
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
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cv", "label_blind", "second_set"])]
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
    #[command(flatten)]
    second: SecondSet,
    /// Also train on the test set and test on INPUT, and average the two
    #[arg(long, requires = "second_set")]
    both_ways: bool,
    /// Column that identifies a trial in both sets, where they are other epochs of the same trials
    #[arg(long, value_name = "COLUMN", requires = "second_set")]
    match_trials: Option<String>,
}

/// Any of these makes the analysis a cross-decoding.
#[derive(clap::Args, Default, PartialEq)]
#[group(id = "second_set")]
#[command(next_help_heading = "Cross-decoding (what is not given is as for INPUT)")]
struct SecondSet {
    /// Train on INPUT and test on this; may repeat
    #[arg(long, value_name = "FILE")]
    test: Vec<PathBuf>,
    /// Labels of the test set
    #[arg(long, value_name = "FILE")]
    test_labels: Option<PathBuf>,
    /// Column to decode in the test set
    #[arg(long, value_name = "COLUMN")]
    test_target: Option<String>,
    /// Classes of the test set, in the order of --classes
    #[arg(long, value_name = "CLASS", num_args = 1.., allow_negative_numbers = true)]
    test_classes: Vec<String>,
    /// Trials of the test set, in place of --select; may repeat
    #[arg(long, value_name = "CONDITION")]
    test_select: Vec<String>,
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

fn given_or<T: Clone>(given: &[T], otherwise: &[T]) -> Vec<T> {
    if given.is_empty() { otherwise } else { given }.to_vec()
}

impl DesignOptions {
    pub fn load_test_set(
        &self,
        inputs: &[PathBuf],
        training: &InputOptions,
    ) -> Result<Option<Epochs>> {
        let second = &self.second;
        if *second == SecondSet::default() {
            return Ok(None);
        }
        let files = given_or(&second.test, inputs);
        if files != inputs && training.labels.is_some() && second.test_labels.is_none() {
            let message =
                "--labels describes INPUT only: give the test set's labels with --test-labels";
            return Err(Error::Input(message.to_owned()));
        }
        let mut options = training.clone();
        options.labels = second.test_labels.clone().or(options.labels);
        options.target = second.test_target.clone().or(options.target);
        options.classes = given_or(&second.test_classes, &training.classes);
        options.select = given_or(&second.test_select, &training.select);
        options.load(&files).map(Some)
    }

    pub fn cross<'a>(&self, train: &'a Epochs, test: &'a Epochs) -> Cross<'a> {
        self.match_trials
            .iter()
            .fold(Cross::new(train, test).both_ways(self.both_ways), Cross::match_trials)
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
