"""Fitted scikit-learn pipelines whose last step the engine has solved."""

import copy
import pickle
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .. import _core
from .._options import to_json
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


@dataclass
class _Solver:
    """Solves the last steps of pipelines, and counts the fits that do not converge."""

    model: Model
    y: Array
    runner: Runner
    n_unconverged: int = 0

    def solve(self, pipelines: list[Any], slices: Array, *, standardizes: bool) -> None:
        """`slices` is what each last step gets or, if it `standardizes`, the scaler before it."""
        classes, numbers = np.unique(self.y, return_inverse=True)
        labels, names = numbers.tolist(), [str(number) for number in range(len(classes))]
        try:
            fits = _core.fit_linear(
                to_json(self.model.settings), slices, labels, names, standardizes, self.runner
            )
        except ValueError as refusal:
            raise Unsupported(str(refusal)) from refusal
        for pipeline, x, fit in zip(pipelines, slices, fits, strict=True):
            weights, intercepts, converged, moments = fit
            steps, scaler = steps_of(pipeline), None
            if moments is None:
                self.model.check_units(x.std(axis=0))
            else:
                scaler = steps[0]
                scaler.mean_, scaler.var_, scaler.scale_ = moments
                self.model.check_units(np.sqrt(scaler.var_) / scaler.scale_)
            _fill(steps[-1], weights.T, intercepts, classes)
            _describe_features(steps[-1], x, scaler, numbers)
            self.n_unconverged += not converged


def fit_slices(estimator: Any, model: Model, X: Array, y: Array, runner: Runner) -> list[Any]:
    """One fitted clone for each place on the last axis of X."""
    solver, slices = _Solver(model, y, runner), np.moveaxis(X, -1, 0)
    if X.ndim == 3 and _only_standardizes(estimator):
        # scikit-learn takes longer to clone a pipeline and fit a scaler than the engine to solve.
        template = clone(estimator)
        template[0].fit(slices[0])
        pickled = pickle.dumps(template)
        fitted = [pickle.loads(pickled) for _ in slices]
        solver.solve(fitted, slices, standardizes=True)
    else:
        fitted = [clone(estimator) for _ in slices]
        for first in range(0, len(slices), _SLICES_AT_ONCE):
            block = slice(first, first + _SLICES_AT_ONCE)
            _fit_block(fitted[block], slices[block].copy(), solver)
    if count := solver.n_unconverged:
        warnings.warn(f"{count} fits did not converge", ConvergenceWarning, stacklevel=3)
    return fitted


def _only_standardizes(estimator: Any) -> bool:
    if type(estimator) is not Pipeline or len(estimator) != 2:
        return False
    scaler = estimator[0]
    return type(scaler) is StandardScaler and bool(scaler.with_mean and scaler.with_std)


def _fit_block(clones: list[Any], slices: Array, solver: _Solver) -> None:
    pairs = zip(clones, slices, strict=True)
    features = [_fit_transformers(each, x, solver.y) for each, x in pairs]
    for width in {x.shape[1] for x in features}:
        alike = [place for place, x in enumerate(features) if x.shape[1] == width]
        stacked = np.stack([features[place] for place in alike])
        solver.solve([clones[place] for place in alike], stacked, standardizes=False)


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


def _fill(step: Any, weights: Array, intercepts: Array, classes: Array) -> None:
    predictor = predictor_of(step)
    if predictor is not step:
        step.model_ = predictor = copy.copy(predictor)
    predictor.coef_ = np.ascontiguousarray(weights)
    # A softmax leaves the sum of the intercepts open, and scikit-learn's is zero.
    predictor.intercept_ = intercepts - intercepts.mean() if len(classes) > 2 else intercepts
    predictor.classes_ = classes
    step.n_features_in_ = predictor.n_features_in_ = weights.shape[1]


def _describe_features(step: Any, x: Array, scaler: Any, numbers: Array) -> None:
    """Adds a `LinearModel`'s patterns and an LDA's means, of x after the scaler if there is one."""
    predictor = predictor_of(step)
    if predictor is step and not hasattr(predictor, "priors"):
        return
    x = x if scaler is None else (x - scaler.mean_) / scaler.scale_
    if predictor is not step:
        centred = x - x.mean(axis=0)
        patterns = (predictor.coef_ @ centred.T) @ centred / (len(x) - 1)
        step.patterns_ = patterns[0] if len(patterns) == 1 else patterns
    if hasattr(predictor, "priors"):
        predictor.priors_ = np.bincount(numbers) / len(x)
        predictor.means_ = np.array([x[numbers == k].mean(axis=0) for k in np.unique(numbers)])
