//! Fitted decoders' files, and what earlier releases stored.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::time::Duration;

use chronodec::{
    Across, Cancel, Decoder, Device, Epochs, FittedDecoder, Labels, Lda, Logistic, Model, Ridge,
    SaveOptions, SavedResult, Scale, Simulation, Svm,
};
use ndarray::Array3;
use serde_json::{Value, json};

use crate::support::fixture;

fn with(model: impl Into<Model>, transforms: &[&str]) -> Decoder {
    let steps = transforms.iter().map(|text| text.parse::<chronodec::Transform>().unwrap());
    steps.fold(Decoder::new(model).window(12, 4), Decoder::transform)
}

/// Between them they have every model and every fitted step.
fn decoders() -> [(&'static str, Decoder); 8] {
    [
        ("lda", Decoder::new(Lda::default()).generalize(true).window(1, 5)),
        ("logistic", with(Logistic::default(), &["pca:5", "anova:3"]).scale(Scale::Channel)),
        ("searchlight", Decoder::new(Ridge::default()).across([Across::Channel])),
        ("csp", with(Svm::linear(), &["band:20-40", "csp:2,output=zscore"])),
        ("tangent", with(Svm::rbf(), &["xdawn:1", "tangent,shrinkage=0.1"])),
        ("rank", with(Lda::default(), &["tangent,rank=2"])),
        ("psd", with(Lda::default(), &["psd:10-30,method=welch"]).scale(Scale::Robust)),
        ("ems", with(Lda::default(), &["ems"])),
    ]
}

/// Whole numbers, so that every machine and release has the same ones.
fn lasting_epochs() -> Epochs {
    let data = Array3::from_shape_fn((24, 3, 16), |(trial, channel, time)| {
        let index = (trial * 3 + channel) * 16 + time;
        (index.pow(3) % 101 + trial % 2 * channel * 20) as f64
    });
    let epochs = Epochs::new(data).with_times(128.0, 0.0).unwrap();
    epochs.with_labels(Labels::classes((0..24).map(|trial| trial % 2))).unwrap()
}

fn permuted() -> Decoder {
    Decoder::new(Lda::default()).permutations(8).keep_null(true).device(Device::Reference)
}

#[test]
fn a_loaded_decoder_answers_as_the_one_that_was_saved() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("decoder.npz");
    let simulate = |n_classes, seed| {
        let epochs = Simulation::new(45, 4, 20).classes(n_classes).seed(seed).epochs();
        epochs.unwrap().with_times(128.0, 0.0).unwrap()
    };
    let mut cases = Vec::from_iter(decoders().map(|(name, decoder)| (name, decoder, 2)));
    cases.push(("ica", with(Logistic::default(), &["ica:3"]), 3));
    cases.push(("pairs", with(Svm::linear(), &[]), 3));
    for (name, decoder, n_classes) in cases {
        let fitted = decoder.fit(&simulate(n_classes, 0)).unwrap();
        fitted.save(&path).unwrap();
        let (loaded, new) = (FittedDecoder::load(&path).unwrap(), simulate(n_classes, 1));
        let answers = |decoder: &FittedDecoder| {
            let score = decoder.score(&new, &new.labels().unwrap()).unwrap();
            (decoder.decision_function(&new).unwrap(), decoder.predict_proba(&new).ok(), score)
        };
        assert_eq!(answers(&loaded), answers(&fitted), "{name}");
        assert_eq!((loaded.weights(), loaded.patterns()), (fitted.weights(), fitted.patterns()));
        assert_eq!((loaded.classes(), loaded.channels()), (fitted.classes(), fitted.channels()));
    }
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
}

#[test]
fn a_decoder_of_a_continuous_target_loads() {
    let (dir, epochs) = (tempfile::tempdir().unwrap(), lasting_epochs());
    let target = Labels::continuous((0..24).map(|trial| f64::from(trial) / 3.0));
    let fitted = with(Ridge::default(), &["spoc:2"]).fit_array(epochs.data(), &target).unwrap();
    fitted.save(dir.path().join("d")).unwrap();
    let loaded = FittedDecoder::load(dir.path().join("d")).unwrap();
    assert_eq!(loaded.score(&epochs, &target).unwrap(), fitted.score(&epochs, &target).unwrap());
}

fn header_of(path: &Path) -> Value {
    let mut archive = zip::ZipArchive::new(fs::File::open(path).unwrap()).unwrap();
    let mut text = String::new();
    archive.by_name("header.json").unwrap().read_to_string(&mut text).unwrap();
    serde_json::from_str(&text).unwrap()
}

fn copy_with_header(from: &Path, to: &Path, header: &Value) {
    let mut archive = zip::ZipArchive::new(fs::File::open(from).unwrap()).unwrap();
    let mut copy = zip::ZipWriter::new(fs::File::create(to).unwrap());
    let plain = zip::write::SimpleFileOptions::default();
    copy.start_file("header.json", plain.compression_method(zip::CompressionMethod::Stored))
        .unwrap();
    copy.write_all(header.to_string().as_bytes()).unwrap();
    for entry in 1..archive.len() {
        copy.raw_copy_file(archive.by_index(entry).unwrap()).unwrap();
    }
    copy.finish().unwrap();
}

/// JSON pointers to the whole numbers under `at`.
fn whole_numbers(value: &Value, at: &str) -> Vec<String> {
    let within = |key: String, inner| whole_numbers(inner, &format!("{at}/{key}"));
    match value {
        Value::Object(map) => map.iter().flat_map(|(key, v)| within(key.clone(), v)).collect(),
        Value::Array(all) => (0..).zip(all).flat_map(|(i, v)| within(i.to_string(), v)).collect(),
        _ => Vec::from_iter(value.is_u64().then(|| at.to_owned())),
    }
}

#[test]
fn a_damaged_newer_or_foreign_file_gets_an_error_and_never_a_panic() {
    let (dir, epochs) = (tempfile::tempdir().unwrap(), lasting_epochs());
    let bad = dir.path().join("bad.npz");
    let message = |path: &Path| FittedDecoder::load(path).unwrap_err().to_string();
    assert!(message(&fixture("io/arrays.npz")).contains("arrays.npz: is not a fitted decoder"));
    for (name, _) in decoders() {
        let good = fixture(&format!("stored/1/{name}.npz"));
        let (header, mut bytes) = (header_of(&good), fs::read(&good).unwrap());
        fs::write(&bad, &bytes[..bytes.len() / 2]).unwrap();
        assert!(message(&bad).contains("cut short"));
        let first_value = bytes.windows(5).position(|five| five == b"NUMPY").unwrap() + 130;
        bytes[first_value] ^= 1;
        fs::write(&bad, bytes).unwrap();
        assert!(message(&bad).contains("damaged"), "{name}");

        let mut n_refused = 0;
        for pointer in whole_numbers(&header, "") {
            for number in [0, 3, u64::MAX] {
                let mut changed = header.clone();
                *changed.pointer_mut(&pointer).unwrap() = json!(number);
                copy_with_header(&good, &bad, &changed);
                let outcome = FittedDecoder::load(&bad).and_then(|d| d.decision_function(&epochs));
                n_refused += usize::from(outcome.is_err());
                if pointer == "/format_version" {
                    assert!(outcome.unwrap_err().to_string().contains("update chronodec"));
                }
            }
        }
        assert!(n_refused > 20, "{name}");
    }
}

#[test]
fn what_format_1_stored_still_opens() {
    let (dir, epochs) = (tempfile::tempdir().unwrap(), lasting_epochs());
    let stored = fixture("stored/1");
    for (name, decoder) in decoders() {
        let loaded = FittedDecoder::load(stored.join(format!("{name}.npz"))).unwrap();
        let expected = decoder.fit(&epochs).unwrap().decision_function(&epochs).unwrap();
        let errors = (loaded.decision_function(&epochs).unwrap() - expected).abs();
        assert!(errors.iter().all(|&error| error < 1e-6), "{name}");
    }
    let expected = permuted().run(&epochs).unwrap();
    let resuming = permuted().checkpoint(stored.join("checkpoint"), Duration::MAX);
    let resumed = resuming.on_progress(|progress| assert!(progress.resumed() > 0.1)).run(&epochs);
    assert_eq!(resumed.unwrap().p_uncorrected(), expected.p_uncorrected());
    let shards = [stored.join("shard-1"), stored.join("shard-2")];
    let merged = SavedResult::merge(&shards, dir.path(), &SaveOptions::new()).unwrap();
    assert_eq!(merged.array("p_uncorrected").unwrap(), expected.p_uncorrected().unwrap());
}

#[test]
#[ignore = "writes the fixtures of a new format version, into an empty tests/fixtures/stored/new"]
fn write_stored_fixtures() {
    let (to, epochs) = (fixture("stored/new"), lasting_epochs());
    fs::create_dir_all(&to).unwrap();
    for (name, decoder) in decoders() {
        decoder.fit(&epochs).unwrap().save(to.join(format!("{name}.npz"))).unwrap();
    }
    let cancel = Cancel::new();
    let decoder =
        permuted().checkpoint(to.join("checkpoint"), Duration::ZERO).cancel(cancel.clone());
    let stopped = decoder.on_progress(move |progress| {
        if progress.fraction() > 0.86 {
            cancel.cancel();
        }
    });
    assert!(stopped.run(&epochs).is_err());
    for number in 1..=2 {
        let shard = to.join(format!("shard-{number}"));
        permuted().shard(number, 2).run(&epochs).unwrap().save(&shard).unwrap();
        // They are large, and `chronodec report` draws them again.
        fs::remove_dir_all(shard.join("figures")).unwrap();
        fs::remove_file(shard.join("report.html")).unwrap();
    }
}
