//! The options that say where model RDMs come from.

use std::path::PathBuf;

use crate::rsa::{Distance, Rdms};
use crate::{Epochs, Error, Reader, Result};

use crate::command::input::expand;

#[derive(clap::Args)]
#[command(next_help_heading = "Model RDMs (with none, the score is the mean dissimilarity)")]
pub struct ModelSources {
    /// RDMs in .npy, CSV or .mat files: square, condensed, stacked, or rsatoolbox's structs
    #[arg(long, value_name = "FILE", num_args = 1..)]
    models: Vec<PathBuf>,
    /// Columns of the trial table: numbers give the difference in means, and text gives categories
    #[arg(long, value_name = "COLUMN", num_args = 1..)]
    columns: Vec<String>,
    /// Columns of the trial table that are categories, even if they hold numbers
    #[arg(long, value_name = "COLUMN", num_args = 1..)]
    categories: Vec<String>,
    /// Arrays or tables of conditions × features, such as pixels or a network's activations
    #[arg(long, value_name = "FILE", num_args = 1..)]
    features: Vec<PathBuf>,
    /// The distance between the features of two conditions
    #[arg(long, value_parser = ["correlation", "euclidean"], default_value = "correlation", requires = "features")]
    feature_distance: String,
    /// A file for each brain region, whose RDMs (of fMRI participants or sessions) are averaged
    #[arg(long, value_name = "FILE", num_args = 1..)]
    fusion: Vec<PathBuf>,
    /// Models that vary in time, each a stack with an RDM for every time; gives a lag profile
    #[arg(long, value_name = "FILE", num_args = 1..)]
    dynamic: Vec<PathBuf>,
    /// Use only the models of these names, in this order
    #[arg(long, value_name = "NAME", num_args = 1..)]
    only: Vec<String>,
}

impl ModelSources {
    /// The models that come from files.
    pub fn read(&self, reader: &Reader) -> Result<Vec<Rdms>> {
        let mut models = Vec::new();
        for path in expand(&self.models) {
            models.extend(Rdms::read(path, reader)?);
        }
        let is_euclidean = self.feature_distance == "euclidean";
        let distance = if is_euclidean { Distance::Euclidean } else { Distance::Correlation };
        for path in expand(&self.features) {
            models.extend(Rdms::read_features(path, reader, distance)?);
        }
        let mut join_each = |paths: &[PathBuf], join: fn(Vec<Rdms>) -> Result<Rdms>| {
            expand(paths).iter().try_for_each(|path| {
                let joined = join(Rdms::read(path, reader)?)
                    .map_err(|error| Error::Input(format!("{}: {error}", path.display())))?;
                models.push(joined.named(path.file_stem().unwrap_or_default().to_string_lossy()));
                Result::<()>::Ok(())
            })
        };
        join_each(&self.fusion, |all| Rdms::average(&all))?;
        join_each(&self.dynamic, |mut frames| match &frames[..] {
            [whole] if !whole.axes().is_empty() => Ok(frames.remove(0)),
            _ => Rdms::over_time(frames),
        })?;
        Ok(models)
    }

    /// Adds the models from the trial table, and keeps those that were asked for.
    pub fn complete(&self, mut models: Vec<Rdms>, epochs: Option<&Epochs>) -> Result<Vec<Rdms>> {
        if let Some(epochs) = epochs {
            for column in &self.columns {
                models.push(Rdms::from_column(epochs, column)?);
            }
            for column in &self.categories {
                models.push(Rdms::from_categories(epochs, column)?);
            }
        }
        let mut chosen = Vec::new();
        for name in &self.only {
            let n_before = chosen.len();
            chosen.extend(models.iter().filter(|model| model.name() == name).cloned());
            if chosen.len() == n_before {
                let all: Vec<&str> = models.iter().map(Rdms::name).collect();
                return Err(Error::Input(format!(
                    "there is no model {name:?}; there are: {all:?}"
                )));
            }
        }
        Ok(if self.only.is_empty() { models } else { chosen })
    }
}
