//! The choices of a group test.

use std::sync::Arc;

use serde::Serialize;

use crate::control::ProgressCallback;
use crate::error::require;
use crate::{Bayes, Cancel, Progress, Result};

/// What is computed in each cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Statistic {
    /// Student's t, with pooled variance for two groups
    #[default]
    T,
    /// Wilcoxon's signed-rank test, or the rank-sum test for two groups
    Wilcoxon,
    /// The group mean against a bootstrap of the participants' own nulls (Stelzer et al. 2013)
    Stelzer,
    /// The share of the population with an effect, from their own nulls (Allefeld et al. 2016)
    Prevalence,
}

/// The direction that is tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Tail {
    /// Above chance, or A above B
    Greater,
    /// Below chance, or A below B
    Less,
    /// Either way
    Both,
}

/// How the number of cells is allowed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Correction {
    /// Cluster mass against the largest of each permutation
    Cluster,
    /// Threshold-free cluster enhancement
    Tfce,
    /// Each cell against the largest of each permutation
    Max,
    /// The false discovery rate, by Benjamini and Hochberg
    Fdr,
    /// p times the number of cells
    Bonferroni,
}

impl Correction {
    /// The name of the array of corrected p-values.
    pub(super) fn array(self) -> &'static str {
        match self {
            Self::Cluster => "p_cluster",
            Self::Tfce => "p_tfce",
            Self::Max => "p_max",
            Self::Fdr => "p_fdr",
            Self::Bonferroni => "p_bonferroni",
        }
    }
}

/// A test across participants, of curves, matrices, searchlights or RSA results alike.
///
/// ```
/// use chronodec::{AxisKind, Group, GroupTest, ScoreAxis};
///
/// // Eight participants × three times, of which the last is above chance.
/// let scores = ndarray::Array2::from_shape_fn((8, 3), |(participant, time)| {
///     let noise = 0.01 * ((3 * participant + time) as f64).sin();
///     if time == 2 { 0.6 + noise } else { 0.5 + noise }
/// });
/// let times = ScoreAxis::line(AxisKind::Time, "s", vec![0.0, 0.1, 0.2]);
/// let group = Group::new(scores.view(), vec![times])?.with_chance(0.5);
/// let result = GroupTest::new().against_chance(&group)?;
/// assert_eq!(result.clusters()[0].p(), 1.0 / 256.0);
/// # Ok::<(), chronodec::Error>(())
/// ```
#[derive(Clone)]
pub struct GroupTest {
    pub(super) statistic: Statistic,
    pub(super) tail: Option<Tail>,
    pub(super) correction: Option<Correction>,
    pub(super) permutations: usize,
    pub(super) seed: u64,
    pub(super) cluster_p: f64,
    pub(super) tfce_step: f64,
    pub(super) bootstrap: usize,
    pub(super) bayes: Option<Bayes>,
    pub(super) cancel: Cancel,
    pub(super) progress: Option<ProgressCallback>,
}

impl Default for GroupTest {
    fn default() -> Self {
        Self::new()
    }
}

impl GroupTest {
    /// One-sided t-tests, corrected by cluster mass with 10,000 permutations.
    pub fn new() -> Self {
        Self {
            statistic: Statistic::T,
            tail: None,
            correction: None,
            permutations: 10_000,
            seed: 0,
            cluster_p: 0.05,
            tfce_step: 0.2,
            bootstrap: 10_000,
            bayes: None,
            cancel: Cancel::new(),
            progress: None,
        }
    }

    /// What is computed in each cell.
    pub fn statistic(self, statistic: Statistic) -> Self {
        Self { statistic, ..self }
    }

    /// The tested direction. By default it is that of better scores: greater, but less for an error.
    pub fn tail(self, tail: Tail) -> Self {
        Self { tail: Some(tail), ..self }
    }

    /// By default cluster mass, but the maximum for prevalence inference, which has no other.
    pub fn correction(self, correction: Correction) -> Self {
        Self { correction: Some(correction), ..self }
    }

    /// Random sign flips, relabellings or draws. If there are no more distinct flips or relabellings
    /// than this, each is used once and the test is exact.
    pub fn permutations(self, permutations: usize) -> Self {
        Self { permutations, ..self }
    }

    /// Seeds the permutations and the bootstrap (0).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The p-value below which a cell joins a cluster (0.05). A two-sided test halves it for each side.
    pub fn cluster_p(self, cluster_p: f64) -> Self {
        Self { cluster_p, ..self }
    }

    /// The distance between the thresholds of TFCE, in units of t or z (0.2).
    pub fn tfce_step(self, tfce_step: f64) -> Self {
        Self { tfce_step, ..self }
    }

    /// Resamples for the confidence intervals of curves and latencies (10,000); 0 for none.
    pub fn bootstrap(self, resamples: usize) -> Self {
        Self { bootstrap: resamples, ..self }
    }

    /// Also computes Bayes factors, from each cell's t.
    pub fn bayes(self, prior: Bayes) -> Self {
        Self { bayes: Some(prior), ..self }
    }

    /// Stops the test once this flag is raised.
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Reports progress, from any thread.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(callback)), ..self }
    }

    /// Fails if the settings do not go together, which running the test would also tell.
    pub fn check(&self) -> Result<()> {
        let Self { permutations, cluster_p, tfce_step, bootstrap, .. } = *self;
        let permutes = self.uses_own_nulls()
            || !matches!(self.correction, Some(Correction::Fdr | Correction::Bonferroni));
        require!(
            !permutes || (1..=10_000_000).contains(&permutations),
            "this test needs from 1 to 10,000,000 permutations, not {permutations}; t and wilcoxon need none with --correction fdr or bonferroni"
        );
        require!(
            (1e-12..0.5).contains(&cluster_p),
            "the cluster-forming p must lie above 0 and below 0.5, not {cluster_p}"
        );
        require!(
            (1e-3..=10.0).contains(&tfce_step),
            "the TFCE step must lie between 0.001 and 10, not {tfce_step}"
        );
        require!(
            bootstrap == 0 || (100..=100_000).contains(&bootstrap),
            "use from 100 to 100,000 bootstrap resamples, or 0 for none, not {bootstrap}"
        );
        if self.statistic == Statistic::Prevalence {
            require!(
                self.tail != Some(Tail::Both),
                "prevalence inference is one-sided: use --tail greater or less"
            );
            require!(
                matches!(self.correction, None | Some(Correction::Max)),
                "prevalence inference is corrected by the maximum statistic: use --correction max, or leave it out"
            );
        }
        self.bayes.as_ref().map_or(Ok(()), Bayes::check)
    }

    pub(super) fn uses_own_nulls(&self) -> bool {
        matches!(self.statistic, Statistic::Stelzer | Statistic::Prevalence)
    }

    pub(super) fn chosen_correction(&self) -> Correction {
        let usual = if self.statistic == Statistic::Prevalence {
            Correction::Max
        } else {
            Correction::Cluster
        };
        self.correction.unwrap_or(usual)
    }
}
