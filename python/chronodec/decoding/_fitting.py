"""Fitted scikit-learn pipelines whose last step the engine has solved."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import Pipeline

from .. import _core
from .._types import Array, Runner
from ._fallback import Unsupported
from ._models import Model, predictor_of, steps_of

# Enough to keep the threads busy, and few enough that their features take little memory.
_SLICES_AT_ONCE = 32


def is_solved_by_engine(estimator: Any, model: Model, n_classes: int) -> bool:
    """Otherwise scikit-learn's fit leaves more than weights, which its other methods need."""
    if type(estimator) is Pipeline and estimator.steps[-1][1] is not steps_of(estimator)[-1]:
        return False
    if model.name in ("logistic", "liblinear"):
        return True
    is_lsqr = getattr(predictor_of(steps_of(estimator)[-1]), "solver", None) == "lsqr"
    return is_lsqr and n_classes == 2 and not model.is_unshrunk


def fit_slices(estimator: Any, model: Model, X: Array, y: Array, runner: Runner) -> list[Any]:
    """One fitted clone for each place on the last axis of X."""
    classes, numbers = np.unique(y, return_inverse=True)
    labels, names = numbers.tolist(), [str(number) for number in range(len(classes))]
    fitted, n_unconverged = [], 0
    for first in range(0, X.shape[-1], _SLICES_AT_ONCE):
        block = np.moveaxis(X[..., first : first + _SLICES_AT_ONCE], -1, 0).copy()
        clones = [clone(estimator) for _ in block]
        features = [_fit_transformers(each, x, y) for each, x in zip(clones, block, strict=True)]
        for x in features:
            model.check_units(x.std(axis=0))
        for width in {x.shape[1] for x in features}:
            alike = [place for place, x in enumerate(features) if x.shape[1] == width]
            stacked = np.stack([features[place] for place in alike])
            try:
                fits = _core.fit_linear(model.settings, stacked, labels, names, runner)
            except ValueError as refusal:
                raise Unsupported(str(refusal)) from refusal
            for place, (weights, intercepts, converged) in zip(alike, fits, strict=True):
                step = steps_of(clones[place])[-1]
                _fill(step, weights.T, intercepts, classes, features[place], numbers)
                n_unconverged += not converged
        fitted += clones
    if n_unconverged:
        warnings.warn(f"{n_unconverged} fits did not converge", ConvergenceWarning, stacklevel=3)
    return fitted


def _fit_transformers(estimator: Any, x: Array, y: Array) -> Array:
    """Returns trials × features."""
    if type(estimator) is Pipeline and len(estimator) > 1:
        head = estimator[:-1]
        x = head.fit_transform(x, y)
        # A pipeline with a cache fits clones of its steps.
        estimator.steps[:-1] = head.steps
    if np.ndim(x) != 2 or hasattr(x, "toarray"):
        raise Unsupported("the model does not get a dense array of trials × features")
    return np.asarray(x, dtype=np.float64)


def _fill(
    step: Any, weights: Array, intercepts: Array, classes: Array, x: Array, numbers: Array
) -> None:
    predictor = predictor_of(step)
    if predictor is not step:
        step.model_ = predictor = clone(predictor)
        centred = x - x.mean(axis=0)
        patterns = (weights @ centred.T) @ centred / (len(x) - 1)
        step.patterns_ = patterns[0] if len(patterns) == 1 else patterns
        step.n_features_in_ = x.shape[1]
    predictor.coef_ = np.ascontiguousarray(weights)
    # A softmax leaves the sum of the intercepts open, and scikit-learn's is zero.
    predictor.intercept_ = intercepts - intercepts.mean() if len(classes) > 2 else intercepts
    predictor.classes_, predictor.n_features_in_ = classes, x.shape[1]
    if hasattr(predictor, "priors"):
        predictor.priors_ = np.bincount(numbers) / len(x)
        predictor.means_ = np.array([x[numbers == k].mean(axis=0) for k in range(len(classes))])
