//! A group test as Rust builds it.

use std::sync::Arc;

use crate::runtime::Runtime;
use crate::spec::GroupSpec;
use crate::{Bayes, Cancel, Correction, Progress, Result, Statistic, Tail};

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
#[derive(Clone, Default)]
pub struct GroupTest {
    pub(crate) spec: GroupSpec,
    pub(crate) runtime: Runtime,
}

impl GroupTest {
    /// One-sided t-tests, corrected by cluster mass with 10,000 permutations.
    pub fn new() -> Self {
        Self::default()
    }

    /// What is computed in each cell.
    pub fn statistic(mut self, statistic: Statistic) -> Self {
        self.spec.test = statistic;
        self
    }

    /// The tested direction. By default it is that of better scores: greater, but less for an error.
    pub fn tail(mut self, tail: Tail) -> Self {
        self.spec.tail = Some(tail);
        self
    }

    /// By default cluster mass, but the maximum for prevalence inference, which has no other.
    pub fn correction(mut self, correction: Correction) -> Self {
        self.spec.correction = Some(correction);
        self
    }

    /// Random sign flips, relabellings or draws. If there are no more distinct flips or relabellings
    /// than this, each is used once and the test is exact.
    pub fn permutations(mut self, permutations: usize) -> Self {
        self.spec.permutations = permutations;
        self
    }

    /// Seeds the permutations and the bootstrap (0).
    pub fn seed(mut self, seed: u64) -> Self {
        self.spec.seed = seed;
        self
    }

    /// The p-value below which a cell joins a cluster (0.05). A two-sided test halves it for each side.
    pub fn cluster_p(mut self, cluster_p: f64) -> Self {
        self.spec.cluster_p = cluster_p;
        self
    }

    /// The distance between the thresholds of TFCE, in units of t or z (0.2).
    pub fn tfce_step(mut self, tfce_step: f64) -> Self {
        self.spec.tfce_step = tfce_step;
        self
    }

    /// Resamples for the intervals of latencies (10,000). With 0, curves get no intervals either.
    pub fn bootstrap(mut self, resamples: usize) -> Self {
        self.spec.bootstrap = resamples;
        self
    }

    /// What a significant cell of a generalization matrix shows, in the tests on participants' nulls.
    pub fn claim(mut self, claim: crate::Claim) -> Self {
        self.spec.claim = claim;
        self
    }

    /// Takes two groups to have the same variance: Student's t with relabelling, in place of Welch's.
    pub fn pooled_variance(mut self, pooled_variance: bool) -> Self {
        self.spec.pooled_variance = pooled_variance;
        self
    }

    /// Also computes Bayes factors, from each cell's t.
    pub fn bayes(mut self, prior: Bayes) -> Self {
        self.spec.bayes = true;
        self.spec.bayes_scale = prior.scale;
        self.spec.null_interval = prior.null_interval.map(Vec::from);
        self
    }

    /// Stops the test once this flag is raised.
    pub fn cancel(mut self, cancel: Cancel) -> Self {
        self.runtime.cancel = cancel;
        self
    }

    /// Reports progress, from any thread.
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.runtime.progress = Some(Arc::new(callback));
        self
    }

    /// Fails if the settings do not go together, which running the test would also tell.
    pub fn check(&self) -> Result<()> {
        self.spec.check()
    }
}
