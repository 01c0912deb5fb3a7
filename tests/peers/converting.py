"""Runs `chronodec convert` and loads what it wrote."""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(os.environ["CHRONODEC_DATA"])


@dataclass
class Converted:
    X: np.ndarray
    times: np.ndarray
    trials: pd.DataFrame
    channels: pd.DataFrame
    stderr: str


def run(*args):
    command = [os.environ["CHRONODEC_BIN"], *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def convert(*args):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out"
        done = run("convert", *args, "--out", out)
        assert done.returncode == 0, done.stderr
        trials, channels = (
            pd.read_csv(out / name, dtype=str, keep_default_na=False)
            for name in ("trials.csv", "channels.csv")
        )
        arrays = np.load(out / "X.npy"), np.load(out / "times.npy")
        return Converted(*arrays, trials, channels, done.stderr)


def refusal(*args):
    done = run("info", *args)
    assert done.returncode == 2, done.stderr
    return done.stderr


def assert_close(ours, theirs, tolerance=1e-12):
    """Each channel is within a share of its own largest value, as units differ between them."""
    assert ours.shape == theirs.shape
    scale = np.abs(theirs).max(axis=(0, 2), keepdims=True)
    error = np.abs(ours - theirs) / np.where(scale > 0, scale, 1)
    assert error.max() <= tolerance
