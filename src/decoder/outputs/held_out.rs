//! What the held-out outputs say beyond one score: decisions, confusions, pairs of classes.

use ndarray::{Array3, Array4, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::Result;
use crate::data::reshaped;
use crate::decoder::Decoding;
use crate::decoder::analysis::Analysis;
use crate::model::{Link, class_pairs};
use crate::plan::{FoldLayout, Slices};

impl Analysis<'_> {
    /// Runs the observed labels once more, at each training time only, keeping the outputs.
    pub fn add_held_out(&self, layout: &FoldLayout, result: &mut Decoding) -> Result<()> {
        if !self.spec.outputs.confusion && !self.spec.outputs.decisions {
            return Ok(());
        }
        let sliding = Slices { generalize: false, ..self.slicing.slices.clone() };
        let (host, mut outputs) = (self.runtime.on_host(), Array3::zeros((0, 0, 0)));
        let mut keep = |block: crate::engine::Block| {
            outputs = block
                .observed
                .and_then(|observed| observed.outputs)
                .expect("outputs were asked for");
            Ok(())
        };
        self.run_layout(
            host.engine(),
            layout,
            Some(&sliding),
            self.engine_memory(layout)?,
            &self.control(),
            &mut keep,
        )?;
        result.record.devices.decisions = Some(host.host_name());

        let (n_classes, shape) = (self.targets().n_classes(), self.slicing.slice_shape());
        let link = self.candidates[0].kind.link(n_classes);
        if self.spec.outputs.confusion {
            let mut confusion = Array3::zeros((sliding.len(), n_classes, n_classes));
            let mut pairwise = Array3::from_elem(confusion.dim(), f64::NAN);
            let slices = confusion
                .outer_iter_mut()
                .into_par_iter()
                .zip(pairwise.outer_iter_mut())
                .zip(outputs.outer_iter());
            slices.for_each(|((mut confusion, mut pairwise), outputs)| {
                let splits = by_split(layout, outputs);
                for (outputs, classes) in &splits {
                    for (row, &class) in outputs.outer_iter().zip(classes) {
                        confusion[[class, link.predict(row)]] += 1.0;
                    }
                }
                for (first, second) in class_pairs(n_classes) {
                    let scores = splits.iter().map(|split| {
                        self.metric.score_pair(pair_contrasts(link, split, first, second))
                    });
                    let scores: Vec<f64> = scores.filter(|score| !score.is_nan()).collect();
                    let mean = scores.iter().sum::<f64>() / scores.len() as f64;
                    (pairwise[[first, second]], pairwise[[second, first]]) = (mean, mean);
                }
            });
            result.add("confusion", reshaped(confusion, &[&shape, &[n_classes; 2]]));
            result.add("pairwise", reshaped(pairwise, &[&shape, &[n_classes; 2]]));
        }
        if self.spec.outputs.decisions {
            let decisions =
                per_trial(layout, link, &outputs, if n_classes > 2 { n_classes } else { 1 });
            let (n_repeats, n_trials, _, n_values) = decisions.dim();
            let unless_one = |size: usize| if size > 1 { vec![size] } else { Vec::new() };
            result.add(
                "decisions",
                reshaped(
                    decisions,
                    &[&unless_one(n_repeats), &[n_trials], &shape, &unless_one(n_values)],
                ),
            );
        }
        Ok(())
    }
}

/// Test trials × outputs, and their classes.
type TestedSplit<'a> = (ArrayView2<'a, f64>, Vec<usize>);

/// The splits that were scored.
fn by_split<'a>(layout: &FoldLayout, mut outputs: ArrayView2<'a, f64>) -> Vec<TestedSplit<'a>> {
    let take = |split: &crate::plan::Split| {
        let classes: Vec<usize> =
            split.test_trials().iter().map(|&t| layout.targets.class_ids()[t] as usize).collect();
        let own;
        (own, outputs) = outputs.split_at(Axis(0), classes.len());
        (own, classes)
    };
    layout.splits.iter().map(take).filter(|(outputs, _)| !outputs[[0, 0]].is_nan()).collect()
}

/// For each trial of the two classes, how much its outputs favour `second`, and whether it is of that.
fn pair_contrasts(
    link: Link,
    (outputs, classes): &TestedSplit,
    first: usize,
    second: usize,
) -> Vec<(f64, bool)> {
    let members =
        outputs.outer_iter().zip(classes).filter(|(_, class)| [first, second].contains(class));
    members.map(|(row, &class)| (link.contrast(row, first, second), class == second)).collect()
}

/// Repeats × trials × slices × decision values.
fn per_trial(
    layout: &FoldLayout,
    link: Link,
    outputs: &Array3<f64>,
    n_values: usize,
) -> Array4<f64> {
    let shape = (layout.test_folds.len(), layout.test_folds[0].len(), outputs.dim().0, n_values);
    let mut decisions = Array4::from_elem(shape, f64::NAN);
    let tested = layout
        .splits
        .iter()
        .flat_map(|split| split.test_trials().into_iter().map(|row| (split.repeat, row)));
    for ((repeat, row), outputs) in tested.zip(outputs.axis_iter(Axis(1))) {
        let trials =
            layout.averages.as_ref().map_or(std::slice::from_ref(&row), |averages| &averages[row]);
        for (slice, outputs) in outputs.outer_iter().enumerate() {
            let values = link.decision_values(outputs);
            trials.iter().for_each(|&trial| {
                decisions.slice_mut(s![repeat, trial, slice, ..]).assign(&values)
            });
        }
    }
    decisions
}
