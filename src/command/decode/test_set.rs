//! The options that name a second data set to test on.

use std::path::PathBuf;

use crate::{Epochs, Error, Result};

use crate::command::input::InputOptions;

/// Any of these makes the analysis a cross-decoding.
#[derive(clap::Args, Default, PartialEq)]
#[group(conflicts_with = "folds")]
#[command(next_help_heading = "Cross-decoding (what is not given is as for INPUT)")]
pub struct TestSetOptions {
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

impl TestSetOptions {
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    pub fn load(&self, inputs: &[PathBuf], training: &InputOptions) -> Result<Option<Epochs>> {
        if !self.is_given() {
            return Ok(None);
        }
        let files = given_or(&self.test, inputs);
        if files != inputs && training.labels.is_some() && self.test_labels.is_none() {
            let message =
                "--labels describes INPUT only: give the test set's labels with --test-labels";
            return Err(Error::Input(message.to_owned()));
        }
        let mut options = training.clone();
        options.labels = self.test_labels.clone().or(options.labels);
        options.target = self.test_target.clone().or(options.target);
        options.classes = given_or(&self.test_classes, &training.classes);
        options.select = given_or(&self.test_select, &training.select);
        options.load(&files).map(Some)
    }
}
