"""The options `cv` and `groups`, from what Python programs have to what the engine takes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._trials import Trials, as_text
from ._types import Array


def group_names(groups: Array, what: str = "group") -> list[str]:
    names = as_text(groups)
    if "" in names:
        raise ValueError(f"trial {names.index('')} of those used has no {what}, counting from 0")
    return names


def scheme_of(cv: Any, trials: Trials, groups: Array | None) -> Any:
    """A number of folds, a name, each trial's fold, or pairs of training and test trials."""
    if isinstance(cv, str | int | np.integer):
        return cv
    if hasattr(cv, "split"):
        y = np.array(trials.labels)
        return _folds_or_splits(index_lists(cv.split(trials.data, y, groups), len(y)), len(y))
    if not isinstance(cv, Iterable):
        raise TypeError(f"cv takes a number, a name, each trial's fold or a splitter, not {cv!r}")
    entries = list(cv)
    if entries and isinstance(entries[0], tuple | list):
        if not trials.is_kept.all():
            raise ValueError("classes leaves trials out, so lists of trials in cv are ambiguous")
        return _folds_or_splits(index_lists(entries, len(trials.labels)), len(trials.labels))
    folds = trials.per_trial("folds", entries)
    if folds.dtype.kind not in "iu":
        raise ValueError(f"each trial's fold must be an integer, not {folds.dtype}")
    return folds.tolist()


def index_lists(splits: Any, n_trials: int) -> list[tuple[list[int], list[int]]]:
    """Masks and negative indices mean what they do in NumPy."""
    trials = np.arange(n_trials)
    return [(trials[train].tolist(), trials[test].tolist()) for train, test in splits]


def _folds_or_splits(splits: list[tuple[list[int], list[int]]], n_trials: int) -> Any:
    """Splits that are the folds of a partition become fold numbers, which can be permuted."""
    folds = np.full(n_trials, -1)
    for number, (train, test) in enumerate(splits):
        if not test or sorted(train + test) != list(range(n_trials)) or np.any(folds[test] >= 0):
            return splits
        folds[test] = number
    return folds.tolist()
