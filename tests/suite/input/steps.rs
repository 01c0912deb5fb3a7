//! Preprocessing on signals with a known answer. `tests/peers` compares it with MNE and SciPy.

use std::f64::consts::TAU;

use chronodec::{Channel, ChannelKind, Epochs, Power, Preprocessing, Recording};
use ndarray::{Array2, Array3, Axis, s};
use proptest::prelude::*;

use super::{assert_refused, expected};

/// Twenty seconds at 200 Hz, with events at 8 and 12 s.
fn recording(signal: impl Fn(f64) -> f64) -> Recording {
    let data = Array2::from_shape_fn((1, 4000), |(_, at)| signal(at as f64 / 200.0));
    let recording = Recording::new(data, 200.0, vec![Channel::new("Cz", ChannelKind::Eeg)]);
    recording.unwrap().with_events([(1600, "a"), (2400, "b")])
}

fn wave(hertz: f64, time: f64) -> f64 {
    (TAU * hertz * time).sin()
}

#[track_caller]
fn assert_follows(epochs: &Epochs, signal: impl Fn(f64) -> f64, tolerance: f64) {
    for ((_, _, at), value) in epochs.data().indexed_iter() {
        let time = epochs.times()[at];
        assert!((value - signal(time)).abs() < tolerance, "{value} at {time} s");
    }
}

#[test]
fn filters_pass_their_band_without_a_shift() {
    let mixed = || recording(|t| 500.0 + wave(10.0, t) + wave(50.0, t));
    let window = || Preprocessing::new().window(-0.5, 0.5);
    assert_follows(&window().band(2.0, 30.0).apply(mixed()).unwrap(), |t| wave(10.0, t), 0.01);
    assert_follows(&window().high_pass(30.0).apply(mixed()).unwrap(), |t| wave(50.0, t), 0.01);
    assert_follows(
        &window().notch([50.0]).apply(mixed()).unwrap(),
        |t| 500.0 + wave(10.0, t),
        0.01,
    );
}

#[test]
fn resampling_keeps_slow_waves_and_removes_those_that_would_alias() {
    let steps = Preprocessing::new().window(-1.0, 1.0).resample(77.0);
    let epochs = steps.apply(recording(|t| 1e3 + wave(5.0, t) + wave(70.0, t))).unwrap();
    assert!(epochs.times().contains(&0.0));
    assert_follows(&epochs, |t| 1e3 + wave(5.0, t), 0.01);
}

#[test]
fn power_finds_a_wave_at_its_frequency() {
    let steps = Preprocessing::new().window(0.0, 0.5);
    let signal = || recording(|t| 3.0 * wave(10.0, t) + wave(30.0, t));
    let hilbert = steps.clone().band(8.0, 12.0).power(Power::hilbert()).apply(signal());
    assert_follows(&hilbert.unwrap(), |_| 9.0, 0.1);
    let morlet =
        steps.power(Power::morlet().frequencies([30.0, 10.0, 20.0])).apply(signal()).unwrap();
    assert!(morlet.channels().iter().map(Channel::frequency).eq([10.0, 20.0, 30.0].map(Some)));
    let power = morlet.data().slice(s![0, .., 50]).to_vec();
    assert!((power[0] / power[2] - 9.0).abs() < 1e-3 && power[1] < 1e-6 * power[0], "{power:?}");
}

#[test]
fn eog_serves_for_regression_and_rejection_without_being_kept() {
    let blink = |trial: usize, time: usize| (trial * (time % 3)) as f64;
    let data =
        Array3::from_shape_fn((4, 2, 9), |(trial, row, time)| [0.5, 1.0][row] * blink(trial, time));
    let channels = [Channel::new("Fz", ChannelKind::Eeg), Channel::new("V", ChannelKind::Eog)];
    let epochs = Epochs::new(data).with_channels(channels).unwrap();
    let steps = Preprocessing::new().regress_eog(["eog"]).baseline(0.0, 8.0);
    let cleaned = steps.reject(Some(ChannelKind::Eog), 5.0).apply(epochs).unwrap();
    assert_eq!((cleaned.data().dim(), cleaned.input_trials()), ((3, 1, 9), &[0, 1, 2][..]));
    assert_follows(&cleaned, |_| 0.0, 1e-12);
}

#[test]
fn steps_that_cannot_work_are_refused_by_cause() {
    let epochs = || Epochs::new(expected()).with_times(100.0, -0.02).unwrap();
    let new = Preprocessing::new;
    for (steps, cause) in [
        (new().band(1.0, 50.0), "half the sampling rate"),
        (new().band(20.0, 5.0), "from low to high"),
        (new().band(f64::NAN, 5.0), "not at NaN"),
        (new().high_pass(1e-9), "too near 0 Hz"),
        (new().window(100.0, 200.0), "outside the trials"),
        (new().window(0.04, 0.0), "before it starts"),
        (new().baseline(-0.2, 0.0), "outside the trials"),
        (new().downsample(0), "cannot downsample"),
        (new().downsample(9), "cannot downsample"),
        (new().resample(0.0), "cannot resample"),
        (new().smooth(50.0), "cannot smooth"),
        (new().power(Power::hilbert()), "needs a band"),
        (new().power(Power::morlet().frequencies([10.0])), "longer than"),
        (new().regress_eog(["eog"]), "no good channel of type"),
    ] {
        assert_refused(steps.apply(epochs()), cause);
    }
    assert_refused(new().low_pass(10.0).apply(Epochs::new(expected())), ".sfreq()");
    let mut data = expected();
    data[[4, 1, 3]] = f64::NAN;
    let epochs = Epochs::new(data).with_times(100.0, 0.0).unwrap().with_column("n", 0..6).unwrap();
    let filtered = new().low_pass(10.0).apply(epochs.select("n>1").unwrap());
    assert_refused(filtered, r#"NaN at trial 4 (from 0), channel "1", time 0.03"#);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn selecting_in_place_equals_indexing(
        trials in prop::sample::subsequence(vec![0, 1, 2, 3, 4, 5], 1..=6),
        rows in prop::sample::subsequence(vec![0, 1, 2], 1..=3).prop_shuffle(),
        (start, len) in (0..4_usize, 1..5_usize),
        transposed: bool,
    ) {
        let fortran = expected().t().as_standard_layout().into_owned().reversed_axes();
        let epochs = Epochs::new(if transposed { fortran } else { expected() });
        let chosen = epochs.with_column("in", (0..6).map(|trial| trials.contains(&trial))).unwrap();
        let steps = Preprocessing::new().channels(&rows).window(start as f64, (start + len - 1) as f64);
        let part = steps.apply(chosen.select("in=true").unwrap()).unwrap();
        let indexed = expected().select(Axis(0), &trials).select(Axis(1), &rows);
        prop_assert_eq!(part.data(), indexed.slice(s![.., .., start..start + len]));
        let twice = Epochs::join([part.clone(), part.clone()]).unwrap();
        prop_assert_eq!(twice.data(), ndarray::concatenate![Axis(0), part.data(), part.data()]);
    }
}
