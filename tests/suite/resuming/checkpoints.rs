use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use chronodec::rsa::{Distance, Rdms, Rsa};
use chronodec::{Cancel, Decoder, Decoding, Error, Lda, Result, Simulation};

use super::{analyses, assert_same_result, decode, epochs};
use crate::support::{chronodec, succeeds};

/// Runs until `stop` of the work is done. Also returns the share that the checkpoint held.
fn run_until(decoder: &Decoder, folder: &Path, stop: f64) -> (Result<Decoding>, f64) {
    let (cancel, resumed) = (Cancel::new(), Arc::new(Mutex::new(0.0)));
    let (flag, seen) = (cancel.clone(), resumed.clone());
    let decoder = decoder.clone().checkpoint(folder, Duration::ZERO).cancel(cancel);
    let decoder = decoder.on_progress(move |progress| {
        *seen.lock().unwrap() = progress.resumed();
        if progress.fraction() > stop {
            flag.cancel();
        }
    });
    // One thread finishes its slices in order, so that each stop finds some done.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let outcome = pool.install(|| decoder.run(&epochs()));
    (outcome, *resumed.lock().unwrap())
}

fn state_file(folder: &Path) -> Option<PathBuf> {
    let own = fs::read_dir(folder).ok()?.next()?.ok()?;
    Some(own.path().join("state.npz")).filter(|file| file.exists())
}

#[test]
fn a_run_that_is_stopped_again_and_again_gives_the_identical_result() {
    let lda = Decoder::new(Lda::default()).keep_null(true);
    let mut cases: Vec<_> = analyses().into_iter().map(|(n, d)| (n, d.permutations(61))).collect();
    cases.retain(|(name, _)| *name != "gpu");
    cases.extend([
        ("no permutations", lda.clone()),
        ("several blocks", lda.clone().permutations(3000).tfce(true)),
        ("a shard", lda.permutations(5000).shard(2, 2)),
    ]);
    for (name, decoder) in cases {
        let dir = tempfile::tempdir().unwrap();
        let at = |folder: &str| dir.path().join(folder);
        decoder.run(&epochs()).unwrap().save(at("whole")).unwrap();
        let mut before = 0.0;
        for stop in [0.1, 0.45, 0.01, 0.6, 0.9] {
            let (outcome, resumed) = run_until(&decoder, &at("state"), stop);
            assert!(matches!(outcome, Err(Error::Cancelled)), "{name}");
            assert!(resumed >= before, "{name} fell from {before} to {resumed}");
            before = resumed;
        }
        // The second time, all is done already.
        for out in ["resumed", "again"] {
            let (outcome, resumed) = run_until(&decoder, &at("state"), 2.0);
            assert!(resumed > 0.6, "{name} resumed at {resumed}");
            outcome.unwrap().save(at(out)).unwrap();
            assert_same_result(&at(out), &at("whole"), name);
        }
    }
}

#[test]
fn pairwise_decoding_resumes_after_the_pairs_that_are_done() {
    let dir = tempfile::tempdir().unwrap();
    let at = |folder: &str| dir.path().join(folder);
    let epochs = Simulation::new(70, 4, 3).classes(7).epochs().unwrap();
    let decoder = Decoder::new(Lda::default());
    Rsa::from(decoder.clone()).run(&epochs).unwrap().save(at("whole")).unwrap();
    for (least_resumed, stop) in [(0.0, 0.3), (0.3, 0.6), (0.6, 2.0)] {
        let (cancel, decoder) = (Cancel::new(), decoder.clone());
        let decoder = decoder.checkpoint(at("state"), Duration::ZERO).cancel(cancel.clone());
        let outcome = Rsa::from(decoder).on_progress(move |progress| {
            assert!(progress.resumed() >= least_resumed);
            if progress.fraction() > stop {
                cancel.cancel();
            }
        });
        assert_eq!(outcome.run(&epochs).and_then(|all| all.save(at("out"))).is_ok(), stop > 1.0);
    }
    assert_same_result(&at("out"), &at("whole"), "");
}

#[test]
fn the_permutations_of_an_rsa_resume_with_the_identical_null() {
    let epochs = Simulation::new(32, 4, 5).classes(8).epochs().unwrap();
    let line = ndarray::Array2::from_shape_fn((8, 1), |(condition, _)| condition as f64);
    let model = Rdms::from_features(line.view(), Distance::Euclidean).unwrap();
    let (dir, cancel) = (tempfile::tempdir().unwrap(), Cancel::new());
    let rsa = |decoder: Decoder| {
        let rsa = Rsa::from(decoder).distance(Distance::Euclidean).model(model.clone());
        rsa.permutations(1000).keep_null(true).tfce(true)
    };
    let plain = Decoder::new(Lda::default());
    let saving = rsa(plain.clone().checkpoint(dir.path(), Duration::ZERO));
    let stopped = saving.clone().cancel(cancel.clone()).on_progress(move |progress| {
        if progress.fraction() > 0.7 {
            cancel.cancel();
        }
    });
    assert!(matches!(stopped.run(&epochs), Err(Error::Cancelled)));
    let resumed = Arc::new(Mutex::new(0.0));
    let seen = resumed.clone();
    let saving = saving.on_progress(move |progress| *seen.lock().unwrap() = progress.resumed());
    let (found, whole) = (saving.run(&epochs).unwrap(), rsa(plain).run(&epochs).unwrap());
    assert!((0.2..0.4).contains(&*resumed.lock().unwrap()));
    assert_eq!((found.null(), found.p_tfce()), (whole.null(), whole.p_tfce()));
    assert_eq!(found.clusters(), whole.clusters());
}

#[test]
fn every_engine_resumes_after_its_last_permutation() {
    for (name, decoder) in analyses() {
        let (dir, decoder) = (tempfile::tempdir().unwrap(), decoder.permutations(5));
        for (out, is_resumed) in [("first", false), ("second", true)] {
            let (outcome, resumed) = run_until(&decoder, &dir.path().join("state"), 2.0);
            assert_eq!(resumed > 0.0, is_resumed, "{name}");
            outcome.unwrap().save(dir.path().join(out)).unwrap();
        }
        assert_same_result(&dir.path().join("second"), &dir.path().join("first"), name);
    }
}

#[test]
fn another_analysis_neither_uses_nor_spoils_a_checkpoint() {
    let (dir, decoder) =
        (tempfile::tempdir().unwrap(), Decoder::new(Lda::default()).permutations(9));
    run_until(&decoder, dir.path(), 2.0).0.unwrap();
    let others = [
        decoder.clone().seed(1),
        decoder.clone().permutations(10),
        decoder.clone().shard(1, 2),
        decoder.clone().device(chronodec::Device::Reference),
    ];
    for other in others {
        assert_eq!(run_until(&other, dir.path(), 2.0).1, 0.0);
    }
    let (mut changed, labels) = (epochs().data().to_owned(), epochs().labels().unwrap());
    for _ in 0..2 {
        changed[[47, 4, 5]] *= 2.0;
        let watched = decoder.clone().on_progress(|progress| assert_eq!(progress.resumed(), 0.0));
        watched.checkpoint(dir.path(), Duration::ZERO).run_array(&changed, &labels).unwrap();
    }
    assert!(run_until(&decoder, dir.path(), 2.0).1 > 0.0);
}

#[test]
fn a_damaged_checkpoint_is_refused() {
    let (dir, decoder) =
        (tempfile::tempdir().unwrap(), Decoder::new(Lda::default()).permutations(9));
    let expected = run_until(&decoder, dir.path(), 2.0).0.unwrap();
    let file = state_file(dir.path()).unwrap();
    let (whole, mut n_refused) = (fs::read(&file).unwrap(), 0);
    for place in (0..whole.len()).step_by(7) {
        let mut bytes = whole.clone();
        bytes[place] ^= 1;
        fs::write(&file, bytes).unwrap();
        match run_until(&decoder, dir.path(), 2.0).0 {
            Ok(found) => assert_eq!(found.p_max(), expected.p_max()),
            Err(error) => {
                assert!(error.to_string().contains("Delete this folder"), "{error}");
                n_refused += 1;
            }
        }
    }
    assert!(n_refused > 40);
}

const LONG: &str = "--target three --permutations 12000 --save-null --checkpoint-every 0";

#[test]
fn the_same_command_resumes_after_a_kill_and_leaves_no_checkpoint() {
    let dir = tempfile::tempdir().unwrap();
    let (out, folder) = (dir.path().join("out"), dir.path().join(".chronodec-checkpoint-out"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_chronodec"));
    let mut child = command.args(decode(&out, LONG)).stdout(Stdio::null()).spawn().unwrap();
    while !state_file(&folder).is_some_and(|file| file.with_file_name("rows-0.npz").exists()) {
        assert!(child.try_wait().unwrap().is_none(), "it ended without a checkpoint");
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!out.exists());

    let notes = String::from_utf8(chronodec(decode(&out, LONG)).stderr).unwrap();
    assert!(notes.contains("Resuming from a checkpoint") && !folder.exists(), "{notes}");
    succeeds(decode(&dir.path().join("whole"), &LONG.replace("every 0", "every inf")));
    assert_same_result(&out, &dir.path().join("whole"), "");
}

/// A limit on the size of files fails a write as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_gets_a_clear_error_and_spoils_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let (out, old) = (dir.path().join("out"), dir.path().join("old"));
    let options = "--target three --permutations 2000 --save-null --force --checkpoint-every 0";
    for folder in [&out, &old] {
        succeeds(decode(folder, "--target three"));
    }
    // The first is too little for a checkpoint, and the second for the result.
    for (n_blocks, file) in [(1, "--checkpoint-every inf"), (400, "out: ")] {
        let script = format!("trap '' XFSZ; ulimit -f {n_blocks}; exec \"$0\" \"$@\"");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_chronodec")]).args(decode(&out, options));
        let output = shell.output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(message.starts_with("error: cannot write") && message.contains(file), "{message}");
        assert_same_result(&out, &old, "the result that was there");
    }
    let notes = String::from_utf8(chronodec(decode(&out, options)).stderr).unwrap();
    assert!(notes.contains("Resuming"), "{notes}");
    succeeds(decode(&old, options));
    assert_same_result(&out, &old, "");
}

#[test]
fn a_folder_that_a_kill_left_half_filled_is_taken_up_again() {
    let dir = tempfile::tempdir().unwrap();
    succeeds(decode(dir.path(), "--target three"));
    let stage = dir.path().join(".chronodec-partial-killed");
    fs::create_dir(&stage).unwrap();
    for name in ["result.json", "times.npy"] {
        fs::rename(dir.path().join(name), stage.join(name)).unwrap();
    }
    fs::write(dir.path().join("notes.txt"), "mine").unwrap();
    crate::support::refused(decode(dir.path(), "--target three"));
    fs::remove_file(dir.path().join("notes.txt")).unwrap();
    succeeds(decode(dir.path(), "--target three"));
    assert!(dir.path().join("times.npy").exists());
}
