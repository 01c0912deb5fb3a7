//! The three engines on the same jobs: whole analyses, and jobs that one stage dominates.
//!
//! The sizes are small enough for the reference engine and for a software adapter.

use std::sync::LazyLock;
use std::time::Duration;

use chronodec::{Cv, Decoder, Device, Epochs, Lda, Logistic, Metric, Simulation};
use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};

/// Opened once, so that starting the driver and compiling the shaders are not timed.
static GPU: LazyLock<Option<Device>> = LazyLock::new(|| {
    let power_preference = wgpu::PowerPreference::HighPerformance;
    let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    let adapter = pollster::block_on(wgpu::Instance::default().request_adapter(&options));
    let adapter = adapter.inspect_err(|error| eprintln!("No GPU is timed: {error}")).ok()?;
    let wanted = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&wanted)).expect("it opens");
    Some(Device::wgpu(device, queue))
});

fn simulate(n_trials: usize, n_channels: usize, n_times: usize) -> Epochs {
    Simulation::new(n_trials, n_channels, n_times).epochs().expect("the shape is valid")
}

fn compare(criterion: &mut Criterion, job: &str, decoder: Decoder, epochs: &Epochs) {
    let mut group = criterion.benchmark_group(job);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_secs(1));
    for device in [Device::Reference, Device::Cpu].into_iter().chain(GPU.clone()) {
        let decoder = decoder.clone().device(device);
        // The result names the instruction set or the adapter.
        match decoder.run(epochs) {
            Ok(result) => {
                let id = BenchmarkId::from_parameter(result.device());
                group.bench_function(id, |bencher| bencher.iter(|| decoder.run(epochs)));
            }
            Err(error) => eprintln!("{job}: {error}"),
        }
    }
    group.finish();
}

fn permuted(decoder: Decoder) -> Decoder {
    decoder.permutations(47).cluster_threshold(0.6)
}

fn jobs(criterion: &mut Criterion) {
    let epochs = simulate(100, 32, 16);
    let (lda, logistic) = (Decoder::new(Lda::default()), Decoder::new(Logistic::default()));
    compare(criterion, "job: generalization, LDA", lda.clone().generalize(true), &epochs);
    compare(criterion, "job: permuted sliding, LDA", permuted(lda.clone()), &epochs);
    compare(
        criterion,
        "job: permuted generalization, LDA",
        permuted(lda.generalize(true)),
        &epochs,
    );
    compare(
        criterion,
        "job: permuted generalization, logistic",
        permuted(logistic.generalize(true)),
        &epochs,
    );
}

fn stages(criterion: &mut Criterion) {
    let lda = Decoder::new(Lda::default());
    let accuracy = lda.clone().metric(Metric::Accuracy);
    compare(criterion, "stage: covariance and solve", lda.clone(), &simulate(400, 128, 2));
    let logistic = permuted(Decoder::new(Logistic::default()).metric(Metric::Accuracy));
    compare(criterion, "stage: gradient steps", logistic, &simulate(200, 32, 2));
    // Few trials are trained on and many are tested.
    let mostly_tested = Cv::given((0..400).map(|trial| if trial < 40 { -1 } else { 0 }));
    let scoring = permuted(accuracy.cv(mostly_tested.clone()).generalize(true));
    compare(criterion, "stage: scoring product", scoring, &simulate(400, 32, 16));
    let ranking = permuted(lda.clone().cv(mostly_tested).generalize(true));
    compare(criterion, "stage: AUC", ranking, &simulate(400, 1, 16));
    let null = lda.cv(Cv::stratified(2)).permutations(2000);
    compare(criterion, "stage: permutations and null", null, &simulate(16, 1, 4));
}

criterion_group!(benches, jobs, stages);
criterion_main!(benches);
