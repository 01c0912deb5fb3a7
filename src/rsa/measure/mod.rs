//! From trials to RDMs.

mod decoding;
mod distances;
mod noise;
mod pair_folds;
mod parts;
mod patterns;

pub(super) use patterns::correlation_distances;

use std::collections::BTreeSet;
use std::time::Instant;

use ndarray::Array2;

use super::{Distance, Noise, Rdms, pairs};
use crate::control::Control;
use crate::data::zeros;
use crate::decoder::{Analysis, Input, Slicing, checks, fingerprint, record, warnings};
use crate::error::{refuse, require};
use crate::plan::{Design, FoldLayout, Shuffle};
use crate::runtime::Runtime;
use crate::spec::{DecodeSpec, RdmSpec, RsaSpec, Shard, ShardSpec};
use crate::store::record::{AnalysisSettings, FoldSettings, ShardLabel};
use crate::store::{Record, ResultKind};
use crate::{Channel, Labels, Result, Scale, Shuffling};

/// The program itself, its threads, and the report.
const BASE_MEMORY: usize = 64 << 20;

/// Settings checked against trials.
pub(super) struct Measurement<'a> {
    spec: &'a RsaSpec,
    runtime: &'a Runtime,
    input: Input<'a>,
    slicing: Slicing,
    /// The decoding of each pair, if that is the distance.
    classifier: Option<Analysis<'a>>,
    /// The folds of all conditions together, if the distance is cross-validated.
    folds: Option<(Design, FoldLayout)>,
    scale: Scale,
}

pub(super) fn require_conditions(labels: &Labels) -> Result<()> {
    require!(
        !labels.class_names.is_empty(),
        "RSA needs conditions, but the labels are a continuous target: choose the column that \
         names each trial's condition"
    );
    require!(
        labels.class_names.len() >= 2,
        "all trials are of one condition, {:?}, and an RDM needs at least two",
        labels.class_names[0]
    );
    Ok(())
}

impl<'a> Measurement<'a> {
    pub fn new(
        spec: &'a RsaSpec,
        pairwise: Option<&'a DecodeSpec>,
        runtime: &'a Runtime,
        input: Input<'a>,
    ) -> Result<Self> {
        let (labels, distance) = (input.labels, spec.rdms.distance);
        let classifier =
            pairwise.map(|spec| Analysis::of_pairs(spec, runtime, input.clone())).transpose()?;
        let slicing = Slicing::new(&spec.slices, &input)?;
        let (slices, channels) = (&slicing.slices, &input.channels);
        require!(
            distance != Distance::Correlation
                || slices.groups.iter().all(|group| group.len() * slices.width >= 2),
            "a slice has a single feature, which has no correlation: use the Euclidean distance, \
             more channels, or a time window"
        );
        let is_tuned = classifier.as_ref().is_some_and(Analysis::is_tuned);
        let permuting = (spec.inference.seed, Shuffling::default());
        let design = || Design::new(&spec.folds, labels, None, permuting, is_tuned);
        let folds = distance.is_cross_validated().then(design).transpose()?;
        let folds = folds.map(|design| {
            let layout = design.draw(&labels.targets);
            (design, layout)
        });
        let whitens = distance.uses_noise() && spec.rdms.noise != Some(Noise::Identity);
        let is_mixed = channels.iter().map(Channel::kind).collect::<BTreeSet<_>>().len() > 1;
        let scale = match (&classifier, spec.pipeline.scale) {
            (Some(classifier), _) => classifier.chain.scale,
            (None, Some(scale)) => scale,
            (None, None) if is_mixed && !whitens => Scale::Type,
            (None, None) => Scale::None,
        };
        Ok(Self { spec, runtime, input, slicing, classifier, folds, scale })
    }

    /// Drops the times of the other shards. The label names the whole analysis.
    pub fn keep_shard(&mut self, shard: Shard) -> Result<ShardLabel> {
        let is_over_time =
            self.slicing.slices.groups.len() == 1
                && self.slicing.axes.first().is_some_and(|axis| {
                    axis.values.len() == self.slicing.slices.train_starts.len()
                });
        let (Some(classifier), Some((design, layout)), true) =
            (&mut self.classifier, &self.folds, is_over_time)
        else {
            refuse!(
                "{} splits the times of {} on all channels at once: leave it out",
                ShardSpec::shard,
                RdmSpec::distance.set_to("decoding")
            );
        };
        let mut analysis = fingerprint(classifier, design, layout, &Shuffle::default());
        analysis.extend(self.spec.rdms.normalize.map(|how| format!(" {how}")));
        let own = super::shards::own_windows(shard, self.slicing.slices.train_starts.len())?;
        self.slicing.keep_windows(own.clone());
        classifier.slicing.keep_windows(own);
        Ok(ShardLabel { shard, analysis })
    }

    /// Everything about the RDMs but their values.
    pub fn blank(&self) -> Rdms {
        let RdmSpec { distance, noise, normalize: _ } = self.spec.rdms;
        let mut record =
            Record { kind: ResultKind::Rsa, ..record::of_input(&self.input, &self.slicing) };
        record.chance = match distance {
            Distance::Decoding => Some(0.5),
            Distance::Crossnobis => Some(0.0),
            Distance::Correlation | Distance::Euclidean | Distance::Mahalanobis => None,
        };
        let noise = match noise.unwrap_or_default() {
            Noise::Training if distance == Distance::Mahalanobis => Noise::All,
            noise => noise,
        };
        let mut settings = AnalysisSettings::default();
        if let Some((design, layout)) = &self.folds {
            settings.cv = Some(FoldSettings::of(design, layout));
            if let Some(classifier) = &self.classifier {
                let all = record::settings(classifier, design, layout);
                settings = AnalysisSettings { cross: None, shuffle: None, test: None, ..all };
                record.warnings.extend(warnings::scoring_warnings(classifier, design));
            }
        }
        record.details.centred_times = self.spec.centres_times();
        record.settings.analysis = AnalysisSettings {
            distance: Some(distance),
            noise: distance.uses_noise().then_some(noise),
            scale: Some(self.scale),
            slices: Some((&self.spec.slices).into()),
            ..settings
        };
        let (name, values) = ("the data".to_owned(), Array2::zeros((0, 0)));
        Rdms { name, values, has_names: true, record }
    }

    /// The RDMs, and repeats × trials: each one's test fold. Advances `control` by `share`.
    pub fn run(&self, control: &Control, share: f64) -> Result<(Rdms, Option<Array2<i64>>)> {
        let (started, mut rdms) = (Instant::now(), self.blank());
        let shape = (self.slicing.slices.n_cells(), pairs::count(self.n_conditions()));
        let memory = self.working_memory(shape.0.saturating_mul(shape.1))?;
        rdms.values = zeros(shape)?;
        match (&self.classifier, &self.folds) {
            (Some(classifier), Some(folds)) => {
                decoding::decode_pairs(classifier, folds, &mut rdms, memory, control, share)
            }
            _ => self.measure_distances(&mut rdms.values, memory, control, share),
        }?;
        rdms.record.timings.rdms = Some(started.elapsed().as_secs_f64());
        let folds = self.folds.as_ref().map(|(_, FoldLayout { test_folds, .. })| {
            Array2::from_shape_fn((test_folds.len(), test_folds[0].len()), |(r, t)| {
                test_folds[r][t]
            })
        });
        Ok((rdms, folds))
    }

    /// Warns of what the conditions are confounded with.
    pub fn check_design(&self, record: &mut Record) {
        let folds = self.folds.as_ref().map(|(design, layout)| (design, layout));
        checks::of_rsa(&self.input, &self.spec.folds, folds, record);
    }

    fn n_conditions(&self) -> usize {
        self.input.labels.targets.n_classes()
    }

    /// What the memory limit leaves beside the data and the RDMs, condensed and square.
    fn working_memory(&self, n_values: usize) -> Result<usize> {
        let Some(limit) = self.runtime.memory_limit() else { return Ok(usize::MAX) };
        let held = n_values.saturating_mul(3 * size_of::<f64>());
        let held = held.saturating_add(BASE_MEMORY + self.input.samples.n_bytes());
        require!(
            limit > held,
            "the memory limit is {} MiB, but the data and the RDMs alone take {} MiB: raise it, or \
             take fewer slices with a step",
            limit >> 20,
            held.div_ceil(1 << 20)
        );
        Ok(limit - held)
    }
}
