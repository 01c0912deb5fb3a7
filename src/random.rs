//! Counter-based random numbers: draw `i` is a pure function of (seed, purpose, index, i).
//!
//! The generator is Threefry-2x32 with 20 rounds (Salmon et al. 2011). It needs only 32-bit
//! additions, rotations and exclusive ors, so a shader draws the very same numbers.

/// What numbers are drawn for. The values are part of every seeded result: never change one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose {
    Permutation = 0,
    Pilot = 1,
    Folds = 2,
    InnerFolds = 3,
    Undersampling = 4,
    PseudoTrials = 5,
    Simulation = 6,
    /// Sign flips and relabellings of participants.
    Group = 7,
    Bootstrap = 8,
    /// Starting points of iterative fits.
    Start = 9,
    Halves = 10,
    /// Samples and made-up labels, by which the CPU engine chooses how to round.
    Rounding = 11,
}

/// One sequence of up to 2²⁷ draws.
pub(crate) struct Stream {
    key: [u32; 2],
    counter: [u32; 2],
}

impl Stream {
    pub fn new(seed: u64, purpose: Purpose, index: u32) -> Self {
        Self { key: [seed as u32, (seed >> 32) as u32], counter: [index, (purpose as u32) << 27] }
    }

    pub fn next_u32(&mut self) -> u32 {
        let [word, _] = threefry(self.key, self.counter);
        self.counter[1] = self.counter[1].wrapping_add(1);
        word
    }

    /// Uniform on 0..n. Words from the incomplete first span are rejected, so there is no bias.
    pub fn below(&mut self, n: usize) -> usize {
        let n = n as u32;
        loop {
            let word = self.next_u32();
            if word >= n.wrapping_neg() % n {
                return (word % n) as usize;
            }
        }
    }

    /// Fisher-Yates, from the last item down.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }

    /// Uniform on (0, 1).
    pub fn uniform(&mut self) -> f64 {
        (f64::from(self.next_u32()) + 0.5) / 2f64.powi(32)
    }

    /// Standard normal, by Box-Muller.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }
}

fn threefry(key: [u32; 2], counter: [u32; 2]) -> [u32; 2] {
    const ROTATIONS: [u32; 8] = [13, 15, 26, 6, 17, 29, 16, 24];
    let keys = [key[0], key[1], key[0] ^ key[1] ^ 0x1BD1_1BDA];
    let mut a = counter[0].wrapping_add(keys[0]);
    let mut b = counter[1].wrapping_add(keys[1]);
    for injection in 1..=5 {
        for round in 4 * (injection - 1)..4 * injection {
            a = a.wrapping_add(b);
            b = b.rotate_left(ROTATIONS[round % 8]) ^ a;
        }
        a = a.wrapping_add(keys[injection % 3]);
        b = b.wrapping_add(keys[(injection + 1) % 3]).wrapping_add(injection as u32);
    }
    [a, b]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threefry_gives_the_published_test_vectors() {
        assert_eq!(threefry([0, 0], [0, 0]), [0x6b20_0159, 0x99ba_4efe]);
        assert_eq!(
            threefry([0x1319_8a2e, 0x0370_7344], [0x243f_6a88, 0x85a3_08d3]),
            [0xc492_3a9c, 0x483d_f7a0]
        );
    }

    #[test]
    fn every_order_of_four_items_is_about_equally_likely() {
        let mut counts = std::collections::HashMap::new();
        for index in 0..24_000 {
            let mut items = [0, 1, 2, 3];
            Stream::new(7, Purpose::Permutation, index).shuffle(&mut items);
            *counts.entry(items).or_insert(0.0) += 1.0;
        }
        let chi_square: f64 = counts.values().map(|n| (n - 1000.0f64).powi(2) / 1000.0).sum();
        assert_eq!(counts.len(), 24);
        assert!(chi_square < 49.7, "{chi_square} is past the 99.9th percentile");
    }
}
