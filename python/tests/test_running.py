"""Long runs: the GIL, progress, Ctrl-C, and other processes."""

import multiprocessing
import os
import signal
import threading

import joblib
import numpy as np
import pytest

import chronodec

# Far more than can finish, so a call that is not stopped hangs the test.
ENDLESS = {"permutations": 50_000_000, "generalize": True}


def scores_of(X, y):
    return chronodec.decode(X, y, permutations=10).p_max


def test_ctrl_c_from_another_thread_stops_a_run(simulate):
    """That thread runs only if the GIL is released."""
    has_begun = threading.Event()

    def press():
        has_begun.wait()
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        chronodec.decode(*simulate(), **ENDLESS, progress=lambda done: done and has_begun.set())
    signal.signal(signal.SIGINT, before)
    assert chronodec.decode(*simulate()).scores[-1] > 0.7


def test_progress_rises_and_its_errors_stop_the_run(simulate):
    seen = []

    def watch(done):
        seen.append(done)
        if len(set(seen)) > 3:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        chronodec.decode(*simulate(), **ENDLESS, progress=watch)
    assert seen == sorted(seen) and seen[-1] < 1


def test_the_bar_is_drawn_and_cleared(capsys, monkeypatch):
    monkeypatch.setattr(chronodec._runner, "PATIENCE", 0)
    with chronodec._runner.reporting(True) as report:
        report(0.5)
    drawn = capsys.readouterr().err
    assert "50%" in drawn and drawn.endswith(" " * 60 + "\r")


def test_results_do_not_depend_on_threads(simulate):
    one, three = (chronodec.decode(*simulate(), permutations=70, threads=n) for n in (1, 3))
    assert np.array_equal(one.scores, three.scores) and np.array_equal(one.p_max, three.p_max)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_worker_that_is_forked_after_a_run_runs_too(simulate):
    expected = scores_of(*simulate())
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(scores_of, simulate()).get(60), expected)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblib_workers_return_results(simulate, backend):
    data = [simulate(seed=seed) for seed in range(2)]
    parallel = joblib.Parallel(2, backend=backend, max_nbytes=100)
    results = parallel(joblib.delayed(chronodec.decode)(*each) for each in data)
    for result, each in zip(results, data, strict=True):
        assert np.array_equal(result.scores, chronodec.decode(*each).scores)
