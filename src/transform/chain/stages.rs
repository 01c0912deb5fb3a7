//! Sorts a list of transforms into the stages of a chain, and refuses what makes no sense.

use crate::error::require;
use crate::transform::features::reduce::Reduction;
use crate::transform::spatial::any_filter::Spatial;
use crate::transform::spectral::band::BandFilter;
use crate::transform::spectral::psd::Spectrum;
use crate::transform::trials::Trials;
use crate::transform::{Ica, Scale, Tangent, Transform};
use crate::{Channel, Result, Samples};

/// In the order they run. The scaler comes before the reductions.
#[derive(Debug, Default)]
pub(crate) struct Stages {
    pub band: Option<BandFilter>,
    pub spatial: Option<Spatial>,
    pub summary: Summary,
    pub reductions: Vec<Reduction>,
}

/// How time courses become features.
#[derive(Debug, Default)]
pub(crate) enum Summary {
    #[default]
    Samples,
    Spectrum(Spectrum),
    Tangent(Tangent),
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Band,
    Spatial,
    Summary,
    Reduction,
}

impl Summary {
    /// The work on single trials.
    pub fn prepare(&self, trials: Trials) -> Trials {
        match self {
            Self::Samples => trials,
            Self::Spectrum(spectrum) => spectrum.apply(&trials),
            Self::Tangent(_) => trials.with_covariances(true),
        }
    }
}

impl Stages {
    pub fn new(scale: Scale, transforms: &[Transform], context: &ChainContext) -> Result<Self> {
        check_order(scale, transforms)?;
        let mut stages = Self::default();
        for transform in transforms {
            match transform {
                Transform::BandPass(band) => {
                    stages.band = Some(band.plan(context.n_train_times, context.sfreq)?);
                }
                Transform::Csp(csp) => stages.spatial = Some(Spatial::Csp(*csp)),
                Transform::Spoc(spoc) => stages.spatial = Some(Spatial::Spoc(*spoc)),
                Transform::Xdawn(xdawn) => stages.spatial = Some(Spatial::Xdawn(xdawn.clone())),
                Transform::Ems(_) => stages.spatial = Some(Spatial::Ems),
                Transform::Psd(psd) => {
                    stages.summary = Summary::Spectrum(psd.plan(context.width, context.sfreq)?);
                }
                Transform::Tangent(tangent) => {
                    tangent.check(context.width)?;
                    stages.summary = Summary::Tangent(*tangent);
                }
                Transform::Pca(pca) => stages.reductions.push(Reduction::Pca(*pca)),
                Transform::Ica(ica) => {
                    let seed = ica.seed.or(Some(context.seed));
                    stages.reductions.push(Reduction::Ica(Ica { seed, ..*ica }));
                }
                Transform::Anova(anova) => stages.reductions.push(Reduction::Anova(*anova)),
            }
        }
        stages.check_sizes(context)?;
        Ok(stages)
    }

    /// Against all channels and trials: a searchlight or a fold with fewer gives what it can.
    fn check_sizes(&self, context: &ChainContext) -> Result<()> {
        let (mut n_channels, mut n_times) = (context.channels.len(), context.width);
        if let Some(spatial) = &self.spatial {
            n_channels = spatial.check(n_channels, n_times, context.n_classes)?;
            if !spatial.gives_time_courses() {
                require!(
                    matches!(self.summary, Summary::Samples),
                    "psd and tangent need time courses, but csp and spoc give power: add the \
                     option output=time"
                );
                n_times = 1;
            }
        }
        let n_features = match &self.summary {
            Summary::Samples => n_channels * n_times,
            Summary::Spectrum(spectrum) => n_channels * spectrum.bins.len(),
            Summary::Tangent(_) => n_channels * (n_channels + 1) / 2,
        };
        let n_trials = context.samples.map_or(usize::MAX, Samples::n_trials);
        self.reductions.iter().try_fold(n_features, |n, step| step.check(n_trials, n)).map(drop)
    }

    pub fn is_empty(&self) -> bool {
        self.spatial.is_none() && self.is_affine() && self.reductions.is_empty()
    }

    pub fn uses_labels(&self) -> bool {
        self.spatial.is_some() || self.reductions.iter().any(Reduction::uses_labels)
    }

    pub fn is_affine(&self) -> bool {
        // A filtered slice depends on samples outside it.
        self.band.is_none()
            && matches!(self.summary, Summary::Samples)
            && self.spatial.iter().all(Spatial::gives_time_courses)
    }
}

fn stage_of(transform: &Transform) -> Stage {
    match transform {
        Transform::BandPass(_) => Stage::Band,
        Transform::Csp(_) | Transform::Spoc(_) | Transform::Xdawn(_) | Transform::Ems(_) => {
            Stage::Spatial
        }
        Transform::Psd(_) | Transform::Tangent(_) => Stage::Summary,
        Transform::Pca(_) | Transform::Ica(_) | Transform::Anova(_) => Stage::Reduction,
    }
}

fn check_order(scale: Scale, transforms: &[Transform]) -> Result<()> {
    for (first, second) in transforms.iter().zip(transforms.iter().skip(1)) {
        let (before, after) = (stage_of(first), stage_of(second));
        let (first, second) = (first.name(), second.name());
        require!(
            before <= after,
            "{second} cannot follow {first}: the order is band; csp, spoc, xdawn or ems; psd or \
             tangent; then pca, ica and anova"
        );
        require!(
            before < after || after == Stage::Reduction,
            "{first} and {second} do the same job in a pipeline: choose one"
        );
    }
    for transform in transforms.iter().filter(|_| matches!(scale, Scale::Channel | Scale::Type)) {
        require!(
            !matches!(stage_of(transform), Stage::Spatial | Stage::Summary),
            "the scaler \"{scale}\" works on the channels' time courses, which {} replaces: use \
             zscore, minmax, robust or none",
            transform.name()
        );
    }
    Ok(())
}

/// What a chain must know of the analysis.
pub(crate) struct ChainContext<'a> {
    /// None for a chain that has been fitted already, and is only applied.
    pub samples: Option<&'a Samples<'a>>,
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
