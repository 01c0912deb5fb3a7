//! Tests that build a group's null by drawing one map from each participant's own permutations.

use std::ops::Range;

use ndarray::{Array2, s};
use rayon::prelude::*;

use super::{NullMaps, Tested};
use crate::Result;
use crate::control::Control;
use crate::random::{Purpose, Stream};
use crate::stats::ALPHA;

/// Each participant's maps × cells of differences from chance. The observed map is first, and can be
/// drawn like any other: that makes the tests exact, however few permutations a participant has.
pub(crate) struct Pools {
    maps: Vec<Array2<f32>>,
    /// Draws × participants. Draw 0 takes every observed map.
    picks: Vec<u32>,
    /// Differences closer than this tie.
    slack: f64,
}

impl Pools {
    pub fn new(maps: Vec<Array2<f32>>, slack: f64, draws: usize, seed: u64) -> Self {
        let mut picks = vec![0; (draws + 1) * maps.len()];
        for (picks, number) in picks.chunks_mut(maps.len()).zip(0..).skip(1) {
            let mut stream = Stream::new(seed, Purpose::Group, number);
            picks
                .iter_mut()
                .zip(&maps)
                .for_each(|(pick, maps)| *pick = stream.below(maps.nrows()) as u32);
        }
        Self { maps, picks, slack }
    }

    fn count(&self) -> usize {
        self.picks.len() / self.maps.len()
    }

    fn n_cells(&self) -> usize {
        self.maps[0].ncols()
    }

    /// Some cells of each participant's map in a draw.
    fn draw(&self, number: usize, cells: Range<usize>) -> impl Iterator<Item = &[f32]> {
        let picks = &self.picks[number * self.maps.len()..];
        self.maps.iter().zip(picks).map(move |(maps, &pick)| {
            &maps.as_slice().expect("pools are in standard layout")[pick as usize * maps.ncols()..]
                [cells.clone()]
        })
    }
}

/// The group bootstrap of Stelzer et al. (2013). The statistic is the group mean, as a z-score among
/// all means that can be drawn in its cell.
pub(crate) struct MeanOfDraws {
    pools: Pools,
    /// Per cell, the mean of the participants' sum, and one over its standard deviation.
    moments: Vec<(f64, f64)>,
    /// Per cell, the z-scores that a map must get below or above, or else be set to zero there.
    gates: Option<Vec<[f32; 2]>>,
}

impl MeanOfDraws {
    const BLOCK: usize = 32;

    pub fn new(pools: Pools) -> Self {
        let moments = |cell: usize| {
            let (mut mean, mut variance) = (0.0, 0.0);
            for maps in &pools.maps {
                let values = maps.slice(s![.., cell]).mapv(f64::from);
                mean += values.sum() / values.len() as f64;
                variance += values.var(0.0);
            }
            (mean, if variance.sqrt() > pools.slack { variance.sqrt().recip() } else { 0.0 })
        };
        Self {
            moments: (0..pools.n_cells()).into_par_iter().map(moments).collect(),
            pools,
            gates: None,
        }
    }

    /// Ranks the observed mean among the draws in each cell. With `gate_p`, later maps keep only the
    /// cells whose own p is that small, which gives every cell its own cluster-forming threshold.
    pub fn test(
        &mut self,
        two_sided: bool,
        gate_p: Option<f64>,
        control: &Control,
    ) -> Result<Tested> {
        let (count, n_cells) = (self.pools.count(), self.pools.n_cells());
        let beyond = (gate_p.unwrap_or(0.0) * count as f64) as usize;
        let test_block = |start: usize| -> Result<Vec<_>> {
            let cells = start..n_cells.min(start + Self::BLOCK);
            let mut maps = vec![0.0; count * cells.len()];
            for (number, map) in maps.chunks_mut(cells.len()).enumerate() {
                self.z_scores(number, cells.clone(), map);
            }
            let test_cell = |cell: usize| {
                let mut z: Vec<f32> =
                    maps[cell - start..].iter().step_by(cells.len()).copied().collect();
                let (observed, slack) = (
                    z[0],
                    (self.pools.slack * self.pools.maps.len() as f64 * self.moments[cell].1) as f32,
                );
                let upper = z.iter().filter(|&&z| z >= observed - slack).count();
                let lower = z.iter().filter(|&&z| z <= observed + slack).count();
                let reached = if two_sided { (2 * upper.min(lower)).min(count) } else { upper };
                let mut ranked = |rank: usize| *z.select_nth_unstable_by(rank, f32::total_cmp).1;
                let gates = [ranked(beyond) - slack, ranked(count - 1 - beyond) + slack];
                (f64::from(observed), (reached as f64 / count as f64, gates))
            };
            control.advance(cells.len() as f64 / n_cells as f64)?;
            Ok(cells.clone().map(test_cell).collect())
        };
        let blocks: Vec<_> = (0..n_cells)
            .into_par_iter()
            .step_by(Self::BLOCK)
            .map(test_block)
            .collect::<Result<_>>()?;
        let (statistic, (p, gates)) = blocks.into_iter().flatten().unzip();
        self.gates = gate_p.map(|_| gates);
        Ok(Tested { statistic, p })
    }

    fn z_scores(&self, number: usize, cells: Range<usize>, z: &mut [f32]) {
        let mut sums = vec![0.0; cells.len()];
        for map in self.pools.draw(number, cells.clone()) {
            sums.iter_mut().zip(map).for_each(|(sum, &value)| *sum += f64::from(value));
        }
        for ((z, sum), (mean, inverse)) in z.iter_mut().zip(sums).zip(&self.moments[cells]) {
            *z = ((sum - mean) * inverse) as f32;
        }
    }
}

impl NullMaps for MeanOfDraws {
    fn count(&self) -> usize {
        self.pools.count()
    }

    fn fill(&self, numbers: Range<usize>, maps: &mut [f32]) {
        for (number, map) in numbers.zip(maps.chunks_exact_mut(self.pools.n_cells())) {
            self.z_scores(number, 0..map.len(), map);
            for (z, [low, high]) in map.iter_mut().zip(self.gates.iter().flatten()) {
                *z = if *z < *low || *z > *high { *z } else { 0.0 };
            }
        }
    }

    fn slack(&self, observed: f64) -> f64 {
        1e-5 * observed.abs().max(1.0)
    }
}

/// The minimum statistic of Allefeld et al. (2016): the weakest participant's difference from chance.
pub(crate) struct MinimumOfDraws(pub Pools);

impl MinimumOfDraws {
    /// Tests that nobody has an effect. A draw's minimum reaches the observed one only if every
    /// participant's map does, so p is a product and needs no draws.
    pub fn test(&self) -> Tested {
        let test_cell = |cell: usize| {
            let least = f64::from(
                self.0.maps.iter().map(|maps| maps[[0, cell]]).fold(f32::INFINITY, f32::min),
            );
            let share = |maps: &Array2<f32>| {
                let reaching = maps
                    .column(cell)
                    .into_iter()
                    .filter(|&&value| f64::from(value) >= least - self.0.slack);
                reaching.count() as f64 / maps.nrows() as f64
            };
            (least, self.0.maps.iter().map(share).product::<f64>())
        };
        let (statistic, p) = (0..self.0.n_cells()).into_par_iter().map(test_cell).unzip();
        Tested { statistic, p }
    }
}

impl NullMaps for MinimumOfDraws {
    fn count(&self) -> usize {
        self.0.count()
    }

    fn fill(&self, numbers: Range<usize>, maps: &mut [f32]) {
        maps.fill(f32::INFINITY);
        for (number, least) in numbers.zip(maps.chunks_exact_mut(self.0.n_cells())) {
            for map in self.0.draw(number, 0..least.len()) {
                least.iter_mut().zip(map).for_each(|(least, &value)| *least = least.min(value));
            }
        }
    }

    fn slack(&self, _: f64) -> f64 {
        self.0.slack
    }
}

/// From the global null to statements about the population.
///
/// If a share γ of it has the effect, all n participants reach the observed minimum with a chance of
/// at most q(γ) = ((1 − γ)·p^(1/n) + γ)ⁿ. Corrected over cells, that is p* + (1 − p*)·q(γ).
#[derive(Clone, Debug)]
pub(crate) struct Prevalence {
    /// The corrected p-value of γ ≤ 0.5.
    pub p_majority: Vec<f64>,
    /// The largest γ that is rejected; NaN where not even 0 is.
    pub bound: Vec<f64>,
}

impl Prevalence {
    pub fn new(uncorrected: &[f64], corrected: &[f64], n: usize) -> Self {
        let n = n as f64;
        let cell = |(&p, &corrected): (&f64, &f64)| {
            let (each, level) = (p.powf(1.0 / n), (ALPHA - corrected) / (1.0 - corrected));
            let bound = if level > 0.0 && p <= level {
                (level.powf(1.0 / n) - each) / (1.0 - each)
            } else {
                f64::NAN
            };
            (corrected + (1.0 - corrected) * (0.5 * each + 0.5).powf(n), bound)
        };
        let (p_majority, bound) = uncorrected.iter().zip(corrected).map(cell).unzip();
        Self { p_majority, bound }
    }
}
