//! Which designs are fitted side by side, and how.

use super::super::CHUNK;
use super::super::fit::{fits_f32, is_fitted_on_features};
use super::super::kernel::n_lanes;
use crate::engine::{Batch, Layout};
use crate::model::{Estimator, ModelKind};
use crate::plan::Fold;

/// With fewer trials, leaving one out changes the scaler too much for a quick correction.
const LEAST_TO_LEAVE_OUT: usize = 40;
/// With one label set and no more folds than this, they pool their scatters instead.
const FEW_FOLDS: usize = 12;
/// Larger SVMs are faster one by one, where the lanes run across their trials.
const LARGEST_PAIR: usize = 128;
const MOST_BYTES_A_THREAD: usize = 1 << 30;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LaneMethod {
    /// Lanes across slices.
    Stacked,
    /// Lanes across folds that each leave one trial out.
    LeftOut,
    /// Lanes across folds, which weight the trials.
    Masked,
}

/// What the folds depend on, which is known of a whole analysis and so alike in all its shards.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine::cpu) enum Sharing {
    /// Each label set has its own folds.
    Nothing,
    OneLabelSet,
    AllFolds,
}

fn folds_of<'a>(layout: &Layout<'a>) -> impl Iterator<Item = &'a Fold> + use<'a> {
    layout.splits.iter().flat_map(|split| &split.folds)
}

impl LaneMethod {
    /// Best first. `estimator` is in the units of the bundles.
    pub fn candidates(
        batch: &Batch,
        estimator: Estimator,
        layout: &Layout,
        sharing: Sharing,
    ) -> Vec<Self> {
        let (slices, n_trials, c) =
            (batch.slices, batch.samples.n_trials(), batch.slices.max_features());
        let n_train = folds_of(layout).map(|fold| fold.train.len()).max().unwrap_or(0);
        let shares_nothing = match sharing {
            Sharing::Nothing => true,
            Sharing::OneLabelSet => folds_of(layout).count() > FEW_FOLDS,
            Sharing::AllFolds => false,
        };
        let reads_all_trials = layout.averages.is_none() && c <= 2 * n_trials;
        let leaves_one_out = sharing != Sharing::Nothing
            && reads_all_trials
            && n_trials >= LEAST_TO_LEAVE_OUT
            && folds_of(layout).count() >= LEAST_TO_LEAVE_OUT
            && folds_of(layout)
                .all(|fold| fold.test.len() == 1 && fold.train.len() + 1 == n_trials);
        let n_windows = slices.train_starts.len();
        let stacks = shares_nothing && 3 * n_windows >= n_windows.next_multiple_of(n_lanes());
        let (left_out, stacked, masked) = match estimator.kind {
            ModelKind::Lda { shrinkage } => {
                (leaves_one_out && shrinkage.is_none_or(|gamma| gamma >= 1e-4), stacks, false)
            }
            ModelKind::Ridge { alpha } if fits_f32(alpha) && !estimator.balanced => {
                (leaves_one_out, stacks, false)
            }
            ModelKind::LinearSvm { c } if fits_f32(c) => {
                (false, stacks && 2 * n_train <= LARGEST_PAIR * layout.targets.n_classes(), false)
            }
            ModelKind::Logistic { c } if fits_f32(c) => {
                (false, false, shares_nothing && reads_all_trials && 3 * n_train >= n_trials)
            }
            ModelKind::Ridge { .. }
            | ModelKind::LinearSvm { .. }
            | ModelKind::Logistic { .. }
            | ModelKind::DiagLda
            | ModelKind::RbfSvm { .. }
            | ModelKind::Sklearn(_) => (false, false, false),
        };
        let all = [(left_out, Self::LeftOut), (stacked, Self::Stacked), (masked, Self::Masked)];
        let fits = |method: &Self| method.bytes_a_thread(batch, layout) <= MOST_BYTES_A_THREAD;
        all.into_iter().filter_map(|(suits, method)| suits.then_some(method)).filter(fits).collect()
    }

    pub fn bytes_a_thread(self, batch: &Batch, layout: &Layout) -> usize {
        let (n, c, n_outputs) =
            (batch.samples.n_trials(), batch.slices.max_features(), batch.link().n_outputs());
        let n_rows =
            folds_of(layout).map(|fold| fold.train.len() + fold.test.len()).max().unwrap_or(0);
        let n_folds = layout.splits.iter().map(|split| split.folds.len()).max().unwrap_or(0);
        let models = n_outputs * ((n_folds + CHUNK) * 3 * c + 8 * n_rows);
        let entries = match self {
            Self::Stacked if is_fitted_on_features(batch.candidates[0].kind, n_rows, c) => {
                3 * c * c + 2 * n_rows * c
            }
            Self::Stacked => 3 * n_rows * n_rows + 2 * n_rows * c,
            Self::LeftOut | Self::Masked => 6 * c * c + 5 * n * c,
        };
        size_of::<f32>() * n_lanes() * (n * c + entries + models)
    }
}
