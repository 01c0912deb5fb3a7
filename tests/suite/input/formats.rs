use std::fs;

use chronodec::{Channel, Contents, Loader, Reader, read_epochs};
use ndarray::Axis;
use sha2::{Digest, Sha256};

use super::{assert_refused, column, cutting, expected, sample, write};

#[test]
fn every_format_gives_the_same_trials() {
    let volts = ["small-epo.fif", "small_raw.fif", "epochs.set", "continuous.set", "binary.vhdr"];
    let volts = volts.into_iter().chain(["ascii.vhdr", "gaps.edf", "whole.bdf", "signal.csv"]);
    let as_saved = ["raw.mat", "timelock.mat", "uneven.mat", "arrays.mat", "arrays.npz"];
    for (name, unit) in volts.map(|name| (name, 1e-6)).chain(as_saved.map(|name| (name, 1.0))) {
        let epochs = cutting().reader(Reader::new().common_window(true)).load(&[sample(name)]);
        let epochs = epochs.unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(epochs.data().dim(), (6, 3, 8), "{name}");
        let errors = &epochs.data() / unit - expected();
        assert!(errors.iter().all(|error| error.abs() < 1e-4), "{name}: {errors}");
        assert_eq!(epochs.times(), [-0.02, -0.01, 0.0, 0.01, 0.02, 0.03, 0.04, 0.05], "{name}");
        assert!(epochs.channels().iter().map(Channel::name).eq(["Cz", "Pz", "Oz"]), "{name}");
        let (target, classes) = match name {
            "epochs.set" => ("side", ["left", "right"]),
            "raw.mat" | "timelock.mat" | "uneven.mat" => ("trialinfo1", ["2", "20"]),
            _ => ("event", ["left", "right"]),
        };
        let labels = epochs.label_by(target, &classes).unwrap().labels().unwrap();
        assert_eq!(labels.class_ids(), [0, 1, 0, 1, 0, 1], "{name}");
    }
}

#[test]
fn a_version_73_file_gives_arrays_times_and_labels() {
    let epochs = read_epochs(sample("arrays-v73.mat")).unwrap();
    assert_eq!(epochs.data(), expected());
    assert_eq!((epochs.sfreq(), epochs.times()[0]), (Some(100.0), -0.02));
    assert_eq!(column(&epochs, "event"), ["left", "right"].repeat(3));
}

#[test]
fn arrays_of_any_type_and_order_give_the_same_values() {
    for layout in ["C<", "C>", "F<", "F>"] {
        for code in ["f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"] {
            let reader = Reader::new().variable(format!("{layout}{code}"));
            let epochs = Loader::new().reader(reader).load(&[sample("types.npz")]).unwrap();
            assert_eq!(epochs.data(), expected() % 100.0, "{layout}{code}");
        }
    }
    assert_refused(read_epochs(sample("types.npz")), ".variable()");
    let loader = Loader::new().reader(Reader::new().axes("channels,times,trials"));
    assert_eq!(loader.load(&[sample("channels-times-trials.npy")]).unwrap().data(), expected());
}

#[test]
fn fif_event_names_and_metadata_survive() {
    let epochs = read_epochs(sample("small-epo.fif")).unwrap();
    assert_eq!(column(&epochs, "event")[..4], ["a:b/left", "λ;é/right", "left/c", "c/right"]);
    assert_eq!(column(&epochs, "rt"), ["0.5", "0.25", "", "1", "2", "0.75"]);
}

#[test]
fn an_average_reference_projector_is_applied() {
    let epochs = read_epochs(sample("projected-epo.fif")).unwrap();
    let centred = expected() - expected().mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    assert!((&epochs.data() * 1e6 - centred).iter().all(|error| error.abs() < 1e-4));
}

#[test]
fn formats_are_told_by_content() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["small-epo.fif", "timelock.mat", "arrays.npz"] {
        let disguised = write(folder.path(), "data.edf", fs::read(sample(name)).unwrap());
        assert_eq!(
            read_epochs(disguised).unwrap().data(),
            read_epochs(sample(name)).unwrap().data()
        );
    }
}

#[test]
fn no_trial_spans_a_gap_between_records() {
    let loader = Loader::new().preprocessing(chronodec::Preprocessing::new().window(-0.02, 0.06));
    let epochs = loader.load(&[sample("gaps.edf")]).unwrap();
    assert_eq!(epochs.input_trials(), [0, 1, 2, 4]);
}

#[test]
fn uneven_trials_are_cut_only_on_request() {
    assert_refused(read_epochs(sample("uneven.mat")), ".common_window()");
}

#[test]
fn bids_sidecars_give_events_types_and_bad_channels() {
    let folder = tempfile::tempdir().unwrap();
    for (from, to) in
        [("whole.bdf", "eeg.bdf"), ("events.tsv", "events.tsv"), ("channels.tsv", "channels.tsv")]
    {
        fs::copy(sample(from), folder.path().join(format!("sub-1_task-a_{to}"))).unwrap();
    }
    let path = folder.path().join("sub-1_task-a_eeg.bdf");
    let epochs = cutting().load(&[&path]).unwrap();
    assert_eq!(column(&epochs, "event"), ["up", "down"].repeat(3));
    assert_eq!(column(&epochs, "level"), ["7"; 6]);
    assert!(epochs.channels().iter().map(Channel::name).eq(["Cz"]));
    let rewritten = |name: &str, text: &str| {
        fs::write(folder.path().join(format!("sub-1_task-a_{name}.tsv")), text).unwrap();
        cutting().keep_unlabelled(true).load(&[&path]).unwrap()
    };
    let retitled = rewritten("events", "Onset\tTrial Type\n0.1\tup\n0.2\tdown\n");
    assert_eq!(column(&retitled, "event"), ["up", "down"]);
    let hollow = [
        ("events", "onset\tduration\n0.1\t1\n0.2\t2\n", "no trial_type"),
        ("events", "onset\ttrial_type\n", "no rows"),
        ("channels", "name\tstatus\n", "names no channel"),
    ];
    for (name, text, warning) in hollow {
        assert!(rewritten(name, text).warnings().concat().contains(warning), "{warning}");
    }
    let Ok(Contents::Continuous(own)) = Reader::new().events("annotations").read(&path) else {
        panic!()
    };
    assert_eq!(own.events().column("event").unwrap()[0].as_deref(), Some("left"));
}

#[test]
fn a_large_file_is_hashed_whole() {
    let folder = tempfile::tempdir().unwrap();
    let bytes = [fs::read(sample("X.npy")).unwrap(), vec![7; 1_000_003]].concat();
    let epochs = read_epochs(write(folder.path(), "X.npy", &bytes)).unwrap();
    epochs.export(folder.path().join("out"), &Default::default()).unwrap();
    let sha256: String = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    assert!(fs::read_to_string(folder.path().join("out/result.json")).unwrap().contains(&sha256));
}

#[test]
fn settings_that_contradict_the_file_are_refused() {
    assert_refused(Reader::new().sfreq(250.0).read(sample("small-epo.fif")), "sampled at 100 Hz");
    assert_refused(Reader::new().tmin(-0.5).read(sample("small-epo.fif")), "starts at -0.02 s");
    assert_refused(Reader::new().tmin(-0.5).read(sample("X.npy")), ".sfreq()");
    assert_refused(Reader::new().unit("uV").read(sample("whole.bdf")), ".unit()");
    assert_refused(Reader::new().axes("times,channels,trials").read(sample("raw.mat")), ".axes()");
    assert_refused(Loader::new().load(&[sample("whole.bdf")]), ".window()");
}
