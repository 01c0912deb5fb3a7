//! Weights and Haufe patterns, in the input's units.

use ndarray::{Array1, Array2, Array4, ArrayD, Axis};
use rayon::prelude::*;

use super::analysis::Analysis;
use super::result::reshaped;
use super::{Across, Decoding, FittedDecoder};
use crate::Result;
use crate::engine::FittedPipeline;
use crate::error::require;
use crate::model::{Link, class_pairs};

#[derive(Clone, Debug)]
pub(super) struct WeightMaps {
    pub weights: ArrayD<f64>,
    pub patterns: ArrayD<f64>,
}

impl Analysis<'_> {
    /// Refuses, before the long run, the extra outputs that this analysis cannot give.
    pub fn check_extras(&self) -> Result<()> {
        let (decoder, slices) = (self.decoder, &self.slicing.slices);
        let is_linear = decoder.model.candidates[0].kind.is_linear();
        require!(
            !decoder.confusion || self.targets().n_classes() > 0,
            "confusion matrices need classes, but the target is continuous"
        );
        require!(
            !(decoder.confusion || decoder.decisions)
                || !slices.generalize
                || self.input.train_times == self.input.test_times,
            "confusions and decision values are taken where training and testing time are equal: \
             with different time axes, ask for them without generalization"
        );
        require!(
            !(decoder.patterns || decoder.sensitivity.is_some())
                || !decoder.across.contains(&Across::Channel),
            "searchlights over channels overlap, so they have no one map of patterns or \
             sensitivity: ask for those in a run on all channels"
        );
        require!(
            !decoder.patterns || is_linear || !self.chain.is_affine(),
            "an RBF-SVM has no weights or patterns: ask for its sensitivity map"
        );
        if let Some(half_splits) = decoder.sensitivity {
            require!(
                !is_linear,
                "the sensitivity map is for an RBF-SVM: ask for a linear model's patterns"
            );
            require!(
                decoder.transforms.is_empty(),
                "the sensitivity map needs channels and times as features: leave the transforms out"
            );
            require!(
                half_splits <= 100_000,
                "{half_splits} half splits are more than the limit of 100000"
            );
            let training = self.input.training_trials();
            (0..half_splits).try_for_each(|split| self.halves(&training, split).map(drop))?;
        }
        Ok(())
    }

    pub fn add_interpretation(&self, result: &mut Decoding) -> Result<()> {
        if !self.decoder.patterns && self.decoder.sensitivity.is_none() {
            return Ok(());
        }
        let fitted = FittedDecoder::new(self)?;
        result.record.devices.insert("patterns".into(), "cpu".into());
        if !self.decoder.across.contains(&Across::Time) {
            result.add("times", Array1::from(self.input.train_times.clone()).into_dyn());
        }
        if let (Some(weights), Some(patterns)) = (fitted.weights(), fitted.patterns()) {
            result.add("weights", weights.to_owned());
            result.add("patterns", patterns.to_owned());
        }
        self.add_filter_patterns(&fitted.pipelines, result);
        if self.decoder.patterns && result.patterns().or(result.filter_patterns()).is_none() {
            let warning = "There are no weights or patterns, as band, psd and tangent cannot be \
                           carried back to a slice's samples.";
            result.record.warnings.push(warning.into());
        }
        if let Some(half_splits) = self.decoder.sensitivity {
            self.add_sensitivity(&fitted.pipelines, half_splits, result)?;
        }
        Ok(())
    }

    /// Lays each slice's features × columns out as (columns ×) channels × times. Where slices
    /// overlap in frequency, a row gets their mean.
    pub fn on_channels_and_times(&self, per_slice: &[Array2<f64>]) -> ArrayD<f64> {
        let slices = &self.slicing.slices;
        let dim = (
            per_slice[0].ncols(),
            self.input.channels.len(),
            slices.train_starts.len(),
            slices.width,
        );
        let mut coverage = vec![0.0; dim.1];
        slices.groups.iter().flatten().for_each(|&row| coverage[row] += 1.0);
        let mut map = Array4::zeros(dim);
        for (slice, values) in per_slice.iter().enumerate() {
            let (channels, window) = slices.get(slice);
            for ((feature, column), value) in values.indexed_iter() {
                let (row, sample) = (channels[feature % channels.len()], feature / channels.len());
                map[[column, row, window, sample]] += value / coverage[row];
            }
        }
        let first = if dim.0 > 1 { vec![dim.0] } else { Vec::new() };
        let is_sliding = self.decoder.across.contains(&Across::Time);
        let last = if is_sliding && dim.3 > 1 { vec![dim.2, dim.3] } else { vec![dim.2 * dim.3] };
        reshaped(map, &[&first, &[dim.1], &last])
    }
}

/// The pipelines must be linear in the samples.
pub(super) fn of_linear(analysis: &Analysis, pipelines: &[FittedPipeline]) -> WeightMaps {
    let (slices, trials) = (&analysis.slicing.slices, analysis.input.training_trials());
    let link = analysis.decoder.model.candidates[0].kind.link(analysis.targets().n_classes());
    let of_slice = |(slice, pipeline): (usize, &FittedPipeline)| {
        let (weights, _) =
            pipeline.chain.pull_back(pipeline.model.weights.view()).expect("the chain is affine");
        let weights = per_class(link, weights);
        let (channels, window) = slices.get(slice);
        let start = slices.train_starts[window];
        let x = analysis.input.samples.features(channels, start..start + slices.width, &trials);
        let x = &x - x.sum_axis(Axis(0)) / trials.len() as f64;
        let outputs = x.dot(&weights);
        let power =
            outputs.pow2().sum_axis(Axis(0)).mapv(|power| if power > 0.0 { power } else { 1.0 });
        (weights, x.t().dot(&outputs) / power)
    };
    let (weights, patterns): (Vec<_>, Vec<_>) =
        pipelines.par_iter().enumerate().map(of_slice).unzip();
    WeightMaps {
        weights: analysis.on_channels_and_times(&weights),
        patterns: analysis.on_channels_and_times(&patterns),
    }
}

/// One-vs-one weights become each class's mean over its pairs, signed in its favour.
fn per_class(link: Link, weights: Array2<f64>) -> Array2<f64> {
    let Link::OneVsOne(n_classes) = link else { return weights };
    let mut classes = Array2::zeros((weights.nrows(), n_classes));
    for ((first, second), pair) in class_pairs(n_classes).zip(weights.columns()) {
        classes.column_mut(second).scaled_add(1.0, &pair);
        classes.column_mut(first).scaled_add(-1.0, &pair);
    }
    classes / (n_classes - 1) as f64
}
