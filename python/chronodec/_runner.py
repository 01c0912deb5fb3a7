"""How many threads a call gets, and how it shows its progress."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._types import Progress, Runner

# Runs shorter than this many seconds show nothing.
PATIENCE = 1.0

_IMPORTING_PROCESS = os.getpid()


def thread_count(threads: int | None) -> int:
    """0 stands for one a core. joblib tells its workers their share by OMP_NUM_THREADS."""
    if threads is None:
        share = os.environ.get("OMP_NUM_THREADS", "")
        return int(share) if share.isdecimal() else 0
    if threads not in range(1, 4097):
        raise ValueError(f"threads must be from 1 to 4096, or None for all cores, not {threads}")
    return int(threads)


def on_usable_device(settings: dict[str, Any]) -> dict[str, Any]:
    """GPU drivers do not survive a fork, so a forked worker does not try one unasked."""
    is_forked = os.getpid() != _IMPORTING_PROCESS
    return settings | {"device": "cpu"} if settings["device"] == "auto" and is_forked else settings


class _Line:
    """One line on standard error that redraws itself."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self.next_draw = PATIENCE
        self.is_drawn = False

    def __call__(self, done: float) -> None:
        elapsed = time.monotonic() - self.started
        if elapsed >= self.next_draw and done > 0:
            self.next_draw, self.is_drawn = elapsed + 0.25, True
            bar = "#" * round(30 * done)
            self.draw(f"[{bar:<30}] {done:4.0%}  {elapsed * (1 - done) / done:.0f} s left")

    def draw(self, text: str) -> None:
        print(f"\r{text:<60}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def reporting(progress: Progress) -> Iterator[Callable[[float], object] | None]:
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if callable(progress):
        yield progress
        progress(1.0)
        return
    line = _Line()
    try:
        yield line if progress else None
    finally:
        if line.is_drawn:
            line.draw("")


@contextmanager
def running(threads: int | None, progress: Progress) -> Iterator[Runner]:
    with reporting(progress) as report:
        yield thread_count(threads), report
