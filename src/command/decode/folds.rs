//! The options that take groups and folds from a column or a file.

use std::path::PathBuf;

use crate::command::input::InputOptions;
use crate::spec::{FoldSpec, Folds};
use crate::{Epochs, Result};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Design")]
pub struct FoldSources {
    /// Column of runs or participants; labels are permuted within them
    #[arg(long, value_name = "COLUMN")]
    pub groups: Option<String>,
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
        if let Some(column) = &self.groups {
            let mut groups = Vec::new();
            for epochs in [train].into_iter().chain(test) {
                // This refuses a trial without a group. Its numbers would not match across sets.
                epochs.groups(column)?;
                groups.extend(epochs.trials().column(column)?.iter().flatten());
            }
            spec.groups = Some(groups.into_iter().collect());
        }
        if let Some(path) = &self.folds {
            let folds = options.folds(path, train)?.into_iter().map(|fold| fold as i64);
            spec.cv = Some(Folds::Given(folds.collect()));
        }
        Ok(())
    }
}
