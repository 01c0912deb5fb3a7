"""Writes twelve simulated participants to `data/`, for the tutorial."""

from pathlib import Path

import mne
import numpy as np

N_TRIALS, SFREQ, TMIN = 80, 100.0, -0.2


def simulate(seed: int) -> mne.EpochsArray:
    """Noise, and from about 0.2 to 0.4 s a potential that differs between the hemispheres."""
    rng = np.random.default_rng(seed)
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    spread = np.exp(-np.linalg.norm(places - places[:, None], axis=-1) / 0.05)
    times = TMIN + np.arange(80) / SFREQ
    course = np.exp(-(((times - rng.normal(0.3, 0.02)) / 0.08) ** 2))
    sides = rng.permutation(np.arange(N_TRIALS) % 2)
    sources = rng.normal(size=(N_TRIALS, len(places), len(times)))
    sources += 2 * (2 * sides - 1)[:, None, None] * np.outer(places[:, 0], course)
    events = np.c_[200 * np.arange(N_TRIALS), np.zeros(N_TRIALS, int), 1 + sides]
    return mne.EpochsArray(5e-6 * spread @ sources, info, events, TMIN, {"left": 1, "right": 2})


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    Path("data").mkdir(exist_ok=True)
    for number in range(1, 13):
        simulate(number).save(f"data/sub-{number:02}-epo.fif")
