"""The GPU engine beside scikit-learn on public recordings, on the same folds."""

import json
import os
import subprocess
from pathlib import Path

import mne
import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import StandardScaler

pytestmark = pytest.mark.skipif(os.environ.get("CHRONODEC_SKIP_GPU") == "1", reason="on request")


def lda(z, y):
    residuals = z - np.array([z[y == k].mean(axis=0) for k in (0, 1)])[y]
    shrinkage = ledoit_wolf_shrinkage(residuals, assume_centered=True)
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage).fit(z, y)


PEERS = {
    "lda": (lda, 2e-4),
    "ridge": (lambda z, y: RidgeClassifier().fit(z, y), 2e-4),
    "logistic": (
        lambda z, y: LogisticRegression(solver="newton-cholesky", tol=1e-10).fit(z, y),
        1e-3,
    ),
}


def generalize(fit, x, y, folds):
    """Training times by testing times."""
    n_times = x.shape[2]
    scores = np.zeros((n_times, n_times))
    for fold in range(folds.max() + 1):
        train, test = folds != fold, folds == fold
        truth = np.tile(y[test, None], n_times)
        for time in range(n_times):
            scaler = StandardScaler().fit(x[train, :, time])
            model = fit(scaler.transform(x[train, :, time]), y[train])
            values = np.einsum("ict,c->it", x[test], model.coef_.ravel() / scaler.scale_)
            scores[time] += roc_auc_score(truth, values, average=None)
    return scores / (folds.max() + 1)


@pytest.mark.parametrize("model", PEERS)
def test_scores_and_a_null_map_match_scikit_learn_on_physionet(model, tmp_path):
    path = Path(os.environ["CHRONODEC_DATA"]) / "physionet/left-right-epo.fif"
    out = tmp_path / "out"
    options = ["--window", "0.25", "0.35", "--generalize", "--permutations", "3", "--save-null"]
    command = [os.environ["CHRONODEC_BIN"], "decode", path, *options, "--device", "gpu"]
    subprocess.run([*command, "--model", model, "--out", out], check=True)
    record = json.loads((out / "result.json").read_text())
    assert record["devices"]["fit"] == record["device"]
    assert record["device"].startswith("gpu")

    epochs = mne.read_epochs(path, verbose="error")
    x = epochs.get_data()[:, :, epochs.time_as_index(np.load(out / "times.npy"), use_rounding=True)]
    folds, (fit, bound) = np.load(out / "folds.npy"), PEERS[model]
    maps = [
        (np.load(out / "scores.npy"), np.load(out / "labels.npy")),
        (np.load(out / "null.npy")[2], np.load(out / "permutations.npy")[2]),
    ]
    for ours, labels in maps:
        difference = np.abs(ours - generalize(fit, x, labels, folds))
        assert difference.mean() <= bound
        assert difference.max() <= 0.02
