//! Asks which layers of a burn network hold a label, on the GPU that the network runs on, and
//! turns the decoder into a module.
//!
//! `cargo run --release --features burn --example activations`

use burn::nn::LinearConfig;
use burn::tensor::activation::relu;
use burn::tensor::{Device, Distribution, Tensor};
use chronodec::{Decoder, Labels, Logistic};

const N_INPUTS: usize = 200;
const N_UNITS: usize = 16;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (device, setup) = Device::wgpu_options().init_with_setup()?;
    device.seed(0);
    let mut signal =
        Tensor::<2>::random([N_INPUTS, N_UNITS], Distribution::Normal(0., 1.), &device);
    let first_unit = signal.clone().narrow(1, 0, 1).into_data();
    let labels = Labels::classes(first_unit.iter::<f32>().map(|value| value > 0.0));

    // An untrained network, which loses a little of its input in each layer.
    let mut layers = Vec::new();
    for _ in 0..4 {
        signal = relu(LinearConfig::new(N_UNITS, N_UNITS).init(&device).forward(signal));
        layers.push(signal.clone());
    }
    // Inputs × units × layers take the place of trials × channels × times.
    let activations: Tensor<3> = Tensor::stack(layers, 2);

    let decoder = Decoder::new(Logistic::default()).permutations(50).device((&setup).into());
    let result = decoder.run_tensor(activations.clone(), &labels)?;
    println!("AUC of each layer, on {}: {:.2}", result.device(), result.scores());

    let probe = decoder.fit_tensor(activations.clone(), &labels)?.to_module(&device)?;
    println!("Inputs × layers × outputs: {:?}", probe.forward(activations)?.dims());
    Ok(())
}
