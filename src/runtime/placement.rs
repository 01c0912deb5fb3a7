//! Which engine runs a batch.

use super::Runtime;
use crate::engine::cpu::Cpu;
use crate::engine::gpu::{self, Gpu, Placement};
use crate::engine::reference::Reference;
use crate::engine::{Batch, Engine};
use crate::spec::DeviceName;
use crate::store::record::{Arithmetic, GpuUse, PrecisionUsed, StageDevices};
use crate::store::{Checkpoint, Record};
use crate::{Error, Precision, Result};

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

impl Runtime {
    pub fn place(&self, batch: &Batch, n_sets: usize) -> Result<Placed> {
        let mut placed = self.on_host();
        let gpu = match (self.machine.device, &self.own_gpu) {
            (DeviceName::Auto, _) if gpu::pays(batch, n_sets) => Gpu::open(false).ok(),
            (DeviceName::Gpu, Some(own)) => Some(own.0.share()),
            (DeviceName::Gpu, None) => Some(Gpu::open(true)?),
            (DeviceName::Auto | DeviceName::Cpu | DeviceName::Reference, _) => None,
        };
        let Some(gpu) = gpu else { return Ok(placed) };
        match gpu.placement(batch) {
            Placement::Host(_) if placed.may_fall_back => {}
            Placement::Host(reason) => placed
                .warnings
                .push(format!("The analysis ran on the CPU and not on the GPU, as {reason}.")),
            placement => {
                placed.gpu = Some((gpu.half_precision(self.machine.half_precision), placement))
            }
        }
        Ok(placed)
    }

    /// The engine for what no GPU does.
    pub fn on_host(&self) -> Placed {
        Placed {
            host: match self.machine.device {
                DeviceName::Reference => Host::Reference,
                _ => Host::Cpu(Cpu::new(self.machine.precision)),
            },
            gpu: None,
            may_fall_back: self.machine.device == DeviceName::Auto,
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

    /// Does `work` with the engine, and with the checkpoint of this `part` of the analysis on it.
    /// The fingerprint takes a pass over the data, so it is asked for only when it is needed.
    pub fn run<'f, T>(
        &mut self,
        runtime: &Runtime,
        (fingerprint, part): (&(dyn Fn() -> &'f str + Sync), &str),
        work: impl Fn(&dyn Engine, Option<Checkpoint>) -> Result<T>,
    ) -> Result<T> {
        let name =
            |engine: &dyn Engine| Checkpoint::name(fingerprint(), part, &engine.arithmetic());
        self.follow_checkpoint(runtime, name);
        self.run_or_fall_back(|engine| work(engine, runtime.open_checkpoint(&|| name(engine))))
    }

    /// A run keeps the arithmetic that it began with, so one that has a checkpoint only in f32
    /// goes on in f32.
    fn follow_checkpoint(&mut self, runtime: &Runtime, name: impl Fn(&dyn Engine) -> String) {
        let (Host::Cpu(cpu), Some((home, _))) = (&mut self.host, &runtime.checkpoint) else {
            return;
        };
        let plain = Cpu::new(Precision::F32);
        if Checkpoint::exists(home, || name(&plain)) && !Checkpoint::exists(home, || name(cpu)) {
            *cpu = plain;
        }
    }

    /// Does `work` on the engine. If the CPU takes over, it starts again, so that the observed
    /// labels and every permutation go through the same engine.
    fn run_or_fall_back<T>(&mut self, work: impl Fn(&dyn Engine) -> Result<T>) -> Result<T> {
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

    fn precision(&self) -> PrecisionUsed {
        let only = |scoring| PrecisionUsed { scoring, mode: None, i16_share: None };
        match (&self.gpu, &self.host) {
            (Some(_), _) => only(Arithmetic::F32),
            (None, Host::Reference) => only(Arithmetic::F64),
            (None, Host::Cpu(cpu)) if cpu.ran_in_f64() => only(Arithmetic::F64),
            (None, Host::Cpu(cpu)) => {
                let share = cpu.integer_share();
                let scoring = match share {
                    0.0 => Arithmetic::F32,
                    1.0 => Arithmetic::I16,
                    _ => Arithmetic::Mixed,
                };
                PrecisionUsed { scoring, mode: Some(cpu.precision), i16_share: Some(share) }
            }
        }
    }

    /// Names the device of each stage, and says what the GPU was asked to do.
    pub fn describe(self, record: &mut Record) {
        record.details.precision = Some(self.precision());
        let host = self.host_name();
        let (mut device, mut fit) = (host.clone(), host.clone());
        if let Some((gpu, placement)) = self.gpu {
            let (counters, mut fitted_on_cpu_because) = (gpu.counters(), None);
            device = format!("gpu ({})", gpu.name());
            match placement {
                Placement::HostFit(reason) => fitted_on_cpu_because = Some(reason.to_owned()),
                _ if counters.refitted_slices > 0 => fit = format!("{device} and {host}"),
                _ => fit.clone_from(&device),
            }
            let half_precision = gpu.is_half_precision();
            record.details.gpu = Some(GpuUse { counters, half_precision, fitted_on_cpu_because });
        }
        let [scoring, metric, null] = [&device; 3].map(|device| Some(device.clone()));
        record.devices =
            StageDevices { fit: Some(fit), scoring, metric, null, ..StageDevices::default() };
        record.device = device;
        record.warnings.extend(self.warnings);
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::spec::MachineSpec;

    #[test]
    fn only_the_automatic_choice_starts_again_on_the_cpu_after_a_device_error() {
        for (device, n_tries) in [(DeviceName::Auto, 2), (DeviceName::Gpu, 1)] {
            let (mut placed, tries) = (
                Runtime::on(MachineSpec { device, ..MachineSpec::default() }).on_host(),
                Cell::new(0),
            );
            let result = placed.run_or_fall_back(|_| match tries.replace(tries.get() + 1) {
                0 => Err(Error::Device("it was unplugged".into())),
                _ => Ok(()),
            });
            assert_eq!((tries.get(), result.is_ok()), (n_tries, n_tries == 2));
            assert_eq!(placed.warnings.concat().contains("it was unplugged"), n_tries == 2);
        }
    }
}
