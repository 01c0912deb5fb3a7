"""Keyword arguments. Those of the analysis are declared, filled in and checked by the engine."""

import difflib
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from ._spec import DecodeSpec, RsaSpec
from ._types import OptionError, PathLike


class FileOptions(TypedDict, total=False):
    """How a file is read."""

    window: tuple[float, float] | None
    events: PathLike | None
    trigger_mask: int | None
    channel_types: Mapping[str, str] | None
    keep_rejected: bool


class DataOptions(FileOptions, total=False):
    """What the package itself reads, to choose the trials, and where a run saves its state."""

    classes: Sequence[object] | None
    channels: str | Sequence[str] | None
    sfreq: float | None
    tmin: float | None
    checkpoint: PathLike | None


class TestSetOptions(DataOptions, total=False):
    """The same, with a second data set."""

    test: Any
    test_y: Any
    test_classes: Sequence[object] | None


class DecodeOptions(DecodeSpec, TestSetOptions, total=False):
    """The options of `decode`."""


class RsaOptions(RsaSpec, DataOptions, total=False):
    """The options of `rsa`."""


def check_names(given: Iterable[str], allowed: type) -> None:
    for name in set(given) - allowed.__annotations__.keys():
        close = difflib.get_close_matches(name, allowed.__annotations__, 1)
        hint = f": did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"unknown option {name!r}{hint}")


def to_json(options: Mapping[str, object]) -> str:
    return json.dumps({name: _plain(name, value) for name, value in options.items()})


def _plain(name: str, value: Any) -> object:
    """NumPy's values and any collection as what JSON holds. It has no infinity, so that is text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key: _plain(name, item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(name, item) for item in value]
    if hasattr(value, "__float__"):
        return float(value) if math.isfinite(value) else str(float(value))
    hint = ". For scikit-learn's estimators, use chronodec.decoding" if name == "model" else ""
    raise OptionError(f"{name}= cannot take {value!r}{hint}")
