"""Tests across participants."""

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._job import Notes
from ._options import naming_bad_options
from ._result import GroupResult, Result
from ._runner import running
from ._types import Array, Progress

_USUAL_AXES = [[], ["time"], ["train_time", "test_time"], ["frequency", "train_time", "test_time"]]


def group(
    participants: Any,
    *,
    chance: float | None = None,
    paired: Any = None,
    versus: Any = None,
    test: Literal["t", "wilcoxon", "stelzer", "prevalence"] = "t",
    tail: Literal["greater", "less", "both"] | None = None,
    correction: Literal["cluster", "tfce", "max", "fdr", "bonferroni"] | None = None,
    permutations: int = 10_000,
    seed: int = 0,
    cluster_p: float = 0.05,
    tfce_step: float = 0.2,
    bootstrap: int = 10_000,
    bayes: bool = False,
    bayes_scale: float = 0.707,
    null_interval: tuple[float, float] | None = None,
    mixed_settings: bool = False,
    axes: Sequence[str] | None = None,
    times: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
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

    The others are as the options of `chronodec group`.
    """
    if sum(each is not None for each in (chance, paired, versus)) > 1:
        raise ValueError("give only one of chance, paired and versus")
    if null_interval is not None and not bayes:
        raise ValueError("null_interval needs bayes=True")
    settings = {
        "chance": chance,
        "is_paired": paired is not None,
        "mixed_settings": mixed_settings,
        "test": test,
        "tail": tail,
        "correction": correction,
        "permutations": permutations,
        "seed": seed,
        "cluster_p": cluster_p,
        "tfce_step": tfce_step,
        "bootstrap": bootstrap,
        "bayes": bayes,
        "bayes_scale": bayes_scale,
        "null_interval": null_interval,
    }
    other = versus if paired is None else paired
    left_out = {
        "permutations",
        "decisions",
        *([] if test in ("stelzer", "prevalence") else ["null"]),
    }
    with tempfile.TemporaryDirectory() as name, running(threads, progress) as runner:
        scratch = Path(name).resolve()
        first = _side(participants, scratch / "a", left_out, axes, times)
        second = None if other is None else _side(other, scratch / "b", left_out, axes, times)
        with naming_bad_options():
            text, arrays = _core.group(first, second, settings, runner)
    record = json.loads(text)
    record["inputs"] = [each for each in record["inputs"] if scratch.name not in each["path"]]
    return GroupResult._finish((json.dumps(record), arrays), Notes(None, []))


def _side(
    scores: Any, scratch: Path, left_out: set[str], axes: Sequence[str] | None, times: Any
) -> list[str] | tuple[Array, str]:
    """Results go through folders, to be checked for agreement as the command checks them."""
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
    return [
        _write(each, scratch / f"participant {number}", left_out)
        if isinstance(each, Result)
        else os.fspath(each)
        for number, each in enumerate(scores, 1)
    ]


def _write(result: Result, folder: Path, left_out: set[str]) -> str:
    folder.mkdir(parents=True)
    names = [name for name in result.arrays if name not in left_out]
    for name in names:
        np.save(folder / f"{name}.npy", result.arrays[name])
    record = result.record | {"files": [f"{name}.npy" for name in names]}
    (folder / "result.json").write_text(json.dumps(record), encoding="utf-8")
    return str(folder)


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
