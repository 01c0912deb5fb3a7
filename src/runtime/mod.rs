//! How an analysis is run: its device, memory, checkpoints, progress and cancellation.

mod device;
mod placement;

use std::path::PathBuf;
use std::time::Duration;

pub use device::{Device, OwnGpu};
pub(crate) use placement::Placed;

use crate::Cancel;
use crate::control::{Control, ProgressCallback};
use crate::spec::{DeviceName, MachineSpec};
use crate::store::Checkpoint;

/// All that an analysis has beside its specification. None of it changes a result beyond rounding.
#[derive(Clone, Default)]
pub(crate) struct Runtime {
    pub machine: MachineSpec,
    /// The GPU to use, in place of one that chronodec opens.
    own_gpu: Option<OwnGpu>,
    /// The folder, and the least time between saves.
    pub checkpoint: Option<(PathBuf, Duration)>,
    pub progress: Option<ProgressCallback>,
    pub cancel: Cancel,
}

impl std::fmt::Debug for Runtime {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Runtime").field("machine", &self.machine).finish_non_exhaustive()
    }
}

impl Runtime {
    pub fn on(machine: MachineSpec) -> Self {
        Self { machine, ..Self::default() }
    }

    pub fn set_device(&mut self, device: Device) {
        (self.machine.device, self.own_gpu) = match device {
            Device::Auto => (DeviceName::Auto, None),
            Device::Cpu => (DeviceName::Cpu, None),
            Device::Gpu => (DeviceName::Gpu, None),
            Device::Own(own) => (DeviceName::Gpu, Some(own)),
            Device::Reference => (DeviceName::Reference, None),
        };
    }

    /// In bytes.
    pub fn memory_limit(&self) -> Option<usize> {
        self.machine.memory.map(|size| size.0)
    }

    /// Progress and cancellation, for `total` units of work.
    pub fn control(&self, total: f64) -> Control {
        Control::new(self.cancel.clone(), self.progress.clone(), total)
    }

    /// `name` tells this run's state from others in the folder.
    pub fn open_checkpoint<'a>(
        &'a self,
        name: &'a (dyn Fn() -> String + Sync),
    ) -> Option<Checkpoint<'a>> {
        self.checkpoint.as_ref().map(|(home, interval)| Checkpoint::new(home, *interval, name))
    }
}
