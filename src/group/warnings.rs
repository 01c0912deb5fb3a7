//! What makes a group test misleading.

use super::GroupTest;
use crate::spec::{Distance, GroupSpec, InferenceSpec, Noise, PipelineSpec, RdmSpec};
use crate::stats::group::{LEAST_WELCH_GROUP, Sample, T_LIMIT};
use crate::stats::{ALPHA, AxisKind};
use crate::store::Record;
use crate::store::record::ScoreName;
use crate::{Claim, Correction, Metric, Statistic};

impl GroupTest {
    pub(super) fn warnings(&self, record: &Record, sample: &Sample, exact: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        let least = 1.0 / (record.permutations + 1) as f64;
        if record.permutations > 0 && least > ALPHA {
            let cause = if exact {
                format!("{} participants", sample.len())
            } else {
                format!("{} permutations", record.permutations)
            };
            warnings.push(format!("with {cause} no corrected p-value can be below {least:.3}, so nothing can be significant"));
        }
        if self.spec.test == Statistic::T || self.spec.bayes {
            let flat = sample.t_where_defined().iter().filter(|t| t.is_none()).count();
            warnings.extend((flat > 0).then(|| format!(
                "in {flat} of {} cells the scores do not vary between participants: t is taken as 0 there if there is no effect, and else as ±{T_LIMIT}",
                sample.sizes.len()
            )));
        }
        let is_unlinked = |axis: &crate::ScoreAxis| {
            axis.kind == AxisKind::Channel && axis.neighbours.iter().all(Vec::is_empty)
        };
        if matches!(self.spec.chosen_correction(), Correction::Cluster | Correction::Tfce)
            && record.axes.iter().any(is_unlinked)
        {
            warnings.push(
                "the channels have no known neighbours, so no cluster spans more than one"
                    .to_owned(),
            );
        }
        warnings.extend(self.small_unequal_groups(sample));
        warnings.extend(self.uncertain_chance(record));
        let analysis = &record.settings.analysis;
        if self.spec.uses_own_nulls()
            && analysis.cross().is_some()
            && analysis.claim_of_one_null() == Some(Claim::EitherTime)
        {
            warnings.push(format!(
                "the participants' nulls permute the labels of both sets, so scores can be significant where only one set has an effect. Use {}",
                GroupSpec::test.set_to("t")
            ));
        }
        warnings
    }

    fn small_unequal_groups(&self, sample: &Sample) -> Option<String> {
        let (a, b) = (sample.split?, sample.len() - sample.split?);
        let pools = self.spec.test == Statistic::T
            && !self.spec.pooled_variance
            && a.min(b) < LEAST_WELCH_GROUP;
        (pools && a != b).then(|| format!(
            "Welch's test needs {LEAST_WELCH_GROUP} participants in each group, so the variance was pooled: p-values are too small if the smaller group varies more"
        ))
    }

    /// Scores that do not centre on their stated chance level where there is no effect.
    fn uncertain_chance(&self, record: &Record) -> Option<String> {
        let analysis = &record.settings.analysis;
        let shares_noise =
            analysis.distance == Some(Distance::Crossnobis) && analysis.noise == Some(Noise::All);
        match record.metric {
            ScoreName::Metric(Metric::R2) if !self.spec.uses_own_nulls() => Some(format!(
                "without an effect, R² on held-out trials lies below 0, the further the fewer the trials, so this test misses real effects and finds false differences. Decode with {}, or with {} and {} for {}",
                PipelineSpec::metric.set_to("correlation"),
                InferenceSpec::permutations,
                InferenceSpec::keep_null,
                GroupSpec::test.set_to("stelzer")
            )),
            ScoreName::MeanDissimilarity if shares_noise => Some(format!(
                "with the noise of all trials, crossnobis lies above 0 without an effect, so 0 is not its chance level. Compute it with {}",
                RdmSpec::noise.set_to("training")
            )),
            _ => None,
        }
    }
}
