"""Tests across participants."""

import json
import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._job import Notes
from ._options import check_names, to_json
from ._result import GroupResult, Result
from ._runner import running
from ._spec import GroupSpec
from ._types import Array, Parts, Progress

_USUAL_AXES = [[], ["time"], ["train_time", "test_time"], ["frequency", "train_time", "test_time"]]


def group(
    participants: Any,
    *,
    paired: Any = None,
    versus: Any = None,
    axes: Sequence[str] | None = None,
    times: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[GroupSpec],
) -> GroupResult:
    """Test scores across participants.

    Parameters
    ----------
    participants
        Results of `decode` or `rsa`, their folders, or an array with participants first.
    chance
        The level to test against. Results bring their own; an array needs one.
    paired, versus
        Test `participants` minus these scores, of the same or of other participants.
    axes, times
        An array's axes after the first (["time"], or ["train_time", "test_time"]), and the
        seconds on each of its time axes.

    The others are those of `chronodec group --help`, with `_` for `-`.
    """
    check_names(options, GroupSpec)
    first = _side(participants, axes, times)
    others = [None if each is None else _side(each, axes, times) for each in (paired, versus)]
    with running(threads, progress) as runner:
        parts = _core.group(first, others[0], others[1], to_json(options), runner)
    return GroupResult._finish(parts, Notes(None, []))


def _side(
    scores: Any, axes: Sequence[str] | None, times: Any
) -> list[str | Parts] | tuple[Array, str]:
    if isinstance(scores, str | os.PathLike | Result):
        raise TypeError("give a list with one result or folder for each participant")
    scores = scores if isinstance(scores, np.ndarray) else list(scores)
    if not any(isinstance(each, str | os.PathLike | Result) for each in scores):
        stacked = np.asarray(scores, dtype=np.float64)
        return stacked, json.dumps(_axes(stacked.shape[1:], axes, times))
    if axes is not None or times is not None:
        raise ValueError("axes and times describe an array; results have their own")
    if len({id(each) for each in scores}) < len(scores):
        raise ValueError("a result is given twice: each participant counts once")
    return [each._parts() if isinstance(each, Result) else os.fspath(each) for each in scores]


def _axes(shape: tuple[int, ...], names: Sequence[str] | None, times: Any) -> list[dict[str, Any]]:
    names = _USUAL_AXES[min(len(shape), 3)] if names is None else names
    if len(names) != len(shape):
        raise ValueError(f"each participant's scores have shape {shape}: name that many axes")

    def axis(name: str, length: int) -> dict[str, Any]:
        if name in ("channel", "model"):
            return {"name": name, "labels": [str(number) for number in range(length)]}
        if name == "frequency" or times is None:
            unit = "bins" if name == "frequency" else "samples"
            return {"name": name, "unit": unit, "values": list(range(length))}
        return {"name": name, "unit": "s", "values": np.asarray(times, dtype=float).tolist()}

    return [axis(name, length) for name, length in zip(names, shape, strict=True)]
