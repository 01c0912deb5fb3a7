//! Scores the observed order of the conditions, and puts the result together.

use std::time::Instant;

use ndarray::{Array1, Array2, ArrayD, Axis};

use super::permute::or_zero;
use super::{FromTrials, Plan, Target};
use crate::Result;
use crate::control::Control;
use crate::data::reshaped;
use crate::plan::LabelSet;
use crate::rsa::pool::with_pool;
use crate::rsa::{Overview, Rdms, RsaResult};

impl Plan<'_> {
    /// Advances `control` by `share` in all.
    pub fn run(
        &self,
        participants: Vec<Rdms>,
        trials: Option<&FromTrials>,
        control: &Control,
        share: f64,
    ) -> Result<RsaResult> {
        let started = Instant::now();
        let prepare = |rdms: Rdms| {
            let aligned = self.conditions.align(rdms)?;
            Ok(self.spec.rdms.normalize.into_iter().fold(aligned, Rdms::normalized))
        };
        let mut participants = participants.into_iter().map(prepare).collect::<Result<Vec<_>>>()?;
        let (n, mut record) = (participants.len(), self.describe(&participants));
        let shape = record.shape();
        let halves = trials.and_then(|trials| trials.halves.as_deref());
        let compared = Vec::from_iter(participants.chunks(1).map(|whole| halves.unwrap_or(whole)));
        record.details.split_halves = halves.is_some();
        self.check_counts(&mut record, trials.is_some());
        if matches!(self.target, Target::OtherTimes)
            && halves.is_none()
            && self.spec.inference.permutations > 0
        {
            record.warnings.push(
                "The RDMs of nearby times come from the same trials and share their noise, so their \
                 agreement is significant without any effect. Only RDMs of two halves of the trials \
                 test it, which is the default when starting from trials."
                    .to_owned(),
            );
        }

        let mut own_scores = Array2::zeros((n, self.n_scores()));
        let mut lag_matrix: Option<ArrayD<f64>> = None;
        for (stacks, mut out) in compared.iter().zip(own_scores.outer_iter_mut()) {
            let order = [self.order(LabelSet::Observed)];
            let (scores, by_time) = self.score(stacks, &order, control)?;
            out.assign(&scores.row(0));
            if let Some(matrix) = by_time {
                let parts: [&[usize]; 2] = [&[shape[0], self.n_times], &stacks[0].record.shape()];
                let part = reshaped(matrix / n as f64, &parts);
                lag_matrix = Some(lag_matrix.into_iter().fold(part, |sum, other| sum + other));
            }
        }
        let n_undefined = own_scores.iter().filter(|score| score.is_nan()).count();
        if n_undefined > 0 {
            record.warnings.push(format!(
                "{n_undefined} of {} scores are not defined and were set to 0: there, an RDM is the \
                 same for all pairs, has too few of them, or is wholly explained by other models.",
                own_scores.len()
            ));
        }
        own_scores.mapv_inplace(or_zero);
        let scores = own_scores.sum_axis(Axis(0)) / n as f64;

        let tested = self.test(&compared, trials, &scores, &mut record, (control, share))?;
        record.cluster_threshold = tested.threshold;
        let overview = match n {
            1 => Overview { rdms: participants.remove(0), ceiling: None, models: self.squares()? },
            _ => with_pool(&participants, |pool| {
                Overview::of_pool(
                    pool,
                    &record,
                    Some(self.spec.comparison.compare),
                    self.squares()?,
                )
            })?,
        };
        record.timings.comparison = Some(started.elapsed().as_secs_f64());
        let null_with_orders = |null: Array2<f32>| {
            let orders = (0..null.nrows() as u32).flat_map(|i| self.order(LabelSet::Null(i)));
            let orders = Array1::from_iter(orders.map(|condition| condition as i64));
            let orders = orders.into_shape_with_order((null.nrows(), self.conditions.names.len()));
            let orders = orders.expect("each order holds every condition");
            (reshaped(null, &[&[orders.nrows()], &shape]), orders)
        };
        Ok(RsaResult {
            record,
            overview,
            scores: reshaped(scores, &[&shape]),
            significance: tested.significance,
            null: tested.null.map(null_with_orders),
            participant_scores: (n > 1).then(|| reshaped(own_scores, &[&[n], &shape])),
            lag_matrix,
            labels: None,
            folds: None,
        })
    }

    /// Models × conditions × conditions, unless they vary in time.
    fn squares(&self) -> Result<Option<ArrayD<f64>>> {
        let Target::Models(_) = self.target else { return Ok(None) };
        let squares = self.models.iter().map(Rdms::to_square).collect::<Result<Vec<_>>>()?;
        let views: Vec<_> = squares.iter().map(|square| square.view()).collect();
        Ok(ndarray::stack(Axis(0), &views).ok())
    }
}
