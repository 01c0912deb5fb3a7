"""MNE and scikit-learn at their best: every core, one BLAS thread a worker, no progress bars."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
from batched import ALPHA
from joblib import Parallel, delayed, parallel_config
from mne.decoding import GeneralizingEstimator, SlidingEstimator, cross_val_multiscore
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from timing import timed

MODELS = {
    "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    "logistic": LogisticRegression(),
    "ridge": RidgeClassifier(alpha=ALPHA),
    "svm": SVC(kernel="linear"),
}


def pipeline(model: str) -> Any:
    return make_pipeline(StandardScaler(), MODELS[model])


def workers() -> Any:
    """A context in which the worker processes are already running, so their start is not timed."""
    os.environ["MNE_LOGGING_LEVEL"] = "error"
    # scikit-learn's default logistic solver warns at every fit that it stops early.
    os.environ["PYTHONWARNINGS"] = "ignore"
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    config = parallel_config(backend="loky", inner_max_num_threads=1)
    warm = (GeneralizingEstimator(pipeline("lda")) for _ in range(8 * (os.cpu_count() or 1)))
    Parallel(n_jobs=-1)(delayed(repr)(estimator) for estimator in warm)
    return config


def record(result: Path) -> Any:
    return json.loads((result / "result.json").read_text())


def trials(source: Path, result: Path) -> tuple[np.ndarray, np.ndarray, PredefinedSplit]:
    """The data, with the labels and folds of a chronodec result."""
    epochs = mne.read_epochs(source, verbose="error").pick(["meg", "eeg"], exclude="bads")
    folds = PredefinedSplit(np.load(result / "folds.npy"))
    return epochs.get_data(), np.load(result / "labels.npy"), folds


def over_time(source: Path, result: Path, model: str, generalize: bool) -> tuple[np.ndarray, float]:
    """Scores and seconds. Time points are spread over the cores, as five folds divide unevenly."""
    x, y, folds = trials(source, result)
    kind = GeneralizingEstimator if generalize else SlidingEstimator
    estimator = kind(pipeline(model), scoring="roc_auc", n_jobs=-1, verbose=False)
    with workers():
        scores, seconds = timed(lambda: cross_val_multiscore(estimator, x, y, cv=folds))
    return scores.mean(axis=0), seconds


def difference(ours: np.ndarray, theirs: np.ndarray, most: float = 0.01) -> str:
    """The two sides' mean difference. The peer's defaults differ a little from ours."""
    mean = np.abs(ours - theirs).mean()
    if not mean < most:
        raise SystemExit(f"the scores differ by {mean:.4f} on average, so no time is comparable")
    return f"{mean:.4f}"
