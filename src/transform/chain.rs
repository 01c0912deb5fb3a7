//! The steps between a slice's samples and the model, in the order they run.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::scale::ChannelMoments;
use super::{Scale, Scaler, Transform};
use crate::Result;
use crate::data::{Channel, Samples, Targets};

/// The checked steps of one analysis.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub scale: Scale,
    transforms: Vec<Transform>,
    width: usize,
    moments: Option<Arc<ChannelMoments>>,
}

/// What a [`Chain`] must know of the analysis.
pub(crate) struct Context<'a> {
    pub samples: &'a Samples<'a>,
    pub channels: &'a [Channel],
    pub sfreq: Option<f64>,
    /// The samples of a training trial; any beyond are padding.
    pub n_train_times: usize,
    /// The samples in a slice.
    pub width: usize,
    /// Zero for a continuous target.
    pub n_classes: usize,
    pub seed: u64,
}

/// One slice of some trials, with the work done that needs neither labels nor other trials.
pub(crate) struct Window {
    channels: Vec<usize>,
    trials: Vec<usize>,
    /// Trials × features, time-major.
    features: Array2<f64>,
}

/// The leading steps that need no labels, fitted once for all label sets of a fold.
pub(crate) struct Prefix {
    fitted: FittedChain,
    features: Array2<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct FittedChain {
    scaler: Scaler,
}

impl Chain {
    pub fn new(scale: Scale, transforms: &[Transform], context: &Context) -> Result<Self> {
        let kinds = || context.channels.iter().map(Channel::kind).collect();
        let moments = matches!(scale, Scale::Channel | Scale::Type).then(|| {
            let kinds = (scale == Scale::Type).then(kinds);
            Arc::new(ChannelMoments::new(context.samples, context.n_train_times, kinds))
        });
        Ok(Self { scale, transforms: transforms.to_vec(), width: context.width, moments })
    }

    /// Whether z-scoring is all there is, which the tuned engines do themselves.
    pub fn is_z_score(&self) -> bool {
        self.scale == Scale::ZScore && self.transforms.is_empty()
    }

    /// Whether the fit differs between label sets.
    pub fn uses_labels(&self) -> bool {
        false
    }

    /// Whether [`FittedChain::pull_back`] works.
    pub fn is_affine(&self) -> bool {
        true
    }

    /// Row `i` of the window is `trials[i]`.
    pub fn window(
        &self,
        samples: &Samples,
        channels: &[usize],
        start: usize,
        trials: &[usize],
    ) -> Result<Window> {
        let features = samples.features(channels, start..start + self.width, trials);
        Ok(Window { channels: channels.to_vec(), trials: trials.to_vec(), features })
    }

    /// Fits on the window's rows `train`.
    pub fn fit_prefix(&self, window: &Window, train: &[usize]) -> Result<Prefix> {
        let x = window.features.select(Axis(0), train);
        let scaler = match &self.moments {
            Some(moments) => {
                let trials: Vec<usize> = train.iter().map(|&row| window.trials[row]).collect();
                let scales = moments.scales(&trials, &window.channels);
                Scaler::of(x.view(), |feature| scales[feature % scales.len()])
            }
            None => Scaler::fit(self.scale, x.view()),
        };
        Ok(Prefix { features: scaler.apply(x), fitted: FittedChain { scaler } })
    }

    /// Fits the remaining steps on the same rows, whose labels are `targets`. Also returns those
    /// rows transformed: training trials × features.
    pub fn fit(
        &self,
        prefix: &Prefix,
        _window: &Window,
        _train: &[usize],
        _targets: &Targets,
    ) -> Result<(FittedChain, Array2<f64>)> {
        Ok((prefix.fitted.clone(), prefix.features.clone()))
    }
}

impl FittedChain {
    /// The window's `rows` as trials × features.
    pub fn apply(&self, window: &Window, rows: &[usize]) -> Result<Array2<f64>> {
        Ok(self.scaler.apply(window.features.select(Axis(0), rows)))
    }

    /// For W of features × columns, the (W₀, b) with apply(x)·W = x·W₀ + b, where x holds the
    /// slice's samples, time-major. None unless every step is affine.
    pub fn pull_back(&self, weights: ArrayView2<f64>) -> Option<(Array2<f64>, Array1<f64>)> {
        let raw = &weights * &self.scaler.gain.view().insert_axis(Axis(1));
        let shift = -self.scaler.offset.dot(&raw);
        Some((raw, shift))
    }
}
