//! Scoring in 16-bit integers: where it is used, and that hard data keeps the accuracy bounds.

use std::time::Duration;

use chronodec::{
    Cancel, Cross, Cv, Decoder, Decoding, Device, Epochs, Labels, Lda, Logistic, Metric, Model,
    Precision, Ridge, SaveOptions, SavedResult, Scale, Simulation, Svm,
};
use ndarray::{Array3, ArrayViewMut3, Axis, s};

use crate::bounds::{DIRECT, ITERATIVE, all_scores, assert_close};
use crate::support::{decode, fixture, refused, succeeds};

const N_TRIALS: usize = 240;

/// About the smallest job that is scored in integers.
fn simulate(n_classes: usize) -> Epochs {
    Simulation::new(N_TRIALS, 27, 12).classes(n_classes).epochs().unwrap()
}

fn altered(change: impl Fn(ArrayViewMut3<f64>, &[u32])) -> Epochs {
    let epochs = simulate(2);
    let (mut data, labels) = (epochs.data().to_owned(), epochs.labels().unwrap());
    data /= data.std(0.0);
    change(data.view_mut(), labels.class_ids());
    Epochs::new(data).with_labels(labels).unwrap()
}

fn permuted(model: impl Into<Model>) -> Decoder {
    let decoder = Decoder::new(model).generalize(true).permutations(2).cluster_threshold(0.6);
    decoder.keep_null(true).device(Device::Cpu)
}

/// Holds the observed map and the null's to the bounds, each alone. Returns what was used.
#[track_caller]
fn check(decoder: &Decoder, run: impl Fn(&Decoder) -> Decoding, bound: f64, what: &str) -> String {
    let (ours, reference) = (run(decoder), run(&decoder.clone().device(Device::Reference)));
    let (n_cells, all) = (ours.scores().len(), [&ours, &reference].map(all_scores));
    for (ours, reference) in all[0].chunks(n_cells).zip(all[1].chunks(n_cells)) {
        assert_close(ours.iter().copied(), reference.iter().copied(), bound, what);
    }
    assert_eq!(reference.precision(), "f64");
    ours.precision().to_owned()
}

#[test]
fn every_linear_analysis_is_scored_in_integers_within_the_bounds() {
    let (two, three, lda) = (simulate(2), simulate(3), permuted(Lda::default()));
    let target = Labels::continuous(two.data().slice(s![.., 0, 6]).mapv(|x| (x * 1e5).tanh()));
    let continuous = two.clone().with_labels(target).unwrap();
    let cases = [
        ("lda", lda.clone(), &two, DIRECT),
        ("ridge", permuted(Ridge::default()), &two, DIRECT),
        ("logistic", permuted(Logistic::default()), &two, ITERATIVE),
        ("svm", permuted(Svm::linear().c(0.01)), &three, ITERATIVE),
        ("three classes", lda.clone(), &three, DIRECT),
        ("accuracy", permuted(Ridge::default()).metric(Metric::Accuracy), &three, DIRECT),
        ("balanced accuracy", lda.clone().metric(Metric::BalancedAccuracy), &two, DIRECT),
        (
            "correlation",
            permuted(Ridge::default()).metric(Metric::Correlation),
            &continuous,
            DIRECT,
        ),
        ("spearman", permuted(Ridge::default()).metric(Metric::Spearman), &continuous, DIRECT),
        ("windows", lda.clone().window(2, 1).metric(Metric::Accuracy), &two, DIRECT),
        ("another scaler", lda.clone().scale(Scale::None), &two, DIRECT),
        ("tuned", permuted(Lda::default().tune_shrinkage([0.01, 0.9])), &two, DIRECT),
        ("label-blind folds", lda.clone().cv(Cv::label_blind(4)), &two, DIRECT),
    ];
    for (what, decoder, epochs, bound) in cases {
        assert_eq!(check(&decoder, |d| d.run(epochs).unwrap(), bound, what), "i16", "{what}");
    }
    let other = Simulation::new(100, 27, 12).seed(1).epochs().unwrap();
    let across = |decoder: &Decoder| decoder.run_cross(&Cross::new(&two, &other)).unwrap();
    assert_eq!(check(&lda, across, DIRECT, "cross-decoding"), "i16");
}

/// Adds a pattern of this size to the second class, at these times.
fn add_effect(
    mut x: ArrayViewMut3<f64>,
    classes: &[u32],
    size: f64,
    times: std::ops::Range<usize>,
) {
    for ((trial, channel, _), value) in x.slice_mut(s![.., .., times]).indexed_iter_mut() {
        *value += size * f64::from(classes[trial]) * (channel as f64).sin();
    }
}

#[test]
fn hard_data_keeps_the_bounds() {
    type Change = fn(ArrayViewMut3<f64>, &[u32]);
    // The flag says that integers must be up to it, at every testing time.
    let cases: [(&str, bool, Change); 9] = [
        ("an artefact trial", false, |mut x, _| {
            x.slice_mut(s![7, .., ..]).mapv_inplace(|v| v * 3e3)
        }),
        ("an artefact at one time", true, |mut x, _| {
            x.slice_mut(s![7, .., 5]).mapv_inplace(|v| v * 3e3)
        }),
        ("a moving offset", true, |mut x, _| {
            x.indexed_iter_mut()
                .for_each(|((_, c, t), v)| *v += 100.0 * ((c + 3 * t) as f64).sin());
        }),
        ("a drift that channels share", true, |mut x, _| {
            x.indexed_iter_mut().for_each(|((trial, ..), v)| *v += 20.0 * (trial as f64).sin());
        }),
        ("a huge, brief effect", false, |x, classes| add_effect(x, classes, 100.0, 5..8)),
        ("a huge, lasting effect", false, |x, classes| add_effect(x, classes, 100.0, 3..12)),
        ("MEG beside EEG", true, |mut x, _| {
            x.indexed_iter_mut().for_each(|((_, c, _), v)| *v *= [1e-13, 4e-12, 1e-5][c % 3]);
        }),
        ("repeated trials", true, |mut x, _| {
            let originals = x.to_owned();
            x.indexed_iter_mut().for_each(|((trial, c, t), v)| *v = originals[[trial % 40, c, t]]);
        }),
        // Without the shared part LDA would shrink fully. Different trials then tie by coincidence,
        // and rounding orders them in any arithmetic, the reference's too.
        ("sparse counts", false, |mut x, _| {
            x.indexed_iter_mut().for_each(|((trial, ..), v)| {
                *v = (*v + 1.5 * (trial as f64).sin() - 2.2).ceil().max(0.0);
            });
        }),
    ];
    for (what, allows_integers, change) in cases {
        let epochs = altered(change);
        for model in [Model::from(Lda::default()), Ridge::default().alpha(30.0).into()] {
            let used = check(&permuted(model), |d| d.run(&epochs).unwrap(), DIRECT, what);
            assert!(used == "i16" || !allows_integers, "{what}: {used}");
        }
    }
}

#[test]
fn only_the_testing_times_that_would_lose_accuracy_stay_in_f32() {
    // At one time, the folds' test sets lie far apart, so no centre suits them all.
    let epochs = altered(|mut x, _| {
        let mut at_one_time = x.index_axis_mut(Axis(2), 4);
        at_one_time
            .indexed_iter_mut()
            .for_each(|((i, c), v)| *v += 50.0 * ((i % 5 * c) as f64).sin());
    });
    let decoder = permuted(Lda::default()).cv(Cv::given((0..N_TRIALS as i64).map(|i| i % 5)));
    assert_eq!(check(&decoder, |d| d.run(&epochs).unwrap(), DIRECT, "offsets"), "i16 and f32");
}

#[test]
fn rank_deficient_data_is_rounded_in_its_own_coordinates() {
    let sources = Simulation::new(N_TRIALS, 25, 16).epochs().unwrap();
    let mixing: ndarray::Array2<f64> =
        Simulation::new(1, 40, 25).epochs().unwrap().data().slice(s![0, .., ..]).to_owned();
    let mut data = Array3::zeros((N_TRIALS, 40, 16));
    data.outer_iter_mut()
        .zip(sources.data().outer_iter())
        .for_each(|(mut x, s)| x.assign(&mixing.dot(&s)));
    let epochs = Epochs::new(data).with_labels(sources.labels().unwrap()).unwrap();
    let lda = permuted(Lda::default());
    assert_eq!(check(&lda, |d| d.run(&epochs).unwrap(), DIRECT, "rank 25"), "i16");
    assert_eq!(
        check(&lda.generalize(false), |d| d.run(&epochs).unwrap(), DIRECT, "sliding"),
        "f32"
    );
}

#[test]
fn integers_are_not_used_where_one_swap_could_matter_or_f32_is_asked_for() {
    let (lda, epochs) = (permuted(Lda::default()), simulate(2));
    assert_eq!(lda.clone().precision(Precision::F32).run(&epochs).unwrap().precision(), "f32");
    let few = Simulation::new(45, 27, 60).epochs().unwrap();
    assert_eq!(lda.run(&few).unwrap().precision(), "f32");
}

#[test]
fn a_permutation_given_as_the_labels_scores_exactly_as_it_did_in_the_null() {
    let (epochs, folds) = (simulate(2), Cv::given((0..N_TRIALS as i64).map(|trial| trial / 48)));
    for model in [Model::from(Lda::default()), Ridge::default().into(), Logistic::default().into()]
    {
        let decoder = permuted(model).cv(folds.clone());
        let first = decoder.run(&epochs).unwrap();
        let labels = Labels::classes(first.permutations().unwrap().row(1));
        let second = decoder.run_array(&epochs, &labels).unwrap();
        assert_eq!([first.precision(), second.precision()], ["i16"; 2]);
        assert_eq!(
            second.scores().mapv(|x| x as f32),
            first.null().unwrap().index_axis(Axis(0), 1)
        );
    }
}

#[test]
fn threads_blocks_and_shards_change_no_bit() {
    let epochs = simulate(2);
    let models = [Model::from(Lda::default()), Ridge::default().into()];
    for (model, generalize) in models.iter().flat_map(|model| [(model, true), (model, false)]) {
        let decoder = permuted(model.clone()).permutations(70).generalize(generalize);
        let on = |threads: usize, decoder: &Decoder| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| decoder.run(&epochs))
        };
        let expected = on(1, &decoder).unwrap();
        assert_eq!(expected.precision() == "i16", generalize);
        let tight =
            (0..).find_map(|step| on(1, &decoder.clone().memory((48 << 20) + step * 30_000)).ok());
        for result in [on(5, &decoder).unwrap(), tight.unwrap()] {
            assert_eq!(all_scores(&result), all_scores(&expected));
        }
        let last = decoder.shard(7, 7).run(&epochs).unwrap();
        assert_eq!(last.scores(), expected.scores());
        assert_eq!(
            last.null().unwrap(),
            expected.null().unwrap().slice_axis(Axis(0), (60..).into())
        );
    }
}

#[test]
fn integers_need_no_higher_memory_limit_than_f32() {
    let epochs = simulate(2);
    for scale in [Scale::ZScore, Scale::None] {
        let decoder = permuted(Lda::default()).permutations(2).scale(scale);
        let limited = |step: usize| decoder.clone().memory((48 << 20) + step * 30_000);
        let least =
            (0..).find(|&step| limited(step).precision(Precision::F32).run(&epochs).is_ok());
        let used = limited(least.unwrap()).run(&epochs).unwrap();
        assert_eq!(used.precision(), if scale == Scale::ZScore { "i16" } else { "f32" });
    }
}

#[test]
fn a_run_is_resumed_with_the_arithmetic_that_it_began_with() {
    let (epochs, auto) = (simulate(2), permuted(Lda::default()).permutations(60));
    for (precision, used) in [(Precision::Auto, "i16"), (Precision::F32, "f32")] {
        let (dir, cancel) = (tempfile::tempdir().unwrap(), Cancel::new());
        let first = auto.clone().precision(precision);
        let expected = first.run(&epochs).unwrap();
        let stopped = first.checkpoint(dir.path(), Duration::ZERO).cancel(cancel.clone());
        let stopped = stopped.on_progress(move |progress| {
            if progress.fraction() > 0.7 {
                cancel.cancel();
            }
        });
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert!(one_thread.install(|| stopped.run(&epochs)).is_err());
        let resuming = auto.clone().checkpoint(dir.path(), Duration::MAX);
        let resumed = resuming
            .on_progress(|progress| assert!(progress.resumed() > 0.5))
            .run(&epochs)
            .unwrap();
        assert_eq!((resumed.precision(), all_scores(&resumed)), (used, all_scores(&expected)));
    }
}

#[test]
fn shards_of_two_precisions_merge_with_a_warning_that_names_the_option() {
    let (dir, epochs) = (tempfile::tempdir().unwrap(), simulate(2));
    let shards = [(1, Precision::F32), (2, Precision::Auto)].map(|(number, precision)| {
        let (decoder, out) =
            (permuted(Lda::default()).precision(precision), dir.path().join(number.to_string()));
        decoder.shard(number, 2).run(&epochs).unwrap().save(&out).unwrap();
        out
    });
    SavedResult::merge(&shards, dir.path().join("whole"), &SaveOptions::new()).unwrap();
    let record = std::fs::read_to_string(dir.path().join("whole/result.json")).unwrap();
    assert!(record.contains("different engines") && record.contains("precision f32"));
}

#[test]
fn the_command_takes_a_precision_and_records_it() {
    let dir = tempfile::tempdir().unwrap();
    let words = |precision: &str| {
        let options = format!("--target two --device cpu --precision {precision}");
        decode(
            &fixture("decoding/X.npy"),
            &fixture("decoding/trials.csv"),
            &dir.path().join(precision),
            &options,
        )
    };
    for precision in ["auto", "f32"] {
        succeeds(words(precision));
        let record = std::fs::read(dir.path().join(precision).join("result.json")).unwrap();
        let record: serde_json::Value = serde_json::from_slice(&record).unwrap();
        assert_eq!(record["precision"]["mode"], precision);
        assert_eq!(record["precision"]["scoring"], "f32");
    }
    assert!(refused(words("f16")).contains("auto, f32"));
}
