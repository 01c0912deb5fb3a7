//! Folds and permutations for trials that are not independent: units, stretches and shifts.

use std::collections::{BTreeMap, BTreeSet};

use chronodec::{
    Cross, Cv, Decoder, Decoding, Device, Epochs, Labels, Lda, Preprocessing, Ridge, Shuffling,
    Simulation,
};
use ndarray::{Array3, ArrayView1, Axis, s};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::bounds::{DIRECT, all_scores, assert_close};

fn noise(labels: Labels, n_trials: usize) -> Epochs {
    let epochs = Simulation::new(n_trials, 4, 3).effect(0.0).epochs().unwrap();
    Epochs::new(epochs.data().to_owned()).with_labels(labels).unwrap()
}

fn tested(cv: Cv) -> Decoder {
    Decoder::new(Lda::default()).cv(cv).permutations(12).keep_null(true).device(Device::Cpu)
}

/// The one value of each unit's trials.
fn of_units<T: Copy + PartialEq + std::fmt::Debug>(
    units: &[usize],
    values: ArrayView1<T>,
) -> Vec<T> {
    let mut found = BTreeMap::new();
    for (&unit, &value) in units.iter().zip(values) {
        assert_eq!(*found.entry(unit).or_insert(value), value, "unit {unit} is split");
    }
    found.into_values().collect()
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn units_stay_in_one_fold_and_are_permuted_whole(
        sizes in prop::collection::vec(2..6usize, 8..30),
        design in 0..5usize,
    ) {
        let mut units = Vec::from_iter(sizes.iter().enumerate().flat_map(|(unit, &n)| vec![unit; n]));
        let half = units.len() / 2;
        units.rotate_left(half);
        let epochs = noise(Labels::classes(units.iter().map(|unit| unit % 2)), units.len());
        let cv = [
            Cv::stratified(4),
            Cv::stratified(3).repeats(2),
            Cv::contiguous(3),
            Cv::leave_one_out(),
            Cv::leave_one_group_out(units.clone()),
        ];
        let decoder = tested(cv[design].clone().keep_together(units.clone()));
        let result = decoder.run(&epochs).unwrap();
        result.folds().outer_iter().for_each(|folds| drop(of_units(&units, folds)));
        let permutations = result.permutations().unwrap();
        let permuted = Vec::from_iter(permutations.outer_iter().map(|row| of_units(&units, row)));
        prop_assert!(permuted.iter().all(|row| row.iter().sum::<f64>() == (sizes.len() / 2) as f64));
        prop_assert!(permuted.iter().any(|row| *row != permuted[0]));
        let reference = decoder.device(Device::Reference).run(&epochs).unwrap();
        assert_close(all_scores(&result), all_scores(&reference), DIRECT, "units");
    }
}

#[test]
fn labels_that_vary_within_units_are_permuted_within_them() {
    let units = Vec::from_iter((0..60).map(|trial| trial / 10));
    let labels = (0..60).map(|trial| trial % 10 <= trial / 10);
    let result = tested(Cv::stratified(3).keep_together(units.clone()))
        .run(&noise(Labels::classes(labels), 60));
    let result = result.unwrap();
    assert_eq!(BTreeSet::from_iter(of_units(&units, result.folds().row(0))).len(), 3);
    for row in result.permutations().unwrap().outer_iter() {
        let counts = Vec::from_iter(row.exact_chunks(10).into_iter().map(|unit| unit.sum()));
        assert_eq!(counts, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    }
}

#[test]
fn a_trial_is_tested_by_a_model_that_saw_neither_its_image_nor_its_sequence() {
    let (image, sequence) = (|trial: usize| trial % 12, |trial: usize| trial / 12);
    let epochs = noise(Labels::classes((0..72).map(|trial| image(trial) % 2)), 72);
    let cv =
        Cv::stratified(3).keep_together((0..72).map(sequence)).keep_together((0..72).map(image));
    let decoder = Decoder::new(Lda::default()).cv(cv).decisions(true).device(Device::Reference);
    let before = decoder.run(&epochs).unwrap();
    assert!(before.folds().iter().all(|&fold| (0..9).contains(&fold)));
    let mut data = epochs.data().to_owned();
    data.slice_mut(s![17, .., ..]).mapv_inplace(|value| -3.0 * value);
    let after = decoder.run_array(&data, &epochs.labels().unwrap()).unwrap();
    let decision = |result: &Decoding, trial: usize| result.decisions().unwrap()[[trial, 0]];
    let moved =
        Vec::from_iter((0..72).filter(|&t| t != 17 && decision(&before, t) != decision(&after, t)));
    assert_eq!(moved.len(), 8 * 4);
    assert!(
        moved.iter().all(|&trial| image(trial) != image(17) && sequence(trial) != sequence(17))
    );
}

#[test]
fn units_that_both_sets_have_are_held_out_in_cross_decoding() {
    let units = Vec::from_iter((0..40).map(|trial| trial % 10));
    let labels = Labels::classes(units.iter().map(|unit| unit % 2));
    let train = noise(labels.clone(), 40);
    let test =
        Epochs::new(train.data().mapv(|value| value.powi(3) * 1e10)).with_labels(labels).unwrap();
    let cv = Cv::stratified(5).keep_together([&units[..], &units].concat());
    let result = tested(cv).run_cross(&Cross::new(&train, &test)).unwrap();
    let folds = of_units(&units, result.folds().slice(s![0, 40..]));
    assert_eq!(BTreeSet::from_iter(folds).len(), 5);
}

#[test]
fn designs_that_cannot_keep_units_together_are_refused_with_the_way_out() {
    let units = || (0..48).map(|trial| trial / 6);
    let epochs = noise(Labels::classes(units().map(|unit| unit % 2)), 48);
    let cases = [
        (Cv::stratified(5).keep_together(units()), "has 4 units to keep together"),
        (Cv::stratified(2).keep_together(0..47), "48 trials but 47 units"),
        (Cv::given((0..48).map(|trial| trial % 4)).keep_together(units()), "split the units"),
        (Cv::leave_one_group_out(units()), "give its column to .keep_together()"),
    ];
    for (cv, message) in cases {
        let error = tested(cv).run(&epochs).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_shift_rotates_each_run_by_itself_and_leaves_the_observed_scores() {
    let epochs = noise(Labels::continuous((0..40).map(f64::from)), 40);
    let decoder =
        Decoder::new(Ridge::default()).cv(Cv::contiguous(4).groups((0..40).map(|t| t / 20)));
    let decoder = decoder.permutations(30).keep_null(true).device(Device::Cpu);
    let shifted = decoder.clone().shuffle(Shuffling::Shift).run(&epochs).unwrap();
    assert_eq!(shifted.scores(), decoder.run(&epochs).unwrap().scores());
    let mut offsets = BTreeSet::new();
    for row in shifted.permutations().unwrap().outer_iter() {
        let offset = [0, 20].map(|first| row[first] as usize - first);
        assert!((0..40).all(|t| row[t] as usize == t / 20 * 20 + (t + offset[t / 20]) % 20));
        offsets.insert(offset);
    }
    assert!(offsets.len() > 25);
}

#[test]
fn a_shifted_label_set_goes_through_what_the_observed_labels_did() {
    let epochs = noise(Labels::classes((0..40).map(|trial| trial / 5 % 3 == 0)), 40);
    let shifted = tested(Cv::stratified(3)).shuffle(Shuffling::Shift).run(&epochs).unwrap();
    let labels = Labels::classes(shifted.permutations().unwrap().row(4));
    let again =
        Decoder::new(Lda::default()).cv(Cv::stratified(3)).run_array(&epochs, &labels).unwrap();
    let null = shifted.null().unwrap().index_axis(Axis(0), 4).mapv(f64::from);
    assert!((&null - &again.scores()).iter().all(|difference| difference.abs() < 1e-6));
}

#[test]
fn no_causal_step_moves_an_impulse_earlier() {
    let steps = [
        Preprocessing::new().band(2.0, 20.0),
        Preprocessing::new().high_pass(0.1),
        Preprocessing::new().notch([25.0]),
        Preprocessing::new().bands([(4.0, 8.0), (8.0, 12.0)]),
        Preprocessing::new().smooth(0.05),
        Preprocessing::new().resample(37.0),
        Preprocessing::new().resample(250.0),
        Preprocessing::new().downsample(7),
    ];
    for steps in steps {
        for causal in [true, false] {
            let data = Array3::from_shape_fn((1, 1, 400), |(_, _, time)| f64::from(time == 201));
            let epochs = Epochs::new(data).with_times(100.0, -2.0).unwrap();
            let epochs = steps.clone().causal(causal).apply(epochs).unwrap();
            let (data, zero) =
                (epochs.data(), epochs.times().partition_point(|&time| time < 0.0099));
            let largest = |times: std::ops::Range<usize>| {
                data.slice(s![0, 0, times]).fold(0.0, |a: f64, b| a.max(b.abs()))
            };
            assert_eq!(largest(0..zero) < 1e-12, causal, "{steps:?}");
            assert!(!causal || largest(zero..data.dim().2) > 0.01, "{steps:?}");
        }
    }
    let windows = Decoder::new(Lda::default()).window(2, 1).causal(true);
    let result = windows.run(&noise(Labels::classes((0..20).map(|trial| trial % 2)), 20)).unwrap();
    assert_eq!(result.axes()[0].values(), [1.0, 2.0]);
}
