//! From trials to RDMs.

mod decoding;
mod distances;
mod noise;
mod patterns;

pub(super) use patterns::correlation_distances;

use std::collections::BTreeSet;
use std::time::Instant;

use ndarray::Array2;

use super::methods::name_of;
use super::{Distance, Noise, Rdms, Rsa, pairs};
use crate::control::Control;
use crate::data::zeros;
use crate::decoder::{Analysis, Input, checks, record};
use crate::error::require;
use crate::plan::{Design, FoldLayout};
use crate::store::{Record, ResultKind};
use crate::{Channel, Labels, Result, Samples, Scale};

/// The program itself, its threads, and the report.
const BASE_MEMORY: usize = 64 << 20;

/// Settings checked against trials.
pub(super) struct Measurement<'a> {
    rsa: &'a Rsa,
    analysis: Analysis<'a>,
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
    pub fn new(rsa: &'a Rsa, samples: Samples<'a>, labels: &'a Labels) -> Result<Self> {
        require_conditions(labels)?;
        let (decoder, distance) = (&rsa.decoder, rsa.distance);
        require!(
            distance == Distance::Decoding || decoder.transforms.is_empty(),
            "transforms are fitted for a classifier, so they need the decoding distance"
        );
        require!(
            distance.uses_noise() || rsa.noise == Noise::default(),
            "only the mahalanobis and crossnobis distances use a noise covariance"
        );
        let analysis = Analysis::of_pairs(decoder, Input::new(samples, labels)?)?;
        let (slices, channels) = (&analysis.slicing.slices, &analysis.input.channels);
        require!(
            distance != Distance::Correlation
                || slices.groups.iter().all(|group| group.len() * slices.width >= 2),
            "a slice has a single feature, which has no correlation: use the Euclidean distance, \
             more channels, or a time window"
        );
        let folds = match distance.is_cross_validated() {
            true => Some(analysis.design(&decoder.cv)?),
            false => None,
        };
        require!(
            distance != Distance::Crossnobis || decoder.cv.pseudo == 1 && !decoder.cv.undersample,
            "crossnobis averages each fold's trials itself: leave pseudo-trials and undersampling out"
        );
        let folds = folds.map(|design| {
            let layout = design.draw(&labels.targets);
            (design, layout)
        });
        let whitens = distance.uses_noise() && rsa.noise != Noise::Identity;
        let is_mixed = channels.iter().map(Channel::kind).collect::<BTreeSet<_>>().len() > 1;
        let scale = match rsa.scale {
            _ if distance == Distance::Decoding => decoder.scale,
            Some(scale) => scale,
            None if is_mixed && !whitens => Scale::Type,
            None => Scale::None,
        };
        Ok(Self { rsa, analysis, folds, scale })
    }

    /// Everything about the RDMs but their values.
    pub fn blank(&self) -> Rdms {
        let (analysis, distance) = (&self.analysis, self.rsa.distance);
        let mut record = Record { kind: ResultKind::Rsa, ..record::of_input(analysis) };
        record.chance = match distance {
            Distance::Decoding => Some(0.5),
            Distance::Crossnobis => Some(0.0),
            _ => None,
        };
        let settings = &mut record.settings;
        settings.insert("distance".into(), name_of(distance).into());
        if distance.uses_noise() {
            let is_whole = distance == Distance::Mahalanobis && self.rsa.noise == Noise::Training;
            let noise = if is_whole { Noise::All } else { self.rsa.noise };
            settings.insert("noise".into(), name_of(noise).into());
        }
        settings.extend(record::slice_settings(analysis.decoder));
        if let Some((design, layout)) = &self.folds {
            let mut all = record::settings(analysis, design, layout);
            let used: &[&str] = match distance {
                Distance::Decoding => &["cv", "model", "transforms", "pooled", "metric"],
                _ => &["cv"],
            };
            all.retain(|key, _| used.contains(&key.as_str()));
            settings.extend(all);
            if distance == Distance::Decoding {
                record.warnings.extend(checks::scoring_warnings(analysis, design));
            }
            record.warnings.extend(checks::confound_warnings(analysis, design));
        }
        settings.insert("scale".into(), self.scale.to_string().into());
        let (name, values) = ("the data".to_owned(), Array2::zeros((0, 0)));
        Rdms { name, values, has_names: true, record }
    }

    /// The RDMs, and repeats × trials: each one's test fold. Advances `control` by `share`.
    pub fn run(&self, control: &Control, share: f64) -> Result<(Rdms, Option<Array2<i64>>)> {
        let (started, mut rdms) = (Instant::now(), self.blank());
        let shape = (self.analysis.slicing.slices.n_cells(), pairs::count(self.n_conditions()));
        let memory = self.working_memory(shape.0.saturating_mul(shape.1))?;
        rdms.values = zeros(shape)?;
        match &self.folds {
            Some(folds) if self.rsa.distance == Distance::Decoding => {
                self.decode_pairs(folds, &mut rdms, memory, control, share)
            }
            _ => self.measure_distances(&mut rdms.values, memory, control, share),
        }?;
        rdms.record.timings.insert("rdms".into(), started.elapsed().as_secs_f64().into());
        let folds = self.folds.as_ref().map(|(_, FoldLayout { test_folds, .. })| {
            Array2::from_shape_fn((test_folds.len(), test_folds[0].len()), |(r, t)| {
                test_folds[r][t]
            })
        });
        Ok((rdms, folds))
    }

    fn n_conditions(&self) -> usize {
        self.analysis.targets().n_classes()
    }

    /// What the memory limit leaves beside the data and the RDMs, condensed and square.
    fn working_memory(&self, n_values: usize) -> Result<usize> {
        let Some(limit) = self.rsa.decoder.memory else { return Ok(usize::MAX) };
        let held = n_values.saturating_mul(3 * size_of::<f64>());
        let held = held.saturating_add(BASE_MEMORY + self.analysis.input.samples.n_bytes());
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
