//! Label sets: the observed labels and their permutations.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::data::Targets;
use crate::random::{Purpose, Stream};

/// Permutations that set the cluster threshold and are not part of the null.
pub(crate) const N_PILOTS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LabelSet {
    Observed,
    Pilot(u32),
    Null(u32),
}

/// The label sets of a run, in order: the observed labels, the pilots, the null.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LabelSets {
    pub n_pilots: usize,
    pub n_nulls: usize,
    /// The permutations before the null's first, which other runs score.
    pub n_skipped: usize,
}

impl LabelSets {
    pub fn len(&self) -> usize {
        self.first_null() + self.n_nulls
    }

    pub fn first_null(&self) -> usize {
        1 + self.n_pilots
    }

    /// Whether the analysis has the observed labels only.
    pub fn single_label_set(&self) -> bool {
        self.len() + self.n_skipped == 1
    }

    /// Without the first `n_done` of the null.
    pub fn after(self, n_done: usize) -> Self {
        Self { n_nulls: self.n_nulls - n_done, n_skipped: self.n_skipped + n_done, ..self }
    }

    /// At most `size` positions from `first`. Where other runs score the observed labels and the
    /// pilots too, those share no block with the null, so that their fits can be counted once.
    pub fn block(&self, first: usize, size: usize) -> Range<usize> {
        let stops_early = self.n_skipped > 0 && first < self.first_null();
        first..(first + size).min(if stops_early { self.first_null() } else { self.len() })
    }

    /// All positions, in such blocks.
    pub fn blocks(self, size: usize) -> impl Iterator<Item = Range<usize>> {
        let next =
            move |last: &Range<usize>| (last.end < self.len()).then(|| self.block(last.end, size));
        std::iter::successors(Some(self.block(0, size)), next)
    }

    pub fn get(&self, position: usize) -> LabelSet {
        match position {
            0 => LabelSet::Observed,
            _ if position < self.first_null() => LabelSet::Pilot(position as u32 - 1),
            _ => LabelSet::Null((self.n_skipped + position - self.first_null()) as u32),
        }
    }
}

/// Which trials may swap labels.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shuffle {
    pub seed: u64,
    /// Labels move only within one of these. Trials in none keep theirs.
    pub strata: Vec<Vec<usize>>,
    /// (original, copy): one trial that is in both sets of a cross-decoding. The copy is in no
    /// stratum; it takes its label from the copy of the trial that its original takes from.
    pub twins: Vec<(usize, usize)>,
    /// (follower, leader): a unit's first trial is in a stratum, and the rest take their labels
    /// from where it takes its own.
    pub followers: Vec<(usize, usize)>,
    /// Whether each stratum is rotated by a random number of places, and not put in a random order.
    pub is_shift: bool,
}

impl Shuffle {
    /// Trials with equal keys form a stratum; those without a key stay as they are.
    pub fn by_key<K: Ord>(seed: u64, keys: impl IntoIterator<Item = Option<K>>) -> Self {
        let mut strata: BTreeMap<K, Vec<usize>> = BTreeMap::new();
        for (trial, key) in keys.into_iter().enumerate() {
            if let Some(key) = key {
                strata.entry(key).or_default().push(trial);
            }
        }
        Self { seed, strata: strata.into_values().collect(), ..Self::default() }
    }

    /// For each trial, the trial whose label it takes. One stream shuffles the strata in order.
    pub fn order(&self, set: LabelSet, n_trials: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..n_trials).collect();
        let mut stream = match set {
            LabelSet::Observed => return order,
            LabelSet::Pilot(index) => Stream::new(self.seed, Purpose::Pilot, index),
            LabelSet::Null(index) => Stream::new(self.seed, Purpose::Permutation, index),
        };
        for stratum in &self.strata {
            if self.is_shift {
                let sources = stratum.iter().cycle().skip(stream.below(stratum.len()));
                stratum.iter().zip(sources).for_each(|(&trial, &source)| order[trial] = source);
                continue;
            }
            for last in (1..stratum.len()).rev() {
                order.swap(stratum[last], stratum[stream.below(last + 1)]);
            }
        }
        self.followers.iter().for_each(|&(follower, leader)| order[follower] = order[leader]);
        if !self.twins.is_empty() {
            let copy_of: BTreeMap<usize, usize> = self.twins.iter().copied().collect();
            for &(original, copy) in &self.twins {
                order[copy] = copy_of[&order[original]];
            }
        }
        order
    }

    pub fn apply(&self, set: LabelSet, targets: &Targets) -> Targets {
        targets.select(&self.order(set, targets.len()))
    }

    /// How many ways there are to permute the labels, as a float that may be infinite.
    pub fn n_arrangements(&self, targets: &Targets) -> f64 {
        let of_stratum = |stratum: &Vec<usize>| {
            let mut counts = BTreeMap::new();
            let mut ways = 1.0;
            for (n_placed, &trial) in (1..).zip(stratum) {
                let count = counts.entry(targets.value(trial).to_bits()).or_insert(0.0);
                *count += 1.0;
                ways *= f64::from(n_placed) / *count;
            }
            if self.is_shift { ways.min(stratum.len() as f64) } else { ways }
        };
        self.strata.iter().map(of_stratum).product()
    }

    /// Whether any permutation differs from the observed labels.
    pub fn changes(&self, targets: &Targets) -> bool {
        self.strata.iter().any(|stratum| {
            stratum.iter().any(|&trial| targets.value(trial) != targets.value(stratum[0]))
        })
    }
}
