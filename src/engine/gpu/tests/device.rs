//! Tiling, limits, permutations, and devices that fail.

use std::sync::{Arc, Mutex};

use super::super::job::Tables;
use super::super::kernels::Kernel;
use super::super::shape::BatchShape;
use super::super::tiling::{Store, Tiling};
use super::super::workspace::{Inputs, Workspace};
use super::*;
use crate::engine::Standardized;
use crate::{Cancel, Error, Logistic, Progress, Ridge, Svm};

/// Calls `test` with a workspace whose tile holds the whole case.
fn with_workspace<T>(case: &Case, test: impl FnOnce(&mut Workspace) -> T) -> T {
    case.with_batch(|batch| {
        let shape = &BatchShape::new(batch, &GPU.limits).unwrap();
        let (data, control) = (&Standardized::new(batch.samples), &Control::default());
        let tables = &Tables::new(batch, shape, case.sets);
        let inputs = Inputs { gpu: &GPU, batch, data, shape, tables, control };
        let tiling = Tiling::plan(shape, case.sets.len(), usize::MAX);
        test(&mut Workspace::new(inputs, tiling).unwrap())
    })
}

#[test]
fn the_device_draws_the_same_permutations_as_the_host() {
    needs_adapter!();
    // Every trial has a target of its own, so equal labels mean equal orders.
    let mut plain = Case::new([57, 2, 1], 0).model(Ridge::default());
    plain.sets = LabelSets { n_pilots: 16, n_nulls: 90, n_skipped: 0 };
    let grouped = Case { cv: Cv::leave_one_group_out((0..57).map(|t| t % 4)), ..plain.clone() };
    let twins = (0..20).map(|trial| (trial + 3, 56 - trial)).collect();
    let crossing = Some(Crossing { n_first: 30, twins, both_ways: true, ..Crossing::default() });
    let shifted = |case: &Case| Case { shuffling: crate::Shuffling::Shift, ..case.clone() };
    let unit = |trial: usize| trial * trial % 23;
    let in_units = Case {
        labels: crate::Labels::continuous((0..57).map(|trial| unit(trial) as f64)),
        cv: Cv::label_blind(3).keep_together((0..57).map(unit)),
        ..plain.clone()
    };
    let crossed =
        [&plain, &in_units].map(|case| Case { crossing: crossing.clone(), ..case.clone() });
    for case in
        [shifted(&grouped), shifted(&in_units), in_units, grouped, plain].into_iter().chain(crossed)
    {
        with_workspace(&case, |space| {
            space.start_block(0..case.sets.len()).unwrap();
            let (n_sets, sets) = (case.sets.len(), space.buffer(Store::Sets).unwrap());
            let ticket = space.stream.fetch(&[(sets, 57 * n_sets)]).unwrap();
            let drawn = space.stream.collect(ticket, |parts| parts[0].to_vec()).unwrap();
            let Inputs { batch, tables, .. } = space.inputs;
            for position in 0..n_sets {
                let expected = batch.shuffle.apply(case.sets.get(position), &tables.targets);
                for trial in 0..57 {
                    let label = f32::from_bits(drawn[trial * n_sets + position]);
                    assert_eq!(label, expected.value(trial) as f32, "{:?}", batch.shuffle);
                }
            }
        });
    }
}

#[test]
fn tiny_limits_and_budgets_change_no_bit() {
    needs_adapter!();
    let tiny = open(wgpu::Limits {
        max_storage_buffer_binding_size: 6 << 10,
        max_buffer_size: 8 << 10,
        max_compute_workgroups_per_dimension: 3,
        max_compute_invocations_per_workgroup: 64,
        ..wgpu::Limits::default()
    });
    let mut binary = Case::new([47, 9, 7], 2);
    binary.sets = LabelSets { n_pilots: 3, n_nulls: 19, n_skipped: 0 };
    let pooled = Case { cv: Cv::leave_one_out(), ..Case::new([21, 5, 3], 3) };
    let windows = Case { slices: Slices::sliding(4, 21, 3), ..Case::new([47, 4, 21], 2) };
    let svm = binary.model(Svm::linear());
    for case in [binary.model(Logistic::default()), binary, pooled, windows, svm] {
        assert_eq!(case.placement(&tiny), case.placement(&GPU));
        let whole = case.run(&*GPU);
        let (tiled, starved) = (case.run(&tiny), Case { memory: 0, ..case.clone() }.run(&*GPU));
        assert_eq!((whole.n_blocks, starved.n_blocks), (1, case.sets.len()));
        for run in [tiled, starved] {
            assert_eq!(run.maps, whole.maps);
            assert_eq!(run.observed.scores, whole.observed.scores);
        }
    }

    let wide = Case::new([20, 45, 3], 2);
    assert!(matches!(wide.placement(&tiny), Placement::HostFit(_)));
    wide.check(&tiny, DIRECT);
    assert!(matches!(Case::new([90, 45, 2], 2).placement(&tiny), Placement::Host(_)));
}

#[test]
fn a_permutation_that_changes_nothing_ties_with_the_observed_labels_in_any_tile() {
    needs_adapter!();
    let mut case = Case::new([8, 70, 9], 2);
    case.cv = Cv::stratified(2);
    case.sets = LabelSets { n_pilots: 0, n_nulls: 300, n_skipped: 0 };
    for case in [case.model(Logistic::default()), case] {
        let maps = case.run(&*GPU).maps;
        let unchanged: Vec<usize> = case.with_batch(|batch| {
            let labels = |position| batch.shuffle.apply(case.sets.get(position), batch.targets);
            (1..=300).filter(|&position| labels(position) == *batch.targets).collect()
        });
        assert!(unchanged.len() > 3);
        unchanged.into_iter().for_each(|position| assert_eq!(maps.row(position), maps.row(0)));
    }
}

#[test]
fn half_precision_halves_the_upload_and_costs_little() {
    needs_adapter!();
    let gpu = GPU.share();
    let mut case = Case::new([301, 33, 9], 2);
    case.data *= 1e-13;
    let single = case.run(&gpu).maps;
    let single_bytes = gpu.counters().bytes_up;
    let gpu = GPU.share().half_precision(true);
    assert_ne!(case.check(&gpu, ITERATIVE).maps, single);
    assert_eq!(single_bytes - gpu.counters().bytes_up, 301 * 33 * 9 / 2 * 4);

    // An artefact beyond f16's range keeps its page in f32.
    case.data[[5, 5, 5]] = 1e-7;
    assert_eq!(case.run(&gpu).maps, case.run(&*GPU).maps);
}

#[test]
fn running_out_of_memory_means_smaller_tiles() {
    needs_adapter!();
    let case = Case::new([60, 20, 12], 2);
    let mut gpu = Gpu { largest_allocation: 140 << 10, ..GPU.share() };
    assert_eq!(case.run(&gpu).maps, case.run(&*GPU).maps);
    gpu.largest_allocation = 1 << 10;
    let error = case.try_run(&gpu, &Control::default()).err().unwrap();
    assert!(matches!(&error, Error::Device(text) if text.contains("no memory left")), "{error}");
}

#[test]
fn a_device_that_is_lost_during_a_run_is_an_error() {
    needs_adapter!();
    let ours = open(wgpu::Limits::default());
    let other = open(wgpu::Limits::default());
    for gpu in [ours, Gpu::on(other.device.clone(), other.queue.clone())] {
        let device = gpu.device.clone();
        let control = Control::new(Cancel::new(), Some(Arc::new(move |_| device.destroy())), 1.0);
        let error = Case::new([30, 3, 2], 2).try_run(&gpu, &control).err().unwrap();
        assert!(matches!(error, Error::Device(_)), "{error}");
    }
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_an_error() {
    needs_adapter!();
    let case = Case::new([30, 3, 1], 2);
    with_workspace(&case, |space| {
        // One invocation sums the squares of 200,000 ones, more than lavapipe allows.
        const N: usize = 200_000;
        let [rotated, summaries] = [N, 4 * N + 4].map(|n_words| GPU.storage(n_words).unwrap());
        space.stream.upload(&rotated, &vec![1f32.to_bits(); N]).unwrap();
        let job = super::super::job::Job { n_features: N as u32, n_train: 1, ..Default::default() };
        let cost = super::super::stream::Cost { operations: 0.0, words: 0.0 };
        let (pipeline, buffers) = (GPU.pipeline(Kernel::Lengths).unwrap(), [rotated, summaries]);
        space.stream.dispatch(&pipeline, bytemuck::bytes_of(&job), &buffers, 1, cost).unwrap();
        let ticket = space.stream.fetch(&[(buffers[1].clone(), 3)]).unwrap();
        match space.stream.collect(ticket, |parts| f32::from_bits(parts[0][2])) {
            Ok(sum) => assert_eq!(sum, N as f32),
            Err(fault) => assert!(format!("{fault:?}").contains("cut a loop short")),
        }
    });
}

#[test]
fn progress_comes_in_steps_to_the_end_and_a_run_can_be_cancelled() {
    needs_adapter!();
    let case = Case::new([40, 5, 6], 2);
    for case in [case.model(Svm::linear()), case] {
        let fractions = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&fractions);
        let record = move |progress: Progress| seen.lock().unwrap().push(progress.fraction());
        let total = 2.0 * case.sets.len() as f64;
        case.try_run(&*GPU, &Control::new(Cancel::new(), Some(Arc::new(record)), total)).unwrap();
        let fractions = fractions.lock().unwrap();
        assert!(fractions.len() > 3 && (fractions[fractions.len() - 1] - 0.5).abs() < 1e-9);

        let cancel = Cancel::new();
        let control = Control::new(cancel.clone(), Some(Arc::new(move |_| cancel.cancel())), total);
        assert!(matches!(case.try_run(&*GPU, &control), Err(Error::Cancelled)));
    }
}
