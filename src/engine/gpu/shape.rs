//! The sizes of a batch, and what the kernels can do with it.

use std::ops::Range;

use super::kernels::{self, LOOP_BUDGET};
use crate::engine::Batch;
use crate::model::{Link, Metric, ModelKind};

/// Some kernels pass over the trials three times within [`LOOP_BUDGET`].
const MAX_TRIALS: usize = 16_384;
const MAX_CLASSES: usize = 128;
/// What `tridiagonalize.wgsl` has workgroup memory for.
const MAX_FITTED_FEATURES: usize = 1024;
const MAX_LDA_CLASSES: usize = 32;
/// Less leaves most EEG and MEG covariances too ill-conditioned for f32.
const LEAST_SHRINKAGE: f64 = 1e-4;
/// For estimates only.
const TYPICAL_ROUNDS: f64 = 20.0;

/// A model that the device fits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Solver {
    Lda { shrinkage: Option<f64> },
    Logistic { c: f64 },
    Ridge { alpha: f64 },
}

/// A metric that the device computes. The numbers are those in `shaders/shared/job.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ShaderMetric {
    Auc = 0,
    Accuracy = 1,
    BalancedAccuracy = 2,
    R2 = 3,
    Correlation = 4,
    MeanAbsoluteError = 5,
}

impl ShaderMetric {
    fn of(metric: Metric) -> Option<Self> {
        match metric {
            Metric::Auc => Some(Self::Auc),
            Metric::Accuracy => Some(Self::Accuracy),
            Metric::BalancedAccuracy => Some(Self::BalancedAccuracy),
            Metric::R2 => Some(Self::R2),
            Metric::Correlation => Some(Self::Correlation),
            Metric::MeanAbsoluteError => Some(Self::MeanAbsoluteError),
            Metric::Spearman => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct BatchShape {
    pub metric: ShaderMetric,
    pub n_trials: usize,
    /// 1 for a continuous target.
    pub n_classes: usize,
    pub n_outputs: usize,
    pub n_folds: usize,
    pub n_splits: usize,
    /// The most training trials, and the most test trials, of any fold.
    pub n_train: usize,
    pub n_test: usize,
    /// `n_test` for each fold of the longest split.
    pub n_slots: usize,
    /// Of the largest slice.
    pub n_features: usize,
    /// Features summed over the channel groups.
    pub total_features: usize,
    /// Training windows, and the testing windows of each.
    pub n_windows: usize,
    pub n_tests: usize,
    pub generalize: bool,
    /// Whether AUC ranks something other than the outputs.
    pub needs_evidence: bool,
    /// The data of the largest channel group.
    pub data_words: usize,
    pub table_words: usize,
    pub buffer_words: usize,
    /// Or why the host fits.
    pub solver: Result<Solver, &'static str>,
}

/// Features, then the intercept's constant, padded for loads of four.
pub(super) fn pitch(n_features: usize) -> usize {
    (n_features + 1).next_multiple_of(4)
}

fn unless(is_wrong: bool, reason: &'static str) -> Result<(), &'static str> {
    if is_wrong { Err(reason) } else { Ok(()) }
}

impl BatchShape {
    /// With no solver yet. Fails with the reason why no device with these limits could run it.
    pub fn measure(batch: &Batch, limits: &wgpu::Limits) -> Result<Self, &'static str> {
        unless(!batch.candidates[0].kind.is_linear(), "the model is not linear")?;
        unless(!batch.chain.is_affine(), "a transform is not linear")?;
        unless(batch.keep_outputs, "each trial's outputs are kept")?;
        unless(!kernels::can_run_within(limits), "the device's limits are below the kernels'")?;

        let (slices, link) = (batch.slices, batch.link());
        let n_trials = batch.targets.len();
        let n_folds = batch.folds().count();
        let n_train = batch.folds().map(|fold| fold.train.len()).fold(1, usize::max);
        let n_test = batch.folds().map(|fold| fold.test.len()).fold(1, usize::max);
        let n_slots = n_test * batch.splits.iter().map(|s| s.folds.len()).fold(1, usize::max);
        let n_starts = slices.train_starts.len() + slices.test_starts.len();
        let shape = Self {
            metric: ShaderMetric::of(batch.metric).ok_or("the metric has no shader")?,
            n_trials,
            n_classes: batch.targets.n_classes().max(1),
            n_outputs: link.n_outputs(),
            n_folds,
            n_splits: batch.splits.len(),
            n_train,
            n_test,
            n_slots,
            n_features: slices.max_features(),
            total_features: slices.groups.iter().map(Vec::len).sum::<usize>() * slices.width,
            n_windows: slices.train_starts.len(),
            n_tests: slices.tests_per_slice(),
            generalize: slices.generalize,
            needs_evidence: batch.metric == Metric::Auc
                && matches!(link, Link::Softmax(_) | Link::OneVsOne(_)),
            data_words: n_trials * batch.samples.n_times() * slices.max_features() / slices.width,
            table_words: 7 * n_trials
                + n_folds * (2 + n_train)
                + batch.splits.len() * (2 + n_slots)
                + n_starts,
            buffer_words: super::buffer_words(limits),
            solver: Err("a slice's covariance exceeds the device's buffers"),
        };
        unless(n_folds == 0, "there are no folds")?;
        unless(n_trials.max(n_slots) > MAX_TRIALS, "there are more than 16,384 trials")?;
        unless(shape.n_classes > MAX_CLASSES, "there are more than 128 classes")?;
        Ok(shape)
    }

    pub fn choose_solver(&self, batch: &Batch) -> Result<Solver, &'static str> {
        unless(batch.candidates.len() > 1, "tuning has no shader")?;
        unless(!batch.chain.is_z_score(), "only z-scoring has a shader")?;
        unless(self.n_features > MAX_FITTED_FEATURES, "a slice has more than 1,024 features")?;
        let estimator = batch.candidates[0];
        let (k, c, n) = (self.n_outputs, self.n_features + 2, self.n_train);
        let is_moderate = |strength: f64| (1e-9..=1e9).contains(&strength);
        // With each, the iterations of its longest kernel.
        let (solver, n_iterations) = match estimator.kind {
            ModelKind::Lda { shrinkage } => {
                unless(shrinkage.is_some_and(|x| x < LEAST_SHRINKAGE), "unshrunk LDA needs f64")?;
                unless(k > MAX_LDA_CLASSES, "LDA's shader takes at most 32 classes")?;
                (Solver::Lda { shrinkage }, (k + 3) * c + n)
            }
            ModelKind::Logistic { c: strength } => {
                unless(!is_moderate(strength), "so extreme a C needs f64")?;
                (Solver::Logistic { c: strength }, (5 * k * c).max(n * (k + 2)))
            }
            ModelKind::Ridge { alpha } => {
                unless(!is_moderate(alpha), "so extreme an alpha needs f64")?;
                unless(estimator.balanced, "ridge with class weights has no shader")?;
                (Solver::Ridge { alpha }, 4 * c)
            }
            ModelKind::LinearSvm { .. } | ModelKind::RbfSvm { .. } => {
                return Err("SVMs have no shader");
            }
            ModelKind::DiagLda => return Err("diagonal LDA has no shader"),
            ModelKind::Sklearn(_) => {
                return Err("scikit-learn's variants of the models have no shader");
            }
        };
        unless(n_iterations > LOOP_BUDGET, "there are too many classes for slices of this size")?;
        Ok(solver)
    }

    /// The slabs of `vectors`, the slabs of `margins`, and the scalars of a column, that the
    /// solver's kernels use.
    pub fn scratch(&self) -> (usize, usize, usize) {
        match self.solver {
            Ok(Solver::Lda { .. }) => (4, 2, 4 + self.n_outputs),
            Ok(Solver::Ridge { .. }) => (5, 2, 0),
            Ok(Solver::Logistic { .. }) => (6, 3, 9),
            Err(_) => (0, 0, 0),
        }
    }

    /// Roughly the floating-point operations of the device's fits, and of its scoring.
    pub fn operations(&self, n_label_sets: usize) -> (f64, f64) {
        let (c, n) = (self.n_features as f64, self.n_train as f64);
        let n_columns = (n_label_sets * self.n_outputs) as f64;
        let fitting = match self.solver {
            Ok(solver) => {
                let iterates = matches!(solver, Solver::Logistic { .. });
                let rounds = if iterates { TYPICAL_ROUNDS } else { 1.0 };
                4.0 * c * (n + c) + n_columns * (4.0 * n * rounds + 2.0 * c)
            }
            Err(_) => 0.0,
        };
        let scoring = 2.0 * n_columns * (self.n_test * self.n_tests) as f64;
        let per_feature = self.total_features as f64 * (self.n_windows * self.n_folds) as f64;
        (fitting * per_feature, scoring * per_feature)
    }
}

/// Consecutive training windows of one channel group.
#[derive(Clone, Debug)]
pub(super) struct Chunk {
    pub group: usize,
    pub windows: Range<usize>,
    pub on_host: bool,
}

impl Chunk {
    pub fn slices(&self, shape: &BatchShape) -> Range<usize> {
        let first = self.group * shape.n_windows;
        first + self.windows.start..first + self.windows.end
    }

    pub fn cells(&self, shape: &BatchShape) -> Range<usize> {
        let slices = self.slices(shape);
        slices.start * shape.n_tests..slices.end * shape.n_tests
    }
}
