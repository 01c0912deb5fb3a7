//! Takes the observed order of the conditions, the pilots and the null through one comparison.

use std::time::Instant;

use ndarray::{Array1, Array2, ArrayD, ArrayView2, Axis};
use serde_json::json;

use super::{Plan, Target};
use crate::Result;
use crate::control::Control;
use crate::decoder::{keep_tie, reshaped};
use crate::plan::{LabelSet, N_PILOTS, Shuffle};
use crate::rsa::methods::name_of;
use crate::rsa::pool::with_pool;
use crate::rsa::{Overview, Rdms, RsaResult, pairs};
use crate::stats::{Grid, Null, pilot_threshold};
use crate::store::Record;

/// What the permuted models and the scores of one block of orders may take.
const BLOCK_BYTES: usize = 96 << 20;
const MAX_BLOCK: usize = 256;
/// With fewer conditions there are at most 120 orders of them.
const FEW_CONDITIONS: usize = 6;

impl Plan<'_> {
    /// Advances `control` by `share` in all.
    pub fn run(&self, participants: Vec<Rdms>, control: &Control, share: f64) -> Result<RsaResult> {
        let started = Instant::now();
        let prepare = |rdms: Rdms| {
            let aligned = self.conditions.align(rdms)?;
            Ok(self.rsa.normalization.into_iter().fold(aligned, Rdms::normalized))
        };
        let mut participants = participants.into_iter().map(prepare).collect::<Result<Vec<_>>>()?;
        let (n, mut record) = (participants.len(), self.describe(&participants));
        let shape = record.shape();

        let mut own_scores = Array2::zeros((n, self.n_scores()));
        let mut lag_matrix: Option<ArrayD<f64>> = None;
        for (rdms, mut out) in participants.iter().zip(own_scores.outer_iter_mut()) {
            let order = [self.order(LabelSet::Observed)];
            let (scores, by_time) = self.score(rdms.values.view(), &order, control)?;
            out.assign(&scores.row(0));
            if let Some(matrix) = by_time {
                let parts: [&[usize]; 2] = [&[shape[0], self.n_times], &rdms.record.shape()];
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

        let (null, kept) = self.test(&participants, &scores, &mut record, control, share)?;
        let overview = match n {
            1 => Overview { rdms: participants.remove(0), ceiling: None, models: self.squares()? },
            _ => with_pool(&participants, |pool| {
                Overview::of_pool(pool, &record, Some(self.rsa.comparison), self.squares()?)
            })?,
        };
        record.timings.insert("comparison".into(), started.elapsed().as_secs_f64().into());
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
            significance: null.map(Null::finish),
            null: kept.map(null_with_orders),
            participant_scores: (n > 1).then(|| reshaped(own_scores, &[&[n], &shape])),
            lag_matrix,
            labels: None,
            folds: None,
        })
    }

    fn order(&self, set: LabelSet) -> Vec<usize> {
        let n = self.conditions.names.len();
        Shuffle::by_key(self.rsa.decoder.seed, vec![Some(()); n]).order(set, n)
    }

    /// The null, and its permutations × scores if they are kept.
    fn test(
        &self,
        participants: &[Rdms],
        observed: &Array1<f64>,
        record: &mut Record,
        control: &Control,
        share: f64,
    ) -> Result<(Option<Null>, Option<Array2<f32>>)> {
        let decoder = &self.rsa.decoder;
        if decoder.permutations == 0 {
            return control.advance(share).map(|()| (None, None));
        }
        let n_pilots = if decoder.cluster_threshold.is_none() { N_PILOTS } else { 0 };
        let (n_cells, n_pairs) = participants[0].values.dim();
        let per_order = self.n_counterparts() * (16 * n_pairs + 28 * n_cells) + 8 * n_pairs;
        let block = (BLOCK_BYTES / per_order).clamp(1, MAX_BLOCK);
        let each = share / (n_pilots + decoder.permutations) as f64;
        type Sink<'s> = &'s mut dyn FnMut(usize, ArrayView2<f32>);
        let draw = |count: usize, set: fn(u32) -> LabelSet, sink: Sink| {
            (0..count).step_by(block).try_for_each(|first| {
                let indices = first..count.min(first + block);
                let orders: Vec<_> = indices.map(|index| self.order(set(index as u32))).collect();
                let mut sum = Array2::<f64>::zeros((orders.len(), observed.len()));
                for rdms in participants {
                    sum += &self.score(rdms.values.view(), &orders, control)?.0.mapv_into(or_zero);
                }
                sink(first, sum.mapv(|sum| (sum / participants.len() as f64) as f32).view());
                control.advance(each * orders.len() as f64)
            })
        };
        let mut pilots = Array2::zeros((0, observed.len()));
        draw(n_pilots, LabelSet::Pilot, &mut |_, maps| {
            pilots.append(Axis(0), maps).expect("all maps have the same cells");
        })?;
        let threshold = decoder.cluster_threshold.unwrap_or_else(|| pilot_threshold(pilots.view()));
        record.cluster_threshold = Some(threshold);

        let grid = Grid::new(&self.axes);
        let mut null = Null::new(&observed.to_vec(), 0.0, threshold, grid, decoder.tfce);
        let mut kept =
            decoder.keep_null.then(|| Array2::zeros((decoder.permutations, observed.len())));
        draw(decoder.permutations, LabelSet::Null, &mut |first, maps| {
            null.add(maps, None);
            if let Some(kept) = &mut kept {
                for ((row, cell), &score) in maps.indexed_iter() {
                    kept[[first + row, cell]] = keep_tie(score, observed[cell]);
                }
            }
        })?;
        Ok((Some(null), kept))
    }

    /// Models × conditions × conditions, unless they vary in time.
    fn squares(&self) -> Result<Option<ArrayD<f64>>> {
        let Target::Models(_) = self.target else { return Ok(None) };
        let squares = self.models.iter().map(Rdms::to_square).collect::<Result<Vec<_>>>()?;
        let views: Vec<_> = squares.iter().map(|square| square.view()).collect();
        Ok(ndarray::stack(Axis(0), &views).ok())
    }

    fn describe(&self, participants: &[Rdms]) -> Record {
        let (rsa, decoder, first) = (self.rsa, &self.rsa.decoder, &participants[0].record);
        let compares = !matches!(self.target, Target::Nothing);
        let mut record = Record {
            axes: self.axes.clone(),
            metric: if compares { name_of(rsa.comparison) } else { "mean-dissimilarity".into() },
            chance: if compares { Some(0.0) } else { first.chance },
            permutations: decoder.permutations,
            ..first.clone()
        };
        participants.iter().chain(&self.models).for_each(|rdms| record.absorb(&rdms.record));
        record.warnings.extend(self.warnings.iter().cloned());
        if participants.len() > 1 {
            let names: Vec<&str> = participants.iter().map(Rdms::name).collect();
            record.extras.insert("participants".into(), json!(names));
            record.class_counts.clear();
        }
        let n = self.conditions.names.len();
        if decoder.permutations > 0 && n < FEW_CONDITIONS {
            record.warnings.push(format!(
                "{n} conditions have only {} orders, and a model with ties has fewer still, so \
                 p-values cannot be small. Test across participants instead.",
                (1..=n).product::<usize>()
            ));
        }
        for rdms in participants.iter().chain(&self.models) {
            let columns = rdms.values.columns().into_iter();
            let is_incomplete = rdms.values.iter().any(|value| value.is_nan());
            if is_incomplete {
                record.warnings.push(format!(
                    "{} of {} pairs are missing in {}, and were left out on both sides.",
                    columns.filter(|pair| pair.iter().any(|value| value.is_nan())).count(),
                    pairs::count(n),
                    rdms.name
                ));
            }
        }
        let lags = self.axes.last().filter(|_| matches!(self.target, Target::Lags(..)));
        let settings = json!({
            "compare": compares.then_some(rsa.comparison),
            "models": self.models.iter().map(Rdms::name).collect::<Vec<_>>(),
            "between_times": rsa.between_times,
            "max_lag": lags.map(|lags| lags.number(lags.values[lags.len() - 1]).parse::<f64>().ok()),
            "permutations": decoder.permutations,
            "shuffle": "of the conditions, moving rows and columns together",
            "cluster_threshold": decoder.cluster_threshold,
            "tfce": decoder.tfce,
            "seed": decoder.seed,
        });
        record.settings.extend(settings.as_object().cloned().unwrap_or_default());
        record
    }
}

fn or_zero(score: f64) -> f64 {
    if score.is_nan() { 0.0 } else { score }
}
