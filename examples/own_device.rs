//! Decodes on a `wgpu` device that the program has opened itself, and could also draw with.
//!
//! `cargo run --release --example own_device`

use chronodec::{Decoder, Device, Lda, Simulation, wgpu};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let instance = wgpu::Instance::default();
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    // WebGPU's default limits and no optional feature are enough.
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    // The kernels are compiled once, for all the runs of this decoder and its clones.
    let decoder =
        Decoder::new(Lda::default()).permutations(100).device(Device::wgpu(device, queue));
    for participant in 1..=3 {
        let result = decoder.run(&Simulation::new(60, 16, 30).seed(participant).epochs()?)?;
        let peak = result.scores().fold(0.0, |peak, score| score.max(peak));
        println!("Participant {participant}: peak AUC {peak:.2} on {}", result.device());
    }
    Ok(())
}
