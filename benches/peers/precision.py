"""What rounding the scoring product's operands to fewer bits would do to the scores.

LDA is fitted in f64; only the standardized test trials and the weights are rounded.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from scipy.stats import rankdata
from sklearn.covariance import ledoit_wolf
from sklearn.model_selection import StratifiedKFold
from timing import header, row
from workload import write_meg

BOUND = 2e-4
N_TRAINING_TIMES = 8


def bf16(values: np.ndarray) -> np.ndarray:
    bits = values.astype(np.float32).view(np.uint32)
    return np.asarray(((bits + 0x8000) & 0xFFFF0000).view(np.float32), dtype=float)


def int8(values: np.ndarray) -> np.ndarray:
    """With a scale of its own for every vector of channels, which is the kindest choice."""
    step = np.abs(values).max(axis=-1, keepdims=True) / 127
    return np.asarray(np.round(values / step) * step)


ROUNDINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "f64": lambda values: values,
    "f32": lambda values: values.astype(np.float32),
    "bf16": bf16,
    "8-bit integers": int8,
}


def compare(source: Path) -> None:
    epochs = mne.read_epochs(source, verbose="error").pick(["meg", "eeg"], exclude="bads")
    x, y = epochs.get_data().transpose(0, 2, 1), epochs.events[:, 2] == epochs.events[:, 2].max()
    x = (x - x.mean(axis=(0, 1))) / x.std(axis=(0, 1))
    scores: dict[str, list[np.ndarray]] = {name: [] for name in ROUNDINGS}
    for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(x, y):
        weights = []
        for time in np.linspace(0, x.shape[1] - 1, N_TRAINING_TIMES).astype(int):
            spread = x[train, time].std(axis=0)
            z = x[train, time] / spread
            means = np.array([z[y[train] == k].mean(axis=0) for k in (0, 1)])
            covariance, _ = ledoit_wolf(z - means[y[train].astype(int)], assume_centered=True)
            weights.append(np.linalg.solve(covariance, means[1] - means[0]) / spread)
        positives, negatives = y[test].sum(), (~y[test]).sum()
        for name, rounded in ROUNDINGS.items():
            ranks = rankdata(rounded(x[test]) @ rounded(np.array(weights)).T, axis=0)
            scores[name].append((ranks[y[test]].mean(axis=0) - (positives + 1) / 2) / negatives)
    exact, *others = (np.mean(folds, axis=0) for folds in scores.values())
    row([source.name, *(f"{np.abs(other - exact).mean():.1e}" for other in others)])


if __name__ == "__main__":
    header(f"mean AUC error (bound {BOUND:.0e})", *list(ROUNDINGS)[1:])
    with tempfile.TemporaryDirectory() as folder:
        for path in [*map(Path, sys.argv[1:])] or [write_meg(Path(folder, "meg-epo.fif"))]:
            compare(path)
