//! The options that say what is trained on and what is tested.

use std::path::PathBuf;

use crate::{Cross, Epochs, Error, Result};

use crate::command::input::InputOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "Design")]
pub struct DesignOptions {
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
#[group(id = "second_set", conflicts_with = "folds")]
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
}
