"""The trials, channels and labels that an analysis uses."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._sources import Source
from ._types import Array

_BRAIN_KINDS = ("eeg", "mag", "grad", "unknown")


@dataclass(frozen=True)
class Trials:
    """`_core` reads these attributes by name."""

    data: Array
    # Each trial's place in `classes`, or where that is empty, its target.
    labels: list[float]
    classes: list[str]
    sfreq: float | None
    tmin: float
    channels_json: str
    # The engine warns if the labels are confounded with one of these.
    columns: dict[str, list[str]]
    # Which of the source's trials these are.
    is_kept: Array

    def per_trial(self, name: str, values: Any) -> Array:
        """Takes one value for each trial of the source, and keeps those of these trials."""
        kept: Array = _per_trial(name, values, len(self.is_kept))[self.is_kept]
        return kept


def choose_trials(
    source: Source,
    y: Any,
    classes: Sequence[object] | None = None,
    channels: str | Sequence[str] | None = None,
    is_continuous: bool = False,
) -> Trials:
    if y is None and "event" not in source.columns:
        raise ValueError("the data has no events: give y, with one label for each trial")
    if y is None or isinstance(y, str):
        y = source.column(y or "event")
    n_given = len(y) if np.ndim(y) == 1 else 0
    if n_given != len(source.data) and n_given in source.presented:
        y = np.asarray(y)[source.presented[n_given]]
        source.warnings.append(
            f"y has a label for each of {n_given} presented trials; the {len(y)} epochs that "
            "were not dropped took their own."
        )
    labels, names = _number(_per_trial("labels", y, len(source.data)), classes, is_continuous)
    is_kept = labels >= 0 if names else np.full(len(labels), True)
    return Trials(
        data=source.data if is_kept.all() else source.data[is_kept],
        labels=labels[is_kept].tolist(),
        classes=names,
        sfreq=source.sfreq,
        tmin=source.tmin,
        channels_json=json.dumps(_choose_channels(source.channels, channels)),
        columns={name: as_text(cells[is_kept]) for name, cells in source.columns.items()},
        is_kept=is_kept,
    )


def as_text(values: Any) -> list[str]:
    """A whole number has no decimals, and what is missing is empty."""

    def text(value: Any) -> str:
        if isinstance(value, float | np.floating):
            return "" if np.isnan(value) else str(float(value) + 0.0).removesuffix(".0")
        return "" if value is None else str(value)

    return [text(value) for value in values]


def _per_trial(name: str, values: Any, n_trials: int) -> Array:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one axis, not the shape {array.shape}")
    if len(array) != n_trials:
        raise ValueError(f"{n_trials} trials but {len(array)} {name}")
    return array


def _number(
    y: Array, classes: Sequence[object] | None, is_continuous: bool
) -> tuple[Array, list[str]]:
    """Each trial's class number (-1 for none) and the classes, or the targets and no classes."""
    if classes is not None:
        if is_continuous:
            raise ValueError("the metric is for a continuous target, which has no classes")
        wanted = as_text([classes] if isinstance(classes, str) else classes)
        return _match(as_text(y), wanted), wanted
    texts = as_text(y)
    if "" in texts:
        raise ValueError(
            f"trial {texts.index('')} has no label, counting from 0: leave it out, or name the "
            "classes to keep"
        )
    if all(isinstance(value, int | float | np.number) for value in y):
        numbers = y.astype(np.float64)
        if is_continuous or np.any(numbers != np.round(numbers)):
            return numbers, []
        names = list(dict.fromkeys(texts[trial] for trial in np.argsort(numbers)))
    elif is_continuous:
        raise ValueError("the metric is for a continuous target, but the labels are not numbers")
    else:
        names = sorted(set(texts), key=_numbers_first)
    number_of = {name: number for number, name in enumerate(names)}
    return np.array([number_of[text] for text in texts]), names


def _numbers_first(name: str) -> tuple[float, str]:
    return (int(name) if name.removeprefix("-").isdecimal() else np.inf, name)


def _match(texts: list[str], classes: list[str]) -> Array:
    """As in MNE, `left` matches `visual/left`."""
    number_of = {}
    for text in set(texts):
        found = [name for name in classes if set(name.split("/")) <= set(text.split("/"))]
        if len(found) > 1:
            raise ValueError(f"label {text!r} is in two classes, {found[0]!r} and {found[1]!r}")
        number_of[text] = classes.index(found[0]) if found else -1
    for number, name in enumerate(classes):
        if number not in number_of.values():
            raise ValueError(f"no trial is of class {name!r}; labels are {sorted(number_of)[:20]}")
    if not classes:
        raise ValueError("classes is empty: name at least two, or leave it out")
    return np.array([number_of[text] for text in texts])


def _choose_channels(
    channels: list[dict[str, Any]], wanted: str | Sequence[str] | None
) -> list[dict[str, Any]]:
    """The engine uses good brain channels, so choosing is marking, and nothing is copied."""
    if wanted is None:
        return channels
    chosen = set()
    for word in [wanted] if isinstance(wanted, str) else wanted:
        types = ("mag", "grad") if word == "meg" else (word,)
        found = {each["name"] for each in channels if each["name"] == word} or {
            each["name"] for each in channels if each["type"] in types and not each["bad"]
        }
        if not found:
            raise ValueError(f"the data has no channel, and no good channel of type, {word!r}")
        chosen |= found
    return [
        each
        | {"bad": each["name"] not in chosen}
        | ({} if each["kind"] in _BRAIN_KINDS else {"kind": "unknown"})
        for each in channels
    ]
