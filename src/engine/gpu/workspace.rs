//! A run's buffers on the device, and the tile that its next kernel works on.

use std::collections::HashMap;
use std::ops::Range;

use wgpu::Buffer;

use super::Gpu;
use super::fault::GpuResult;
use super::job::{Job, Tables};
use super::kernels::{FIRST_STORE_BINDING, Kernel};
use super::shape::BatchShape;
use super::stream::{CommandStream, Cost};
use super::tiling::{Store, Tiling};
use crate::control::Control;
use crate::engine::{Batch, Standardized};

/// What holds for a whole run.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub gpu: &'a Gpu,
    pub batch: &'a Batch<'a>,
    pub data: &'a Standardized,
    pub shape: &'a BatchShape,
    pub tables: &'a Tables,
    pub control: &'a Control,
}

pub(super) struct Workspace<'a> {
    pub inputs: Inputs<'a>,
    pub tiling: Tiling,
    pub stream: CommandStream<'a>,
    pub job: Job,
    pub pages: Pages,
    /// The block's label sets.
    positions: Range<usize>,
    /// Made on first use. The number is that of the tile of label sets.
    buffers: HashMap<(Store, usize), Buffer>,
}

impl<'a> Workspace<'a> {
    pub fn new(inputs: Inputs<'a>, tiling: Tiling) -> GpuResult<Self> {
        let mut space = Self {
            inputs,
            tiling,
            stream: CommandStream::new(inputs.gpu, inputs.control)?,
            job: Job { n_sets: tiling.sets as u32, ..inputs.tables.job },
            pages: Pages::default(),
            positions: 0..0,
            buffers: HashMap::new(),
        };
        space.upload(Store::Tables, &inputs.tables.words)?;
        Ok(space)
    }

    /// Draws a block's label sets, and works out what each fold and split holds under each.
    pub fn start_block(&mut self, positions: Range<usize>) -> GpuResult {
        let (shape, n_sets) = (self.inputs.shape, self.tiling.sets);
        self.positions = positions;
        for tile in 0..self.n_tiles() {
            self.select_tile(tile);
            self.clear(Store::NScored)?;
            self.run(Kernel::Permute, n_sets, 0, 8 * shape.n_trials)?;
            self.run(Kernel::Census, shape.n_folds * n_sets, 0, shape.n_train)?;
            self.run(Kernel::Roster, shape.n_splits * n_sets, 0, 3 * shape.n_slots)?;
        }
        Ok(())
    }

    pub fn n_tiles(&self) -> usize {
        self.positions.len().div_ceil(self.tiling.sets)
    }

    pub fn select_tile(&mut self, tile: usize) {
        let first = tile * self.tiling.sets;
        self.job.first_set_in_block = first as u32;
        self.job.first_set = (self.positions.start + first) as u32;
        self.job.n_live_sets = self.tiling.sets.min(self.positions.len() - first) as u32;
    }

    /// Outputs × label sets of a tile.
    pub fn n_columns(&self) -> usize {
        self.inputs.shape.n_outputs * self.tiling.sets
    }

    pub fn buffer(&mut self, store: Store) -> GpuResult<Buffer> {
        let tile = if store.is_per_tile() { self.job.first_set_in_block } else { 0 };
        let key = (store, tile as usize / self.tiling.sets);
        if let Some(buffer) = self.buffers.get(&key) {
            return Ok(buffer.clone());
        }
        let buffer = self.inputs.gpu.storage(self.tiling.words(self.inputs.shape, store))?;
        self.buffers.insert(key, buffer.clone());
        Ok(buffer)
    }

    pub fn clear(&mut self, store: Store) -> GpuResult {
        let buffer = self.buffer(store)?;
        self.stream.clear(buffer)
    }

    pub fn upload(&mut self, store: Store, words: &[u32]) -> GpuResult {
        let buffer = self.buffer(store)?;
        self.stream.upload(&buffer, words)
    }

    /// Runs a kernel on the current tile. An item costs about `operations`, and moves `words`.
    pub fn run(
        &mut self,
        kernel: Kernel,
        n_items: usize,
        operations: usize,
        words: usize,
    ) -> GpuResult {
        let pipeline = self.inputs.gpu.pipeline(kernel)?;
        let store_at = |&binding: &u32| Store::ALL[(binding - FIRST_STORE_BINDING) as usize];
        let stores = pipeline.bindings.iter().map(store_at);
        let buffers: Vec<Buffer> =
            stores.map(|store| self.buffer(store)).collect::<GpuResult<_>>()?;
        let cost = Cost { operations: operations as f64, words: words as f64 };
        self.stream.dispatch(&pipeline, bytemuck::bytes_of(&self.job), &buffers, n_items, cost)
    }
}

#[derive(Clone)]
pub(super) struct Page {
    pub times: Range<usize>,
    pub buffer: Buffer,
    pub is_half: bool,
}

/// The pages of one channel group that are on the device, oldest first.
#[derive(Default)]
pub(super) struct Pages {
    pub group: usize,
    pub held: Vec<Page>,
}

impl Pages {
    pub fn select_group(&mut self, group: usize) {
        if self.group != group {
            *self = Self { group, held: Vec::new() };
        }
    }
}
