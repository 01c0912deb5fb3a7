//! The tuned CPU engine against the reference, on awkward data, and against itself.

use chronodec::{
    Across, Cv, Decoder, Device, Epochs, Labels, Lda, Logistic, Metric, Model, Ridge, Scale,
    Simulation, Svm,
};
use half::f16;
use ndarray::{Array3, ArrayViewMut3, Axis, s};
use proptest::prelude::*;

use crate::bounds::{DIRECT, ITERATIVE, all_scores, assert_close, assert_cpu_matches_reference};

fn simulate(n_trials: usize, n_channels: usize, n_times: usize, n_classes: usize) -> Epochs {
    Simulation::new(n_trials, n_channels, n_times).classes(n_classes).epochs().unwrap()
}

fn altered(epochs: &Epochs, change: impl Fn(ArrayViewMut3<f64>)) -> Epochs {
    let mut data = epochs.data().to_owned();
    change(data.view_mut());
    Epochs::new(data).with_labels(epochs.labels().unwrap()).unwrap()
}

fn models() -> [(&'static str, Model, f64); 5] {
    [
        ("lda", Lda::default().into(), DIRECT),
        ("ridge", Ridge::default().into(), DIRECT),
        ("logistic", Logistic::default().into(), ITERATIVE),
        ("svm", Svm::linear().into(), ITERATIVE),
        ("rbf-svm", Svm::rbf().into(), ITERATIVE),
    ]
}

fn check_models(epochs: &Epochs, what: &str) {
    for (name, model, bound) in models() {
        let decoder = Decoder::new(model).cv(Cv::stratified(3)).generalize(true);
        assert_cpu_matches_reference(&decoder, epochs, bound, &format!("{what}, {name}"));
    }
}

#[test]
fn matches_at_306_channels_with_fewer_trials_and_with_more() {
    check_models(&simulate(75, 306, 3, 2), "wide");
    let tall = simulate(480, 306, 2, 2);
    for (name, model, bound) in models().into_iter().take(3) {
        let decoder = Decoder::new(model).cv(Cv::stratified(3)).generalize(true);
        assert_cpu_matches_reference(&decoder, &tall, bound, name);
    }
}

#[test]
fn sliding_fits_match_in_every_shape_that_has_its_own_algebra() {
    // Training trials for each channel: under 1, up to 1.25, up to 3, and more.
    for (n_trials, n_channels) in [(48, 70), (90, 55), (120, 50), (120, 9)] {
        let models: [Model; 5] = [
            Lda::default().into(),
            Lda::default().shrinkage(0.2).balanced(true).into(),
            Ridge::default().alpha(30.0).into(),
            Ridge::default().alpha(1e-3).into(),
            Ridge::default().alpha(1e-7).into(),
        ];
        for (model, n_classes) in models.iter().flat_map(|model| [(model, 2), (model, 3)]) {
            let epochs = simulate(n_trials, n_channels, 12, n_classes);
            for metric in [Metric::Auc, Metric::Accuracy] {
                let decoder = Decoder::new(model.clone()).cv(Cv::stratified(3)).metric(metric);
                let what = format!("{n_trials} × {n_channels}, {n_classes} classes, {model:?}");
                assert_cpu_matches_reference(&decoder, &epochs, DIRECT, &what);
            }
        }
    }
}

#[test]
fn logistic_regression_matches_in_kernel_form_at_any_penalty_and_effect() {
    for (n_trials, n_channels, effect) in
        [(60, 70, 1.0), (75, 45, 1.0), (75, 35, 1.0), (75, 40, 30.0)]
    {
        let epochs = Simulation::new(n_trials, n_channels, 6).effect(effect).epochs().unwrap();
        for (c, metric) in [(1e-4, Metric::Auc), (1.0, Metric::Accuracy), (1e3, Metric::Auc)] {
            let decoder =
                Decoder::new(Logistic::default().c(c)).cv(Cv::stratified(3)).metric(metric);
            let what = format!("{n_trials} × {n_channels}, effect {effect}, C {c}");
            assert_cpu_matches_reference(&decoder.generalize(true), &epochs, ITERATIVE, &what);
        }
    }
}

#[test]
fn folds_that_share_their_scatters_match_on_awkward_data() {
    let epochs = simulate(150, 50, 8, 3);
    let labels = epochs.labels().unwrap();
    let awkward = altered(&epochs, |mut x| {
        x.slice_mut(s![.., 2, ..]).fill(0.1);
        // This channel varies only while trial 9 is trained on.
        x.slice_mut(s![.., 3, ..]).fill(0.3);
        x.slice_mut(s![9, 3, ..]).fill(0.4);
        x.slice_mut(s![.., .., 0]).fill(0.0);
        x.slice_mut(s![.., .., 1]).mapv_inplace(|value| value + 1e-3);
        x.slice_mut(s![7, .., 2]).mapv_inplace(|value| value * 1e3);
    });
    // The last fold tests no trial of the first class.
    let uneven = labels.class_ids().iter().zip(0..).map(|(&id, i)| i % if id == 0 { 3 } else { 4 });
    for cv in [Cv::stratified(5), Cv::stratified(3).repeats(2), Cv::given(uneven)] {
        for metric in [Metric::Auc, Metric::Accuracy] {
            let decoder = Decoder::new(Lda::default()).cv(cv.clone()).metric(metric);
            assert_cpu_matches_reference(&decoder, &awkward, DIRECT, &format!("{cv:?}"));
        }
    }
}

#[test]
fn matches_with_many_classes() {
    check_models(&simulate(105, 19, 4, 5), "five classes");
    check_models(&simulate(63, 70, 4, 3), "three classes, wide");
}

#[test]
fn svms_match_with_a_few_trials_of_many_classes() {
    let epochs = simulate(34, 6, 12, 7);
    for svm in [Svm::linear(), Svm::linear().c(0.02).balanced(true), Svm::rbf().c(10.0)] {
        let decoder = Decoder::new(svm).cv(Cv::stratified(3)).generalize(true);
        assert_cpu_matches_reference(&decoder, &epochs, ITERATIVE, "small pairs");
    }
}

#[test]
fn units_and_dc_offsets_do_not_change_scores() {
    let epochs = simulate(60, 9, 6, 2);
    type Change = fn(ArrayViewMut3<f64>);
    let changes: [(&str, Change); 4] = [
        ("1e-13", |mut x| x *= 1e-13),
        ("1e6", |mut x| x *= 1e6),
        ("offset", |mut x| x += 30.0),
        ("magnetometers", |mut x| x.slice_mut(s![.., ..4, ..]).mapv_inplace(|value| value * 1e-8)),
    ];
    for (name, model, bound) in models() {
        let decoder = Decoder::new(model)
            .generalize(true)
            .permutations(2)
            .keep_null(true)
            .device(Device::Cpu);
        let expected = all_scores(&decoder.run(&epochs).unwrap());
        for (what, change) in changes {
            let scores = all_scores(&decoder.run(&altered(&epochs, change)).unwrap());
            assert_close(scores, expected.iter().copied(), bound, &format!("{name}, {what}"));
        }
    }
}

#[test]
fn matches_with_flat_and_duplicated_channels_and_a_flat_time_point() {
    let epochs = altered(&simulate(60, 10, 5, 2), |mut x| {
        x.slice_mut(s![.., 2, ..]).fill(0.1);
        x.slice_mut(s![.., .., 0]).fill(0.0);
        let (first, mut last) = x.multi_slice_mut((s![.., 0, ..], s![.., 9, ..]));
        last.assign(&first);
    });
    check_models(&epochs, "flat");
    let unshrunk = Decoder::new(Lda::default().shrinkage(0.0)).generalize(true);
    assert_cpu_matches_reference(&unshrunk, &epochs, DIRECT, "unshrunk");
    let scores = Decoder::new(Lda::default()).run(&epochs).unwrap().scores().to_owned();
    assert_eq!(scores[0], 0.5, "a time point without variance is all ties");
}

#[test]
fn matches_on_rank_deficient_data() {
    for (n_trials, n_channels, n_times) in [(90, 40, 10), (45, 48, 20)] {
        let sources = simulate(n_trials, 11, n_times, 2);
        let mixing = simulate(1, n_channels, 11, 2).data().index_axis(Axis(0), 0).to_owned();
        let mut data = Array3::zeros((n_trials, n_channels, n_times));
        data.outer_iter_mut()
            .zip(sources.data().outer_iter())
            .for_each(|(mut x, s)| x.assign(&mixing.dot(&s)));
        check_models(&Epochs::new(data).with_labels(sources.labels().unwrap()).unwrap(), "rank 11");
    }
}

#[test]
fn matches_when_a_channel_gives_the_class_away_or_a_trial_is_an_artefact() {
    let epochs = simulate(60, 6, 4, 2);
    let labels = epochs.labels().unwrap();
    let separated = altered(&epochs, |mut x| {
        for (mut trial, &class) in x.outer_iter_mut().zip(labels.class_ids()) {
            trial.mapv_inplace(|value| value + f64::from(class) * 1e-3);
        }
    });
    check_models(&separated, "separated");
    let spoilt =
        altered(&epochs, |mut x| x.slice_mut(s![7, .., ..]).mapv_inplace(|value| value * 1e3));
    for (name, model, bound) in models().into_iter().take(3) {
        assert_cpu_matches_reference(&Decoder::new(model).generalize(true), &spoilt, bound, name);
    }
}

#[test]
fn matches_without_scaling_in_volts_and_tesla() {
    let volts = simulate(60, 8, 5, 2);
    for epochs in [altered(&volts, |mut x| x *= 1e-8), altered(&volts, |mut x| x *= 1e6), volts] {
        let decoder = Decoder::new(Lda::default()).scale(Scale::None).generalize(true);
        assert_cpu_matches_reference(&decoder, &epochs, DIRECT, "lda");
    }
}

#[test]
fn matches_in_every_design() {
    let epochs = simulate(72, 7, 4, 3);
    let groups = || (0..72).map(|trial| trial / 18);
    let designs = [
        Cv::label_blind(9).repeats(2),
        Cv::stratified(3).repeats(2).undersample(true),
        Cv::stratified(3).pseudo_trials(2),
        Cv::leave_one_out(),
        Cv::leave_one_group_out(groups()),
        Cv::stratified(3).groups(groups()),
    ];
    for cv in designs {
        for metric in [Metric::Auc, Metric::BalancedAccuracy] {
            let decoder =
                Decoder::new(Lda::default()).cv(cv.clone()).metric(metric).generalize(true);
            assert_cpu_matches_reference(&decoder, &epochs, DIRECT, &format!("{cv:?}"));
        }
    }
    let tuned = Decoder::new(Lda::default().tune_shrinkage([0.01, 0.9])).generalize(true);
    assert_cpu_matches_reference(&tuned, &epochs, DIRECT, "tuned");
    let searchlight = Decoder::new(Lda::default())
        .across([Across::Channel, Across::Time])
        .window(2, 1)
        .generalize(true);
    assert_cpu_matches_reference(&searchlight, &epochs, DIRECT, "searchlight");
}

#[test]
fn results_are_bit_identical_across_threads_and_block_sizes() {
    let epochs = simulate(50, 21, 30, 2);
    for (name, model, _) in models() {
        let decoder = Decoder::new(model)
            .generalize(true)
            .permutations(40)
            .keep_null(true)
            .device(Device::Cpu);
        let on = |threads: usize, decoder: &Decoder| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| decoder.run(&epochs))
        };
        let expected = on(1, &decoder).unwrap();
        // The first limit that is accepted leaves room for a few label sets at a time.
        let tight =
            (0..).find_map(|step| on(1, &decoder.clone().memory((48 << 20) + step * 30_000)).ok());
        for result in [on(5, &decoder).unwrap(), tight.unwrap()] {
            assert_eq!(all_scores(&result), all_scores(&expected), "{name}");
            assert_eq!(result.p_cluster(), expected.p_cluster(), "{name}");
        }
    }
}

#[test]
fn every_float_type_and_memory_order_gives_the_same_scores() {
    let epochs = simulate(40, 5, 6, 2);
    let (labels, decoder) = (epochs.labels().unwrap(), Decoder::new(Lda::default()));
    let half = epochs.data().mapv(|value| f16::from_f64(value * 1e5));
    let expected = decoder.run_array(&half.mapv(f64::from), &labels).unwrap();
    let fortran =
        half.mapv(f32::from).reversed_axes().as_standard_layout().into_owned().reversed_axes();
    assert_eq!(decoder.run_array(&half, &labels).unwrap().scores(), expected.scores());
    assert_eq!(decoder.run_array(&fortran, &labels).unwrap().scores(), expected.scores());
}

#[test]
fn the_diagonal_of_a_generalization_matrix_is_the_sliding_curve() {
    let epochs = simulate(40, 5, 53, 3);
    for (name, model, _) in models() {
        let decoder = Decoder::new(model).device(Device::Cpu);
        let matrix = decoder.clone().generalize(true).run(&epochs).unwrap();
        assert_eq!(
            matrix.scores().diag().into_dyn(),
            decoder.run(&epochs).unwrap().scores(),
            "{name}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn matches_at_odd_sizes(n_trials in 45..90usize, n_channels in 1..70usize, n_classes in 2..4usize, seed: u64) {
        let epochs = Simulation::new(n_trials, n_channels, 5).classes(n_classes).seed(seed).epochs().unwrap();
        for (name, model, bound) in models().into_iter().take(3) {
            let decoder = Decoder::new(model).cv(Cv::stratified(3)).generalize(true).seed(seed);
            assert_cpu_matches_reference(&decoder, &epochs, bound, name);
        }
        let target = Labels::continuous(epochs.data().slice(s![.., 0, 2]).mapv(|value| 1e3 + (value * 1e5).tanh()));
        let epochs = epochs.with_labels(target).unwrap();
        assert_cpu_matches_reference(&Decoder::new(Ridge::default().alpha(30.0)), &epochs, DIRECT, "regression");
    }
}

#[test]
fn diagonal_lda_handles_flat_and_separating_features_and_is_saved() {
    let simulated = Simulation::new(90, 40, 20).classes(3).epochs().unwrap();
    let (mut data, labels) = (simulated.data().to_owned(), simulated.labels().unwrap());
    for ((trial, channel, time), value) in data.indexed_iter_mut() {
        match (channel, time) {
            (0, _) => *value = 0.3,
            (1, 19) => *value = f64::from(labels.class_ids()[trial]),
            // Copies make the data rank-deficient, which must not rotate this model's features.
            (20.., _) => *value = simulated.data()[[trial, channel - 18, time]],
            _ => {}
        }
    }
    let epochs = Epochs::new(data).with_labels(labels).unwrap();
    let decoder = Decoder::new(chronodec::DiagLda::default()).metric(Metric::Accuracy);
    assert_cpu_matches_reference(&decoder, &epochs, DIRECT, "diagonal LDA");
    assert_eq!(decoder.run(&epochs).unwrap().scores()[[19]], 1.0);

    let (fitted, folder) = (decoder.fit(&epochs).unwrap(), tempfile::tempdir().unwrap());
    fitted.save(folder.path().join("decoder.npz")).unwrap();
    let loaded = chronodec::FittedDecoder::load(folder.path().join("decoder.npz")).unwrap();
    assert_eq!(loaded.predict_proba(&epochs).unwrap(), fitted.predict_proba(&epochs).unwrap());
}

#[test]
fn spearman_ranks_small_and_large_test_sets_with_ties() {
    for n_trials in [60, 600] {
        let simulated = Simulation::new(n_trials, 3, 4).epochs().unwrap();
        let mut data = simulated.data().to_owned();
        // Repeated trials give tied predictions.
        data.indexed_iter_mut().for_each(|((i, c, t), x)| *x = simulated.data()[[i / 2, c, t]]);
        let target =
            (0..n_trials).map(|trial| (data[[trial, 0, 2]] * 1e5).round() + (trial % 3) as f64);
        let labels = Labels::continuous(target.collect::<Vec<_>>());
        let epochs = Epochs::new(data).with_labels(labels).unwrap();
        let decoder =
            Decoder::new(Ridge::default()).metric(Metric::Spearman).cv(Cv::label_blind(2));
        assert_cpu_matches_reference(&decoder.generalize(true), &epochs, DIRECT, "spearman");
    }
}
