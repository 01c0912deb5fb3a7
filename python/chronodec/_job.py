"""One participant's analysis, checked and ready to run."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import _core
from ._options import engine_settings, naming_bad_options, scheme_of
from ._runner import on_usable_device
from ._sources import Source, open_source
from ._trials import Trials, choose_trials
from ._types import Array, Parts, Runner

_REGRESSION_METRICS = ("r2", "correlation", "mae")


@dataclass(frozen=True)
class Notes:
    """What a result takes from the data without the engine having seen it."""

    info: Any
    warnings: list[str]

    def add_to(self, parts: Parts) -> Parts:
        record = json.loads(parts[0])
        record["warnings"] = self.warnings + record["warnings"]
        return json.dumps(record), parts[1]


@dataclass(frozen=True)
class Job:
    trials: Trials
    # The test set, whether to go both ways, and the column that tells which trials are in both.
    second: tuple[Trials, bool, str | None] | None
    settings: dict[str, Any]
    notes: Notes

    def as_shard(self, number: int, count: int) -> Self:
        return replace(self, settings=self.settings | {"shard": (number, count)})

    def run(self, runner: Runner) -> Parts:
        with naming_bad_options():
            return _core.decode(self.trials, self.second, on_usable_device(self.settings), runner)


def plan(data: Any, y: Any, options: Mapping[str, Any]) -> Job:
    """`options` has its defaults filled in."""

    def choose(data: Any, y: Any, classes: Any) -> tuple[Source, Trials]:
        source = open_source(data, options["sfreq"], options["tmin"])
        is_continuous = options["metric"] in _REGRESSION_METRICS
        channels, column = options["channels"], options["match_trials"]
        return source, choose_trials(source, y, classes, channels, is_continuous, column)

    sets = [choose(data, y, options["classes"])]
    second = None
    if options["test"] is not None:
        test_y, classes = options["test_y"], options["test_classes"]
        if test_y is None and not (y is None or isinstance(y, str)):
            raise ValueError("y describes the training set only: give test_y as well")
        test_y = y if test_y is None else test_y
        sets.append(choose(options["test"], test_y, classes or options["classes"]))
        second = (sets[1][1], options["both_ways"], options["match_trials"])
    else:
        for name in ("test_y", "test_classes", "both_ways", "match_trials"):
            if options[name] is not None and options[name] is not False:
                raise ValueError(f"{name} needs a test set: give test")
    (source, trials), groups = sets[0], _groups(options["groups"], sets)
    settings = engine_settings(options, scheme_of(options["cv"], trials, groups), groups)
    warnings = [warning for each, _ in sets for warning in each.warnings]
    return Job(trials, second, settings, Notes(source.info, warnings))


def _groups(groups: Any, sets: list[tuple[Source, Trials]]) -> Array | None:
    """Those of the training set's trials, then those of the test set's."""
    if groups is None:
        return None
    if isinstance(groups, str):
        parts = [source.column(groups) for source, _ in sets]
    else:
        parts = np.split(np.asarray(groups), [len(source.data) for source, _ in sets[:-1]])
    pairs = zip(sets, parts, strict=True)
    return np.concatenate([trials.per_trial("groups", part) for (_, trials), part in pairs])
