//! The GPU through the `Decoder` and the command. The engine's own tests are beside it.

use std::process::Command;

use chronodec::{Cv, Decoder, Device, Error, Hardware, Lda, Logistic, Simulation, Svm, wgpu};
use serde_json::Value;

use crate::support::{skips_gpu, succeeds};

fn open(required_limits: wgpu::Limits) -> (wgpu::Device, wgpu::Queue) {
    let adapter =
        pollster::block_on(wgpu::Instance::default().request_adapter(&Default::default()));
    let adapter = adapter.expect("no adapter: install lavapipe or set CHRONODEC_SKIP_GPU=1");
    let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
    pollster::block_on(adapter.request_device(&descriptor)).unwrap()
}

fn record_of(result: &chronodec::Decoding) -> Value {
    let scratch = tempfile::tempdir().unwrap();
    result.save(scratch.path().join("out")).unwrap();
    serde_json::from_slice(&std::fs::read(scratch.path().join("out/result.json")).unwrap()).unwrap()
}

#[test]
fn the_callers_small_device_gives_the_references_scores_null_and_p_values() {
    if skips_gpu() {
        return;
    }
    let (device, queue) = open(wgpu::Limits {
        max_storage_buffer_binding_size: 16 << 10,
        max_compute_workgroups_per_dimension: 8,
        ..Default::default()
    });
    let own = Device::wgpu(device, queue);
    let epochs = Simulation::new(61, 7, 6).epochs().unwrap();
    let designs =
        [Cv::stratified(3), Cv::stratified(3).repeats(2), Cv::stratified(3).pseudo_trials(2)];
    for cv in designs {
        let decoder = Decoder::new(Lda::default()).cv(cv).generalize(true).permutations(19);
        let run = |device| decoder.clone().keep_null(true).device(device).run(&epochs).unwrap();
        let (ours, exact) = (run(own.clone()), run(Device::Reference));
        assert!(ours.device().starts_with("gpu ("), "{}", ours.device());
        assert!((&ours.scores() - &exact.scores()).abs().mean().unwrap() < 2e-4);
        assert!((&ours.null().unwrap() - &exact.null().unwrap()).abs().mean().unwrap() < 2e-4);
        assert_eq!(ours.p_uncorrected(), exact.p_uncorrected());
        assert_eq!(ours.p_max(), exact.p_max());
        assert_eq!(ours.p_cluster(), exact.p_cluster());
    }
}

#[test]
fn a_result_names_the_device_of_each_stage_and_counts_the_gpus_work() {
    if skips_gpu() {
        return;
    }
    let epochs = Simulation::new(40, 5, 8).epochs().unwrap();
    let run = |decoder: Decoder| record_of(&decoder.device(Device::Gpu).run(&epochs).unwrap());
    let kinds = |record: &Value| {
        ["fit", "scoring", "metric", "null"]
            .map(|stage| record["devices"][stage].as_str().unwrap()[..3].to_owned())
    };

    let logistic = run(Decoder::new(Logistic::default()).half_precision(true));
    assert_eq!(kinds(&logistic), ["gpu"; 4]);
    assert_eq!(logistic["gpu"]["half_precision"], true);
    assert!(logistic["gpu"]["bytes_up"].as_u64().unwrap() > 2 * 40 * 5 * 8);
    assert!(logistic["gpu"]["dispatches"].as_u64() > logistic["gpu"]["host_waits"].as_u64());

    let linear = run(Decoder::new(Svm::linear()));
    assert_eq!(kinds(&linear), ["cpu", "gpu", "gpu", "gpu"]);
    assert_eq!(linear["gpu"]["fitted_on_cpu_because"], "SVMs have no shader");

    let rbf = run(Decoder::new(Svm::rbf()));
    assert_eq!(kinds(&rbf), ["cpu"; 4]);
    assert!(rbf["warnings"].to_string().contains("not on the GPU, as the model is not linear"));
}

#[test]
fn a_lost_device_is_an_error_when_it_was_asked_for() {
    if skips_gpu() {
        return;
    }
    let (device, queue) = open(Default::default());
    device.destroy();
    let decoder = Decoder::new(Lda::default()).device(Device::wgpu(device, queue));
    let result = decoder.run(&Simulation::new(20, 3, 4).epochs().unwrap());
    assert!(matches!(result, Err(Error::Device(_))));
}

#[test]
fn devices_lists_the_adapters_and_says_what_auto_picks() {
    if skips_gpu() {
        return;
    }
    let (listing, hardware) = (succeeds(["devices"]), Hardware::detect());
    assert!(listing.contains(&format!("--device gpu picks {}", hardware.adapters()[0].name)));
    assert_eq!(listing.contains("auto picks the CPU"), hardware.auto_adapter().is_none());
}

#[test]
fn asking_for_a_gpu_where_there_is_none_says_how_to_get_one() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().join("out");
    let output = Command::new(env!("CARGO_BIN_EXE_chronodec"))
        .args(["demo", "--device", "gpu", "--out"])
        .arg(&out)
        .env("WGPU_ADAPTER_NAME", "no such adapter")
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(
        message.contains("mesa-vulkan-drivers") && message.contains("--device cpu"),
        "{message}"
    );
    assert!(!out.exists());
}
