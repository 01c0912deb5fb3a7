//! chronodec's scoring kernel beside burn's autotuned matmul, on one device. Prints a table.
//!
//! `cargo bench --profile unoptimised --features burn,burn/autotune --bench burn`. The time is spent
//! in shaders, so the host code needs no optimising.

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use burn::tensor::{Device, Tensor, TensorData};
use wgpu::BufferUsages;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Models × (features + 1) × (test trials × testing times).
const SHAPES: [(&str, [usize; 3]); 3] = [
    ("306 channels, one label set", [200, 307, 80 * 25]),
    ("306 channels, permutations", [512, 307, 80 * 12]),
    ("64 channels, permutations", [512, 65, 18 * 193]),
];
const REPEATS: usize = 5;

/// As in `shaders/product.wgsl`.
const TILE: [usize; 2] = [64, 64];

struct Kernel<'a> {
    device: &'a wgpu::Device,
    queue: &'a wgpu::Queue,
    pipeline: wgpu::ComputePipeline,
}

impl<'a> Kernel<'a> {
    /// Compiled as the engine compiles it.
    fn new(device: &'a wgpu::Device, queue: &'a wgpu::Queue) -> Result<Self> {
        let shaders = Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
        let mut source = String::new();
        for file in ["shared/launch.wgsl", "shared/product.wgsl", "product.wgsl"] {
            source += &std::fs::read_to_string(shaders.join(file))?;
        }
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &device
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        });
        Ok(Self { device, queue, pipeline })
    }

    fn buffer(&self, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
    }

    fn finish(&self, encoder: wgpu::CommandEncoder) -> Result<()> {
        self.queue.submit([encoder.finish()]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }

    /// The seconds that `weights`·`trials`' takes, and its entries.
    fn time(
        &self,
        weights: &[f32],
        trials: &[f32],
        [m, k, n]: [usize; 3],
    ) -> Result<(f64, Vec<f32>)> {
        let n_groups = m.div_ceil(TILE[0]) * n.div_ceil(TILE[1]);
        let words = |words: &[usize]| -> Vec<u8> {
            words.iter().flat_map(|&word| (word as u32).to_ne_bytes()).collect()
        };
        let strides = [k, 1, 0, 0, 1, k, 0, 0, n, 1, 0, 0];
        let job = [strides, [0, 0, 0, m, n, k, 1, 0, 0, 0, 0, 0]].concat();
        let (storage, zeros) = (BufferUsages::STORAGE, vec![0; 4 * m * n]);
        let buffers = [
            self.buffer(&words(&[0, n_groups, 2, 0]), BufferUsages::UNIFORM),
            self.buffer(&words(&[0, 0]), storage),
            self.buffer(&words(&job), BufferUsages::UNIFORM),
            self.buffer(bytemuck::cast_slice(weights), storage),
            self.buffer(bytemuck::cast_slice(trials), storage),
            self.buffer(&zeros, storage | BufferUsages::COPY_SRC),
            self.buffer(&words(&[0, 0]), storage),
        ];
        let entries: Vec<_> = (0..)
            .zip(&buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        let layout = &self.pipeline.get_bind_group_layout(0);
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });
        let seconds = best_time(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(n_groups as u32, 1, 1);
            drop(pass);
            self.finish(encoder)
        })?;

        let copy = self.buffer(&zeros, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&buffers[5], 0, &copy, 0, None);
        encoder.map_buffer_on_submit(&copy, wgpu::MapMode::Read, .., |_| ());
        self.finish(encoder)?;
        let entries = bytemuck::cast_slice(&copy.get_mapped_range(..)?).to_vec();
        Ok((seconds, entries))
    }
}

/// After a first run, which compiles and tunes.
fn best_time(mut run: impl FnMut() -> Result<()>) -> Result<f64> {
    run()?;
    let mut best = f64::INFINITY;
    for _ in 0..REPEATS {
        let started = Instant::now();
        run()?;
        best = best.min(started.elapsed().as_secs_f64());
    }
    Ok(best)
}

/// The same for burn, with the trials laid out in whichever way suits it better.
fn time_burn(
    device: &Device,
    weights: &[f32],
    trials: &[f32],
    [m, k, n]: [usize; 3],
) -> Result<(f64, Vec<f32>)> {
    let tensor = |values: Vec<f32>, shape: [usize; 2]| {
        Tensor::<2>::from_data(TensorData::new(values, shape), device)
    };
    let weights = tensor(weights.to_vec(), [m, k]);
    let by_feature = (0..k * n).map(|index| trials[index % n * k + index / n]).collect();
    let layouts = [tensor(trials.to_vec(), [n, k]).transpose(), tensor(by_feature, [k, n])];
    let (mut best, mut product) = (f64::INFINITY, None);
    for trials in layouts {
        best = best.min(best_time(|| {
            product = Some(weights.clone().matmul(trials.clone()));
            device.sync().map_err(|error| format!("{error:?}").into())
        })?);
    }
    Ok((best, product.ok_or("burn did not run")?.into_data().iter::<f32>().collect()))
}

fn fill(size: usize) -> Vec<f32> {
    (0..size).map(|index| (index as f64 * 0.7).sin() as f32).collect()
}

fn main() -> Result<()> {
    let (burn, setup) = Device::wgpu_options().init_with_setup().map_err(|e| format!("{e:?}"))?;
    let kernel = Kernel::new(&setup.device, &setup.queue)?;
    // Tuning takes minutes, so it is got out of the way, and the two are timed close together.
    for (_, [m, k, n]) in SHAPES {
        time_burn(&burn, &fill(m * k), &fill(n * k), [m, k, n])?;
    }
    println!("On {}, in f32, the best of {REPEATS}:\n", setup.adapter.get_info().name);
    println!("| product | m × k × n | chronodec, GFLOP/s | burn, GFLOP/s | ratio |");
    println!("|---|---|--:|--:|--:|");
    for (name, [m, k, n]) in SHAPES {
        let (weights, trials) = (fill(m * k), fill(n * k));
        let (theirs, expected) = time_burn(&burn, &weights, &trials, [m, k, n])?;
        let (ours, entries) = kernel.time(&weights, &trials, [m, k, n])?;
        if !entries.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-3 * k as f32) {
            return Err(format!("the two products differ for {name}").into());
        }
        let work = 2e-9 * (m * k * n) as f64;
        let (ours, theirs) = (work / ours, work / theirs);
        println!("| {name} | {m} × {k} × {n} | {ours:.1} | {theirs:.1} | {:.2}× |", ours / theirs);
    }
    Ok(())
}
