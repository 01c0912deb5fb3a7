//! The count behind an AUC, for a vector of columns at once and without a branch.
//!
//! Each value becomes an integer key in the same order, with the trial's class in the lowest
//! bit. A sorting network orders the keys in every lane, and one scan
//! counts the pairs. The cost grows as m·log²m in the number of trials.

use bytemuck::cast;
use pulp::Simd;

use super::Matrix;
use super::sorting::{RUN, Sorter};

pub struct Ranker {
    n_trials: usize,
    sorter: Sorter,
}

impl Ranker {
    pub fn new(n_trials: usize) -> Self {
        Self { n_trials, sorter: Sorter::new(n_trials.div_ceil(RUN)) }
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
        let padded = self.n_trials.next_multiple_of(RUN);
        let keys: &mut [S::u32s] = &mut bytemuck::cast_slice_mut(keys.values_mut())[..padded];
        let (sign, class) = (simd.splat_u32s(1 << 31), simd.splat_f32s(class as f32));
        let trials = values.vectors(simd, vector).zip(labels.vectors(simd, vector));
        for (key, (&value, &label)) in keys[..self.n_trials].iter_mut().zip(trials) {
            let size = simd.and_u32s(cast(value), simd.splat_u32s(0x7fff_fffe));
            let negative = simd.less_than_f32s(value, simd.splat_f32s(0.0));
            let positive = simd.equal_f32s(label, class);
            let middle = simd.select_u32s(positive, simd.or_u32s(sign, simd.splat_u32s(1)), sign);
            *key = simd.select_u32s(
                negative,
                simd.sub_u32s(middle, size),
                simd.add_u32s(middle, size),
            );
        }
        keys[self.n_trials..].fill(simd.splat_u32s(u32::MAX));
        self.sorter.sort(simd, keys.as_chunks_mut().0);
        let keys = &keys[..self.n_trials];
        match count_without_ties(simd, keys) {
            Some(count) => count,
            None => count_with_ties(simd, keys),
        }
    }
}

/// From the sum of the positives' ranks. None if any lane has a tie.
#[inline(always)]
fn count_without_ties<S: Simd>(simd: S, keys: &[S::u32s]) -> Option<S::u32s> {
    let (zero, one) = (simd.splat_u32s(0), simd.splat_u32s(1));
    let (mut positives, mut sum, mut last, mut least_gap) = (zero, zero, zero, simd.splat_u32s(2));
    for &key in keys {
        positives = simd.add_u32s(positives, simd.and_u32s(key, one));
        sum = simd.add_u32s(sum, positives);
        least_gap = simd.min_u32s(least_gap, simd.sub_u32s(key, last));
        last = key;
    }
    // For p positives of n, `sum` is np − Σ ranks, and the count is 2·Σ ranks − p(p − 1).
    let factor = simd.sub_u32s(simd.splat_u32s(2 * keys.len() as u32 + 1), positives);
    let count = simd.sub_u32s(simd.mul_u32s(positives, factor), simd.add_u32s(sum, sum));
    let (gaps, none) = ([least_gap], [simd.splat_u32s(2)]);
    (bytemuck::cast_slice::<_, u32>(&gaps) == bytemuck::cast_slice::<_, u32>(&none))
        .then_some(count)
}

#[inline(always)]
fn count_with_ties<S: Simd>(simd: S, keys: &[S::u32s]) -> S::u32s {
    let (zero, one) = (simd.splat_u32s(0), simd.splat_u32s(1));
    // Within a tie the negatives come first, so a positive has seen all of them.
    let (mut total, mut negatives, mut lower_negatives, mut last) = (zero, zero, zero, zero);
    for &key in keys {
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

#[cfg(test)]
mod tests {
    use super::super::dispatch;
    use super::*;
    use crate::random::{Purpose, Stream};

    #[test]
    fn counts_equal_those_of_all_pairs_for_any_size_with_and_without_ties() {
        for (n, levels) in (1..100).chain([257, 800]).flat_map(|n| [(n, 3.0), (n, 1e5)]) {
            let mut stream = Stream::new(n as u64, Purpose::Simulation, 0);
            let draws: Vec<f32> =
                (0..n).map(|_| (stream.normal() * levels).round() as f32).collect();
            let classes: Vec<usize> = (0..n).map(|_| stream.below(3)).collect();
            let values = Matrix::from_fn(n, 16, |trial, _| draws[trial]);
            let labels = Matrix::from_fn(n, 16, |trial, _| classes[trial] as f32);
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
