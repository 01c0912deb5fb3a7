//! Weights and Haufe patterns, in the input's units.

use ndarray::{Array2, Array4, ArrayD, Axis};
use rayon::prelude::*;

use crate::Across;
use crate::data::reshaped;
use crate::decoder::analysis::Analysis;
use crate::engine::FittedPipeline;
use crate::model::{Link, class_pairs};

#[derive(Clone, Debug)]
pub(super) struct WeightMaps {
    pub weights: ArrayD<f64>,
    pub patterns: ArrayD<f64>,
}

impl Analysis<'_> {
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
        let is_sliding = self.spec.slices.runs_over(Across::Time);
        let last = if is_sliding && dim.3 > 1 { vec![dim.2, dim.3] } else { vec![dim.2 * dim.3] };
        reshaped(map, &[&first, &[dim.1], &last])
    }
}

/// The pipelines must be linear in the samples.
pub(super) fn of_linear(analysis: &Analysis, pipelines: &[FittedPipeline]) -> WeightMaps {
    let (slices, trials) = (&analysis.slicing.slices, analysis.input.training_trials());
    let link = analysis.candidates[0].kind.link(analysis.targets().n_classes());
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
