//! A representational similarity analysis as a whole.

use super::decode::{DecodeSpec, PipelineSpec};
use super::folds::FoldSpec;
use super::inference::InferenceSpec;
use super::model::ModelSpec;
use super::slices::SliceSpec;
use crate::Result;
use crate::error::require;
use crate::options::{FrontEnd, choices, option_parts, options};

option_parts! {
    /// All that an RSA's result depends on, beside the data and the model RDMs.
    struct RsaSpec {
        rdms: RdmSpec,
        comparison: ComparisonSpec,
        inference: InferenceSpec,
        slices: SliceSpec,
        folds: FoldSpec,
        classifier: ModelSpec,
        pipeline: PipelineSpec,
    }
}

options! {
    /// How RDMs are made.
    struct RdmSpec, "RDMs" {
        /// How unlike two conditions are
        distance: Distance = Distance::default(), [];
        /// The trials that give mahalanobis and crossnobis their noise covariance [default: training]
        noise: Option<Noise> = None, [];
        /// Normalize each RDM before it is compared, averaged or saved
        normalize: Option<Normalization> = None, [alias = "normalise", value_name = "HOW"];
    }
}

options! {
    /// What RDMs are compared with, and how.
    struct ComparisonSpec, "Comparison" {
        /// How RDMs are compared
        compare: Comparison = Comparison::default(), [], spelled(method = "comparison");
        /// Compare the RDM of each time with that of every other, in place of models
        between_times: bool = false, [];
        /// Between times, compare RDMs of all trials and not of two halves; their shared noise then counts
        same_trials: bool = false, [requires = "between_times"];
        /// Longest lag of a model that varies in time [default: half of the epoch]
        max_lag: Option<f64> = None, [value_name = "S", allow_hyphen_values = true];
    }
}

impl RsaSpec {
    /// The decoding of each pair of conditions, if that is the distance.
    pub fn pairwise_decoding(&self) -> Option<DecodeSpec> {
        let Self { classifier: model, pipeline, slices, folds, inference, .. } = self.clone();
        let spec =
            DecodeSpec { model, pipeline, slices, folds, inference, ..DecodeSpec::default() };
        (self.rdms.distance == Distance::Decoding).then_some(spec)
    }

    /// Whether the response that all conditions share is taken off each time. Between two times it
    /// would make crossnobis positive for conditions that do not differ.
    pub fn centres_times(&self) -> bool {
        self.rdms.distance == Distance::Crossnobis && self.slices.generalize
    }

    /// What the making of RDMs from trials depends on.
    pub fn check_measurement(&self) -> Result<()> {
        let (distance, decoding) = (self.rdms.distance, RdmSpec::distance.set_to("decoding"));
        self.slices.check()?;
        self.classifier.check()?;
        require!(
            !self.folds.has_explicit_splits(),
            "RSA needs folds in which each trial is tested once and trained on otherwise"
        );
        require!(
            distance != Distance::Crossnobis || self.folds.unit_columns().count() <= 1,
            "crossnobis trains on all trials that it does not test, so {} takes one column",
            FoldSpec::keep_together
        );
        if distance != Distance::Decoding {
            require!(
                self.pipeline.transforms.is_empty(),
                "transforms are fitted for a classifier, so they need {decoding}"
            );
            require!(
                !(self.classifier.is_chosen() || self.pipeline.metric.is_some())
                    || !FrontEnd::refuses_unused_options(),
                "{}, its settings and {} need {decoding}; model RDMs come from {}",
                ModelSpec::model,
                PipelineSpec::metric,
                crate::options::Key::new("models")
            );
        }
        require!(
            distance.uses_noise() || self.rdms.noise.unwrap_or_default() == Noise::default(),
            "only the mahalanobis and crossnobis distances use a noise covariance: leave {} out",
            RdmSpec::noise
        );
        require!(
            distance != Distance::Crossnobis || self.folds.pseudo == 1 && !self.folds.undersample,
            "crossnobis averages each fold's trials itself: leave pseudo-trials and undersampling out"
        );
        Ok(())
    }

    /// What the comparison with this many model RDMs depends on.
    pub fn check_comparison(&self, n_models: usize) -> Result<()> {
        let ComparisonSpec { compare, between_times, same_trials: _, max_lag } = self.comparison;
        require!(
            !between_times || n_models == 0,
            "times are compared with each other or with models, not both at once: run them apart"
        );
        require!(
            between_times || n_models > 0 || self.inference.permutations == 0,
            "permuting the conditions leaves the mean dissimilarity as it is: give a model to test"
        );
        require!(
            !compare.is_joint() || n_models >= 2,
            "the {compare} comparison weighs models against each other, so it needs 2 or more"
        );
        if let Some(lag) = max_lag {
            require!(lag >= 0.0, "{} must be 0 or more, not {lag}", ComparisonSpec::max_lag);
        }
        self.inference.check()
    }
}

choices! {
    /// How unlike the patterns of two conditions are.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Distance {
        /// 1 minus Pearson's correlation of the condition means.
        #[default]
        Correlation = "correlation",
        /// The length of the difference between the condition means.
        Euclidean = "euclidean",
        /// That length, after whitening by the noise covariance.
        Mahalanobis = "mahalanobis",
        /// The cross-validated squared Mahalanobis distance per feature, which noise leaves at 0.
        Crossnobis = "crossnobis",
        /// The cross-validated score of a classifier that tells the two apart.
        Decoding = "decoding",
    }
}

choices! {
    /// The trials whose residuals give the noise covariance.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Noise {
        /// Each fold's training trials, which keeps crossnobis unbiased.
        #[default]
        Training = "training",
        /// All trials, as is usual with rsatoolbox.
        All = "all",
        /// None, so that nothing is whitened.
        Identity = "identity",
    }
}

choices! {
    /// How an RDM is compared with models, over the pairs of conditions that both have.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Comparison {
        /// Spearman's rank correlation with each model.
        #[default]
        Spearman = "spearman",
        /// Pearson's correlation with each model.
        Pearson = "pearson",
        /// Kendall's tau-a with each model, which does not favour a model for its ties.
        Kendall = "kendall",
        /// Pearson's correlation with each model, given the others.
        Partial = "partial",
        /// Spearman's correlation with each model, given the others.
        PartialSpearman = "partial-spearman",
        /// The standardized weights of a regression on all models.
        Regression = "regression",
    }
}

choices! {
    /// What the dissimilarities of each RDM are turned into.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Normalization {
        /// A mean of 0 and a standard deviation of 1.
        #[default]
        Zscore = "zscore",
        /// Ranks, from 0 to 1.
        Rank = "rank",
        /// The range from 0 to 1.
        Minmax = "minmax",
        /// A root mean square of 1, which keeps 0 in its place.
        Rms = "rms",
    }
}

impl Distance {
    pub(crate) fn is_cross_validated(self) -> bool {
        matches!(self, Self::Crossnobis | Self::Decoding)
    }

    pub(crate) fn uses_noise(self) -> bool {
        matches!(self, Self::Mahalanobis | Self::Crossnobis)
    }
}

impl Comparison {
    /// Its label on an axis, and its name in a methods paragraph.
    pub(crate) fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Spearman => ("Spearman's ρ", "Spearman's correlation"),
            Self::Pearson => ("Pearson's r", "Pearson's correlation"),
            Self::Kendall => ("Kendall's τ", "Kendall's tau-a"),
            Self::Partial => ("Partial r", "partial correlation, given the other models"),
            Self::PartialSpearman => {
                ("Partial ρ", "partial rank correlation, given the other models")
            }
            Self::Regression => {
                ("Standardized weight", "the standardized weights of one multiple regression")
            }
        }
    }

    /// Whether a model's score depends on the other models.
    pub(crate) fn is_joint(self) -> bool {
        matches!(self, Self::Partial | Self::PartialSpearman | Self::Regression)
    }

    pub(crate) fn uses_ranks(self) -> bool {
        matches!(self, Self::Spearman | Self::Kendall | Self::PartialSpearman)
    }
}
