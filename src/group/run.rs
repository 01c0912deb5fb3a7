//! Runs a group test: tests each cell, corrects, and adds intervals.

use std::time::Instant;

use ndarray::{Array2, Axis};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Normal};

use super::design::GroupData;
use super::{GroupResult, GroupTest};
use crate::control::Control;
use crate::decoder::checks;
use crate::stats::group::{
    Arrangements, Bootstrap, Contrast, Corrected, LEAST_WELCH_GROUP, MapSummary, MeanOfDraws,
    MinimumOfDraws, NullMaps, Pools, Prevalence, Sample, Tested, Welch, benjamini_hochberg,
    bonferroni, familywise,
};
use crate::stats::{AxisKind, Gate, Grid, TIE, View, raise_p};
use crate::store::Record;
use crate::store::record::{GroupSettings, NullName};
use crate::{Claim, Correction, Result, Statistic, Tail};

impl GroupTest {
    pub(super) fn run(&self, mut design: GroupData) -> Result<GroupResult> {
        self.check()?;
        let started = Instant::now();
        let tail = self.spec.tail.unwrap_or(if design.record.lower_is_better {
            Tail::Less
        } else {
            Tail::Greater
        });
        let (two_sided, sign) = (tail == Tail::Both, if tail == Tail::Less { -1.0 } else { 1.0 });
        let sample = design.sample(sign);
        let welch = self.welch(&sample);
        let (mut tested, mut corrected) =
            self.test(&mut design, (&sample, welch.as_ref()), sign, two_sided)?;
        if let Some(gate) = self.gate(&mut design.record) {
            let group = design.groups[0].diagonal(&gate)?;
            let shown = design.shown.select(Axis(1), &gate.diagonal.cells);
            let mut sliding = GroupData {
                groups: vec![&group],
                shown,
                record: group.record.clone(),
                ..design.clone()
            };
            // The diagonal is a small part of the work, and progress has reached its end.
            let mut quiet = self.clone();
            quiet.runtime.progress = None;
            let own = sliding.sample(sign);
            let (own_test, own_corrected) =
                quiet.test(&mut sliding, (&own, None), sign, two_sided)?;
            raise_p(&mut tested.p, &own_test.p);
            corrected.gate(&own_corrected, &design.record.axes, &tested.statistic);
        }
        let prevalence = (self.spec.test == Statistic::Prevalence)
            .then(|| Prevalence::new(&tested.p, &corrected.p, sample.len()));
        let prior =
            self.spec.prior().map(|prior| if sign < 0.0 { prior.mirrored() } else { prior });

        let GroupData { design, analysis_b, groups, names, shown, mut record, .. } = design;
        let centre = record.chance.unwrap_or(0.0);
        let sides = (groups.len() == 2).then(|| {
            let all = || groups.iter().map(|group| &group.scores);
            let error = |x: &Array2<f64>| x.std_axis(Axis(0), 1.0) / (x.nrows() as f64).sqrt();
            let means = all().flat_map(|scores| scores.mean_axis(Axis(0))).flatten();
            [means.collect(), all().flat_map(error).collect()]
        });
        let mean = match sample.split {
            Some(_) => sample.effect().iter().map(|effect| sign * effect).collect(),
            None => (shown.sum_axis(Axis(0)) / shown.nrows() as f64).to_vec(),
        };
        record.clusters = corrected.clusters;
        record.clusters.iter_mut().for_each(|cluster| cluster.mass *= sign);
        record.details.participants = names;
        record.settings.group = Some(GroupSettings::of(&self.spec, design, tail, analysis_b));
        let turned_back = |map: Vec<f64>| map.into_iter().map(|value| sign * value + 0.0).collect();
        let mut result = GroupResult {
            record,
            correction: self.spec.chosen_correction(),
            mean,
            statistic: turned_back(tested.statistic),
            p_uncorrected: tested.p,
            p_corrected: corrected.p,
            tfce: corrected.tfce.map(turned_back),
            bayes_factors: prior.map(|prior| prior.factors(&sample, two_sided)),
            prevalence,
            interval: None,
            overview: None,
            latencies: Vec::new(),
            participants: shown,
            sides,
        };
        self.add_intervals(&mut result, (&sample, welch.as_ref()), sign, centre, two_sided)?;
        let baseline = checks::baseline_warning(&result.contents()?);
        result.record.warnings.extend(baseline);
        result.record.timings.test = Some(started.elapsed().as_secs_f64());
        Ok(result)
    }

    /// Present for a t-test of two groups that are large enough.
    fn welch(&self, sample: &Sample) -> Option<Welch> {
        let is_large = |&first: &usize| first.min(sample.len() - first) >= LEAST_WELCH_GROUP;
        let first = sample
            .split
            .filter(is_large)
            .filter(|_| self.spec.test == Statistic::T && !self.spec.pooled_variance)?;
        Some(Welch::new(sample, first, self.spec.permutations, self.spec.seed))
    }

    /// Present for the nulls of one data set's generalization matrices. Notes the claim.
    fn gate(&self, record: &mut Record) -> Option<Gate> {
        let analysis = &record.settings.analysis;
        let is_decoding = analysis.cross().is_none()
            && analysis.distance.is_none()
            && analysis.comparison.is_none();
        let gate = Gate::of(&record.axes).filter(|_| is_decoding && self.spec.uses_own_nulls())?;
        record.details.claim = Some(self.spec.claim);
        let is_gated = self.spec.claim == Claim::TrainingTime;
        record.details.nulls =
            if is_gated { vec![NullName::AllLabels, NullName::Sliding] } else { Vec::new() };
        is_gated.then_some(gate)
    }

    /// Tests each cell and corrects. Notes in the design's record how that was done.
    fn test(
        &self,
        design: &mut GroupData,
        (sample, welch): (&Sample, Option<&Welch>),
        sign: f64,
        two_sided: bool,
    ) -> Result<(Tested, Corrected)> {
        let correction = self.spec.chosen_correction();
        let permutes = correction.permutes();
        let passes = f64::from(permutes) + f64::from(self.spec.test == Statistic::Stelzer);
        let control = self.runtime.control(passes);
        let tail_p = if two_sided { self.spec.cluster_p / 2.0 } else { self.spec.cluster_p };
        let arrangements = Arrangements::new(
            sample.len(),
            sample.split,
            two_sided,
            self.spec.permutations,
            self.spec.seed,
        );
        let exact =
            arrangements.is_exact() && permutes && !self.spec.uses_own_nulls() && welch.is_none();

        let (tested, threshold, null): (Tested, Option<f64>, Box<dyn NullMaps + '_>) = match self
            .spec
            .test
        {
            Statistic::T if let Some(welch) = welch => {
                (welch.test(sample, two_sided), Some(sample.critical_t(tail_p)), Box::new(welch))
            }
            Statistic::T => (
                sample.t_test(two_sided),
                Some(sample.critical_t(tail_p)),
                Box::new(Contrast::of_t(sample, arrangements)),
            ),
            Statistic::Wilcoxon => {
                let (ranks, threshold) = (sample.ranked(), -Normal::standard().inverse_cdf(tail_p));
                (
                    ranks.rank_test(two_sided),
                    Some(threshold),
                    Box::new(Contrast::of_ranks(&ranks, arrangements)),
                )
            }
            Statistic::Stelzer => {
                let mut means = MeanOfDraws::new(self.pools(design, sample, sign, &control)?);
                let gate_p = (correction == Correction::Cluster).then_some(tail_p);
                (means.test(two_sided, gate_p, &control)?, None, Box::new(means))
            }
            Statistic::Prevalence => {
                let minima = MinimumOfDraws(self.pools(design, sample, sign, &control)?);
                (minima.test(), None, Box::new(minima))
            }
        };
        let record = &mut design.record;
        let by = |rule| {
            familywise(
                &*null,
                &Grid::new(&record.axes),
                rule,
                two_sided,
                &tested.statistic,
                &control,
            )
        };
        let corrected = match correction {
            Correction::Cluster => {
                by(MapSummary::ClusterMass { threshold: threshold.unwrap_or(0.0) as f32 })?
            }
            Correction::Tfce => by(MapSummary::Tfce { step: self.spec.tfce_step })?,
            Correction::Max => by(MapSummary::Maximum)?,
            Correction::Fdr => Corrected::of_p(benjamini_hochberg(&tested.p)),
            Correction::Bonferroni => Corrected::of_p(bonferroni(&tested.p)),
        };
        record.permutations =
            if permutes || self.spec.uses_own_nulls() { null.count() - 1 } else { 0 };
        record.cluster_threshold = threshold
            .filter(|_| correction == Correction::Cluster)
            .map(|threshold| sign * threshold);
        record.details.welch = welch.is_some();
        record.details.exact = Some(exact);
        let warnings = self.warnings(record, sample, exact);
        record.warnings.splice(0..0, warnings);
        Ok((tested, corrected))
    }

    fn pools(
        &self,
        design: &GroupData,
        sample: &Sample,
        sign: f64,
        control: &Control,
    ) -> Result<Pools> {
        let pool = |participant: usize| {
            control.check()?;
            design.groups[0].pool(participant, |score| sign * (score - design.offsets[participant]))
        };
        let pools: Vec<Result<_>> = (0..sample.len()).into_par_iter().map(pool).collect();
        let size = sample.sizes.iter().copied().fold(1.0, f64::max);
        Ok(Pools::new(
            pools.into_iter().collect::<Result<_>>()?,
            f64::from(TIE) * size,
            self.spec.permutations,
            self.spec.seed,
        ))
    }

    /// Gives intervals to the curves: the scores, each model's, or the diagonal of a generalization matrix.
    fn add_intervals(
        &self,
        result: &mut GroupResult,
        (sample, welch): (&Sample, Option<&Welch>),
        sign: f64,
        centre: f64,
        two_sided: bool,
    ) -> Result<()> {
        let whole = View::whole(&result.record.axes);
        let view = whole.diagonal().unwrap_or(whole);
        let curves = match view.axes.as_slice() {
            _ if self.spec.bootstrap == 0 => return Ok(()),
            [] | [_] => vec![(None, view.clone())],
            [models, _] if models.kind == AxisKind::Model => (0..models.len())
                .map(|model| (Some(models.describe(model)), view.at(0, model)))
                .collect(),
            _ => return Ok(()),
        };
        let (bootstrap, effect) =
            (Bootstrap::new(sample, self.spec.bootstrap, self.spec.seed), sample.effect());
        let [mut low, mut high] = [0; 2].map(|_| vec![f64::NAN; effect.len()]);
        let margin_of = sample.margins();
        for (model, curve) in curves {
            self.runtime.control(0.0).check()?;
            let effects = bootstrap.effects(sample.values.select(Axis(1), &curve.cells).view());
            for &cell in &curve.cells {
                let margin = welch.map_or_else(|| margin_of(cell), |welch| welch.margin(cell));
                let mean = centre + sign * effect[cell];
                (low[cell], high[cell]) = (mean - margin, mean + margin);
            }
            if let Some(times) =
                curve.axes.first().filter(|axis| axis.kind.is_time() && axis.values.len() > 1)
            {
                let mut latency =
                    Bootstrap::latency(&curve.take(&effect), &effects, &times.values, two_sided);
                latency.model = model;
                result.latencies.push(latency);
            }
        }
        result.record.details.t_intervals = true;
        result.interval = Some([low, high]);
        Ok(())
    }
}
