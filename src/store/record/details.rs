//! The parts of a record that are not settings.

use std::collections::BTreeMap;
use std::fmt::{Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::ResultKind;
use super::sparse::{present, sparse};
use crate::data::GuessedType;
use crate::engine::gpu::Counters;
use crate::options::{choices, serde_as_text};
use crate::spec::{Comparison, Shard};
use crate::{Claim, Error, Latency, Metric, Precision, Result, ScoreAxis};

sparse! {
    /// What only some results have.
    struct Details {
        n_trials: Option<usize>,
        /// The channels whose types the input does not state.
        guessed_types: BTreeMap<String, GuessedType>,
        precision: Option<PrecisionUsed>,
        gpu: Option<GpuUse>,
        unconverged_fits: Option<u64>,
        shard: Option<ShardLabel>,
        /// What the p-values of generalization or cross-decoding test.
        claim: Option<Claim>,
        /// Each p-value is the largest of those against these. Empty if the settings tell the one null.
        nulls: Vec<NullName>,
        design_checks: DesignChecks,
        /// The names of a group's members, or of those whose RDMs were averaged.
        participants: Vec<String>,
        /// What a group's members did, if all did the same.
        analysis_kind: Option<ResultKind>,
        /// Whether the members' chance levels differ.
        own_chance: Option<bool>,
        group_sizes: Option<[usize; 2]>,
        /// The chance level of both sides of a comparison.
        #[serde(deserialize_with = "present")]
        side_chance: Option<Option<f64>>,
        /// Whether every sign flip or relabelling was used.
        exact: Option<bool>,
        /// Whether two groups were compared by Welch's t, and not with a pooled variance.
        welch: bool,
        bootstrapped: Option<bool>,
        /// Whether the mean's intervals come from the t distribution, and not from the bootstrap.
        t_intervals: bool,
        /// Whether crossnobis between times took each time's mean response off.
        centred_times: bool,
        /// Whether times were compared on RDMs of two halves of the trials.
        split_halves: bool,
        latencies: Option<Vec<Latency>>,
        #[serde(flatten)]
        rdms: Option<RdmDetails>,
        /// What users or later versions have added, which is kept.
        #[serde(flatten)]
        unknown: Map<String, Value>,
    }
}

sparse! {
    /// How far the design departs from a randomised one, in standard errors, where that can bias
    /// the scores. A group pools these.
    struct DesignChecks {
        /// Labels resemble their predecessors, and neighbouring trials are in different folds.
        repeats: Option<f64>,
        /// Labels avoid their predecessors.
        alternation: Option<f64>,
        /// Labels differ between runs that the folds do not keep apart.
        run_shares: Option<f64>,
        /// A model RDM resembles what unequal trial counts add to distances.
        trial_counts: Option<f64>,
    }
}

choices! {
    /// What a null distribution permutes.
    pub(crate) enum NullName {
        AllLabels = "all-labels",
        TrainingLabels = "training-labels",
        TestLabels = "test-labels",
        /// The labels, in a sliding test of the training trials. It has a p-value for each slice.
        Sliding = "sliding",
        Conditions = "conditions",
        TrialLabels = "trial-labels",
        WithinCategories = "conditions-within-categories",
    }
}

sparse! {
    /// Where each stage ran.
    struct StageDevices {
        fit: Option<String>,
        scoring: Option<String>,
        metric: Option<String>,
        null: Option<String>,
        decisions: Option<String>,
        patterns: Option<String>,
    }
}

sparse! {
    /// Seconds for each stage.
    struct Timings {
        decoding: Option<f64>,
        rdms: Option<f64>,
        comparison: Option<f64>,
        test: Option<f64>,
        total: Option<f64>,
    }
}

choices! {
    /// What test trials are scored in.
    pub(crate) enum Arithmetic {
        F64 = "f64",
        F32 = "f32",
        I16 = "i16",
        Mixed = "i16 and f32",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PrecisionUsed {
    pub scoring: Arithmetic,
    /// What the CPU engine was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Precision>,
    /// The share of the testing times that it scored in integers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub i16_share: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GpuUse {
    #[serde(flatten)]
    pub counters: Counters,
    pub half_precision: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fitted_on_cpu_because: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShardLabel {
    #[serde(flatten)]
    pub shard: Shard,
    /// The fingerprint of the whole.
    pub analysis: String,
}

/// What goes with the array `rdms`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RdmDetails {
    pub rdm_axes: Vec<ScoreAxis>,
    pub rdm_chance: Option<f64>,
    pub named_conditions: bool,
    /// The one that the maps and the tree are of.
    pub shown_rdm: usize,
}

/// What a result's scores measure. Equal words are equal, as a file holds only the word.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum ScoreName {
    /// The scores came as a bare array.
    #[default]
    Unknown,
    Metric(Metric),
    Comparison(Comparison),
    MeanDissimilarity,
}

impl ScoreName {
    pub fn word(self) -> &'static str {
        match self {
            Self::Unknown => "",
            Self::Metric(metric) => metric.word(),
            Self::Comparison(comparison) => comparison.word(),
            Self::MeanDissimilarity => "mean-dissimilarity",
        }
    }

    /// For an axis, or the start of a sentence.
    pub fn label(self) -> &'static str {
        match self {
            Self::Unknown => "Score",
            Self::Metric(metric) => metric.names(2).0,
            Self::Comparison(comparison) => comparison.names().0,
            Self::MeanDissimilarity => "Mean dissimilarity",
        }
    }
}

impl PartialEq for ScoreName {
    fn eq(&self, other: &Self) -> bool {
        self.word() == other.word()
    }
}

impl Display for ScoreName {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        formatter.pad(self.word())
    }
}

impl FromStr for ScoreName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match [Self::Unknown, Self::MeanDissimilarity].into_iter().find(|name| name.word() == text)
        {
            Some(name) => Ok(name),
            None => text.parse().map(Self::Comparison).or_else(|_| text.parse().map(Self::Metric)),
        }
    }
}

serde_as_text!(ScoreName);
