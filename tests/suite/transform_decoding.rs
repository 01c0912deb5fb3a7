//! Transforms inside a decoder: they find what is there, and nothing in noise.

use std::f64::consts::TAU;

use chronodec::transform::{Csp, Ems, Spoc};
use chronodec::{
    Across, Cv, Decoder, Device, Epochs, Labels, Lda, Metric, Preprocessing, Ridge, Transform,
};
use ndarray::{Array1, Array3, ArrayView1, Axis, Ix2, array, s};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::transform_peers::{assert_within, average_reference, classes};

/// Uniform, with a mean of 0 and a variance of 1/3.
fn noise(shape: (usize, usize, usize), seed: u8) -> Array3<f64> {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    Array3::from_shape_simple_fn(shape, || rng.random_range(-1.0..1.0))
}

fn correlation(a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    let (a, b) = (&a - a.mean().unwrap(), &b - b.mean().unwrap());
    a.dot(&b) / (a.dot(&a) * b.dot(&b)).sqrt()
}

fn whole_epoch(steps: &str, labels: &Labels) -> Decoder {
    let decoder = match labels.class_names() {
        [] => Decoder::new(Ridge::default()).metric(Metric::Correlation),
        _ => Decoder::new(Lda::default()),
    };
    let steps = steps.split(' ').map(|step| step.parse::<Transform>().unwrap());
    steps.fold(decoder.across([]), Decoder::transform)
}

fn ramp(n_trials: usize) -> Labels {
    Labels::continuous((0..n_trials).map(|trial| trial as f64 / n_trials as f64))
}

/// Over 100 data sets of noise, the mean score is chance, and p ≤ 0.1 in about a tenth.
fn assert_finds_nothing(steps: &str, labels: &Labels, (n_channels, n_times): (usize, usize)) {
    let (mut excesses, mut n_significant) = (Vec::new(), 0);
    for seed in 0..100 {
        let decoder = whole_epoch(steps, labels).cv(Cv::given((0..24).map(|trial| trial / 6 % 2)));
        let decoder = decoder.permutations(9).cluster_threshold(1.0).seed(seed.into());
        let result = decoder.run_array(&noise((24, n_channels, n_times), seed), labels).unwrap();
        excesses.push(result.scores().sum() - result.chance().unwrap());
        n_significant += usize::from(result.p_uncorrected().unwrap().sum() < 0.11);
    }
    let excesses = Array1::from(excesses);
    let (mean, error) = (excesses.mean().unwrap(), excesses.std(1.0) / 10.0);
    assert!(mean.abs() < 3.3 * error, "{steps}: {mean} ± {error} above chance");
    // 99.9% of Binomial(100, 0.1).
    assert!((2..=20).contains(&n_significant), "{steps}: {n_significant} of 100 are significant");
}

#[test]
fn anova_among_thousands_of_features_finds_nothing_in_noise() {
    assert_finds_nothing("anova:20", &classes(2, 24), (8000, 1));
    assert_finds_nothing("anova:20 pca:3", &ramp(24), (1000, 1));
}

#[test]
fn spatial_filters_find_nothing_in_noise() {
    for steps in ["csp", "xdawn", "ems"] {
        assert_finds_nothing(steps, &classes(2, 24), (10, 12));
    }
    assert_finds_nothing("csp", &classes(3, 24), (6, 12));
    assert_finds_nothing("spoc", &ramp(24), (10, 12));
}

#[test]
fn label_free_steps_find_nothing_in_noise() {
    for steps in ["pca:4", "ica:2", "tangent", "psd,method=welch"] {
        assert_finds_nothing(steps, &classes(2, 24), (4, 12));
    }
}

#[test]
fn the_tuned_engine_agrees_with_the_reference_under_permutations() {
    let (data, labels) = (average_reference(&noise((30, 6, 32), 1)), classes(2, 30));
    for steps in ["csp:2", "xdawn:1 pca:3", "ems", "anova:5", "tangent", "psd anova:6", "ica:3"] {
        let decoder = whole_epoch(steps, &labels).across([Across::Time]).window(16, 8);
        let decoder =
            decoder.generalize(true).permutations(4).cluster_threshold(0.6).keep_null(true);
        let [tuned, reference] = [Device::Cpu, Device::Reference]
            .map(|device| decoder.clone().device(device).run_array(&data, &labels).unwrap());
        assert_within(1e-6, tuned.scores(), reference.scores());
        let [tuned, reference] = [tuned, reference].map(|run| run.null().unwrap().mapv(f64::from));
        assert_within(1e-6, &tuned, &reference);
    }
}

/// Noise with a 10 Hz source from sample 128 on, under a louder one that tells nothing.
fn rhythm(amplitudes: &Array1<f64>, seed: u8) -> (Epochs, Array1<f64>) {
    let (source, distractor) =
        (array![1.0, 0.8, 0.3, -0.2, -0.6, 0.1], array![1.0, 1.0, 1.0, 0.5, 0.0, -1.0]);
    let mut data = noise((amplitudes.len(), 6, 256), seed);
    let loud = noise((amplitudes.len(), 1, 256), seed + 1) * 8.0;
    for ((trial, channel, time), value) in data.indexed_iter_mut() {
        let wave = (TAU * 10.0 * time as f64 / 64.0 + trial as f64).sin() * f64::from(time >= 128);
        *value += source[channel] * amplitudes[trial] * wave
            + distractor[channel] * loud[[trial, 0, time]];
    }
    (Epochs::new(data * 1e-6).with_times(64.0, 0.0).unwrap(), source)
}

#[test]
fn spoc_recovers_a_source_whose_power_follows_the_target() {
    let target = Array1::linspace(0.5, 8.0, 60);
    let (labels, (epochs, source)) =
        (Labels::continuous(target.clone()), rhythm(&target.sqrt(), 0));
    let fitted = Spoc::new(1).fit(&epochs, &labels).unwrap();
    assert!(correlation(fitted.patterns().row(0), source.view()) > 0.98);
    assert!(correlation(fitted.filters().row(0), source.view()) < 0.9);
    let result = whole_epoch("spoc:1,output=zscore", &labels).run_array(&epochs, &labels).unwrap();
    assert!(result.scores().sum() > 0.97);
}

#[test]
fn csp_over_bands_and_windows_finds_when_and_where_a_rhythm_is() {
    let (epochs, source) = rhythm(&Array1::from_shape_fn(60, |trial| (trial % 2) as f64), 2);
    let bands = Preprocessing::new().bands([(20.0, 24.0), (8.0, 12.0)]).apply(epochs).unwrap();
    let decoder = Decoder::new(Lda::default()).transform(Csp::new(2)).patterns(true);
    let decoder = decoder.across([Across::Frequency, Across::Time]).window(96, 160);
    let result = decoder.run_array(&bands, &classes(2, 60)).unwrap();
    let scores = result.scores().into_dimensionality::<Ix2>().unwrap();
    assert!(scores.indexed_iter().all(|(cell, &score)| if cell == (0, 1) {
        score > 0.99
    } else {
        score < 0.75
    }));
    // The rows of a sensor stand together, lowest band first.
    let patterns = result.filter_patterns().unwrap();
    assert_eq!(patterns.shape(), [2, 2, 2, 12]);
    assert!(correlation(patterns.slice(s![0, 1, 0, ..;2]), source.view()) > 0.9);
}

#[test]
fn bands_that_make_no_sense_are_refused() {
    for (bands, words) in
        [([(8.0, 12.0), (6.0, 14.0)], "one centre"), ([(8.0, 12.0), (30.0, 40.0)], "32 Hz")]
    {
        let error = Preprocessing::new().bands(bands).apply(rhythm(&array![1.0], 0).0).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_fitted_decoder_filters_new_trials() {
    let (amplitudes, labels) =
        (Array1::from_shape_fn(40, |trial| (trial % 2) as f64), classes(2, 40));
    for steps in ["band:8-12 csp:2", "band:8-12 tangent", "csp:2,output=time psd:9-11,log=true"] {
        let fitted =
            whole_epoch(steps, &labels).fit_array(&rhythm(&amplitudes, 4).0, &labels).unwrap();
        assert!(fitted.score(&rhythm(&amplitudes, 6).0, &labels).unwrap().sum() > 0.99, "{steps}");
    }
}

#[test]
fn a_filter_longer_than_the_trials_is_warned_of() {
    let (epochs, labels) = (rhythm(&Array1::ones(10), 0).0, classes(2, 10));
    for (steps, is_long) in [("band:0.5-12", true), ("band:8-12", false)] {
        let result = whole_epoch(steps, &labels).run_array(&epochs, &labels).unwrap();
        assert_eq!(
            result.warnings().iter().any(|text| text.contains("longer than a trial")),
            is_long
        );
    }
}

#[test]
fn patterns_that_cannot_be_given_are_warned_of() {
    let (data, labels) = (noise((10, 4, 20), 0), classes(2, 10));
    for (steps, has_none) in [("psd", true), ("csp", false), ("pca:2", false)] {
        let result = whole_epoch(steps, &labels).patterns(true).run_array(&data, &labels).unwrap();
        assert_eq!(result.warnings().iter().any(|text| text.contains("no weights")), has_none);
    }
}

#[test]
fn covariances_count_towards_the_memory_limit() {
    let (data, labels) = (noise((40, 400, 2), 0), classes(2, 40));
    let run = |steps| {
        let decoder = whole_epoch(steps, &labels).device(Device::Cpu).memory(80 << 20);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        pool.install(|| decoder.run_array(&data, &labels))
    };
    assert!(run("ems").is_ok());
    assert!(run("csp").unwrap_err().to_string().contains("memory limit"));
}

#[test]
fn folds_of_different_rank_are_all_scored() {
    let (mut data, labels) = (noise((24, 4, 40), 0), classes(2, 24));
    // Two channels live only in the first fold, so the model that is tested there never saw them.
    data.slice_mut(s![8.., 2.., ..]).fill(0.0);
    for steps in ["csp:4", "xdawn:3", "tangent,shrinkage=auto", "pca", "ica", "ems"] {
        let decoder = whole_epoch(steps, &labels).cv(Cv::given((0..24).map(|trial| trial / 8)));
        let result = decoder.permutations(3).run_array(&data, &labels).unwrap();
        assert!(result.fold_scores().iter().all(|score| score.is_finite()), "{steps}");
    }
}

#[test]
fn a_decoder_with_ems_gives_each_trial_its_held_out_time_course() {
    let (data, labels) = (noise((20, 4, 9), 0), classes(2, 20));
    let held_out = |folds: ArrayView1<i64>| {
        Ems::default()
            .cross_validate(&data, &labels, folds.iter().map(|&fold| fold as usize))
            .unwrap()
    };
    for cv in [Cv::leave_one_out(), Cv::stratified(4).repeats(2)] {
        let decoder = Decoder::new(Lda::default()).transform(Ems::default()).cv(cv);
        let result = decoder.run_array(&data, &labels).unwrap();
        let repeats: Vec<_> = result.folds().axis_iter(Axis(0)).map(held_out).collect();
        let mean = (&repeats[0] + &repeats[repeats.len() - 1]) / 2.0;
        assert_within(1e-12, result.ems().unwrap(), &mean);
    }
}
