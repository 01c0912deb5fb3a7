//! Burn's tensors as input, and a fitted decoder as one of its modules.

#[cfg(test)]
mod tests;

use burn::module::{Module, Param};
use burn::tensor::wgpu::WgpuSetup;
use burn::tensor::{DType, Int, Tensor, TensorData};
use ndarray::{Array2, Array3, s};

use super::FittedDecoder;
use crate::error::{refuse, require};
use crate::{Decoder, Decoding, Device, Error, Labels, Result};

impl From<&WgpuSetup> for Device {
    /// The GPU that burn runs on, as `burn::tensor::Device::wgpu_options().init_with_setup()`
    /// gives it.
    fn from(setup: &WgpuSetup) -> Self {
        Self::wgpu(setup.device.clone(), setup.queue.clone())
    }
}

impl Decoder {
    /// As [`run_array`](Self::run_array), on a tensor of trials × channels × times: a network's
    /// inputs × units × layers, say.
    ///
    /// The values pass through the host once, where they are checked and rescaled in f64.
    pub fn run_tensor(&self, samples: Tensor<3>, labels: &Labels) -> Result<Decoding> {
        match samples.dtype() {
            DType::F64 => self.run_array(&on_host::<f64>(samples)?, labels),
            _ => self.run_array(&on_host::<f32>(samples)?, labels),
        }
    }

    /// As [`fit_array`](Self::fit_array), on a tensor of trials × channels × times.
    pub fn fit_tensor(&self, samples: Tensor<3>, labels: &Labels) -> Result<FittedDecoder> {
        self.fit_array(&on_host::<f64>(samples)?, labels)
    }
}

fn on_host<T: burn::tensor::Element>(tensor: Tensor<3>) -> Result<Array3<T>> {
    let unread = |cause: String| Error::Device(format!("burn cannot read the tensor: {cause}"));
    let shape = tensor.dims();
    let data = tensor.try_into_data().map_err(|error| unread(error.to_string()))?;
    let values = data.try_into_vec_as().map_err(|error| unread(error.to_string()))?;
    Array3::from_shape_vec(shape, values).map_err(|error| unread(error.to_string()))
}

/// A fitted linear decoder as a burn module, with its scaler and transforms folded in.
///
/// Its weights and intercepts are parameters, so it can be trained further, or pass gradients on.
#[derive(Module, Debug)]
pub struct LinearDecoder {
    /// Slices × features × outputs. A slice with fewer features has rows of zeros.
    weights: Param<Tensor<3>>,
    /// Slices × 1 × outputs.
    intercepts: Param<Tensor<3>>,
    /// For each slice and feature, its place among a trial's channels × times.
    places: Tensor<1, Int>,
    n_channels: usize,
    n_times: usize,
}

impl LinearDecoder {
    /// Trials × channels × times to trials × slices × outputs, each slice at its own time.
    ///
    /// The outputs are those of [`FittedDecoder::decision_function`], except that an SVM of more
    /// than two classes has one for each pair: (0, 1), (0, 2), … (1, 2), …
    pub fn forward(&self, samples: Tensor<3>) -> Result<Tensor<3>> {
        let [n_trials, n_channels, n_times] = samples.dims();
        require!(
            (n_channels, n_times) == (self.n_channels, self.n_times),
            "the decoder was fitted on {} channels × {} times, not {n_channels} × {n_times}",
            self.n_channels,
            self.n_times
        );
        require!(n_trials > 0, "there are no trials");
        let weights = self.weights.val();
        let [n_slices, n_features, _] = weights.dims();
        let features = samples
            .reshape([n_trials, n_channels * n_times])
            .select(1, self.places.clone())
            .reshape([n_trials, n_slices, n_features]);
        Ok((features.swap_dims(0, 1).matmul(weights) + self.intercepts.val()).swap_dims(0, 1))
    }
}

impl FittedDecoder {
    /// The decoder as a burn module. Every step must be linear in the samples.
    pub fn to_module(&self, device: &burn::tensor::Device) -> Result<LinearDecoder> {
        let (slices, n_times) = (&self.slicing.slices, self.times.len());
        let shape = [slices.len(), slices.max_features(), self.link().n_outputs()];
        let mut weights = Array3::zeros(shape);
        let mut intercepts = Array3::zeros([shape[0], 1, shape[2]]);
        let mut places = Array2::<i64>::zeros([shape[0], shape[1]]);
        for (slice, pipeline) in self.pipelines.iter().enumerate() {
            let model = Some(&pipeline.model).filter(|model| model.support.is_none());
            let Some((own, shift)) =
                model.and_then(|model| pipeline.chain.pull_back(model.weights.view()))
            else {
                refuse!(
                    "only a linear decoder becomes a module: an RBF kernel, a band-pass and \
                     features of power or covariance do not"
                );
            };
            weights.slice_mut(s![slice, ..own.nrows(), ..]).assign(&own);
            intercepts.slice_mut(s![slice, 0, ..]).assign(&(shift + &pipeline.model.intercepts));
            let (channels, window) = slices.get(slice);
            for feature in 0..own.nrows() {
                let time = slices.train_starts[window] + feature / channels.len();
                places[[slice, feature]] =
                    (channels[feature % channels.len()] * n_times + time) as i64;
            }
        }
        let parameter = |array: Array3<f64>| {
            let data = TensorData::new(array.flatten().to_vec(), array.shape().to_vec());
            Param::from_tensor(Tensor::from_data(data, device))
        };
        let places = TensorData::new(places.flatten().to_vec(), [places.len()]);
        Ok(LinearDecoder {
            weights: parameter(weights),
            intercepts: parameter(intercepts),
            places: Tensor::from_data(places, device),
            n_channels: self.channels.len(),
            n_times,
        })
    }
}
