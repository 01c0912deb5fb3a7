//! From trials to RDMs.

use chronodec::rsa::{Distance, Noise, Normalization, Rdms, Rsa};
use chronodec::{Across, Channel, ChannelKind, Cv, Decoder, Device, Epochs, Labels, Lda, Logistic};
use ndarray::{Array1, Array3, Axis, arr1, s};

use super::{assert_close, assert_refused, normal, trials};

const DISTANCES: [Distance; 5] = [
    Distance::Correlation,
    Distance::Euclidean,
    Distance::Mahalanobis,
    Distance::Crossnobis,
    Distance::Decoding,
];

fn rdms(rsa: Rsa, epochs: &Epochs) -> ndarray::ArrayD<f64> {
    rsa.run(epochs).unwrap().rdms().condensed().to_owned()
}

fn with_data(epochs: &Epochs, data: Array3<f64>) -> Epochs {
    Epochs::new(data).with_labels(epochs.labels().unwrap()).unwrap()
}

#[test]
fn crossnobis_is_zero_on_noise_unless_the_covariance_has_seen_the_test_trials() {
    let epochs = trials(1, &Array3::zeros((6, 30, 400)), 20);
    let standard_errors_from_zero = |noise: Noise| {
        let result = Rsa::new(Distance::Crossnobis).noise(noise).run(&epochs).unwrap();
        result.scores().mean().unwrap() / result.scores().std(1.0) * 20.0
    };
    assert!(standard_errors_from_zero(Noise::Training).abs() < 3.0);
    assert!(standard_errors_from_zero(Noise::Identity).abs() < 3.0);
    assert!(standard_errors_from_zero(Noise::All) > 6.0);
}

#[test]
fn a_pair_is_decoded_as_the_decoder_does_it_alone() {
    let (signal, folds) = (normal(2, (4, 6, 3)) * 0.5, (0..48).map(|trial| trial / 12));
    let epochs = trials(3, &signal, 12);
    let pair: Vec<usize> = (0..48).filter(|trial| trial % 2 == 1).collect();
    let (data, labels) = (epochs.data().select(Axis(0), &pair), pair.iter().map(|trial| trial % 4));
    let labels = Labels::classes(labels);
    for decoder in [
        Decoder::new(Lda::default()).generalize(true),
        Decoder::new(Lda::default()).scale(chronodec::Scale::Channel).device(Device::Reference),
        Decoder::new(Logistic::default().tune_c([0.01, 10.0])).window(2, 1),
    ] {
        let own_folds = Cv::given(pair.iter().map(|&trial| trial as i64 / 12));
        let alone = decoder.clone().cv(own_folds).run_array(&data, &labels).unwrap();
        let all = rdms(Rsa::from(decoder).cv(Cv::given(folds.clone())), &epochs);
        // Pairs run 01, 02, 03, 12, 13, 23.
        assert_close(all.index_axis(Axis(all.ndim() - 1), 4), alone.scores(), 1e-6);
    }
}

#[test]
fn the_gpu_decodes_pairs_as_the_reference_does() {
    let epochs = trials(4, &(normal(5, (4, 8, 5)) * 0.5), 20);
    let on = |device| rdms(Rsa::new(Distance::Decoding).device(device), &epochs);
    assert_close(&on(Device::Cpu), &on(Device::Reference), 2e-6);
    if std::env::var_os("CHRONODEC_SKIP_GPU").is_none_or(|value| value != "1") {
        assert_close(&on(Device::Gpu), &on(Device::Reference), 2e-6);
    }
}

#[test]
fn pseudo_trials_and_pooled_folds_decode_pairs_too() {
    let mut signal = Array3::zeros((3, 6, 2));
    signal.slice_mut(s![2, .., 1]).assign(&arr1(&[4.0, -4.0, 4.0, -4.0, 4.0, -4.0]));
    let epochs = trials(6, &signal, 24);
    for cv in [Cv::stratified(3).pseudo_trials(2).repeats(3), Cv::leave_one_out()] {
        let found = rdms(Rsa::new(Distance::Decoding).cv(cv), &epochs);
        assert!(found[[1, 0]] < 0.8 && found[[1, 1]] > 0.99 && found[[1, 2]] > 0.99, "{found}");
    }
}

#[test]
fn the_diagonal_of_generalization_is_the_sliding_rdm() {
    let epochs = trials(7, &normal(8, (5, 6, 20)), 10);
    for distance in DISTANCES {
        let is_whitened = matches!(distance, Distance::Mahalanobis | Distance::Crossnobis);
        let noise = if is_whitened { Noise::Identity } else { Noise::default() };
        let rsa = Rsa::new(distance).noise(noise).window(2, 3);
        let (sliding, matrix) = (rdms(rsa.clone(), &epochs), rdms(rsa.generalize(true), &epochs));
        for time in 0..7 {
            assert_close(matrix.slice(s![time, time, ..]), sliding.slice(s![time, ..]), 2e-6);
        }
    }
}

#[test]
fn a_searchlight_of_one_channel_is_that_channel_alone() {
    let epochs = trials(9, &normal(10, (4, 3, 40)), 10);
    let alone = with_data(&epochs, epochs.data().slice(s![.., 1..2, ..]).to_owned());
    for distance in DISTANCES {
        let rsa = Rsa::new(distance).window(3, 2);
        let searchlight = rdms(rsa.clone().across([Across::Channel, Across::Time]), &epochs);
        assert_close(searchlight.index_axis(Axis(0), 1), &rdms(rsa, &alone), 1e-12);
    }
}

#[test]
fn units_offsets_and_flat_channels_do_not_change_whitened_distances() {
    let epochs = trials(11, &normal(12, (5, 6, 3)), 15);
    let mut data = Array3::from_elem((75, 7, 3), 0.1);
    for (channel, unit) in [1e-13, 1e-11, 1e-6, 1.0, 1e3, 1e-13].into_iter().enumerate() {
        let values = (&epochs.data().index_axis(Axis(1), channel) + 1e4) * unit;
        data.index_axis_mut(Axis(1), channel).assign(&values);
    }
    let changed = with_data(&epochs, data);
    for (distance, factor) in [(Distance::Mahalanobis, 1.0), (Distance::Crossnobis, 7.0 / 6.0)] {
        let [plain, changed] = [&epochs, &changed].map(|x| rdms(Rsa::new(distance), x));
        assert_close(&(changed * factor), &plain, 1e-9);
    }
}

#[test]
fn mixed_sensor_types_are_scaled_so_that_their_units_do_not_matter() {
    let epochs = trials(13, &normal(14, (5, 6, 3)), 5);
    let in_units = |unit: f64| {
        let mut data = epochs.data().to_owned();
        data.slice_mut(s![.., 3.., ..]).mapv_inplace(|value| value * unit);
        let kind = |row: usize| if row < 3 { ChannelKind::Eeg } else { ChannelKind::Mag };
        let channels = (0..6).map(|row| Channel::new(row.to_string(), kind(row)));
        let epochs = with_data(&epochs, data).with_channels(channels).unwrap();
        rdms(Rsa::new(Distance::Euclidean), &epochs)
    };
    assert_close(&in_units(1e-13), &in_units(1.0), 1e-9);
}

#[test]
fn a_pair_that_no_run_holds_together_is_missing() {
    let epochs = trials(15, &normal(16, (3, 4, 2)), 16);
    // Condition 0 is in every run, 1 in runs 0 and 1, and 2 in runs 2 and 3.
    let run = |trial: usize| [trial / 3 % 4, trial / 3 % 2, 2 + trial / 3 % 2][trial % 3];
    let rsa = Rsa::new(Distance::Crossnobis).cv(Cv::leave_one_group_out((0..48).map(run)));
    let result = rsa.run(&epochs).unwrap();
    let missing: Vec<bool> = result.rdms().condensed().iter().map(|x| x.is_nan()).collect();
    assert_eq!(missing, [false, false, true, false, false, true]);
    assert!(result.warnings().concat().contains("1 of 3 pairs are missing"));
}

#[test]
fn normalizations_skip_missing_pairs_and_leave_flat_rdms_finite() {
    let normalized = |values: Array1<f64>, how| {
        Rdms::from_condensed(values.view(), Vec::new()).unwrap().normalized(how)
    };
    let nan = f64::NAN;
    for (how, expected) in [
        (Normalization::Rank, [1.0 / 6.0, nan, 1.0 / 6.0, 5.0 / 6.0, nan, 5.0 / 6.0]),
        (Normalization::Minmax, [0.0, nan, 0.0, 1.0, nan, 1.0]),
        (Normalization::Zscore, [-1.0, nan, -1.0, 1.0, nan, 1.0]),
        (Normalization::Rms, [0.2, nan, 0.2, 1.4, nan, 1.4]),
    ] {
        let rdms = normalized(arr1(&[1.0, nan, 1.0, 7.0, nan, 7.0]), how);
        assert_close(rdms.condensed(), &expected, 1e-15);
        assert!(normalized(arr1(&[0.1; 6]), how).condensed().iter().all(|x| x.abs() < 1.001));
    }
}

#[test]
fn designs_that_cannot_give_a_distance_are_refused() {
    let (single, epochs) =
        (trials(1, &normal(2, (5, 3, 2)), 1), trials(1, &normal(2, (5, 3, 2)), 2));
    let crossnobis = |cv: Cv| Rsa::new(Distance::Crossnobis).cv(cv).run(&epochs);
    assert_refused(Rsa::new(Distance::Mahalanobis).run(&single), "repetitions");
    assert_refused(crossnobis(Cv::stratified(5)), "fewer than the 5 folds");
    assert_refused(crossnobis(Cv::stratified(2)), ".noise(All)");
    assert_refused(crossnobis(Cv::leave_one_out()), "several conditions");
    assert_refused(crossnobis(Cv::stratified(2).undersample(true)), "undersampling");
    let correlation = Rsa::new(Distance::Correlation);
    assert_refused(correlation.clone().noise(Noise::All).run(&epochs), "noise covariance");
    assert_refused(correlation.clone().across([Across::Channel]).memory(1).run(&epochs), "memory");
    let searchlight = correlation.clone().across([Across::Channel, Across::Time]);
    assert_refused(searchlight.run(&epochs), "single feature");
    let continuous = Labels::continuous((0..10).map(|trial| f64::from(trial) / 3.0));
    assert_refused(correlation.run_array(&epochs, &continuous), "needs conditions");
    let mut data = epochs.data().to_owned();
    data[[3, 1, 0]] = f64::NAN;
    assert_refused(correlation.run(&with_data(&epochs, data)), "trial 3");
}
