//! Scores the pilots and the null: the same comparison, with the conditions in other orders.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, Axis};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::Plan;
use crate::Result;
use crate::control::Control;
use crate::engine::{Block, Observed};
use crate::io::checksum::hex;
use crate::nulls::{BlockShape, NullOutcome, NullPlan, NullRun};
use crate::plan::{LabelSet, Shuffle};
use crate::rsa::Rdms;
use crate::store::{Checkpoint, Record};

/// What the permuted models and the scores of one block of orders may take.
const BLOCK_BYTES: usize = 96 << 20;
const MAX_BLOCK: usize = 256;

impl Plan<'_> {
    pub(super) fn order(&self, set: LabelSet) -> Vec<usize> {
        let n = self.conditions.names.len();
        Shuffle::by_key(self.spec.inference.seed, vec![Some(()); n]).order(set, n)
    }

    /// Tests the participants' mean scores. Advances `control` by `share` in all.
    pub(super) fn test(
        &self,
        participants: &[Rdms],
        observed: &Array1<f64>,
        record: &Record,
        control: &Control,
        share: f64,
    ) -> Result<NullOutcome> {
        let inference = &self.spec.inference;
        let plan = NullPlan {
            inference,
            own: 0..inference.permutations,
            axes: &self.axes,
            chance: Some(0.0),
            sign: 1.0,
            block_shape: BlockShape::default(),
        };
        let known = OnceLock::new();
        let name = || {
            Checkpoint::name(
                known.get_or_init(|| self.fingerprint(participants, record)),
                "orders",
                "f64",
            )
        };
        let checkpoint = self.runtime.open_checkpoint(&name).filter(|_| inference.permutations > 0);
        let (nulls, each) =
            (NullRun::open(&plan, checkpoint)?, share / plan.label_sets().len() as f64);
        control.resume(each * nulls.resumed)?;

        let scores = observed.clone().insert_axis(Axis(0));
        let maps = scores.mapv(|score| score as f32);
        let observed = Some(Observed { scores, chosen: Array2::zeros((0, 0)), outputs: None });
        nulls.add(Block { first: 0, maps, tally: None, observed, n_unconverged: 0 })?;
        control.advance(each)?;

        let (n_cells, n_pairs) = participants[0].values.dim();
        let per_order = self.n_counterparts() * (16 * n_pairs + 28 * n_cells) + 8 * n_pairs;
        let (size, sets) = ((BLOCK_BYTES / per_order).clamp(1, MAX_BLOCK), nulls.sets);
        for part in [1..sets.first_null(), sets.first_null()..sets.len()] {
            for first in part.clone().step_by(size) {
                let positions = first..part.end.min(first + size);
                let orders =
                    Vec::from_iter(positions.map(|position| self.order(sets.get(position))));
                let mut sum = Array2::<f64>::zeros((orders.len(), self.n_scores()));
                for rdms in participants {
                    sum += &self.score(rdms.values.view(), &orders, control)?.0.mapv_into(or_zero);
                }
                let maps = sum.mapv(|sum| (sum / participants.len() as f64) as f32);
                nulls.add(Block { first, maps, tally: None, observed: None, n_unconverged: 0 })?;
                control.advance(each * orders.len() as f64)?;
            }
        }
        Ok(nulls.finish())
    }

    /// A checksum of all that the null depends on.
    fn fingerprint(&self, participants: &[Rdms], record: &Record) -> String {
        let all = || participants.iter().chain(&self.models);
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
