//! The devices that a Rust program can ask for.

use crate::engine::gpu::Gpu;

/// Where a batch runs. The same seed gives the same folds and permutations on all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU where there is one and the job is large enough to gain, else the CPU. If the
    /// GPU fails, the CPU does the job, with a warning.
    #[default]
    Auto,
    /// The tuned CPU engine.
    Cpu,
    /// The best GPU adapter there is, even a software one.
    Gpu,
    /// A GPU that the caller has opened: see [`Device::wgpu`].
    Own(OwnGpu),
    /// The plain f64 engine that the others are tested against. It is slow.
    Reference,
}

/// The caller's `wgpu` device. Clones share it, and the kernels that have been compiled for it.
#[derive(Clone)]
pub struct OwnGpu(pub(super) std::sync::Arc<Gpu>);

impl std::fmt::Debug for OwnGpu {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("OwnGpu").field(&self.0.name()).finish()
    }
}

impl Device {
    /// Runs on this device, within its limits. It needs no optional feature, and its error and
    /// loss callbacks are left as they are.
    pub fn wgpu(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self::Own(OwnGpu(Gpu::on(device, queue).into()))
    }
}
