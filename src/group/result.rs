//! What a group test found.

use ndarray::{Array2, ArrayViewD};

use crate::rsa::{Overview, Rdms};
use crate::stats::group::Prevalence;
use crate::stats::{Cluster, Latency, ScoreAxis};
use crate::store::{Record, ResultData};
use crate::{Correction, Result};

/// The result of a [`GroupTest`](super::GroupTest). Every map has the shape of one participant's scores.
#[derive(Clone, Debug)]
pub struct GroupResult {
    pub(super) record: Record,
    pub(super) correction: Correction,
    pub(super) mean: Vec<f64>,
    pub(super) statistic: Vec<f64>,
    pub(super) p_uncorrected: Vec<f64>,
    pub(super) p_corrected: Vec<f64>,
    pub(super) tfce: Option<Vec<f64>>,
    pub(super) bayes_factors: Option<Vec<f64>>,
    pub(super) prevalence: Option<Prevalence>,
    pub(super) interval: Option<[Vec<f64>; 2]>,
    pub(super) latencies: Vec<Latency>,
    /// Participants × cells.
    pub(super) participants: Array2<f64>,
    /// In a comparison: the means, and their standard errors, of A and then of B.
    pub(super) sides: Option<[Vec<f64>; 2]>,
    pub(super) overview: Option<Overview>,
}

impl GroupResult {
    /// What each axis of the maps stands for.
    pub fn axes(&self) -> &[ScoreAxis] {
        &self.record.axes
    }

    /// The mean score, or in a comparison the mean of A minus that of B.
    pub fn mean(&self) -> ArrayViewD<'_, f64> {
        self.map(&self.mean)
    }

    /// t; z for the Wilcoxon and Stelzer tests; for prevalence inference, the weakest participant's
    /// difference from chance.
    pub fn statistic(&self) -> ArrayViewD<'_, f64> {
        self.map(&self.statistic)
    }

    /// Each cell's own p-value.
    pub fn p_uncorrected(&self) -> ArrayViewD<'_, f64> {
        self.map(&self.p_uncorrected)
    }

    /// The corrected p-values. With clusters, a cell has its cluster's, and 1 outside any.
    pub fn p_corrected(&self) -> ArrayViewD<'_, f64> {
        self.map(&self.p_corrected)
    }

    /// With the cluster correction: all clusters, significant or not, with the smallest p first.
    pub fn clusters(&self) -> &[Cluster] {
        &self.record.clusters
    }

    /// With TFCE: the enhanced statistic, with the statistic's sign.
    pub fn tfce(&self) -> Option<ArrayViewD<'_, f64>> {
        self.tfce.as_ref().map(|map| self.map(map))
    }

    /// BF10, the evidence for an effect over its absence, if it was asked for.
    pub fn bayes_factors(&self) -> Option<ArrayViewD<'_, f64>> {
        self.bayes_factors.as_ref().map(|map| self.map(map))
    }

    /// With prevalence inference: the corrected lower 95% bound on the share of the population that
    /// has the effect, and NaN where there is none.
    pub fn prevalence(&self) -> Option<ArrayViewD<'_, f64>> {
        self.prevalence.as_ref().map(|prevalence| self.map(&prevalence.bound))
    }

    /// With prevalence inference: the corrected p-value for at most half of the population having the effect.
    pub fn p_majority(&self) -> Option<ArrayViewD<'_, f64>> {
        self.prevalence.as_ref().map(|prevalence| self.map(&prevalence.p_majority))
    }

    /// The low and high end of the mean's 95% t interval, for curves. A generalization matrix
    /// has them on its diagonal, and NaN elsewhere.
    pub fn confidence_interval(&self) -> Option<[ArrayViewD<'_, f64>; 2]> {
        self.interval.as_ref().map(|[low, high]| [self.map(low), self.map(high)])
    }

    /// Peak and onset of each curve over time.
    pub fn latencies(&self) -> &[Latency] {
        &self.latencies
    }

    /// For folders of an RSA that are tested against chance: the participants' average RDMs.
    pub fn rdms(&self) -> Option<&Rdms> {
        self.overview.as_ref().map(Overview::rdms)
    }

    /// For those, as [`Rdms::noise_ceiling`], where each RDM was correlated with each model.
    pub fn noise_ceiling(&self) -> Option<[ArrayViewD<'_, f64>; 2]> {
        self.overview.as_ref()?.ceiling()
    }

    /// Whether every distinct sign flip or relabelling was used.
    pub fn is_exact(&self) -> bool {
        self.record.details.exact == Some(true)
    }

    /// What the test, and the participants' own analyses, warn about.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    pub(crate) fn contents(&self) -> Result<ResultData<'_>> {
        let mut contents = ResultData::new(self.record.clone());
        contents.record.details.bootstrapped = Some(self.interval.is_some());
        contents.record.details.latencies = Some(self.latencies.clone());
        let maps = [
            ("mean", Some(&self.mean)),
            ("statistic", Some(&self.statistic)),
            ("p_uncorrected", Some(&self.p_uncorrected)),
            (self.correction.array(), Some(&self.p_corrected)),
            ("tfce", self.tfce.as_ref()),
            ("bf10", self.bayes_factors.as_ref()),
            ("prevalence", self.prevalence.as_ref().map(|prevalence| &prevalence.bound)),
            ("p_majority", self.prevalence.as_ref().map(|prevalence| &prevalence.p_majority)),
            ("ci_low", self.interval.as_ref().map(|[low, _]| low)),
            ("ci_high", self.interval.as_ref().map(|[_, high]| high)),
        ];
        for (name, map) in maps {
            map.into_iter().for_each(|map| contents.add_map(name, map));
        }
        let stacked = |count: usize| [&[count], self.record.shape().as_slice()].concat();
        let participants = self.participants.to_shape(stacked(self.participants.nrows()));
        contents.add("participant_scores", participants.expect("the cells fill the axes"));
        for (name, maps) in ["side_means", "side_errors"].iter().zip(self.sides.iter().flatten()) {
            contents
                .add(name, ArrayViewD::from_shape(stacked(2), maps).expect("there are two maps"));
        }
        self.overview.iter().try_for_each(|overview| overview.add_to(&mut contents))?;
        Ok(contents)
    }

    fn map<'a>(&self, cells: &'a [f64]) -> ArrayViewD<'a, f64> {
        ArrayViewD::from_shape(self.record.shape(), cells).expect("a map has one value per cell")
    }
}
