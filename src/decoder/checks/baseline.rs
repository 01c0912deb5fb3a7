//! An effect before the event that is meant to cause it.

use std::collections::BTreeSet;

use crate::AxisKind;
use crate::stats::{ALPHA, unravel};
use crate::store::ResultData;

/// A group leaves out its members' and tests its own, as one in twenty has it by chance.
pub(crate) const BASELINE_WARNING: &str = "Scores are significant before time 0. If that is the \
    stimulus, the usual causes are a zero-phase high-pass or smoothing, which move effects earlier \
    (filter causally, as the command's --causal does), a sequence of labels that can be predicted, \
    and labels in blocks.";

/// A cluster's edges are approximate, so it must reach this many samples into the baseline.
const LEAST_CLUSTER_TIMES: usize = 3;

/// None for a shard, which has only some of the permutations.
pub(crate) fn baseline_warning(result: &ResultData) -> Option<String> {
    let record = &result.record;
    let is_time =
        |&axis: &usize| record.axes[axis].kind.is_time() && record.axes[axis].kind != AxisKind::Lag;
    let time_axes = Vec::from_iter((0..record.axes.len()).filter(is_time));
    let times = &record.axes[*time_axes.first().filter(|_| record.details.shard.is_none())?].values;
    // A centred window that begins in the baseline can end after it.
    let windows = record.settings.analysis.slices.as_ref().filter(|slices| !slices.causal);
    let reach = windows.map_or(0.0, |slices| {
        (times.get(1).unwrap_or(&times[0]) - times[0]) / slices.step as f64
            * (slices.window_samples - 1) as f64
            / 2.0
    });
    let n_early = |name: &str| {
        let early = |cell: usize| {
            let place = unravel(&record.axes, cell);
            let is_early = |&axis: &usize| record.axes[axis].values[place[axis]] + reach < -1e-9;
            time_axes.iter().all(is_early).then(|| place[time_axes[0]])
        };
        let Some(p) = result.map(name) else { return 0 };
        let significant = p.iter().enumerate().filter(|(_, p)| **p <= ALPHA);
        BTreeSet::from_iter(significant.filter_map(|(cell, _)| early(cell))).len()
    };
    let by_cell = ["p_max", "p_fdr", "p_bonferroni"].into_iter().any(|name| n_early(name) > 0);
    let by_cluster =
        ["p_cluster", "p_tfce"].into_iter().any(|name| n_early(name) >= LEAST_CLUSTER_TIMES);
    (times[times.len() - 1] >= 0.0 && (by_cell || by_cluster)).then(|| BASELINE_WARNING.to_owned())
}
