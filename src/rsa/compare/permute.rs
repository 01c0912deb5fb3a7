//! Scores the pilots and the null: the same comparison, with the conditions in other orders.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, Axis, s};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{FromTrials, Plan};
use crate::Result;
use crate::control::Control;
use crate::data::names;
use crate::engine::{Block, Observed};
use crate::io::checksum::hex;
use crate::nulls::{BlockShape, NullOutcome, NullPlan, NullRun};
use crate::plan::{LabelSet, Shuffle};
use crate::rsa::{Rdms, pairs};
use crate::spec::InferenceSpec;
use crate::store::record::NullName;
use crate::store::{Checkpoint, Record};

/// What the permuted models and the scores of one block of orders may take.
const BLOCK_BYTES: usize = 96 << 20;
const MAX_BLOCK: usize = 256;

impl Plan<'_> {
    pub(super) fn order(&self, set: LabelSet) -> Vec<usize> {
        let n = self.conditions.names.len();
        Shuffle::by_key(self.spec.inference.seed, vec![Some(()); n]).order(set, n)
    }

    /// Tests the participants' mean scores against each null that they need, and notes those.
    /// Advances `control` by `share` in all.
    pub(super) fn test(
        &self,
        participants: &[&[Rdms]],
        trials: Option<&FromTrials>,
        observed: &Array1<f64>,
        record: &mut Record,
        (control, share): (&Control, f64),
    ) -> Result<NullOutcome> {
        let (n, categories) = (self.conditions.names.len(), self.category_shuffles());
        let trials = trials.filter(|_| self.permutes_trials(record));
        let mut nulls = vec![NullName::Conditions];
        nulls.extend(categories.iter().any(Option::is_some).then_some(NullName::WithinCategories));
        nulls.extend(trials.map(|_| NullName::TrialLabels));

        let mean_scores = |participants: &[&[Rdms]], orders: &[Vec<usize>]| {
            let mut sum = Array2::<f64>::zeros((orders.len(), self.n_scores()));
            for stacks in participants {
                sum += &self.score(stacks, orders, control)?.0.mapv_into(or_zero);
            }
            Ok(sum.mapv(|sum| (sum / participants.len() as f64) as f32))
        };
        let maps_of = |null: NullName, sets: &[LabelSet]| -> Result<Array2<f32>> {
            if let Some(trials) = trials.filter(|_| null == NullName::TrialLabels) {
                return mean_scores(
                    &[&(trials.permuted)(sets[0])?],
                    &[self.order(LabelSet::Observed)],
                );
            }
            let mut maps = mean_scores(
                participants,
                &Vec::from_iter(sets.iter().map(|&set| self.order(set))),
            )?;
            let per_model = self.n_scores() / self.models.len().max(1);
            for (model, shuffle) in
                categories.iter().enumerate().filter(|_| null == NullName::WithinCategories)
            {
                let Some(shuffle) = shuffle else { continue };
                let own = mean_scores(
                    participants,
                    &Vec::from_iter(sets.iter().map(|&set| shuffle.order(set, n))),
                )?;
                let cells = s![.., model * per_model..(model + 1) * per_model];
                maps.slice_mut(cells).assign(&own.slice(cells));
            }
            Ok(maps)
        };
        // Measuring the RDMs again takes far longer than comparing them.
        let weight = |&null: &NullName| if null == NullName::TrialLabels { 50.0 } else { 1.0 };
        let (total, known) = (nulls.iter().map(weight).sum::<f64>(), OnceLock::new());
        let identity = || known.get_or_init(|| self.fingerprint(participants, record)).as_str();
        let against = |null: NullName| {
            let maps = &|sets: &[LabelSet]| maps_of(null, sets);
            self.against(null, maps, observed, &identity, (control, share * weight(&null) / total))
        };
        let mut outcome = against(nulls[0])?;
        for &null in &nulls[1..] {
            let other = against(null)?.significance;
            outcome
                .significance
                .iter_mut()
                .zip(&other)
                .for_each(|(own, other)| own.require(other, &self.axes));
        }
        let untested = self.models.iter().zip(&categories).filter(|(_, shuffle)| shuffle.is_none());
        let untested = Vec::from_iter(untested.map(|(model, _)| model.name.as_str()));
        if !untested.is_empty() {
            record.warnings.push(format!(
                "The p-values of {} test that no model fits, as the other models have no categories \
                 to permute within. They can be too small where another model fits: test the partial \
                 scores across participants.",
                names::list(untested)
            ));
        }
        record.details.nulls = if nulls.len() > 1 { nulls } else { Vec::new() };
        Ok(outcome)
    }

    /// `maps` gives label sets × scores. Advances `control` by `share` in all.
    fn against<'f>(
        &self,
        null: NullName,
        maps: &dyn Fn(&[LabelSet]) -> Result<Array2<f32>>,
        observed: &Array1<f64>,
        identity: &(dyn Fn() -> &'f str + Sync),
        (control, share): (&Control, f64),
    ) -> Result<NullOutcome> {
        let keep_null = self.spec.inference.keep_null && null == NullName::Conditions;
        let inference = &InferenceSpec { keep_null, ..self.spec.inference.clone() };
        let plan = NullPlan {
            inference,
            own: 0..inference.permutations,
            axes: &self.axes,
            chance: Some(0.0),
            sign: 1.0,
            has_diagonal: false,
            needs_other_nulls: false,
            block_shape: BlockShape::default(),
        };
        let name = || Checkpoint::name(identity(), null.word(), "f64");
        let checkpoint = self.runtime.open_checkpoint(&name).filter(|_| inference.permutations > 0);
        let (nulls, each) =
            (NullRun::open(&plan, checkpoint)?, share / plan.label_sets().len() as f64);
        control.resume(each * nulls.resumed)?;

        let scores = observed.clone().insert_axis(Axis(0));
        let own = scores.mapv(|score| score as f32);
        let observed = Some(Observed { scores, chosen: Array2::zeros((0, 0)), outputs: None });
        nulls.add(Block { first: 0, maps: own, tally: None, observed, n_unconverged: 0 })?;
        control.advance(each)?;

        let n_pairs = pairs::count(self.conditions.names.len());
        let per_order = self.n_counterparts() * (16 * n_pairs + 28 * self.n_rdms) + 8 * n_pairs;
        let most = if null == NullName::TrialLabels { 1 } else { MAX_BLOCK };
        let (size, sets) = ((BLOCK_BYTES / per_order).clamp(1, most), nulls.sets);
        for part in [1..sets.first_null(), sets.first_null()..sets.len()] {
            for first in part.clone().step_by(size) {
                let block = Vec::from_iter(
                    (first..part.end.min(first + size)).map(|position| sets.get(position)),
                );
                nulls.add(Block {
                    first,
                    maps: maps(&block)?,
                    tally: None,
                    observed: None,
                    n_unconverged: 0,
                })?;
                control.advance(each * block.len() as f64)?;
            }
        }
        Ok(nulls.finish())
    }

    /// A checksum of all that the null depends on.
    fn fingerprint(&self, participants: &[&[Rdms]], record: &Record) -> String {
        let all = || participants.iter().copied().flatten().chain(&self.models);
        let shapes = Vec::from_iter(all().map(|rdms| rdms.values.dim()));
        let described = json!([record.settings, self.spec.inference.keep_null, self.axes, shapes]);
        let mut hasher = Sha256::new().chain_update(described.to_string());
        all().flat_map(|rdms| &rdms.values).for_each(|value| hasher.update(value.to_le_bytes()));
        hex(hasher)
    }
}

pub(super) fn or_zero(score: f64) -> f64 {
    if score.is_nan() { 0.0 } else { score }
}
