"""MNE scripts with only their import changed, on a public recording."""

import mne
import numpy as np
import pytest
from converting import DATA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import chronodec.decoding

pytestmark = pytest.mark.filterwarnings("error::chronodec.decoding.FallbackWarning")

MODULES = (chronodec.decoding, mne.decoding)


@pytest.fixture(scope="module")
def epochs():
    return mne.read_epochs(DATA / "physionet/left-right-epo.fif", verbose="error")


@pytest.mark.parametrize(
    "model, bound",
    [
        (LogisticRegression(solver="liblinear", tol=1e-9), 1e-3),
        (LogisticRegression(tol=1e-9, max_iter=10_000), 1e-3),
        (SVC(kernel="linear", tol=1e-7), 1e-3),
        (LDA(), 2e-4),
        (LDA(solver="lsqr", shrinkage="auto"), 2e-4),
    ],
    ids=str,
)
def test_generalization_gives_mnes_scores(epochs, model, bound):
    X, y, runs = epochs.get_data()[..., ::16], epochs.events[:, 2], epochs.metadata["run"]

    def script(decoding):
        pipeline = make_pipeline(StandardScaler(), model)
        estimator = decoding.GeneralizingEstimator(pipeline, "roc_auc", verbose=False)
        return decoding.cross_val_multiscore(estimator, X, y, runs, cv=LeaveOneGroupOut()).mean(0)

    found, expected = map(script, MODULES)
    assert expected.max() > 0.75
    assert np.abs(found - expected).mean() <= bound and np.abs(found - expected).max() <= 0.02


def test_csp_in_scikit_learns_loop_gives_mnes_scores(epochs):
    X, y = epochs.get_data(), epochs.events[:, 2]
    pipelines = (make_pipeline(decoding.CSP(4), LDA()) for decoding in MODULES)
    found, expected = (cross_val_score(each, X, y, scoring="roc_auc") for each in pipelines)
    np.testing.assert_allclose(found, expected, atol=1e-9)
