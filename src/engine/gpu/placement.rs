//! Which stages of a batch run on the device, and whether that pays.

use super::shape::BatchShape;
use crate::engine::Batch;

/// About a second of one CPU thread, which opening a device and compiling its kernels can cost.
const OPERATIONS_PER_THREAD: f64 = 5e10;

/// Where a batch runs. The text says why it is not all on the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    Device,
    /// Fitted on the CPU; scored and reduced on the device.
    HostFit(&'static str),
    /// Nothing is left for the device, and [`Gpu`](super::Gpu) refuses to run it.
    Host(&'static str),
}

pub(super) fn paying_operations() -> f64 {
    OPERATIONS_PER_THREAD * rayon::current_num_threads() as f64
}

/// Whether a hardware GPU would take enough work off the CPU to be worth opening.
pub(crate) fn pays(batch: &Batch, n_label_sets: usize) -> bool {
    let Ok(shape) = BatchShape::new(batch, &wgpu::Limits::default()) else { return false };
    // Uploading a model that the CPU has fitted costs more than testing it in one window.
    let has_work = shape.solver.is_ok() || shape.generalize;
    let (fitting, scoring) = shape.operations(n_label_sets);
    // For one label set the CPU only factorizes, which is far less than the device's decomposition.
    let fitting = if n_label_sets == 1 { fitting / 4.0 } else { fitting };
    has_work && fitting + scoring >= paying_operations()
}
