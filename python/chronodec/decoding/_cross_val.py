"""`cross_val_multiscore` as one batch."""

import json
import warnings
from typing import Any

import mne
import numpy as np
from mne import decoding
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import check_cv
from sklearn.utils.multiclass import type_of_target

from .. import _core
from .._folds import index_lists
from .._options import to_json
from .._runner import running
from .._sources import open_source
from .._trials import choose_trials
from .._types import Array
from ._estimators import GeneralizingEstimator, SlidingEstimator, threads_of
from ._fallback import Unsupported, require
from ._models import read_metric, steps_of
from ._pipeline import Chain

_IN_MNE = {
    SlidingEstimator: decoding.SlidingEstimator,
    GeneralizingEstimator: decoding.GeneralizingEstimator,
}

# Ten times what scikit-learn's SVC tolerates by default.
_LEAST_MARGIN = 1e-2


def cross_val_multiscore(
    estimator: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    scoring: Any = None,
    cv: Any = None,
    n_jobs: int | None = None,
    verbose: Any = None,
    fit_params: dict[str, Any] | None = None,
    pre_dispatch: int | str = "2*n_jobs",
) -> Array:
    """As `mne.decoding.cross_val_multiscore`: returns splits × the estimator's scores.

    `n_jobs` limits the threads; the default is one a core.
    """
    if isinstance(X, mne.BaseEpochs):
        X = X.get_data(copy=False)
    # A splitter may be random, or a generator, so it is asked once.
    splits = list(check_cv(cv, y, classifier=is_classifier(estimator)).split(X, y, groups))
    try:
        require(not fit_params, "the engine takes no fit_params")
        return _in_engine(estimator, X, np.asarray(y), scoring, splits, n_jobs, verbose)
    except Unsupported as reason:
        reason.warn()
    if type(estimator) in _IN_MNE:
        estimator = _IN_MNE[type(estimator)](**estimator.get_params(deep=False))
    scores: Array = decoding.cross_val_multiscore(
        estimator, X, y, groups, scoring, splits, n_jobs, verbose, fit_params, pre_dispatch
    )
    return scores


def _in_engine(
    estimator: Any, X: Any, y: Array, scoring: Any, splits: Any, n_jobs: int | None, verbose: Any
) -> Array:
    data, kind = np.asarray(X), _IN_MNE.get(type(estimator), type(estimator))
    is_sliding = kind in _IN_MNE.values()
    require(y.ndim == 1, "the engine takes one target")
    require(data.dtype.kind in "fiu" and data.ndim >= 2, "X is not an array of real numbers")
    require(splits, "there are no splits")
    if is_sliding:
        require(scoring is None, "scoring belongs to the sliding estimator")
        steps, scoring = steps_of(estimator.base_estimator), estimator.scoring
        data, is_flat = _slices_last(data, estimator.axis, steps), True
        n_jobs = estimator.n_jobs if n_jobs is None else n_jobs
    else:
        steps, is_flat = steps_of(estimator), data.ndim == 2
        require(data.ndim <= 3, "X has more than three axes")
        data = np.atleast_3d(data)
    require(steps, "the pipeline is empty")
    splits = index_lists(splits, len(data))
    chain = Chain(data, y, is_sliding, {len(train) for train, _ in splits}, is_flat)
    require(np.isfinite(data.sum(dtype=float)), "X holds NaN or infinity")
    model = chain.read(steps)
    classes, numbers = np.unique(y, return_inverse=True)
    if model.is_classifier:
        require(type_of_target(y) in ("binary", "multiclass"), "the labels are not classes")
    metric, sign = read_metric(scoring, model, len(classes))
    may_ignore_data = metric == "auc" and model.name == "svm" and not model.settings["balanced"]
    options = {
        **model.settings,
        "cv": splits,
        "decisions": may_ignore_data,
        "scale": chain.scale,
        "transforms": chain.transforms,
        "metric": metric,
        # scikit-learn's variants of the models have no shaders.
        "device": "cpu",
        "across": "time" if is_sliding else None,
        "generalize": kind is decoding.GeneralizingEstimator,
    }
    is_quiet = verbose is False or str(verbose).upper() in ("WARNING", "ERROR", "CRITICAL")
    try:
        labels = numbers if model.is_classifier else y
        trials = choose_trials(
            open_source(chain.data), labels, is_continuous=not model.is_classifier
        )
        with running(threads_of(n_jobs), False if is_quiet else None) as runner:
            record, arrays = _core.decode(trials, None, (to_json(options), None), runner)
    except ValueError as refusal:
        raise Unsupported(str(refusal)) from refusal
    scores: Array = sign * dict(arrays)["fold_scores"]
    require(np.isfinite(scores).all(), "a split has no score, as it lacks a class or a spread")
    if may_ignore_data:
        _check_margins(dict(arrays)["decisions"], splits)
    if count := json.loads(record)["unconverged_fits"]:
        warnings.warn(f"{count} fits did not converge", ConvergenceWarning, stacklevel=3)
    return scores


def _check_margins(decisions: Array, splits: list[tuple[list[int], list[int]]]) -> None:
    """On unbalanced noise a linear SVM's weights vanish, and rounding alone ranks the trials."""
    for values, (_, test) in zip(
        decisions if len(splits) > 1 else [decisions], splits, strict=True
    ):
        require(
            np.ptp(values[test], axis=0).min() > _LEAST_MARGIN,
            "a linear SVC has all but no weights, so its AUC depends on where its solver stops: "
            "give it class_weight='balanced'",
        )


def _slices_last(data: Array, axis: int, steps: list[Any]) -> Array:
    """Trials × features × slices."""
    require(data.ndim >= 3 and 0 < axis % data.ndim and abs(axis) < data.ndim, "X lacks that axis")
    data = np.moveaxis(data, axis, -1)
    is_vectorized = bool(steps) and type(steps[0]) is decoding.Vectorizer
    require(data.ndim == 3 or is_vectorized, "slices of several axes need a Vectorizer first")
    return data.reshape(len(data), -1, data.shape[-1])
