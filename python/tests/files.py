"""Writes small inputs, and runs `chronodec convert` on them in the current folder."""

import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
from scipy.io import savemat

CUT = "--window 0 0.05"


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def run(words, *more, env=None):
    command = [sys.executable, "-m", "chronodec", *words.split(), *more]
    return subprocess.run(command, capture_output=True, text=True, check=False, env=env)


def convert(words, *more):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out"
        done = run(f"convert {words}", *more, "--out", str(out))
        assert done.returncode == 0, done.stderr
        trials, channels = (
            pd.read_csv(out / name, dtype=str, keep_default_na=False)
            for name in ("trials.csv", "channels.csv")
        )
        return SimpleNamespace(
            X=np.load(out / "X.npy"),
            times=np.load(out / "times.npy"),
            trials=trials,
            channels=channels,
            types=dict(zip(channels["name"], channels["type"], strict=True)),
            warnings=done.stderr,
        )


def refusal(words, env=None):
    done = run(words, env=env)
    assert done.returncode == 2, done.stderr
    return done.stderr


def events_of(converted, sfreq):
    """Samples and names."""
    samples = (converted.trials["onset"].astype(float) * sfreq).round().astype(int)
    return list(zip(samples, converted.trials["event"], strict=True))


def recording(lines=None, n_times=1000, sfreq=100.0, first_samp=0):
    """Two EEG channels, and a trigger channel for each of `lines`."""
    lines = lines or {}
    info = mne.create_info(["Cz", "Pz", *lines], sfreq, ["eeg"] * 2 + ["stim"] * len(lines))
    data = np.vstack([1e-5 * noise(2, n_times), *lines.values()])
    return mne.io.RawArray(data, info, first_samp=first_samp)


def pulses(codes, start=50, n_times=1000):
    """Five samples of each code, every 50."""
    line = np.zeros(n_times)
    for number, code in enumerate(codes):
        line[start + 50 * number :][:5] = code
    return line


def cells(items):
    array = np.empty((1, len(items)), object)
    for place, item in enumerate(items):
        array[0, place] = item
    return array


def structs(rows):
    array = np.empty((1, len(rows)), [(field, object) for field in rows[0]])
    for place, row in enumerate(rows):
        array[0, place] = tuple(row.values())
    return array


def save_set(data, channels, events, tmin=0.0, data_file=None, **fields):
    """Writes `a.set` from trials × channels × times at 100 Hz."""
    n_trials, n_channels, n_times = data.shape
    places = [{"labels": each} if isinstance(each, str) else each for each in channels]
    sizes = {"trials": n_trials, "nbchan": n_channels, "pnts": n_times, "srate": 100.0}
    lists = {"chanlocs": structs(places), "event": structs(events)}
    content = {
        "data": data_file or data.transpose(1, 2, 0),
        "xmin": tmin,
        **sizes,
        **lists,
        **fields,
    }
    savemat("a.set", content, appendmat=False)


def fieldtrip(data, names, **fields):
    times = [np.arange(data.shape[2])[None] / 100] * len(data)
    return {"label": cells(names).T, "trial": cells(list(data)), "time": cells(times), **fields}
