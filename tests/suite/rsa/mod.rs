//! Representational similarity analysis, on trials whose geometry is known.

mod files;
mod inference;
mod measuring;

use chronodec::rsa::{Distance, Rdms};
use chronodec::{Epochs, Labels};
use ndarray::{Array, Array2, Array3, Dimension, ShapeBuilder};

/// Standard normal values, by SplitMix64 and Box-Muller.
fn normal<D: Dimension>(seed: u64, shape: impl ShapeBuilder<Dim = D>) -> Array<f64, D> {
    let mut state = seed.wrapping_mul(0xd134_2543_de82_ef95);
    let mut uniform = || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed >> 11) as f64 + 0.5) / 2f64.powi(53)
    };
    Array::from_shape_simple_fn(shape, || {
        (-2.0 * uniform().ln()).sqrt() * (std::f64::consts::TAU * uniform()).cos()
    })
}

/// `signal` is conditions × channels × times. Trial i is of condition i modulo their number, with
/// noise that is correlated between channels. Times run from −0.05 s at 100 Hz.
fn trials(seed: u64, signal: &Array3<f64>, repeats: usize) -> Epochs {
    let (n, n_channels, n_times) = signal.dim();
    let noise = normal(seed, (n * repeats, n_channels + 1, n_times));
    let data = Array3::from_shape_fn((n * repeats, n_channels, n_times), |(trial, c, t)| {
        signal[[trial % n, c, t]] + noise[[trial, c, t]] + noise[[trial, c + 1, t]]
    });
    let labels = Labels::classes((0..n * repeats).map(|trial| trial % n));
    Epochs::new(data).with_times(100.0, -0.05).unwrap().with_labels(labels).unwrap()
}

fn euclidean(features: &Array2<f64>) -> Rdms {
    Rdms::from_features(features.view(), Distance::Euclidean).unwrap()
}

#[track_caller]
fn assert_close<'a>(
    ours: impl IntoIterator<Item = &'a f64>,
    theirs: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let (ours, theirs): (Vec<_>, Vec<_>) = (Vec::from_iter(ours), Vec::from_iter(theirs));
    assert_eq!(ours.len(), theirs.len());
    for (a, b) in ours.into_iter().zip(theirs) {
        assert!((a - b).abs() <= tolerance || a.is_nan() && b.is_nan(), "{a} against {b}");
    }
}

#[track_caller]
fn assert_refused<T>(result: chronodec::Result<T>, cause: &str) {
    let error = result.err().expect("it is refused");
    assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
}
