"""Noise and labels for the designs. Unless said otherwise, time points are independent repeats."""

import numpy as np
from scipy.signal import lfilter

N_CHANNELS = 12
N_TIMES = 40


def noise(rng, n_trials, n_channels=N_CHANNELS, n_times=N_TIMES):
    """Of unit variance, a third of which all channels share."""
    own = rng.normal(size=(n_trials, n_channels, n_times))
    return (2**0.5 * own + rng.normal(size=(n_trials, 1, n_times))) / 3**0.5


def slow(values, memory, axis=0):
    """Turns white noise into a first-order autoregression of the same variance."""
    gain = (1 - memory**2) ** 0.5
    start = np.take(values, [0], axis) * (1 - gain)
    return lfilter([gain], [1, -memory], values, axis, zi=start)[0]


def drift(rng, n_runs, run_length):
    """Noise that changes slowly from trial to trial, and starts anew in each run."""
    return np.concatenate([slow(noise(rng, run_length), 0.93) for _ in range(n_runs)])


def balanced(rng, n_trials, n_classes=2):
    return rng.permutation(n_trials) % n_classes


def plant(data, values, size, channel=0):
    """Adds an effect of `values` to one channel. With two classes, they lie `size` apart."""
    data[:, channel] += size * (values - np.mean(values))[:, None]
    return data


def blocks(rng, n_runs=6, same_order=False):
    """Labels in four blocks of ten trials a run, with each trial's block and run."""
    orders = [np.arange(4) % 2 if same_order else balanced(rng, 4) for _ in range(n_runs)]
    trials = np.arange(40 * n_runs)
    return np.repeat(orders, 10), trials // 10, trials // 40


def epochs(data, **columns):
    """MNE epochs whose metadata holds the columns."""
    import mne
    import pandas as pd

    info = mne.create_info(data.shape[1], 100.0, "eeg")
    return mne.EpochsArray(data, info, metadata=pd.DataFrame(columns), verbose="error")


def distances(values):
    """The condensed RDM of one number for each condition."""
    values = np.asarray(values, dtype=float)
    return np.abs(values[:, None] - values)[np.triu_indices(len(values), 1)]
