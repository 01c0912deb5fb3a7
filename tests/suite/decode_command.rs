//! `decode` and `demo` as a user runs them.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use chronodec::SavedResult;

use crate::bounds::{DIRECT, ITERATIVE, assert_close};
use crate::support::{decode, fixture, refused, succeeds};

fn decode_fixture(out: &Path, options: &str) -> Vec<OsString> {
    decode(&fixture("decoding/X.npy"), &fixture("decoding/trials.csv"), out, options)
}

#[test]
fn the_demo_finds_its_effect_and_writes_a_report() {
    let dir = tempfile::tempdir().unwrap();
    let summary = succeeds([OsString::from("demo"), "--out".into(), dir.path().into()]);
    let result = SavedResult::open(dir.path()).unwrap();
    assert!(result.clusters()[0].p() < 0.01, "{summary}");
    assert!(result.array("scores").unwrap()[[40, 40]] > 0.85);
    assert!(summary.contains("Claim tested: the training time holds information"), "{summary}");
    assert!(dir.path().join("report.html").is_file());
}

#[test]
fn a_result_holds_every_array_and_the_config_that_reproduces_it() {
    let dir = tempfile::tempdir().unwrap();
    let (first, second) = (dir.path().join("first"), dir.path().join("second"));
    let options = "--target three --model logistic -C 0.5 --generalize --permutations 7 --save-null --seed 3 --sfreq 10 --tmin -0.2";
    succeeds(decode_fixture(&first, options));
    succeeds([
        OsString::from("decode"),
        "--config".into(),
        first.join("config.toml").into(),
        "--out".into(),
        second.clone().into(),
    ]);
    let shapes: [(&str, &[usize]); 10] = [
        ("scores", &[5, 5]),
        ("fold_scores", &[5, 5, 5]),
        ("times", &[5]),
        ("labels", &[96]),
        ("folds", &[96]),
        ("p_uncorrected", &[5, 5]),
        ("p_max", &[5, 5]),
        ("p_cluster", &[5, 5]),
        ("null", &[7, 5, 5]),
        ("permutations", &[7, 96]),
    ];
    for (name, shape) in shapes {
        let [a, b] =
            [&first, &second].map(|dir| SavedResult::open(dir).unwrap().array(name).unwrap());
        assert_eq!((a.shape(), &a), (shape, &b), "{name}");
    }
    assert!(refused(decode_fixture(&first, options)).contains("--force"));
    succeeds(decode_fixture(&first, "--target two --force"));
    assert!(!first.join("null.npy").exists());
}

#[test]
fn bad_input_names_its_cause_and_place_and_writes_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let (out, file) = (dir.path().join("out"), |name: &str, bytes: &[u8]| {
        std::fs::write(dir.path().join(name), bytes).unwrap();
        dir.path().join(name)
    });
    let (input, table) = (fixture("decoding/X.npy"), fixture("decoding/trials.csv"));
    let bytes = std::fs::read(&input).unwrap();
    let with_value = |name: &str, value: f32| {
        let (mut bytes, header) = (bytes.clone(), bytes.len() - 96 * 7 * 5 * 4);
        bytes[header + 4 * ((11 * 7 + 3) * 5 + 2)..][..4].copy_from_slice(&value.to_le_bytes());
        file(name, &bytes)
    };
    let labels = |name: &str, rows: &[(&str, usize)]| {
        let rows: String =
            rows.iter().map(|(label, count)| format!("{label}\n").repeat(*count)).collect();
        file(name, format!("label\n{rows}").as_bytes())
    };
    let cases = [
        (
            with_value("nan.npy", f32::NAN),
            table.clone(),
            "--target two",
            "NaN at trial 11, channel 3, time point 2",
        ),
        (
            with_value("inf.npy", f32::INFINITY),
            table.clone(),
            "--target two",
            "infinity at trial 11, channel 3",
        ),
        (file("cut.npy", &bytes[..5000]), table.clone(), "--target two", "cut"),
        (
            input.clone(),
            labels("short.csv", &[("a", 50), ("b", 45)]),
            "",
            "96 trials but 95 labels",
        ),
        (input.clone(), labels("one.csv", &[("a", 96)]), "", "one class"),
        (
            input.clone(),
            labels("rare.csv", &[("a", 93), ("b", 3)]),
            "",
            "\"b\" has 3 trials, fewer than the 5 folds",
        ),
        (input.clone(), table.clone(), "--target value", "use the ridge model"),
        (input.clone(), table.clone(), "--target two -C 3", "--model logistic"),
        (input.clone(), table.clone(), "--target two --memory 1M", "memory limit"),
    ];
    for (input, labels, options, cause) in cases {
        let message = refused(decode(&input, &labels, &out, options));
        assert!(message.contains(cause), "{message}");
        assert!(!out.exists());
    }
}

#[test]
fn every_instruction_set_gives_the_same_scores() {
    for (model, bound) in [("lda", DIRECT), ("logistic", ITERATIVE), ("rbf-svm", ITERATIVE)] {
        let scores = ["widest", "avx2", "scalar"].map(|simd| {
            let dir = tempfile::tempdir().unwrap();
            let options = format!("--target three --model {model} --generalize --permutations 40 --save-null --device cpu");
            let mut command = Command::new(env!("CARGO_BIN_EXE_chronodec"));
            assert!(command.args(decode_fixture(dir.path(), &options)).env("CHRONODEC_SIMD", simd).output().unwrap().status.success());
            SavedResult::open(dir.path()).unwrap().array("null").unwrap()
        });
        for other in &scores[1..] {
            assert_close(other.iter().copied(), scores[0].iter().copied(), bound, model);
        }
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_long_run_and_leaves_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let args = decode_fixture(
        &dir.path().join("out"),
        "--target two --generalize --permutations 100000000",
    );
    let child = Command::new(env!("CARGO_BIN_EXE_chronodec"))
        .args(args)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cancelled"));
    assert_eq!(std::fs::read_dir(dir.path()).unwrap().count(), 0);
}
