//! A checksum of all that an analysis's scores depend on, so that only its own parts are joined.

use serde_json::json;
use sha2::{Digest, Sha256};

use super::analysis::Analysis;
use crate::io::checksum::hex;
use crate::plan::{Design, Fold, FoldLayout, Shuffle};
use crate::{Channel, ChannelKind};

/// It uses one thread, so it may be called while the engine's threads wait for a lock.
pub(crate) fn fingerprint(
    analysis: &Analysis,
    design: &Design,
    layout: &FoldLayout,
    shuffle: &Shuffle,
) -> String {
    let Analysis { spec, input, slicing, .. } = analysis;
    let (samples, targets) = (&input.samples, analysis.targets());
    let trials = |fold: &Fold| json!([fold.train, fold.test]);
    let folds = layout.splits.iter().flat_map(|split| &split.folds);
    let covariances = spec.pipeline.transforms.iter().filter_map(|step| step.given_covariance());
    // A channel that only its name makes EEG counts as what its file says, as in stored shards.
    let stated_kind = |channel: &Channel| {
        let guess =
            samples.epochs.and_then(|epochs| epochs.provenance.guessed_types.get(channel.name()));
        if guess.is_some_and(|guess| guess.kind == ChannelKind::Eeg) {
            ChannelKind::Unknown
        } else {
            channel.kind()
        }
    };
    let described = json!([
        super::record::settings(analysis, design, layout),
        spec.inference.keep_null,
        Vec::from_iter(covariances.flatten()),
        [samples.n_trials(), samples.n_channels(), samples.n_times()],
        Vec::from_iter(input.channels.iter().map(|channel| (channel.name(), stated_kind(channel)))),
        (input.sfreq, &slicing.axes, &slicing.slices.groups),
        (&input.labels.class_names, Vec::from_iter((0..targets.len()).map(|t| targets.value(t)))),
        Vec::from_iter(folds.flat_map(|fold| fold.inner.iter().chain([fold])).map(trials)),
        (&layout.averages, &shuffle.strata, &shuffle.twins),
    ]);
    let mut hasher = Sha256::new().chain_update(described.to_string());
    if !shuffle.followers.is_empty() {
        hasher.update(json!(shuffle.followers).to_string());
    }
    let mut row = vec![0.0; samples.n_times()];
    for trial in 0..samples.n_trials() {
        for channel in 0..samples.n_channels() {
            samples.read(trial, channel, 0, &mut row);
            hasher.update(bytemuck::cast_slice(&row));
        }
        samples.release(trial);
    }
    hex(hasher)
}
