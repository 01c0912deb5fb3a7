//! The sign flips of one sample, or the relabellings of two groups.

use crate::random::{Purpose, Stream};

/// Arrangement 0 is the observed one. Each is a pure function of the seed and its number.
pub(crate) struct Arrangements {
    n: usize,
    /// The size of the first of two groups.
    split: Option<usize>,
    count: usize,
    /// None where all arrangements are listed.
    seed: Option<u64>,
}

impl Arrangements {
    /// All arrangements if they are no more than the observed one and `permutations` random ones.
    pub fn new(
        n: usize,
        split: Option<usize>,
        two_sided: bool,
        permutations: usize,
        seed: u64,
    ) -> Self {
        let all = match split {
            // Flipping every sign mirrors a map, which a two-sided test does not tell apart.
            None => 2usize.saturating_pow((n - usize::from(two_sided)) as u32),
            Some(first) => choose(n, first),
        };
        Self {
            n,
            split,
            count: all.min(permutations + 1),
            seed: (all > permutations + 1).then_some(seed),
        }
    }

    /// The observed signs, and then random ones.
    pub fn random_signs(n: usize, permutations: usize, seed: u64) -> Self {
        Self { n, split: None, count: permutations + 1, seed: Some(seed) }
    }

    /// Including the observed one.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn is_exact(&self) -> bool {
        self.seed.is_none()
    }

    /// Sets each participant's weight: the sign, or 1 in the first group and 0 in the second.
    pub(super) fn weights(&self, number: usize, weights: &mut [f64]) {
        let stream = self
            .seed
            .filter(|_| number > 0)
            .map(|seed| Stream::new(seed, Purpose::Group, number as u32));
        let sign = |flipped: bool| if flipped { -1.0 } else { 1.0 };
        match (self.split, stream) {
            (None, Some(mut stream)) => weights.fill_with(|| sign(stream.below(2) == 1)),
            (None, None) => weights
                .iter_mut()
                .zip(0..)
                .for_each(|(weight, bit)| *weight = sign(number.unbounded_shr(bit) & 1 == 1)),
            (Some(first), Some(mut stream)) => {
                weights
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, weight)| *weight = f64::from(index < first));
                stream.shuffle(weights);
            }
            (Some(first), None) => {
                // Subsets in lexical order: those that hold a participant come before those that do not.
                let (mut rest, mut wanted) = (number, first);
                for (index, weight) in weights.iter_mut().enumerate() {
                    let holding = wanted
                        .checked_sub(1)
                        .map_or(0, |others| choose(self.n - index - 1, others));
                    *weight = f64::from(rest < holding);
                    if rest < holding { wanted -= 1 } else { rest -= holding }
                }
            }
        }
    }
}

/// The binomial coefficient, or the largest number if it is larger.
fn choose(n: usize, k: usize) -> usize {
    let step = |ways: usize, taken: usize| {
        usize::try_from(ways as u128 * (n - taken) as u128 / (taken as u128 + 1)).ok()
    };
    n.checked_sub(k).map_or(0, |rest| (0..k.min(rest)).try_fold(1, step).unwrap_or(usize::MAX))
}
