//! The designs whose folds the CPU engine fits side by side, and the work that models share between
//! label sets, against the reference engine.

use chronodec::rsa::Rsa;
use chronodec::transform::Pca;
use chronodec::{
    Across, Cv, Decoder, Device, Epochs, Labels, Lda, Logistic, Metric, Model, Ridge, Scale,
    Simulation, Svm,
};
use ndarray::{ArrayViewMut3, s};
use proptest::prelude::*;

use crate::bounds::{DIRECT, ITERATIVE, all_scores, assert_close, assert_cpu_matches_reference};

/// In microvolts, where the models' penalties mean something without a scaler.
fn simulate([n_trials, n_channels, n_times, n_classes]: [usize; 4], seed: u64) -> Epochs {
    let simulation = Simulation::new(n_trials, n_channels, n_times).classes(n_classes).seed(seed);
    altered(&simulation.epochs().unwrap(), |mut x| x *= 1e5)
}

fn altered(epochs: &Epochs, change: impl Fn(ArrayViewMut3<f64>)) -> Epochs {
    let mut data = epochs.data().to_owned();
    change(data.view_mut());
    Epochs::new(data).with_labels(epochs.labels().unwrap()).unwrap()
}

fn models() -> Vec<(Model, f64)> {
    vec![
        (Lda::default().into(), DIRECT),
        (Lda::default().shrinkage(0.05).balanced(true).into(), DIRECT),
        (Ridge::default().alpha(20.0).into(), DIRECT),
        (Logistic::default().c(0.3).into(), ITERATIVE),
        (Logistic::default().balanced(true).into(), ITERATIVE),
        (Svm::linear().c(0.1).into(), ITERATIVE),
    ]
}

fn designs() -> Vec<Cv> {
    vec![
        Cv::stratified(4).repeats(2),
        Cv::stratified(3).repeats(3).pseudo_trials(3),
        Cv::stratified(3).undersample(true),
        Cv::label_blind(7).repeats(2),
        Cv::leave_one_out(),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_model_matches_in_any_design(
        shape in (55..70usize, 2..75usize, 7..11usize, 2..4usize),
        (model, bound) in prop::sample::select(models()),
        cv in prop::sample::select(designs()),
        metric in prop::sample::select(vec![Metric::Auc, Metric::Accuracy]),
        (is_scaled, generalize, seed) in any::<(bool, bool, u64)>(),
    ) {
        let scale = if is_scaled { Scale::ZScore } else { Scale::None };
        let decoder = Decoder::new(model).cv(cv).metric(metric).scale(scale).generalize(generalize);
        assert_cpu_matches_reference(&decoder.seed(seed), &simulate(shape.into(), seed), bound, "decoding");
    }

    #[test]
    fn pairs_match(
        // With two or three channels an SVM's weights often vanish, and rounding alone ranks the trials.
        (n_each, n_channels, n_times) in (4..14usize, 8..50usize, 9..20usize),
        (model, bound) in prop::sample::select(models()),
        (is_scaled, generalize, seed) in any::<(bool, bool, u64)>(),
    ) {
        let epochs = simulate([5 * n_each + 2, n_channels, n_times, 5], seed);
        let scale = if is_scaled { Scale::ZScore } else { Scale::None };
        let decoder = Decoder::new(model).cv(Cv::stratified(4)).scale(scale).generalize(generalize);
        let [ours, theirs] = [Device::Cpu, Device::Reference].map(|device| {
            Rsa::from(decoder.clone().device(device)).run(&epochs).unwrap().rdms().condensed().to_owned()
        });
        // With so few test trials one swapped pair moves a cell far, so only the mean has a bound.
        prop_assert!((ours - theirs).abs().mean().unwrap() <= bound);
    }

    #[test]
    fn leading_principal_components_match(n_trials in 40..90usize, n_channels in 12..80usize, count in 1..12usize, seed: u64) {
        let pca = if count > 9 { Pca::explaining(0.8) } else { Pca::new(count) };
        let decoder = Decoder::new(Lda::default()).transform(pca).cv(Cv::stratified(3)).generalize(true);
        assert_cpu_matches_reference(&decoder, &simulate([n_trials, n_channels, 4, 2], seed), DIRECT, "pca");
    }
}

#[test]
fn flat_channels_artefacts_and_channels_that_hold_the_class_match() {
    for n_channels in [9, 44] {
        // The bound is for the mean of a map, so this one must be longer than a swapped pair is wide.
        let epochs = simulate([42, n_channels, 32, 2], 1);
        let labels = epochs.labels().unwrap();
        let awkward = altered(&epochs, |mut x| {
            x.slice_mut(s![.., 2, ..]).fill(0.1);
            // This channel varies only while trial 9 is trained on.
            x.slice_mut(s![.., 3, 5..]).fill(0.3);
            x.slice_mut(s![9, 3, 5..]).fill(0.4);
            x.slice_mut(s![.., .., 0]).fill(0.0);
            x.slice_mut(s![.., .., 1]).mapv_inplace(|value| value + 1e3);
            x.slice_mut(s![7, .., 2]).mapv_inplace(|value| value * 1e3);
            x.slice_mut(s![0, .., 3]).mapv_inplace(|value| value * 1e2);
            for (trial, &class) in labels.class_ids().iter().enumerate() {
                x[[trial, 0, 4]] += 300.0 * f64::from(class);
            }
        });
        for cv in designs() {
            for (model, bound) in models().into_iter().take(if n_channels == 9 { 4 } else { 3 }) {
                let what = format!("{n_channels} channels, {cv:?}, {model:?}");
                assert_cpu_matches_reference(
                    &Decoder::new(model).cv(cv.clone()),
                    &awkward,
                    bound,
                    &what,
                );
            }
        }
    }
}

#[test]
fn continuous_targets_windows_and_searchlights_match() {
    for n_channels in [7, 60] {
        let epochs = simulate([50, n_channels, 12, 2], 2);
        let target =
            Labels::continuous(epochs.data().slice(s![.., 0, 6]).mapv(|value| 1e3 + value.tanh()));
        let continuous = epochs.with_labels(target).unwrap();
        for cv in [Cv::leave_one_out(), Cv::label_blind(5).repeats(3)] {
            let decoder = Decoder::new(Ridge::default().alpha(30.0)).cv(cv).metric(Metric::R2);
            assert_cpu_matches_reference(
                &decoder.generalize(true),
                &continuous,
                DIRECT,
                "regression",
            );
        }
    }
    let epochs = simulate([48, 5, 21, 3], 3);
    for cv in designs() {
        let decoder = Decoder::new(Lda::default()).cv(cv).window(3, 2);
        assert_cpu_matches_reference(&decoder.clone().generalize(true), &epochs, DIRECT, "windows");
        assert_cpu_matches_reference(
            &decoder.across([Across::Channel, Across::Time]),
            &epochs,
            DIRECT,
            "searchlight",
        );
    }
}

#[test]
fn svms_that_start_near_their_solutions_match() {
    for (shape, svm) in [
        ([180, 8, 3, 2], Svm::linear()),
        ([180, 8, 3, 2], Svm::linear().c(0.01).balanced(true)),
        ([160, 90, 3, 2], Svm::linear()),
        ([160, 12, 3, 2], Svm::rbf().c(5.0)),
        ([240, 6, 3, 3], Svm::linear()),
    ] {
        let decoder = Decoder::new(svm).cv(Cv::stratified(3)).generalize(true);
        assert_cpu_matches_reference(
            &decoder,
            &simulate(shape, 4),
            ITERATIVE,
            &format!("{shape:?}"),
        );
    }
    let averaged = Decoder::new(Svm::linear()).cv(Cv::stratified(3).pseudo_trials(3).repeats(2));
    assert_cpu_matches_reference(&averaged, &simulate([63, 9, 10, 7], 4), ITERATIVE, "averages");
}

#[test]
fn several_classes_match_in_logistic_regressions_kernel_form() {
    for c in [1e-3, 1.0, 100.0] {
        let decoder = Decoder::new(Logistic::default().c(c)).cv(Cv::stratified(3)).generalize(true);
        assert_cpu_matches_reference(
            &decoder,
            &simulate([72, 50, 4, 4], 5),
            ITERATIVE,
            "four classes",
        );
    }
}

#[test]
fn tuned_ridge_matches_on_either_side_of_the_channel_count() {
    for n_channels in [10, 70] {
        let decoder = Decoder::new(Ridge::default().tune_alpha([1e-2, 10.0, 1e4]));
        for generalize in [false, true] {
            assert_cpu_matches_reference(
                &decoder.clone().generalize(generalize),
                &simulate([75, n_channels, 6, 3], 6),
                DIRECT,
                "tuned",
            );
        }
    }
}

#[test]
fn threads_and_shards_change_no_bit() {
    let epochs = simulate([50, 21, 19, 2], 7);
    for cv in designs() {
        for (model, _) in models().into_iter().step_by(3) {
            let decoder = Decoder::new(model).cv(cv.clone()).device(Device::Cpu);
            let decoder = decoder.permutations(12).cluster_threshold(0.6).keep_null(true);
            let on = |threads: usize, decoder: &Decoder| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                all_scores(&pool.install(|| decoder.run(&epochs)).unwrap())
            };
            let whole = on(1, &decoder);
            assert_eq!(on(5, &decoder), whole, "{cv:?}");
            assert_eq!(
                on(2, &decoder.shard(2, 2)),
                [&whole[..19], &whole[7 * 19..]].concat(),
                "{cv:?}"
            );
        }
    }
}

#[test]
fn hundreds_of_classes_need_little_memory() {
    let noise = simulate([1500, 4, 2, 2], 8);
    let data = altered(&noise, |mut x| {
        x.indexed_iter_mut().for_each(|((trial, ..), x)| *x += (trial % 500) as f64)
    });
    let epochs = data.with_labels(Labels::classes((0..1500).map(|trial| trial % 500))).unwrap();
    let decoder = Decoder::new(Lda::default()).cv(Cv::stratified(3)).device(Device::Cpu);
    assert!(decoder.memory(128 << 20).run(&epochs).unwrap().scores()[[1]] > 0.9);
}

#[test]
fn pairs_are_decoded_within_each_half_of_the_trials() {
    let epochs = Simulation::new(96, 6, 10).classes(6).effect(4.0).epochs().unwrap();
    // A transform makes each pair a batch of its own, on a part of its half.
    let decoder = Decoder::new(Lda::default().shrinkage(1.0)).cv(Cv::stratified(2));
    let [plain, rotated] = [decoder.clone(), decoder.transform(Pca::default())].map(|decoder| {
        Rsa::from(decoder).between_times(true).run(&epochs).unwrap().scores().to_owned()
    });
    assert_close(plain, rotated, DIRECT, "halves");
}
