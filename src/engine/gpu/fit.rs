//! Fits a chunk on the device: each fold and window is decomposed once, for all its label sets.

use std::ops::Range;

use super::fault::GpuResult;
use super::kernels::{Kernel, LOOP_BUDGET, WORKGROUP_SIZE};
use super::pages::WindowSelection;
use super::product::{BufferMatrices, Sizes};
use super::shape::Solver;
use super::tiling::Store;
use super::workspace::Workspace;

// Slabs of `vectors` and `margins`, as the shaders name them.
const MODEL: usize = 0;
const RIGHT_SIDE: usize = 1;
const FITTED: usize = 4;
const DIRECTION: usize = 4;
const CODES: usize = 0;
const PROJECTIONS: usize = 1;
const CHANGES: usize = 1;
const ERRORS: usize = 2;

/// Logistic fits that still move after this many gradients are counted as not converged.
const MAX_ROUNDS: u32 = 500;
const ROUNDS_PER_LOOK: u32 = 4;
const SEARCH_STEPS: usize = 4;

/// Some folds of a chunk, each in all its windows.
struct Problems<'w, 'a> {
    space: &'w mut Workspace<'a>,
    n_folds: usize,
    n_windows: usize,
    n_features: usize,
    pitch: usize,
    n_train: usize,
    n_columns: usize,
}

impl Workspace<'_> {
    /// Fills `weights` for every fold and label set, advancing the progress by `work` in all.
    pub fn fit(&mut self, solver: Solver, windows: Range<usize>, work: f64) -> GpuResult {
        let shape = self.inputs.shape;
        for first_fold in (0..shape.n_folds).step_by(self.tiling.folds) {
            self.job.first_fold = first_fold as u32;
            let n_folds = self.tiling.folds.min(shape.n_folds - first_fold);
            self.gather(WindowSelection {
                trials_at: self.job.train_at as usize + first_fold * shape.n_train,
                n_trials: n_folds * shape.n_train,
                starts: &self.inputs.batch.slices.train_starts,
                starts_at: self.inputs.tables.train_starts_at,
                windows: windows.clone(),
                with_intercept: true,
            })?;
            let (control, n_tiles) = (self.inputs.control, self.n_tiles());
            let mut problems = Problems {
                n_folds,
                n_windows: windows.len(),
                n_features: self.job.n_features as usize,
                pitch: self.job.pitch as usize,
                n_train: shape.n_train,
                n_columns: self.n_columns(),
                space: self,
            };
            problems.decompose(solver)?;
            for tile in 0..n_tiles {
                problems.space.select_tile(tile);
                match solver {
                    Solver::Lda { shrinkage } => problems.lda(shrinkage.is_none())?,
                    Solver::Logistic { .. } => problems.logistic()?,
                    Solver::Ridge { .. } => problems.ridge()?,
                }
                problems.store_weights(first_fold)?;
                control.advance(work * n_folds as f64 / (shape.n_folds * n_tiles) as f64)?;
            }
        }
        Ok(())
    }
}

impl Problems<'_, '_> {
    /// Runs a kernel over `n_items` of each problem.
    fn run(
        &mut self,
        kernel: Kernel,
        n_items: usize,
        operations: usize,
        words: usize,
    ) -> GpuResult {
        self.space.run(kernel, self.n_folds * self.n_windows * n_items, operations, words)
    }

    fn multiply(
        &mut self,
        matrices: [BufferMatrices; 3],
        [m, k, n]: [usize; 3],
        round: u32,
    ) -> GpuResult {
        let sizes = Sizes { n_folds: self.n_folds, n_windows: self.n_windows, m, k, n };
        self.space.multiply(matrices, sizes, round)
    }

    /// Rows `first_row` on of a row-major block for each problem.
    fn blocks(
        &self,
        store: Store,
        first_row: usize,
        n_rows: usize,
        width: usize,
    ) -> BufferMatrices {
        let size = n_rows * width;
        BufferMatrices {
            store,
            at: first_row * width,
            strides: [width, 1, self.n_windows * size, size],
        }
    }

    fn bases(&self) -> BufferMatrices {
        self.blocks(Store::Bases, 0, self.pitch, self.pitch)
    }

    fn rotated(&self) -> BufferMatrices {
        self.blocks(Store::Rotated, 0, self.n_train, self.pitch)
    }

    fn vectors(&self, slab: usize) -> BufferMatrices {
        let (n_slabs, _, n_scalars) = self.space.inputs.shape.scratch();
        let n_rows = n_slabs * self.pitch + n_scalars;
        self.blocks(Store::Vectors, slab * self.pitch, n_rows, self.n_columns)
    }

    fn margins(&self, slab: usize) -> BufferMatrices {
        let (_, n_slabs, _) = self.space.inputs.shape.scratch();
        self.blocks(Store::Margins, slab * self.n_train, n_slabs * self.n_train, self.n_columns)
    }

    /// A slab of `vectors` = R'·`from`, with the sums of `from` as its last row.
    fn pull(&mut self, from: BufferMatrices, slab: usize, round: u32) -> GpuResult {
        let matrices = [self.rotated().transposed(), from, self.vectors(slab)];
        self.multiply(matrices, [self.n_features + 1, self.n_train, self.n_columns], round)
    }

    /// A slab of `margins` = R·(the first `depth` rows of a slab of `vectors`).
    fn push(&mut self, from: usize, depth: usize, slab: usize, round: u32) -> GpuResult {
        let matrices = [self.rotated(), self.vectors(from), self.margins(slab)];
        self.multiply(matrices, [self.n_train, depth, self.n_columns], round)
    }

    /// All that needs no labels: Z, Z'Z = Q·T·Q' and R = Z·Q.
    fn decompose(&mut self, solver: Solver) -> GpuResult {
        let (c, n, pitch) = (self.n_features, self.n_train, self.pitch);
        self.run(Kernel::Standardize, c, 8 * n, 4 * n)?;
        let row = self.n_windows * pitch;
        let z = BufferMatrices { store: Store::Rows, at: 0, strides: [row, 1, n * row, pitch] };
        let scatters = self.blocks(Store::Scatters, 0, pitch, pitch);
        self.multiply([z.transposed(), z, scatters], [c, n, c], 0)?;

        let n_sweeps = (pitch / 4).div_ceil(WORKGROUP_SIZE);
        let (to_start, per_step) = (n_sweeps * (c + 3), (4 * n_sweeps + 3) * (c + 8));
        let n_steps = (LOOP_BUDGET - to_start) / per_step;
        self.space.job.n_steps = n_steps as u32;
        for (round, first) in (0..c).step_by(n_steps).enumerate() {
            self.space.job.round = round as u32;
            let steps = first..c.min(first + n_steps);
            let n_entries: usize = steps.map(|k| (c - k) * (2 * c - k)).sum();
            self.run(Kernel::Tridiagonalize, 1, 5 * n_entries, 3 * n_entries)?;
        }

        self.multiply([z, self.bases().transposed(), self.rotated()], [n, c + 1, c + 1], 0)?;
        self.run(Kernel::Unscale, c + 1, 3 * c, 2 * c)?;
        if solver == (Solver::Lda { shrinkage: None }) {
            self.run(Kernel::Lengths, n, 2 * c, c)?;
        }
        Ok(())
    }

    /// B = R'Y, where the windows of a fold share Y.
    fn project_codes(&mut self) -> GpuResult {
        self.space.run(Kernel::Codes, self.n_folds * self.n_train * self.n_columns, 4, 2)?;
        let mut codes = self.margins(CODES);
        codes.strides[3] = 0;
        self.pull(codes, RIGHT_SIDE, 0)
    }

    fn lda(&mut self, estimates_shrinkage: bool) -> GpuResult {
        let (c, n, k) = (self.n_features, self.n_train, self.space.inputs.shape.n_outputs);
        self.project_codes()?;
        if estimates_shrinkage {
            self.push(RIGHT_SIDE, c, PROJECTIONS, 0)?;
        }
        self.run(Kernel::LdaMoments, self.n_columns, (8 + 2 * k) * c + 8 * n, (1 + k) * c + n)?;
        self.run(Kernel::LdaSolve, self.n_columns, (16 + 2 * k) * c, (7 + k) * c)?;
        self.run(Kernel::LdaInvert, self.n_columns / k, 2 * k * k * k, 2 * k * k * k)?;
        self.run(Kernel::LdaWeights, self.n_columns, (4 + 2 * k) * c, (2 + k) * c)
    }

    fn ridge(&mut self) -> GpuResult {
        let c = self.n_features;
        self.project_codes()?;
        for round in 0..2 {
            if round > 0 {
                self.push(MODEL, c, PROJECTIONS, 0)?;
                self.pull(self.margins(PROJECTIONS), FITTED, 0)?;
            }
            self.space.job.round = round;
            self.run(Kernel::Ridge, self.n_columns, 20 * c, 13 * c)?;
        }
        Ok(())
    }

    fn logistic(&mut self) -> GpuResult {
        for store in [Store::Vectors, Store::Margins, Store::LastRounds] {
            self.space.clear(store)?;
        }
        self.space.job.n_steps = MAX_ROUNDS;
        let mut look = None;
        for round in 1..=MAX_ROUNDS {
            self.logistic_round(round)?;
            if round % ROUNDS_PER_LOOK != 0 {
                continue;
            }
            // The host reads the look before this one, so the device has work in the meantime.
            // Rounds after the last fit has stopped do nothing.
            let last_rounds = self.space.buffer(Store::LastRounds)?;
            if let Some(ticket) = look.replace(self.space.stream.fetch(&[(last_rounds, 1)])?)
                && self.space.stream.collect(ticket, |parts| parts[0][0])? < round - ROUNDS_PER_LOOK
            {
                break;
            }
        }
        Ok(())
    }

    fn logistic_round(&mut self, round: u32) -> GpuResult {
        let (c, n, k) = (self.n_features, self.n_train, self.space.inputs.shape.n_outputs);
        let n_sets = self.n_columns / k;
        self.space.job.round = round;
        self.run(Kernel::LogisticErrors, n * n_sets, 10 * k, 4 * k)?;
        self.pull(self.margins(ERRORS), RIGHT_SIDE, round - 1)?;
        self.run(Kernel::LogisticDirection, n_sets, 32 * k * c, 19 * k * c)?;
        self.push(DIRECTION, c + 1, CHANGES, round)?;
        for step in 0..SEARCH_STEPS {
            // Few searches go past their second step.
            let n_values = if step < 2 { k * n } else { 0 };
            self.run(Kernel::LogisticSearch, n_sets, 16 * n_values, 2 * n_values + 1)?;
        }
        Ok(())
    }

    /// Carries the models out of the basis, and through the scaler.
    fn store_weights(&mut self, first_fold: usize) -> GpuResult {
        let first_row = first_fold * self.n_windows * self.n_columns;
        let weights = self.blocks(Store::Weights, first_row, self.n_columns, self.pitch);
        let matrices = [self.vectors(MODEL).transposed(), self.bases(), weights];
        self.multiply(matrices, [self.n_columns, self.n_features + 1, self.n_features + 1], 0)
    }
}
