//! How much of a batch is on the device at a time, and the size of each buffer.

use super::shape::{BatchShape, pitch};
use crate::engine::Batch;

/// Enough columns to fill the product's tiles twice over.
const MAX_TILE_SETS: usize = 128;
/// Enough testing windows side by side for the metric's loads to coalesce.
const FEW_TESTS: usize = 32;
/// Chunks that fits on the host are cut into at least, so that scoring overlaps them.
const MIN_HOST_CHUNKS: usize = 4;

/// The buffers of `shaders/shared/stores.wgsl`, in the order of their bindings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Store {
    Tables,
    Page,
    Sets,
    NScored,
    Rows,
    Scatters,
    Bases,
    Rotated,
    Summaries,
    Vectors,
    Margins,
    LastRounds,
    Troubles,
    Weights,
    Outputs,
    Evidence,
    Counts,
    Maps,
    SplitScores,
    Observed,
    Tally,
}

impl Store {
    #[rustfmt::skip]
    pub const ALL: [Self; 21] = [
        Self::Tables, Self::Page, Self::Sets, Self::NScored, Self::Rows, Self::Scatters,
        Self::Bases, Self::Rotated, Self::Summaries, Self::Vectors, Self::Margins,
        Self::LastRounds, Self::Troubles, Self::Weights, Self::Outputs, Self::Evidence,
        Self::Counts, Self::Maps, Self::SplitScores, Self::Observed, Self::Tally,
    ];

    /// Whether each tile of label sets has its own.
    pub fn is_per_tile(self) -> bool {
        matches!(self, Self::Sets | Self::NScored | Self::Weights | Self::Maps)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tiling {
    /// Label sets in a block, which share the work that needs no labels.
    pub block: usize,
    /// Label sets in a tile.
    pub sets: usize,
    /// Training windows in a chunk.
    pub windows: usize,
    /// Folds fitted at a time.
    pub folds: usize,
    /// Testing windows scored at a time.
    pub tests: usize,
    /// Words of data that may stay on the device.
    pub page_words: usize,
}

impl Tiling {
    const LEAST: Self = Self { block: 1, sets: 1, windows: 1, folds: 1, tests: 1, page_words: 0 };

    /// Whether one slice, fold and label set fits the device's buffers.
    pub fn is_possible(shape: &BatchShape) -> bool {
        Self::LEAST.fits(shape, usize::MAX)
    }

    /// The largest tiles within `budget` words, for blocks of up to `block` label sets.
    pub fn plan(shape: &BatchShape, block: usize, budget: usize) -> Self {
        // Generalization reads all the data for every chunk, so it is worth keeping.
        let share = budget / if shape.generalize { 2 } else { 4 };
        // Twice the data leaves room for the overlap of pages.
        let page_words = share.min(2 * shape.data_words);
        let most_windows = match shape.solver {
            Ok(_) => shape.n_windows,
            Err(_) => shape.n_windows.div_ceil(MIN_HOST_CHUNKS),
        };
        let grow = |tiling: Self, total: usize, most: usize, with: &dyn Fn(Self, usize) -> Self| {
            let (mut low, mut high) = (1, most.min(total));
            while low < high {
                let middle = (low + high).div_ceil(2);
                match with(tiling, middle).fits(shape, budget) {
                    true => low = middle,
                    false => high = middle - 1,
                }
            }
            // As many parts, but of equal size.
            with(tiling, total.div_ceil(total.div_ceil(low)))
        };
        let with_tests = |tiling, tests| Self { tests, ..tiling };
        let tiling = Self { page_words, ..Self::LEAST };
        let tiling = grow(tiling, block, MAX_TILE_SETS, &|t, sets| Self { sets, block: sets, ..t });
        let tiling = grow(tiling, block.div_ceil(tiling.sets), usize::MAX, &|t, n_tiles| Self {
            block: (n_tiles * t.sets).min(block),
            ..t
        });
        let tiling = grow(tiling, shape.n_folds, usize::MAX, &|t, folds| Self { folds, ..t });
        let tiling = grow(tiling, shape.n_tests, FEW_TESTS, &with_tests);
        let tiling =
            grow(tiling, shape.n_windows, most_windows, &|t, windows| Self { windows, ..t });
        grow(tiling, shape.n_tests, usize::MAX, &with_tests)
    }

    /// A plan for half the memory, unless this is the least there is.
    pub fn halved(self, shape: &BatchShape) -> Option<Self> {
        let smaller = Self::plan(shape, self.block, self.total_words(shape) / 2);
        (smaller.total_words(shape) < self.total_words(shape)).then_some(smaller)
    }

    pub fn n_tiles(&self) -> usize {
        self.block.div_ceil(self.sets)
    }

    fn fits(&self, shape: &BatchShape, budget: usize) -> bool {
        Store::ALL.iter().all(|&store| self.words(shape, store) <= shape.buffer_words)
            && self.total_words(shape) <= budget
    }

    fn total_words(&self, shape: &BatchShape) -> usize {
        let with_copies = |&store: &Store| {
            let n_tiles = if store.is_per_tile() { self.n_tiles() } else { 1 };
            let n_copies = match store {
                // Two chunks are on their way back at a time.
                Store::Maps | Store::SplitScores => 3,
                // The host holds one chunk's fits while it makes and arranges the next's.
                Store::Weights if shape.solver.is_err() => 4,
                _ => 1,
            };
            self.words(shape, store).saturating_mul(n_tiles * n_copies)
        };
        Store::ALL.iter().map(with_copies).fold(self.page_words, usize::saturating_add)
    }

    /// The size of a buffer; of a page, its least size.
    pub fn words(&self, shape: &BatchShape, store: Store) -> usize {
        let pitch = pitch(shape.n_features);
        let n_columns = shape.n_outputs * self.sets;
        let n_problems = if shape.solver.is_ok() { self.folds * self.windows } else { 0 };
        let n_cells = self.windows * shape.n_tests;
        let n_counts = self.windows * shape.n_classes * self.sets * self.tests;
        let (n_slabs, n_margin_slabs, n_scalars) = shape.scratch();
        match store {
            Store::Tables => shape.table_words,
            Store::Page => shape.n_trials * shape.n_features,
            Store::Sets => {
                let censuses = shape.n_folds * (shape.n_classes + 1);
                let rosters = shape.n_splits * (2 + shape.n_classes + shape.n_slots);
                self.sets * (2 * shape.n_trials + censuses + rosters)
            }
            Store::NScored => self.sets,
            Store::Rows => {
                let n_tested = if shape.generalize { self.tests } else { self.windows };
                (n_problems * shape.n_train).max(shape.n_slots * n_tested) * pitch
            }
            Store::Scatters | Store::Bases => n_problems * pitch * pitch,
            Store::Rotated => n_problems * shape.n_train * pitch,
            Store::Summaries => n_problems * (4 * pitch + 2 + shape.n_train),
            Store::Vectors => n_problems * (n_slabs * pitch + n_scalars) * n_columns,
            Store::Margins => n_problems * n_margin_slabs * shape.n_train * n_columns,
            Store::LastRounds => 1 + n_problems,
            Store::Troubles => 2 * self.windows,
            Store::Weights => shape.n_folds * self.windows * n_columns * pitch,
            Store::Outputs => self.windows * n_columns * shape.n_slots * self.tests,
            Store::Evidence => usize::from(shape.needs_evidence) * n_counts * shape.n_slots,
            Store::Counts => n_counts,
            Store::Maps => self.sets * n_cells,
            Store::SplitScores => shape.n_splits * n_cells,
            Store::Observed => n_cells,
            Store::Tally => n_cells + self.block,
        }
    }
}

impl BatchShape {
    /// Fails with the reason why the batch has nothing for a device with these limits.
    pub fn new(batch: &Batch, limits: &wgpu::Limits) -> Result<Self, &'static str> {
        let scored = Self::measure(batch, limits)?;
        if !Tiling::is_possible(&scored) {
            return Err("a slice exceeds the device's buffers");
        }
        let fitted = Self { solver: scored.choose_solver(batch), ..scored.clone() };
        Ok(if Tiling::is_possible(&fitted) { fitted } else { scored })
    }
}
