"""Group tests of 20 participants x 200 x 200 with 1,000 permutations, against MNE.

Usage: python benches/peers/group.py [cluster] [tfce]
The binary is $CHRONODEC_BIN, or else target/release/chronodec.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[np.float64]
BINARY = os.environ.get("CHRONODEC_BIN", Path(__file__).parents[2] / "target/release/chronodec")
PERMUTATIONS = 1000
THRESHOLDS = {"cluster": None, "tfce": {"start": 0, "step": 0.2}}


def simulate() -> Array:
    """Differences from chance: smooth noise, and an effect along part of the diagonal."""
    times = np.linspace(-0.2, 0.795, 200)
    bump = np.exp(-(((times - 0.3) / 0.15) ** 2))
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(20, 200, 200)), (0, 2, 2))
    effect: Array = 0.03 * np.outer(bump, bump) + 0.03 * noise / noise.std()
    return effect


def time_ours(stack: Path, out: Path, correction: str) -> tuple[float, float]:
    """The median seconds of the test alone, and of the command with its files and report."""
    command = [BINARY, "group", stack, "--chance", "0", "--correction", correction, "--force"]
    runs = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(
            [*command, "--permutations", str(PERMUTATIONS), "--out", out],
            check=True,
            capture_output=True,
        )
        whole = time.perf_counter() - start
        runs.append((json.loads((out / "result.json").read_text())["timings"]["test"], whole))
    test, whole = np.median(runs, axis=0)
    return test, whole


def time_mne(values: Array, correction: str, jobs: int) -> tuple[float, Array]:
    start = time.perf_counter()
    statistic, *_ = mne.stats.permutation_cluster_1samp_test(
        values, THRESHOLDS[correction], PERMUTATIONS, tail=1, n_jobs=jobs, verbose="error"
    )
    return time.perf_counter() - start, statistic


def main() -> None:
    values = simulate()
    print("| correction | MNE | chronodec's test | ratio | whole command | ratio |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        stack, out = Path(folder, "stack.npy"), Path(folder, "out")
        np.save(stack, values)
        for correction in sys.argv[1:] or THRESHOLDS:
            test, whole = time_ours(stack, out, correction)
            # MNE gets its best: workers take longer to start than its cluster test runs.
            jobs = [-1] if correction == "tfce" else [1, 1, -1]
            runs = [time_mne(values, correction, each) for each in jobs]
            theirs = min(seconds for seconds, _ in runs)
            ours = np.load(out / ("tfce.npy" if correction == "tfce" else "statistic.npy"))
            np.testing.assert_allclose(ours, runs[0][1], rtol=1e-3, atol=1e-9)
            print(
                f"| {correction} | {theirs:.2f} s | {test:.3f} s | {theirs / test:.1f}× "
                f"| {whole:.3f} s | {theirs / whole:.1f}× |"
            )


if __name__ == "__main__":
    main()
