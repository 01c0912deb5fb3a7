"""The keyword arguments of an analysis, and their form for `_core`."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypedDict

import numpy as np

from ._trials import Trials, as_text
from ._types import Array, PathLike

# The least seconds between checkpoints.
CHECKPOINT_INTERVAL = 5.0


class SharedOptions(TypedDict, total=False):
    """What `decode` and `rsa` have in common."""

    classes: Sequence[object] | None
    channels: str | Sequence[str] | None
    sfreq: float | None
    tmin: float | None
    model: Literal["lda", "logistic", "svm", "rbf-svm", "ridge"]
    shrinkage: Literal["auto"] | float | Sequence[float] | None
    C: float | Sequence[float] | None
    gamma: Literal["scale"] | float | Sequence[float] | None
    alpha: float | Sequence[float] | None
    balanced: bool
    scale: Literal["zscore", "minmax", "robust", "channel", "type", "none"]
    transforms: str | Sequence[str]
    metric: Literal["auc", "accuracy", "balanced-accuracy", "r2", "correlation", "mae"] | None
    across: str | Sequence[str] | None
    generalize: bool
    window_samples: int
    step: int
    neighbours: int | float | Sequence[tuple[str, str]] | None
    frequency_radius: int
    cv: Any
    groups: Any
    label_blind: bool
    repeats: int
    pseudo: int
    undersample: bool
    permutations: int
    seed: int
    cluster_threshold: float | None
    tfce: bool
    keep_null: bool
    device: Literal["auto", "cpu", "gpu", "reference"]
    precision: Literal["auto", "f32"]
    half_precision: bool
    memory: float | None
    checkpoint: PathLike | None


class Options(SharedOptions, total=False):
    """The options of `decode`."""

    test: Any
    test_y: Any
    test_classes: Sequence[object] | None
    both_ways: bool
    match_trials: str | None
    patterns: bool
    sensitivity: int | None
    confusion: bool
    decisions: bool
    shard: tuple[int, int] | None


# The options that are not listed here default to None.
_FLAGS = (
    "balanced generalize label_blind undersample tfce keep_null both_ways patterns confusion "
    "decisions half_precision"
)
_DEFAULTS: dict[str, Any] = dict.fromkeys(_FLAGS.split(), False) | {
    "model": "lda",
    "transforms": (),
    "across": "time",
    "window_samples": 1,
    "step": 1,
    "frequency_radius": 0,
    "cv": 5,
    "repeats": 1,
    "pseudo": 1,
    "permutations": 0,
    "seed": 0,
    "device": "auto",
    "precision": "auto",
}
_CV_FORMS = "cv takes a number of folds, 'loo', 'groups', each trial's fold, or a splitter"
_MODEL_OPTIONS = {
    "lda": ("shrinkage",),
    "logistic": ("C",),
    "svm": ("C",),
    "rbf-svm": ("C", "gamma"),
    "ridge": ("alpha",),
}


def with_defaults(given: Mapping[str, Any], allowed: type = Options) -> dict[str, Any]:
    known: frozenset[str] = allowed.__optional_keys__  # type: ignore[attr-defined]
    for name in given.keys() - known:
        close = difflib.get_close_matches(name, known, 1)
        hint = f": did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"unknown option {name!r}{hint}")
    options = dict.fromkeys(Options.__optional_keys__) | _DEFAULTS | dict(given)
    for name, default in _DEFAULTS.items():
        value = options[name]
        if type(default) is int and name != "cv":
            if not isinstance(value, int | np.integer) or value < 0:
                raise ValueError(f"{name} must be a whole number from 0, not {value!r}")
    if "scale" in given and given["scale"] is None:
        raise ValueError("scale=None is ambiguous: give 'none', or leave it out for the default")
    if isinstance(options["memory"], float) and np.isfinite(options["memory"]):
        options["memory"] = int(options["memory"])
    if options["shard"] is not None:
        options["shard"] = shard = tuple(np.ravel(options["shard"]).tolist())
        if [type(each) for each in shard] != [int, int] or not 1 <= shard[0] <= shard[1]:
            raise ValueError("shard must be a part from 1 and the number of parts, such as (2, 8)")
    return options


@contextmanager
def naming_bad_options() -> Iterator[None]:
    """Rewords `_core`'s complaint about the type of an option."""
    try:
        yield
    except TypeError as error:
        field = re.fullmatch(r"failed to extract field Settings\.(\w+)", str(error))
        if field is None:
            raise
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        if field[1] == "design":
            raise TypeError(_CV_FORMS) from None
        raise TypeError(f"{field[1]} cannot take this value: {cause}") from None


def model_settings(
    name: str, *, bias: float = 1.0, balanced: bool = False, **values: Any
) -> dict[str, Any]:
    """`values` are numbers, or lists of candidates to tune over."""
    lists = {key.lower(): np.ravel(value).astype(float).tolist() for key, value in values.items()}
    unset = dict.fromkeys(("shrinkage", "c", "gamma", "alpha"))
    return {"name": name, "bias": bias, "balanced": balanced} | unset | lists


def _model(options: Mapping[str, Any]) -> dict[str, Any]:
    name, values = options["model"], {}
    if not isinstance(name, str) or name not in _MODEL_OPTIONS:
        raise ValueError(
            f"unknown model {name!r}: use {', '.join(_MODEL_OPTIONS)}. For scikit-learn "
            "estimators, use chronodec.decoding"
        )
    for key, estimated in {"shrinkage": "auto", "C": "", "gamma": "scale", "alpha": ""}.items():
        value = options[key]
        if value is None or (isinstance(value, str) and value == estimated):
            continue
        if key not in _MODEL_OPTIONS[name]:
            raise ValueError(f"{key} has no effect on the model {name!r}")
        if isinstance(value, str):
            raise ValueError(f"{key} takes a number, or a list of them to tune, not {value!r}")
        values[key] = value
    return model_settings(name, balanced=options["balanced"], **values)


def _words(value: str | Sequence[str] | None) -> list[str]:
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def engine_settings(
    options: Mapping[str, Any], scheme: Any, groups: Array | None = None
) -> dict[str, Any]:
    """`options` has its defaults filled in."""
    design = {name: options[name] for name in ("label_blind", "repeats", "pseudo", "undersample")}
    across = [axis for axis in _words(options["across"]) if axis != "none"]
    if options["neighbours"] is not None and "channel" not in across:
        raise ValueError("neighbours need a searchlight: add 'channel' to across")
    if options["frequency_radius"] and "frequency" not in across:
        raise ValueError("frequency_radius needs 'frequency' in across")
    folder = options["checkpoint"]
    return dict(options) | {
        "model": _model(options),
        "design": design | {"scheme": scheme, "groups": _group_names(groups)},
        "transforms": _words(options["transforms"]),
        "across": across,
        "checkpoint": None if folder is None else (folder, CHECKPOINT_INTERVAL),
    }


def _group_names(groups: Array | None) -> list[str] | None:
    if groups is None:
        return None
    names = as_text(groups)
    if "" in names:
        raise ValueError(f"trial {names.index('')} of those used has no group, counting from 0")
    return names


def scheme_of(cv: Any, trials: Trials, groups: Array | None) -> Any:
    """A number of folds, a name, each trial's fold, or pairs of training and test trials."""
    if isinstance(cv, str | int | np.integer):
        return cv
    if hasattr(cv, "split"):
        y = np.array(trials.labels)
        return _folds_or_splits(index_lists(cv.split(trials.data, y, groups), len(y)), len(y))
    if not isinstance(cv, Iterable):
        raise TypeError(_CV_FORMS)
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
