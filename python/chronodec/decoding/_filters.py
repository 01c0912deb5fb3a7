"""MNE's CSP and SPoC, with the fit done by the engine."""

from typing import Any, Self

import numpy as np
from mne import decoding

from .. import _core
from .._runner import thread_option
from .._sources import open_source
from .._trials import choose_trials
from ._fallback import Unsupported, require
from ._spatial import KINDS, read_spatial


class _FittedByEngine:
    def fit(self, X: Any, y: Any) -> Self:
        """Estimate the filters on trials × channels × times."""
        try:
            _fit(self, X, y)
        except Unsupported as reason:
            reason.warn()
            super().fit(X, y)  # type: ignore[misc]
        return self


class CSP(_FittedByEngine, decoding.CSP):
    """As `mne.decoding.CSP`, but for each component's sign, which is arbitrary."""


class SPoC(_FittedByEngine, decoding.SPoC):
    """As `mne.decoding.SPoC`, but for each component's sign, which is arbitrary."""


KINDS.update({CSP: decoding.CSP, SPoC: decoding.SPoC})


def _fit(step: Any, X: Any, y: Any) -> None:
    require(type(step) in KINDS, "a subclass may fit otherwise")
    X, y = step._check_data(X, y=y, fit=True, return_y=True)
    step._validate_params(y=y)
    require(y.ndim == 1 and step.n_components > 0, "the engine takes one target")
    spatial, is_csp = read_spatial(step, X, y), type(step) is CSP
    labels = np.unique(y, return_inverse=True)[1] if is_csp else y
    try:
        trials = choose_trials(open_source(X), labels, is_continuous=not is_csp)
        text = spatial.with_all_components()
        filters, values = _core.fit_filters(text, trials, (thread_option(None), None))
    except ValueError as refusal:
        raise Unsupported(str(refusal)) from refusal
    step.filters_, step.evals_ = filters, values
    step.patterns_ = np.linalg.pinv(filters.T)
    # MNE's solver gives the values in rising order.
    step.sorter_ = np.argsort(np.argsort(values))
    powers = ((filters[: step.n_components] @ X) ** 2).mean(axis=2)
    step.mean_, step.std_ = powers.mean(axis=0), powers.std(axis=0)
