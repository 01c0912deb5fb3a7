"""Times the whole `chronodec decode` command, and prints Markdown tables."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
BINARY = os.environ.get(
    "CHRONODEC_BIN", str(Path(__file__).parents[2] / "target/release/chronodec")
)
# A child's peak memory counts that of the process it was forked from, so a small one forks it.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(order=True)
class Run:
    seconds: float
    peak_mib: float


def decode(source: Path, out: Path, options: str, simd: str = "", analysis: str = "decode") -> Run:
    """One run of a long job; the median of five of a job that takes under two seconds."""
    command = [BINARY, analysis, str(source), "--out", str(out), "--force", "--device", "cpu"]

    def once() -> Run:
        measured = subprocess.check_output(
            [sys.executable, "-S", "-c", MEASURE, *command, *options.split()],
            env=os.environ | ({"CHRONODEC_SIMD": simd} if simd else {}),
        )
        seconds, peak = map(float, measured.split())
        return Run(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))

    first = once()
    return first if first.seconds > 2 else sorted([first, *(once() for _ in range(4))])[2]


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def header(*columns: str) -> None:
    print()
    row(columns)
    print("|" + "---|" * len(columns))


def row(cells: Sequence[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
