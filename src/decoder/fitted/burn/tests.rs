use std::sync::LazyLock;

use burn::tensor::activation::{log_sigmoid, log_softmax};
use burn::tensor::wgpu::WgpuSetup;
use burn::tensor::{Device, Tensor, TensorData};
use ndarray::{Array1, Array2, Array3, ArrayBase, Data, Dimension, s};

use crate::model::fit::logistic::Objective;
use crate::transform::{Csp, Pca, Xdawn};
use crate::{Across, Decoder, Labels, Lda, Logistic, Scale, Simulation, Svm};

/// Burn opens a GPU once in a process.
static GPU: LazyLock<(Device, WgpuSetup)> =
    LazyLock::new(|| Device::wgpu_options().init_with_setup().expect("burn finds an adapter"));

fn tensor<const N: usize, D: Dimension>(
    array: &ArrayBase<impl Data<Elem = f64>, D>,
    device: &Device,
) -> Tensor<N> {
    Tensor::from_data(TensorData::new(array.flatten().to_vec(), array.shape().to_vec()), device)
}

/// Microvolts, rounded as a tensor holds them.
fn simulate(n_classes: usize) -> (Array3<f64>, Labels) {
    let epochs = Simulation::new(36, 4, 5).classes(n_classes).epochs().unwrap();
    let unit = epochs.data().std(0.0);
    (epochs.data().mapv(|value| f64::from((value / unit + 0.5) as f32)), epochs.labels().unwrap())
}

#[track_caller]
fn assert_close<'a, const N: usize>(found: Tensor<N>, expected: impl IntoIterator<Item = &'a f64>) {
    let found: Vec<f64> = found.into_data().try_into_vec_as().unwrap();
    let expected: Vec<f64> = expected.into_iter().copied().collect();
    let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
    assert!(found.len() == expected.len() && size > 0.0);
    found.iter().zip(expected).for_each(|(a, b)| assert!((a - b).abs() < 1e-4 * size, "{a}, {b}"));
}

#[test]
fn a_tensor_is_decoded_on_burns_device_as_its_array_is_by_the_reference() {
    let ((device, setup), (data, labels)) = (&*GPU, simulate(2));
    let decoder = Decoder::new(Lda::default()).generalize(true).permutations(3);
    // Burn holds this one in another order than its axes have.
    let samples = tensor::<3, _>(&data.view().permuted_axes([2, 1, 0]), device).swap_dims(0, 2);
    let found = decoder.clone().device(setup.into()).run_tensor(samples.clone(), &labels).unwrap();
    let expected = decoder.device(crate::Device::Reference).run_array(&data, &labels).unwrap();
    assert!(found.device().contains(&setup.adapter.get_info().name));
    assert!((&found.scores() - &expected.scores()).abs().mean().unwrap() < 2e-4);
    assert_close(samples + 1.0, &(data + 1.0));
}

#[test]
fn a_module_gives_the_decoders_decision_values() {
    let (device, lda) = (&GPU.0, Decoder::new(Lda::default()));
    let cases = [
        (lda.clone(), 3),
        (lda.clone().across([Across::Channel, Across::Time]).window(2, 2), 2),
        (Decoder::new(Svm::linear()).transform(Xdawn::new(1)).transform(Pca::new(3)).across([]), 2),
    ];
    for (decoder, n_classes) in cases {
        let (data, labels) = simulate(n_classes);
        let fitted = decoder.fit_tensor(tensor(&data, device), &labels).unwrap();
        let module = fitted.to_module(device).unwrap();
        let outputs = module.forward(tensor(&data, device)).unwrap();
        assert_close(outputs, &fitted.decision_function(&data).unwrap());
        let error = module.forward(tensor(&data.slice(s![.., 1.., ..]), device)).unwrap_err();
        assert!(error.to_string().contains("4 channels × 5 times, not 3 × 5"));
    }
    let (data, labels) = simulate(2);
    for decoder in [Decoder::new(Svm::rbf()), lda.transform(Csp::new(2)).across([])] {
        let error = decoder.fit_array(&data, &labels).unwrap().to_module(device).unwrap_err();
        assert!(error.to_string().contains("only a linear decoder"));
    }
}

/// The gradient in θ = [W; b] of ½‖W‖² + Σ cost·loss, which burn derives from the loss alone.
fn autodiff_gradient(
    x: &Array2<f64>,
    labels: &Labels,
    costs: &Array1<f64>,
    theta: &Array2<f64>,
) -> Tensor<2> {
    let (device, (n, c)) = (&GPU.0.clone().autodiff(), x.dim());
    let cost_if = |(trial, k): (usize, usize)| {
        costs[trial] * f64::from(labels.class_ids()[trial] as usize == k)
    };
    let costs = Array2::from_shape_fn((n, labels.class_names().len()), cost_if);
    let parameters: Tensor<2> = tensor(theta, device).require_grad();
    let weights = parameters.clone().narrow(0, 0, c);
    let margins =
        tensor::<2, _>(x, device).matmul(weights.clone()) + parameters.clone().narrow(0, c, 1);
    let log_p = match theta.ncols() {
        1 => log_sigmoid(Tensor::cat(vec![-margins.clone(), margins], 1)),
        _ => log_softmax(margins, 1),
    };
    let loss = (weights.clone() * weights).sum() * 0.5 - (log_p * tensor(&costs, device)).sum();
    parameters.grad(&loss.backward()).unwrap()
}

#[test]
fn the_logistic_gradient_is_the_one_that_burn_derives() {
    for (n_classes, n_outputs) in [(2, 1), (3, 3)] {
        let (data, labels) = simulate(n_classes);
        let x = data.slice(s![.., .., 2]).to_owned();
        let costs = Array1::from_shape_fn(36, |trial| 0.5 + (trial % 3) as f64);
        let theta =
            Array2::from_shape_fn((5, n_outputs), |(j, k)| ((3 * j + 7 * k + 1) as f64).sin());
        let objective = Objective::new(x.view(), &labels.targets, &costs, 1.0, false);
        assert_close(autodiff_gradient(&x, &labels, &costs, &theta), &objective.gradient(&theta));

        // And where the solver stops, that gradient has vanished.
        let decoder = Decoder::new(Logistic::default().c(0.5)).scale(Scale::None);
        let fitted = decoder.fit_array(&data, &labels).unwrap();
        let pipeline = &fitted.pipelines[2];
        let (mut theta, shift) = pipeline.chain.pull_back(pipeline.model.weights.view()).unwrap();
        theta.push_row((shift + &pipeline.model.intercepts).view()).unwrap();
        let gradient = autodiff_gradient(&x, &labels, &Array1::from_elem(36, 0.5), &theta);
        assert!(gradient.into_data().iter::<f32>().all(|slope| slope.abs() < 1e-4));
    }
}
