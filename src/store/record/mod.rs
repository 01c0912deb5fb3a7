//! What `result.json` holds.
//!
//! A field that is added must be left out at its default. Checkpoints and shards are named by the
//! settings, and a group compares them, so a new key would part new results from stored ones.

mod details;
mod settings;
mod sparse;
mod warning;

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use details::{
    Arithmetic, DesignChecks, Details, GpuUse, NullName, PrecisionUsed, RdmDetails, ScoreName,
    ShardLabel, StageDevices, Timings,
};
pub(crate) use settings::{
    AnalysisSettings, ComparisonSettings, CrossSettings, FoldSettings, GroupDesign, GroupSettings,
    ModelSettings, NeighbourSetting, SchemeName, Settings, SliceSettings,
};

use crate::data::{Source, Step};
use crate::stats::{Cluster, ScoreAxis};
use crate::{Channel, Claim, Error, Result, Statistic};

/// Raised whenever a reader of the previous version would misread a folder.
pub(super) const FORMAT_VERSION: u64 = 1;
pub(super) const PROGRAM: &str = "chronodec";
pub(super) const RECORD_FILE: &str = "result.json";

/// The command that a result comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ResultKind {
    #[default]
    Decode,
    Group,
    Rsa,
}

/// Everything about a result that is not an array.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    pub format_version: u64,
    pub program: String,
    pub version: String,
    pub kind: ResultKind,
    /// Filled in from the [`SaveOptions`](super::SaveOptions).
    pub command: Option<String>,
    pub settings: Settings,
    pub inputs: Vec<Source>,
    pub classes: Vec<String>,
    pub class_counts: Vec<usize>,
    pub metric: ScoreName,
    pub lower_is_better: bool,
    pub chance: Option<f64>,
    pub device: String,
    pub devices: StageDevices,
    pub history: Vec<Step>,
    pub permutations: usize,
    /// In the units of the scores, or of the statistic for a group.
    pub cluster_threshold: Option<f64>,
    /// For people to read. No code looks into them.
    pub warnings: Vec<String>,
    pub timings: Timings,
    #[serde(flatten)]
    pub details: Details,
    /// What was saved, and so may be replaced. Filled in on saving.
    pub files: Vec<String>,
    pub clusters: Vec<Cluster>,
    pub axes: Vec<ScoreAxis>,
    /// The rows of patterns and weights. A channel axis finds its positions here, by name.
    pub channels: Vec<Channel>,
}

impl Record {
    pub fn new(kind: ResultKind) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program: PROGRAM.to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            kind,
            device: "cpu".to_owned(),
            ..Self::default()
        }
    }

    /// The shape of the scores.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(ScoreAxis::len).collect()
    }

    /// None unless generalization or cross-decoding was tested against permuted labels.
    pub fn claim(&self) -> Option<Claim> {
        let uses_nulls = match &self.settings.group {
            Some(test) => matches!(test.test, Statistic::Stelzer | Statistic::Prevalence),
            None => self.permutations > 0,
        };
        self.details.claim.or(self.settings.analysis.claim_of_one_null().filter(|_| uses_nulls))
    }

    /// The array that the result is about.
    pub fn main_array(&self) -> &'static str {
        if self.kind == ResultKind::Group { "mean" } else { "scores" }
    }

    /// Takes over the inputs and warnings that are new to it.
    pub fn absorb(&mut self, other: &Self) {
        fn merge<T: Clone + PartialEq>(ours: &mut Vec<T>, theirs: &[T]) {
            for item in theirs {
                if !ours.contains(item) {
                    ours.push(item.clone());
                }
            }
        }
        merge(&mut self.inputs, &other.inputs);
        merge(&mut self.warnings, &other.warnings);
    }

    /// From the JSON that the folder `dir` holds.
    pub fn parse(json: &Value, dir: &Path) -> Result<Self> {
        let path = dir.join(RECORD_FILE);
        match json["format_version"].as_u64() {
            Some(1..=FORMAT_VERSION) => {}
            _ => {
                let found = &json["format_version"];
                let message = format!(
                    "has format version {found}, and this chronodec reads up to {FORMAT_VERSION}: update chronodec"
                );
                return Err(Error::file(&path, message));
            }
        }
        let damaged = |cause: String| Error::file(&path, format!("is damaged: {cause}"));
        let record = Self::deserialize(json).map_err(|error| damaged(error.to_string()))?;
        record
            .axes
            .iter()
            .find_map(ScoreAxis::fault)
            .map_or(Ok(record), |fault| Err(damaged(fault)))
    }
}

/// The `result.json` of any version of chronodec.
pub(super) fn read_json(dir: &Path) -> Result<Value> {
    let path = dir.join(RECORD_FILE);
    if !path.is_file() {
        let cause = if dir.exists() {
            "is not a result folder: it has no result.json"
        } else {
            "no such folder"
        };
        return Err(Error::file(dir, cause));
    }
    let bytes = std::fs::read(&path).map_err(|error| Error::file(&path, error))?;
    let json: Value = serde_json::from_slice(&bytes)
        .map_err(|error| Error::file(&path, format!("is damaged: {error}")))?;
    if json["program"] == PROGRAM {
        Ok(json)
    } else {
        Err(Error::file(&path, "was not written by chronodec"))
    }
}
