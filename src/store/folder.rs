//! Reading a saved result.

use std::path::{Path, PathBuf};

use ndarray::ArrayD;
use serde_json::{Map, Value};

use super::record::read_json;
use super::{Record, ResultData};
use crate::io::containers::npy;
use crate::stats::{Cluster, ScoreAxis};
use crate::{Error, Result};

/// A result folder written by `decode`, `group` or `rsa`. Arrays are read when they are asked for.
#[derive(Clone, Debug)]
pub struct SavedResult {
    pub(crate) dir: PathBuf,
    pub(crate) record: Record,
    /// The record as it is in the file.
    pub(crate) json: Value,
}

impl SavedResult {
    /// Reads the folder's `result.json`.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        let (dir, mut json) = (dir.as_ref().to_owned(), read_json(dir.as_ref())?);
        if json["settings"].is_null() {
            json["settings"] = Map::new().into();
        }
        Ok(Self { record: Record::parse(&json, &dir)?, dir, json })
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.dir
    }

    /// The scores, or a group's mean, in the shape of [`axes`](Self::axes).
    pub fn scores(&self) -> Result<ArrayD<f64>> {
        let name = self.record.main_array();
        let scores = self.array(name)?;
        let (found, expected) = (scores.shape(), self.record.shape());
        if found != expected {
            let message = format!("has shape {found:?}, but result.json describes {expected:?}");
            return Err(Error::file(&self.array_path(name), message));
        }
        Ok(scores)
    }

    /// Whether there is a file `<name>.npy`.
    pub fn has_array(&self, name: &str) -> bool {
        self.array_path(name).is_file()
    }

    /// The contents of `<name>.npy`, such as `p_cluster`.
    pub fn array(&self, name: &str) -> Result<ArrayD<f64>> {
        npy::read(&self.array_path(name))
    }

    /// What each axis of the scores stands for; none for a single score.
    pub fn axes(&self) -> &[ScoreAxis] {
        &self.record.axes
    }

    /// The metric, as typed after `--metric`.
    pub fn metric(&self) -> &str {
        self.record.metric.word()
    }

    /// The score expected without any effect, where the metric has one.
    pub fn chance(&self) -> Option<f64> {
        self.record.chance
    }

    /// All clusters, significant or not, with the smallest p-value first.
    pub fn clusters(&self) -> &[Cluster] {
        &self.record.clusters
    }

    /// The settings of the analysis, as in `result.json`.
    pub fn settings(&self) -> &Map<String, Value> {
        self.json["settings"].as_object().expect("the settings were read as a struct")
    }

    /// What the analysis warned about.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    /// The record, the scores, and the other arrays whose name is `wanted`.
    pub(crate) fn contents(&self, wanted: impl Fn(&str) -> bool) -> Result<ResultData<'static>> {
        let mut contents = ResultData::new(self.record.clone());
        let main = self.record.main_array();
        contents.add(main, self.scores()?);
        for name in self.record.files.iter().filter_map(|file| file.strip_suffix(".npy")) {
            if name == main || !wanted(name) || !self.has_array(name) {
                continue;
            }
            let (path, array) = (self.array_path(name), self.array(name)?);
            if npy::holds::<f32>(&path)? {
                contents.add(name, array.mapv(|value| value as f32));
            } else if npy::holds::<i64>(&path)? {
                contents.add(name, array.mapv(|value| value as i64));
            } else {
                contents.add(name, array);
            }
        }
        Ok(contents)
    }

    /// Fails if an array that the record lists is gone.
    pub(crate) fn check_whole(&self) -> Result<()> {
        let mut arrays = self.record.files.iter().filter_map(|file| file.strip_suffix(".npy"));
        match arrays.find(|name| !self.has_array(name)) {
            Some(name) => Err(Error::file(&self.dir, format!("is not whole: it lacks {name}.npy"))),
            None => Ok(()),
        }
    }

    fn array_path(&self, name: &str) -> PathBuf {
        self.dir.join(format!("{name}.npy"))
    }
}
