//! On simulated noise, how often is anything called significant?

use chronodec::{Correction, GroupResult, GroupTest, Statistic, Tail};
use rayon::prelude::*;

use super::{Noise, curves};

const RUNS: u64 = 1000;
/// Three standard errors of a rate of 5% over that many runs.
const MARGIN: f64 = 0.021;
const PERMUTING: [Correction; 3] = [Correction::Cluster, Correction::Tfce, Correction::Max];

fn false_alarms(
    test: &GroupTest,
    run: impl Fn(&GroupTest, &mut Noise) -> chronodec::Result<GroupResult> + Sync,
) -> f64 {
    let is_alarm = |&seed: &u64| {
        let result =
            run(&test.clone().permutations(99).bootstrap(0).seed(seed), &mut Noise(seed << 32))
                .unwrap();
        result.p_corrected().iter().any(|&p| p <= 0.05)
    };
    (0..RUNS).into_par_iter().filter(is_alarm).count() as f64 / RUNS as f64
}

fn one_sample(test: &GroupTest, noise: &mut Noise) -> chronodec::Result<GroupResult> {
    test.against_chance(&curves(noise.curves(12, 20).view(), 0.5))
}

#[test]
fn permutation_corrections_err_five_percent_of_the_time() {
    let two_groups = |test: &GroupTest, noise: &mut Noise| {
        let [a, b] = [7, 10].map(|n| curves(noise.curves(n, 20).view(), 0.5));
        test.independent(&a, &b)
    };
    for correction in PERMUTING {
        for (statistic, tail) in [
            (Statistic::T, Tail::Greater),
            (Statistic::T, Tail::Both),
            (Statistic::Wilcoxon, Tail::Less),
        ] {
            let test = GroupTest::new().correction(correction).statistic(statistic).tail(tail);
            for rate in [false_alarms(&test, one_sample), false_alarms(&test, two_groups)] {
                assert!(
                    (rate - 0.05).abs() < MARGIN,
                    "{correction:?}, {statistic:?}, {tail:?}: {rate}"
                );
            }
        }
    }
}

#[test]
fn fdr_and_bonferroni_err_at_most_five_percent_of_the_time() {
    for correction in [Correction::Fdr, Correction::Bonferroni] {
        for statistic in [Statistic::T, Statistic::Wilcoxon] {
            let rate = false_alarms(
                &GroupTest::new().correction(correction).statistic(statistic),
                one_sample,
            );
            assert!(
                (0.015..0.05 + MARGIN).contains(&rate),
                "{correction:?}, {statistic:?}: {rate}"
            );
        }
    }
}

#[test]
fn tests_on_own_nulls_hold_their_rate_where_scores_are_biased_and_nulls_are_small() {
    let biased = |test: &GroupTest, noise: &mut Noise| {
        let nulls = (0..8).map(|_| noise.curves(15, 20).into_dyn()).collect();
        test.against_chance(&curves(noise.curves(8, 20).view(), 0.47).with_nulls(nulls)?)
    };
    let stelzer = GroupTest::new().statistic(Statistic::Stelzer);
    let mut tests = PERMUTING.map(|correction| stelzer.clone().correction(correction)).to_vec();
    tests.extend([stelzer.tail(Tail::Both), GroupTest::new().statistic(Statistic::Prevalence)]);
    for (index, test) in tests.iter().enumerate() {
        let rate = false_alarms(test, biased);
        assert!((rate - 0.05).abs() < MARGIN, "test {index}: {rate}");
    }
}

#[test]
fn two_groups_of_unequal_size_and_spread_hold_the_rate_unless_the_variance_is_pooled() {
    let unequal = |test: &GroupTest, noise: &mut Noise| {
        let wide = (noise.curves(10, 20) - 0.5) * 2.0 + 0.5;
        test.independent(&curves(wide.view(), 0.5), &curves(noise.curves(30, 20).view(), 0.5))
    };
    for correction in PERMUTING {
        let test = GroupTest::new().correction(correction).tail(Tail::Both);
        let [welch, pooled] =
            [false, true].map(|pools| false_alarms(&test.clone().pooled_variance(pools), unequal));
        println!("{correction}: Welch {welch}, pooled {pooled}");
        assert!((welch - 0.05).abs() < MARGIN && pooled > 0.12, "{correction}: {welch} {pooled}");
    }
}

#[test]
fn the_means_interval_covers_95_percent_with_ten_participants() {
    let scores = Noise(7).curves(10, 20_000);
    let test = GroupTest::new().correction(Correction::Fdr).bootstrap(100);
    let result = test.against_chance(&curves(scores.view(), 0.5)).unwrap();
    let [low, high] = result.confidence_interval().unwrap();
    let covered = low.iter().zip(high).filter(|&(low, high)| (low..=high).contains(&&0.5)).count();
    println!("coverage {}", covered as f64 / 20_000.0);
    assert!((18_800..19_200).contains(&covered), "{covered}");
}
