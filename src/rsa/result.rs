//! What a representational similarity analysis found.

use ndarray::{Array1, Array2, ArrayD, ArrayView2, ArrayViewD, Axis};

use super::{Overview, Rdms};
use crate::stats::Significance;
use crate::store::{Record, ResultData};
use crate::{Cluster, Labels, Result, ScoreAxis};

/// RDMs, their scores, and the statistics of those.
///
/// With *S* the shape of the RDMs' axes, the scores are models × *S*. Without a model they are *S*.
/// Models that vary in time turn the time axis into lags, and a comparison between times doubles it.
#[derive(Clone, Debug)]
pub struct RsaResult {
    pub(super) record: Record,
    pub(super) overview: Overview,
    pub(super) scores: ArrayD<f64>,
    pub(super) significance: Option<Significance>,
    /// The null's scores and orders of conditions.
    pub(super) null: Option<(ArrayD<f32>, Array2<i64>)>,
    pub(super) participant_scores: Option<ArrayD<f64>>,
    pub(super) lag_matrix: Option<ArrayD<f64>>,
    /// Each trial's condition.
    pub(super) labels: Option<Array1<i64>>,
    pub(super) folds: Option<Array2<i64>>,
}

impl RsaResult {
    pub(super) fn with_trials(self, labels: &Labels, folds: Option<Array2<i64>>) -> Self {
        let labels = labels.class_ids().iter().map(|&id| i64::from(id)).collect();
        Self { labels: Some(labels), folds, ..self }
    }

    /// The data's RDMs, or the average of several participants'.
    pub fn rdms(&self) -> &Rdms {
        self.overview.rdms()
    }

    /// In the shape of [`axes`](Self::axes). A comparison that is not defined scores 0.
    pub fn scores(&self) -> ArrayViewD<'_, f64> {
        self.scores.view()
    }

    /// What each axis of the scores runs over.
    pub fn axes(&self) -> &[ScoreAxis] {
        &self.record.axes
    }

    /// Each score against its own null.
    pub fn p_uncorrected(&self) -> Option<ArrayViewD<'_, f64>> {
        Some(self.map(&self.significance.as_ref()?.p_uncorrected))
    }

    /// Each score against every permutation's best, over all models.
    pub fn p_max(&self) -> Option<ArrayViewD<'_, f64>> {
        Some(self.map(&self.significance.as_ref()?.p_max))
    }

    /// The p-value of each score's cluster, and 1 outside clusters.
    pub fn p_cluster(&self) -> Option<ArrayViewD<'_, f64>> {
        Some(self.map(&self.significance.as_ref()?.p_cluster))
    }

    /// Corrected by threshold-free cluster enhancement.
    pub fn p_tfce(&self) -> Option<ArrayViewD<'_, f64>> {
        Some(self.map(self.significance.as_ref()?.p_tfce.as_ref()?))
    }

    /// All clusters, the smallest p first.
    pub fn clusters(&self) -> &[Cluster] {
        self.significance.as_ref().map_or(&[], |significance| &significance.clusters)
    }

    /// Permutations × the scores' shape, if the null was kept.
    pub fn null(&self) -> Option<ArrayViewD<'_, f32>> {
        self.null.as_ref().map(|(scores, _)| scores.view())
    }

    /// Permutations × conditions, if the null was kept: the order that the models were put in.
    pub fn permutations(&self) -> Option<ArrayView2<'_, i64>> {
        self.null.as_ref().map(|(_, orders)| orders.view())
    }

    /// Participants × the scores' shape, if there are several.
    pub fn participant_scores(&self) -> Option<ArrayViewD<'_, f64>> {
        self.participant_scores.as_ref().map(|scores| scores.view())
    }

    /// With several participants, as [`Rdms::noise_ceiling`].
    pub fn noise_ceiling(&self) -> Option<[ArrayViewD<'_, f64>; 2]> {
        self.overview.ceiling()
    }

    /// Models × model times × *S*, if a model varies in time; NaN where nothing can be compared.
    pub fn lag_matrix(&self) -> Option<ArrayViewD<'_, f64>> {
        self.lag_matrix.as_ref().map(|matrix| matrix.view())
    }

    /// What was left out or assumed, and what could mislead.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    fn map<'a>(&self, cells: &'a [f64]) -> ArrayViewD<'a, f64> {
        ArrayViewD::from_shape(self.record.shape(), cells).expect("a map has one value per cell")
    }

    pub(crate) fn contents(&self) -> Result<ResultData<'_>> {
        let mut contents = ResultData::new(self.record.clone());
        contents.add("scores", self.scores.view());
        self.significance.iter().for_each(|found| contents.add_significance(found));
        if let Some((scores, orders)) = &self.null {
            contents.add("null", scores.view());
            contents.add("permutations", orders.view());
        }
        self.participant_scores().into_iter().for_each(|x| contents.add("participant_scores", x));
        self.lag_matrix().into_iter().for_each(|matrix| contents.add("lag_matrix", matrix));
        self.labels.iter().for_each(|labels| contents.add("labels", labels.view()));
        match &self.folds {
            Some(folds) if folds.nrows() == 1 => {
                contents.add("folds", folds.index_axis(Axis(0), 0))
            }
            Some(folds) => contents.add("folds", folds.view()),
            None => {}
        }
        self.overview.add_to(&mut contents)?;
        Ok(contents)
    }
}
