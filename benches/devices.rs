//! The CPU engine beside the GPU on the same jobs, as a Markdown table:
//! `cargo bench --bench devices`. A software adapter gets fewer times and permutations.

use std::error::Error;
use std::time::Instant;

use chronodec::{Decoder, Decoding, Device, Epochs, Hardware, Lda, Logistic, Model, Simulation};
use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const N_TRIALS: usize = 400;
const N_CHANNELS: usize = 306;

fn timed(decoder: Decoder, epochs: &Epochs) -> Result<(Decoding, f64)> {
    let started = Instant::now();
    Ok((decoder.run(epochs)?, started.elapsed().as_secs_f64()))
}

/// What `result.json` says the GPU was asked to do.
fn counters(result: &Decoding) -> Result<Value> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path().join("result");
    result.save(&folder)?;
    let mut record: Value = serde_json::from_slice(&std::fs::read(folder.join("result.json"))?)?;
    Ok(record["gpu"].take())
}

fn print_row(job: &str, decoder: Decoder, epochs: &Epochs) -> Result<()> {
    let (on_cpu, cpu_seconds) = timed(decoder.clone().device(Device::Cpu), epochs)?;
    let (on_gpu, gpu_seconds) = timed(decoder.device(Device::Gpu), epochs)?;
    let difference = (&on_cpu.scores() - &on_gpu.scores()).abs().mean().ok_or("no scores")?;
    let counters = counters(&on_gpu)?;
    print!("| {job} | {cpu_seconds:.2} | {gpu_seconds:.2} | {:.3}× ", cpu_seconds / gpu_seconds);
    print!("| {difference:.0e} ");
    for name in ["dispatches", "submissions", "host_waits"] {
        print!("| {} ", counters[name]);
    }
    let units =
        [("bytes_up", 1e6), ("bytes_down", 1e6), ("operations", 1e9), ("device_bytes", 1e9)];
    for (name, unit) in units {
        print!("| {:.2} ", counters[name].as_f64().ok_or("a counter is missing")? / unit);
    }
    println!("|");
    Ok(())
}

fn main() -> Result<()> {
    let hardware = Hardware::detect();
    let adapter = hardware.adapters().first().ok_or("no GPU adapter: see `chronodec devices`")?;
    let (n_times, n_nulls) = if hardware.auto_adapter().is_some() { (200, 1000) } else { (8, 111) };
    let epochs = Simulation::new(N_TRIALS, N_CHANNELS, n_times).epochs()?;
    println!(
        "{N_TRIALS} trials × {N_CHANNELS} channels × {n_times} times, 5 folds, AUC. CPU: {} threads. \
         GPU: {}, opened afresh for each job.\n",
        rayon::current_num_threads(),
        adapter.name
    );
    println!(
        "| job | CPU, s | GPU, s | GPU's speed-up | mean difference | dispatches | submissions \
         | host waits | MB up | MB down | GFLOP | GB on the device |\n|---{}|",
        "|--:".repeat(11)
    );
    let lda = ("LDA", Model::from(Lda::default()));
    let logistic = ("logistic", Model::from(Logistic::default()));
    let jobs = [
        (true, 0, &lda),
        (true, 0, &logistic),
        (false, n_nulls, &lda),
        (true, n_nulls, &lda),
        (true, n_nulls, &logistic),
    ];
    for (generalize, n_nulls, (name, model)) in jobs {
        let design = if generalize { "generalization" } else { "sliding" };
        let null = if n_nulls > 0 { format!(" + {n_nulls} permutations") } else { String::new() };
        let decoder = Decoder::new(model.clone()).generalize(generalize).permutations(n_nulls);
        print_row(&format!("{design}{null}, {name}"), decoder, &epochs)?;
    }
    Ok(())
}
