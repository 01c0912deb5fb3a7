"""Decoding by scikit-learn alone, on given folds: what chronodec's scores are held against."""

import numpy as np
from scipy import stats
from sklearn import metrics
from sklearn.base import clone
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


class PooledLda(LinearDiscriminantAnalysis):
    """LDA with one Ledoit-Wolf estimate, from the residuals of all classes."""

    def __init__(self):
        super().__init__(solver="lsqr")

    def fit(self, X, y):
        means = np.array([X[y == k].mean(axis=0) for k in range(y.max() + 1)])
        self.shrinkage = ledoit_wolf_shrinkage(X - means[y], assume_centered=True)
        return super().fit(X, y)


class DiagonalLda(GaussianNB):
    """Naive Bayes whose classes share their pooled variances."""

    def fit(self, X, y):
        super().fit(X, y)
        self.var_[:] = np.average(self.var_ - self.epsilon_, axis=0, weights=self.class_count_)
        return self

    def decision_function(self, X):
        return np.diff(self.predict_joint_log_proba(X))[:, 0]


def logistic(**settings):
    return LogisticRegression(tol=1e-10, max_iter=100_000, **settings)


def z_scored(*steps):
    return make_pipeline(StandardScaler(), *steps)


def outputs(model, X, metric):
    if metric != "auc":
        return model.predict(X)
    if len(model.classes_) > 2 and hasattr(model, "predict_proba"):
        return model.predict_proba(X)
    return model.decision_function(X)


def score(metric, y, values):
    if metric == "auc" and values.ndim == 2:
        return np.mean([metrics.roc_auc_score(y == k, v) for k, v in enumerate(values.T)])
    return {
        "auc": metrics.roc_auc_score,
        "accuracy": metrics.accuracy_score,
        "balanced-accuracy": metrics.balanced_accuracy_score,
        "r2": metrics.r2_score,
        "correlation": lambda a, b: np.corrcoef(a, b)[0, 1],
        "spearman": lambda a, b: stats.spearmanr(a, b).statistic,
        "mae": metrics.mean_absolute_error,
    }[metric](y, values)


def splits_of(folds):
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]


def row(model, X, y, splits, train_time, test_times, metric="auc", pooled=False):
    """The mean score at each testing time. `model` may be a function of the training trials."""
    held_out = []
    for train, test in splits:
        fresh = model(train) if callable(model) else clone(model)
        fitted = fresh.fit(X[train, :, train_time], y[train])
        held_out.append((y[test], [outputs(fitted, X[test, :, t], metric) for t in test_times]))
    if pooled:
        truths, values = zip(*held_out, strict=True)
        held_out = [(np.concatenate(truths), np.concatenate(values, axis=1))]
    return np.mean([[score(metric, truth, v) for v in values] for truth, values in held_out], 0)


def sliding(model, X, y, splits, times=None, **how):
    times = range(X.shape[2]) if times is None else times
    return np.array([row(model, X, y, splits, t, [t], **how)[0] for t in times])


def generalizing(model, X, y, splits, times=None, **how):
    times = range(X.shape[2]) if times is None else times
    return np.array([row(model, X, y, splits, t, times, **how) for t in times])


def assert_within_bounds(ours, theirs, iterative=False):
    difference = np.abs(ours - theirs)
    assert ours.shape == theirs.shape
    print(f"mean difference {difference.mean():.1e}, largest {difference.max():.1e}")
    assert difference.mean() <= (1e-3 if iterative else 2e-4)
    assert difference.max() <= 0.02
