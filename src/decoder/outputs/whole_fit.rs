//! The further outputs that come from one fit on all trials.

use ndarray::Array1;

use crate::decoder::analysis::Analysis;
use crate::decoder::{Decoding, FittedDecoder};
use crate::error::require;
use crate::{Across, Result};

impl Analysis<'_> {
    /// Refuses, before the long run, the further outputs that this analysis cannot give.
    pub fn check_outputs(&self) -> Result<()> {
        let (spec, slices) = (self.spec, &self.slicing.slices);
        spec.check_outputs()?;
        let is_linear = self.candidates[0].kind.is_linear();
        require!(
            !spec.outputs.confusion || self.targets().n_classes() > 0,
            "confusion matrices need classes, but the target is continuous"
        );
        require!(
            !(spec.outputs.confusion || spec.outputs.decisions)
                || !slices.generalize
                || self.input.train_times == self.input.test_times,
            "confusions and decision values are taken where training and testing time are equal: \
             with different time axes, ask for them without generalization"
        );
        require!(
            !spec.outputs.patterns || is_linear || !self.chain.is_affine(),
            "an RBF-SVM has no weights or patterns: ask for its sensitivity map"
        );
        if let Some(half_splits) = spec.outputs.sensitivity {
            let training = self.input.training_trials();
            (0..half_splits).try_for_each(|split| self.halves(&training, split).map(drop))?;
        }
        Ok(())
    }

    pub fn add_interpretation(&self, result: &mut Decoding) -> Result<()> {
        if !self.spec.outputs.patterns && self.spec.outputs.sensitivity.is_none() {
            return Ok(());
        }
        let fitted = FittedDecoder::new(self)?;
        result.record.devices.patterns = Some("cpu".into());
        if !self.spec.slices.runs_over(Across::Time) {
            result.add("times", Array1::from(self.input.train_times.clone()).into_dyn());
        }
        if let (Some(weights), Some(patterns)) = (fitted.weights(), fitted.patterns()) {
            result.add("weights", weights.to_owned());
            result.add("patterns", patterns.to_owned());
        }
        self.add_filter_patterns(&fitted.pipelines, result);
        if self.spec.outputs.patterns && result.patterns().or(result.filter_patterns()).is_none() {
            let warning = "There are no weights or patterns, as band, psd and tangent cannot be \
                           carried back to a slice's samples.";
            result.record.warnings.push(warning.into());
        }
        if let Some(half_splits) = self.spec.outputs.sensitivity {
            self.add_sensitivity(&fitted.pipelines, half_splits, result)?;
        }
        Ok(())
    }
}
