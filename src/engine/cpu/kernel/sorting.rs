//! Sorts the keys in every lane at once, with Batcher's networks.
//!
//! Runs of 16 keys are sorted in registers by odd-even merges. They are then joined by bitonic
//! merges, which compare more often, but make their last four rounds in registers too.

use pulp::Simd;

pub const RUN: usize = 16;

/// One step of the merges, on runs by their numbers.
#[derive(Clone, Copy)]
enum MergeStep {
    /// Orders each key of the first run with the key as far from the end of the second.
    Mirrored(usize, usize),
    /// Orders each key of the first run with the same one of the second.
    Aligned(usize, usize),
    /// Sorts a run whose keys rise and then fall, or the reverse.
    Finish(usize),
}

pub struct Sorter {
    steps: Vec<MergeStep>,
}

impl Sorter {
    /// The network is that of the next power of two. Its further runs would hold the largest key,
    /// and never change, so their steps are left out.
    pub fn new(n_runs: usize) -> Self {
        let mut steps = Vec::new();
        for half in (0..).map(|power| 1 << power).take_while(|&half| half < n_runs) {
            for first in (0..n_runs - half).step_by(2 * half) {
                let (middle, end) = (first + half, n_runs.min(first + 2 * half));
                steps.extend(
                    (middle..end).map(|high| MergeStep::Mirrored(2 * middle - 1 - high, high)),
                );
                for gap in (0..half.ilog2()).rev().map(|power| 1 << power) {
                    let highs = (first..end).filter(|high| high & gap != 0);
                    steps.extend(highs.map(|high| MergeStep::Aligned(high - gap, high)));
                }
                steps.extend((first..end).map(MergeStep::Finish));
            }
        }
        Self { steps }
    }

    #[inline(always)]
    pub fn sort<S: Simd>(&self, simd: S, runs: &mut [[S::u32s; RUN]]) {
        for run in &mut *runs {
            sort_run(simd, run);
        }
        for &step in &self.steps {
            match step {
                MergeStep::Mirrored(low, high) => order_runs::<S, true>(simd, runs, low, high),
                MergeStep::Aligned(low, high) => order_runs::<S, false>(simd, runs, low, high),
                MergeStep::Finish(run) => finish_run(simd, &mut runs[run]),
            }
        }
    }
}

#[inline(always)]
fn order_runs<S: Simd, const MIRRORED: bool>(
    simd: S,
    runs: &mut [[S::u32s; RUN]],
    low: usize,
    high: usize,
) {
    let (before, after) = runs.split_at_mut(high);
    for (index, low) in before[low].iter_mut().enumerate() {
        let high = &mut after[0][if MIRRORED { RUN - 1 - index } else { index }];
        (*low, *high) = (simd.min_u32s(*low, *high), simd.max_u32s(*low, *high));
    }
}

/// The comparisons that sort one run.
const ODD_EVEN: [(usize, usize); 63] = {
    let (mut comparisons, mut count, mut sorted) = ([(0, 0); 63], 0, 1);
    while sorted < RUN {
        let mut gap = sorted;
        while gap >= 1 {
            let mut low = 0;
            while low + gap < RUN {
                let starts_pair = (low / gap).is_multiple_of(2) == (gap == sorted);
                if starts_pair && low / (2 * sorted) == (low + gap) / (2 * sorted) {
                    comparisons[count] = (low, low + gap);
                    count += 1;
                }
                low += 1;
            }
            gap /= 2;
        }
        sorted *= 2;
    }
    assert!(count == comparisons.len());
    comparisons
};

/// Four rounds of eight comparisons, at gaps of 8, 4, 2 and 1.
const BITONIC: [(usize, usize); 32] = {
    let (mut comparisons, mut count) = ([(0, 0); 32], 0);
    while count < comparisons.len() {
        let (gap, pair) = (8 >> (count / 8), count % 8);
        let low = pair / gap * 2 * gap + pair % gap;
        comparisons[count] = (low, low + gap);
        count += 1;
    }
    comparisons
};

/// Makes the comparisons at every sum of a first and a next index. It is unrolled by hand, as the
/// keys stay in registers only if every index is a constant.
macro_rules! compare {
    ($simd:ident, $keys:ident, $network:ident, [$($first:literal)*] + $nexts:tt) => {
        $(compare!($simd, $keys, $network, $first + $nexts);)*
    };
    ($simd:ident, $keys:ident, $network:ident, $first:literal + [$($next:literal)*]) => {$(
        let (low, high) = const { $network[$first + $next] };
        let (a, b) = ($keys[low], $keys[high]);
        ($keys[low], $keys[high]) = ($simd.min_u32s(a, b), $simd.max_u32s(a, b));
    )*};
}

#[inline(always)]
fn sort_run<S: Simd>(simd: S, run: &mut [S::u32s; RUN]) {
    let mut keys = *run;
    compare!(simd, keys, ODD_EVEN, [0 9 18 27 36 45 54] + [0 1 2 3 4 5 6 7 8]);
    *run = keys;
}

#[inline(always)]
fn finish_run<S: Simd>(simd: S, run: &mut [S::u32s; RUN]) {
    let mut keys = *run;
    compare!(simd, keys, BITONIC, [0 8 16 24] + [0 1 2 3 4 5 6 7]);
    *run = keys;
}
