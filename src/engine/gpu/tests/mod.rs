//! The GPU engine against the reference, on any adapter. The shapes are small, for lavapipe's sake.

mod device;
mod models;
mod shaders;

use std::sync::LazyLock;

use ndarray::{Array2, Array3, Axis};

use super::{Gpu, Placement};
use crate::control::Control;
use crate::data::Samples;
use crate::engine::reference::Reference;
use crate::engine::{Batch, Block, Engine, Observed, TIE};
use crate::plan::{Crossing, Design, LabelSets, Slices};
use crate::random::{Purpose, Stream};
use crate::transform::{Chain, ChainContext};
use crate::{Cv, Labels, Lda, Metric, Model, Result, Scale, Transform};

/// The mean differences from f64 that are allowed, and the largest in any cell.
const DIRECT: f64 = 2e-4;
const ITERATIVE: f64 = 1e-3;
const WORST_CELL: f64 = 0.02;

/// Ends the test, as passed, only if the user asks for that.
macro_rules! needs_adapter {
    () => {
        if std::env::var_os("CHRONODEC_SKIP_GPU").is_some_and(|value| value == "1") {
            return;
        }
    };
}
use needs_adapter;

/// Shared, so that each kernel is compiled once.
static GPU: LazyLock<Gpu> = LazyLock::new(|| open(wgpu::Limits::default()));

fn open(limits: wgpu::Limits) -> Gpu {
    let adapters = super::adapter::adapters();
    let adapter =
        adapters.first().expect("no adapter: install lavapipe or set CHRONODEC_SKIP_GPU=1");
    Gpu::open_with(adapter, limits).unwrap()
}

#[derive(Clone)]
struct Case {
    data: Array3<f64>,
    labels: Labels,
    model: Model,
    metric: Metric,
    cv: Cv,
    shuffling: crate::Shuffling,
    crossing: Option<Crossing>,
    scale: Scale,
    transforms: Vec<Transform>,
    slices: Slices,
    sets: LabelSets,
    memory: usize,
}

/// The blocks of a run, joined.
struct Run {
    maps: Array2<f32>,
    observed: Observed,
    n_blocks: usize,
    n_unconverged: u64,
}

impl Case {
    /// Correlated channels with an effect that grows over time. Class sizes differ; with no
    /// classes, the target is continuous.
    fn new([n_trials, n_channels, n_times]: [usize; 3], n_classes: usize) -> Self {
        let mut random = Stream::new(5, Purpose::Simulation, n_trials as u32);
        let class_of = |trial: usize| if trial % 11 == 10 { 0 } else { trial % n_classes.max(1) };
        let values: Vec<f64> = (0..n_trials).map(|_| random.normal()).collect();
        let patterns = Array2::from_shape_fn((n_classes + 4, n_channels), |_| random.normal());
        let sources = Array3::from_shape_fn((n_trials, 4, n_times), |_| random.normal());
        let data = Array3::from_shape_fn((n_trials, n_channels, n_times), |(i, channel, time)| {
            let shared: f64 = (0..4).map(|s| sources[[i, s, time]] * patterns[[s, channel]]).sum();
            let effect = match n_classes {
                0 => values[i] * patterns[[0, channel]].cos(),
                _ => patterns[[4 + class_of(i), channel]],
            };
            let size = 2.0 * time as f64 / (n_times as f64 * (n_channels as f64).sqrt());
            shared + random.normal() + size * effect + 50.0 * channel as f64
        });
        Self {
            data,
            labels: match n_classes {
                0 => Labels::continuous(values.iter().map(|value| 1e4 + 3.0 * value)),
                _ => Labels::classes((0..n_trials).map(class_of)),
            },
            model: Lda::default().into(),
            metric: if n_classes == 0 { Metric::R2 } else { Metric::Auc },
            cv: Cv::stratified(3),
            shuffling: crate::Shuffling::Random,
            crossing: None,
            scale: Scale::ZScore,
            transforms: Vec::new(),
            slices: Slices { generalize: true, ..Slices::sliding(n_channels, n_times, 1) },
            sets: LabelSets { n_pilots: 2, n_nulls: 4, n_skipped: 0 },
            memory: 1 << 28,
        }
    }

    fn model(&self, model: impl Into<Model>) -> Self {
        Self { model: model.into(), ..self.clone() }
    }

    fn metric(&self, metric: Metric) -> Self {
        Self { metric, ..self.clone() }
    }

    fn with_batch<T>(&self, call: impl FnOnce(&Batch) -> T) -> T {
        let (targets, candidates) = (&self.labels.targets, &self.model.0.candidates());
        let (seed, is_nested) = (0x1234_5678_9abc_def0, candidates.len() > 1);
        let design = Design::new(
            &self.cv.0,
            &self.labels,
            self.crossing.clone(),
            (seed, self.shuffling),
            is_nested,
        );
        let design = design.unwrap();
        let samples = Samples::from(&self.data);
        let context = ChainContext {
            samples: Some(&samples),
            channels: &samples.channels(),
            sfreq: None,
            n_train_times: samples.n_times(),
            width: self.slices.width,
            n_classes: targets.n_classes(),
            seed,
        };
        call(&Batch {
            samples: &samples,
            slices: &self.slices,
            splits: &design.draw(targets).splits,
            targets,
            shuffle: &design.shuffle(targets),
            chain: &Chain::new(self.scale, &self.transforms, &context).unwrap(),
            candidates,
            metric: self.metric,
            keep_outputs: false,
            checkpoint: None,
        })
    }

    fn placement(&self, gpu: &Gpu) -> Placement {
        self.with_batch(|batch| gpu.placement(batch))
    }

    fn try_run(&self, engine: &dyn Engine, control: &Control) -> Result<Run> {
        let mut blocks: Vec<Block> = Vec::new();
        let sink = &mut |block| {
            blocks.push(block);
            Ok(())
        };
        self.with_batch(|batch| engine.run(batch, self.sets, self.memory, control, sink))?;
        let views: Vec<_> = blocks.iter().map(|block| block.maps.view()).collect();
        let maps = ndarray::concatenate(Axis(0), &views).unwrap();
        assert_eq!(maps.nrows(), self.sets.len());
        blocks.iter().for_each(|block| check_tally(block, &maps, self.sets));
        Ok(Run {
            maps,
            observed: blocks[0].observed.take().unwrap(),
            n_blocks: blocks.len(),
            n_unconverged: blocks.iter().map(|block| block.n_unconverged).sum(),
        })
    }

    fn run(&self, engine: &dyn Engine) -> Run {
        self.try_run(engine, &Control::default()).unwrap()
    }

    /// Every label set's map and the observed labels' splits must be the reference's.
    #[track_caller]
    fn check(&self, gpu: &Gpu, bound: f64) -> Run {
        let (ours, exact) = (self.run(gpu), self.run(&Reference));
        assert_close(&ours.maps.mapv(f64::from), &exact.maps.mapv(f64::from), bound, WORST_CELL);
        // One swapped near-tie weighs more in a split than in the mean.
        let worst = WORST_CELL * exact.observed.scores.nrows() as f64;
        assert_close(&ours.observed.scores, &exact.observed.scores, bound, worst);
        assert_eq!(ours.observed.chosen, exact.observed.chosen);
        assert_eq!(ours.n_unconverged, 0);
        ours
    }

    /// The same, with every stage on the shared device.
    #[track_caller]
    fn check_on_device(&self, bound: f64) -> Run {
        assert_eq!(self.placement(&GPU), Placement::Device);
        let gpu = GPU.share();
        let run = self.check(&gpu, bound);
        assert_eq!(gpu.counters().refitted_slices, 0);
        run
    }
}

#[track_caller]
fn assert_close(ours: &Array2<f64>, exact: &Array2<f64>, mean_bound: f64, cell_bound: f64) {
    assert_eq!(ours.is_nan(), exact.is_nan());
    let differences = (ours - exact).mapv(|difference| difference.abs().max(0.0));
    let (mean, worst) = (differences.mean().unwrap(), differences.fold(0.0, |a, b| b.max(a)));
    println!("mean {mean:.1e}, worst {worst:.1e}");
    assert!(mean <= mean_bound && worst <= cell_bound, "mean {mean:e}, worst {worst:e}");
}

/// A block's tally must be exactly what its maps give.
fn check_tally(block: &Block, maps: &Array2<f32>, sets: LabelSets) {
    assert_eq!(block.maps.row(0).mapv(f32::to_bits), maps.row(block.first).mapv(f32::to_bits));
    let Some(tally) = &block.tally else { return };
    let nulls = || block.maps.outer_iter().skip(sets.first_null().saturating_sub(block.first));
    let maxima: Vec<f32> =
        nulls().map(|map| map.fold(f32::NEG_INFINITY, |a, &b| a.max(b))).collect();
    assert_eq!(tally.maxima, maxima);
    for (cell, &observed) in maps.row(0).iter().enumerate() {
        let bar = observed - TIE * observed.abs().max(1.0);
        let n_below = nulls().filter(|map| map[cell] < bar).count();
        assert_eq!(tally.exceed[cell] as usize, maxima.len() - n_below);
    }
}
