//! One RDM, sorted once, so that any subset of its pairs is ranked in linear time.

use ndarray::{Array1, ArrayView1};

/// Pairs that differ by less than this share of their size differ by rounding alone.
const ROUNDING: f64 = 1e-13;
const MISSING: u32 = u32::MAX;

pub(crate) struct Profile {
    values: Vec<f64>,
    /// Present where pairs are compared by rank.
    sorted: Option<Sorted>,
}

struct Sorted {
    /// The pairs that are not missing, from the most alike up.
    order: Vec<u32>,
    /// For each pair, the number of distinct values below its own.
    levels: Vec<u32>,
    n_levels: usize,
}

impl Sorted {
    fn ties(&self) -> impl Iterator<Item = &[u32]> {
        self.order.chunk_by(|&a, &b| self.levels[a as usize] == self.levels[b as usize])
    }
}

impl Profile {
    pub fn new(rdm: ArrayView1<f64>, by_rank: bool) -> Self {
        let values = rdm.to_vec();
        let sorted = by_rank.then(|| {
            let present = values.iter().zip(0..).filter(|(value, _)| !value.is_nan());
            let mut keys: Vec<(i64, u32)> = present.map(|(&x, pair)| (sort_key(x), pair)).collect();
            keys.sort_unstable_by_key(|&(key, _)| key);
            let (mut levels, mut n_levels) = (vec![MISSING; values.len()], 0);
            for tied in keys.chunk_by(|a, b| a.0 == b.0) {
                tied.iter().for_each(|&(_, pair)| levels[pair as usize] = n_levels as u32);
                n_levels += 1;
            }
            Sorted { order: keys.into_iter().map(|(_, pair)| pair).collect(), levels, n_levels }
        });
        Self { values, sorted }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn has(&self, pair: usize) -> bool {
        !self.values[pair].is_nan()
    }

    /// Pair i takes the value of pair `sources[i]`.
    pub fn permuted(&self, sources: &[usize]) -> Self {
        let sorted = self.sorted.as_ref().map(|sorted| {
            let mut targets = vec![0; sources.len()];
            sources.iter().zip(0..).for_each(|(&source, target)| targets[source] = target);
            Sorted {
                order: sorted.order.iter().map(|&pair| targets[pair as usize]).collect(),
                levels: sources.iter().map(|&source| sorted.levels[source]).collect(),
                n_levels: sorted.n_levels,
            }
        });
        Self { values: sources.iter().map(|&source| self.values[source]).collect(), sorted }
    }

    /// Ranks from 0 among the pairs that are kept, with ties at their mean; NaN for the others.
    pub fn ranks(&self, is_kept: impl Fn(usize) -> bool) -> Vec<f64> {
        let (mut ranks, mut below) = (vec![f64::NAN; self.len()], 0);
        for tied in self.sorted().ties() {
            let kept = tied.iter().map(|&pair| pair as usize).filter(|&pair| is_kept(pair));
            let count = kept.clone().count();
            kept.for_each(|pair| ranks[pair] = below as f64 + (count as f64 - 1.0) / 2.0);
            below += count;
        }
        ranks
    }

    /// The kept values or ranks, centred and of length 1, with 0 for the other pairs: the dot
    /// product of two is their correlation. All 0 if they do not vary.
    pub fn unit(&self, is_kept: impl Fn(usize) -> bool) -> Array1<f64> {
        let kept = |(pair, &value): (usize, &f64)| if is_kept(pair) { value } else { f64::NAN };
        let mut unit: Array1<f64> = match self.sorted {
            Some(_) => self.ranks(&is_kept).into(),
            None => self.values.iter().enumerate().map(kept).collect(),
        };
        let mean = crate::rsa::pairs::mean_present(unit.iter().copied());
        unit.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value - mean });
        let length = unit.dot(&unit).sqrt();
        let varies = length > ROUNDING * mean.abs() * self.len() as f64;
        unit * if varies { 1.0 / length } else { 0.0 }
    }

    /// τₐ = (concordant − discordant) / (n(n − 1)/2) over the n pairs that both have, in n log n.
    ///
    /// Going up this RDM, a Fenwick tree counts the earlier pairs that lie lower in the other.
    pub fn tau_a(&self, other: &Self) -> f64 {
        let (ours, theirs) = (self.sorted(), other.sorted());
        let (mut tree, mut at_level) = (vec![0i32; theirs.n_levels + 1], vec![0; theirs.n_levels]);
        let (mut balance, mut seen, mut n_groups) = (0i64, 0, 0);
        for tied in ours.ties() {
            let levels = tied.iter().map(|&pair| theirs.levels[pair as usize]);
            let levels = levels.filter(|&level| level != MISSING).map(|level| level as usize);
            for level in levels.clone() {
                let (mut node, mut lower) = (level, 0);
                while node > 0 {
                    lower += tree[node];
                    node &= node - 1;
                }
                balance += i64::from(lower) - i64::from(seen - lower - at_level[level]);
            }
            let before = seen;
            for level in levels {
                let mut node = level + 1;
                while node < tree.len() {
                    tree[node] += 1;
                    node += node & node.wrapping_neg();
                }
                at_level[level] += 1;
                seen += 1;
            }
            n_groups += usize::from(seen > before);
        }
        if n_groups < 2 || at_level.contains(&seen) {
            return f64::NAN;
        }
        balance as f64 / (f64::from(seen) * f64::from(seen - 1) / 2.0)
    }

    fn sorted(&self) -> &Sorted {
        self.sorted.as_ref().expect("the profile was made for ranks")
    }
}

/// An integer that sorts as the number does, and is the same for both zeros.
fn sort_key(value: f64) -> i64 {
    let size = value.abs().to_bits() as i64;
    if value < 0.0 { -size } else { size }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::rsa::pairs;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(0),
            ..ProptestConfig::default()
        })]

        #[test]
        fn tau_a_equals_the_count_over_all_pairs(
            cells in prop::collection::vec((-3..4, -3..9), 1..60),
        ) {
            let number = |cell: i32| if cell == 3 { f64::NAN } else { f64::from(cell) };
            let (x, y): (Vec<f64>, Vec<f64>) =
                cells.iter().map(|&(x, y)| (number(x), number(y))).unzip();
            let products = pairs::all(x.len()).map(|(a, b)| (x[a] - x[b]) * (y[a] - y[b]));
            let signs = products.map(|product| if product == 0.0 { 0.0 } else { product.signum() });
            let expected = pairs::mean_present(signs);
            let profile = |values: &[f64]| Profile::new(ndarray::aview1(values), true);
            match profile(&x).tau_a(&profile(&y)) {
                tau if tau.is_nan() => prop_assert!(expected == 0.0 || expected.is_nan()),
                tau => prop_assert!((tau - expected).abs() < 1e-14),
            }
        }
    }
}
