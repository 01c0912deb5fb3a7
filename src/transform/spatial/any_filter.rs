//! The spatial filters behind one face, as a chain uses them.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::ems::{EmsFold, EmsMap};
use super::filters::Filters;
use super::power::{PowerFold, PowerMap};
use super::spoc::SpocFold;
use super::xdawn::XdawnFold;
use crate::Result;
use crate::data::Targets;
use crate::transform::trials::Trials;
use crate::transform::{Csp, Ems, Output, Spoc, Xdawn};

#[derive(Clone, Debug)]
pub(crate) enum Spatial {
    Csp(Csp),
    Spoc(Spoc),
    Xdawn(Xdawn),
    Ems,
}

/// What the label sets of a fold share.
pub(crate) enum SpatialFold {
    Csp(Csp, PowerFold),
    Spoc(SpocFold),
    Xdawn(XdawnFold),
    Ems(EmsFold),
}

#[derive(Clone, Debug)]
pub(crate) enum SpatialMap {
    Power(PowerMap),
    Xdawn(Filters),
    Ems(EmsMap),
}

impl Spatial {
    /// Returns the number of components.
    pub fn check(&self, n_channels: usize, n_times: usize, n_classes: usize) -> Result<usize> {
        match self {
            Self::Csp(csp) => {
                csp.check(n_channels, n_times, n_classes).map(|()| csp.power.n_components)
            }
            Self::Spoc(spoc) => {
                spoc.check(n_channels, n_times, n_classes).map(|()| spoc.power.n_components)
            }
            Self::Xdawn(xdawn) => {
                xdawn.check(n_channels, n_times, n_classes).map(|()| xdawn.n_components * n_classes)
            }
            Self::Ems => Ems::check(n_classes).map(|()| 1),
        }
    }

    pub fn gives_time_courses(&self) -> bool {
        match self {
            Self::Csp(Csp { power, .. }) | Self::Spoc(Spoc { power }) => {
                power.output == Output::TimeCourses
            }
            Self::Xdawn(_) | Self::Ems => true,
        }
    }

    /// The work on single trials.
    pub fn prepare(&self, trials: Trials) -> Trials {
        match self {
            Self::Csp(Csp { power, .. }) | Self::Spoc(Spoc { power }) => {
                trials.with_covariances(power.demean)
            }
            Self::Xdawn(_) | Self::Ems => trials,
        }
    }

    /// The trials hold `channels` of the analysis.
    pub fn fold(
        &self,
        trials: &Trials,
        train: &[usize],
        channels: &[usize],
    ) -> Result<SpatialFold> {
        Ok(match self {
            Self::Csp(csp) => SpatialFold::Csp(*csp, csp.power.prepare(trials, train)?),
            Self::Spoc(spoc) => SpatialFold::Spoc(spoc.prepare(trials, train)?),
            Self::Xdawn(xdawn) => SpatialFold::Xdawn(xdawn.prepare(trials, train, channels)?),
            Self::Ems => SpatialFold::Ems(EmsFold::new(trials, train)),
        })
    }
}

impl SpatialFold {
    /// Also returns the training trials' components.
    pub fn fit(
        &self,
        trials: &Trials,
        train: &[usize],
        targets: &Targets,
    ) -> Result<(SpatialMap, Trials)> {
        let power = |fold: &PowerFold, found: Filters| {
            let (map, powers) = fold.finish(&found);
            let components = map.apply(trials, train, Some(powers));
            Ok((SpatialMap::Power(map), components))
        };
        let map = match self {
            Self::Csp(csp, fold) => return power(fold, csp.solve(fold, targets)?),
            Self::Spoc(fold) => return power(&fold.power, fold.solve(targets)?),
            Self::Xdawn(fold) => SpatialMap::Xdawn(fold.solve(trials, train, targets)?),
            Self::Ems(fold) => SpatialMap::Ems(fold.solve(trials, train, targets)),
        };
        let components = map.apply(trials, train);
        Ok((map, components))
    }
}

impl SpatialMap {
    pub fn apply(&self, trials: &Trials, rows: &[usize]) -> Trials {
        match self {
            Self::Power(map) => map.apply(trials, rows, None),
            Self::Xdawn(filters) => filters.courses(trials, rows),
            Self::Ems(map) => map.apply(trials, rows),
        }
    }

    pub fn patterns(&self) -> &Array2<f64> {
        match self {
            Self::Power(PowerMap { filters, .. }) | Self::Xdawn(filters) => &filters.patterns,
            Self::Ems(map) => &map.patterns,
        }
    }

    /// Weights on the components' time courses as weights on the channels', both time-major.
    pub fn pull_back(&self, weights: ArrayView2<f64>) -> Array2<f64> {
        let (filters, n_components) = match self {
            Self::Power(PowerMap { filters, .. }) | Self::Xdawn(filters) => {
                (&filters.filters, filters.filters.nrows())
            }
            Self::Ems(map) => (&map.filters, 1),
        };
        let n_channels = filters.ncols();
        let mut raw = Array2::zeros((weights.nrows() / n_components * n_channels, weights.ncols()));
        let blocks = weights.axis_chunks_iter(Axis(0), n_components);
        for (time, (mut out, block)) in
            raw.axis_chunks_iter_mut(Axis(0), n_channels).zip(blocks).enumerate()
        {
            let first = if matches!(self, Self::Ems(_)) { time } else { 0 };
            out.assign(&filters.slice(s![first..first + n_components, ..]).t().dot(&block));
        }
        raw
    }
}
