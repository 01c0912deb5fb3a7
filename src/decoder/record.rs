//! What `result.json` says about a decoding analysis.

use serde_json::{Map, Value, json};

use super::analysis::Analysis;
use super::collector::Outcome;
use super::device::Placed;
use super::{Across, Decoder};
use crate::plan::{Design, FoldLayout, Scheme};
use crate::store::{Record, ResultKind};

const UNCONVERGED: &str = "fits did not converge, so their scores are approximate. A smaller C \
                           helps, as does scaling the features.";

pub(super) fn describe(
    analysis: &Analysis,
    design: &Design,
    layout: &FoldLayout,
    outcome: &Outcome,
    placed: Placed,
) -> Record {
    let sign = analysis.metric.sign();
    let mut record = Record {
        settings: settings(analysis, design, layout),
        metric: analysis.metric.to_string(),
        lower_is_better: sign < 0.0,
        chance: analysis.chance(),
        permutations: analysis.own_permutations().len(),
        cluster_threshold: outcome.threshold.map(|threshold| threshold * sign),
        ..of_input(analysis)
    };
    placed.describe(&mut record);
    let n_unscored =
        outcome.observed.scores.column(0).iter().filter(|score| score.is_nan()).count();
    if n_unscored > 0 {
        record.warnings.push(format!(
            "{n_unscored} of {} folds lack a class, and were left out of the mean.",
            layout.splits.len()
        ));
    }
    record
}

/// The data, its classes and its slices.
pub(crate) fn of_input(analysis: &Analysis) -> Record {
    let input = &analysis.input;
    let mut record = Record {
        classes: input.labels.class_names.clone(),
        class_counts: analysis.targets().class_counts(),
        axes: analysis.slicing.axes.clone(),
        channels: input.channels.clone(),
        ..Record::new(ResultKind::Decode)
    };
    if let Some(epochs) = input.samples.epochs {
        record.inputs.clone_from(&epochs.sources);
        record.history.clone_from(&epochs.history);
        record.warnings.clone_from(&epochs.warnings);
    }
    record.warnings.extend(analysis.slicing.warnings.iter().cloned());
    record.extras.insert("n_trials".into(), analysis.targets().len().into());
    record
}

pub(crate) fn note_unconverged(record: &mut Record, n_unconverged: u64) {
    record.extras.insert("unconverged_fits".into(), n_unconverged.into());
    if n_unconverged > 0 {
        record.warnings.push(format!("{n_unconverged} {UNCONVERGED}"));
    }
}

pub(super) fn is_about_convergence(warning: &str) -> bool {
    warning.ends_with(UNCONVERGED)
}

fn model(decoder: &Decoder) -> Value {
    let first = decoder.model.candidates[0];
    let mut model = json!({ "name": first.kind.name(), "balanced": first.balanced });
    for (index, (name, _)) in first.kind.settings().into_iter().enumerate() {
        let estimated = if name == "gamma" { "scale" } else { "auto" };
        let mut values: Vec<Value> = Vec::new();
        for candidate in &decoder.model.candidates {
            let value = candidate.kind.settings()[index].1.map_or(estimated.into(), Value::from);
            if !values.contains(&value) {
                values.push(value);
            }
        }
        model[name] = values.into();
    }
    model
}

pub(crate) fn settings(
    analysis: &Analysis,
    design: &Design,
    layout: &FoldLayout,
) -> Map<String, Value> {
    let (decoder, cv) = (analysis.decoder, &design.cv);
    let scheme = match cv.scheme {
        _ if design.is_transfer() => "cross",
        Scheme::Stratified(_) => "stratified",
        Scheme::Blind(_) => "blind",
        Scheme::LeaveOneOut => "loo",
        Scheme::LeaveOneGroupOut => "groups",
        Scheme::Given(_) => "given",
        Scheme::Splits(_) => "splits",
    };
    let crossing = design.crossing.as_ref().map(|crossing| {
        json!({ "n_train": crossing.n_first, "n_shared": crossing.twins.len(), "both_ways": crossing.both_ways })
    });
    let settings = json!({
        "model": model(decoder),
        "scale": decoder.scale.to_string(),
        "transforms": decoder.transforms.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "cv": {
            "scheme": scheme,
            "folds": layout.test_folds[0].iter().max().map(|last| last + 1),
            "repeats": cv.repeats,
            "groups": cv.groups.is_some(),
            "undersample": cv.undersample,
            "pseudo": cv.pseudo,
        },
        "cross": crossing,
        "pooled": design.pooled,
        "shuffle": design.shuffle_rule(),
        "metric": analysis.metric.to_string(),
        "permutations": decoder.permutations,
        "cluster_threshold": decoder.cluster_threshold,
        "tfce": decoder.tfce,
        "seed": decoder.seed,
    });
    let mut settings = settings.as_object().cloned().unwrap_or_default();
    settings.extend(slice_settings(decoder));
    settings
}

pub(crate) fn slice_settings(decoder: &Decoder) -> Map<String, Value> {
    let axes =
        [(Across::Channel, "channel"), (Across::Frequency, "frequency"), (Across::Time, "time")];
    let across: Vec<&str> =
        axes.iter().filter(|(axis, _)| decoder.across.contains(axis)).map(|a| a.1).collect();
    let settings = json!({
        "across": across,
        "window_samples": decoder.window_samples,
        "step": decoder.step,
        "neighbours": decoder.across.contains(&Across::Channel).then(|| decoder.neighbours.describe()),
        "frequency_radius": decoder.frequency_radius,
        "generalize": decoder.generalize,
    });
    settings.as_object().cloned().unwrap_or_default()
}
