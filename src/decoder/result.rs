//! The result of a cross-validated analysis.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayD, ArrayView2, ArrayViewD, Axis};

use super::analysis::Analysis;
use super::shards::NULL_COUNTS;
use crate::data::reshaped;
use crate::nulls::NullOutcome;
use crate::plan::{Design, FoldLayout, LabelSet, Shuffle};
use crate::runtime::Placed;
use crate::store::record::Arithmetic;
use crate::store::{Record, ResultData};
use crate::{Cluster, ScoreAxis};

/// Scores, their statistics, and everything needed to reproduce them.
///
/// Below, *S* is the shape of the scores, which [`axes`](Self::axes) describes, and *slices* is
/// *S* without the testing times.
#[derive(Clone, Debug)]
pub struct Decoding {
    pub(super) record: Record,
    /// By the name that each is saved under.
    arrays: BTreeMap<&'static str, ArrayD<f64>>,
    labels: Array1<f64>,
    folds: Array2<i64>,
    /// The null's scores and labels.
    null: Option<(ArrayD<f32>, Array2<f64>)>,
    /// What merging needs of a shard with several nulls.
    pub(super) null_counts: Option<Array2<i64>>,
}

macro_rules! optional_arrays {
    ($($(#[$doc:meta])+ $name:ident)+) => {$(
        $(#[$doc])+
        pub fn $name(&self) -> Option<ArrayViewD<'_, f64>> {
            self.arrays.get(stringify!($name)).map(|array| array.view())
        }
    )+};
}

impl Decoding {
    pub(super) fn new(
        analysis: &Analysis,
        design: &Design,
        layout: &FoldLayout,
        shuffle: &Shuffle,
        outcome: NullOutcome,
        placed: Placed,
    ) -> Self {
        let (targets, sign, shape) =
            (analysis.targets(), analysis.metric.sign(), analysis.slicing.shape());
        let n_trials = targets.len();
        let record = super::record::describe(analysis, design, layout, &outcome, placed);
        let null = outcome.null.map(|null| {
            let mut labels = Array2::zeros((null.nrows(), n_trials));
            for (index, mut row) in analysis.own_permutations().zip(labels.outer_iter_mut()) {
                let order = shuffle.order(LabelSet::Null(index as u32), n_trials);
                row.iter_mut().zip(order).for_each(|(label, trial)| *label = targets.value(trial));
            }
            (reshaped(null * sign as f32, &[&[labels.nrows()], &shape]), labels)
        });
        let mut result = Self {
            record,
            arrays: BTreeMap::new(),
            labels: Array1::from_shape_fn(n_trials, |trial| targets.value(trial)),
            folds: Array2::from_shape_fn((layout.test_folds.len(), n_trials), |(r, t)| {
                layout.test_folds[r][t]
            }),
            null,
            null_counts: None,
        };
        result.add("scores", reshaped(outcome.scores * sign, &[&shape]));
        result.add(
            "fold_scores",
            reshaped(outcome.observed.scores * sign, &[&[layout.splits.len()], &shape]),
        );
        if let Some(found) = outcome.significance {
            let maps = [
                ("p_uncorrected", found.p_uncorrected),
                ("p_max", found.p_max),
                ("p_cluster", found.p_cluster),
            ];
            for (name, map) in maps.into_iter().chain(found.p_tfce.map(|map| ("p_tfce", map))) {
                result.add(name, reshaped(Array1::from(map), &[&shape]));
            }
            result.record.clusters = found.clusters;
        }
        if analysis.is_tuned() {
            let (chosen, grid) = (&outcome.observed.chosen, analysis.spec.model.grid());
            let values =
                chosen.iter().flat_map(|&point| &grid[point]).map(|x| x.unwrap_or(f64::NAN));
            let parts: [&[usize]; 3] =
                [&[chosen.nrows()], &analysis.slicing.slice_shape(), &[grid[0].len()]];
            result.add("chosen", reshaped(Array1::from_iter(values), &parts));
        }
        result
    }

    pub(super) fn add(&mut self, name: &'static str, array: ArrayD<f64>) {
        self.arrays.insert(name, array);
    }

    /// *S*: the mean over folds.
    pub fn scores(&self) -> ArrayViewD<'_, f64> {
        self.arrays["scores"].view()
    }

    /// Folds × *S*, repeat after repeat. Pooled folds count as one, and a fold that could not be
    /// scored is NaN.
    pub fn fold_scores(&self) -> ArrayViewD<'_, f64> {
        self.arrays["fold_scores"].view()
    }

    /// What each axis of the scores runs over.
    pub fn axes(&self) -> &[ScoreAxis] {
        &self.record.axes
    }

    /// The score of a decoder that knows nothing, where the metric has one.
    pub fn chance(&self) -> Option<f64> {
        self.record.chance
    }

    /// The classes, in the order of their numbers.
    pub fn classes(&self) -> &[String] {
        &self.record.classes
    }

    /// Repeats × trials: each trial's test fold, or −1 if it is never tested.
    pub fn folds(&self) -> ArrayView2<'_, i64> {
        self.folds.view()
    }

    /// All clusters, the smallest p first.
    pub fn clusters(&self) -> &[Cluster] {
        &self.record.clusters
    }

    /// Permutations × *S*, if the null was kept.
    pub fn null(&self) -> Option<ArrayViewD<'_, f32>> {
        self.null.as_ref().map(|(scores, _)| scores.view())
    }

    /// Permutations × trials, if the null was kept: the class numbers or targets that gave it.
    pub fn permutations(&self) -> Option<ArrayView2<'_, f64>> {
        self.null.as_ref().map(|(_, labels)| labels.view())
    }

    optional_arrays! {
        /// *S*: each cell against its own null.
        p_uncorrected
        /// *S*: each cell against every permutation's best cell.
        p_max
        /// *S*: the p-value of each cell's cluster, and 1 outside clusters.
        p_cluster
        /// *S*: corrected by threshold-free cluster enhancement.
        p_tfce
        /// Folds × *slices* × settings: what tuning chose. An RBF-SVM's settings are C, then γ
        /// (NaN where it is the default).
        chosen
        /// *Slices* × true class × predicted class: test trials, counted over folds and repeats.
        confusion
        /// *Slices* × classes × classes: the score of each pair on its own trials; NaN on the
        /// diagonal.
        pairwise
        /// Trials × *slices*: held-out decision values or predictions. Repeats add a first axis,
        /// and more than two classes a last. A trial that was not tested is NaN, and one that went
        /// into a pseudo-trial has that one's value.
        decisions
        /// As [`FittedDecoder::weights`](super::FittedDecoder::weights).
        weights
        /// As [`FittedDecoder::patterns`](super::FittedDecoder::patterns).
        patterns
        /// *Slices* × components × channels: the patterns of spatial filters.
        filter_patterns
        /// Trials × times, with [`Ems`](crate::transform::Ems): each trial through the filters of
        /// the fold that tested it, averaged over repeats. A trial that was not tested is NaN.
        ems
        /// Channels × times: an RBF-SVM's mean squared gradient in each scaled feature.
        sensitivity
        /// Channels × times: the sensitivity over its spread between halves of the data.
        sensitivity_effect
    }

    /// What ran the batch: `cpu`, `gpu` or `reference`, then details.
    pub fn device(&self) -> &str {
        &self.record.device
    }

    /// What the test trials were scored in: `i16`, `f32`, `f64`, or `i16 and f32` if only some
    /// testing times allowed integers.
    pub fn precision(&self) -> &str {
        self.record.details.precision.as_ref().map_or(Arithmetic::F32, |used| used.scoring).word()
    }

    /// What was left out or assumed, and what could mislead.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    pub(crate) fn contents(&self) -> ResultData<'_> {
        let mut contents = ResultData::new(self.record.clone());
        self.arrays.iter().for_each(|(name, array)| contents.add(name, array.view()));
        let folds = self.folds.view().into_dyn();
        contents
            .add("folds", if self.folds.nrows() == 1 { folds.remove_axis(Axis(0)) } else { folds });
        let permutations = self.permutations().map(|labels| ("permutations", labels.into_dyn()));
        for (name, labels) in
            [("labels", self.labels.view().into_dyn())].into_iter().chain(permutations)
        {
            match self.record.classes.is_empty() {
                true => contents.add(name, labels),
                false => contents.add(name, labels.mapv(|class| class as i64)),
            }
        }
        self.null_counts.iter().for_each(|counts| contents.add(NULL_COUNTS, counts.view()));
        if let Some(null) = self.null() {
            contents.add("null", null);
        }
        contents
    }
}
