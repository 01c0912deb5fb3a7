import matplotlib
import mne
import numpy as np
import pandas as pd
import pytest

matplotlib.use("Agg")
mne.set_log_level("ERROR")


@pytest.fixture
def simulate():
    def simulate(n_trials=90, n_channels=8, n_times=5, n_classes=2, seed=0):
        """Volts, with correlated noise, offsets, unequal classes, and an effect that grows."""
        rng = np.random.default_rng(seed)
        y = rng.permutation(np.arange(n_trials) % (n_classes + 1) % n_classes)
        mixing = np.eye(n_channels) + 0.3 * rng.normal(size=(n_channels, n_channels))
        noise = rng.normal(size=(n_trials, n_channels, n_times))
        noise *= rng.uniform(0.7, 1.3, size=(n_classes, n_channels, 1))[y]
        effect = rng.normal(size=(n_classes, n_channels, 1)) * np.linspace(0, 2, n_times)
        X = mixing @ (noise + effect[y] / n_channels**0.5) + rng.normal(size=(n_channels, 1))
        return 1e-5 * X, y

    return simulate


@pytest.fixture
def epochs(simulate):
    X, y = simulate(60, 8, 10)
    names = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "P3", "eye"]
    info = mne.create_info(names, 100.0, ["eeg"] * 7 + ["eog"])
    info.set_montage(mne.channels.make_standard_montage("biosemi32"))
    info["bads"] = ["Pz"]
    events = np.c_[np.arange(60) * 100, np.zeros(60, int), 1 + y + 2 * (np.arange(60) % 2)]
    event_id = {"a/left": 1, "a/right": 2, "b/left": 3, "b/right": 4}
    table = pd.DataFrame({"run": np.arange(60) // 20, "rt": X[:, 0, -1] * 1e5 + y})
    return mne.EpochsArray(X, info, events, tmin=-0.02, event_id=event_id, metadata=table)


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
