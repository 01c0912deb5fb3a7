"""One MNE script, timed with `mne.decoding` and with `chronodec.decoding`.

Both get every core. Scores are compared with MNE's as timed, and then with MNE's at every tenth
time with its solver run to convergence.
"""

import argparse
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import mne
import mne.decoding
import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from timing import header, row, timed
from workload import write_meg

import chronodec.decoding

Array = NDArray[Any]
Script = Callable[[ModuleType, Any, Array, Array], Array]


def cross_validate(decoding: ModuleType, model: Any, X: Array, y: Array) -> Array:
    pipeline = make_pipeline(StandardScaler(), model)
    # The time points are spread over the workers, as five folds would divide unevenly.
    generalizing = decoding.GeneralizingEstimator(pipeline, "roc_auc", n_jobs=-1, verbose=False)
    scores = decoding.cross_val_multiscore(generalizing, X, y, cv=5)
    return np.asarray(scores.mean(axis=0))


def fit_and_score(decoding: ModuleType, model: Any, X: Array, y: Array) -> Array:
    pipeline = make_pipeline(StandardScaler(), model)
    generalizing = decoding.GeneralizingEstimator(pipeline, "roc_auc", n_jobs=-1, verbose=False)
    return np.asarray(generalizing.fit(X[::2], y[::2]).score(X[1::2], y[1::2]))


CASES: dict[str, tuple[Script, Any]] = {
    "liblinear": (cross_validate, LogisticRegression(solver="liblinear")),
    "lbfgs": (cross_validate, LogisticRegression()),
    "lda-auto": (cross_validate, LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
    "lda-svd": (cross_validate, LinearDiscriminantAnalysis()),
    "fit-score": (fit_and_score, LogisticRegression(solver="liblinear")),
}


def difference(a: Array, b: Array) -> str:
    return f"{np.abs(a - b).mean():.0e}, {np.abs(a - b).max():.0e}"


def compare(name: str, X: Array, y: Array) -> None:
    script, model = CASES[name]
    # This starts MNE's workers, so that their imports are not timed.
    script(mne.decoding, model, X[..., :2], y)
    ours, our_time = timed(lambda: script(chronodec.decoding, model, X, y))
    theirs, their_time = timed(lambda: script(mne.decoding, model, X, y))
    if isinstance(model, LogisticRegression):
        model = LogisticRegression(solver=model.solver, tol=1e-10, max_iter=10_000)
    converged = script(mne.decoding, model, X[..., ::10], y)
    times = [f"{their_time:.1f} s", f"{our_time:.2f} s", f"{their_time / our_time:.0f}×"]
    row([name, *times, difference(ours, theirs), difference(ours[::10, ::10], converged)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("epochs", nargs="?", help="a FIF file [default: simulated MEG]")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    mne.set_log_level("ERROR")
    # In MNE's workers, scikit-learn would warn for each fit that stops at its default limit.
    os.environ["PYTHONWARNINGS"] = "ignore"
    warnings.simplefilter("error", chronodec.decoding.FallbackWarning)
    with tempfile.TemporaryDirectory() as folder:
        epochs = mne.read_epochs(arguments.epochs or write_meg(Path(folder, "meg-epo.fif")))
    X, y = epochs.get_data(), epochs.events[:, 2]
    header("case", "MNE", "chronodec", "ratio", "mean, largest difference", "when converged")
    for name in arguments.cases:
        compare(name, X, y)


if __name__ == "__main__":
    main()
