"""Fitted linear pipelines as one matrix, so that every pair of times is one product."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from mne.decoding import Vectorizer
from scipy.special import expit, softmax
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from .. import _core
from .._types import Array, Runner
from ._models import predictor_of, steps_of

_WITH_PROBABILITIES = (LogisticRegression, LinearDiscriminantAnalysis)
_TRANSFORMERS = (Vectorizer, StandardScaler, PCA, SelectKBest)
# The decision values that scoring holds at a time.
_MOST_VALUES = 1 << 23


@dataclass(frozen=True)
class Affine:
    # Training times × outputs × features, and training times × outputs.
    weights: Array
    intercepts: Array
    # One of the last steps, for its type and classes.
    predictor: Any

    @classmethod
    def of(cls, estimators: Any) -> Self | None:
        """None unless the pipelines are of steps that are known to be affine."""
        *transformers, last = steps_of(estimators[0])
        predictor = predictor_of(last)
        if type(predictor) is SVC:
            is_linear = predictor.kernel == "linear" and len(predictor.classes_) == 2
        elif type(predictor) is Ridge:
            is_linear = predictor.coef_.ndim == 1
        else:
            is_linear = type(predictor) in (*_WITH_PROBABILITIES, RidgeClassifier)
        if not is_linear or any(type(step) not in _TRANSFORMERS for step in transformers):
            return None
        weights, intercepts = zip(*map(_pull_back, estimators), strict=True)
        return cls(np.array(weights), np.array(intercepts), predictor)

    def outputs(self, X: Array, trained: slice = slice(None)) -> Array:
        """Trials × features × times to trials × training times × testing times × outputs."""
        weights, intercepts = self.weights[trained], self.intercepts[trained]
        products = weights.reshape(-1, X.shape[1]) @ X
        outputs: Array = products.reshape(len(X), *intercepts.shape, X.shape[2])
        outputs += intercepts[..., None]
        return outputs.swapaxes(2, 3)

    def apply(self, method: str, X: Array) -> Array | None:
        """Trials × training times × testing times (× classes), or None for another method."""
        is_regressor = type(self.predictor) is Ridge
        known = ["predict"] if is_regressor else ["predict", "decision_function"]
        known += ["predict_proba"] if type(self.predictor) in _WITH_PROBABILITIES else []
        if method not in known:
            return None
        outputs = self.outputs(X)
        is_single = outputs.shape[-1] == 1
        if method == "predict_proba":
            both = expit(outputs * [-1, 1]) if is_single else softmax(outputs, axis=-1)
            return np.ascontiguousarray(both)
        if method == "predict" and not is_regressor:
            return self._classes(outputs)
        return np.ascontiguousarray(outputs[..., 0] if is_single else outputs)

    def _classes(self, outputs: Array) -> Array:
        """The outputs are on the last axis."""
        is_single = outputs.shape[-1] == 1
        numbers = (outputs[..., 0] > 0).astype(int) if is_single else outputs.argmax(axis=-1)
        classes: Array = self.predictor.classes_[numbers]
        return classes

    def score(self, scoring: Any, X: Array, y: Array, runner: Runner) -> Array | None:
        """Training times × testing times, or None for another scoring."""
        if type(self.predictor) is Ridge or y.shape != X.shape[:1]:
            return None
        present = np.unique(y)
        is_auc = scoring == "roc_auc" and len(present) == len(self.predictor.classes_) == 2
        if not is_auc and scoring not in (None, "accuracy", "balanced_accuracy"):
            return None
        shares = np.full(len(y), 1 / len(y))
        if scoring == "balanced_accuracy":
            shares = 1 / (len(present) * (y == y[:, None]).sum(axis=0))
        per_time = self.intercepts.shape[1] * len(y) * X.shape[2]
        step, blocks = max(1, _MOST_VALUES // per_time), []
        for first in range(0, len(self.weights), step):
            outputs = self.outputs(X, slice(first, first + step))
            if is_auc:
                scores = _core.auc(outputs.reshape(len(y), -1), (y == present[1]).tolist(), runner)
            else:
                scores = shares @ (self._classes(outputs).reshape(len(y), -1) == y[:, None])
            blocks.append(scores.reshape(-1, X.shape[2]))
        return np.concatenate(blocks)


def _pull_back(estimator: Any) -> tuple[Array, Array]:
    """Outputs × the pipeline's input features, and the intercepts."""
    *transformers, last = steps_of(estimator)
    predictor = predictor_of(last)
    weights = np.atleast_2d(predictor.coef_)
    intercepts = np.zeros(len(weights)) + predictor.intercept_
    for step in reversed(transformers):
        if type(step) is StandardScaler:
            weights = weights / step.scale_ if step.with_std else weights
            intercepts -= weights @ step.mean_ if step.with_mean else 0
        elif type(step) is PCA:
            if step.whiten:
                spreads = np.sqrt(step.explained_variance_)
                weights = weights / np.maximum(spreads, np.finfo(float).eps)
            weights = weights @ step.components_
            intercepts -= weights @ step.mean_
        elif type(step) is SelectKBest:
            chosen, weights = weights, np.zeros((len(weights), step.n_features_in_))
            weights[:, step.get_support()] = chosen
    return weights, intercepts
