//! What unequal trial counts add to a distance that is not cross-validated.
//!
//! Noise puts the means of conditions a and b apart in proportion to 1/n_a + 1/n_b. A model that
//! resembles this fits pure noise, and permuting the conditions takes that for an effect.

use ndarray::{Array1, Axis};

use super::{Plan, Target};
use crate::control::Control;
use crate::plan::LabelSet;
use crate::rsa::{Distance, pairs};
use crate::spec::{Noise, RdmSpec};
use crate::store::Record;

const N_ORDERS: u32 = 399;
/// A model that fits the counts no better than this share of its orders gains nothing from them.
const HARMLESS_SHARE: f64 = 0.35;
const WARNED_SHARE: f64 = 0.01;

/// How well the model that is nearest to the counts fits them.
struct CountFit {
    /// The share of orders of the conditions that fit at least as well.
    share: f64,
    z: f64,
}

impl Plan<'_> {
    /// None if the counts are equal or unknown, or do not bias this distance.
    fn count_fit(&self, record: &Record) -> Option<CountFit> {
        let (counts, analysis) = (&record.class_counts, &record.settings.analysis);
        let distance = analysis.distance?;
        let is_biased = !distance.is_cross_validated()
            || (distance == Distance::Crossnobis && analysis.noise == Some(Noise::All));
        let (fewest, most) = (counts.iter().min()?, counts.iter().max()?);
        let models = match &self.target {
            _ if !is_biased || fewest == most => return None,
            Target::Nothing => return None,
            // Every time has the same bias.
            Target::OtherTimes => {
                return Some(CountFit {
                    share: if 2 * most > 3 * fewest { 0.0 } else { HARMLESS_SHARE },
                    z: 0.0,
                });
            }
            Target::Models(models) | Target::Lags(models, _) => models,
        };
        let added = |(a, b): (usize, usize)| 1.0 / counts[a] as f64 + 1.0 / counts[b] as f64;
        let bias = Array1::from_iter(pairs::all(counts.len()).map(added)).insert_axis(Axis(0));
        let sets = [LabelSet::Observed].into_iter().chain((0..N_ORDERS).map(LabelSet::Pilot));
        let mut scores = ndarray::Array2::zeros((0, self.models.len()));
        for set in sets {
            let found = models.score(bias.view(), &[self.order(set)], &Control::default()).ok()?;
            let of_model = |frames: ndarray::ArrayView2<f64>| {
                super::permute::or_zero(pairs::mean_present(frames.iter().copied()))
            };
            let row = Array1::from_iter(found.index_axis(Axis(0), 0).outer_iter().map(of_model));
            scores.push_row(row.view()).ok()?;
        }
        let share = |own: ndarray::ArrayView1<f64>| {
            own.iter().filter(|&&x| x >= own[0] - 1e-9).count() as f64 / own.len() as f64
        };
        let best = scores.map_axis(Axis(1), |row| row.fold(f64::MIN, |best, &x| best.max(x)));
        let z = (best[0] - best.mean()?) / best.std(0.0);
        Some(CountFit {
            share: scores.columns().into_iter().map(share).fold(1.0, f64::min),
            z: if z.is_finite() { z } else { 0.0 },
        })
    }

    /// Whether the trials' labels must be permuted too, which keeps the counts in the null.
    pub fn permutes_trials(&self, record: &Record) -> bool {
        self.spec.inference.permutations > 0
            && record
                .settings
                .analysis
                .distance
                .is_some_and(|distance| !distance.is_cross_validated())
            && self.count_fit(record).is_some_and(|fit| fit.share <= HARMLESS_SHARE)
    }

    pub(super) fn check_counts(&self, record: &mut Record, has_trials: bool) {
        let Some(CountFit { share, z }) = self.count_fit(record) else { return };
        record.details.design_checks.trial_counts = Some(z);
        if share <= WARNED_SHARE {
            let counts = &record.class_counts;
            let tests = match has_trials && self.permutes_trials(record) {
                true => "The p-values allow for that, but a test across participants does not",
                false => "Tests take that for an effect",
            };
            record.warnings.push(format!(
                "The conditions have unequal trial counts ({} to {}). The means of rare ones are \
                 noisier and lie further from all others, which raises these scores. {tests}. Use {}, with the noise of the training trials.",
                counts.iter().min().unwrap_or(&0),
                counts.iter().max().unwrap_or(&0),
                RdmSpec::distance.set_to("crossnobis")
            ));
        }
    }
}
