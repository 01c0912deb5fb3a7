//! The choices of an analysis, by the names that `result.json` and the command give them.

use serde::{Deserialize, Serialize};

macro_rules! choices {
    ($(#[$meta:meta])* $name:ident { $($variants:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum $name { $($variants)* }
    };
}

choices! {
    /// How unlike the patterns of two conditions are.
    Distance {
        /// 1 minus Pearson's correlation of the condition means.
        #[default]
        Correlation,
        /// The length of the difference between the condition means.
        Euclidean,
        /// That length, after whitening by the noise covariance.
        Mahalanobis,
        /// The cross-validated squared Mahalanobis distance per feature, which noise leaves at 0.
        Crossnobis,
        /// The cross-validated score of a classifier that tells the two apart.
        Decoding,
    }
}

choices! {
    /// The trials whose residuals give the noise covariance.
    Noise {
        /// Each fold's training trials, which keeps crossnobis unbiased.
        #[default]
        Training,
        /// All trials, as is usual with rsatoolbox.
        All,
        /// None, so that nothing is whitened.
        Identity,
    }
}

choices! {
    /// How an RDM is compared with models, over the pairs of conditions that both have.
    Comparison {
        /// Spearman's rank correlation with each model.
        #[default]
        Spearman,
        /// Pearson's correlation with each model.
        Pearson,
        /// Kendall's tau-a with each model, which does not favour a model for its ties.
        Kendall,
        /// Pearson's correlation with each model, given the others.
        Partial,
        /// Spearman's correlation with each model, given the others.
        PartialSpearman,
        /// The standardized weights of a regression on all models.
        Regression,
    }
}

choices! {
    /// What the dissimilarities of each RDM are turned into.
    Normalization {
        /// A mean of 0 and a standard deviation of 1.
        #[default]
        Zscore,
        /// Ranks, from 0 to 1.
        Rank,
        /// The range from 0 to 1.
        Minmax,
        /// A root mean square of 1, which keeps 0 in its place.
        Rms,
    }
}

impl Distance {
    pub(super) fn is_cross_validated(self) -> bool {
        matches!(self, Self::Crossnobis | Self::Decoding)
    }

    pub(super) fn uses_noise(self) -> bool {
        matches!(self, Self::Mahalanobis | Self::Crossnobis)
    }
}

impl Comparison {
    /// Whether a model's score depends on the other models.
    pub(super) fn is_joint(self) -> bool {
        matches!(self, Self::Partial | Self::PartialSpearman | Self::Regression)
    }

    pub(super) fn uses_ranks(self) -> bool {
        matches!(self, Self::Spearman | Self::Kendall | Self::PartialSpearman)
    }
}

/// As it is typed on the command line.
pub(super) fn name_of(choice: impl Serialize) -> String {
    serde_json::json!(choice).as_str().unwrap_or_default().to_owned()
}
