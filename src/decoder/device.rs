//! Which engine runs a batch.

use serde_json::json;

use super::Decoder;
use crate::engine::cpu::Cpu;
use crate::engine::gpu::{self, Gpu, Placement};
use crate::engine::reference::Reference;
use crate::engine::{Batch, Engine};
use crate::store::{Checkpoint, Record};
use crate::{Error, Precision, Result};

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
pub struct OwnGpu(std::sync::Arc<Gpu>);

impl std::fmt::Debug for OwnGpu {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("OwnGpu").field(&self.0.name()).finish()
    }
}

/// An engine, with what a result says about it.
pub(crate) struct Placed {
    host: Host,
    gpu: Option<(Gpu, Placement)>,
    /// Whether the CPU takes over from a GPU that fails.
    may_fall_back: bool,
    warnings: Vec<String>,
}

enum Host {
    Cpu(Cpu),
    Reference,
}

impl Device {
    /// Runs on this device, within its limits. It needs no optional feature, and its error and
    /// loss callbacks are left as they are.
    pub fn wgpu(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self::Own(OwnGpu(Gpu::on(device, queue).into()))
    }
}

impl Decoder {
    pub(crate) fn place(&self, batch: &Batch, n_sets: usize) -> Result<Placed> {
        let mut placed = self.on_host();
        let gpu = match &self.device {
            Device::Auto if gpu::pays(batch, n_sets) => Gpu::open(false).ok(),
            Device::Gpu => Some(Gpu::open(true)?),
            Device::Own(own) => Some(own.0.share()),
            _ => None,
        };
        let Some(gpu) = gpu else { return Ok(placed) };
        match gpu.placement(batch) {
            Placement::Host(_) if placed.may_fall_back => {}
            Placement::Host(reason) => placed
                .warnings
                .push(format!("The analysis ran on the CPU and not on the GPU, as {reason}.")),
            placement => placed.gpu = Some((gpu.half_precision(self.half_precision), placement)),
        }
        Ok(placed)
    }

    /// The engine for what no GPU does.
    pub(super) fn on_host(&self) -> Placed {
        Placed {
            host: match self.device {
                Device::Reference => Host::Reference,
                _ => Host::Cpu(Cpu::new(self.precision)),
            },
            gpu: None,
            may_fall_back: matches!(self.device, Device::Auto),
            warnings: Vec::new(),
        }
    }
}

impl Placed {
    pub fn is_on_gpu(&self) -> bool {
        self.gpu.is_some()
    }

    pub fn engine(&self) -> &dyn Engine {
        match (&self.gpu, &self.host) {
            (Some((gpu, _)), _) => gpu,
            (None, Host::Cpu(cpu)) => cpu,
            (None, Host::Reference) => &Reference,
        }
    }

    /// A run keeps the arithmetic that it began with, so one that has a checkpoint only in f32
    /// goes on in f32. `name` gives the name of the run's checkpoint on an engine.
    pub fn follow_checkpoint(&mut self, decoder: &Decoder, name: impl Fn(&dyn Engine) -> String) {
        let (Host::Cpu(cpu), Some((home, _))) = (&mut self.host, &decoder.checkpoint) else {
            return;
        };
        let plain = Cpu::new(Precision::F32);
        if Checkpoint::exists(home, || name(&plain)) && !Checkpoint::exists(home, || name(cpu)) {
            *cpu = plain;
        }
    }

    /// Does `work` on the engine. If the CPU takes over, it starts again, so that the observed
    /// labels and every permutation go through the same engine.
    pub fn run<T>(&mut self, work: impl Fn(&dyn Engine) -> Result<T>) -> Result<T> {
        match work(self.engine()) {
            Err(Error::Device(cause)) if self.may_fall_back => {
                self.gpu = None;
                self.warnings.push(format!("The analysis was run again on the CPU: {cause}."));
                work(self.engine())
            }
            result => result,
        }
    }

    pub fn host_name(&self) -> String {
        match self.host {
            Host::Cpu(_) => Cpu::name(),
            Host::Reference => Reference.arithmetic(),
        }
    }

    /// What the test trials were scored in.
    fn precision(&self) -> serde_json::Value {
        match (&self.gpu, &self.host) {
            (Some(_), _) => json!({ "scoring": "f32" }),
            (None, Host::Reference) => json!({ "scoring": "f64" }),
            (None, Host::Cpu(cpu)) => {
                let share = cpu.integer_share();
                let scoring = match share {
                    0.0 => "f32",
                    1.0 => "i16",
                    _ => "i16 and f32",
                };
                json!({ "scoring": scoring, "mode": cpu.precision.to_string(), "i16_share": share })
            }
        }
    }

    /// Names the device of each stage, and says what the GPU was asked to do.
    pub fn describe(self, record: &mut Record) {
        record.extras.insert("precision".into(), self.precision());
        let host = self.host_name();
        let (mut device, mut fit) = (host.clone(), host.clone());
        if let Some((gpu, placement)) = self.gpu {
            let counters = gpu.counters();
            device = format!("gpu ({})", gpu.name());
            let mut details = json!(counters);
            details["half_precision"] = gpu.is_half_precision().into();
            match placement {
                Placement::HostFit(reason) => details["fitted_on_cpu_because"] = reason.into(),
                _ if counters.refitted_slices > 0 => fit = format!("{device} and {host}"),
                _ => fit.clone_from(&device),
            }
            record.extras.insert("gpu".into(), details);
        }
        record.devices.insert("fit".into(), fit.into());
        for stage in ["scoring", "metric", "null"] {
            record.devices.insert(stage.into(), device.clone().into());
        }
        record.device = device;
        record.warnings.extend(self.warnings);
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn only_the_automatic_choice_starts_again_on_the_cpu_after_a_device_error() {
        for (device, n_tries) in [(Device::Auto, 2), (Device::Gpu, 1)] {
            let (mut placed, tries) =
                (Decoder::new(crate::Lda::default()).device(device).on_host(), Cell::new(0));
            let result = placed.run(|_| match tries.replace(tries.get() + 1) {
                0 => Err(Error::Device("it was unplugged".into())),
                _ => Ok(()),
            });
            assert_eq!((tries.get(), result.is_ok()), (n_tries, n_tries == 2));
            assert_eq!(placed.warnings.concat().contains("it was unplugged"), n_tries == 2);
        }
    }
}
