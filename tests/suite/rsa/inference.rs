//! Comparisons with models, and their permutation tests.

use chronodec::rsa::{Comparison, Distance, Rdms, Rsa};
use chronodec::{AxisKind, Cancel, Error, Group, GroupTest, ScoreAxis};
use ndarray::{Array2, Array3, ArrayViewD, Axis, arr1, s};

use super::{assert_close, assert_refused, euclidean, normal, trials};

const COMPARISONS: [Comparison; 6] = [
    Comparison::Spearman,
    Comparison::Pearson,
    Comparison::Kendall,
    Comparison::Partial,
    Comparison::PartialSpearman,
    Comparison::Regression,
];

fn peak(scores: ArrayViewD<f64>) -> usize {
    scores.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).unwrap().0
}

fn course(values: &Array2<f64>) -> Rdms {
    let times = (0..values.nrows()).map(|time| time as f64).collect();
    let axes = vec![ScoreAxis::line(AxisKind::Time, "samples", times)];
    Rdms::from_condensed(values.view(), axes).unwrap()
}

fn single(values: ndarray::ArrayView1<f64>) -> Rdms {
    Rdms::from_condensed(values, Vec::new()).unwrap()
}

/// Two geometries of 12 conditions, one at samples 8 to 11 and the other at 18 to 21.
fn two_stages() -> (Array3<f64>, [Rdms; 2]) {
    let mut signal = Array3::zeros((12, 16, 26));
    let models = [(8, "early"), (18, "late")].map(|(start, name)| {
        let features = normal(start as u64, (12, 2));
        let patterns = features.dot(&normal(100 + start as u64, (2, 16)));
        signal.slice_mut(s![.., .., start..start + 4]).assign(&patterns.insert_axis(Axis(2)));
        euclidean(&features).named(name)
    });
    (signal * 0.4, models)
}

#[test]
fn each_geometry_is_found_at_its_own_time() {
    let (signal, [early, late]) = two_stages();
    let epochs = trials(1, &signal, 20);
    for distance in [Distance::Euclidean, Distance::Crossnobis, Distance::Decoding] {
        let rsa = Rsa::new(distance).model(early.clone()).model(late.clone());
        let result = rsa.permutations(200).run(&epochs).unwrap();
        for (model, span) in [8..12, 18..22].into_iter().enumerate() {
            assert!(span.contains(&peak(result.scores().index_axis(Axis(0), model))));
            let p = result.p_max().unwrap();
            assert!((0..26).all(|time| (p[[model, time]] <= 0.01) == span.contains(&time)), "{p}");
            assert!(span.clone().all(|time| result.p_cluster().unwrap()[[model, time]] <= 0.01));
        }
    }
}

#[test]
fn rdms_resemble_those_of_other_times_within_a_stage_only() {
    let epochs = trials(2, &two_stages().0, 20);
    let rsa = Rsa::new(Distance::Euclidean).between_times(true).permutations(100);
    let (result, whole) = (rsa.run(&epochs).unwrap(), rsa.same_trials(true).run(&epochs).unwrap());
    let (scores, p) = (result.scores(), result.p_max().unwrap());
    assert_close(&scores, scores.t(), 1e-12);
    assert_close(whole.scores().diag(), &[1.0; 26], 1e-12);
    assert!(
        whole.warnings().concat().contains("share their noise") && result.warnings().is_empty()
    );
    assert!(p[[2, 2]] > 0.05 && p[[9, 9]] < 0.05, "{p}");
    assert!(p[[8, 11]] < 0.05 && p[[19, 21]] < 0.05 && p[[9, 19]] > 0.05 && p[[2, 4]] > 0.05);
}

#[test]
fn a_model_that_varies_in_time_is_found_at_its_lag() {
    let features = normal(3, (10, 3, 40));
    let frames = features.axis_iter(Axis(2)).map(|frame| euclidean(&frame.to_owned()));
    let model = Rdms::over_time(frames.collect()).unwrap();
    for delay in [7, -3] {
        let signal = Array3::from_shape_fn((10, 9, 40), |(condition, channel, time)| {
            let earlier = usize::try_from(time as i32 - delay).unwrap_or(usize::MAX);
            features.get([condition, channel % 3, earlier]).copied().unwrap_or(0.0)
        });
        let rsa = Rsa::new(Distance::Crossnobis).model(model.clone()).max_lag(0.1);
        let result = rsa.permutations(100).run(&trials(4, &signal, 10)).unwrap();
        let (lags, best) = (&result.axes()[1], peak(result.scores()));
        assert_eq!((lags.kind(), lags.len()), (AxisKind::Lag, 21));
        assert!((lags.values()[best] - f64::from(delay) / 100.0).abs() < 1e-9);
        assert_eq!(result.p_max().unwrap().iter().filter(|&&p| p < 0.01).count(), 1);
        assert_eq!(result.lag_matrix().unwrap().shape(), [1, 40, 40]);
    }
}

#[test]
fn noise_holds_the_false_positive_rate() {
    const RUNS: u64 = 400;
    let models = [1, 2].map(|seed| euclidean(&normal(seed, (9, 2))).named(seed.to_string()));
    for (distance, comparison) in [
        (Distance::Correlation, Comparison::Spearman),
        (Distance::Crossnobis, Comparison::Kendall),
        (Distance::Euclidean, Comparison::Partial),
    ] {
        let rsa = models.iter().cloned().fold(Rsa::new(distance), Rsa::model);
        let rsa = rsa.comparison(comparison).permutations(59);
        let mut hits = [0; 3];
        for seed in 0..RUNS {
            let epochs = trials(10 + seed, &Array3::zeros((9, 5, 8)), 5);
            let result = rsa.clone().seed(seed).run(&epochs).unwrap();
            let any = |p: Option<ArrayViewD<f64>>| p.unwrap().iter().any(|&p| p <= 0.05);
            let own = result.p_uncorrected().unwrap()[[0, 0]] <= 0.05;
            let found = [own, any(result.p_max()), any(result.p_cluster())];
            hits.iter_mut().zip(found).for_each(|(hits, found)| *hits += u32::from(found));
        }
        // 99.8% of counts from 400 draws at 0.05.
        assert!(hits.iter().all(|hits| (8..=34).contains(hits)), "{comparison:?}: {hits:?}");
    }
}

#[test]
fn the_null_is_the_analysis_of_reordered_models_with_or_without_missing_pairs() {
    for (comparison, has_gaps) in COMPARISONS.into_iter().flat_map(|x| [(x, false), (x, true)]) {
        let (mut data, mut models) = (normal(5, (3, 28)), normal(6, (2, 28)).round());
        if has_gaps {
            (data[[1, 4]], models[[0, 9]], models[[1, 20]]) = (f64::NAN, f64::NAN, f64::NAN);
        }
        let models: Vec<Rdms> = models.outer_iter().map(single).collect();
        let run = |models: Vec<Rdms>, permutations| {
            let rsa = models.into_iter().fold(Rsa::new(Distance::default()), Rsa::model);
            let rsa = rsa.comparison(comparison).permutations(permutations).keep_null(true);
            rsa.compare(vec![course(&data)]).unwrap()
        };
        let result = run(models.clone(), 300);
        let (null, orders) = (result.null().unwrap(), result.permutations().unwrap());
        for index in [0, 299] {
            let order: Vec<usize> = orders.row(index).iter().map(|&row| row as usize).collect();
            let reordered = |model: &Rdms| {
                let square = model.to_square().unwrap().select(Axis(0), &order);
                Rdms::new(square.select(Axis(1), &order).view(), Vec::new()).unwrap()
            };
            let expected = run(models.iter().map(reordered).collect(), 0);
            assert_close(&null.index_axis(Axis(0), index).mapv(f64::from), expected.scores(), 1e-6);
        }
        let reached =
            null.slice(s![.., 1, 1]).mapv(|x| f64::from(f64::from(x) >= result.scores()[[1, 1]]));
        assert_eq!(result.p_uncorrected().unwrap()[[1, 1]], (1.0 + reached.sum()) / 301.0);
    }
}

#[test]
fn a_condition_with_only_missing_pairs_counts_as_absent() {
    for comparison in COMPARISONS {
        let (data, mut models) = (normal(7, (4, 28)), normal(8, (2, 28)).round());
        // The first 7 pairs are those of the first condition.
        models.slice_mut(s![.., ..7]).fill(f64::NAN);
        let from = |first: usize| {
            let models = models.outer_iter().map(|model| single(model.slice(s![first..])));
            let rsa = models.fold(Rsa::new(Distance::default()), Rsa::model).comparison(comparison);
            rsa.compare(vec![course(&data.slice(s![.., first..]).to_owned())]).unwrap()
        };
        assert_close(from(0).scores(), from(7).scores(), 1e-12);
    }
}

#[test]
fn conditions_are_matched_by_name_and_a_mismatch_is_refused() {
    let (features, order) = (normal(9, (5, 3)), [3, 0, 4, 1, 2]);
    let data = euclidean(&features).with_conditions(0..5).unwrap();
    let shuffled = euclidean(&features.select(Axis(0), &order));
    let compare =
        |model: Rdms| Rsa::new(Distance::default()).model(model).compare(vec![data.clone()]);
    let named = shuffled.clone().with_conditions(order.map(|name| format!("{name}.0"))).unwrap();
    assert_close(compare(named.clone()).unwrap().scores(), &[1.0], 1e-12);
    assert_close(Rdms::average(&[data.clone(), named]).unwrap().condensed(), data.condensed(), 0.0);
    assert!(compare(shuffled.clone()).unwrap().scores()[0] < 0.9);
    let other = shuffled.clone().with_conditions([3, 0, 4, 1, 7]).unwrap().named("other");
    assert_refused(compare(other), "Only in RDM: \"2\". Only in other: \"7\"");
    assert_refused(compare(euclidean(&normal(9, (6, 3)))), "has 6 conditions");
    assert_refused(shuffled.with_conditions(["a", "b", "c", "d", "a"]), "two conditions are named");
}

#[test]
fn comparisons_that_mean_nothing_are_refused_or_flagged() {
    let (data, model) = (course(&normal(1, (4, 6))), single(normal(2, 6).view()));
    let plain = Rsa::new(Distance::default());
    let refused = |rsa: Rsa, cause: &str| assert_refused(rsa.compare(vec![data.clone()]), cause);
    let with_model = plain.clone().model(model.clone());
    refused(plain.clone().permutations(10), "give a model");
    refused(plain.clone().model(single(arr1(&[0.1; 6]).view())), "the same for every pair");
    refused(plain.model(course(&normal(3, (5, 6)))), "the data's 4 times");
    refused(with_model.clone().comparison(Comparison::Partial), "2 or more");
    refused(with_model.clone().model(model).comparison(Comparison::Regression), "weighted sum");
    refused(with_model.clone().between_times(true), "not both");
    refused(with_model.clone().max_lag(1.0), "varies in time");
    for comparison in &COMPARISONS[..3] {
        let flat = course(&Array2::from_elem((2, 6), 0.3));
        let result = with_model.clone().comparison(*comparison).compare(vec![flat]).unwrap();
        assert_close(result.scores(), &[0.0; 2], 0.0);
        assert!(result.warnings().concat().contains("2 of 2 scores are not defined"));
    }
    let cancel = Cancel::new();
    cancel.cancel();
    assert!(matches!(with_model.cancel(cancel).compare(vec![data]), Err(Error::Cancelled)));
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let (signal, [model, _]) = two_stages();
    let epochs = trials(5, &signal, 10);
    for distance in [Distance::Crossnobis, Distance::Decoding] {
        let rsa = Rsa::new(distance).model(model.clone()).permutations(40).keep_null(true);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| rsa.run(&epochs).unwrap())
        });
        assert_eq!(one.rdms().condensed(), three.rdms().condensed());
        assert_eq!((one.scores(), one.null()), (three.scores(), three.null()));
    }
}

#[test]
fn a_group_of_saved_results_has_the_noise_ceiling_of_their_rdms() {
    let (folder, (signal, [model, _])) = (tempfile::tempdir().unwrap(), two_stages());
    let rsa = Rsa::new(Distance::Euclidean).model(model);
    let (mut dirs, mut all) = (Vec::new(), Vec::new());
    for seed in 0..3 {
        let result = rsa.run(&trials(seed, &signal, 10)).unwrap();
        dirs.push(folder.path().join(seed.to_string()));
        result.save(&dirs[dirs.len() - 1]).unwrap();
        all.push(result.rdms().clone());
    }
    let group = GroupTest::new().against_chance(&Group::read(&dirs).unwrap()).unwrap();
    let [lower, upper] = Rdms::noise_ceiling(&all, Comparison::Spearman).unwrap();
    assert_close(&group.noise_ceiling().unwrap()[0], &lower, 1e-12);
    assert_close(&group.noise_ceiling().unwrap()[1], &upper, 1e-12);
    assert_close(group.rdms().unwrap().condensed(), Rdms::average(&all).unwrap().condensed(), 0.0);
    // SciPy's values for these trials, to two decimals, without and with the signal.
    assert_close([&lower[2], &lower[9]], &[0.21, 0.67], 0.005);
    assert!((0..26).all(|time| group.mean()[[0, time]] < upper[time]));
}

#[test]
fn crossnobis_between_times_is_zero_for_conditions_that_share_one_response() {
    let response: ndarray::Array2<f64> = normal(1, (6, 2));
    let signal = ndarray::Array3::from_shape_fn((5, 6, 2), |(_, c, t)| 3.0 * response[[c, t]]);
    let rsa = Rsa::new(Distance::Crossnobis).generalize(true);
    let between = |seed| rsa.run(&trials(seed, &signal, 10)).unwrap().scores()[[0, 1]];
    let scores = ndarray::Array1::from_iter((10..410).map(between));
    let z = scores.mean().unwrap() / scores.std(1.0) * 20.0;
    assert!(z.abs() < 3.3 && scores.mean().unwrap().abs() < 0.01, "{z}");
}
