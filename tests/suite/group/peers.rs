//! Against what MNE, SciPy and pingouin computed in `fixtures/group/make.py`.

use std::sync::LazyLock;

use chronodec::{
    AxisKind, Bayes, Correction, Group, GroupResult, GroupTest, ScoreAxis, Statistic, Tail,
};
use ndarray::{Array2, Array3, s};
use serde_json::Value;

use super::{assert_close, curves, line};
use crate::support::fixture;

const TAILS: [(&str, Tail); 3] =
    [("greater", Tail::Greater), ("less", Tail::Less), ("both", Tail::Both)];

static PEERS: LazyLock<Value> = LazyLock::new(|| {
    serde_json::from_slice(&std::fs::read(fixture("group/peers.json")).unwrap()).unwrap()
});

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn maps(name: &str) -> Array3<f64> {
    let values = numbers(&PEERS[name]);
    Array3::from_shape_vec((values.len() / 45, 5, 9), values).unwrap() + 0.5
}

fn matrices(scores: &Array3<f64>) -> Group {
    let axes = vec![line(AxisKind::TrainTime, 5), line(AxisKind::TestTime, 9)];
    Group::new(scores.view(), axes).unwrap().with_chance(0.5)
}

fn searchlights() -> Group {
    let names = ["a", "b", "c", "d", "e"].map(String::from).to_vec();
    let neighbours = serde_json::from_value(PEERS["neighbours"].clone()).unwrap();
    let channels = ScoreAxis::named(AxisKind::Channel, names).with_neighbours(neighbours);
    matrices(&maps("a")).with_axes(vec![channels, line(AxisKind::Time, 9)]).unwrap()
}

fn run(group: &Group, tail: Tail, correction: Correction) -> GroupResult {
    GroupTest::new().tail(tail).correction(correction).against_chance(group).unwrap()
}

fn masses(result: &GroupResult) -> Vec<f64> {
    let mut masses: Vec<f64> = result.clusters().iter().map(|cluster| cluster.mass()).collect();
    masses.sort_by(f64::total_cmp);
    masses
}

#[test]
fn t_maps_clusters_and_exact_p_values_match_mne() {
    for (name, tail) in TAILS {
        let (ours, mne) =
            (run(&matrices(&maps("a")), tail, Correction::Cluster), &PEERS["cluster"][name]);
        assert!(ours.is_exact());
        assert_close(ours.statistic(), &numbers(&mne["t"]), 1e-9);
        assert_close(&masses(&ours), &numbers(&mne["masses"]), 1e-9);
        // One-sided, MNE counts the observed signs twice and leaves out their mirror image.
        let p: Vec<f64> = numbers(&mne["p"]);
        let allowed = if tail == Tail::Both { 0.0 } else { 1.0 / 256.0 };
        for (ours, mne) in ours.p_corrected().iter().zip(p) {
            assert!(
                (-1e-10..allowed + 1e-10).contains(&(mne - ours)),
                "{name}: {ours} is not {mne}"
            );
        }
    }
}

#[test]
fn clusters_over_neighbouring_channels_match_mne() {
    let (ours, mne) =
        (run(&searchlights(), Tail::Both, Correction::Cluster), &PEERS["cluster_graph"]);
    assert_ne!(mne["masses"], PEERS["cluster"]["both"]["masses"], "the graph must matter");
    assert_close(&masses(&ours), &numbers(&mne["masses"]), 1e-9);
    assert_close(ours.p_corrected(), &numbers(&mne["p"]), 1e-9);
}

#[test]
fn tfce_matches_mne() {
    for (group, name) in [(matrices(&maps("a")), "tfce"), (searchlights(), "tfce_graph")] {
        let ours = run(&group, Tail::Both, Correction::Tfce);
        assert_close(ours.tfce().unwrap(), &numbers(&PEERS[name]["tfce"]), 1e-9);
        assert_close(ours.p_corrected(), &numbers(&PEERS[name]["p"]), 1e-9);
    }
}

#[test]
fn corrections_by_cell_match_mne_and_scipy() {
    let group = matrices(&maps("a"));
    assert_close(
        run(&group, Tail::Both, Correction::Max).p_corrected(),
        &numbers(&PEERS["max"]),
        1e-9,
    );
    for (name, correction) in [("fdr", Correction::Fdr), ("bonferroni", Correction::Bonferroni)] {
        let ours = run(&group, Tail::Greater, correction);
        assert_close(ours.p_uncorrected(), &numbers(&PEERS["p"]), 1e-9);
        assert_close(ours.p_corrected(), &numbers(&PEERS[name]), 1e-9);
    }
}

#[test]
fn comparisons_match_scipy_and_pingouin() {
    let (a, b) = (maps("a"), matrices(&maps("b")));
    let paired = GroupTest::new()
        .tail(Tail::Less)
        .paired(&matrices(&a.slice(s![..5, .., ..]).to_owned()), &b);
    assert_close(paired.unwrap().p_uncorrected(), &numbers(&PEERS["paired_p"]), 1e-9);

    let test =
        GroupTest::new().tail(Tail::Both).correction(Correction::Max).bayes(Bayes::default());
    let welch = test.independent(&matrices(&a), &b).unwrap();
    assert_close(welch.statistic(), &numbers(&PEERS["welch"]["t"]), 1e-9);
    assert_close(welch.p_uncorrected(), &numbers(&PEERS["welch"]["p"]), 1e-9);
    let test = test.pooled_variance(true);
    let (ours, theirs) = (test.independent(&matrices(&a), &b).unwrap(), &PEERS["two_groups"]);
    assert!(ours.is_exact());
    assert_close(ours.statistic(), &numbers(&theirs["t"]), 1e-9);
    assert_close(ours.p_uncorrected(), &numbers(&theirs["p"]), 1e-9);
    assert_close(ours.p_corrected(), &numbers(&theirs["max"]), 1e-9);
    assert_close(ours.bayes_factors().unwrap(), &numbers(&theirs["bayes"]), 1e-5);
}

#[test]
fn wilcoxon_tests_match_scipy_with_and_without_ties_and_zeros() {
    for case in PEERS["ranks"].as_array().unwrap() {
        let group = |values: &Value| {
            let values = numbers(values);
            curves(Array2::from_shape_vec((values.len() / 4, 4), values).unwrap().view(), 0.0)
        };
        let groups: Vec<Group> = case["groups"].as_array().unwrap().iter().map(group).collect();
        for (name, tail) in TAILS {
            let test = GroupTest::new()
                .statistic(Statistic::Wilcoxon)
                .correction(Correction::Fdr)
                .tail(tail)
                .bootstrap(0);
            let ours = match groups.as_slice() {
                [a, b] => test.independent(a, b),
                _ => test.against_chance(&groups[0]),
            };
            assert_close(ours.unwrap().p_uncorrected(), &numbers(&case["p"][name]), 1e-9);
        }
    }
}

#[test]
fn bayes_factors_match_pingouin_and_quadrature() {
    for case in PEERS["bayes"].as_array().unwrap() {
        let (n, t) = (case["n"].as_u64().unwrap() as usize, numbers(&case["t"]));
        // Values of ±1 around a mean have a standard error of 1 / √(n − 1).
        let value =
            |(row, cell): (usize, usize)| t[cell] / (n as f64 - 1.0).sqrt() + [1.0, -1.0][row % 2];
        let group = curves(Array2::from_shape_fn((n, t.len()), value).view(), 0.0);
        for (name, tail) in TAILS {
            let priors = [
                (Bayes::default(), &case[name]),
                (Bayes::default().null_interval(-0.1, 0.3), &case["interval"][name]),
            ];
            for (prior, expected) in priors {
                let test = GroupTest::new()
                    .tail(tail)
                    .correction(Correction::Fdr)
                    .bootstrap(0)
                    .bayes(prior);
                assert_close(
                    test.against_chance(&group).unwrap().bayes_factors().unwrap(),
                    &numbers(expected),
                    1e-5,
                );
            }
        }
    }
}

#[test]
fn intervals_of_one_mean_and_of_welchs_difference_match_scipy() {
    let [a, b] = ["a", "b"].map(|name| curves(maps(name).slice(s![.., 1, ..]), 0.5));
    for tail in [Tail::Greater, Tail::Less] {
        let test = GroupTest::new().tail(tail);
        let cases = [
            (test.against_chance(&a), &PEERS["interval"], 0.5),
            (test.independent(&a, &b), &PEERS["welch"]["interval"], 0.0),
        ];
        for (ours, theirs, centre) in cases {
            for (ours, theirs) in
                ours.unwrap().confidence_interval().unwrap().iter().zip(theirs.as_array().unwrap())
            {
                assert_close(&(ours - centre), &numbers(theirs), 1e-9);
            }
        }
    }
}
