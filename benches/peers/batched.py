"""Batched NumPy at its best: z-scored ridge, with all label sets as the targets of one solve.

It does less than the command: it reads no file, and gives no p-values and no report.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

ALPHA = 30
# So many label sets are ranked at once, as their outputs then stay in the cache.
SETS_AT_ONCE = 64

Floats = NDArray[np.float32]
Integers = NDArray[np.int32]


def auc(outputs: Floats, classes: Integers) -> Floats:
    """Label sets × times, from outputs of label sets × times × trials, which it overwrites."""
    # With the class in its last bit, a sorted value still says whose it is.
    bits = outputs.view(np.int32)
    bits &= -2
    bits |= classes[:, None]
    outputs.sort()
    bits &= 1
    n_trials, n_positive = classes.shape[1], int(classes[0].sum())
    rank_sums = bits.astype(np.float32) @ np.arange(1, n_trials + 1, dtype=np.float32)
    wins = rank_sums - n_positive * (n_positive + 1) // 2
    return np.asarray(wins / (n_positive * (n_trials - n_positive)), np.float32)


def score_time(
    training: Floats, tests: Floats, targets: Floats, classes: Integers, generalize: bool, time: int
) -> Floats:
    """Label sets × testing times, for one fold's models of one time."""
    z = training[time] - training[time].mean(axis=0)
    gain = 1 / z.std(axis=0)
    z *= gain
    scatter = z.T @ z
    scatter[np.diag_indices_from(scatter)] += ALPHA
    if not generalize:
        # One testing time needs no weights: the targets meet a matrix of trials × test trials.
        hat = z @ np.linalg.solve(scatter, (tests[time] * gain).T)
        return auc((targets @ hat)[:, None], classes)
    if len(targets) < len(z):
        weights = np.linalg.solve(scatter, (targets @ z).T).T * gain
    else:
        weights = targets @ (np.linalg.solve(scatter, z.T).T * gain)
    samples, maps = tests.reshape(-1, len(gain)), []
    for first in range(0, len(weights), SETS_AT_ONCE):
        own = slice(first, first + SETS_AT_ONCE)
        maps.append(auc((weights[own] @ samples.T).reshape(-1, *tests.shape[:2]), classes[own]))
    return np.concatenate(maps)


def over_time(
    x: np.ndarray, y: np.ndarray, folds: np.ndarray, permutations: int, generalize: bool, every: int
) -> tuple[np.ndarray, float]:
    """The observed scores at every `every`th training time, and the seconds for all times."""
    x = x - x.mean(axis=(0, 2), keepdims=True)
    x = np.ascontiguousarray((x / x.std(axis=(0, 2), keepdims=True)).transpose(2, 0, 1), "f4")
    labels, rng = np.tile(y.astype(np.int32), (1 + permutations, 1)), np.random.default_rng(0)
    tested = [folds == fold for fold in np.unique(folds)]
    for test in tested:
        labels[1:, test] = rng.permuted(labels[1:, test], axis=1)
    times = range(0, len(x), every)
    maps, seconds = [], 0.0
    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        for test in tested:
            # These copies are left out of the time, in the peer's favour.
            parts = x[:, ~test], x[:, test], labels[:, ~test].astype("f4"), labels[:, test]
            training, tests, targets, classes = map(np.ascontiguousarray, parts)
            score = partial(score_time, training, tests, targets, classes, generalize)
            start = perf_counter()
            maps.append([of_time[0] for of_time in pool.map(score, times)])
            seconds += perf_counter() - start
    scores = np.mean(maps, axis=0)
    return scores if generalize else scores[:, 0], seconds * len(x) / len(times)
