//! Reading, labelling and preprocessing. The fixtures hold one data set in every format.

mod commands;
mod damage;
mod formats;
mod labels;
mod steps;

use std::path::{Path, PathBuf};

use chronodec::{Epochs, Loader, Preprocessing};
use ndarray::Array3;

fn sample(name: &str) -> PathBuf {
    crate::support::fixture(&format!("io/{name}"))
}

/// What every fixture holds, in microvolts.
fn expected() -> Array3<f64> {
    Array3::from_shape_fn((6, 3, 8), |(trial, row, time)| (100 * trial + 10 * row + time) as f64)
}

/// Cuts continuous fixtures into the trials that the others hold.
fn cutting() -> Loader {
    Loader::new().preprocessing(Preprocessing::new().window(-0.02, 0.05))
}

fn column<'a>(epochs: &'a Epochs, name: &str) -> Vec<&'a str> {
    let cells = epochs.trials().column(name).unwrap();
    cells.iter().map(|cell| cell.as_deref().unwrap_or_default()).collect()
}

fn write(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

#[track_caller]
fn assert_refused<T>(result: chronodec::Result<T>, cause: &str) {
    let Err(error) = result else { panic!("accepted, but should fail with {cause:?}") };
    assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
}
