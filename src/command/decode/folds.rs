//! The options that take groups and folds from a column or a file.

use std::path::PathBuf;

use crate::command::input::InputOptions;
use crate::spec::{FoldSpec, Folds};
use crate::{Epochs, Result};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Design")]
pub struct FoldSources {
    /// Column of runs; labels are permuted within them
    #[arg(long, value_name = "COLUMN")]
    pub groups: Option<String>,
    /// Columns of participants, images or blocks. The trials of each stay in one fold, and are
    /// permuted as one if they share their label
    #[arg(long, value_name = "COLUMN", num_args = 1..)]
    keep_together: Vec<String>,
    /// Each trial's test fold, as an array or a table
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cv", "label_blind"])]
    folds: Option<PathBuf>,
}

impl FoldSources {
    pub fn fill(
        &self,
        spec: &mut FoldSpec,
        options: &InputOptions,
        train: &Epochs,
        test: Option<&Epochs>,
    ) -> Result<()> {
        let numbers = |column: &String| {
            let mut groups = Vec::new();
            for epochs in [train].into_iter().chain(test) {
                // This refuses a trial without a group. Its numbers would not match across sets.
                epochs.groups(column)?;
                groups.extend(epochs.trials().column(column)?.iter().flatten());
            }
            Ok(groups.into_iter().collect())
        };
        spec.groups = self.groups.as_ref().map(numbers).transpose()?;
        for column in &self.keep_together {
            spec.keep_together.get_or_insert_default().0.push(numbers(column)?);
        }
        if let Some(path) = &self.folds {
            let folds = options.folds(path, train)?.into_iter().map(|fold| fold as i64);
            spec.cv = Some(Folds::Given(folds.collect()));
        }
        Ok(())
    }
}
