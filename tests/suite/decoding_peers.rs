//! The command and the library against scikit-learn, through `fixtures/decoding`.

use chronodec::{Decoder, Labels, Logistic, SavedResult, read_epochs};
use ndarray::s;
use serde_json::Value;

use crate::bounds::{DIRECT, ITERATIVE, assert_close};
use crate::support::{fixture, succeeds};

fn expected() -> Value {
    serde_json::from_slice(&std::fs::read(fixture("decoding/expected.json")).unwrap()).unwrap()
}

fn numbers(values: &Value) -> Vec<f64> {
    values.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

/// Runs a case, and hands over each array that it expects with ours.
fn run(case: &Value, more: &str, check: impl Fn(&str, Vec<f64>, Vec<f64>)) {
    let dir = tempfile::tempdir().unwrap();
    let path = |name: &str| fixture("decoding").join(name).into_os_string();
    let mut args = vec!["decode".into(), path("X.npy"), "--labels".into(), path("trials.csv")];
    args.extend(["--out".into(), dir.path().into()]);
    let options = format!(
        "--target {} {} {more}",
        case["target"].as_str().unwrap(),
        case["options"].as_str().unwrap()
    );
    for word in options.split_whitespace() {
        args.push(word.into());
        args.extend((word == "--folds").then(|| path("folds.npy")));
    }
    succeeds(args);
    let result = SavedResult::open(dir.path()).unwrap();
    for (name, theirs) in case["arrays"].as_object().unwrap() {
        let ours = result.array(name).unwrap().into_iter().collect();
        check(&format!("{name} of {options}"), ours, numbers(theirs));
    }
}

fn check_scores(more: &str, direct: f64) {
    for case in expected()["scored"].as_array().unwrap() {
        run(case, more, |what, ours, theirs| {
            let is_iterative = what.contains("logistic") || what.contains("svm");
            assert_close(ours, theirs, if is_iterative { ITERATIVE } else { direct }, what);
        });
    }
}

#[test]
fn the_reference_engine_scores_as_scikit_learn_does() {
    check_scores("--device reference", 1e-9);
}

#[test]
fn the_cpu_engine_scores_one_label_set_as_scikit_learn_does() {
    check_scores("--device cpu", DIRECT);
}

#[test]
fn the_cpu_engine_scores_a_batch_as_scikit_learn_does() {
    check_scores("--device cpu --permutations 3", DIRECT);
}

#[test]
fn decisions_confusions_choices_patterns_and_sensitivity_are_scikit_learns() {
    for case in expected()["outputs"].as_array().unwrap() {
        for device in ["--device cpu", "--device reference"] {
            run(case, device, |what, ours, theirs| {
                assert_eq!(ours.len(), theirs.len(), "{what}");
                // Margins are as exact as the solver's stopping rule; the rest is fitted in f64.
                let tolerance = if what.starts_with("decisions") { 1e-3 } else { 1e-5 };
                for (a, b) in ours.into_iter().zip(theirs) {
                    assert!(
                        (a - b).abs() < tolerance || (a.is_nan() && b.is_nan()),
                        "{what}: {a} {b}"
                    );
                }
            });
        }
    }
}

#[test]
fn a_fitted_decoder_gives_scikit_learns_probabilities_on_new_trials() {
    let epochs = read_epochs(fixture("decoding/X.npy")).unwrap();
    let table = std::fs::read_to_string(fixture("decoding/trials.csv")).unwrap();
    let classes = table.lines().skip(1).take(90).map(|line| line.split(',').nth(2).unwrap());
    let (old, new) =
        (epochs.data().slice_move(s![..90, .., ..]), epochs.data().slice_move(s![90.., .., ..]));
    let fitted =
        Decoder::new(Logistic::default()).fit_array(old, &Labels::classes(classes)).unwrap();
    let probabilities = fitted.predict_proba(new).unwrap();
    assert_eq!(probabilities.shape(), [6, 5, 3]);
    assert_close(
        probabilities.iter().copied(),
        numbers(&expected()["probabilities"]),
        1e-6,
        "probabilities",
    );
    for (row, class) in probabilities.rows().into_iter().zip(fitted.predict(new).unwrap()) {
        assert!(row.iter().all(|&p| p <= row[class]));
    }
}
