"""`cross_val_multiscore` against MNE's, whose solvers are run to convergence."""

import mne
import numpy as np
import pytest
from mne import decoding as theirs
from sklearn import model_selection as splitters
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from chronodec import decoding as ours

pytestmark = pytest.mark.filterwarnings("error::chronodec.decoding.FallbackWarning")


def logistic(**settings):
    return LogisticRegression(tol=1e-10, max_iter=10_000, **settings)


def scaled(*steps):
    return make_pipeline(StandardScaler(), *steps)


def of_module(module, step):
    is_replaced = isinstance(step, theirs.CSP)
    return getattr(module, type(step).__name__)(**step.get_params()) if is_replaced else step


def both(estimator, X, y, scoring="roc_auc", kind="GeneralizingEstimator", cv=3, groups=None):
    def run(module):
        if kind is None:
            pipeline = make_pipeline(*(of_module(module, step) for step in estimator))
            return module.cross_val_multiscore(pipeline, X, y, groups, scoring, cv)
        sliding = getattr(module, kind)(estimator, scoring)
        return module.cross_val_multiscore(sliding, X, y, groups, cv=cv)

    return run(ours), run(theirs)


def assert_same(found, expected, bound=2e-4):
    assert found.shape == expected.shape
    assert np.ptp(expected) > 0
    assert np.abs(found - expected).mean() <= bound
    assert np.abs(found - expected).mean(axis=0).max() <= 0.02


CLASSIFIERS = {
    "lbfgs": scaled(logistic(C=0.1)),
    "balanced": scaled(logistic(class_weight="balanced")),
    "lda svd": scaled(LDA()),
    "lda svd unscaled": LDA(),
    "lda lsqr": scaled(LDA(solver="lsqr")),
    "lda auto": scaled(LDA(solver="lsqr", shrinkage="auto")),
    "lda auto unscaled": LDA(solver="eigen", shrinkage="auto"),
    "lda fixed": LDA(solver="eigen", shrinkage=0.3),
    "linear svc": scaled(SVC(kernel="linear", C=0.05, tol=1e-7)),
    "rbf svc": scaled(SVC(tol=1e-7)),
    "rbf svc auto": scaled(PCA(4), SVC(gamma="auto", tol=1e-7)),
    "ridge": scaled(RidgeClassifier(alpha=30)),
    "pca": scaled(PCA(0.8), LDA(solver="lsqr", shrinkage="auto")),
    "selection": make_pipeline(SelectKBest(k=3), scaled(ours.LinearModel(logistic()))),
}


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize(
    "n_classes, scoring", [(2, "roc_auc"), (2, None), (3, "balanced_accuracy")]
)
def test_classifiers_score_as_in_mne(simulate, name, n_classes, scoring):
    X, y = simulate(n_times=4, n_classes=n_classes)
    # The first time is noise, on which a linear SVC goes to MNE.
    X = X[..., 1:] if (name, scoring) == ("linear svc", "roc_auc") else X
    # The accuracy bounds of docs/methods.md.
    bound = 1e-3 if name in ("lbfgs", "balanced") else 2e-4
    assert_same(*both(CLASSIFIERS[name], X, y, scoring), bound)


@pytest.mark.parametrize("settings", [{}, {"class_weight": "balanced"}, {"intercept_scaling": 0.2}])
@pytest.mark.parametrize("offset", [None, 1, 300])
@pytest.mark.parametrize("n_channels", [8, 70])
def test_liblinear_penalises_the_intercept(simulate, settings, offset, n_channels):
    X, y = simulate(n_channels=n_channels, n_times=4)
    model = logistic(solver="liblinear", C=0.02, **settings)
    model, X = (scaled(model), X) if offset is None else (model, X * 1e5 + offset)
    assert_same(*both(model, X, y, "accuracy"))


@pytest.mark.parametrize("model", [LDA(), LDA(solver="lsqr", shrinkage="auto")], ids=str)
@pytest.mark.parametrize("flaw", ["wide", "low rank", "flat", "flat in a class", "faint"])
def test_lda_solvers_keep_their_meaning_on_singular_data(simulate, model, flaw):
    X, y = simulate(150, {"wide": 160, "low rank": 40}.get(flaw, 8), 5)
    if flaw == "low rank":
        X = np.random.default_rng(0).normal(size=(40, 10)) @ X[:, :10]
    elif flaw == "flat":
        X[:, 2] = 1e-5
    elif flaw == "flat in a class":
        X[y == 0, 2] = 0.0
    elif flaw == "faint":
        X[:, 1] = X[:, 0] + 1e-5 * X[:, 1]
    assert_same(*both(scaled(model), X, y))


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
def test_regression_scores_as_in_mne(simulate, scoring):
    X, y = simulate()
    model = scaled(SelectKBest(f_regression, k=5), Ridge(alpha=3))
    assert_same(*both(model, X, 100 + y + 1e5 * X[:, 0, 2], scoring, "SlidingEstimator"))


def test_one_vs_rest_auc_scores_as_in_mne(simulate):
    X, y = simulate(n_classes=3)
    names = np.array(["z", "10", "9"])[y]
    assert_same(*both(scaled(logistic()), X, names, "roc_auc_ovr", "SlidingEstimator"))


@pytest.mark.parametrize(
    "cv",
    [
        None,
        splitters.ShuffleSplit(3, test_size=0.2, train_size=0.5, random_state=0),
        splitters.RepeatedStratifiedKFold(n_splits=2, n_repeats=2, random_state=0),
        splitters.TimeSeriesSplit(2),
        splitters.LeaveOneOut(),
        splitters.LeavePGroupsOut(2),
        [(np.arange(36) < 20, np.arange(36) >= 25)],
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_any_splitter_gives_mnes_splits(simulate, cv):
    groups = np.arange(36) % 4 if isinstance(cv, splitters.LeavePGroupsOut) else None
    model = scaled(RidgeClassifier())
    assert_same(*both(model, *simulate(36, 4, 3), None, "SlidingEstimator", cv, groups))


def test_slices_of_several_axes_and_other_axes(simulate):
    X, y = simulate()
    X = X.reshape(90, 2, 4, 5).astype(np.float32)
    model = make_pipeline(ours.Vectorizer(), StandardScaler(), logistic())
    found, expected = (
        module.cross_val_multiscore(module.SlidingEstimator(model, "roc_auc", axis=2), X, y, cv=3)
        for module in (ours, theirs)
    )
    assert_same(found, expected)


INFO = mne.create_info(8, 100.0, "eeg")
SHRUNK = LDA(solver="lsqr", shrinkage=0.5)
WHOLE_EPOCHS = {
    "csp": [ours.CSP(), LDA()],
    "csp shrunk": [ours.CSP(3, reg="ledoit_wolf", log=False), logistic(solver="liblinear")],
    "csp alternate": [ours.CSP(3, reg=0.1, component_order="alternate"), SVC(tol=1e-7)],
    "csp courses": [ours.CSP(2, transform_into="csp_space"), ours.Vectorizer(), SHRUNK],
    "xdawn": [ours.XdawnTransformer(2, reg="oas"), ours.Vectorizer(), scaled(logistic())],
    "ems": [ours.EMS(), scaled(logistic())],
    "scaler": [ours.Scaler(INFO), ours.Vectorizer(), logistic(solver="liblinear", C=1e-3)],
    "mean scaler": [ours.Scaler(scalings="mean"), ours.Vectorizer(), logistic()],
    "psd": [ours.PSDEstimator(100.0, 5, 30), ours.Vectorizer(), scaled(SHRUNK)],
    "filter": [ours.FilterEstimator(INFO, 10, 30, method="iir"), ours.CSP(), LDA()],
}


@pytest.mark.parametrize("name", WHOLE_EPOCHS)
def test_mnes_transformers_run_in_the_batch(simulate, name):
    X, y = simulate(120, n_times=40)
    X = (
        X
        - X.mean(axis=(0, 2), keepdims=True)
        + 2e-5 * np.random.default_rng(1).normal(size=X.shape)
    )
    before = X.copy()
    assert_same(*both(make_pipeline(*WHOLE_EPOCHS[name]), X, y, kind=None))
    assert np.array_equal(X, before)


def test_csp_on_average_referenced_data(simulate):
    X, y = simulate(n_times=40)
    X += 4e-5 * np.random.default_rng(1).normal(size=X.shape)
    X -= X.mean(axis=1, keepdims=True)
    assert_same(*both(make_pipeline(ours.CSP(reg=0.2), LDA()), X, y, kind=None))


def test_spoc_runs_in_the_batch(simulate):
    X, _ = simulate(n_times=40)
    model = make_pipeline(ours.SPoC(2, reg="oas"), Ridge())
    assert_same(*both(model, X, np.log(X[:, 0].var(axis=1)), "r2", kind=None))


class Doubled(LogisticRegression):
    def decision_function(self, X):
        return -2 * super().decision_function(X)


@pytest.mark.parametrize(
    "model, settings, reason",
    [
        (scaled(GaussianNB()), {}, "no GaussianNB"),
        (scaled(Doubled()), {}, "no Doubled"),
        (scaled(LogisticRegression(l1_ratio=1, solver="liblinear", random_state=0)), {}, "L2"),
        (scaled(LogisticRegression(fit_intercept=False)), {}, "fit_intercept"),
        (scaled(LogisticRegression(class_weight={0: 1, 1: 5})), {}, "class weights"),
        (scaled(LogisticRegression(tol=0.1)), {}, "stop early"),
        (LogisticRegression(), {}, "tiny"),
        (scaled(LDA(priors=[0.5, 0.5])), {}, "priors"),
        (scaled(SVC(kernel="linear", C=0.05)), {}, "no weights"),
        (scaled(SVC(kernel="poly")), {}, "kernels"),
        (scaled(PCA(3, whiten=True), LDA()), {}, "whiten"),
        (scaled(PCA(3, svd_solver="randomized", random_state=0), LDA()), {}, "approximate"),
        (make_pipeline(PCA(3), StandardScaler(), LDA()), {}, "before PCA"),
        (scaled(LDA(solver="lsqr")), {}, "singular"),
        (scaled(PCA(8), LDA()), {}, "dimensions"),
        (scaled(LDA()), {"scoring": "f1"}, "scoring"),
        (scaled(LDA()), {"cv": [(np.arange(60), np.arange(50, 90))]}, "twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_rest_goes_to_mne_with_a_warning(simulate, model, settings, reason):
    X, y = simulate(n_times=2)
    X -= X.mean(axis=1, keepdims=True)
    with pytest.warns(ours.FallbackWarning, match=reason) as caught:
        found, expected = both(model, X, y, **settings)
    assert np.array_equal(found, expected)
    assert [each.filename for each in caught if each.category is ours.FallbackWarning] == [__file__]


def test_a_generator_of_splits_survives_the_way_to_mne(simulate):
    X, y = simulate(n_times=2)
    sliding = ours.SlidingEstimator(GaussianNB())
    with pytest.warns(ours.FallbackWarning):
        scores = ours.cross_val_multiscore(sliding, X, y, cv=splitters.KFold(3).split(X))
    assert scores.shape == (3, 2)


def test_what_mne_refuses_is_refused(simulate):
    sliding = ours.SlidingEstimator(scaled(LDA()), "roc_auc")
    with pytest.warns(ours.FallbackWarning), pytest.raises(ValueError, match="two-class"):
        ours.cross_val_multiscore(sliding, *simulate(n_classes=3))
