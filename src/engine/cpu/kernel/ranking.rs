//! The count behind an AUC, for a vector of columns at once and without a branch.
//!
//! Each value becomes an integer key in the same order, with the trial's class in the lowest
//! bit. A sorting network (Batcher's odd-even merge) orders the keys in every lane, and one scan
//! counts the pairs. The cost grows as m·log²m in the number of trials.

use bytemuck::cast;
use pulp::Simd;

use super::Matrix;

/// Keys that are sorted in registers before any merge through memory.
const RUN: usize = 16;

pub struct Ranker {
    n_trials: usize,
    /// The comparisons that merge sorted runs.
    merges: Vec<(u32, u32)>,
}

/// The comparisons that turn sorted runs of `run` keys into one run of `n`, as many as fit.
const fn network(n: usize, mut run: usize, out: &mut [(u32, u32)]) -> usize {
    let mut count = 0;
    while run < n {
        let mut gap = run;
        while gap >= 1 {
            let mut low = 0;
            while low + gap < n {
                let starts_pair = (low / gap).is_multiple_of(2) == (gap == run);
                if starts_pair && low / (2 * run) == (low + gap) / (2 * run) {
                    if count < out.len() {
                        out[count] = (low as u32, (low + gap) as u32);
                    }
                    count += 1;
                }
                low += 1;
            }
            gap /= 2;
        }
        run *= 2;
    }
    count
}

const RUN_NETWORK: [(u32, u32); 63] = {
    let mut comparisons = [(0, 0); 63];
    assert!(network(RUN, 1, &mut comparisons) == 63);
    comparisons
};

impl Ranker {
    pub fn new(n_trials: usize) -> Self {
        let mut merges = vec![(0, 0); network(n_trials, RUN, &mut [])];
        network(n_trials, RUN, &mut merges);
        Self { n_trials, merges }
    }

    /// Scratch for [`count`](Self::count).
    pub fn keys(&self) -> Matrix {
        Matrix::zeros(self.n_trials.next_multiple_of(RUN), super::LINE)
    }

    /// Twice the pairs in which a trial of `class` has a larger value than one of another class,
    /// a tie counting a half. `values` and `labels` are trials × columns.
    #[inline(always)]
    pub fn count<S: Simd>(
        &self,
        simd: S,
        (values, labels): (&Matrix, &Matrix),
        vector: usize,
        class: usize,
        keys: &mut Matrix,
    ) -> S::u32s {
        let keys: &mut [S::u32s] = bytemuck::cast_slice_mut(keys.values_mut());
        let (zero, one) = (simd.splat_u32s(0), simd.splat_u32s(1));
        let (sign, class) = (simd.splat_u32s(1 << 31), simd.splat_f32s(class as f32));
        let trials = values.vectors(simd, vector).zip(labels.vectors(simd, vector));
        for (key, (&value, &label)) in keys[..self.n_trials].iter_mut().zip(trials) {
            let size = simd.and_u32s(cast(value), simd.splat_u32s(0x7fff_fffe));
            let negative = simd.less_than_f32s(value, simd.splat_f32s(0.0));
            let ordered =
                simd.select_u32s(negative, simd.sub_u32s(sign, size), simd.add_u32s(sign, size));
            let positive = simd.equal_f32s(label, class);
            *key = simd.select_u32s(positive, simd.or_u32s(ordered, one), ordered);
        }
        let padded = self.n_trials.next_multiple_of(RUN);
        keys[self.n_trials..padded].fill(simd.splat_u32s(u32::MAX));
        for run in keys[..padded].as_chunks_mut::<RUN>().0 {
            sort_run(simd, run);
        }
        for &(low, high) in &self.merges {
            order(simd, keys, low, high);
        }

        // Within a tie the negatives come first, so a positive has seen all of them.
        let (mut total, mut negatives, mut lower_negatives, mut last) = (zero, zero, zero, zero);
        for &key in &keys[..self.n_trials] {
            let value = simd.or_u32s(key, one);
            lower_negatives =
                simd.select_u32s(simd.equal_u32s(value, last), lower_negatives, negatives);
            let positive = simd.equal_u32s(value, key);
            let beaten = simd.add_u32s(negatives, lower_negatives);
            total = simd.select_u32s(positive, simd.add_u32s(total, beaten), total);
            negatives = simd.select_u32s(positive, negatives, simd.add_u32s(negatives, one));
            last = value;
        }
        total
    }
}

#[inline(always)]
fn order<S: Simd>(simd: S, keys: &mut [S::u32s], low: u32, high: u32) {
    let (a, b) = (keys[low as usize], keys[high as usize]);
    keys[low as usize] = simd.min_u32s(a, b);
    keys[high as usize] = simd.max_u32s(a, b);
}

#[inline(always)]
fn sort_run<S: Simd>(simd: S, run: &mut [S::u32s; RUN]) {
    let mut keys = *run;
    // Unrolled by hand, as the keys stay in registers only if every index is a constant.
    macro_rules! nine_from {
        ($($first:literal)*) => { $(nine_from!(@ $first: 0 1 2 3 4 5 6 7 8);)* };
        (@ $first:literal: $($next:literal)*) => {$(
            let (low, high) = const { RUN_NETWORK[$first + $next] };
            order(simd, &mut keys, low, high);
        )*};
    }
    nine_from!(0 9 18 27 36 45 54);
    *run = keys;
}

#[cfg(test)]
mod tests {
    use super::super::dispatch;
    use super::*;
    use crate::plan::random::{Purpose, Stream};

    #[test]
    fn counts_equal_those_of_all_pairs_for_any_size_and_with_ties() {
        for n in (1..100).chain([257, 800]) {
            let mut stream = Stream::new(n as u64, Purpose::Simulation, 0);
            let draws: Vec<f32> = (0..n).map(|_| (stream.normal() * 3.0).round() as f32).collect();
            let classes: Vec<usize> = (0..n).map(|_| stream.below(3)).collect();
            let values = Matrix::from_fn(n, 1, |trial, _| draws[trial]);
            let labels = Matrix::from_fn(n, 1, |trial, _| classes[trial] as f32);
            let mut expected = 0;
            for i in (0..n).filter(|&i| classes[i] == 1) {
                for j in (0..n).filter(|&j| classes[j] != 1) {
                    expected += u32::from(draws[i] > draws[j]) + u32::from(draws[i] >= draws[j]);
                }
            }
            let ranker = Ranker::new(n);
            let count = dispatch!(simd => {
                let counts = [ranker.count(simd, (&values, &labels), 0, 1, &mut ranker.keys())];
                bytemuck::cast_slice::<_, u32>(&counts)[0]
            });
            assert_eq!(count, expected, "{n} trials");
        }
    }
}
