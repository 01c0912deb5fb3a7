//! Corrections that compare with the most extreme result of each null map.

use std::ops::Range;

use rayon::prelude::*;

use super::T_LIMIT;
use crate::Result;
use crate::control::Control;
use crate::stats::cluster::sort_clusters;
use crate::stats::gate::ClusterOwners;
use crate::stats::label::Labeller;
use crate::stats::tfce::{Enhancer, maximum};
use crate::stats::{Cluster, Grid, ScoreAxis, raise_p};

/// Numbered maps of a statistic. Number 0 is the observed map, made in the same way as the rest.
pub(crate) trait NullMaps: Sync {
    fn count(&self) -> usize;

    /// Writes maps × cells.
    fn fill(&self, numbers: Range<usize>, maps: &mut [f32]);

    /// How far below an observed value a null value still ties with it.
    fn slack(&self, observed: f64) -> f64;
}

/// What is taken from each map.
#[derive(Clone, Copy)]
pub(crate) enum MapSummary {
    ClusterMass { threshold: f32 },
    Tfce { step: f64 },
    Maximum,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Corrected {
    pub p: Vec<f64>,
    pub clusters: Vec<Cluster>,
    /// The sign and the cells of each cluster, in no order.
    members: Vec<(f64, Vec<usize>)>,
    /// The enhanced map, with the statistic's sign.
    pub tfce: Option<Vec<f64>>,
}

impl Corrected {
    /// A correction that has no clusters.
    pub fn of_p(p: Vec<f64>) -> Self {
        Self { p, ..Self::default() }
    }

    /// `sliding` is the same test on the diagonal of a matrix.
    pub fn gate(&mut self, sliding: &Self, axes: &[ScoreAxis], statistic: &[f64]) {
        raise_p(&mut self.p, &sliding.p);
        let owners = ClusterOwners::new(
            sliding.members.iter().map(|(_, rows)| rows),
            sliding.p.len(),
            self.p.len(),
        );
        let cut = |(sign, cells): &(f64, Vec<usize>)| {
            Vec::from_iter(owners.cut(cells).into_iter().map(|part| (*sign, part)))
        };
        self.members = self.members.iter().flat_map(cut).collect();
        self.describe_clusters(axes, statistic);
    }

    fn describe_clusters(&mut self, axes: &[ScoreAxis], statistic: &[f64]) {
        let describe = |(sign, cells): &(f64, Vec<usize>)| {
            let mass = cells.iter().map(|&cell| statistic[cell].clamp(-T_LIMIT, T_LIMIT)).sum();
            Cluster::new(axes, cells, mass, self.p[cells[0]], |cell| sign * statistic[cell])
        };
        self.clusters = self.members.iter().map(describe).collect();
        sort_clusters(&mut self.clusters);
    }
}

#[derive(Default)]
struct MapScratch {
    labeller: Labeller,
    enhancer: Enhancer,
}

impl MapScratch {
    /// Leaves the map's clusters or enhanced scores behind.
    fn most_extreme(&mut self, rule: MapSummary, grid: &Grid, map: &[f32]) -> f64 {
        match rule {
            MapSummary::ClusterMass { threshold } => {
                self.labeller.label(grid, map, threshold, f64::from);
                self.labeller.largest_mass()
            }
            MapSummary::Tfce { step } => {
                self.enhancer.sum_steps(grid, map, step);
                self.enhancer.largest()
            }
            MapSummary::Maximum => f64::from(maximum(map)),
        }
    }
}

fn negate(map: &mut [f32]) {
    map.iter_mut().for_each(|value| *value = -*value);
}

/// Every map's most extreme result, in rising order. Advances `control` by 1 in all.
fn null_distribution(
    null: &dyn NullMaps,
    grid: &Grid,
    rule: MapSummary,
    two_sided: bool,
    control: &Control,
) -> Result<Vec<f64>> {
    let n_cells = grid.n_cells();
    let batch = ((1 << 19) / n_cells).clamp(4, 128);
    let mut extremes = vec![0.0; null.count()];
    let batches = extremes.par_chunks_mut(batch).enumerate();
    batches.try_for_each_init(
        <(MapScratch, Vec<f32>)>::default,
        |(scratch, maps), (index, extremes)| {
            maps.resize(extremes.len() * n_cells, 0.0);
            null.fill(index * batch..index * batch + extremes.len(), maps);
            for (extreme, map) in extremes.iter_mut().zip(maps.chunks_exact_mut(n_cells)) {
                *extreme = scratch.most_extreme(rule, grid, map);
                if two_sided {
                    negate(map);
                    *extreme = extreme.max(scratch.most_extreme(rule, grid, map));
                }
            }
            control.advance(extremes.len() as f64 / null.count() as f64)
        },
    )?;
    extremes.sort_unstable_by(f64::total_cmp);
    Ok(extremes)
}

/// p = the share of all maps, the observed one included, that are at least as extreme.
/// `statistic` is the observed map in full precision, from which clusters are reported.
pub(crate) fn familywise(
    null: &dyn NullMaps,
    grid: &Grid,
    rule: MapSummary,
    two_sided: bool,
    statistic: &[f64],
    control: &Control,
) -> Result<Corrected> {
    let extremes = null_distribution(null, grid, rule, two_sided, control)?;
    let p_of = |observed: f64| {
        let bar = observed - null.slack(observed);
        (extremes.len() - extremes.partition_point(|&extreme| extreme < bar)).max(1) as f64
            / extremes.len() as f64
    };
    let mut corrected = Corrected { p: vec![1.0; grid.n_cells()], ..Corrected::default() };
    let (mut scratch, mut map) = (MapScratch::default(), vec![0.0; grid.n_cells()]);
    null.fill(0..1, &mut map);
    for &sign in &[1.0, -1.0][..1 + usize::from(two_sided)] {
        scratch.most_extreme(rule, grid, &map);
        let mut lower_p = |cell: usize, p: f64| corrected.p[cell] = corrected.p[cell].min(p);
        match rule {
            MapSummary::ClusterMass { .. } => {
                for (mass, cells) in scratch.labeller.clusters(grid) {
                    let p = p_of(mass);
                    cells.iter().for_each(|&cell| lower_p(cell, p));
                    corrected.members.push((sign, cells));
                }
            }
            MapSummary::Tfce { .. } => {
                let enhanced = corrected.tfce.get_or_insert_with(|| vec![0.0; map.len()]);
                for (cell, score) in scratch.enhancer.scores().into_iter().enumerate() {
                    lower_p(cell, p_of(score));
                    enhanced[cell] += sign * score;
                }
            }
            MapSummary::Maximum => map
                .iter()
                .enumerate()
                .for_each(|(cell, &value)| lower_p(cell, p_of(f64::from(value)))),
        }
        negate(&mut map);
    }
    corrected.describe_clusters(grid.axes(), statistic);
    Ok(corrected)
}
