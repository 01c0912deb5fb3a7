//! Covariances as vectors in the tangent space at their Riemannian mean (Barachant et al. 2012).

use std::f64::consts::SQRT_2;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::subspace::{CovarianceEstimate, Reduced, Subspace, estimate_methods, singular};
use crate::data::Samples;
use crate::linalg::{congruence, eigh, map_spectrum, rank_of, whitener};
use crate::transform::covariance::pack;
use crate::transform::input::Montage;
use crate::transform::trials::Trials;
use crate::{Cancel, Error, Result};

const MAX_ITERATIONS: usize = 50;
/// On the norm of the mean logarithm.
const TOLERANCE: f64 = 1e-8;
/// Matrices summed by one thread. It is fixed, so that the sum does not depend on the threads.
const BLOCK: usize = 4;

/// Each trial's covariance in the Riemannian tangent space, as pyRiemann's `Covariances` followed
/// by `TangentSpace`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tangent {
    pub(crate) estimate: CovarianceEstimate,
}

impl Tangent {
    estimate_methods!(estimate);

    /// Finds the mean covariance of trials × channels × times. It needs no labels.
    pub fn fit<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<TangentSpace> {
        let (montage, trials) = Montage::read(&samples.into())?;
        self.check(trials.n_times())?;
        let trials = trials.with_covariances(true);
        Ok(TangentSpace { map: self.solve(&trials, &trials.all(), &Cancel::new())?, montage })
    }

    /// Fits, and returns the same trials × features.
    pub fn fit_transform<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<Array2<f64>> {
        let samples = samples.into();
        self.fit(samples.clone())?.transform(samples)
    }

    pub(crate) fn check(&self, n_times: usize) -> Result<()> {
        self.estimate.check("tangent", n_times, 1)
    }

    pub(crate) fn solve(
        &self,
        trials: &Trials,
        train: &[usize],
        cancel: &Cancel,
    ) -> Result<TangentMap> {
        let space = Subspace::of(trials, train, self.estimate.rank)?;
        let whitener =
            mean_whitener(&space.reduce(trials, train, self.estimate.shrinkage), cancel)?;
        // Every whitener of the mean is a rotation of the others. This is the symmetric one.
        let whitener = map_spectrum(whitener.t().dot(&whitener).view(), |e| e.max(0.0).sqrt())?;
        Ok(TangentMap { estimate: self.estimate, space, whitener })
    }
}

/// log(W·C·W') for one trial's covariance C.
fn logarithm(trials: &Reduced, trial: usize, whitener: ArrayView2<f64>) -> Result<Array2<f64>> {
    let (values, vectors) = eigh(congruence(whitener, trials.pooled(&[trial]).view()).view())?;
    if rank_of(&values) < values.len() {
        return Err(singular("tangent", "of one trial, which is flat or has too few samples"));
    }
    Ok((&vectors * &values.ln()).dot(&vectors.t()))
}

/// The W with mean log(W·C·W') = 0, which whitens the Riemannian mean, by gradient descent.
fn mean_whitener(trials: &Reduced, cancel: &Cancel) -> Result<Array2<f64>> {
    let all: Vec<usize> = (0..trials.n_trials()).collect();
    let mut whitener =
        whitener(trials.pooled(&all).view()).ok_or_else(|| singular("tangent", "of all trials"))?;
    let zeros = Array2::<f64>::zeros(whitener.raw_dim());
    let (mut step, mut previous) = (1.0f64, None::<Array2<f64>>);
    for _ in 0..MAX_ITERATIONS {
        let sum_of = |block: &[usize]| {
            // With hundreds of channels, one mean takes minutes.
            if cancel.is_cancelled() {
                return Err(Error::Cancelled);
            }
            let add = |sum, &trial: &usize| Ok(sum + logarithm(trials, trial, whitener.view())?);
            block.iter().try_fold(zeros.clone(), add)
        };
        let sums: Vec<Array2<f64>> = all.par_chunks(BLOCK).map(sum_of).collect::<Result<_>>()?;
        let gradient = sums.iter().fold(zeros.clone(), |total, sum| total + sum) / all.len() as f64;
        if gradient.pow2().sum().sqrt() < TOLERANCE {
            break;
        }
        // The Barzilai-Borwein step. The curvature is at least 1, so no longer step is of use.
        if let Some(previous) = &previous {
            let change = previous - &gradient;
            step = (step * (previous * &change).sum() / change.pow2().sum()).clamp(0.05, 1.0);
        }
        whitener = map_spectrum(gradient.view(), |e| (-step * e / 2.0).exp())?.dot(&whitener);
        previous = Some(gradient);
    }
    Ok(whitener)
}

#[derive(Clone, Debug)]
pub(crate) struct TangentMap {
    pub estimate: CovarianceEstimate,
    pub space: Subspace,
    /// The mean to the power of −½.
    pub whitener: Array2<f64>,
}

impl TangentMap {
    /// Flat data has no dimensions, and gets one constant feature.
    pub fn n_features(&self) -> usize {
        let rank = self.space.rank();
        (rank * (rank + 1) / 2).max(1)
    }

    /// The `rows` of trials with covariances, as trials × features.
    pub fn apply(&self, trials: &Trials, rows: &[usize]) -> Result<Array2<f64>> {
        let reduced = self.space.reduce(trials, rows, self.estimate.shrinkage);
        let mut features = Array2::zeros((rows.len(), self.n_features()));
        let outs: Vec<_> = features.outer_iter_mut().collect();
        outs.into_par_iter().enumerate().try_for_each(|(trial, out)| {
            logarithm(&reduced, trial, self.whitener.view())
                .map(|log| pack(log.view(), SQRT_2, out))
        })?;
        Ok(features)
    }
}

/// A fitted [`Tangent`].
#[derive(Clone, Debug)]
pub struct TangentSpace {
    map: TangentMap,
    montage: Montage,
}

impl TangentSpace {
    /// The number of dimensions that the fit worked in.
    pub fn rank(&self) -> usize {
        self.map.space.rank()
    }

    /// Trials × channels × times to trials × rank·(rank + 1)/2: the upper triangle of
    /// log(M^−½·C·M^−½) row by row, with the entries off the diagonal times √2.
    pub fn transform<'a>(&self, samples: impl Into<Samples<'a>>) -> Result<Array2<f64>> {
        let trials = self.montage.read_new(&samples.into())?.with_covariances(true);
        self.map.apply(&trials, &trials.all())
    }
}
