//! Designs in which scores or p-values mislead, each with the option that mends it.
//!
//! A warning that is often wrong is not read. So each check fires in about 1 of 3,000 randomised
//! designs, and what is too weak for that is left for a group to pool.

mod baseline;
mod columns;
mod copies;
mod order;
mod sequence;
mod subject;
mod telling_channels;
mod units;

pub(crate) use baseline::{BASELINE_WARNING, baseline_warning};

use super::analysis::Analysis;
use super::input::Input;
use crate::plan::{Design, FoldLayout, Shuffle};
use crate::spec::FoldSpec;
use crate::store::Record;
use subject::Checked;

pub(super) fn of_decoding(
    analysis: &Analysis,
    design: &Design,
    (layout, shuffle): (&FoldLayout, &Shuffle),
    record: &mut Record,
) {
    let mut checked = Checked::new(&analysis.input, &design.cv, Some((design, layout)), record);
    checked.shuffle = (analysis.spec.inference.permutations > 0).then_some(shuffle);
    checked.telling_channels();
    checked.few_arrangements();
    checked.copied_trials();
    if !checked.nested_labels() && !checked.interleaved_sets() {
        checked.order_and_runs();
    }
}

/// `folds` is None for a distance that is not cross-validated.
pub(crate) fn of_rsa(
    input: &Input,
    cv: &FoldSpec,
    folds: Option<(&Design, &FoldLayout)>,
    record: &mut Record,
) {
    let mut checked = Checked { is_rsa: true, ..Checked::new(input, cv, folds, record) };
    checked.telling_channels();
    checked.copied_trials();
    checked.order_and_runs();
}
