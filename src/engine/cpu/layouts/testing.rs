//! Scores one split's models on one bundle.

use std::borrow::Cow;

use super::super::fit::StackedModels;
use super::super::kernel::{Left, Matrix, Product, dispatch, n_lanes, stacked_dot};
use super::super::scorer::{Scorer, ScoringScratch};
use super::fitting::RoundRows;
use crate::engine::{Batch, Standardized};

/// A fold's test rows, counted within its round, and its models.
pub(super) type FoldModels<'a> = (Cow<'a, [usize]>, StackedModels);

/// Room for a split's outputs and their scoring, kept while splits have as many trials.
#[derive(Default)]
pub(super) struct TestScratch(Option<(Vec<Matrix>, ScoringScratch)>);

impl TestScratch {
    fn for_split(&mut self, batch: &Batch, scorer: &Scorer) -> &mut (Vec<Matrix>, ScoringScratch) {
        self.0.take_if(|(tile, _)| tile[0].n_rows() != scorer.n_trials());
        self.0.get_or_insert_with(|| {
            (
                vec![Matrix::zeros(scorer.n_trials(), n_lanes()); batch.link().n_outputs()],
                scorer.scratch(),
            )
        })
    }
}

/// A score for each lane, in its own window.
pub(super) fn score_own_windows(
    batch: &Batch,
    rows: &RoundRows,
    folds: &[FoldModels],
    scorer: &Scorer,
    scratch: &mut TestScratch,
) -> Vec<f64> {
    let ((tile, scratch), mut first, c) =
        (scratch.for_split(batch, scorer), 0, rows.trials.n_features);
    dispatch!(simd => for (test, models) in folds {
        for (output, plane) in tile.iter_mut().enumerate() {
            for (number, &row) in test.iter().enumerate() {
                let value = match models {
                    StackedModels::Outputs(outputs) => outputs.get(simd, output, number),
                    StackedModels::Weights(weights) => {
                        let (own, x) = (&weights.row_vectors(simd, output)[..c], rows.trials.rows.row_vectors(simd, row));
                        stacked_dot(simd, own, x) + weights.get(simd, output, c)
                    }
                };
                plane.set(first + number, 0, value);
            }
        }
        first += test.len();
    });
    let mut scores = vec![0.0; n_lanes()];
    scorer.add_scores(0, tile, scratch, &mut scores);
    scores
}

/// Testing windows × lanes.
pub(super) fn score_all_windows(
    batch: &Batch,
    data: &Standardized,
    rows: &RoundRows,
    folds: &[FoldModels],
    scorer: &Scorer,
    scratch: &mut TestScratch,
) -> Vec<f64> {
    let planes = |(_, models): &FoldModels| match models {
        StackedModels::Weights(weights) => rows.bundle.planes(weights, rows.centre),
        StackedModels::Outputs(_) => unreachable!("generalization asks for weights"),
    };
    let planes = Vec::from_iter(folds.iter().map(planes));
    let ((tile, scratch), mut averaged) = (scratch.for_split(batch, scorer), Matrix::default());
    let (starts, c, depth) = (&batch.slices.test_starts, data.n_channels(), rows.trials.n_features);
    let mut scores = vec![0.0; starts.len() * n_lanes()];
    for (&start, scores) in starts.iter().zip(scores.chunks_exact_mut(n_lanes())) {
        let (samples, mut first) = (
            |trials| Left::gathered(&data.values[start * c..], data.n_times * c, trials, depth),
            0,
        );
        for ((test, _), planes) in folds.iter().zip(&planes) {
            let mut x = samples(test);
            if let Some(averages) = &rows.round.averages {
                averaged.reset(test.len(), depth);
                dispatch!(_simd => for (number, &row) in test.iter().enumerate() {
                    let (trials, share) = (samples(averages[row]), (averages[row].len() as f32).recip());
                    for trial in 0..trials.n_rows() {
                        for (out, value) in averaged.row_mut(number).iter_mut().zip(trials.row(trial)) {
                            *out += share * value;
                        }
                    }
                });
                x = Left::of(&averaged);
            }
            for (weights, out) in planes.iter().zip(&mut *tile) {
                Product::new(x, weights).with_intercept(true).write(out, first);
            }
            first += test.len();
        }
        scorer.add_scores(0, tile, scratch, scores);
    }
    scores
}
