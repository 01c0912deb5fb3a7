//! On noise, every design scores at chance and holds its false-positive rate.

use chronodec::{
    Cross, Cv, Decoder, Decoding, Device, Epochs, Labels, Lda, Metric, Preprocessing, Ridge,
    Simulation, Svm,
};
use rayon::prelude::*;

const ALPHA: f64 = 0.05;
/// The fewest with which p can reach α.
const PERMUTATIONS: usize = 19;

fn noise(seed: u64, n_times: usize) -> Epochs {
    Simulation::new(40, 4, n_times).effect(0.0).seed(seed).epochs().unwrap()
}

fn rate(p_values: impl Iterator<Item = f64>) -> f64 {
    let found: Vec<bool> = p_values.map(|p| p <= ALPHA).collect();
    found.iter().filter(|&&found| found).count() as f64 / found.len() as f64
}

fn three_standard_errors(n: u64) -> f64 {
    3.0 * (ALPHA * (1.0 - ALPHA) / n as f64).sqrt()
}

#[test]
fn all_three_p_values_are_significant_in_5_percent_of_noise() {
    const RUNS: u64 = 1500;
    let run = |seed| {
        Decoder::new(Lda::default())
            .permutations(PERMUTATIONS)
            .seed(seed)
            .device(Device::Cpu)
            .run(&noise(seed, 12))
            .unwrap()
    };
    let results: Vec<Decoding> = (0..RUNS).into_par_iter().map(run).collect();
    let smallest =
        |p: Option<ndarray::ArrayViewD<f64>>| p.unwrap().fold(1.0, |a: f64, &b| a.min(b));
    let rates = [
        ("uncorrected", rate(results.iter().map(|r| r.p_uncorrected().unwrap()[5]))),
        ("max", rate(results.iter().map(|r| smallest(r.p_max())))),
        ("cluster", rate(results.iter().map(|r| smallest(r.p_cluster())))),
    ];
    for (name, rate) in rates {
        println!("{name}: {rate:.4}");
        // Ties count against significance, so the rate may lie a little below α.
        assert!((0.03..=ALPHA + three_standard_errors(RUNS)).contains(&rate), "{name}: {rate}");
    }
}

#[test]
fn a_planted_effect_is_found_where_it_was_planted() {
    let epochs = Simulation::new(120, 12, 40).effect(3.0).epochs().unwrap();
    let result = Decoder::new(Lda::default()).permutations(200).tfce(true).run(&epochs).unwrap();
    for p in [result.p_max(), result.p_cluster(), result.p_tfce()] {
        let significant: Vec<f64> = epochs
            .times()
            .iter()
            .zip(p.unwrap())
            .filter(|(_, p)| **p <= 0.01)
            .map(|(t, _)| *t)
            .collect();
        assert!(significant.contains(&0.2) && significant.contains(&0.45), "{significant:?}");
        assert!(significant.iter().all(|time| (0.1..=0.65).contains(time)), "{significant:?}");
    }
}

/// `run` gets a seed and a decoder whose model it may replace.
#[track_caller]
fn assert_valid(what: &str, centred: bool, run: impl Fn(u64) -> Decoding + Sync + Send) {
    const RUNS: u64 = 400;
    let results: Vec<Decoding> = (0..RUNS).into_par_iter().map(run).collect();
    let rate = rate(results.iter().map(|result| result.p_uncorrected().unwrap()[0]));
    assert!((0.01..=ALPHA + three_standard_errors(RUNS)).contains(&rate), "{what}: rate {rate}");
    let excess =
        ndarray::Array1::from_iter(results.iter().map(|r| r.scores()[0] - r.chance().unwrap()));
    let z = excess.mean().unwrap() / excess.std(1.0) * (RUNS as f64).sqrt();
    println!("{what}: rate {rate:.3}, z {z:.1}");
    assert!(z < 3.3 && (!centred || z > -3.3), "{what}: {z} standard errors from chance");
}

fn tested(decoder: Decoder, seed: u64) -> Decoder {
    decoder.permutations(PERMUTATIONS).cluster_threshold(0.7).seed(seed).device(Device::Cpu)
}

#[test]
fn every_design_holds_its_rate() {
    let groups = || (0..40).map(|trial| trial % 2);
    let designs = [
        ("stratified repeats", Cv::stratified(4).repeats(3), Metric::Accuracy, true),
        ("label-blind repeats", Cv::label_blind(4).repeats(3), Metric::Auc, true),
        ("leave one out", Cv::leave_one_out(), Metric::Auc, false),
        ("leave one group out", Cv::leave_one_group_out(groups()), Metric::Auc, true),
        ("within groups", Cv::stratified(3).groups(groups()), Metric::Auc, true),
        ("undersampling", Cv::stratified(3).undersample(true), Metric::BalancedAccuracy, true),
        ("pseudo-trials", Cv::stratified(3).pseudo_trials(2).repeats(2), Metric::Auc, true),
    ];
    for (what, cv, metric, centred) in designs {
        let decoder = Decoder::new(Lda::default()).cv(cv).metric(metric);
        assert_valid(what, centred, |seed| {
            tested(decoder.clone(), seed).run(&noise(seed, 1)).unwrap()
        });
    }
}

#[test]
fn nested_tuning_and_regression_hold_their_rates() {
    let tuned = Decoder::new(Svm::rbf().tune_gamma([0.03, 0.3, 3.0])).cv(Cv::stratified(3));
    assert_valid("tuning", true, |seed| tested(tuned.clone(), seed).run(&noise(seed, 1)).unwrap());
    assert_valid("regression", true, |seed| {
        let target = noise(seed + 9000, 1)
            .data()
            .outer_iter()
            .map(|trial| trial[[0, 0]])
            .collect::<Vec<_>>();
        let decoder = tested(Decoder::new(Ridge::default()).metric(Metric::Correlation), seed);
        decoder.run_array(&noise(seed, 1), &Labels::continuous(target)).unwrap()
    });
}

#[test]
fn cross_decoding_holds_its_rate_with_separate_and_with_shared_trials() {
    let decoder = |seed| tested(Decoder::new(Lda::default()), seed);
    for both_ways in [false, true] {
        assert_valid("separate", true, |seed| {
            // With no effect in either set, both of the nulls would have to err at once.
            let train = Simulation::new(40, 4, 5).effect(6.0).seed(seed).epochs().unwrap();
            let [train, test] = [train, noise(seed + 9000, 5)]
                .map(|epochs| Preprocessing::new().window(0.2, 0.2).apply(epochs).unwrap());
            decoder(seed).run_cross(&Cross::new(&train, &test).both_ways(both_ways)).unwrap()
        });
    }
    assert_valid("shared", true, |seed| {
        let epochs = noise(seed, 1);
        decoder(seed).run_cross(&Cross::new(&epochs, &epochs)).unwrap()
    });
}
