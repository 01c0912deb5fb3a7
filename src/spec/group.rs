//! A test across participants.

use serde::{Deserialize, Serialize};

use super::inference::Claim;
use crate::Result;
use crate::error::require;
use crate::options::{choices, options};

options! {
    /// All that a group's result depends on, beside the participants' scores.
    struct GroupSpec, "Test" {
        /// What is computed in each cell
        test: Statistic = Statistic::default(), [], spelled(method = "statistic");
        /// The tested direction [default: greater, but less for an error]
        tail: Option<Tail> = None, [];
        /// How the number of cells is allowed for [default: cluster, but max for prevalence]
        correction: Option<Correction> = None, [];
        /// What a significant cell of a generalization matrix shows, with stelzer and prevalence
        claim: Claim = Claim::TrainingTime, [];
        /// Take two groups to have the same variance, in place of Welch's t
        pooled_variance: bool = false, [];
        /// Sign flips, relabellings or draws; with few participants all are used, for an exact test
        permutations: usize = 10_000, [value_name = "N"];
        /// Seeds the permutations and the bootstrap
        seed: u64 = 0, [value_name = "S"];
        /// The p-value below which a cell joins a cluster
        cluster_p: f64 = 0.05, [value_name = "P"];
        /// The distance between the thresholds of TFCE
        tfce_step: f64 = 0.2, [value_name = "STEP"];
        /// Resamples for the intervals of latencies; 0 for no intervals at all
        bootstrap: usize = 10_000, [value_name = "N"];
        /// Also compute JZS Bayes factors
        bayes: bool = false, [];
        /// The scale of their Cauchy prior
        bayes_scale: f64 = 0.707, [value_name = "R", requires = "bayes"], spelled(method = "scale");
        /// Their null hypothesis as a range of effect sizes [default: exactly 0]
        null_interval: Option<Vec<f64>> = None, [
            value_names = ["LO", "HI"], num_args = 2, action = clap::ArgAction::Set,
            allow_negative_numbers = true
        ];
    }
}

options! {
    /// What is said about the participants' scores.
    struct GroupInputSpec, "Design" {
        /// Test against this level [default: each result's own]
        chance: Option<f64> = None, [value_name = "X", allow_negative_numbers = true],
            spelled(method = "with_chance");
        /// Accept participants whose settings, classes or preprocessing differ
        mixed_settings: bool = false, [], spelled(method = "read_mixed");
    }
}

impl GroupSpec {
    pub fn uses_own_nulls(&self) -> bool {
        match self.test {
            Statistic::T | Statistic::Wilcoxon => false,
            Statistic::Stelzer | Statistic::Prevalence => true,
        }
    }

    pub fn chosen_correction(&self) -> Correction {
        let is_prevalence = self.test == Statistic::Prevalence;
        self.correction.unwrap_or(if is_prevalence { Correction::Max } else { Correction::Cluster })
    }

    /// If Bayes factors are asked for.
    pub fn prior(&self) -> Option<Bayes> {
        let null_interval = self.null_interval.as_deref().and_then(|ends| ends.try_into().ok());
        self.bayes.then_some(Bayes { scale: self.bayes_scale, null_interval })
    }

    pub fn check(&self) -> Result<()> {
        let Self { permutations, cluster_p, tfce_step, bootstrap, bayes_scale, .. } = *self;
        let permutes = self.uses_own_nulls() || self.chosen_correction().permutes();
        require!(
            !permutes || (1..=10_000_000).contains(&permutations),
            "this test needs from 1 to 10,000,000 permutations, not {permutations}; t and wilcoxon \
             need none with {} or bonferroni",
            Self::correction.set_to("fdr")
        );
        require!(
            self.claim != Claim::SharedCode,
            "the participants' nulls cannot show a shared code, but {} does: use that, without {}",
            Self::test.set_to("t"),
            Self::claim
        );
        require!(
            (1e-12..0.5).contains(&cluster_p),
            "{}, the cluster-forming p, must lie above 0 and below 0.5, not {cluster_p}",
            Self::cluster_p
        );
        require!(
            (1e-3..=10.0).contains(&tfce_step),
            "{} must lie between 0.001 and 10, not {tfce_step}",
            Self::tfce_step
        );
        require!(
            bootstrap == 0 || (100..=100_000).contains(&bootstrap),
            "{} takes from 100 to 100,000 resamples, or 0 for none, not {bootstrap}",
            Self::bootstrap
        );
        if self.test == Statistic::Prevalence {
            require!(
                self.tail != Some(Tail::Both),
                "prevalence inference is one-sided: use {} or less",
                Self::tail.set_to("greater")
            );
            require!(
                self.chosen_correction() == Correction::Max,
                "prevalence inference is corrected by the maximum statistic: use {}, or leave it out",
                Self::correction.set_to("max")
            );
        }
        require!(
            !self.bayes || (1e-3..=1e3).contains(&bayes_scale),
            "{}, the prior's scale, must lie between 0.001 and 1000, not {bayes_scale}",
            Self::bayes_scale
        );
        let Some(ends) = &self.null_interval else { return Ok(()) };
        require!(self.bayes, "{} needs {}", Self::null_interval, Self::bayes);
        require!(
            matches!(ends[..], [low @ -10.0..=0.0, high @ 0.0..=10.0] if low < high),
            "the null interval must rise, hold 0 and lie within effect sizes of ±10, unlike {ends:?}"
        );
        Ok(())
    }
}

choices! {
    /// What is computed in each cell.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Statistic {
        /// Student's t, or Welch's for two groups
        #[default]
        T = "t",
        /// Wilcoxon's signed-rank test, or the rank-sum test for two groups
        Wilcoxon = "wilcoxon",
        /// The group mean against a bootstrap of the participants' own nulls (Stelzer et al. 2013)
        Stelzer = "stelzer",
        /// The share of the population with an effect, from their own nulls (Allefeld et al. 2016)
        Prevalence = "prevalence",
    }
}

choices! {
    /// The direction that is tested.
    #[non_exhaustive]
    pub enum Tail {
        /// Above chance, or A above B
        Greater = "greater",
        /// Below chance, or A below B
        Less = "less",
        /// Either way
        Both = "both",
    }
}

choices! {
    /// How the number of cells is allowed for.
    #[non_exhaustive]
    pub enum Correction {
        /// Cluster mass against the largest of each permutation
        Cluster = "cluster",
        /// Threshold-free cluster enhancement
        Tfce = "tfce",
        /// Each cell against the largest of each permutation
        Max = "max",
        /// The false discovery rate, by Benjamini and Hochberg
        Fdr = "fdr",
        /// p times the number of cells
        Bonferroni = "bonferroni",
    }
}

impl Correction {
    /// Whether it needs a null of whole maps.
    pub(crate) fn permutes(self) -> bool {
        match self {
            Self::Cluster | Self::Tfce | Self::Max => true,
            Self::Fdr | Self::Bonferroni => false,
        }
    }

    /// The name of the array of corrected p-values.
    pub(crate) fn array(self) -> &'static str {
        match self {
            Self::Cluster => "p_cluster",
            Self::Tfce => "p_tfce",
            Self::Max => "p_max",
            Self::Fdr => "p_fdr",
            Self::Bonferroni => "p_bonferroni",
        }
    }
}

/// The prior of JZS Bayes factors. The test's [`Tail`](crate::Tail) makes it one- or two-sided.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bayes {
    pub(crate) scale: f64,
    pub(crate) null_interval: Option<[f64; 2]>,
}

impl Default for Bayes {
    /// A Cauchy scale of 0.707, against an effect of exactly zero.
    fn default() -> Self {
        Self { scale: GroupSpec::default().bayes_scale, null_interval: None }
    }
}

impl Bayes {
    /// The scale of the Cauchy prior on the effect size.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Makes the null hypothesis an interval of effect sizes around zero. The alternative is what
    /// lies beyond it, on the tested side or sides. Each has the Cauchy prior, cut to its range.
    pub fn null_interval(self, low: f64, high: f64) -> Self {
        Self { null_interval: Some([low, high]), ..self }
    }
}
