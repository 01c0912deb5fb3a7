"""Representational similarity analysis."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._job import plan
from ._options import DecodeOptions, RsaOptions, check_names
from ._result import RsaResult
from ._runner import running
from ._trials import as_text
from ._types import Array, Progress


def rsa(
    data: Any,
    y: Any = None,
    *,
    models: Mapping[str, ArrayLike] | Sequence[ArrayLike] | ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[RsaOptions],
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
    options
        As for `decode`, and `distance`, `noise`, `normalize`, `compare` and `between_times` as in
        `chronodec rsa --help`. The model, transforms and metric serve the distance "decoding".
    """
    check_names(options, RsaOptions)
    job = plan(data, y, cast(DecodeOptions, options))
    rdms = [_model(name, rdm) for name, rdm in _named(models).items()]
    with running(threads, progress) as runner:
        parts = _core.rsa(job.trials, rdms, job.engine_options(), runner)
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
