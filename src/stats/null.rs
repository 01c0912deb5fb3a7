//! One participant's permutation test: p = (1 + null values ≥ the observed) / (1 + permutations).
//!
//! Larger is always better here. Only counts are kept, so memory does not grow with the permutations.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::counts::CLUSTER_ROW;
use super::label::Labeller;
use super::tfce::{Enhancer, maximum};
use super::{Counts, Grid, Significance};
use crate::engine::{TIE, Tally};

fn slack(score: f32) -> f32 {
    TIE * score.abs().max(1.0)
}

/// Observed values, and how many permutations' maxima have reached each.
struct MaximumCounter {
    observed_limits: Vec<f64>,
    reached: Vec<u32>,
}

impl MaximumCounter {
    fn new(observed_limits: Vec<f64>) -> Self {
        Self { reached: vec![0; observed_limits.len()], observed_limits }
    }

    fn add(&mut self, mut maxima: Vec<f64>) {
        maxima.sort_unstable_by(f64::total_cmp);
        for (count, &bar) in self.reached.iter_mut().zip(&self.observed_limits) {
            *count += (maxima.len() - maxima.partition_point(|&maximum| maximum < bar)) as u32;
        }
    }
}

/// Folds blocks of null maps into the counts behind each kind of p-value.
pub(crate) struct Null {
    grid: Grid,
    observed: Vec<f32>,
    observed_limits: Vec<f32>,
    /// A cell that ties with the threshold stays out of the clusters, in every map.
    cut: f32,
    /// What masses and heights are measured from.
    floor: f64,
    clusters: Vec<(f64, Vec<usize>)>,
    n_maps: usize,
    exceed: Vec<u32>,
    by_maximum: MaximumCounter,
    by_mass: MaximumCounter,
    by_tfce: Option<MaximumCounter>,
}

impl Null {
    /// `observed` holds one score per cell of `grid`. `chance` is NaN for a metric that has none.
    pub fn new(observed: &[f64], chance: f64, threshold: f64, grid: Grid, tfce: bool) -> Self {
        assert_eq!(observed.len(), grid.n_cells(), "the map must fill its grid");
        let observed: Vec<f32> = observed.iter().map(|&score| score as f32).collect();
        let observed_limits: Vec<f32> =
            observed.iter().map(|&score| score - slack(score)).collect();
        let cut = threshold as f32 + slack(threshold as f32);
        // The null of R² can lie wholly below its chance level, where cells would weigh less than nothing.
        let floor = chance.min(threshold);

        let mut labeller = Labeller::default();
        labeller.label(&grid, &observed, cut, |score| f64::from(score) - floor);
        let clusters = labeller.clusters(&grid);
        let lowered_mass = |cells: &[usize]| {
            cells.iter().map(|&cell| f64::from(observed_limits[cell]) - floor).sum()
        };
        let by_tfce = tfce.then(|| {
            let mut enhancer = Enhancer::default();
            enhancer.integrate(&grid, &observed_limits, floor as f32);
            MaximumCounter::new(enhancer.scores())
        });
        Self {
            by_maximum: MaximumCounter::new(
                observed_limits.iter().map(|&bar| f64::from(bar)).collect(),
            ),
            by_mass: MaximumCounter::new(
                clusters.iter().map(|(_, cells)| lowered_mass(cells)).collect(),
            ),
            by_tfce,
            exceed: vec![0; observed.len()],
            n_maps: 0,
            grid,
            observed,
            observed_limits,
            cut,
            floor,
            clusters,
        }
    }

    /// Takes permutations × cells.
    pub fn add(&mut self, maps: ArrayView2<f32>, tally: Option<Tally>) {
        assert_eq!(
            maps.ncols(),
            self.observed_limits.len(),
            "null maps must have the observed map's cells"
        );
        let maps = maps.as_standard_layout();
        let maps = maps.as_slice().expect("standard layout is contiguous");
        let tally = tally.unwrap_or_else(|| self.tally(maps));
        let scratch = || (Labeller::default(), Enhancer::default());
        let (masses, enhanced): (Vec<f64>, Vec<f64>) = maps
            .par_chunks_exact(self.observed_limits.len())
            .map_init(scratch, |(labeller, enhancer), map| {
                labeller.label(&self.grid, map, self.cut, |score| f64::from(score) - self.floor);
                if self.by_tfce.is_some() {
                    enhancer.integrate(&self.grid, map, self.floor as f32);
                }
                (labeller.largest_mass(), enhancer.largest())
            })
            .unzip();

        self.n_maps += masses.len();
        self.exceed.iter_mut().zip(tally.exceed).for_each(|(total, count)| *total += count);
        self.by_maximum.add(tally.maxima.into_iter().map(f64::from).collect());
        self.by_mass.add(masses);
        if let Some(race) = &mut self.by_tfce {
            race.add(enhanced);
        }
    }

    pub fn counts(&self) -> Counts {
        let mut by_mass = vec![self.n_maps as u32; self.observed.len()];
        for ((_, cells), &count) in self.clusters.iter().zip(&self.by_mass.reached) {
            cells.iter().for_each(|&cell| by_mass[cell] = count);
        }
        let mut rows = vec![&self.exceed, &self.by_maximum.reached, &by_mass];
        rows.extend(self.by_tfce.iter().map(|race| &race.reached));
        let shape = (rows.len(), self.observed.len());
        let reached = Array2::from_shape_fn(shape, |(kind, cell)| rows[kind][cell].into());
        Counts { n_permutations: self.n_maps, reached }
    }

    /// Starts from the [`counts`](Self::counts) of an earlier run.
    pub fn resume(&mut self, counts: &Counts) {
        let row = |kind| counts.reached.row(kind).mapv(|count| count as u32).to_vec();
        (self.n_maps, self.exceed, self.by_maximum.reached) =
            (counts.n_permutations, row(0), row(1));
        let by_mass = row(CLUSTER_ROW);
        self.by_mass.reached = self.clusters.iter().map(|(_, cells)| by_mass[cells[0]]).collect();
        self.by_tfce.iter_mut().for_each(|race| race.reached = row(3));
    }

    pub fn finish(self) -> Significance {
        let heights = self.observed.iter().map(|&score| f64::from(score) - self.floor).collect();
        let counts = self.counts();
        let members = self.clusters.into_iter().map(|(_, cells)| cells).collect();
        Significance::new(counts, members, heights, self.grid.axes())
    }

    fn tally(&self, maps: &[f32]) -> Tally {
        const BLOCK: usize = 2048;
        let n_cells = self.observed_limits.len();
        let mut exceed = vec![(maps.len() / n_cells) as u32; n_cells];
        // Counting down makes an undefined score, on either side, count against significance.
        exceed.par_chunks_mut(BLOCK).enumerate().for_each(|(block, counts)| {
            for map in maps.chunks_exact(n_cells) {
                let cells = map[block * BLOCK..].iter().zip(&self.observed_limits[block * BLOCK..]);
                for (count, (value, bar)) in counts.iter_mut().zip(cells) {
                    *count -= u32::from(value < bar);
                }
            }
        });
        Tally { exceed, maxima: maps.par_chunks_exact(n_cells).map(maximum).collect() }
    }
}

/// The default cluster-forming threshold: the 95th percentile of all cells of the pilot maps.
pub(crate) fn pilot_threshold(maps: ArrayView2<f32>) -> f64 {
    let mut values: Vec<f32> = maps.iter().copied().filter(|value| !value.is_nan()).collect();
    if values.is_empty() {
        return f64::NAN;
    }
    let position = 0.95 * (values.len() - 1) as f64;
    let (_, &mut below, higher) = values.select_nth_unstable_by(position as usize, f32::total_cmp);
    let above = higher.iter().copied().reduce(f32::min).unwrap_or(below);
    f64::from(below) + position.fract() * f64::from(above - below)
}
