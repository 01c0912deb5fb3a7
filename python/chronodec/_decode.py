"""Cross-validated decoding."""

import operator
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Unpack

from . import _core
from ._cluster import run_on, shards_to_fill
from ._job import Job, Notes, plan
from ._options import DecodeOptions, check_names
from ._result import Decoding, Result, load
from ._runner import reporting, thread_option
from ._types import Parts, PathLike, Progress


def decode(
    data: Any,
    y: Any = None,
    *,
    client: Any = None,
    shards: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[DecodeOptions],
) -> Decoding:
    """Cross-validate a decoder over time, channels or frequencies, with a permutation test.

    Parameters
    ----------
    data
        `mne.Epochs`, `EpochsTFR`, an array of trials × channels × times, or a file.
    y
        One label for each trial, or the name of a metadata column. The default is the events.
        Numbers that are not all whole are a continuous target.
    classes, channels
        What to keep: classes (or MNE's tags) in order, and channel names or types. The default
        is every class and the good brain channels.
    window, events, trigger_mask, channel_types, keep_rejected
        How a file is read, as by the command. A continuous recording needs `window=(start, end)`,
        in seconds around each event.
    sfreq, tmin
        The time axis of a bare array.
    cv, groups
        A number of stratified folds, "loo", "groups", each trial's fold, or a scikit-learn
        splitter. `groups` is a column's name or one value for each trial.
    keep_together
        A column's name, one value for each trial, or a list of those: participants, images or
        blocks whose trials stay in one fold, and are permuted as one if they share their label.
    across, neighbours
        What slices run over: "time", "channel", "frequency", several, or None for the whole
        epoch. A searchlight's size: a number of channels, a radius in metres, or pairs of names.
    test, test_y, test_classes
        A second data set to test on.
    threads
        The default is one for each core.
    client, shards
        A `dask.distributed.Client` to spread the permutations over, and in how many parts. The
        default fills the cluster.
    shard
        `(i, n)` runs only part i, from 1, of n. `merge` joins the parts.
    checkpoint
        A folder in which the run saves its state, and from which the same call resumes.
    progress
        Whether to show a bar, or a function that takes the share that is done. The default
        shows a bar in a terminal or a notebook.
    options
        The others are those of `chronodec decode --help`, with `_` for `-`, such as `model`,
        `generalize` and `permutations`. Three have other names: `C`, `transforms` and `keep_null`.
        A list of values for a model's parameter is tuned within each training fold.
    """
    (outcome,) = _run([(data, y)], options, client, shards, threads, progress)
    return Decoding._finish(*outcome)


def decode_each(
    participants: Iterable[Any],
    y: str | Sequence[Any] | None = None,
    *,
    client: Any = None,
    shards: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[DecodeOptions],
) -> list[Decoding]:
    """As `decode`, for each participant's epochs, array or file; the results suit `group`.

    `y` is the name of a column, or a list with each participant's labels. With `client`,
    participants and their shards run side by side, and files are read on the workers.
    """
    if not isinstance(participants, Iterable) or isinstance(participants, str):
        raise TypeError("give a list with one file, array or Epochs for each participant")
    data = list(participants)
    labels = [y] * len(data) if y is None or isinstance(y, str) else list(y)
    if not data or len(labels) != len(data):
        raise ValueError(f"{len(data)} participants but {len(labels)} lists of labels")
    if options.get("test") is not None:
        raise ValueError("a test set is one participant's: call decode for each")
    pairs = list(zip(data, labels, strict=True))
    results = []
    for outcome in _run(pairs, options, client, shards, threads, progress):
        results.append(Decoding._finish(*outcome))
    return results


def merge(shards: Iterable[Decoding | PathLike]) -> Decoding:
    """Join all shards of one analysis, given as results or as their folders, in any order."""
    results = [each if isinstance(each, Result) else load(each) for each in shards]
    parts = _core.merge([result._parts() for result in results])
    return Decoding._finish(parts, Notes(results[0]._info, []))


def _run(
    participants: list[tuple[Any, Any]],
    options: DecodeOptions,
    client: Any,
    shards: int | None,
    threads: int | None,
    progress: Progress,
) -> list[tuple[Parts, Notes]]:
    check_names(options, DecodeOptions)
    if client is not None:
        if options.get("shard") is not None:
            raise ValueError("a client runs all shards: give their number as shards, not shard")
        n_permutations = operator.index(options.get("permutations", 0))
        if shards is None:
            shards = shards_to_fill(client, len(participants), n_permutations)
        if not 1 <= shards <= max(1, n_permutations):
            raise ValueError(f"shards must be from 1 to the number of permutations, not {shards}")
        if (folder := options.get("checkpoint")) is not None:
            options = {**options, "checkpoint": os.path.abspath(folder)}
        planners = [_planner(data, y, options) for data, y in participants]
        return run_on(client, planners, shards, threads, progress)
    if shards is not None:
        raise ValueError("shards needs a client; to run one part here, give shard=(i, n)")
    outcomes = []
    with reporting(progress) as report:
        for number, (data, y) in enumerate(participants):
            job = plan(data, y, options)
            own = report and partial(_report_share, report, number, len(participants))
            outcomes.append((job.run((thread_option(threads), own)), job.notes))
    return outcomes


def _report_share(report: Callable[[float], object], number: int, count: int, done: float) -> None:
    report((number + done) / count)


def _planner(data: Any, y: Any, options: DecodeOptions) -> Callable[[], Job]:
    """A file is read on a worker. A splitter is asked here, once, as it may be random."""
    if isinstance(data, str | os.PathLike) and not hasattr(options.get("cv"), "split"):
        return partial(plan, os.path.abspath(data), y, options)
    return partial(_as_it_is, plan(data, y, options))


def _as_it_is(job: Job) -> Job:
    return job
