"""Each step against MNE or SciPy, and the way from raw files to a decoding curve."""

import mne
import numpy as np
import pandas as pd
import pytest
from converting import DATA, assert_close, convert, run
from scipy import signal

RUNS = sorted((DATA / "physionet").glob("*.edf"))
EPOCHS = DATA / "physionet/left-right-epo.fif"
CUT = (RUNS[0], "--classes", "T1", "T2", "--window", -0.2, 1)
TOLERANCE = 1e-10

mne.set_log_level("ERROR")


@pytest.fixture
def raw():
    return mne.io.read_raw(RUNS[0], preload=True)


@pytest.fixture
def epochs():
    return mne.read_epochs(EPOCHS)


def cut(raw, tmin=-0.2, baseline=None, **settings):
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    return mne.Epochs(raw, events, None, tmin, 1, baseline=baseline, preload=True, **settings)


@pytest.mark.parametrize(
    ("options", "edges"),
    [
        (("--band", 0.5, 20), (0.5, 20)),
        (("--band", 13, 75), (13, 75)),
        (("--band", 0, 30), (None, 30)),
        (("--highpass", 0.1), (0.1, None)),
        (("--lowpass", 7), (None, 7)),
    ],
)
def test_filters(raw, epochs, options, edges):
    assert_close(convert(RUNS[0], *options).X, raw.filter(*edges).get_data()[None], TOLERANCE)
    assert_close(convert(EPOCHS, *options).X, epochs.filter(*edges).get_data(), TOLERANCE)


def test_notch(raw):
    theirs = raw.notch_filter([30, 60]).get_data()[None]
    assert_close(convert(RUNS[0], "--notch", 30, 60).X, theirs, TOLERANCE)


def test_filters_stop_at_the_seams_of_joined_recordings(raw, tmp_path):
    joined = mne.concatenate_raws([raw.copy().crop(0, 30), raw.crop(60, 90)])
    joined.save(tmp_path / "joined_raw.fif", fmt="double")
    ours = convert(tmp_path / "joined_raw.fif", *CUT[1:], "--band", 1, 20)
    theirs = cut(mne.io.read_raw(tmp_path / "joined_raw.fif", preload=True).filter(1, 20))
    assert_close(ours.X, theirs.get_data(), TOLERANCE)


def test_baseline_and_crop(raw, epochs):
    ours = convert(EPOCHS, "--baseline", -0.2, 0, "--window", 0.103, 0.5)
    theirs = epochs.apply_baseline((-0.2, 0)).crop(0.103, 0.5)
    assert_close(ours.X, theirs.get_data(), TOLERANCE)
    np.testing.assert_array_equal(ours.times, theirs.times)
    theirs = cut(raw, -0.5, (-0.5, -0.3)).crop(-0.2)
    assert_close(convert(*CUT, "--baseline", -0.5, -0.3).X, theirs.get_data(), TOLERANCE)


def test_events_near_an_edge_are_dropped_and_counted(raw):
    ours = convert(RUNS[0], "--classes", "T1", "T2", "--window", -5, 1)
    assert_close(ours.X, cut(raw, -5).get_data(), TOLERANCE)
    assert "dropped 1 of 15 events" in ours.stderr


@pytest.mark.parametrize("reference", [["average"], ["T9..", "T10."]])
def test_reference(raw, reference):
    ours = convert(*CUT, "--reference", *reference, "--channels", "cz", "C3")
    raw.set_eeg_reference("average" if reference == ["average"] else reference)
    assert_close(ours.X, cut(raw).get_data(["Cz..", "C3.."]), TOLERANCE)


def test_rejection(raw):
    theirs = cut(raw, reject={"eeg": 450e-6})
    assert 0 < len(theirs) < 15
    assert_close(convert(*CUT, "--reject", "450uV").X, theirs.get_data(), TOLERANCE)


def test_eog_regression(epochs):
    eyes = epochs.ch_names[21:24]
    epochs.set_channel_types(dict.fromkeys(eyes, "eog")).set_eeg_reference([])
    theirs = mne.preprocessing.EOGRegression().fit(epochs).apply(epochs)
    ours = convert(EPOCHS, "--regress-eog", *eyes, "--channels", *epochs.ch_names[:20])
    assert_close(ours.X, theirs.get_data()[:, :20], TOLERANCE)


def test_smoothing_and_downsampling(epochs):
    X = epochs.get_data()
    rolled = pd.DataFrame(X.reshape(-1, 193).T).rolling(9, center=True, min_periods=1).mean()
    assert_close(
        convert(EPOCHS, "--smooth", 0.05).X, rolled.to_numpy().T.reshape(X.shape), TOLERANCE
    )
    ours = convert(EPOCHS, "--downsample", 4)
    assert_close(ours.X, X[..., :192].reshape(90, 64, 48, 4).mean(-1), TOLERANCE)
    np.testing.assert_allclose(ours.times, epochs.times[:192].reshape(48, 4).mean(-1))


@pytest.mark.parametrize("rate", [40, 100, 250])
def test_resampling(epochs, rate):
    ours = convert(EPOCHS, "--resample", rate)
    theirs = signal.resample_poly(epochs.get_data(), rate, 160, axis=-1, padtype="antireflect")
    # SciPy scales its kernel once, which leaves a ripple; we scale it for each new sample.
    assert_close(ours.X, theirs[..., : len(ours.times)], 1e-3)
    np.testing.assert_allclose(ours.times, np.arange(-0.2 * rate, rate + 1) / rate, atol=1e-12)


def hilbert_power(raw, low, high):
    analytic = raw.copy().filter(low, high).apply_function(signal.hilbert, dtype=complex)
    return np.abs(cut(analytic).get_data()) ** 2


def test_hilbert_power(raw):
    ours = convert(*CUT, "--band", 8, 13, "--power", "hilbert")
    assert_close(ours.X, hilbert_power(raw, 8, 13), TOLERANCE)
    ours = convert(*CUT, "--freqs", 8, 13, 30, "--power", "hilbert")
    assert_close(ours.X[:, 1::2], hilbert_power(raw, 13, 30), TOLERANCE)


def test_morlet_power(epochs):
    freqs = np.arange(8.0, 14)
    settings = {"sfreq": 160, "freqs": freqs, "output": "power"}
    theirs = mne.time_frequency.tfr_array_morlet(epochs.get_data(), n_cycles=3, **settings)
    ours = convert(EPOCHS, "--power", "morlet", "--freqs", "8:13:1", "--cycles", 3)
    assert_close(ours.X, theirs.reshape(90, -1, 193), TOLERANCE)
    assert list(ours.channels["frequency"].astype(float)) == list(freqs) * 64
    theirs = mne.time_frequency.tfr_array_morlet(epochs.get_data(), n_cycles=freqs / 2, **settings)
    assert_close(convert(EPOCHS, "--power", "morlet", "--band", 8, 13).X, theirs.mean(2), TOLERANCE)


def peak(folder, *args):
    done = run("decode", *args, "--out", folder / "out")
    assert done.returncode == 0, done.stderr
    scores, times = np.load(folder / "out/scores.npy"), np.load(folder / "out/times.npy")
    return scores.max(), times[scores.argmax()]


def test_six_edf_runs_become_a_decoding_curve(tmp_path):
    options = ("--classes", "T1", "T2", "--window", -0.2, 1, "--band", 0.5, 20)
    theirs = [cut(mne.io.read_raw(path, preload=True).filter(0.5, 20)).get_data() for path in RUNS]
    assert_close(convert(*RUNS, *options).X, np.concatenate(theirs), TOLERANCE)
    score, time = peak(tmp_path, *RUNS, *options)
    assert score > 0.9
    assert 0.25 < time < 0.6


def test_six_muse_tables_become_a_decoding_curve(tmp_path):
    paths = sorted((DATA / "muse-n170").glob("*.csv"))
    score, time = peak(tmp_path, *paths, "--window", -0.1, 0.8, "--band", 1, 30, "--reject", "75uV")
    assert score > 0.58
    assert 0.15 < time < 0.35
