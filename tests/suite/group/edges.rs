//! Flat cells, ties, empty results, latencies and refusals.

use chronodec::{
    AxisKind, Bayes, Cancel, Correction, Error, Group, GroupTest, ScoreAxis, Statistic, Tail,
};
use ndarray::{Array2, Axis, array, s, stack};

use super::{Noise, assert_close, curves, line};

const CORRECTIONS: [Correction; 5] = [
    Correction::Cluster,
    Correction::Tfce,
    Correction::Max,
    Correction::Fdr,
    Correction::Bonferroni,
];

#[test]
fn flat_cells_are_significant_only_away_from_chance() {
    let chance = 1.0 / 3.0;
    let mut scores = Noise(1).curves(12, 7) - 0.5 + chance;
    scores.column_mut(0).fill(chance);
    scores.column_mut(2).fill(f64::from(chance as f32));
    scores.column_mut(4).fill(1.0);
    scores.column_mut(6).fill(0.0);
    for correction in CORRECTIONS {
        for statistic in [Statistic::T, Statistic::Wilcoxon] {
            let test = GroupTest::new()
                .statistic(statistic)
                .correction(correction)
                .bayes(Bayes::default());
            let result = test.against_chance(&curves(scores.view(), chance)).unwrap();
            let (p, factors) = (result.p_corrected(), result.bayes_factors().unwrap());
            assert!(
                p.iter().chain(&result.statistic()).chain(&factors).all(|value| value.is_finite())
            );
            assert!(
                p[0] > 0.5 && p[2] > 0.5 && p[4] <= 0.05 && p[6] > 0.5,
                "{correction:?}, {statistic:?}: {p}"
            );
            assert!(factors[2] < 1.0 && factors[4] > 100.0 && factors[6] < 1.0, "{factors}");
            assert!(result.warnings()[0].contains("4 of 7 cells"));
        }
    }
}

#[test]
fn two_flat_groups_differ_with_the_p_of_their_one_separating_labelling() {
    let [a, b] =
        [(4, 0.7), (5, 0.6)].map(|(n, score)| curves(Array2::from_elem((n, 1), score).view(), 0.5));
    let result = GroupTest::new().independent(&a, &b).unwrap();
    assert_close([&result.p_uncorrected()[0], &result.p_corrected()[0]], &[1.0 / 126.0; 2], 1e-12);
    assert!(result.warnings().concat().contains("the variance was pooled"));
    assert_eq!(GroupTest::new().independent(&b, &b).unwrap().p_corrected()[0], 1.0);
}

#[test]
fn a_negative_cluster_belongs_to_the_tails_that_look_for_it() {
    let mut scores = Noise(2).curves(14, 30);
    scores.slice_mut(s![.., 10..20]).mapv_inplace(|score| score - 0.08);
    let significant = |tail| {
        let result =
            GroupTest::new().tail(tail).against_chance(&curves(scores.view(), 0.5)).unwrap();
        result.clusters().iter().filter(|cluster| cluster.p() <= 0.05).cloned().collect::<Vec<_>>()
    };
    assert_eq!(significant(Tail::Greater), []);
    for clusters in [significant(Tail::Less), significant(Tail::Both)] {
        assert!(
            clusters.len() == 1
                && clusters[0].mass() < 0.0
                && (10..20).contains(&clusters[0].peak()[0])
        );
    }
}

#[test]
fn without_any_cluster_every_p_is_one() {
    let result =
        GroupTest::new().against_chance(&curves(Noise(2).curves(8, 10).view(), 0.9)).unwrap();
    assert!(result.clusters().is_empty() && result.p_corrected().iter().all(|&p| p == 1.0));
    assert_eq!(result.latencies()[0].onset(), None);
}

#[test]
fn rounding_does_not_break_a_tie() {
    // 0.55 − 0.5 and 0.5 − 0.45 differ in f64. In twentieths the same group is exact.
    let twentieths = array![[11.0], [9.0], [11.0], [12.0], [10.0], [13.0], [8.0], [13.0]];
    let steps = twentieths.mapv(|value| value - 10.0);
    let reaching = (0..256).filter(|flips| {
        (0..8).map(|row| [1.0, -1.0][flips >> row & 1] * steps[[row, 0]]).sum::<f64>()
            >= steps.sum()
    });
    let rounded = curves((&twentieths / 20.0).view(), 0.5);
    let t = GroupTest::new().correction(Correction::Max);
    assert_eq!(
        t.against_chance(&rounded).unwrap().p_corrected()[0],
        reaching.count() as f64 / 256.0
    );

    let ranks = t.statistic(Statistic::Wilcoxon);
    let [exact, rounded] = [curves(twentieths.view(), 10.0), rounded]
        .map(|group| ranks.against_chance(&group).unwrap());
    assert_eq!(rounded.p_uncorrected(), exact.p_uncorrected());
    assert_eq!(rounded.p_corrected(), exact.p_uncorrected());
}

#[test]
fn clusters_do_not_cross_from_one_model_to_the_next() {
    let curve = Noise(4).curves(10, 6) + 0.1;
    let models = ScoreAxis::named(AxisKind::Model, vec!["first".into(), "second".into()]);
    let group =
        Group::new(stack![Axis(1), curve, curve].view(), vec![models, line(AxisKind::Time, 6)])
            .unwrap();
    let result = GroupTest::new().against_chance(&group.with_chance(0.5)).unwrap();
    assert_eq!(
        result.clusters().iter().map(|cluster| cluster.extent()[0].labels()).collect::<Vec<_>>(),
        [["first"], ["second"]]
    );
    assert_eq!(result.latencies()[1].model(), Some("second"));
}

#[test]
fn intervals_cover_the_true_peak_onset_and_mean_about_as_often_as_they_claim() {
    // A triangle that peaks at 0.25 s and is at half height at 0.2 s.
    let truth = ndarray::Array1::from_shape_fn(50, |time| {
        0.1 * (1.0 - (time as f64 - 25.0).abs() / 10.0).max(0.0)
    });
    let mut covered = [0; 3];
    for seed in 0..300 {
        let group = curves((Noise(seed << 32).curves(25, 50) + &truth).view(), 0.5);
        let result = GroupTest::new()
            .correction(Correction::Fdr)
            .bootstrap(400)
            .seed(seed)
            .against_chance(&group)
            .unwrap();
        let (latency, mean) =
            (&result.latencies()[0], result.confidence_interval().unwrap().map(|bound| bound[25]));
        let claims = [
            (latency.peak().interval(), 0.25),
            (latency.onset().unwrap().interval(), 0.2),
            (mean, 0.6),
        ];
        for (count, ([low, high], truth)) in covered.iter_mut().zip(claims) {
            assert!(high - low < 0.1);
            *count += usize::from((low..=high).contains(&truth));
        }
    }
    assert!(
        covered.iter().all(|&count| count >= 270) && covered[1] < 298 && covered[2] < 298,
        "{covered:?} of 300"
    );
}

#[test]
fn results_depend_on_the_seed_and_not_on_threads_or_memory_order() {
    let scores = Noise(6).curves(20, 300);
    let run = |threads: usize, seed: u64, group: Group| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let test = GroupTest::new()
            .correction(Correction::Tfce)
            .permutations(500)
            .bootstrap(200)
            .seed(seed);
        let result = pool.install(|| test.against_chance(&group)).unwrap();
        (result.p_corrected().to_owned(), result.latencies().to_vec())
    };
    let by_column = scores.t().as_standard_layout().into_owned();
    assert_eq!(run(1, 7, curves(scores.view(), 0.5)), run(5, 7, curves(by_column.t(), 0.5)));
    assert_ne!(run(1, 7, curves(scores.view(), 0.5)), run(1, 8, curves(scores.view(), 0.5)));
}

#[test]
fn too_few_participants_for_significance_get_a_warning() {
    let result =
        GroupTest::new().against_chance(&curves(Noise(1).curves(4, 5).view(), 0.1)).unwrap();
    assert_eq!(result.clusters()[0].p(), 1.0 / 16.0);
    assert!(result.warnings()[0].contains("4 participants"));
}

#[test]
fn what_cannot_be_tested_is_refused_with_its_cause() {
    let mut scores = Noise(1).curves(4, 5);
    let (group, time) = (curves(scores.view(), 0.5), vec![line(AxisKind::Time, 5)]);
    let named =
        |names: [&str; 4]| group.clone().with_names(names.map(String::from).to_vec()).unwrap();
    let test = GroupTest::new;
    let outcomes = [
        (test().against_chance(&Group::new(scores.view(), time.clone()).unwrap()), "chance level"),
        (test().permutations(0).against_chance(&group), "permutations"),
        (test().cluster_p(f64::NAN).against_chance(&group), "cluster-forming"),
        (test().tfce_step(0.0).against_chance(&group), ".tfce_step() must"),
        (
            test().bayes(Bayes::default().null_interval(0.2, 0.5)).against_chance(&group),
            "null interval",
        ),
        (test().statistic(Statistic::Stelzer).against_chance(&group), "participant 1 has none"),
        (
            test().statistic(Statistic::Prevalence).tail(Tail::Both).against_chance(&group),
            "one-sided",
        ),
        (test().paired(&group, &curves(scores.slice(s![..3, ..]), 0.5)), "A has 4 and B has 3"),
        (
            test().paired(&named(["a", "b", "c", "d"]), &named(["a", "c", "b", "d"])),
            "b would be paired with c",
        ),
        (
            test().independent(&group, &curves(scores.slice(s![.., ..4]), 0.5)),
            "4 entries from 0 s to 0.03 s",
        ),
    ];
    for (outcome, cause) in outcomes {
        let error = outcome.unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    scores[[2, 3]] = f64::NAN;
    let message = Group::new(scores.view(), time).unwrap_err().to_string();
    assert!(message.contains("participant 3 has a score of NaN at time 0.03 s"), "{message}");

    let cancel = Cancel::new();
    cancel.cancel();
    assert!(matches!(test().cancel(cancel).against_chance(&group), Err(Error::Cancelled)));
}
