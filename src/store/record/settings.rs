//! The settings that a result was computed with: its options, with every default filled in.
//!
//! Each part is made from its options by a pattern that names them all, so a new option does not
//! compile until it is recorded. The order of the keys is part of a decoding's fingerprint.

use std::fmt::{Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

use super::sparse::{is_default, present, sparse};
use crate::error::refuse;
use crate::model::{ModelName, Parameter};
use crate::options::{choices, serde_as_text};
use crate::plan::{Design, FoldLayout, Scheme, ShuffleRule};
use crate::spec::{
    Comparison, Distance, FoldSpec, GroupSpec, InferenceSpec, ModelSpec, NeighbourRule, Noise,
    Normalization, ParameterValue, SliceSpec,
};
use crate::transform::RecordedTransform;
use crate::{Across, Bayes, Claim, Correction, Error, Metric, Result, Scale, Statistic, Tail};

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    /// One participant's, or what the members of a group share.
    pub analysis: AnalysisSettings,
    pub group: Option<GroupSettings>,
}

/// How a group's settings are stored. One participant's stand at the top.
#[derive(Serialize, Deserialize)]
struct NestedSettings {
    #[serde(default, skip_serializing_if = "is_default")]
    analysis: AnalysisSettings,
    #[serde(flatten)]
    group: GroupSettings,
}

impl Serialize for Settings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.clone() {
            Self { analysis, group: Some(group) } => {
                NestedSettings { analysis, group }.serialize(serializer)
            }
            Self { analysis, group: None } => analysis.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let json = Value::deserialize(from)?;
        let settings = match json.get("design") {
            Some(_) => NestedSettings::deserialize(json)
                .map(|NestedSettings { analysis, group }| Self { analysis, group: Some(group) }),
            None => {
                AnalysisSettings::deserialize(json).map(|analysis| Self { analysis, group: None })
            }
        };
        settings.map_err(serde::de::Error::custom)
    }
}

sparse! {
    /// Of a decoding or an RSA, each of which has only some of these.
    struct AnalysisSettings {
        distance: Option<Distance>,
        noise: Option<Noise>,
        model: Option<ModelSettings>,
        scale: Option<Scale>,
        transforms: Option<Vec<RecordedTransform>>,
        cv: Option<FoldSettings>,
        #[serde(deserialize_with = "present")]
        cross: Option<Option<CrossSettings>>,
        /// Whether the folds' held-out outputs were scored together.
        pooled: Option<bool>,
        shuffle: Option<ShuffleRule>,
        metric: Option<Metric>,
        #[serde(flatten)]
        test: Option<TestSettings>,
        #[serde(flatten)]
        slices: Option<SliceSettings>,
        normalize: Option<Normalization>,
        #[serde(flatten)]
        comparison: Option<ComparisonSettings>,
        /// What later versions have added, which is kept and compared.
        #[serde(flatten)]
        unknown: Map<String, Value>,
    }
}

impl AnalysisSettings {
    pub fn cross(&self) -> Option<&CrossSettings> {
        self.cross.as_ref()?.as_ref()
    }

    /// What the one null of the design shows, which is the null that a result keeps.
    pub fn claim_of_one_null(&self) -> Option<Claim> {
        match self.cross() {
            // A group leaves the count of shared trials out, but those are never one fold.
            Some(cross) => {
                let is_transfer = self.cv.as_ref().is_some_and(|cv| cv.scheme == SchemeName::Cross);
                let is_separate = cross.n_shared.map_or(is_transfer, |count| count == 0);
                Some(if is_separate && !cross.both_ways {
                    Claim::SharedCode
                } else {
                    Claim::EitherTime
                })
            }
            None => (self.generalizes() && self.distance.is_none()).then_some(Claim::EitherTime),
        }
    }

    pub fn generalizes(&self) -> bool {
        self.slices.as_ref().is_some_and(|slices| slices.generalize)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ModelSettings {
    pub name: ModelName,
    pub balanced: bool,
    #[serde(flatten)]
    values: ParameterSettings,
}

sparse! {
    /// Empty for a parameter that the model lacks.
    struct ParameterSettings {
        shrinkage: Vec<ParameterValue>,
        c: Vec<ParameterValue>,
        gamma: Vec<ParameterValue>,
        alpha: Vec<ParameterValue>,
    }
}

impl ModelSettings {
    pub fn of(spec: &ModelSpec) -> Self {
        let distinct = |parameter| {
            let mut values = Vec::new();
            for value in spec.values(parameter) {
                if spec.model.traits().parameters.contains(&parameter) && !values.contains(&value) {
                    values.push(value);
                }
            }
            values
        };
        let ModelSpec {
            model: name,
            balanced,
            shrinkage: _,
            cost: _,
            gamma: _,
            alpha: _,
            sklearn_model: _,
        } = *spec;
        let values = ParameterSettings {
            shrinkage: distinct(Parameter::Shrinkage),
            c: distinct(Parameter::Cost),
            gamma: distinct(Parameter::Gamma),
            alpha: distinct(Parameter::Alpha),
        };
        Self { name, balanced, values }
    }

    pub fn values(&self, parameter: Parameter) -> &[ParameterValue] {
        match parameter {
            Parameter::Shrinkage => &self.values.shrinkage,
            Parameter::Cost => &self.values.c,
            Parameter::Gamma => &self.values.gamma,
            Parameter::Alpha => &self.values.alpha,
        }
    }
}

choices! {
    pub(crate) enum SchemeName {
        Stratified = "stratified",
        Blind = "blind",
        Contiguous = "contiguous",
        LeaveOneOut = "loo",
        Groups = "groups",
        Given = "given",
        Splits = "splits",
        Cross = "cross",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FoldSettings {
    pub scheme: SchemeName,
    /// A group leaves it out where it follows from each member's data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub folds: Option<usize>,
    pub repeats: usize,
    pub groups: bool,
    pub undersample: bool,
    pub pseudo: usize,
    /// The number of columns whose units are kept together.
    #[serde(default, skip_serializing_if = "is_default")]
    pub keep_together: usize,
}

impl FoldSettings {
    pub fn of(design: &Design, layout: &FoldLayout) -> Self {
        let FoldSpec {
            cv: _,
            label_blind: _,
            contiguous: _,
            repeats,
            pseudo,
            undersample,
            ref groups,
            keep_together: _,
        } = design.cv;
        let scheme = match design.scheme {
            _ if design.is_transfer() => SchemeName::Cross,
            Scheme::Stratified(_) => SchemeName::Stratified,
            Scheme::Blind(_) => SchemeName::Blind,
            Scheme::Contiguous(_) => SchemeName::Contiguous,
            Scheme::LeaveOneOut => SchemeName::LeaveOneOut,
            Scheme::LeaveOneGroupOut => SchemeName::Groups,
            Scheme::Given(_) => SchemeName::Given,
            Scheme::Splits(_) => SchemeName::Splits,
        };
        let folds = layout.test_folds[0].iter().max().map(|last| (last + 1) as usize);
        Self {
            scheme,
            folds,
            repeats,
            groups: groups.is_some(),
            undersample,
            pseudo,
            keep_together: design.cv.unit_columns().count(),
        }
    }
}

/// A group leaves the counts out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CrossSettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_train: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_shared: Option<usize>,
    pub both_ways: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TestSettings {
    /// Those of all shards.
    pub permutations: usize,
    pub cluster_threshold: Option<f64>,
    pub tfce: bool,
    pub seed: u64,
}

impl From<&InferenceSpec> for TestSettings {
    fn from(spec: &InferenceSpec) -> Self {
        let InferenceSpec { permutations, seed, cluster_threshold, tfce, keep_null: _ } = *spec;
        Self { permutations, cluster_threshold, tfce, seed }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SliceSettings {
    /// In the order of the scores' axes.
    pub across: Vec<Across>,
    pub window_samples: usize,
    pub step: usize,
    pub neighbours: Option<NeighbourSetting>,
    pub frequency_radius: usize,
    pub generalize: bool,
    /// Whether a window has the time of its last sample.
    #[serde(default, skip_serializing_if = "is_default")]
    pub causal: bool,
}

impl From<&SliceSpec> for SliceSettings {
    fn from(spec: &SliceSpec) -> Self {
        let SliceSpec {
            across: _,
            generalize,
            window_samples,
            step,
            frequency_radius,
            ref neighbours,
            causal,
        } = *spec;
        let neighbours = spec.runs_over(Across::Channel).then_some(match neighbours {
            None => NeighbourSetting::Adjacent,
            Some(NeighbourRule::Nearest(count)) => NeighbourSetting::Nearest(*count),
            Some(NeighbourRule::Within(metres)) => NeighbourSetting::Within(*metres),
            Some(NeighbourRule::Named(_)) => NeighbourSetting::Listed,
        });
        let mut across = vec![Across::Channel, Across::Frequency, Across::Time];
        across.retain(|&axis| spec.runs_over(axis));
        Self {
            across,
            window_samples,
            step,
            neighbours,
            frequency_radius,
            generalize,
            causal: causal == Some(true),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NeighbourSetting {
    Adjacent,
    Nearest(usize),
    /// In metres.
    Within(f64),
    Listed,
}

impl Display for NeighbourSetting {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        match self {
            Self::Adjacent => write!(formatter, "adjacent"),
            Self::Nearest(count) => write!(formatter, "{count} nearest"),
            Self::Within(metres) => write!(formatter, "within {metres} m"),
            Self::Listed => write!(formatter, "listed"),
        }
    }
}

impl FromStr for NeighbourSetting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split(' ').collect::<Vec<_>>()[..] {
            ["adjacent"] => Ok(Self::Adjacent),
            [count, "nearest"] if let Ok(count) = count.parse() => Ok(Self::Nearest(count)),
            ["within", metres, "m"] if let Ok(metres) = metres.parse() => Ok(Self::Within(metres)),
            ["listed"] => Ok(Self::Listed),
            _ => refuse!("{text:?} is no known kind of searchlight"),
        }
    }
}

serde_as_text!(NeighbourSetting);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ComparisonSettings {
    /// None if the score is the mean dissimilarity.
    pub compare: Option<Comparison>,
    pub models: Vec<String>,
    pub between_times: bool,
    /// Present if a model varies in time.
    pub max_lag: Option<f64>,
}

choices! {
    pub(crate) enum GroupDesign {
        AgainstChance = "one-sample",
        Paired = "paired",
        Independent = "independent",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupSettings {
    /// Side B's analysis, if it differs from side A's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub analysis_b: Option<AnalysisSettings>,
    pub design: GroupDesign,
    pub test: Statistic,
    pub tail: Tail,
    pub correction: Correction,
    pub permutations: usize,
    pub seed: u64,
    pub cluster_p: f64,
    pub tfce_step: f64,
    pub bootstrap: usize,
    pub bayes: Option<Bayes>,
}

impl GroupSettings {
    pub fn of(
        spec: &GroupSpec,
        design: GroupDesign,
        tail: Tail,
        analysis_b: Option<AnalysisSettings>,
    ) -> Self {
        let GroupSpec {
            test,
            permutations,
            seed,
            cluster_p,
            tfce_step,
            bootstrap,
            tail: _,
            correction: _,
            bayes: _,
            bayes_scale: _,
            // The details say whether these applied.
            claim: _,
            pooled_variance: _,
            null_interval: _,
        } = *spec;
        let (correction, bayes) = (spec.chosen_correction(), spec.prior());
        Self {
            analysis_b,
            design,
            test,
            tail,
            correction,
            permutations,
            seed,
            cluster_p,
            tfce_step,
            bootstrap,
            bayes,
        }
    }
}
