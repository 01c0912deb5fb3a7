//! The tests that draw from each participant's own permutations.

use chronodec::{Correction, Group, GroupTest, Statistic, Tail};
use ndarray::{Array2, Axis, concatenate, s};

use super::{Noise, curves};

/// A group in which the first `affected` participants have an effect at times 8 to 11.
fn planted(n: usize, affected: usize, effect: f64) -> Group {
    let mut noise = Noise(3);
    let mut scores = noise.curves(n, 20);
    scores.slice_mut(s![..affected, 8..12]).mapv_inplace(|score| score + effect);
    curves(scores.view(), 0.5)
        .with_nulls((0..n).map(|_| noise.curves(60, 20).into_dyn()).collect())
        .unwrap()
}

#[test]
fn p_values_match_a_count_over_every_combination_of_maps() {
    let mut noise = Noise(5);
    // Scores in tenths tie often, and not exactly in floating point.
    let mut tenths =
        |n| (noise.curves(n, 3) * 4.0 - 1.5).mapv(|score| (score * 10.0).round() / 10.0);
    let (observed, nulls) = (tenths(3), [4, 5, 6].map(&mut tenths));
    let pools: Vec<Array2<f64>> = (0..3)
        .map(|row| concatenate![Axis(0), observed.slice(s![row..=row, ..]), nulls[row]])
        .collect();
    let group = curves(observed.view(), 0.5)
        .with_nulls(nulls.map(|null| null.into_dyn()).to_vec())
        .unwrap();
    let share = |holds: &dyn Fn([usize; 3]) -> bool| {
        ndarray::indices((5, 6, 7)).into_iter().filter(|&picks| holds(picks.into())).count() as f64
            / 210.0
    };
    let sum = |picks: [usize; 3], cell: usize| {
        (0..3).map(|row| pools[row][[picks[row], cell]]).sum::<f64>()
    };
    let least = |picks: [usize; 3], cell: usize| {
        (0..3).map(|row| pools[row][[picks[row], cell]]).fold(1.0, f64::min)
    };

    let run = |statistic| {
        GroupTest::new().statistic(statistic).permutations(100_000).against_chance(&group).unwrap()
    };
    let (stelzer, prevalence) = (run(Statistic::Stelzer), run(Statistic::Prevalence));
    for cell in 0..3 {
        let reaches = |picks, other| least(picks, other) >= least([0; 3], cell);
        assert!(
            (stelzer.p_uncorrected()[cell]
                - share(&|picks| sum(picks, cell) > sum([0; 3], cell) - 0.01))
            .abs()
                < 0.005
        );
        assert!(
            (prevalence.p_uncorrected()[cell] - share(&|picks| reaches(picks, cell))).abs() < 1e-12
        );
        assert!(
            (prevalence.p_corrected()[cell]
                - share(&|picks| (0..3).any(|other| reaches(picks, other))))
            .abs()
                < 0.005
        );
    }
}

#[test]
fn the_group_bootstrap_finds_an_effect_of_either_sign_where_it_is() {
    for (effect, tail) in [(0.06, Tail::Greater), (-0.06, Tail::Less), (-0.06, Tail::Both)] {
        let test = GroupTest::new().statistic(Statistic::Stelzer).tail(tail).cluster_p(0.001);
        let result = test.against_chance(&planted(10, 10, effect)).unwrap();
        let cluster = &result.clusters()[0];
        assert!(cluster.p() < 0.001 && cluster.mass() * effect > 0.0);
        assert_eq!(cluster.extent()[0].indices(), 8..=11);
    }
}

#[test]
fn prevalence_tells_a_majority_from_a_strong_few() {
    let test = GroupTest::new().statistic(Statistic::Prevalence);
    let everyone = test.against_chance(&planted(12, 12, 0.3)).unwrap();
    // All 12 beat their 60 null maps, and no draw but the observed one reaches that.
    let corrected = 1.0 / 10_001.0;
    let reach =
        |share: f64| corrected + (1.0 - corrected) * ((1.0 - share) / 61.0 + share).powi(12);
    assert!((everyone.p_majority().unwrap()[9] - reach(0.5)).abs() < 1e-12);
    assert!((reach(everyone.prevalence().unwrap()[9]) - 0.05).abs() < 1e-12);
    assert!(everyone.prevalence().unwrap()[0].is_nan());

    let few = planted(12, 4, 0.3);
    assert!(test.against_chance(&few).unwrap().p_majority().unwrap().iter().all(|&p| p > 0.05));
    let stelzer = GroupTest::new().statistic(Statistic::Stelzer).correction(Correction::Max);
    assert!(stelzer.against_chance(&few).unwrap().p_corrected()[9] < 0.05);
}

#[test]
fn results_in_memory_make_the_same_group_as_their_folders() {
    use chronodec::rsa::{Distance, Rsa};
    use chronodec::{Decoder, Lda, Simulation};

    let dir = tempfile::tempdir().unwrap();
    let epochs = |seed| Simulation::new(24, 3, 4).classes(3).seed(seed).epochs().unwrap();
    let decoder = Decoder::new(Lda::default()).permutations(9).keep_null(true);
    let mut results = Vec::from_iter((0..3).map(|seed| decoder.run(&epochs(seed)).unwrap()));
    let folders = ["a", "b", "c"].map(|name| dir.path().join(name));
    results.iter().zip(&folders).for_each(|(result, folder)| result.save(folder).unwrap());
    let test = GroupTest::new().statistic(Statistic::Stelzer).permutations(200);
    let [held, saved] = [Group::from_decodings(&results), Group::read(&folders)]
        .map(|group| test.against_chance(&group.unwrap()).unwrap());
    assert_eq!((held.mean(), held.p_corrected()), (saved.mean(), saved.p_corrected()));

    results[2] = decoder.scale(chronodec::Scale::None).run(&epochs(2)).unwrap();
    let refusal = Group::from_decodings(&results).unwrap_err().to_string();
    assert!(refusal.contains("participant 3: the setting scale"), "{refusal}");

    let rsas = [0, 1].map(|seed| Rsa::new(Distance::Euclidean).run(&epochs(seed)).unwrap());
    let group = Group::from_rsa_results(&rsas).unwrap().with_chance(0.0);
    assert_eq!(
        GroupTest::new().against_chance(&group).unwrap().rdms().unwrap().conditions().len(),
        3
    );
}
