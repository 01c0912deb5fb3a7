//! Labels laid out across lanes, and the metrics that score a tile of outputs against them.

mod classes;
mod regression;

use pulp::Simd;

use super::CHUNK;
use super::kernel::{Matrix, Ranker, dispatch};
use crate::data::Targets;
use crate::engine::Batch;
use crate::model::{Link, Metric};
use crate::plan::Fold;
use classes::{hits, log_odds, predict, votes};
use regression::{Sums, add_regression, column_ranks, set_ranks};

/// The label sets of a block.
pub(super) struct LabelTable<'a> {
    pub sets: &'a [Targets],
    /// Trials × up to [`CHUNK`] label sets each.
    pub chunks: Vec<Matrix>,
    /// A continuous target is held as (y − offset)/unit, where f32 loses nothing to its range.
    pub offset: f64,
    pub unit: f64,
}

impl<'a> LabelTable<'a> {
    pub fn new(batch: &Batch, sets: &'a [Targets]) -> Self {
        let (offset, unit) = match batch.targets {
            Targets::Classes { .. } => (0.0, 1.0),
            Targets::Continuous(values) => {
                let values = ndarray::aview1(values);
                (values.sum() / values.len() as f64, values.std(0.0))
            }
        };
        let mut table = Self { sets, chunks: Vec::new(), offset, unit };
        let all: Vec<usize> = (0..batch.targets.len()).collect();
        let columns: Vec<usize> = (0..sets.len()).collect();
        table.chunks = columns.chunks(CHUNK).map(|sets| table.matrix(&all, sets)).collect();
        table
    }

    /// Trials × sets. The padding repeats the last set, so that every lane holds a sane problem.
    pub fn matrix(&self, trials: &[usize], sets: &[usize]) -> Matrix {
        let mut matrix = Matrix::zeros(trials.len(), sets.len());
        let stride = matrix.stride();
        for (row, &trial) in matrix.values_mut().chunks_exact_mut(stride).zip(trials) {
            for (value, &set) in row.iter_mut().zip(sets) {
                *value = ((self.sets[set].value(trial) - self.offset) / self.unit) as f32;
            }
            let last = row[sets.len() - 1];
            row[sets.len()..].fill(last);
        }
        matrix
    }
}

/// The test labels of one split, for up to [`CHUNK`] columns.
pub(super) struct TestLabels {
    labels: Matrix,
    /// Per term of the metric (a class, mostly) and column: what turns its count into a score.
    /// Zero where the split is not scored.
    scales: Vec<[f64; CHUNK]>,
    pub is_scored: Vec<bool>,
}

impl TestLabels {
    /// Column `i` holds label set `sets[i]`.
    pub fn new(batch: &Batch, table: &LabelTable, folds: &[Fold], sets: &[usize]) -> Self {
        let trials: Vec<usize> = folds.iter().flat_map(|fold| fold.test.clone()).collect();
        let (m, n_classes) = (trials.len() as f64, batch.targets.n_classes());
        let mut scales = vec![[0.0; CHUNK]; n_classes.max(1)];
        // Where columns are slices, they repeat their label sets.
        let of_run = |run: &[usize]| vec![batch.is_scored(folds, &table.sets[run[0]]); run.len()];
        let is_scored: Vec<bool> = sets.chunk_by(|a, b| a == b).flat_map(of_run).collect();
        for (column, &set) in sets.iter().enumerate().filter(|(column, _)| is_scored[*column]) {
            if column > 0 && sets[column - 1] == set {
                scales.iter_mut().for_each(|scale| scale[column] = scale[column - 1]);
                continue;
            }
            let counts = table.sets[set].select(&trials).class_counts();
            let n_present = counts.iter().filter(|&&count| count > 0).count() as f64;
            let n_curves = if n_classes == 2 { 1.0 } else { n_present };
            for (term, scale) in scales.iter_mut().enumerate() {
                let count = counts.get(term).map_or(m, |&count| count as f64);
                scale[column] = match batch.metric {
                    _ if count == 0.0 => 0.0,
                    Metric::Auc => 0.5 / (count * (m - count) * n_curves),
                    Metric::Accuracy => 1.0 / m,
                    Metric::BalancedAccuracy => 1.0 / (count * n_present),
                    Metric::MeanAbsoluteError => table.unit / m,
                    Metric::R2 | Metric::Correlation | Metric::Spearman => 1.0,
                };
            }
        }
        let mut labels = table.matrix(&trials, sets);
        // Ranked in f64, where no two targets are rounded into a tie.
        for (column, &set) in sets.iter().enumerate().filter(|_| batch.metric == Metric::Spearman) {
            set_ranks(
                &mut labels,
                column,
                trials.iter().map(|&trial| table.sets[set].value(trial)),
            );
        }
        Self { labels, scales, is_scored }
    }
}

/// Scores tiles of one split's test trials.
pub(super) struct Scorer {
    metric: Metric,
    link: Link,
    ranker: Ranker,
    pub chunks: Vec<TestLabels>,
}

/// Room for a [`Scorer`] to work in.
pub(super) struct ScoringScratch {
    keys: Matrix,
    /// Per class: trials × columns.
    evidence: Vec<Matrix>,
}

impl Scorer {
    /// Column `i` holds label set `sets[i]`.
    pub fn new(batch: &Batch, table: &LabelTable, folds: &[Fold], sets: &[usize]) -> Self {
        let chunks =
            sets.chunks(CHUNK).map(|sets| TestLabels::new(batch, table, folds, sets)).collect();
        let ranker = Ranker::new(folds.iter().map(|fold| fold.test.len()).sum());
        Self { metric: batch.metric, link: batch.link(), ranker, chunks }
    }

    pub fn n_trials(&self) -> usize {
        self.chunks[0].labels.n_rows()
    }

    pub fn is_scored(&self, column: usize) -> bool {
        self.chunks[column / CHUNK].is_scored[column % CHUNK]
    }

    pub fn scratch(&self) -> ScoringScratch {
        let n_planes = match self.link {
            Link::Softmax(n) | Link::OneVsOne(n) => n,
            _ => 0,
        };
        let evidence = (0..n_planes).map(|_| Matrix::zeros(self.n_trials(), CHUNK)).collect();
        ScoringScratch { keys: self.ranker.keys(), evidence }
    }

    /// Adds each column's score to `totals`. `tile` holds trials × columns for each output.
    pub fn add_scores(
        &self,
        chunk: usize,
        tile: &[Matrix],
        scratch: &mut ScoringScratch,
        totals: &mut [f64],
    ) {
        let truth = &self.chunks[chunk];
        let score: fn(&Sums) -> f64 = match self.metric {
            Metric::Auc | Metric::Accuracy | Metric::BalancedAccuracy => {
                return dispatch!(simd => for vector in 0..tile[0].n_vectors(simd) {
                    self.add_classes(simd, truth, tile, vector, scratch, totals);
                });
            }
            Metric::R2 => |sums| 1.0 - sums.squared_errors / sums.target_squares,
            Metric::Correlation => Sums::correlation,
            Metric::Spearman => {
                let ranks = column_ranks(&tile[0]);
                return dispatch!(_simd => add_regression(truth, &ranks, Sums::correlation, totals));
            }
            Metric::MeanAbsoluteError => |sums| -sums.scaled_errors,
        };
        dispatch!(_simd => add_regression(truth, &tile[0], score, totals));
    }

    #[inline(always)]
    fn add_classes<S: Simd>(
        &self,
        simd: S,
        truth: &TestLabels,
        tile: &[Matrix],
        vector: usize,
        ScoringScratch { keys, evidence }: &mut ScoringScratch,
        totals: &mut [f64],
    ) {
        let is_auc = self.metric == Metric::Auc;
        let planes = match self.link {
            Link::Softmax(_) if is_auc => log_odds(simd, tile, vector, evidence),
            Link::OneVsOne(_) => votes(simd, tile, vector, is_auc, evidence),
            _ => tile,
        };
        let first = vector * S::F32_LANES;
        let binary = self.link == Link::Binary;
        if !is_auc {
            predict(simd, planes, vector, keys);
        }
        for class in usize::from(binary && is_auc)..truth.scales.len() {
            let counts = [if is_auc {
                let values = &planes[if binary { 0 } else { class }];
                self.ranker.count(simd, (values, &truth.labels), vector, class, keys)
            } else {
                hits(simd, keys, &truth.labels, vector, class)
            }];
            let counts: &[u32] = bytemuck::cast_slice(&counts);
            let scales = &truth.scales[class][first..];
            for ((total, &count), scale) in totals[first..].iter_mut().zip(counts).zip(scales) {
                *total += f64::from(count) * scale;
            }
        }
    }
}
