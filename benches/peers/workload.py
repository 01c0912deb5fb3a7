"""Simulated MEG for the benchmarks: 102 sites of one magnetometer and two gradiometers."""

from pathlib import Path

import mne
import numpy as np
from scipy.signal import lfilter

N_SITES = 102
N_SOURCES = 400
UNITS = {"mag": 2e-13, "grad": 4e-12}
SENSOR_NOISE = 0.2
SMOOTHNESS = 0.8


def on_helmet(count: int, radius: float) -> np.ndarray:
    """Points spread evenly over a hemisphere."""
    height = 1 - (np.arange(count) + 0.5) / count
    angle, ring = 2.399963 * np.arange(count), np.sqrt(1 - height**2)
    return np.asarray(radius * np.c_[ring * np.cos(angle), ring * np.sin(angle), height])


def write_meg(path: Path, n_trials: int = 400, n_times: int = 200, rank: int | None = None) -> Path:
    """Two classes that differ from 50 ms on. `rank` mimics Maxwell filtering."""
    rng = np.random.default_rng(0)
    kinds = ["mag", "grad", "grad"] * N_SITES
    sites = np.repeat(on_helmet(N_SITES, 0.11), 3, axis=0)
    offsets = sites[:, None] - on_helmet(N_SOURCES, 0.07)
    # Each sensor sees one direction of each source's field, which falls off with distance.
    gain = np.einsum("csk,ck->cs", offsets, rng.normal(size=sites.shape))
    gain /= np.linalg.norm(offsets, axis=2) ** 3
    gain /= np.linalg.norm(gain, axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(gain @ gain.T + SENSOR_NOISE**2 * np.eye(len(kinds)))
    mixing = (axes * np.sqrt(variances))[:, ::-1][:, :rank]
    mixing *= np.array([UNITS[kind] for kind in kinds])[:, None]

    times = np.linspace(-0.2, 0.495, n_times)
    early, late = rng.normal(size=(2, mixing.shape[1], 1)) / np.sqrt(mixing.shape[1])
    contrast = early * np.interp(times, [0.05, 0.12, 0.3], [0, 3.5, 0])
    contrast += late * np.interp(times, [0.12, 0.25, 0.5], [0, 2, 1.2])
    labels = rng.permutation(np.arange(n_trials) % 2)
    data = np.empty((n_trials, len(kinds), n_times))
    for trial, label in enumerate(labels):
        white = rng.standard_normal((mixing.shape[1], 20 + n_times))
        noise = lfilter([np.sqrt(1 - SMOOTHNESS**2)], [1, -SMOOTHNESS], white)[:, 20:]
        data[trial] = mixing @ (noise + (label - 0.5) * contrast)

    names = [f"MEG {index:03}" for index in range(len(kinds))]
    info = mne.create_info(names, 1 / (times[1] - times[0]), kinds)
    for channel, site in zip(info["chs"], sites, strict=True):
        channel["loc"][:3] = site
    events = np.c_[np.arange(n_trials) * 10_000, np.zeros(n_trials, int), labels + 1]
    epochs = mne.EpochsArray(data, info, events, times[0], {"left": 1, "right": 2}, verbose="error")
    epochs.save(path, overwrite=True, verbose="error")
    return path
