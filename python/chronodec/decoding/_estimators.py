"""MNE's sliding estimators, with the slow loops replaced."""

from typing import Any, Self

import numpy as np
from mne import decoding
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted

from .._runner import thread_option
from .._types import Array, Runner
from ._affine import Affine
from ._fallback import Unsupported, require
from ._fitting import fit_slices, is_solved_by_engine
from ._models import read_model, steps_of


def threads_of(n_jobs: int | None) -> int | None:
    return n_jobs if n_jobs is not None and n_jobs > 0 else None


class SlidingEstimator(decoding.SlidingEstimator):
    """As `mne.decoding.SlidingEstimator`. `estimators_` holds ordinary scikit-learn objects."""

    def fit(self, X: Any, y: Any, **fit_params: Any) -> Self:
        """Fit one clone of the base estimator on each slice of X."""
        data, _ = self._check_Xy(X, y, fit=True)
        labels, steps = np.asarray(y), steps_of(self.base_estimator)
        try:
            require(not fit_params, "the engine takes no fit_params")
            require(labels.ndim == 1 and steps, "the engine takes one target and one model")
            n_classes = len(np.unique(labels))
            model = read_model(steps[-1], n_classes)
            require(model.name != "rbf-svm", "only cross_val_multiscore runs an RBF kernel")
            if is_solved_by_engine(self.base_estimator, model, n_classes):
                has_classes = type_of_target(labels) in ("binary", "multiclass") and n_classes > 1
                require(has_classes, "the labels are not two classes or more")
                fitted = fit_slices(self.base_estimator, model, data, labels, self._runner())
                self.estimators_ = np.fromiter(fitted, dtype=object)
                self.fit_params_ = fit_params
                return self
        except Unsupported as reason:
            reason.warn()
        super().fit(X, y, **fit_params)
        return self

    def _runner(self) -> Runner:
        return thread_option(threads_of(self.n_jobs)), None


class GeneralizingEstimator(SlidingEstimator, decoding.GeneralizingEstimator):
    """As `mne.decoding.GeneralizingEstimator`. Linear models are tested in one matrix product."""

    def score(self, X: Any, y: Any) -> Array:
        """Training times × testing times."""
        affine, data = self._as_product(X, y)
        scores = affine.score(self.scoring, data, np.asarray(y), self._runner()) if affine else None
        return np.asarray(super().score(X, y)) if scores is None else scores

    def _transform(self, X: Any, method: str) -> Array:
        affine, data = self._as_product(X)
        outputs = affine.apply(method, data) if affine else None
        return np.asarray(super()._transform(X, method)) if outputs is None else outputs

    def _as_product(self, X: Any, y: Any = None) -> tuple[Affine | None, Array]:
        """The models, if one product can apply them, and trials × features × times."""
        check_is_fitted(self)
        data, has_slices = self._check_Xy(X, y)
        affine = Affine.of(self.estimators_) if has_slices else None
        slice_shape = getattr(steps_of(self.estimators_[0])[0], "features_shape_", None)
        if affine is None or data.shape[1:-1] != (slice_shape or affine.weights.shape[2:]):
            return None, data
        return affine, data.reshape(len(data), -1, data.shape[-1])
