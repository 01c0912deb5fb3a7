"""The designs that papers use, beside scikit-learn; and a slice of THINGS-MEG's pairwise matrix.

Usage: designs.py [things]
"""

import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np
import peer
from joblib import Parallel, cpu_count, delayed
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from timing import decode, header, row
from workload import write_meg

N_PERMUTATIONS = 100
ALPHAS, CS = np.logspace(-1, 5, 7), np.logspace(-3, 1, 5)
LDA, SVM, LOGISTIC = (peer.pipeline(model) for model in ("lda", "svm", "logistic"))
PAIR_OPTIONS = "--distance decoding --scale none --shrinkage 0.01 --metric accuracy"
PAIR_LDA = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.01)
N_THINGS, N_THINGS_TIMES = 1854, 280


@dataclass
class Design:
    name: str
    data: str
    options: str
    estimator: Any = field(default_factory=lambda: LDA)
    n_classes: int = 2
    n_folds: int = 5
    n_repeats: int = 1
    n_averaged: int = 1


def tuned(model: Any, name: str, values: np.ndarray, scoring: str) -> Any:
    grid = {f"{type(model).__name__.lower()}__{name}": values}
    return GridSearchCV(make_pipeline(StandardScaler(), model), grid, cv=4, scoring=scoring)


def listed(values: np.ndarray) -> str:
    return ",".join(f"{value:g}" for value in values)


DESIGNS = [
    Design("five folds", "MEG", ""),
    Design("leave-one-out", "MEG", "--cv loo", n_folds=400),
    Design("5 stratified repeats", "MEG", "--repeats 5", n_repeats=5),
    Design("10 stratified repeats", "EEG", "--repeats 10", n_repeats=10),
    Design("10 repeats, logistic", "EEG", "--repeats 10 --model logistic", LOGISTIC, n_repeats=10),
    Design(
        "averages of 5, 20 repeats", "EEG", "--pseudo 5 --repeats 20", n_repeats=20, n_averaged=5
    ),
    Design(
        "SVM of 16 classes, averages of 13, 10 repeats",
        "EEG",
        "--model svm --pseudo 13 --cv 3 --repeats 10 --metric accuracy",
        SVM,
        n_classes=16,
        n_folds=3,
        n_repeats=10,
        n_averaged=13,
    ),
    Design("linear SVM", "EEG", "--model svm", SVM),
    Design("linear SVM", "MEG", "--model svm", SVM),
    Design(
        "ridge tuned over 7 values",
        "MEG",
        f"--model ridge --alpha {listed(ALPHAS)}",
        tuned(Ridge(), "alpha", ALPHAS, "r2"),
        0,
    ),
    Design(
        "logistic tuned over 5 values",
        "MEG",
        f"--model logistic -C {listed(CS)}",
        tuned(LogisticRegression(), "C", CS, "roc_auc"),
    ),
    Design("logistic, 8 classes", "MEG", "--model logistic", LOGISTIC, 8),
    Design(
        "PCA to 50",
        "MEG",
        "--transform pca:50",
        make_pipeline(StandardScaler(), PCA(50), peer.MODELS["lda"]),
    ),
]


def time_fits(estimator: Any, x: np.ndarray, y: np.ndarray, n_tested: int) -> float:
    """Seconds for a fit and its predictions, over at least a second and two time points."""
    start, count = time.perf_counter(), 0
    while count < 2 or time.perf_counter() - start < 1:
        own = x[:, :, count % x.shape[2]].astype(float)
        clone(estimator).fit(own[n_tested:], y[n_tested:]).predict(own[:n_tested])
        count += 1
    return (time.perf_counter() - start) / count


def peers_fits_a_second(estimator: Any, x: np.ndarray, y: np.ndarray, n_tested: int) -> float:
    """With a worker on every core."""
    with peer.workers():
        jobs = [delayed(time_fits)(estimator, x, y, n_tested) for _ in range(cpu_count())]
        return float(sum(1 / seconds for seconds in Parallel(n_jobs=-1)(jobs)))


def show(name: str, data: str, ours: float, theirs: float) -> None:
    row([name, data, f"{ours:.2f} s", f"{theirs:,.0f} s", f"{theirs / ours:,.0f}×"])


def decoding(design: Design, x: np.ndarray, folder: Path) -> None:
    rng, n_trials = np.random.default_rng(0), len(x)
    y = np.arange(n_trials) % design.n_classes if design.n_classes else rng.normal(size=n_trials)
    np.savez(folder / "in.npz", X=x, y=y)
    ours = decode(
        folder / "in.npz", folder / "out", f"{design.options} --permutations {N_PERMUTATIONS}"
    )
    n_rows = n_trials // design.n_averaged
    n_rows -= n_rows % (design.n_folds * design.n_classes) if design.n_averaged > 1 else 0
    averages = x[: n_rows * design.n_averaged].reshape(n_rows, -1, *x.shape[1:]).mean(axis=1)
    pace = peers_fits_a_second(design.estimator, averages, y[:n_rows], n_rows // design.n_folds)
    n_fits = (N_PERMUTATIONS + 1) * design.n_folds * design.n_repeats * x.shape[2]
    show(design.name, design.data, ours.seconds, n_fits / pace)


def pairs(n_conditions: int, n_times: int, folder: Path) -> tuple[float, float, float]:
    """12 trials a condition and 272 channels. Gives the fits, our seconds and our peak MiB."""
    n_trials = 12 * n_conditions
    x = np.random.default_rng(0).standard_normal((n_trials, 272, n_times), "f4")
    x += x[:, :1]
    np.savez(folder / "in.npz", X=x, y=np.arange(n_trials) // 12, session=np.arange(n_trials) % 12)
    ours = decode(
        folder / "in.npz", folder / "out", f"{PAIR_OPTIONS} --groups session", analysis="rsa"
    )
    return n_conditions * (n_conditions - 1) / 2 * 12 * n_times, ours.seconds, ours.peak_mib


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rng = Path(name), np.random.default_rng(0)
        if sys.argv[1:] == ["things"]:
            n_fits, seconds, peak = pairs(N_THINGS, 16, folder)
            hours = seconds * N_THINGS_TIMES / 16 / 3600
            header(
                "times", "seconds", "fits a second", "peak", f"{N_THINGS_TIMES} times, extrapolated"
            )
            row(
                [
                    "16",
                    f"{seconds:.0f}",
                    f"{n_fits / seconds:,.0f}",
                    f"{peak:.0f} MiB",
                    f"{hours:.1f} h",
                ]
            )
            return
        meg = mne.read_epochs(write_meg(folder / "meg-epo.fif", n_times=20), verbose="error")
        mixing = rng.normal(size=(64, 64)) * np.logspace(0, -1.5, 64)
        data = {"MEG": meg.get_data(), "EEG": mixing @ rng.normal(size=(640, 64, 50))}
        header("design", "data", "chronodec", "scikit-learn", "ratio")
        for design in DESIGNS:
            decoding(design, data[design.data].astype("f4"), folder)
        n_fits, seconds, _ = pairs(100, 20, folder)
        pace = peers_fits_a_second(PAIR_LDA, rng.normal(size=(24, 272, 4)), np.arange(24) % 2, 2)
        show("pairs of 100 conditions, no permutations", "1,200 × 272 × 20", seconds, n_fits / pace)


if __name__ == "__main__":
    main()
