"""Times reading a large epochs file against MNE, and measures the peak memory of both.

python benches/peers/reading.py [--binary target/release/chronodec] [--gigabytes 1]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

N_CHANNELS, N_TIMES = 306, 1000
N_RUNS = 3

# MNE runs in processes of its own, so that its memory is not counted as ours.
WRITE = """
import sys, mne, numpy as np
shape = [int(size) for size in sys.argv[2:]]
trial = np.random.default_rng(0).normal(size=shape[1:]) * 1e-12
data = trial * np.linspace(1, 2, shape[0])[:, None, None]
info = mne.create_info(shape[1], 1000.0, "mag")
mne.EpochsArray(data, info, verbose="error").save(sys.argv[1], verbose="error")
"""
READ = """
import sys, time
from mne import read_epochs
start = time.perf_counter()
read_epochs(sys.argv[1], verbose="error")
print(time.perf_counter() - start)
"""


def measure(command: list[str]) -> tuple[float, int, str]:
    """Wall seconds, peak resident bytes and standard output."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, peak, output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--binary", default=os.environ.get("CHRONODEC_BIN", "target/release/chronodec")
    )
    parser.add_argument("--gigabytes", type=float, default=1.0, help="size of the file")
    options = parser.parse_args()
    shape = (round(options.gigabytes * 1e9 / (4 * N_CHANNELS * N_TIMES)), N_CHANNELS, N_TIMES)
    array_bytes = 8 * shape[0] * N_CHANNELS * N_TIMES

    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "large-epo.fif")
        subprocess.run([sys.executable, "-c", WRITE, path, *map(str, shape)], check=True)
        for _ in range(N_RUNS):
            # `info` reads and hashes the whole file. MNE is timed without starting Python.
            ours.append(measure([options.binary, "info", path])[:2])
            _, peak, seconds = measure([sys.executable, "-c", READ, path])
            theirs.append((float(seconds), peak))

    print(f"{' × '.join(map(str, shape))} in single precision, best of {N_RUNS}\n")
    print("| reader | seconds | speed against MNE | peak memory ÷ array |\n|---|---|---|---|")
    for name, runs in [("chronodec", ours), ("mne.read_epochs", theirs)]:
        best, ratio = min(runs)[0], max(peak for _, peak in runs) / array_bytes
        print(f"| {name} | {best:.2f} | {min(theirs)[0] / best:.1f}× | {ratio:.2f} |")


if __name__ == "__main__":
    main()
