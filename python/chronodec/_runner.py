"""How many threads a call gets, and how it shows its progress."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from ._options import to_json
from ._spec import DEFAULTS
from ._types import Progress, Runner

# Runs shorter than this many seconds show nothing.
PATIENCE = 1.0

_IMPORTING_PROCESS = os.getpid()


def thread_option(threads: int | None) -> str | None:
    """joblib tells its workers their share of the cores by OMP_NUM_THREADS."""
    share = os.environ.get("OMP_NUM_THREADS", "")
    if threads is None and share.isdecimal():
        threads = int(share) or None
    return None if threads is None else to_json({"threads": threads})


def on_usable_device(options: Mapping[str, object]) -> Mapping[str, object]:
    """GPU drivers do not survive a fork, so a forked worker does not try one unasked."""
    is_unasked = options.get("device", DEFAULTS["decode"]["device"]) == "auto"
    is_forked = os.getpid() != _IMPORTING_PROCESS
    return {**options, "device": "cpu"} if is_unasked and is_forked else options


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
        yield thread_option(threads), report
