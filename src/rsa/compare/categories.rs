//! The permutations that test one model while others fit.
//!
//! Permuting all conditions tests that no model fits. Swapping only conditions that the other models
//! cannot tell apart leaves those as they are, and so tests this one's own part.

use std::collections::BTreeSet;

use super::Plan;
use crate::plan::{LabelSet, Shuffle};
use crate::rsa::{Rdms, pairs};

/// Of this many orders, half must give different models, or no p-value could be small.
const N_TRIED: u32 = 60;

impl Plan<'_> {
    /// For each model of a joint comparison, the permutations within the others' categories, if they have any.
    pub(super) fn category_shuffles(&self) -> Vec<Option<Shuffle>> {
        let is_tested =
            self.spec.comparison.compare.is_joint() && self.spec.inference.permutations > 0;
        (0..self.models.len())
            .filter(|_| is_tested)
            .map(|model| self.within_categories(model))
            .collect()
    }

    fn within_categories(&self, model: usize) -> Option<Shuffle> {
        let n = self.conditions.names.len();
        let others = || {
            self.models
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != model)
                .map(|(_, rdms)| rdms)
        };
        let are_alike = |a: usize, b: usize| {
            let agree = |rdms: &Rdms, c: usize| {
                let [a, b] = [a, b].map(|own| rdms.values.column(pairs::place(n, own, c)));
                a.iter().zip(b).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
            };
            others().all(|rdms| (0..n).all(|c| c == a || c == b || agree(rdms, c)))
        };
        let category = |condition: usize| {
            (0..=condition).find(|&first| first == condition || are_alike(first, condition))
        };
        let shuffle = Shuffle::by_key(self.spec.inference.seed, (0..n).map(category));
        let own = self.models[model].values.row(0);
        let permuted = |index: u32| {
            let places = pairs::reordered(&shuffle.order(LabelSet::Pilot(index), n));
            places.into_iter().fold(0u64, |hash, place| {
                (hash.rotate_left(23) ^ own[place].to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            })
        };
        let n_different = BTreeSet::from_iter((0..N_TRIED).map(permuted)).len();
        (2 * n_different >= N_TRIED as usize).then_some(shuffle)
    }
}
