//! `chronodec devices`: what there is to compute on.

use crate::Hardware;
use wgpu::{AdapterInfo, DeviceType};

fn describe(adapter: &AdapterInfo) -> String {
    let kind = match adapter.device_type {
        DeviceType::DiscreteGpu => "discrete GPU",
        DeviceType::IntegratedGpu => "integrated GPU",
        DeviceType::VirtualGpu => "virtual GPU",
        DeviceType::Cpu => "software",
        DeviceType::Other => "unknown kind",
    };
    let driver = format!("{:?} {} {}", adapter.backend, adapter.driver, adapter.driver_info);
    format!("{}: {kind}, {}", adapter.name, driver.trim_end())
}

pub fn run() -> crate::Result<()> {
    let hardware = Hardware::detect();
    let features = hardware.cpu_features().join(" ");
    let features = if features.is_empty() { "none" } else { &features };
    let (architecture, n_threads) = (std::env::consts::ARCH, rayon::current_num_threads());
    println!("CPU: {architecture}, threads: {n_threads}, vector extensions: {features}");
    println!("GPU adapters:{}", if hardware.adapters().is_empty() { " none" } else { "" });
    for adapter in hardware.adapters() {
        println!("  {}", describe(adapter));
    }

    match (hardware.auto_adapter(), hardware.adapters().first()) {
        (Some(adapter), _) => println!(
            "--device auto picks {} for a linear model and a job of {:.0} GFLOP or more, and the \
             CPU for a smaller one, which is done before a GPU is ready.",
            adapter.name,
            hardware.large_job_operations() / 1e9
        ),
        (None, Some(_)) => println!(
            "--device auto picks the CPU: there is no hardware adapter, and a software one is \
             slower than the CPU engine."
        ),
        (None, None) => println!("--device auto picks the CPU: there is no GPU adapter."),
    }
    match hardware.adapters().first() {
        Some(adapter) => println!("--device gpu picks {}.", adapter.name),
        None => println!(
            "--device gpu needs your GPU's Vulkan, Metal or DirectX 12 driver, or Mesa's lavapipe \
             (Debian and Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1)."
        ),
    }
    Ok(())
}
