"""Participants and shards as tasks on a Dask cluster."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from . import _core
from ._job import Job, Notes
from ._runner import reporting, thread_option
from ._types import Parts, Progress

# Each shard scores the observed labels and 16 pilots again, which a smaller one would not repay.
_LEAST_PERMUTATIONS = 100


def shards_to_fill(client: Any, n_participants: int, n_permutations: int) -> int:
    """Enough for each of the cluster's threads to have a task."""
    n_threads: int = sum(client.nthreads().values())
    return max(1, min(-(-n_threads // n_participants), n_permutations // _LEAST_PERMUTATIONS))


def run_on(
    client: Any,
    planners: Sequence[Callable[[], Job]],
    n_shards: int,
    threads: int | None,
    progress: Progress,
) -> list[tuple[Parts, Notes]]:
    """Each planner is called on a worker, and gives one participant's job."""
    from distributed import as_completed

    with warnings.catch_warnings():
        # Data that is scattered dies with its worker. Data in a task is kept by the scheduler.
        warnings.filterwarnings("ignore", "Sending large graph")
        jobs = [client.submit(planner, pure=False) for planner in planners]
    tasks = [
        [
            client.submit(partial(_run_shard, number, n_shards, threads), job, pure=False)
            for number in range(1, n_shards + 1)
        ]
        for job in jobs
    ]
    futures = [future for own in tasks for future in own]
    # Once a participant's shards are done, nothing holds its data on the workers.
    del jobs
    done: dict[Any, tuple[Parts, Notes]] = {}
    try:
        with reporting(progress) as report:
            for future, outcome in as_completed(futures, with_results=True):
                if isinstance(outcome, BaseException):
                    raise outcome
                done[future.key] = outcome
                if report:
                    report(len(done) / len(futures))
    finally:
        client.cancel(futures)
    return [_join([done[future.key] for future in own]) for own in tasks]


def _run_shard(number: int, count: int, threads: int | None, job: Job) -> tuple[Parts, Notes]:
    job = job.as_shard(number, count) if count > 1 else job
    return job.run((thread_option(threads), None)), job.notes


def _join(shards: list[tuple[Parts, Notes]]) -> tuple[Parts, Notes]:
    if len(shards) == 1:
        return shards[0]
    return _core.merge([parts for parts, _ in shards]), shards[0][1]
