"""Representational similarity analysis."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._job import plan
from ._options import SharedOptions, naming_bad_options, with_defaults
from ._result import RsaResult
from ._runner import on_usable_device, running
from ._trials import as_text
from ._types import Array, Progress

_DECODING_OPTIONS = {
    "model",
    "shrinkage",
    "C",
    "gamma",
    "alpha",
    "balanced",
    "transforms",
    "metric",
}


def rsa(
    data: Any,
    y: Any = None,
    *,
    models: Mapping[str, ArrayLike] | Sequence[ArrayLike] | ArrayLike | None = None,
    distance: Literal[
        "correlation", "euclidean", "mahalanobis", "crossnobis", "decoding"
    ] = "correlation",
    compare: Literal[
        "spearman", "pearson", "kendall", "partial", "partial-spearman", "regression"
    ] = "spearman",
    noise: Literal["training", "all", "identity"] | None = None,
    normalize: Literal["zscore", "rank", "minmax", "rms"] | None = None,
    between_times: bool = False,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[SharedOptions],
) -> RsaResult:
    """Make an RDM of the conditions in each slice, and compare it with models.

    Parameters
    ----------
    data, y
        As for `decode`. The classes are the conditions.
    models
        RDMs by name, a list of them, or one. Each is conditions × conditions or condensed as by
        SciPy's `pdist`, in the order of the result's `classes`. A data frame is matched by its
        labels instead.
    distance, noise, normalize, compare, between_times
        As the options of `chronodec rsa`.
    options
        As for `decode`. The model, transforms, metric and checkpoint serve the distance "decoding".
    """
    if distance != "decoding":
        for name in _DECODING_OPTIONS & options.keys():
            raise ValueError(f"{name} has an effect only with distance='decoding'")
    job = plan(data, y, with_defaults(options, SharedOptions))
    settings = {
        "models": [_model(name, rdm) for name, rdm in _named(models).items()],
        "distance": distance,
        "compare": compare,
        "noise": noise,
        "normalize": normalize,
        "between_times": between_times,
        "scale": options.get("scale"),
    }
    with running(threads, progress) as runner, naming_bad_options():
        parts = _core.rsa(job.trials, on_usable_device(job.settings), settings, runner)
    return RsaResult._finish(parts, job.notes)


def _named(models: Any) -> Mapping[str, Any]:
    if models is None or isinstance(models, Mapping):
        return models or {}
    is_list = isinstance(models, list | tuple) and not all(map(np.isscalar, models))
    if is_list or np.ndim(models) == 3:
        return {f"model {number}": rdm for number, rdm in enumerate(models, 1)}
    return {"model": models}


def _model(name: str, rdm: Any) -> tuple[str, Array, list[str] | None]:
    conditions = None
    if hasattr(rdm, "columns"):
        conditions, rdm = as_text(rdm.columns), rdm.loc[rdm.columns]
    values = np.asarray(rdm, dtype=np.float64)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a square or condensed RDM, not of shape {values.shape}")
    return str(name), values, conditions
