//! Which stages of a batch run on the device, and whether that pays.

use serde::ser::SerializeStruct;

use super::shape::Shape;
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

impl serde::Serialize for Placement {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (fit, rest, reason) = match *self {
            Self::Device => ("gpu", "gpu", None),
            Self::HostFit(reason) => ("cpu", "gpu", Some(reason)),
            Self::Host(reason) => ("cpu", "cpu", Some(reason)),
        };
        let mut stages = serializer.serialize_struct("Placement", 5)?;
        stages.serialize_field("fit", fit)?;
        for stage in ["scoring", "metric", "null"] {
            stages.serialize_field(stage, rest)?;
        }
        stages.serialize_field("reason", &reason)?;
        stages.end()
    }
}

pub(super) fn paying_operations() -> f64 {
    OPERATIONS_PER_THREAD * rayon::current_num_threads() as f64
}

/// Whether a hardware GPU would take enough work off the CPU to be worth opening.
pub(crate) fn pays(batch: &Batch, n_label_sets: usize) -> bool {
    let Ok(shape) = Shape::new(batch, &wgpu::Limits::default()) else { return false };
    // Uploading a model that the CPU has fitted costs more than testing it in one window.
    let has_work = shape.solver.is_ok() || shape.generalize;
    let (fitting, scoring) = shape.operations(n_label_sets);
    has_work && fitting + scoring >= paying_operations()
}
