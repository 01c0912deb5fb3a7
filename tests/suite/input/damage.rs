//! Damaged and hostile files are refused, quickly and without a panic.

use std::fs;
use std::io::Write;

use chronodec::{Contents, Reader, read_epochs};
use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::prelude::*;

use super::{assert_refused, cutting, sample, write};

const SINGLE_FILES: [&str; 13] = [
    "small-epo.fif",
    "small_raw.fif",
    "continuous.set",
    "raw.mat",
    "timelock.mat",
    "table.mat",
    "cosmo.mat",
    "arrays-v73.mat",
    "arrays.npz",
    "X.npy",
    "gaps.edf",
    "whole.bdf",
    "projected-epo.fif",
];

fn tag(kind: i32, next: i32, data: &[u8]) -> Vec<u8> {
    [&[kind, 3, data.len() as i32, next].map(i32::to_be_bytes).concat(), data].concat()
}

/// The file-id tag that starts a FIF file, and the rest.
fn fif() -> (Vec<u8>, Vec<u8>) {
    let mut start = fs::read(sample("small-epo.fif")).unwrap();
    let rest = start.split_off(36);
    (start, rest)
}

#[test]
fn a_cut_off_file_is_refused_or_gives_its_whole_records_with_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    for name in SINGLE_FILES {
        let bytes = fs::read(sample(name)).unwrap();
        for share in [0.5, 0.75, 0.9] {
            let path = write(folder.path(), name, &bytes[..(bytes.len() as f64 * share) as usize]);
            match Reader::new().read(&path) {
                Ok(Contents::Continuous(_)) if name.ends_with("df") => {
                    let epochs = cutting().keep_unlabelled(true).load(&[path]).unwrap();
                    assert!(epochs.warnings().concat().contains("cut off"));
                }
                other => assert_refused(other, "cut off"),
            }
        }
    }
}

#[test]
fn missing_and_cut_off_companions_are_named() {
    let folder = tempfile::tempdir().unwrap();
    for (header, data) in [("epochs.set", "epochs.fdt"), ("binary.vhdr", "binary.eeg")] {
        let header = write(folder.path(), header, fs::read(sample(header)).unwrap());
        assert_refused(Reader::new().read(&header), "which is missing");
        write(folder.path(), data, &fs::read(sample(data)).unwrap()[..96]);
        assert_refused(Reader::new().read(&header), "cut off");
    }
}

#[test]
fn a_header_that_claims_more_than_the_file_holds_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let header = b"{'descr':'<f8','fortran_order':False,'shape':(4000000,4000000,4000000)}";
    let bytes = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header].concat();
    assert_refused(read_epochs(write(folder.path(), "a.npy", bytes)), "cut off");
}

#[test]
fn a_stream_that_expands_past_the_limit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut member = GzEncoder::new(Vec::new(), Compression::best());
    member.write_all(&[0; 1 << 20]).unwrap();
    let bomb = write(folder.path(), "a.fif.gz", member.finish().unwrap().repeat(257));
    assert_refused(read_epochs(bomb), "limit of 256 MiB");
}

#[test]
fn deep_nesting_and_cycles_in_fif_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let read = |parts: &[&[u8]]| read_epochs(write(folder.path(), "a.fif", parts.concat()));
    let (start, rest) = fif();
    assert_refused(read(&[&start, &tag(104, 0, &[0; 4]).repeat(33)]), "more than 32 deep");
    assert_refused(read(&[&start, &tag(108, 36, &[])]), "cycle");
    let reference = [(104, 118), (115, 2), (117, 1), (105, 118)];
    let reference = reference.map(|(kind, value)| tag(kind, 0, &i32::to_be_bytes(value))).concat();
    assert_refused(read(&[&start, &reference, &rest]), "a-1.fif, which is missing");
    let to_first = [
        tag(104, 0, &[0, 0, 0, 118]),
        tag(115, 0, &[0, 0, 0, 2]),
        tag(118, 0, b"a.fif"),
        tag(105, 0, &[0; 4]),
    ];
    write(folder.path(), "a-1.fif", [start.clone(), to_first.concat(), rest.clone()].concat());
    assert_refused(read(&[&start, &reference, &rest]), "split files form a cycle");
}

#[test]
fn one_recording_given_twice_is_refused() {
    assert_refused(cutting().load(&[sample("whole.bdf"), sample("whole.bdf")]), "same trials");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn changed_bytes_give_whole_epochs_or_a_refusal(
        name in prop::sample::select(&SINGLE_FILES[..]),
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let (folder, mut bytes) = (tempfile::tempdir().unwrap(), fs::read(sample(name)).unwrap());
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        match cutting().load(&[write(folder.path(), name, bytes)]) {
            Ok(epochs) => prop_assert_eq!(
                epochs.data().dim(),
                (epochs.input_trials().len(), epochs.channels().len(), epochs.times().len())
            ),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
