//! What makes a model's scores misleading.

use super::analysis::Analysis;
use crate::Metric;
use crate::model::ModelKind;
use crate::plan::Design;

pub(crate) fn scoring_warnings(analysis: &Analysis, design: &Design) -> Vec<String> {
    let (targets, cv) = (analysis.targets(), &design.cv);
    let mut warnings = Vec::from_iter(analysis.chain.warning());
    let counts = targets.class_counts();
    let (fewest, most) = (counts.iter().min().unwrap_or(&0), counts.iter().max().unwrap_or(&0));
    if analysis.metric == Metric::Accuracy && 10 * most > 11 * fewest && !cv.undersample {
        warnings.push(format!(
            "The classes are unbalanced ({fewest} to {most} trials), so always naming the largest \
             has an accuracy of {:.2}. Use balanced accuracy or AUC, or undersample.",
            *most as f64 / targets.len() as f64
        ));
    }
    let model = analysis.candidates[0];
    if matches!(model.kind, ModelKind::LinearSvm { .. })
        && 4 * most > 5 * fewest
        && !model.balanced
        && !cv.undersample
    {
        warnings.push(format!(
            "The classes are unbalanced ({fewest} to {most} trials). Where the signal is weak, a \
             linear SVM then ignores it, and its AUC is arbitrary. Use balanced class weights."
        ));
    }
    if design.pooled {
        let bias = if cv.undersample {
            ""
        } else {
            " Unless the training folds are balanced, that biases scores below chance; permutation p-values stay valid."
        };
        warnings.push(format!(
            "A test fold is too small to be scored alone, so the held-out decision values were pooled.{bias}"
        ));
    }
    warnings
}
