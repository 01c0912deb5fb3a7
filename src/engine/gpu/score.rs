//! Scores a chunk's weights on the test trials, and reduces the scores.

use std::ops::Range;

use super::fault::GpuResult;
use super::kernels::{Kernel, LOOP_BUDGET};
use super::pages::WindowSelection;
use super::product::{BufferMatrices, Sizes};
use super::shape::ShaderMetric;
use super::tiling::Store;
use super::workspace::Workspace;
use crate::model::Link;

impl Workspace<'_> {
    /// Fills `maps`, `split_scores` and `tally`, advancing the progress by `work` in all.
    pub fn score(&mut self, windows: Range<usize>, work: f64) -> GpuResult {
        let (batch, shape, n_tiles) = (self.inputs.batch, self.inputs.shape, self.n_tiles());
        for tile in 0..n_tiles {
            self.select_tile(tile);
            self.clear(Store::Maps)?;
        }
        let mut folds = 0..0;
        for (number, split) in batch.splits.iter().enumerate() {
            folds = folds.end..folds.end + split.folds.len();
            self.job.split = number as u32;
            // One intercept for all trials changes no rank, and adding it can round two to a tie.
            let ranks_one_model =
                shape.metric == ShaderMetric::Auc && !shape.needs_evidence && folds.len() == 1;
            for first_test in (0..shape.n_tests).step_by(self.tiling.tests) {
                let tests = first_test..shape.n_tests.min(first_test + self.tiling.tests);
                self.job.first_test = first_test as u32;
                self.job.n_tile_tests = tests.len() as u32;
                let share = tests.len() as f64 / (shape.n_tests * shape.n_splits * n_tiles) as f64;
                self.gather(WindowSelection {
                    trials_at: self.job.slots_at as usize + number * shape.n_slots,
                    n_trials: folds.len() * shape.n_test,
                    starts: &batch.slices.test_starts,
                    starts_at: self.inputs.tables.test_starts_at,
                    windows: if shape.generalize { tests } else { windows.clone() },
                    with_intercept: !ranks_one_model,
                })?;
                for tile in 0..n_tiles {
                    self.select_tile(tile);
                    self.apply_models(folds.clone())?;
                    self.measure()?;
                    self.inputs.control.advance(work * share)?;
                }
            }
        }
        self.clear(Store::Tally)?;
        for tile in 0..n_tiles {
            self.select_tile(tile);
            let n_sets = self.tiling.sets;
            self.run(Kernel::Reduce, windows.len() * shape.n_tests, 4 * n_sets, 2 * n_sets)?;
        }
        Ok(())
    }

    /// outputs = weights·rows', for the folds of one split.
    fn apply_models(&mut self, folds: Range<usize>) -> GpuResult {
        let shape = self.inputs.shape;
        let (n_windows, pitch) = (self.job.n_windows as usize, self.job.pitch as usize);
        let (n_tests, n_columns) = (self.job.n_tile_tests as usize, self.n_columns());
        let per_fold = n_windows * n_columns * pitch;
        let weights = BufferMatrices {
            store: Store::Weights,
            at: folds.start * per_fold,
            strides: [pitch, 1, per_fold, n_columns * pitch],
        };
        let (row, n) = (shape.n_slots * n_tests, shape.n_test * n_tests);
        let outputs =
            BufferMatrices { store: Store::Outputs, at: 0, strides: [row, 1, n, n_columns * row] };
        let k = self.job.n_features as usize + 1;
        let sizes = Sizes { n_folds: folds.len(), n_windows, m: n_columns, k, n };
        let (sizes, strides) = if shape.generalize {
            // Every training window meets the same test trials, so they make one product.
            (Sizes { n_windows: 1, m: n_windows * n_columns, ..sizes }, [1, pitch, n * pitch, 0])
        } else {
            (sizes, [1, n_windows * pitch, n * n_windows * pitch, pitch])
        };
        self.multiply(
            [weights, BufferMatrices { store: Store::Rows, at: 0, strides }, outputs],
            sizes,
            0,
        )
    }

    /// Adds the metric of `outputs` to `maps`.
    fn measure(&mut self) -> GpuResult {
        let (batch, shape) = (self.inputs.batch, self.inputs.shape);
        let n_cells = (self.job.n_windows * self.job.n_tile_tests * self.job.n_sets) as usize;
        let (n, k) = (shape.n_slots, shape.n_classes);
        match shape.metric {
            ShaderMetric::Auc => {
                if shape.needs_evidence {
                    self.run(Kernel::Evidence, n_cells * n * k, 4 * k, 2)?;
                }
                // An invocation passes over the other classes once for every eight of its trials.
                let n_steps = 8 * (LOOP_BUDGET / (n + 2));
                self.job.n_steps = n_steps as u32;
                let n_ranked = if batch.link() == Link::Binary { 1 } else { k };
                let n_parts = n.div_ceil(n_steps);
                let n_pairs = n / k * (n - n / k);
                let n_items = n_cells * n_ranked * n_parts;
                self.run(Kernel::Auc, n_items, 4 * n_pairs / n_parts, n / n_parts)?;
            }
            ShaderMetric::Accuracy | ShaderMetric::BalancedAccuracy => {
                self.run(Kernel::Hits, n_cells * n, 2 * shape.n_outputs, 1 + shape.n_outputs)?;
            }
            ShaderMetric::R2 | ShaderMetric::Correlation | ShaderMetric::MeanAbsoluteError => {
                self.run(Kernel::Regression, n_cells, 16 * n, 2 * n)?;
            }
        }
        self.run(Kernel::Accumulate, n_cells, 4 * k, 2 + 2 * k)
    }
}
