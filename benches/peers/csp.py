"""CSP and LDA with 1,000 permutations on six PhysioNet runs, against MNE and scikit-learn.

Usage: python benches/peers/csp.py [the peer's permutations for each core, default 10]
The binary is $CHRONODEC_BIN, or else target/release/chronodec. The runs are in
$CHRONODEC_DATA/physionet. The peer's time for 1,000 permutations is scaled from the few it runs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import joblib
import mne
import numpy as np
from mne.decoding import CSP
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, permutation_test_score
from sklearn.pipeline import make_pipeline

BINARY = os.environ.get("CHRONODEC_BIN", Path(__file__).parents[2] / "target/release/chronodec")
INPUT = ["--classes", "T1", "T2", "--band", "8", "30", "--window", "0.5", "3.5"]
PERMUTATIONS = 1000


def run(*words: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run([BINARY, *words, *INPUT, "--force"], check=True, capture_output=True)
    return time.perf_counter() - start


def time_mne(x: NDArray[Any], result: Path, permutations: int) -> float:
    """Seconds with one process on each core, after checking that the observed score is ours."""
    labels, folds = np.load(result / "labels.npy"), PredefinedSplit(np.load(result / "folds.npy"))
    pipeline = make_pipeline(CSP(4), LinearDiscriminantAnalysis())
    start = time.perf_counter()
    score, *_ = permutation_test_score(
        pipeline, x, labels, cv=folds, n_permutations=permutations, scoring="roc_auc", n_jobs=-1
    )
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(np.load(result / "scores.npy"), score, atol=1e-6)
    return seconds


def main() -> None:
    # Through the environment, so that the peer's workers are silent too.
    os.environ["MNE_LOGGING_LEVEL"] = "error"
    mne.set_log_level("error")
    rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    runs = sorted(Path(os.environ["CHRONODEC_DATA"], "physionet").glob("*.edf"))
    options = f"--transform csp:4 --across none --shrinkage 0 --permutations {PERMUTATIONS}".split()
    with tempfile.TemporaryDirectory() as folder:
        epochs, result = Path(folder, "epochs"), Path(folder, "result")
        run("convert", *runs, "--out", epochs)
        ours = np.median([run("decode", *runs, *options, "--out", result) for _ in range(3)])
        x = np.load(epochs / "X.npy").astype(float)
        # The peer gets its best: neither the start of its workers nor the observed labels count.
        few = joblib.cpu_count()
        _, short, long = (time_mne(x, result, n) for n in [few, few, few * (1 + rounds)])
    each = (long - short) / (few * rounds)
    theirs = each * PERMUTATIONS
    print("| analysis | MNE, a permutation | MNE, scaled | chronodec, whole command | ratio |")
    print("|---|---|---|---|---|")
    print(
        f"| CSP + LDA, {PERMUTATIONS:,} permutations | {each:.2f} s | {theirs:.0f} s "
        f"| {ours:.2f} s | {theirs / ours:.0f}× |"
    )


if __name__ == "__main__":
    main()
