//! Runs that are made in pieces must equal runs that are not.

mod checkpoints;
mod shards;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;

use chronodec::transform::Csp;
use chronodec::{
    Across, Cv, Decoder, Device, Epochs, Lda, Logistic, Metric, Ridge, Simulation, Svm,
};
use serde_json::Value;

use crate::support::{fixture, skips_gpu};

fn epochs() -> Epochs {
    Simulation::new(48, 5, 6).epochs().unwrap()
}

/// One for each way through the engines.
fn analyses() -> Vec<(&'static str, Decoder)> {
    let (lda, groups) = (Decoder::new(Lda::default()), (0..48).map(|trial| trial / 12));
    let mut all = vec![
        ("generalization", lda.clone().generalize(true).tfce(true).patterns(true).confusion(true)),
        ("no pilots", lda.clone().cluster_threshold(0.55).cv(Cv::leave_one_group_out(groups))),
        ("tuned", Decoder::new(Logistic::default().tune_c([0.01, 1.0])).metric(Metric::Accuracy)),
        ("svm", Decoder::new(Svm::rbf()).generalize(true).cv(Cv::stratified(2))),
        ("searchlight", Decoder::new(Ridge::default()).across([Across::Channel, Across::Time])),
        ("csp", lda.clone().transform(Csp::new(2)).window(4, 1)),
        ("pseudo-trials", lda.clone().cv(Cv::stratified(2).pseudo_trials(3))),
        ("reference", lda.clone().device(Device::Reference)),
    ];
    if !skips_gpu() {
        all.push(("gpu", lda.generalize(true).device(Device::Gpu)));
    }
    all.into_iter().map(|(name, decoder)| (name, decoder.keep_null(true).seed(5))).collect()
}

fn decode(out: &Path, options: &str) -> Vec<OsString> {
    crate::support::decode(
        &fixture("decoding/X.npy"),
        &fixture("decoding/trials.csv"),
        out,
        options,
    )
}

/// Every array, table and config has the same bytes, and the records differ only in their timings
/// and in what a GPU was asked to do.
#[track_caller]
fn assert_same_result(found: &Path, expected: &Path, case: &str) {
    let read = |dir: &Path| {
        let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
        let mut files: BTreeMap<String, Vec<u8>> = paths
            .filter(|path| path.is_file() && !path.ends_with("report.html"))
            .map(|path| (path.file_name().unwrap().display().to_string(), fs::read(path).unwrap()))
            .collect();
        let mut record: Value =
            serde_json::from_slice(&files.remove("result.json").unwrap()).unwrap();
        (record["timings"], record["gpu"]) = (Value::Null, Value::Null);
        (record, files)
    };
    let ((found_record, found), (expected_record, expected)) = (read(found), read(expected));
    assert_eq!(found_record, expected_record, "{case}");
    assert!(found.keys().eq(expected.keys()) && found.contains_key("scores.npy"), "{case}");
    for (name, bytes) in &found {
        assert!(*bytes == expected[name], "{case}: {name} differs");
    }
}
