//! What `result.json` says about a decoding analysis.

use super::analysis::Analysis;
use super::input::Input;
use super::slicing::Slicing;
use crate::nulls::NullOutcome;
use crate::plan::{Design, FoldLayout};
use crate::runtime::Placed;
use crate::spec::{DecodeSpec, PipelineSpec};
use crate::store::record::{
    AnalysisSettings, CrossSettings, FoldSettings, ModelSettings, ScoreName,
};
use crate::store::{Record, ResultKind};
use crate::transform::RecordedTransform;

pub(super) fn describe(
    analysis: &Analysis,
    design: &Design,
    layout: &FoldLayout,
    outcome: &NullOutcome,
    placed: Placed,
) -> Record {
    let sign = analysis.metric.sign();
    let mut record = Record {
        metric: ScoreName::Metric(analysis.metric),
        lower_is_better: sign < 0.0,
        chance: analysis.chance(),
        permutations: analysis.own_permutations().len(),
        cluster_threshold: outcome.threshold.map(|threshold| threshold * sign),
        ..of_input(&analysis.input, &analysis.slicing)
    };
    record.settings.analysis = settings(analysis, design, layout);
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
pub(crate) fn of_input(input: &Input, slicing: &Slicing) -> Record {
    let mut record = Record {
        classes: input.labels.class_names.clone(),
        class_counts: input.labels.targets.class_counts(),
        axes: slicing.axes.clone(),
        channels: input.channels.clone(),
        ..Record::new(ResultKind::Decode)
    };
    if let Some(epochs) = input.samples.epochs {
        record.inputs.clone_from(&epochs.sources);
        record.history.clone_from(&epochs.history);
        record.warnings.clone_from(&epochs.warnings);
        record.details.guessed_types.clone_from(&epochs.provenance.guessed_types);
    }
    record.warnings.extend(slicing.warnings.iter().cloned());
    record.details.n_trials = Some(input.labels.targets.len());
    record
}

pub(crate) fn settings(
    analysis: &Analysis,
    design: &Design,
    layout: &FoldLayout,
) -> AnalysisSettings {
    // The design holds the folds and the shuffle. The claim, further outputs and shards change no score.
    let DecodeSpec { model, pipeline, slices, inference, folds: _, labels: _, outputs: _, part: _ } =
        analysis.spec;
    let PipelineSpec { scale, transforms, metric: _ } = pipeline;
    let cross = design.crossing.as_ref().map(|crossing| CrossSettings {
        n_train: Some(crossing.n_first),
        n_shared: Some(crossing.twins.len()),
        both_ways: crossing.both_ways,
    });
    AnalysisSettings {
        model: Some(ModelSettings::of(model)),
        scale: Some(scale.unwrap_or_default()),
        transforms: Some(transforms.iter().map(RecordedTransform::of).collect()),
        cv: Some(FoldSettings::of(design, layout)),
        cross: Some(cross),
        pooled: Some(design.pooled),
        shuffle: Some(design.shuffle_rule()),
        metric: Some(analysis.metric),
        test: Some(inference.into()),
        slices: Some(slices.into()),
        ..AnalysisSettings::default()
    }
}
