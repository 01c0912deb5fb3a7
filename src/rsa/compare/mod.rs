//! Comparing RDMs with models or with each other, and testing that by permuting the conditions.

mod categories;
mod counts;
mod describe;
mod permute;
mod run;

use ndarray::{Array2, Array3, Array4, ArrayView2, Axis, s};

use super::align::{Conditions, require_alike};
use super::profile::Profile;
use super::scoring::ModelRdms;
use super::{Rdms, pairs};
use crate::control::Control;
use crate::data::names;
use crate::error::{refuse, require};
use crate::plan::LabelSet;
use crate::runtime::Runtime;
use crate::spec::RsaSpec;
use crate::{AxisKind, Result, ScoreAxis};

/// The score itself, its pilots, its counts and its p-values.
const BYTES_PER_SCORE: usize = 200;

/// What the RDMs are scored against.
enum Target {
    /// Nothing: the score is the mean dissimilarity.
    Nothing,
    Models(ModelRdms),
    /// Models that vary in time, up to this many steps before and after the data.
    Lags(ModelRdms, usize),
    OtherTimes,
}

/// What a comparison can use beyond RDMs, if it has their trials.
pub(super) struct FromTrials<'a> {
    /// The RDMs of two halves of the trials, if times are compared on those.
    pub halves: Option<Vec<Rdms>>,
    /// The RDMs, or those of the halves, for a set of the trials' labels.
    pub permuted: &'a dyn Fn(LabelSet) -> Result<Vec<Rdms>>,
}

/// Settings checked against the shape of the RDMs.
pub(super) struct Plan<'a> {
    spec: &'a RsaSpec,
    runtime: &'a Runtime,
    conditions: Conditions,
    /// In the order of the conditions.
    models: Vec<Rdms>,
    target: Target,
    /// Of the scores.
    axes: Vec<ScoreAxis>,
    /// The length of the RDMs' last axis.
    n_times: usize,
    /// Those of one participant.
    n_rdms: usize,
    warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    /// Needs only the participants' conditions and axes, and not their values.
    pub fn new(
        spec: &'a RsaSpec,
        runtime: &'a Runtime,
        models: &[Rdms],
        participants: &[&Rdms],
    ) -> Result<Self> {
        spec.check_comparison(models.len())?;
        let Some(&data) = participants.first() else { refuse!("there are no RDMs to compare") };
        let all: Vec<&Rdms> = participants.iter().copied().chain(models).collect();
        let conditions = Conditions::of(&all);
        for rdms in participants {
            conditions.rows_in(rdms)?;
            require_alike(rdms, data)?;
        }
        let models = models.iter().map(|model| conditions.align(model.clone()));
        let mut plan = Self {
            spec,
            runtime,
            models: models.collect::<Result<_>>()?,
            target: Target::Nothing,
            axes: data.axes().to_vec(),
            n_times: data.axes().last().map_or(1, ScoreAxis::len),
            n_rdms: data.axes().iter().map(ScoreAxis::len).product(),
            warnings: conditions.warning(&all).into_iter().collect(),
            conditions,
        };
        names::make_unique(plan.models.iter_mut().map(|model| &mut model.name));
        plan.check()?;
        if spec.comparison.between_times {
            let times = plan.take_times("a comparison between times")?;
            let sides = [AxisKind::TrainTime, AxisKind::TestTime];
            plan.axes.extend(sides.map(|kind| ScoreAxis { kind, ..times.clone() }));
            plan.target = Target::OtherTimes;
        } else if !plan.models.is_empty() {
            plan.aim_at_models()?;
        }
        require!(
            spec.comparison.max_lag.is_none() || matches!(plan.target, Target::Lags(..)),
            "a longest lag needs a model that varies in time"
        );
        let n_kept = if spec.inference.keep_null { spec.inference.permutations } else { 0 };
        let bytes = plan.n_scores().saturating_mul(BYTES_PER_SCORE + 4 * n_kept);
        require!(
            crate::data::can_hold(bytes),
            "{} scores with their null take {} GiB, more than there is: take fewer slices with a \
             step, or do not keep the null",
            plan.n_scores(),
            bytes >> 30
        );
        Ok(plan)
    }

    fn check(&self) -> Result<()> {
        let n = self.conditions.names.len();
        require!(
            n >= 3 || !self.spec.comparison.between_times && self.models.is_empty(),
            "{n} conditions make one pair, and a comparison of RDMs needs 3 conditions or more"
        );
        for model in &self.models {
            require!(
                model.values.outer_iter().any(|rdm| {
                    Profile::new(rdm, false).unit(|_| true).iter().any(|&value| value != 0.0)
                }),
                "the model {} is the same for every pair of conditions, so it predicts nothing",
                model.name
            );
        }
        Ok(())
    }

    fn aim_at_models(&mut self) -> Result<()> {
        let values: Vec<ArrayView2<f64>> = self.models.iter().map(|x| x.values.view()).collect();
        let models = ModelRdms::new(self.spec.comparison.compare, &values);
        let labels: Vec<String> = self.models.iter().map(|model| model.name.clone()).collect();
        require!(
            !self.spec.comparison.compare.is_joint() || models.are_separable(),
            "one of the models {} is a weighted sum of the others: leave it out",
            names::list(labels.iter().map(String::as_str))
        );
        self.target = match self.models.iter().all(|model| model.axes().is_empty()) {
            true => Target::Models(models),
            false => Target::Lags(models, self.turn_times_into_lags()?),
        };
        self.axes.insert(0, ScoreAxis::named(AxisKind::Model, labels));
        Ok(())
    }

    fn take_times(&mut self, purpose: &str) -> Result<ScoreAxis> {
        match self.axes.pop() {
            Some(times) if times.kind == AxisKind::Time && times.len() > 1 => Ok(times),
            _ => refuse!("{purpose} needs RDMs that run over time, without generalization"),
        }
    }

    /// Returns the longest lag, in steps.
    fn turn_times_into_lags(&mut self) -> Result<usize> {
        let times = self.take_times("a model that varies in time")?;
        let (n, values) = (times.len(), &times.values);
        let step = (values[n - 1] - values[0]) / (n - 1) as f64;
        let is_near = |a: f64, b: f64| (a - b).abs() < 1e-2 * step;
        require!(
            values.windows(2).all(|pair| is_near(pair[1] - pair[0], step)),
            "lags need evenly spaced times"
        );
        for model in self.models.iter().filter(|model| !model.axes().is_empty()) {
            let fits = |own: &ScoreAxis| {
                let is_timed = own.unit == "s" && times.unit == "s";
                let agrees = own.values.iter().zip(values).all(|(&a, &b)| is_near(a, b));
                own.kind == AxisKind::Time && own.len() == n && (agrees || !is_timed)
            };
            require!(
                matches!(model.axes(), [own] if fits(own)),
                "the model {} has {} RDMs, which are not at the data's {n} times from {} to {}: \
                 give one RDM for each of them",
                model.name,
                model.values.nrows(),
                times.describe(0),
                times.describe(n - 1)
            );
        }
        let longest = match self.spec.comparison.max_lag {
            Some(lag) => ((lag / step + 1e-6) as usize).min(n - 1),
            None => n / 2,
        };
        let lags = (0..=2 * longest).map(|lag| (lag as f64 - longest as f64) * step).collect();
        self.axes.push(ScoreAxis::line(AxisKind::Lag, &times.unit, lags));
        Ok(longest)
    }

    fn n_scores(&self) -> usize {
        self.axes.iter().map(ScoreAxis::len).product()
    }

    /// The RDMs that each one is compared with.
    fn n_counterparts(&self) -> usize {
        match self.target {
            Target::Nothing | Target::Models(_) => self.models.len().max(1),
            Target::Lags(..) | Target::OtherTimes => self.models.len().max(1) * self.n_times,
        }
    }

    /// Takes one participant's RDMs, or those of their two halves, and gives orders × scores: NaN
    /// where not defined. With lags it also gives what they are the means of, as
    /// [`ModelRdms::score`] does.
    fn score(
        &self,
        stacks: &[Rdms],
        orders: &[Vec<usize>],
        control: &Control,
    ) -> Result<(Array2<f64>, Option<Array4<f64>>)> {
        let (shape, n_times) = ((orders.len(), self.n_scores()), self.n_times);
        let (rdms, others) = (stacks[0].values.view(), &stacks[stacks.len() - 1].values);
        let fits = "the scores fill their axes";
        Ok(match &self.target {
            Target::Nothing => {
                let mean = |(_, cell)| pairs::mean_present(rdms.row(cell).iter().copied());
                (Array2::from_shape_fn(shape, mean), None)
            }
            Target::Models(models) => {
                let scores = models.score(rdms, orders, control)?;
                (scores.into_shape_with_order(shape).expect(fits), None)
            }
            Target::OtherTimes => {
                let n_courses = rdms.nrows() / n_times;
                let mut scores = Array4::zeros((orders.len(), n_courses, n_times, n_times));
                let courses = rdms
                    .axis_chunks_iter(Axis(0), n_times)
                    .zip(others.axis_chunks_iter(Axis(0), n_times));
                for ((course, other), mut out) in
                    courses.zip(scores.axis_chunks_iter_mut(Axis(1), 1))
                {
                    let found = ModelRdms::new(self.spec.comparison.compare, &[other])
                        .score(course, orders, control)?;
                    out.assign(&found);
                    // Either half can stand for either time.
                    if stacks.len() == 2 {
                        out += &found.permuted_axes([0, 1, 3, 2]);
                        out /= 2.0;
                    }
                }
                (scores.into_shape_with_order(shape).expect(fits), None)
            }
            Target::Lags(models, longest) => {
                let all = models.score(rdms, orders, control)?;
                let (n_courses, n_models) = (rdms.nrows() / n_times, self.models.len());
                let at_lag = |(order, curve, lag): (usize, usize, usize)| {
                    let (model, first) = (curve / n_courses, curve % n_courses * n_times);
                    let (frame, time) = (longest.saturating_sub(lag), lag.saturating_sub(*longest));
                    let matrix =
                        all.slice(s![order, model, frame.., first + time..first + n_times]);
                    pairs::mean_present(matrix.diag().iter().copied())
                };
                let curves = (orders.len(), n_models * n_courses, 2 * longest + 1);
                let scores = Array3::from_shape_fn(curves, at_lag);
                (scores.into_shape_with_order(shape).expect(fits), Some(all))
            }
        })
    }
}
