"""The sliding estimators' own methods against MNE's."""

import pickle
from contextlib import nullcontext

import numpy as np
import pytest
from mne import decoding as theirs
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from chronodec import decoding as ours

pytestmark = pytest.mark.filterwarnings("error::chronodec.decoding.FallbackWarning")

LBFGS = LogisticRegression(tol=1e-10, max_iter=10_000)
LIBLINEAR = LogisticRegression(solver="liblinear", tol=1e-10, C=0.05)
CASES = {
    "lbfgs": ([StandardScaler(), LBFGS], 2),
    "multinomial": ([StandardScaler(with_mean=False), LBFGS], 3),
    "liblinear": ([StandardScaler(), ours.LinearModel(LIBLINEAR)], 2),
    "uncentred liblinear": ([MinMaxScaler(), LIBLINEAR], 2),
    "lda auto": ([LDA(solver="lsqr", shrinkage="auto")], 2),
    "lda fixed": ([SelectKBest(k=5), LDA(solver="lsqr", shrinkage=0.2)], 2),
    "lda svd": ([StandardScaler(), LDA()], 3),
    "pca": ([ours.Vectorizer(), PCA(0.9, whiten=True), LBFGS], 2),
    "svc": ([StandardScaler(), SVC(kernel="linear")], 2),
    "ridge": ([StandardScaler(), RidgeClassifier()], 3),
}


def assert_close(found, expected):
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("kind", ["SlidingEstimator", "GeneralizingEstimator"])
def test_fitted_estimators_answer_as_mnes(simulate, name, kind):
    steps, n_classes = CASES[name]
    X, y = simulate(120, n_times=4, n_classes=n_classes)
    y = np.array([7, 3, 5])[y]
    model = make_pipeline(*steps)
    found, expected = (getattr(each, kind)(model).fit(X[:80], y[:80]) for each in (ours, theirs))
    X, y = X[80:, :, 1:] if kind == "GeneralizingEstimator" else X[80:], y[80:]
    assert np.array_equal(found.classes_, expected.classes_)
    assert_close(found.decision_function(X), expected.decision_function(X))
    assert np.mean(found.predict(X) == expected.predict(X)) > 0.995
    if hasattr(model, "predict_proba"):
        assert_close(found.predict_proba(X), expected.predict_proba(X))
    for scoring in [None, "balanced_accuracy", "roc_auc" if n_classes == 2 else "f1_macro"]:
        scores = [each.set_params(scoring=scoring).score(X, y) for each in (found, expected)]
        assert scores[0].shape == scores[1].shape
        assert np.abs(scores[0] - scores[1]).mean() <= 1e-3


@pytest.mark.parametrize("n_trials", [60, 900])
def test_scalers_and_tied_scores_are_scikit_learns(simulate, n_trials):
    X, y = simulate(n_trials, n_times=7)
    X[:, 1], X[:, :, 2], X[::2, :, 3] = 0.1, X[0, :, 2], X[0, :, 3]
    model = make_pipeline(StandardScaler(), LBFGS)
    X_train = np.delete(X, 2, axis=2)
    found, expected = (
        each.GeneralizingEstimator(model, "roc_auc").fit(X_train, y) for each in (ours, theirs)
    )
    for own, other in zip(found.estimators_, expected.estimators_, strict=True):
        assert vars(own[0]).keys() == vars(other[0]).keys()
        for name in ("mean_", "scale_", "n_samples_seen_"):
            np.testing.assert_allclose(getattr(own[0], name), getattr(other[0], name), 1e-10)
    scores = found.score(X, y)
    assert np.all(scores[:, 2] == 0.5)
    assert np.abs(scores - expected.score(X, y)).mean() <= 1e-3


def test_regression_predicts_as_mne(simulate):
    X, y = simulate()
    model = make_pipeline(StandardScaler(), Ridge())
    found, expected = (each.GeneralizingEstimator(model).fit(X, y / 3) for each in (ours, theirs))
    assert_close(found.predict(X), expected.predict(X))
    assert_close(found.score(X, y / 3), expected.score(X, y / 3))


@pytest.mark.parametrize("attribute", ["patterns_", "filters_"])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_get_coef_gives_mnes_maps(simulate, attribute, n_classes):
    X, y = simulate(n_classes=n_classes)
    model = make_pipeline(StandardScaler(), ours.LinearModel(LBFGS))
    fits = [each.SlidingEstimator(model).fit(X, y) for each in (ours, theirs)]
    for inverse_transform in (False, True):
        assert_close(*(ours.get_coef(each, attribute, inverse_transform) for each in fits))


def test_estimators_clone_and_pickle(simulate):
    X, y = simulate()
    model = make_pipeline(StandardScaler(), ours.LinearModel())
    fitted = ours.GeneralizingEstimator(model, scoring="roc_auc").fit(X, y)
    assert not hasattr(model[0], "mean_")
    for copy in (pickle.loads(pickle.dumps(fitted)), clone(fitted).fit(X, y)):
        assert type(copy) is ours.GeneralizingEstimator
        assert np.array_equal(copy.score(X, y), fitted.score(X, y))


@pytest.mark.parametrize(
    "model, params",
    [(GaussianNB(), {}), (LBFGS, {}), (RidgeClassifier(), {"sample_weight": np.arange(90.0)})],
)
def test_other_fits_go_to_mne_with_a_warning(simulate, model, params):
    X, y = simulate()
    with pytest.warns(ours.FallbackWarning):
        found = ours.GeneralizingEstimator(model).fit(X, y, **params)
    expected = theirs.GeneralizingEstimator(model).fit(X, y, **params)
    np.testing.assert_allclose(found.score(X, y), expected.score(X, y))


def test_other_channels_are_refused(simulate):
    X, y = simulate()
    fitted = ours.GeneralizingEstimator(make_pipeline(StandardScaler(), LBFGS)).fit(X, y)
    with pytest.raises(ValueError, match="features"):
        fitted.score(X[:, 1:], y)


@pytest.mark.parametrize(
    "kind, settings",
    [
        ("CSP", {}),
        ("CSP", {"reg": "ledoit_wolf", "log": False}),
        ("CSP", {"reg": 0.1, "component_order": "alternate", "n_components": 3}),
        ("CSP", {"reg": "oas", "transform_into": "csp_space"}),
        ("SPoC", {}),
        ("SPoC", {"reg": "oas", "n_components": 2}),
    ],
)
@pytest.mark.parametrize("is_rereferenced", [False, True])
def test_spatial_filters_are_mnes_up_to_sign(simulate, kind, settings, is_rereferenced):
    X, y = simulate(n_times=40)
    y = np.array(["b", "a"])[y] if kind == "CSP" else np.log(X[:, 0].var(axis=1))
    if is_rereferenced and kind == "CSP":
        X -= X.mean(axis=1, keepdims=True)
    is_mnes = is_rereferenced and kind == "CSP" and isinstance(settings.get("reg"), str)
    with pytest.warns(ours.FallbackWarning, match="rank") if is_mnes else nullcontext():
        found, expected = (getattr(each, kind)(**settings).fit(X, y) for each in (ours, theirs))
    found = pickle.loads(pickle.dumps(found))
    assert vars(found).keys() == vars(expected).keys()
    signs = np.sign((found.filters_ * expected.filters_).sum(axis=1, keepdims=True))
    for name in ("filters_", "patterns_", "evals_", "mean_", "std_", "sorter_"):
        own, other = getattr(found, name), getattr(expected, name)
        own = own * signs if own.ndim == 2 else own
        np.testing.assert_allclose(own, other, atol=1e-6 * np.abs(other).max(), err_msg=name)
    np.testing.assert_allclose(abs(found.transform(X)), abs(expected.transform(X)), atol=1e-5)


def test_spatial_filters_plot_and_leave_the_rest_to_mne(epochs):
    epochs.info["bads"] = []
    X, info, y = epochs.pick("eeg").get_data(), epochs.info, epochs.events[:, 2]
    csp = clone(ours.CSP(2)).fit(X, y % 2)
    assert csp.plot_patterns(info, show=False).axes and csp.plot_filters(info, show=False).axes
    for settings, labels in [({}, y), ({"cov_est": "epoch"}, y % 2)]:
        with pytest.warns(ours.FallbackWarning):
            found = ours.CSP(**settings).fit(X, labels)
        assert np.array_equal(found.filters_, theirs.CSP(**settings).fit(X, labels).filters_)


def test_every_name_of_mne_decoding_can_be_imported():
    replaced = {n for n in theirs.__all__ if getattr(ours, n) is not getattr(theirs, n)}
    estimators = {"SlidingEstimator", "GeneralizingEstimator", "CSP", "SPoC"}
    assert replaced == estimators | {"cross_val_multiscore"}
