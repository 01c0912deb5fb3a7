//! A batch as the kernels read it: one table of lists, and the numbers of `shaders/shared/job.wgsl`.

use bytemuck::{Pod, Zeroable};

use super::shape::{BatchShape, Solver};
use crate::data::Targets;
use crate::engine::{Batch, TIE};
use crate::model::Link;
use crate::plan::{LabelSets, Shuffle};

/// Stands for no trial in a padded list.
const NONE: u32 = u32::MAX;

/// The fields are described in the shader.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub(super) struct Job {
    pub n_trials: u32,
    pub n_classes: u32,
    pub n_outputs: u32,
    pub n_folds: u32,
    pub n_train: u32,
    pub n_slots: u32,
    pub n_tests: u32,
    pub seed_low: u32,
    pub seed_high: u32,
    pub first_null: u32,
    pub n_skipped: u32,
    pub n_swaps: u32,
    pub is_shift: u32,
    pub trials_at: u32,
    pub swaps_at: u32,
    pub folds_at: u32,
    pub splits_at: u32,
    pub train_at: u32,
    pub slots_at: u32,
    pub solver: u32,
    pub strength: f32,
    pub balanced: u32,
    pub n_slabs: u32,
    pub n_margin_slabs: u32,
    pub n_scalars: u32,
    pub link: u32,
    pub metric: u32,
    pub target_unit: f32,
    pub fixed_one: f32,
    pub tie: f32,
    pub n_features: u32,
    pub pitch: u32,
    pub n_windows: u32,
    pub first_set: u32,
    pub first_set_in_block: u32,
    pub n_sets: u32,
    pub n_live_sets: u32,
    pub first_fold: u32,
    pub split: u32,
    pub first_test: u32,
    pub n_tile_tests: u32,
    pub round: u32,
    pub n_steps: u32,
}

pub(super) struct Tables {
    pub words: Vec<u32>,
    /// With the fields that hold for the whole run.
    pub job: Job,
    /// Where the first times of the training and the testing windows are listed.
    pub train_starts_at: usize,
    pub test_starts_at: usize,
    /// The observed labels; a continuous target is centred and rescaled, to suit f32.
    pub targets: Targets,
}

/// A continuous target z-scored, which is how the CPU's fits take it too, and its unit.
fn rescaled(targets: &Targets) -> (Targets, f64) {
    let Targets::Continuous(values) = targets else { return (targets.clone(), 1.0) };
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let spread = ndarray::aview1(values).std(0.0);
    let unit = if spread.is_normal() { spread } else { 1.0 };
    (Targets::Continuous(values.iter().map(|value| (value - mean) / unit).collect()), unit)
}

/// For each trial: its label, its original, its copy and its leader.
fn trial_records(targets: &Targets, shuffle: &Shuffle) -> Vec<[u32; 4]> {
    let mut records: Vec<[u32; 4]> = match targets {
        Targets::Classes { ids, .. } => ids.iter().map(|&id| [id, NONE, NONE, NONE]).collect(),
        Targets::Continuous(values) => {
            // Adding zero turns −0 into 0, so that equal targets have equal bits.
            values.iter().map(|&value| [(value as f32 + 0.0).to_bits(), NONE, NONE, NONE]).collect()
        }
    };
    for &(original, copy) in &shuffle.twins {
        (records[copy][1], records[original][2]) = (original as u32, copy as u32);
    }
    shuffle.followers.iter().for_each(|&(follower, leader)| records[follower][3] = leader as u32);
    records
}

fn padded(trials: &[usize], length: usize) -> impl Iterator<Item = usize> {
    trials.iter().copied().chain(std::iter::repeat(NONE as usize)).take(length)
}

impl Tables {
    pub fn new(batch: &Batch, shape: &BatchShape, sets: LabelSets) -> Self {
        let (targets, target_unit) = rescaled(batch.targets);
        let mut words = trial_records(&targets, batch.shuffle).into_flattened();
        let mut append = |list: &mut dyn Iterator<Item = usize>| {
            let at = words.len();
            words.extend(list.map(|entry| entry as u32));
            at
        };

        let mut swaps = Vec::new();
        for stratum in &batch.shuffle.strata {
            let at = append(&mut stratum.iter().copied());
            let first = usize::from(!batch.shuffle.is_shift);
            swaps.extend((first..stratum.len()).rev().map(|last| [at, last]));
        }
        let (mut folds, mut splits, mut slots) = (Vec::new(), Vec::new(), Vec::new());
        for (number, split) in batch.splits.iter().enumerate() {
            splits.push([folds.len(), folds.len() + split.folds.len()]);
            folds.extend(split.folds.iter().map(|fold| [fold.train.len(), number]));
            slots.extend(split.folds.iter().flat_map(|fold| padded(&fold.test, shape.n_test)));
            slots.resize((number + 1) * shape.n_slots, NONE as usize);
        }
        let mut train = batch.folds().flat_map(|fold| padded(&fold.train, shape.n_train));
        let job = Job {
            n_swaps: swaps.len() as u32,
            is_shift: u32::from(batch.shuffle.is_shift),
            trials_at: 0,
            swaps_at: append(&mut swaps.into_iter().flatten()) as u32,
            folds_at: append(&mut folds.into_iter().flatten()) as u32,
            splits_at: append(&mut splits.into_iter().flatten()) as u32,
            train_at: append(&mut train) as u32,
            slots_at: append(&mut slots.into_iter()) as u32,
            target_unit: target_unit as f32,
            ..Job::settings(batch, shape, sets)
        };
        let train_starts_at = append(&mut batch.slices.train_starts.iter().copied());
        let test_starts_at = append(&mut batch.slices.test_starts.iter().copied());
        Self { words, job, train_starts_at, test_starts_at, targets }
    }
}

impl Job {
    fn settings(batch: &Batch, shape: &BatchShape, sets: LabelSets) -> Self {
        let (solver, strength) = match shape.solver {
            Ok(Solver::Lda { shrinkage }) => (0, shrinkage.unwrap_or(-1.0)),
            Ok(Solver::Logistic { c }) => (1, c),
            Ok(Solver::Ridge { alpha }) => (2, alpha),
            Err(_) => (NONE, 0.0),
        };
        let (n_slabs, n_margin_slabs, n_scalars) = shape.scratch();
        Self {
            n_trials: shape.n_trials as u32,
            n_classes: shape.n_classes as u32,
            n_outputs: shape.n_outputs as u32,
            n_folds: shape.n_folds as u32,
            n_train: shape.n_train as u32,
            n_slots: shape.n_slots as u32,
            n_tests: shape.n_tests as u32,
            seed_low: batch.shuffle.seed as u32,
            seed_high: (batch.shuffle.seed >> 32) as u32,
            first_null: sets.first_null() as u32,
            n_skipped: sets.n_skipped as u32,
            solver,
            strength: strength as f32,
            balanced: u32::from(batch.candidates[0].balanced),
            n_slabs: n_slabs as u32,
            n_margin_slabs: n_margin_slabs as u32,
            n_scalars: n_scalars as u32,
            link: match batch.link() {
                Link::Regression => 0,
                Link::Binary => 1,
                Link::Softmax(_) => 2,
                Link::OneVsRest(_) => 3,
                Link::OneVsOne(_) => 4,
            },
            metric: shape.metric as u32,
            fixed_one: ((1u64 << 31) / shape.n_splits.next_power_of_two() as u64) as f32,
            tie: TIE,
            ..Self::default()
        }
    }
}
