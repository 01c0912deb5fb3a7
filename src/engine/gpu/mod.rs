//! The GPU engine: the host side of the kernels in `shaders/`.
//!
//! A run is cut into blocks of label sets, as many as the memory budget has room for the maps of.
//! A block is cut into chunks of slices. A chunk is fitted for all its folds and label sets, then
//! scored and reduced, and only its maps and counts come back.

mod adapter;
mod block;
mod fault;
mod fit;
mod host_fit;
mod job;
mod kernels;
mod pages;
mod placement;
mod product;
mod score;
mod shape;
mod stream;
#[cfg(test)]
mod tests;
mod tiling;
mod workspace;

pub use adapter::Hardware;

pub(crate) use placement::{Placement, pays};
pub(crate) use stream::Counters;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use self::block::Runner;
use self::fault::Fault;
use self::job::Tables;
use self::kernels::Pipelines;
use self::shape::BatchShape;
use self::tiling::Tiling;
use self::workspace::Inputs;
use super::{Batch, Block, Engine, Sink, Standardized};
use crate::control::Control;
use crate::plan::LabelSets;
use crate::{Error, Result};

/// Keeps every index within 32 bits, and every dispatch short, where an adapter allows more.
const MAX_BUFFER_BYTES: u64 = 256 << 20;
/// For maps and tiles, where the caller sets no limit.
const DEFAULT_BYTES: usize = 512 << 20;
/// What is asked of a card with memory of its own, whatever the host's budget.
const DISCRETE_BYTES: usize = 2 << 30;

pub(crate) struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    info: wgpu::AdapterInfo,
    limits: wgpu::Limits,
    half_precision: bool,
    pipelines: Pipelines,
    counters: Mutex<Counters>,
    /// The driver's reason, once a device that we opened is lost.
    loss: Arc<OnceLock<String>>,
    /// Larger buffers fail as if the device were out of memory.
    #[cfg(test)]
    largest_allocation: u64,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gpu {
    /// On the caller's device, whose callbacks are left as they are.
    pub fn on(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self {
            info: device.adapter_info(),
            limits: device.limits(),
            device,
            queue,
            half_precision: false,
            pipelines: Pipelines::default(),
            counters: Mutex::default(),
            loss: Arc::default(),
            #[cfg(test)]
            largest_allocation: u64::MAX,
        }
    }

    /// The same device and compiled kernels, with settings and counters of its own.
    pub fn share(&self) -> Self {
        let (pipelines, loss) = (self.pipelines.clone(), Arc::clone(&self.loss));
        Self { pipelines, loss, ..Self::on(self.device.clone(), self.queue.clone()) }
    }

    /// Stores the standardized data as f16. All arithmetic stays f32.
    pub fn half_precision(self, half_precision: bool) -> Self {
        Self { half_precision, ..self }
    }

    pub fn is_half_precision(&self) -> bool {
        self.half_precision
    }

    pub fn name(&self) -> String {
        format!("{}, {:?}", self.info.name, self.info.backend)
    }

    pub fn placement(&self, batch: &Batch) -> Placement {
        match BatchShape::new(batch, &self.limits) {
            Ok(shape) => shape.solver.map_or_else(Placement::HostFit, |_| Placement::Device),
            Err(reason) => Placement::Host(reason),
        }
    }

    /// What its runs have asked of the device.
    pub fn counters(&self) -> Counters {
        *lock(&self.counters)
    }
}

/// The most 32-bit words that one buffer may hold.
fn buffer_words(limits: &wgpu::Limits) -> usize {
    let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
    bytes.min(MAX_BUFFER_BYTES) as usize / 16 * 4
}

impl Engine for Gpu {
    fn arithmetic(&self) -> String {
        format!("gpu ({}), f16 {}", self.name(), self.is_half_precision())
    }

    fn run(
        &self,
        batch: &Batch,
        sets: LabelSets,
        memory: usize,
        control: &Control,
        sink: Sink,
    ) -> Result<()> {
        let shape = BatchShape::new(batch, &self.limits).map_err(|reason| {
            Error::Device(format!("this analysis cannot run on the GPU ({reason}): use the CPU"))
        })?;
        let data = Standardized::new(batch.samples);
        let memory = match memory {
            usize::MAX => DEFAULT_BYTES,
            _ => memory.saturating_sub(size_of_val(&data.values[..])).max(memory / 4),
        };
        // With several blocks, the sink holds one while the next is filled.
        let map_bytes = size_of::<f32>() * batch.slices.n_cells();
        let block = match memory / 2 / map_bytes {
            n_maps if n_maps >= sets.len() => sets.len(),
            n_maps => (n_maps / 2).max(1),
        };
        let mut device_bytes = memory - (sets.len() * map_bytes).min(memory / 2);
        if self.info.device_type == wgpu::DeviceType::DiscreteGpu && shape.solver.is_ok() {
            device_bytes = device_bytes.max(DISCRETE_BYTES);
        }

        let mut tiling = Tiling::plan(&shape, block, device_bytes / 4);
        let tables = Tables::new(batch, &shape, sets);
        let inputs =
            Inputs { gpu: self, batch, data: &data, shape: &shape, tables: &tables, control };
        let mut runner = Runner::new(inputs, sets);
        let mut first = 0;
        let mut finished: Option<Block> = None;
        while first < sets.len() {
            let positions = sets.block(first, tiling.block);
            let (block, sunk) = rayon::join(
                || runner.block(positions.clone(), tiling),
                || finished.take().map_or(Ok(()), &mut *sink),
            );
            sunk?;
            match block {
                Ok(block) => (finished, first) = (Some(block), positions.end),
                Err(Fault::Other(error)) => return Err(error),
                Err(Fault::OutOfMemory) => {
                    tiling = tiling.halved(&shape).ok_or_else(|| {
                        Error::Device(format!(
                            "{} has no memory left for even one slice: close other programs that \
                             use it, or run on the CPU",
                            self.info.name
                        ))
                    })?;
                }
            }
        }
        drop(runner);
        finished.map_or(Ok(()), sink)
    }
}
