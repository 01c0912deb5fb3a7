//! A decoding analysis as a whole.

use super::folds::FoldSpec;
use super::inference::{InferenceSpec, LabelTestSpec, ShardSpec};
use super::model::ModelSpec;
use super::slices::{Across, SliceSpec};
use crate::error::require;
use crate::options::{option_parts, options};
use crate::{Metric, Result, Scale, Transform};

const MAX_HALF_SPLITS: usize = 100_000;

option_parts! {
    /// All that a decoding's result depends on, beside the data.
    struct DecodeSpec {
        model: ModelSpec,
        pipeline: PipelineSpec,
        slices: SliceSpec,
        folds: FoldSpec,
        inference: InferenceSpec,
        labels: LabelTestSpec,
        outputs: OutputSpec,
        part: ShardSpec,
    }
}

options! {
    /// What comes before the model in each fold, and after it.
    struct PipelineSpec, "Features and score" {
        /// The scaler, fitted on each training fold [default: zscore for a classifier]
        scale: Option<Scale> = None, [value_name = "NAME"];
        /// pca, ica, anova, csp, spoc, xdawn, ems, psd, band or tangent; several run in order
        transforms: Vec<Transform> = Vec::new(), [value_name = "NAME[:N]"],
            spelled(flag = "transform", method = "transform");
        /// How predictions are scored [default: auc, or r2]
        metric: Option<Metric> = None, [value_name = "NAME"];
    }
}

options! {
    /// What a decoding gives beyond scores.
    struct OutputSpec, "Further outputs" {
        /// Also give weights and Haufe patterns, fitted on all trials
        patterns: bool = false, [];
        /// Also give an RBF-SVM's sensitivity map, with effect sizes from N half splits
        sensitivity: Option<usize> = None,
            [value_name = "N", num_args = 0..=1, default_missing_value = "100"];
        /// Also give confusion matrices and the score of each pair of classes
        confusion: bool = false, [];
        /// Also give each trial's held-out decision values
        decisions: bool = false, [];
    }
}

options! {
    /// How a second data set is used.
    struct CrossSpec, "Design" {
        /// Also train on the test set and test on the first, and average the two
        both_ways: bool = false, [];
        /// Column that identifies a trial in both sets, where they are other epochs of the same trials
        match_trials: Option<String> = None, [value_name = "COLUMN"];
    }
}

impl CrossSpec {
    pub fn check(&self, has_test_set: bool) -> Result<()> {
        let key = if self.both_ways { Self::both_ways } else { Self::match_trials };
        require!(
            has_test_set || *self == Self::default(),
            "{key} needs a test set: give {}",
            crate::options::Key::new("test")
        );
        Ok(())
    }
}

impl PipelineSpec {
    pub fn metric_for(&self, n_classes: usize) -> Metric {
        self.metric.unwrap_or(if n_classes == 0 { Metric::R2 } else { Metric::Auc })
    }
}

impl DecodeSpec {
    /// All that a single fit depends on, and the permutations.
    pub fn check(&self) -> Result<()> {
        self.model.check()?;
        self.slices.check()?;
        self.inference.check()?;
        require!(
            self.inference.permutations == 0 || !self.folds.has_explicit_splits(),
            "no way of permuting labels is valid for every set of explicit splits: use folds in \
             which each trial is tested once and trained on otherwise, or repeats"
        );
        require!(
            self.slices.causal != Some(true)
                || !self
                    .pipeline
                    .transforms
                    .iter()
                    .any(|step| matches!(step, Transform::BandPass(_))),
            "the band transform is a zero-phase filter, which moves effects earlier: filter before \
             decoding, or leave {} out",
            SliceSpec::causal
        );
        self.part.shard.map_or(Ok(()), |shard| shard.check(self.inference.permutations))
    }

    /// The further outputs, which only a cross-validated run has.
    pub fn check_outputs(&self) -> Result<()> {
        let OutputSpec { patterns, sensitivity, .. } = self.outputs;
        require!(
            !(patterns || sensitivity.is_some()) || !self.slices.runs_over(Across::Channel),
            "searchlights over channels overlap, so they have no one map of patterns or \
             sensitivity: ask for those in a run on all channels"
        );
        let Some(half_splits) = sensitivity else { return Ok(()) };
        require!(
            !self.model.model.traits().is_linear,
            "the sensitivity map is for an RBF-SVM: ask for a linear model's {}",
            OutputSpec::patterns
        );
        require!(
            self.pipeline.transforms.is_empty(),
            "the sensitivity map needs channels and times as features: leave the transforms out"
        );
        require!(
            half_splits <= MAX_HALF_SPLITS,
            "{} asks for {half_splits} half splits, more than the limit of {MAX_HALF_SPLITS}",
            OutputSpec::sensitivity
        );
        Ok(())
    }
}
