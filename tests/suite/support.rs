//! What several test modules share.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A committed file under `tests/fixtures`.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn chronodec<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> Output {
    Command::new(env!("CARGO_BIN_EXE_chronodec")).args(args).output().unwrap()
}

/// Standard output of a command that must succeed.
#[track_caller]
pub fn succeeds<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> String {
    let output = chronodec(args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Standard error of a command that must be refused as bad input.
#[track_caller]
pub fn refused<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> String {
    let output = chronodec(args);
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{message}");
    message
}

pub fn decode(input: &Path, labels: &Path, out: &Path, options: &str) -> Vec<OsString> {
    let paths = [
        "decode".into(),
        input.into(),
        "--labels".into(),
        labels.into(),
        "--out".into(),
        out.into(),
    ];
    paths.into_iter().chain(options.split_whitespace().map(OsString::from)).collect()
}

pub fn skips_gpu() -> bool {
    std::env::var_os("CHRONODEC_SKIP_GPU").is_some_and(|value| value == "1")
}
