//! The steps between a slice's samples and the model, in the order they run.

pub(crate) mod packing;
pub(crate) mod stages;

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, CowArray, Ix2};

use super::features::pca::{Keep, Pca};
use super::features::reduce::{FeatureMap, Reduction};
use super::features::scale::ChannelMoments;
use super::spatial::any_filter::{Spatial, SpatialFold, SpatialMap};
use super::spatial::tangent::TangentMap;
use super::trials::Trials;
use super::{Scale, Scaler, Transform};
use crate::control::Control;
use crate::data::{Channel, ChannelKind, Samples, Targets};
use crate::{Cancel, Result};
use stages::{ChainContext, Stages, Summary};

/// The checked steps of one analysis.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub scale: Scale,
    pub(super) stages: Arc<Stages>,
    pub(super) width: usize,
    kinds: Vec<ChannelKind>,
    moments: Option<Arc<ChannelMoments>>,
    cancel: Cancel,
}

/// One slice of some trials, with the work done that needs neither labels nor other trials.
pub(crate) struct Window {
    channels: Vec<usize>,
    /// The trial of each row.
    numbers: Vec<usize>,
    trials: Trials,
}

/// The leading steps that need no labels, fitted once for all label sets of a fold.
pub(crate) struct Prefix(Shared);

enum Shared {
    Spatial(Box<SpatialFold>),
    /// The steps so far, and the training trials × features that they give.
    Features(FittedChain, Array2<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct FittedChain {
    pub(super) stages: Arc<Stages>,
    pub(super) spatial: Option<Arc<SpatialMap>>,
    pub(super) tangent: Option<Arc<TangentMap>>,
    /// The scaler, then one map for each reduction.
    pub(super) maps: Vec<Arc<FeatureMap>>,
}

impl Chain {
    pub fn new(scale: Scale, transforms: &[Transform], context: &ChainContext) -> Result<Self> {
        let stages = Arc::new(Stages::new(scale, transforms, context)?);
        let kinds: Vec<ChannelKind> = context.channels.iter().map(Channel::kind).collect();
        let moments = context
            .samples
            .filter(|_| matches!(scale, Scale::Channel | Scale::Type))
            .map(|samples| {
                let kinds = (scale == Scale::Type).then(|| kinds.clone());
                let filtered = stages.band.as_ref().map(|band| band.apply_to_all(samples));
                let samples = filtered.as_ref().map_or_else(|| samples.clone(), Samples::from);
                Arc::new(ChannelMoments::new(&samples, context.n_train_times, kinds))
            });
        Ok(Self { scale, stages, width: context.width, kinds, moments, cancel: Cancel::new() })
    }

    /// Lets the fits that take long be stopped midway.
    pub fn stopped_by(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// The bytes of a slice's covariances and of a fold's copy of them, where there are any.
    pub fn covariance_bytes(&self, n_trials: usize, n_channels: usize) -> usize {
        let n_copies = match (&self.stages.spatial, &self.stages.summary) {
            (Some(Spatial::Csp(_) | Spatial::Spoc(_)), _) => 2,
            // Its features are as large again, before and after scaling.
            (None, Summary::Tangent(_)) => 4,
            _ => 0,
        };
        n_copies * size_of::<f64>() * n_trials * n_channels * (n_channels + 1) / 2
    }

    pub fn warning(&self) -> Option<String> {
        self.stages.band.as_ref()?.warning.clone()
    }

    /// Whether z-scoring is all there is, which the tuned engines do themselves.
    pub fn is_z_score(&self) -> bool {
        self.scale == Scale::ZScore && self.stages.is_empty()
    }

    pub fn is_z_score_or_nothing(&self) -> bool {
        matches!(self.scale, Scale::ZScore | Scale::None) && self.stages.is_empty()
    }

    /// The PCA, if that after z-scoring is all there is, and it drops components.
    pub fn only_pca(&self) -> Option<Keep> {
        let &[Reduction::Pca(Pca { keep })] = &self.stages.reductions[..] else { return None };
        let is_alone =
            self.scale == Scale::ZScore && self.stages.spatial.is_none() && self.is_affine();
        Some(keep).filter(|&keep| is_alone && keep != Keep::All)
    }

    /// Whether the fit differs between label sets.
    pub fn uses_labels(&self) -> bool {
        self.stages.uses_labels()
    }

    /// Whether [`FittedChain::pull_back`] works.
    pub fn is_affine(&self) -> bool {
        self.stages.is_affine()
    }

    /// Row `i` of the window is `trials[i]`.
    pub fn window(
        &self,
        samples: &Samples,
        channels: &[usize],
        start: usize,
        trials: &[usize],
    ) -> Result<Window> {
        let read = self.read(samples, channels, start..start + self.width, trials);
        let prepared = match &self.stages.spatial {
            Some(spatial) => spatial.prepare(read),
            None => self.stages.summary.prepare(read),
        };
        Ok(Window { channels: channels.to_vec(), numbers: trials.to_vec(), trials: prepared })
    }

    fn read(
        &self,
        samples: &Samples,
        channels: &[usize],
        times: Range<usize>,
        trials: &[usize],
    ) -> Trials {
        let values = match &self.stages.band {
            Some(band) => band.features(samples, channels, times, trials),
            None => samples.features(channels, times, trials),
        };
        Trials::new(values, channels.iter().map(|&c| self.kinds[c]).collect())
    }

    /// Trials × times: held-out EMS time courses of all channels, after any band-pass. Each fold is
    /// its training and its test trials.
    pub fn ems_courses(
        &self,
        samples: &Samples,
        targets: &Targets,
        folds: &[(Vec<usize>, Vec<usize>)],
        control: &Control,
    ) -> Result<Array2<f64>> {
        let [channels, trials] = [self.kinds.len(), targets.len()].map(|n| Vec::from_iter(0..n));
        let trials = self.read(samples, &channels, 0..samples.n_times(), &trials);
        super::spatial::ems::held_out(&trials, targets, folds, || control.check())
    }

    /// Fits on the window's rows `train`.
    pub fn fit_prefix(&self, window: &Window, train: &[usize]) -> Result<Prefix> {
        if let Some(spatial) = &self.stages.spatial {
            let fold = spatial.fold(&window.trials, train, &window.channels)?;
            return Ok(Prefix(Shared::Spatial(Box::new(fold))));
        }
        let scales = self.moments.as_ref().map(|moments| {
            let numbers: Vec<usize> = train.iter().map(|&row| window.numbers[row]).collect();
            moments.scales(&numbers, &window.channels)
        });
        let (mut fitted, x) = self.fit_to_scaler(&window.trials, train, scales)?;
        let x = fitted.fit_reductions(x.into(), None)?;
        Ok(Prefix(Shared::Features(fitted, x)))
    }

    /// Fits the remaining steps on the same rows, whose labels are `targets`. Also returns those
    /// rows transformed: training trials × features.
    pub fn fit(
        &self,
        prefix: &Prefix,
        window: &Window,
        train: &[usize],
        targets: &Targets,
    ) -> Result<(FittedChain, Array2<f64>)> {
        let (mut fitted, x) = match &prefix.0 {
            Shared::Features(fitted, x) => (fitted.clone(), x.view().into()),
            Shared::Spatial(fold) => {
                let (map, components) = fold.fit(&window.trials, train, targets)?;
                let components = self.stages.summary.prepare(components);
                let (fitted, x) = self.fit_to_scaler(&components, &components.all(), None)?;
                (FittedChain { spatial: Some(Arc::new(map)), ..fitted }, x.into())
            }
        };
        let x = fitted.fit_reductions(x, Some(targets))?;
        Ok((fitted, x))
    }

    /// Fits the summary and the scaler, which takes each channel's offset and spread if given.
    fn fit_to_scaler(
        &self,
        trials: &Trials,
        train: &[usize],
        scales: Option<Vec<(f64, f64)>>,
    ) -> Result<(FittedChain, Array2<f64>)> {
        let tangent = match &self.stages.summary {
            Summary::Tangent(tangent) => {
                Some(Arc::new(tangent.solve(trials, train, &self.cancel)?))
            }
            Summary::Samples | Summary::Spectrum(_) => None,
        };
        let mut fitted =
            FittedChain { stages: self.stages.clone(), spatial: None, tangent, maps: Vec::new() };
        let x = fitted.summarize(trials, train)?;
        let scaler = match scales {
            Some(scales) => Scaler::of(x.view(), |feature| scales[feature % scales.len()]),
            None => Scaler::fit(self.scale, x.view()),
        };
        let x = scaler.apply(x);
        fitted.maps.push(Arc::new(FeatureMap::Scale(scaler)));
        Ok((fitted, x))
    }
}

impl FittedChain {
    /// Fits the reductions that are left, or without labels, those up to the first that needs them.
    fn fit_reductions(
        &mut self,
        mut x: CowArray<f64, Ix2>,
        targets: Option<&Targets>,
    ) -> Result<Array2<f64>> {
        for reduction in &self.stages.reductions[self.maps.len() - 1..] {
            let Some(map) = reduction.fit(x.view(), targets)? else { break };
            x = map.apply(x).into();
            self.maps.push(Arc::new(map));
        }
        Ok(x.into_owned())
    }

    fn summarize(&self, trials: &Trials, rows: &[usize]) -> Result<Array2<f64>> {
        self.tangent.as_ref().map_or_else(|| Ok(trials.select(rows)), |map| map.apply(trials, rows))
    }

    /// The window's `rows` as trials × features.
    pub fn apply(&self, window: &Window, rows: &[usize]) -> Result<Array2<f64>> {
        let x = match &self.spatial {
            Some(spatial) => {
                let components = self.stages.summary.prepare(spatial.apply(&window.trials, rows));
                self.summarize(&components, &components.all())?
            }
            None => self.summarize(&window.trials, rows)?,
        };
        Ok(self.maps.iter().fold(x, |x, map| map.apply(x.into())))
    }

    /// For W of features × columns, the (W₀, b) with apply(x)·W = x·W₀ + b, where x holds the
    /// slice's samples, time-major. None unless every step is affine.
    pub fn pull_back(&self, weights: ArrayView2<f64>) -> Option<(Array2<f64>, Array1<f64>)> {
        if !self.stages.is_affine() {
            return None;
        }
        let (mut raw, mut shift) = (weights.to_owned(), Array1::zeros(weights.ncols()));
        for map in self.maps.iter().rev() {
            let (earlier, added) = map.pull_back(raw.view());
            (raw, shift) = (earlier, shift + added);
        }
        Some((self.spatial.as_ref().map(|map| map.pull_back(raw.view())).unwrap_or(raw), shift))
    }

    /// The spatial filters' patterns: components × the slice's channels, in the input's units. EMS
    /// has one for each time of the slice.
    pub fn filter_patterns(&self) -> Option<Array2<f64>> {
        self.spatial.as_ref().map(|map| map.patterns().clone())
    }
}
