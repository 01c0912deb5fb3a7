//! Batched products of strided matrices, which do most of the arithmetic.

use bytemuck::{Pod, Zeroable};

use super::fault::GpuResult;
use super::kernels::Kernel;
use super::stream::Cost;
use super::tiling::Store;
use super::workspace::Workspace;

/// As in `product.wgsl`.
const TILE: usize = 64;
/// Longer sums take several dispatches, to stay within the loop budget.
const MAX_DEPTH: usize = 8192;
/// Tiles are not worth staging when less than one part in this many is used.
const LEAST_FILL: usize = 8;

/// The fields are described in `shaders/shared/product.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub(super) struct ProductParameters {
    a_strides: [u32; 4],
    b_strides: [u32; 4],
    c_strides: [u32; 4],
    a_at: u32,
    b_at: u32,
    c_at: u32,
    m: u32,
    n: u32,
    k: u32,
    n_inner: u32,
    adds: u32,
    round: u32,
}

/// A matrix for each fold and window, somewhere in a buffer.
#[derive(Clone, Copy)]
pub(super) struct BufferMatrices {
    pub store: Store,
    pub at: usize,
    /// From one row, column, fold and window to the next.
    pub strides: [usize; 4],
}

impl BufferMatrices {
    pub fn transposed(mut self) -> Self {
        self.strides.swap(0, 1);
        self
    }
}

/// Of `n_folds` × `n_windows` products, each of m × k by k × n.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub n_folds: usize,
    pub n_windows: usize,
    pub m: usize,
    pub k: usize,
    pub n: usize,
}

impl Workspace<'_> {
    /// C = A·B. With a `round`, only for the problems whose fits still moved in it.
    pub fn multiply(
        &mut self,
        [a, b, c]: [BufferMatrices; 3],
        sizes: Sizes,
        round: u32,
    ) -> GpuResult {
        let Sizes { n_folds, n_windows, m, k, n } = sizes;
        let n_tiles = m.div_ceil(TILE) * n.div_ceil(TILE);
        let (kernel, n_items) = match m * n * LEAST_FILL < n_tiles * TILE * TILE {
            true => (Kernel::ProductNarrow, m * n),
            false => (Kernel::Product, n_tiles),
        };
        let pipeline = self.inputs.gpu.pipeline(kernel)?;
        let stores = [a.store, b.store, c.store, Store::LastRounds];
        let buffers: Vec<_> =
            stores.map(|s| self.buffer(s)).into_iter().collect::<GpuResult<_>>()?;
        for first in (0..k).step_by(MAX_DEPTH) {
            let k = MAX_DEPTH.min(k - first);
            let product = ProductParameters {
                a_strides: a.strides.map(|stride| stride as u32),
                b_strides: b.strides.map(|stride| stride as u32),
                c_strides: c.strides.map(|stride| stride as u32),
                a_at: (a.at + first * a.strides[1]) as u32,
                b_at: (b.at + first * b.strides[0]) as u32,
                c_at: c.at as u32,
                m: m as u32,
                n: n as u32,
                k: k as u32,
                n_inner: n_windows as u32,
                adds: u32::from(first > 0),
                round,
            };
            let cost = Cost {
                operations: (2 * m * k * n) as f64 / n_items as f64,
                words: (m * k + k * n + m * n) as f64 / n_items as f64,
            };
            let (job, n_items) = (bytemuck::bytes_of(&product), n_folds * n_windows * n_items);
            self.stream.dispatch(&pipeline, job, &buffers, n_items, cost)?;
        }
        Ok(())
    }
}
