"""The options for trials that are not independent, against scikit-learn and MNE."""

import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_score

import chronodec

pytestmark = pytest.mark.filterwarnings("ignore::chronodec.AnalysisWarning")
RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(83, 5, 2)), RNG.permutation(83) % 2
SUBJECT, IMAGE = np.arange(83) // 21, np.arange(83) % 6


@pytest.mark.parametrize(
    ("options", "cv"),
    [
        ({"contiguous": True}, KFold(5)),
        ({"cv": "loo", "keep_together": SUBJECT}, LeaveOneGroupOut()),
    ],
)
def test_folds_score_as_scikit_learns(options, cv):
    ours = chronodec.decode(X, Y, model="ridge", scale="none", device="reference", **options)
    splits = list(cv.split(X, Y, SUBJECT if "cv" in options else None))
    theirs = cross_val_score(RidgeClassifier(), X[..., 1], Y, cv=splits, scoring="roc_auc")
    np.testing.assert_allclose(ours.fold_scores[:, 1], theirs, atol=1e-9)


def test_units_are_named_or_given_alone_or_in_a_list():
    table = pd.DataFrame({"subject": [f"s{n}" for n in SUBJECT], "image": IMAGE})
    epochs = mne.EpochsArray(X, mne.create_info(5, 100.0, "eeg"), metadata=table, verbose="error")

    def folds(units):
        return chronodec.decode(epochs, Y, cv=2, keep_together=units).folds.tolist()

    one = ["subject", ["subject"], SUBJECT, list(table.subject), table.subject, [SUBJECT]]
    two = [["subject", "image"], ("subject", IMAGE), [SUBJECT, IMAGE], table]
    assert all(folds(units) == folds(one[0]) for units in one)
    assert all(folds(units) == folds(two[0]) for units in two)
    assert (max(folds(one[0])), max(folds(two[0]))) == (1, 3)
    with pytest.raises(ValueError, match="83 trials but 82 units"):
        folds(SUBJECT[1:])


def filtered_causally(folder, data, low):
    np.savez(folder / "in.npz", X=data, y=[0, 1])
    words = f"convert in.npz --sfreq 100 --band {low} 20 --causal --out out"
    subprocess.run([sys.executable, "-m", "chronodec", *words.split()], cwd=folder, check=True)
    return np.load(folder / "out/X.npy")


def test_a_causal_low_pass_is_mnes_of_minimum_phase(tmp_path):
    data = np.random.default_rng(1).normal(size=(2, 2, 1500))
    theirs = mne.filter.filter_data(
        data, 100, None, 20, phase="minimum", pad="edge", verbose="error"
    )
    np.testing.assert_allclose(filtered_causally(tmp_path, data, 0), theirs, atol=1e-6)


def test_a_causal_high_pass_is_scipys_minimum_phase_of_mnes_taps(tmp_path):
    data = np.random.default_rng(1).normal(size=(2, 2, 1500))
    taps = mne.filter.create_filter(None, 100, 1, 20, verbose="error")
    # SciPy takes the logarithm of the gain at 0 Hz. That gain is a rounding error, which differs
    # between processors and moves the output by 1e-3, so it is given a definite value first.
    taps[len(taps) // 2] += 1e-12
    padded = np.pad(data, [(0, 0), (0, 0), (len(taps), 0)], mode="edge")
    theirs = signal.lfilter(signal.minimum_phase(taps, half=False), 1, padded)[..., len(taps) :]
    np.testing.assert_allclose(filtered_causally(tmp_path, data, 1), theirs, atol=1e-6)
