"""One participant's analysis, checked and ready to run."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import _core
from ._folds import group_names, scheme_of
from ._options import DecodeOptions, FileOptions, TestSetOptions, to_json
from ._runner import on_usable_device
from ._sources import Source, open_source
from ._spec import CONTINUOUS_METRICS
from ._trials import Trials, as_text, choose_trials
from ._types import Array, EngineOptions, Parts, PathLike, Runner


@dataclass(frozen=True)
class Notes:
    """What a result takes from the data without the engine having seen it."""

    info: Any
    warnings: list[str]
    guessed_types: Mapping[str, object] | None = None

    def add_to(self, parts: Parts) -> Parts:
        record = json.loads(parts[0])
        record["warnings"] = self.warnings + record["warnings"]
        if self.guessed_types:
            record["guessed_types"] = self.guessed_types
        return json.dumps(record), parts[1]


@dataclass(frozen=True)
class Job:
    trials: Trials
    test: Trials | None
    # Those of the analysis, as far as they were given.
    options: Mapping[str, object]
    checkpoint: PathLike | None
    notes: Notes

    def as_shard(self, number: int, count: int) -> Self:
        return replace(self, options={**self.options, "shard": (number, count)})

    def engine_options(self) -> EngineOptions:
        return to_json(on_usable_device(self.options)), self.checkpoint

    def run(self, runner: Runner) -> Parts:
        return _core.decode(self.trials, self.test, self.engine_options(), runner)


def plan(data: Any, y: Any, options: DecodeOptions) -> Job:
    reading = {name: x for name, x in options.items() if name in FileOptions.__annotations__ and x}

    def choose(data: Any, y: Any, classes: Any) -> tuple[Source, Trials]:
        if reading and not isinstance(data, str | os.PathLike):
            raise ValueError(f"{next(iter(reading))}= is for reading a file; set it in MNE instead")
        named = (
            [] if classes is None else as_text([classes] if isinstance(classes, str) else classes)
        )
        how = to_json(reading | {"classes": named})
        source = open_source(data, options.get("sfreq"), options.get("tmin"), how)
        is_continuous = options.get("metric") in CONTINUOUS_METRICS
        if (column := options.get("match_trials")) is not None:
            source.column(column)
        return source, choose_trials(source, y, classes, options.get("channels"), is_continuous)

    if options.get("scale", "") is None:
        raise ValueError("scale=None is ambiguous: give 'none', or leave it out for the default")
    sets = [choose(data, y, options.get("classes"))]
    test_y, test_classes = options.get("test_y"), options.get("test_classes")
    if options.get("test") is not None:
        if test_y is None and not (y is None or isinstance(y, str)):
            raise ValueError("y describes the training set only: give test_y as well")
        test_y = y if test_y is None else test_y
        sets.append(choose(options["test"], test_y, test_classes or options.get("classes")))
    elif test_y is not None or test_classes is not None:
        raise ValueError("each of test_y and test_classes needs a test set: give test")
    (source, trials), groups = sets[0], _groups(options.get("groups"), sets)
    given = {name: x for name, x in options.items() if name not in TestSetOptions.__annotations__}
    if "cv" in options:
        given["cv"] = scheme_of(options["cv"], trials, groups)
    if groups is not None:
        given["groups"] = group_names(groups)
    given["keep_together"] = _units(options.get("keep_together"), sets) or None
    warnings = [warning for each, _ in sets for warning in each.warnings]
    notes = Notes(source.info, warnings, source.guessed_types)
    if options.get("causal") and options.get("window_samples", 1) == 1:
        notes.warnings.append(
            "causal=True moves only windows of several samples, and cannot undo a zero-phase "
            'filter: filter with phase="minimum" in MNE.'
        )
    return Job(trials, sets[1][1] if sets[1:] else None, given, options.get("checkpoint"), notes)


def _units(columns: Any, sets: list[tuple[Source, Trials]]) -> list[list[str]]:
    """From a name, each trial's unit, or a list of either."""
    n_trials = sum(len(source.data) for source, _ in sets)
    if hasattr(columns, "columns"):
        columns = [cells for _, cells in columns.items()]
    is_several = isinstance(columns, list | tuple) and (
        any(np.ndim(each) for each in columns)
        or (len(columns) != n_trials and all(isinstance(each, str) for each in columns))
    )
    found = [_groups(each, sets, "units") for each in (columns if is_several else [columns])]
    return [group_names(units, "unit") for units in found if units is not None]


def _groups(groups: Any, sets: list[tuple[Source, Trials]], what: str = "groups") -> Array | None:
    """Those of the training set's trials, then those of the test set's."""
    if groups is None:
        return None
    if isinstance(groups, str):
        parts = [source.column(groups) for source, _ in sets]
    else:
        parts = np.split(np.asarray(groups), [len(source.data) for source, _ in sets[:-1]])
    pairs = zip(sets, parts, strict=True)
    return np.concatenate([trials.per_trial(what, part) for (_, trials), part in pairs])
