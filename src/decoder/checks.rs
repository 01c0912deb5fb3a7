//! What makes data unusable, and what makes a result misleading.

use std::collections::BTreeMap;

use rayon::prelude::*;
use statrs::function::gamma::gamma_ur;

use super::analysis::Analysis;
use crate::data::Targets;
use crate::engine::Batch;
use crate::error::{refuse, require};
use crate::model::ModelKind;
use crate::plan::{Design, Fold, Scheme};
use crate::{Labels, Metric, Result, Samples};

/// Beyond this, sums of squares overflow.
const LARGEST: f64 = 1e70;
/// Columns of the trial table that usually mark stretches of a recording.
const RUN_COLUMNS: [&str; 4] = ["run", "block", "session", "file"];

pub(super) fn samples(samples: &Samples) -> Result<()> {
    require!(samples.n_trials() > 0, "the data has no trials");
    require!(samples.n_times() > 0, "the data has no time points");
    require!(
        samples.n_channels() > 0,
        "the data has no good MEG or EEG channel: name the channels to use"
    );
    let is_bad = |value: &f64| value.is_nan() | (value.abs() > LARGEST);
    let first_bad = |row: &mut Vec<f64>, trial: usize| {
        (0..samples.n_channels()).find_map(|channel| {
            samples.read(trial, channel, 0, row);
            // Without an early exit the usual case, in which all is well, is vectorised.
            let any = row.iter().fold(false, |any, value| any | is_bad(value));
            any.then(|| row.iter().position(is_bad).map(|time| (trial, channel, time, row[time])))?
        })
    };
    let trials = (0..samples.n_trials()).into_par_iter();
    let found =
        trials.map_init(|| vec![0.0; samples.n_times()], first_bad).flatten().find_first(|_| true);
    let Some((trial, channel, time, value)) = found else { return Ok(()) };
    let seconds = match samples.epochs.and_then(|epochs| epochs.sfreq) {
        Some(_) => format!(" ({:.3} s)", samples.times()[time]),
        None => String::new(),
    };
    refuse!(
        "the data holds {} at trial {}, channel {}, time point {time}{seconds}, counting from 0: \
         repair it, or leave that trial or channel out",
        if value.is_infinite() { "infinity".to_owned() } else { format!("{value:e}") },
        input_number(samples, trial),
        samples.channels()[channel].name(),
    )
}

fn input_number(samples: &Samples, trial: usize) -> usize {
    samples.epochs.map_or(trial, |epochs| epochs.input_trials()[trial])
}

pub(super) fn label_count(samples: &Samples, labels: &Labels) -> Result<()> {
    let (n_trials, n_labels) = (samples.n_trials(), labels.targets.len());
    require!(n_trials == n_labels, "{n_trials} trials but {n_labels} labels");
    if let Some(trial) = (0..n_trials).find(|&trial| !labels.targets.value(trial).is_finite()) {
        let (value, trial) = (labels.targets.value(trial), input_number(samples, trial));
        refuse!("the target is {value} at trial {trial}, counting from 0: leave that trial out");
    }
    Ok(())
}

pub(super) fn labels(samples: &Samples, labels: &Labels) -> Result<()> {
    label_count(samples, labels)?;
    match &labels.targets {
        Targets::Continuous(values) => require!(
            values.iter().any(|&value| value != values[0]),
            "the target is {} in every trial, so there is nothing to decode",
            values[0]
        ),
        Targets::Classes { n_classes, .. } => require!(
            *n_classes >= 2,
            "all trials are of one class, {:?}, and decoding needs at least two: choose other \
             labels or more classes",
            labels.class_names[0]
        ),
    }
    if let Some(class) = labels.targets.class_counts().iter().position(|&count| count == 0) {
        refuse!("class {:?} has no trials: leave it out", labels.class_names[class]);
    }
    Ok(())
}

/// Without an inner fold that can be scored, the first value would win unopposed.
pub(crate) fn tuning<'f>(batch: &Batch, folds: impl IntoIterator<Item = &'f Fold>) -> Result<()> {
    let can_choose = |fold: &Fold| batch.scored_inner_folds(fold, batch.targets).next().is_some();
    require!(
        batch.candidates.len() == 1 || folds.into_iter().all(can_choose),
        "tuning cannot compare the values, because no inner fold can be scored: each tests a \
         single class or value, or leaves a class out of training. Use folds or groups that each \
         hold every class, a metric that single trials have (accuracy, mae), or one value"
    );
    Ok(())
}

pub(super) fn warnings(analysis: &Analysis, design: &Design) -> Vec<String> {
    [scoring_warnings(analysis, design), confound_warnings(analysis, design)].concat()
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
    let model = analysis.decoder.model.candidates[0];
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

pub(crate) fn confound_warnings(analysis: &Analysis, design: &Design) -> Vec<String> {
    let (targets, cv, mut warnings) = (analysis.targets(), &design.cv, Vec::new());
    if design.is_transfer() || cv.scheme == Scheme::LeaveOneGroupOut {
        return warnings;
    }
    let training = analysis.input.training_trials();
    let targets = targets.select(&training);
    let table = analysis.input.samples.epochs.map(|epochs| epochs.trials());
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
    if cv.groups.as_ref().is_some_and(|groups| differs_between(&targets, groups)) {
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
