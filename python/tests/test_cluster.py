"""Shards, checkpoints, and a Dask cluster of worker processes."""

import os
import signal
import threading
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster
from sklearn.model_selection import KFold

import chronodec


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


def assert_identical(found, expected):
    assert found.arrays.keys() == expected.arrays.keys()
    for name, array in expected.arrays.items():
        np.testing.assert_array_equal(found.arrays[name], array, name, strict=True)
    assert found.record | {"timings": None} == expected.record | {"timings": None}


@pytest.mark.filterwarnings("ignore:This is shard")
def test_shards_merge_from_memory_and_from_folders(epochs, tmp_path):
    options = {"permutations": 20, "keep_null": True, "patterns": True, "classes": ["a", "b"]}
    first, second = (chronodec.decode(epochs, shard=(n, 2), **options) for n in (1, 2))
    second.save(tmp_path / "second")
    merged = chronodec.merge([tmp_path / "second", first])
    assert_identical(merged, chronodec.decode(epochs, **options))
    with pytest.raises(ValueError, match="result 1 and result 2 are both shard 1 of 2"):
        chronodec.merge([first, first, second])


def test_a_call_resumes_from_its_checkpoint(simulate, tmp_path):
    options = {"permutations": 30_000, "checkpoint": tmp_path / "state", "checkpoint_every": 0}

    def stop(done):
        if list(tmp_path.glob("state/*/state.npz")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        chronodec.decode(*simulate(), progress=stop, **options)
    expected = chronodec.decode(*simulate(), permutations=30_000)
    assert_identical(chronodec.decode(*simulate(), **options), expected)
    next(tmp_path.glob("state/*/state.npz")).write_bytes(b"")
    with pytest.raises(OSError, match="checkpoint"):
        chronodec.decode(*simulate(), **options)


def test_participants_and_shards_survive_a_killed_worker(client, simulate, epochs, tmp_path):
    epochs.save(tmp_path / "sub-epo.fif", fmt="double")
    (X, y), sides = simulate(), epochs.events[:, 2] % 2
    participants, labels = [X, epochs, tmp_path / "sub-epo.fif"], [y, sides, sides]
    options = {"permutations": 12_000, "generalize": True, "keep_null": True}
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_worker():
        while not killed:
            for address, keys in client.processing().items():
                if any("run_shard" in key for key in keys) and not killed:
                    os.kill(pids[address], signal.SIGKILL)
                    killed.append(pids[address])
            time.sleep(0.002)

    threading.Thread(target=kill_a_busy_worker, daemon=True).start()
    shares = []
    found = chronodec.decode_each(
        participants, labels, client=client, shards=3, progress=shares.append, **options
    )
    assert killed and killed[0] not in client.run(os.getpid).values()
    assert shares == [n / 9 for n in (*range(1, 10), 9)]
    expected = chronodec.decode_each(participants, labels, **options)
    for pair in zip(found, expected, strict=True):
        assert_identical(*pair)


def test_one_participant_fills_the_cluster_with_the_same_random_folds(client, simulate):
    client.wait_for_workers(2)
    shares, cv = [], KFold(3, shuffle=True)
    found = chronodec.decode(
        *simulate(), cv=cv, permutations=200, client=client, progress=shares.append
    )
    assert shares == [0.5, 1, 1]
    expected = chronodec.decode(*simulate(), cv=found.folds, permutations=200)
    assert_identical(found, expected)


def test_a_workers_error_reaches_the_caller(client, simulate, tmp_path):
    with pytest.raises(OSError, match="missing.fif"):
        chronodec.decode_each([tmp_path / "missing.fif"], client=client)
    with pytest.raises(ValueError, match="shards must be"):
        chronodec.decode(*simulate(), client=client, shards=2)
    with pytest.raises(ValueError, match="needs a client"):
        chronodec.decode(*simulate(), permutations=10, shards=2)
