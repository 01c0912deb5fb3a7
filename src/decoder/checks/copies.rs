//! Trials that occur more than once.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::sequence::members;
use crate::Samples;

/// With fewer different values, as in sparse counts, two trials can be equal by chance.
const LEAST_DISTINCT_VALUES: usize = 6;

/// The sets of equal trials among the first `n_trials`.
pub(super) fn find(samples: &Samples, n_trials: usize) -> Vec<Vec<usize>> {
    let bits = |trial: usize, channels: &[usize], times| -> Vec<u64> {
        samples.features(channels, times, &[trial]).iter().map(|value| value.to_bits()).collect()
    };
    let (channels, n_times) = (Vec::from_iter(0..samples.n_channels()), samples.n_times());
    let middle = n_times / 2..n_times / 2 + 1;
    let glimpses: Vec<_> =
        (0..n_trials).into_par_iter().map(|trial| bits(trial, &channels, middle.clone())).collect();
    let mut copies = Vec::new();
    for alike in members(glimpses).into_iter().filter(|alike| alike.len() > 1) {
        let digest = |&trial: &usize| {
            let all = bits(trial, &channels, 0..n_times);
            let is_rich = BTreeSet::from_iter(all.iter().take(4096)).len() >= LEAST_DISTINCT_VALUES;
            let hash = all.iter().fold(0u64, |hash, &word| {
                (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            });
            if is_rich { Ok(hash) } else { Err(trial) }
        };
        let equal = members(alike.iter().map(digest)).into_iter().filter(|equal| equal.len() > 1);
        copies.extend(equal.map(|places| places.into_iter().map(|place| alike[place]).collect()));
    }
    copies
}
