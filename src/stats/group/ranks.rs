//! Wilcoxon's signed-rank and rank-sum tests, choosing between exact and normal p-values as SciPy does.

use ndarray::{Array2, Axis};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Normal};

use super::{Sample, Tested};

/// Values this close, as a share of the scores' size, tie: 0.55 − 0.5 and 0.5 − 0.45 differ in f64.
const ROUNDING: f64 = 1e-13;

impl Sample {
    /// The same design with ranks for values. Signed ranks leave out zeros, and ties share a rank.
    pub fn ranked(&self) -> Self {
        let mut ranks = Array2::zeros(self.values.raw_dim());
        let cells =
            ranks.axis_iter_mut(Axis(1)).into_par_iter().zip(self.values.axis_iter(Axis(1)));
        cells.zip(&self.sizes).for_each(|((mut ranks, values), size)| {
            let signed = self.split.is_none();
            let key = |participant: usize| {
                if signed { values[participant].abs() } else { values[participant] }
            };
            let mut order: Vec<usize> =
                (0..values.len()).filter(|&each| !signed || key(each) > ROUNDING * size).collect();
            order.sort_unstable_by(|&a, &b| key(a).total_cmp(&key(b)));
            let mut below = 0;
            for tied in order.chunk_by(|&a, &b| key(b) - key(a) <= ROUNDING * size) {
                let rank = below as f64 + (tied.len() + 1) as f64 / 2.0;
                tied.iter().for_each(|&each| {
                    ranks[each] = if signed { rank.copysign(values[each]) } else { rank }
                });
                below += tied.len();
            }
        });
        Self { sizes: vec![0.0; ranks.ncols()], values: ranks, split: self.split }
    }

    /// Tests a [`ranked`](Self::ranked) sample. The statistic is z, corrected for ties.
    pub fn rank_test(&self, two_sided: bool) -> Tested {
        let n = self.len();
        let untied = match self.split {
            None => (n <= 50).then(|| signed_rank_chances(1..=n)),
            Some(first) => {
                (first.min(n - first) <= 8).then(|| rank_sum_chances(n, first.min(n - first)))
            }
        };
        let test = |cell: ndarray::ArrayView1<f64>| {
            let ranks = cell.to_vec();
            let (z, [lower, upper]) = match self.split {
                None => signed_rank(&ranks, untied.as_deref()),
                Some(first) => rank_sum(&ranks, first, untied.as_deref()),
            };
            (z, if two_sided { 2.0 * lower.min(upper) } else { upper }.min(1.0))
        };
        let (statistic, p) = self.values.axis_iter(Axis(1)).into_par_iter().map(test).unzip();
        Tested { statistic, p }
    }
}

fn squares(ranks: &[f64]) -> f64 {
    ranks.iter().map(|rank| rank * rank).sum()
}

/// Ties and zeros both lower the sum of squares from that of 1…n.
fn is_untied(ranks: &[f64]) -> bool {
    let n = ranks.len();
    squares(ranks) == (n * (n + 1) * (2 * n + 1) / 6) as f64
}

fn normal_tails(lower_z: f64, upper_z: f64) -> [f64; 2] {
    [Normal::standard().cdf(lower_z), Normal::standard().sf(upper_z)]
}

fn exact_tails(chances: &[f64], observed: f64) -> [f64; 2] {
    [chances[..=observed as usize].iter().sum(), chances[observed as usize..].iter().sum()]
}

fn signed_rank(ranks: &[f64], untied: Option<&[f64]>) -> (f64, [f64; 2]) {
    if squares(ranks) == 0.0 {
        return (0.0, [1.0; 2]);
    }
    let z = ranks.iter().sum::<f64>() / squares(ranks).sqrt();
    let positive: f64 = ranks.iter().map(|rank| rank.max(0.0)).sum();
    let tails = match untied {
        Some(chances) if is_untied(ranks) => exact_tails(chances, positive),
        // Doubled, shared ranks are whole numbers too.
        _ if ranks.len() <= 13 => exact_tails(
            &signed_rank_chances(ranks.iter().map(|rank| (2.0 * rank.abs()) as usize)),
            2.0 * positive,
        ),
        _ => normal_tails(z, z),
    };
    (z, tails)
}

fn rank_sum(ranks: &[f64], first: usize, untied: Option<&[f64]>) -> (f64, [f64; 2]) {
    let (n, n_first) = (ranks.len() as f64, first as f64);
    let (middle, pairs) = ((n + 1.0) / 2.0, n_first * (n - n_first));
    let deviation = (pairs / (n * (n - 1.0)) * (squares(ranks) - n * middle * middle)).sqrt();
    if deviation == 0.0 {
        return (0.0, [1.0; 2]);
    }
    let excess = ranks[..first].iter().sum::<f64>() - n_first * middle;
    let tails = match untied {
        Some(chances) if is_untied(ranks) => exact_tails(chances, excess + pairs / 2.0),
        _ => normal_tails((excess + 0.5) / deviation, (excess - 0.5) / deviation),
    };
    (excess / deviation, tails)
}

/// The chance of each sum, when a fair coin decides whether each rank counts.
fn signed_rank_chances(ranks: impl Iterator<Item = usize>) -> Vec<f64> {
    let mut chances = vec![1.0];
    for rank in ranks {
        chances.resize(chances.len() + rank, 0.0);
        for sum in (0..chances.len()).rev() {
            chances[sum] =
                (chances[sum] + sum.checked_sub(rank).map_or(0.0, |rest| chances[rest])) / 2.0;
        }
    }
    chances
}

/// The chance of each Mann-Whitney U, when `size` of the ranks 1…n are drawn.
fn rank_sum_chances(n: usize, size: usize) -> Vec<f64> {
    let least = size * (size + 1) / 2;
    let mut ways = vec![vec![0.0; least + size * (n - size) + 1]; size + 1];
    ways[0][0] = 1.0;
    for rank in 1..=n {
        for drawn in (1..=size).rev() {
            for sum in rank..ways[0].len() {
                ways[drawn][sum] += ways[drawn - 1][sum - rank];
            }
        }
    }
    let total: f64 = ways[size].iter().sum();
    ways[size][least..].iter().map(|count| count / total).collect()
}
