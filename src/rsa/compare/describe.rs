//! What `result.json` says about a comparison of RDMs.

use super::{Plan, Target};
use crate::plan::ShuffleRule;
use crate::rsa::{Rdms, pairs};
use crate::spec::ComparisonSpec;
use crate::store::Record;
use crate::store::record::{ComparisonSettings, ScoreName};

/// With fewer conditions there are at most 120 orders of them.
const FEW_CONDITIONS: usize = 6;

impl Plan<'_> {
    pub(super) fn describe(&self, participants: &[Rdms]) -> Record {
        let (inference, first) = (&self.spec.inference, &participants[0].record);
        let ComparisonSpec { compare, between_times, same_trials: _, max_lag: _ } =
            self.spec.comparison;
        let compares = !matches!(self.target, Target::Nothing);
        let mut record = Record {
            axes: self.axes.clone(),
            metric: if compares {
                ScoreName::Comparison(compare)
            } else {
                ScoreName::MeanDissimilarity
            },
            chance: if compares { Some(0.0) } else { first.chance },
            permutations: inference.permutations,
            ..first.clone()
        };
        participants.iter().chain(&self.models).for_each(|rdms| record.absorb(&rdms.record));
        record.warnings.extend(self.warnings.iter().cloned());
        if participants.len() > 1 {
            record.details.participants =
                participants.iter().map(|rdms| rdms.name.clone()).collect();
            record.class_counts.clear();
        }
        let n = self.conditions.names.len();
        if inference.permutations > 0 && n < FEW_CONDITIONS {
            record.warnings.push(format!(
                "{n} conditions have only {} orders, and a model with ties has fewer still, so \
                 p-values cannot be small. Test across participants instead.",
                (1..=n).product::<usize>()
            ));
        }
        for rdms in participants.iter().chain(&self.models) {
            let columns = rdms.values.columns().into_iter();
            let is_incomplete = rdms.values.iter().any(|value| value.is_nan());
            if is_incomplete {
                record.warnings.push(format!(
                    "{} of {} pairs are missing in {}, and were left out on both sides.",
                    columns.filter(|pair| pair.iter().any(|value| value.is_nan())).count(),
                    pairs::count(n),
                    rdms.name
                ));
            }
        }
        let lags = self.axes.last().filter(|_| matches!(self.target, Target::Lags(..)));
        let settings = &mut record.settings.analysis;
        settings.comparison = Some(ComparisonSettings {
            compare: compares.then_some(compare),
            models: self.models.iter().map(|model| model.name.clone()).collect(),
            between_times,
            max_lag: lags.and_then(|lags| lags.number(lags.values[lags.len() - 1]).parse().ok()),
        });
        (settings.test, settings.shuffle) = (Some(inference.into()), Some(ShuffleRule::Conditions));
        record
    }
}
