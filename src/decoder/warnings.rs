//! What makes a result misleading.

use std::collections::BTreeMap;

use statrs::function::gamma::gamma_ur;

use super::analysis::Analysis;
use super::input::Input;
use crate::Metric;
use crate::data::Targets;
use crate::model::ModelKind;
use crate::plan::{Design, Scheme};

/// Columns of the trial table that usually mark stretches of a recording.
const RUN_COLUMNS: [&str; 4] = ["run", "block", "session", "file"];

pub(super) fn all(analysis: &Analysis, design: &Design) -> Vec<String> {
    [scoring_warnings(analysis, design), confound_warnings(&analysis.input, design)].concat()
}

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

pub(crate) fn confound_warnings(input: &Input, design: &Design) -> Vec<String> {
    let (targets, cv, mut warnings) = (&input.labels.targets, &design.cv, Vec::new());
    if design.is_transfer() || design.scheme == Scheme::LeaveOneGroupOut {
        return warnings;
    }
    let training = input.training_trials();
    let targets = targets.select(&training);
    let table = input.samples.epochs.map(|epochs| epochs.trials());
    let run_columns = table.iter().flat_map(|table| table.names().map(move |name| (name, table)));
    for (name, table) in
        run_columns.filter(|(name, _)| RUN_COLUMNS.contains(&&*name.to_lowercase()))
    {
        if table.column(name).is_ok_and(|runs| differs_between(&targets, runs)) {
            warnings.push(format!(
                "The labels are confounded with column {name:?}, so differences between its parts \
                 can pass for an effect. Leave whole groups out in cross-validation."
            ));
        }
    }
    if cv.group_numbers().is_some_and(|groups| differs_between(&targets, groups)) {
        warnings.push(
            "The labels are confounded with the groups, so scores can exceed chance without an \
             effect. Leave whole groups out in cross-validation."
                .to_owned(),
        );
    }
    if follows_order(&targets) {
        warnings.push(
            "The labels are confounded with trial order (they come in blocks, or drift), so slow \
             changes in the signal can pass for an effect. If the trials are in the order they \
             were recorded, leave whole runs or blocks out in cross-validation."
                .to_owned(),
        );
    }
    warnings
}

/// The target, or each class's indicator, with mean 0 and variance 1.
fn standardized(targets: &Targets) -> Vec<ndarray::Array1<f64>> {
    let series = |class: usize| {
        let values =
            ndarray::Array1::from_shape_fn(targets.len(), |trial| match targets.n_classes() {
                0 => targets.value(trial),
                _ => f64::from(targets.class_ids()[trial] as usize == class),
            });
        (&values - values.sum() / values.len() as f64) / values.std(0.0)
    };
    (0..targets.n_classes().max(1)).map(series).collect()
}

/// Whether a class's share, or the target's mean, differs between groups at p < 0.001.
fn differs_between<G: Ord>(targets: &Targets, groups: &[G]) -> bool {
    let all = standardized(targets);
    all.iter().any(|series| {
        let mut sums: BTreeMap<&G, (f64, f64)> = BTreeMap::new();
        for (group, value) in groups.iter().zip(series) {
            let (sum, count) = sums.entry(group).or_default();
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        let chi_square: f64 = sums.values().map(|(sum, count)| sum * sum / count).sum();
        let is_testable = sums.len() > 1 && chi_square.is_normal();
        is_testable
            && gamma_ur((sums.len() - 1) as f64 / 2.0, chi_square / 2.0) < 0.001 / all.len() as f64
    })
}

/// Whether labels resemble their predecessors, or trend, by four standard errors.
fn follows_order(targets: &Targets) -> bool {
    let n = targets.len() as f64;
    let all = standardized(targets);
    let runs = |series: &ndarray::Array1<f64>| {
        series.iter().zip(series.iter().skip(1)).map(|(a, b)| a * b).sum::<f64>()
    };
    let trend = |series: &ndarray::Array1<f64>| {
        let sum: f64 = series.iter().enumerate().map(|(trial, value)| trial as f64 * value).sum();
        sum.abs() * 12f64.sqrt() / n
    };
    let n_free = (all.len() as f64 - 1.0).max(1.0);
    let repeats = all.iter().map(runs).sum::<f64>() / all.len() as f64 * n_free.sqrt();
    all.iter().map(trend).fold(repeats, f64::max) > 4.0 * n.sqrt()
}
