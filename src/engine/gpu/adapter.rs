//! Finding and opening adapters.

use std::sync::Arc;

use wgpu::{AdapterInfo, DeviceType};

use super::Gpu;
use crate::{Error, Result};

/// Narrows the adapters to those whose name holds this text.
const NAME_VARIABLE: &str = "WGPU_ADAPTER_NAME";

const HOW_TO_GET_ONE: &str = "Install your GPU's Vulkan, Metal or DirectX 12 driver, or run on \
    the CPU with `--device cpu`. Without a GPU, `--device gpu` can run the shaders slowly on \
    Mesa's lavapipe (Debian and Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1)";

fn is_hardware(info: &AdapterInfo) -> bool {
    !matches!(info.device_type, DeviceType::Cpu | DeviceType::Other)
}

/// Best first.
pub(super) fn adapters() -> Vec<wgpu::Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    let instance = wgpu::Instance::new(descriptor.with_env());
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let wanted = std::env::var(NAME_VARIABLE).unwrap_or_default().to_lowercase();
    adapters.retain(|adapter| adapter.get_info().name.to_lowercase().contains(&wanted));
    adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu => 2,
        DeviceType::Other => 3,
        DeviceType::Cpu => 4,
    });
    adapters
}

impl Gpu {
    /// On the best adapter that opens: a hardware one, unless `any_adapter`.
    pub fn open(any_adapter: bool) -> Result<Self> {
        let mut failure = None;
        for adapter in adapters().iter().filter(|a| any_adapter || is_hardware(&a.get_info())) {
            match Self::open_with(adapter, adapter.limits()) {
                Ok(gpu) => return Ok(gpu),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        Err(failure.unwrap_or_else(|| {
            let kind = if any_adapter { "GPU" } else { "hardware GPU" };
            let filter = std::env::var(NAME_VARIABLE)
                .map(|name| format!(" whose name holds {name:?} ({NAME_VARIABLE})"))
                .unwrap_or_default();
            Error::Device(format!("no {kind} adapter{filter} was found. {HOW_TO_GET_ONE}"))
        }))
    }

    pub(super) fn open_with(adapter: &wgpu::Adapter, limits: wgpu::Limits) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("chronodec"),
            required_limits: limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| {
                let name = adapter.get_info().name;
                Error::Device(format!("cannot open {name}: {error}. {HOW_TO_GET_ONE}"))
            })?;
        let gpu = Self::on(device, queue);
        let loss = Arc::clone(&gpu.loss);
        gpu.device.set_device_lost_callback(move |reason, message| {
            loss.get_or_init(|| format!("{reason:?} {message}").trim_end().to_owned());
        });
        Ok(gpu)
    }
}

/// What this machine offers to compute on.
#[derive(Clone, Debug)]
pub struct Hardware {
    adapters: Vec<AdapterInfo>,
}

impl Hardware {
    /// Asks the graphics drivers. `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` narrow the search, here
    /// as in a run.
    pub fn detect() -> Self {
        Self { adapters: adapters().iter().map(wgpu::Adapter::get_info).collect() }
    }

    /// The GPU adapters, software ones included, best first. Asking for the GPU takes the first.
    pub fn adapters(&self) -> &[AdapterInfo] {
        &self.adapters
    }

    /// The adapter that the automatic choice takes for a large job. It never takes a software one.
    pub fn auto_adapter(&self) -> Option<&AdapterInfo> {
        self.adapters.iter().find(|info| is_hardware(info))
    }

    /// The floating-point operations from which a job is large, with the current rayon pool.
    #[doc(hidden)]
    pub fn large_job_operations(&self) -> f64 {
        super::placement::paying_operations()
    }

    /// The CPU's vector extensions that matter to decoding.
    #[doc(hidden)]
    pub fn cpu_features(&self) -> Vec<&'static str> {
        #[cfg(target_arch = "x86_64")]
        let features = [
            ("avx2", is_x86_feature_detected!("avx2")),
            ("fma", is_x86_feature_detected!("fma")),
            ("avx512f", is_x86_feature_detected!("avx512f")),
            ("avx512bf16", is_x86_feature_detected!("avx512bf16")),
            ("avx512vnni", is_x86_feature_detected!("avx512vnni")),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let features = [("neon", cfg!(target_arch = "aarch64"))];
        features.into_iter().filter_map(|(name, is_present)| is_present.then_some(name)).collect()
    }
}
