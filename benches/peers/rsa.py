"""RDMs of 92 conditions x 20 trials x 306 channels x 100 times, against two peers.

Usage: python benches/peers/rsa.py [crossnobis] [decoding]
The binary is $CHRONODEC_BIN, or else target/release/chronodec.

The peers are timed on a subset of data that is already in memory, and scaled to the whole.
chronodec is timed on all of it: from data in memory to RDMs, and as a whole command, which also
reads and checks the file and writes the report.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rsatoolbox.data.dataset import Dataset
from rsatoolbox.data.noise import prec_from_residuals
from rsatoolbox.rdm.calc import calc_rdm
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from timing import BINARY, MEASURE

Array = NDArray[np.float64]
CONDITIONS, REPEATS, CHANNELS, TIMES = 92, 20, 306, 100
LABELS = np.tile(np.arange(CONDITIONS), REPEATS)
FOLDS = np.repeat(np.arange(REPEATS) % 5, CONDITIONS)
PAIRS = np.transpose(np.triu_indices(CONDITIONS, 1))
PEER_TIMES = [30, 35, 40, 45, 50]
PEER_PAIRS = PAIRS[::140]


def simulate(folder: Path) -> None:
    """Noise that is correlated between channels, and patterns that peak at the 40th time."""
    random = np.random.default_rng(0)
    mixing = np.eye(CHANNELS) + random.normal(size=(CHANNELS, CHANNELS)) / np.sqrt(CHANNELS)
    patterns = random.normal(size=(CONDITIONS, 6)) @ random.normal(size=(6, CHANNELS))
    course = 0.1 * np.exp(-(((np.arange(TIMES) - 40) / 20) ** 2))
    with (folder / "X.npy").open("wb") as file:
        shape = (len(LABELS), CHANNELS, TIMES)
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for label in LABELS:
            trial = mixing @ random.normal(size=shape[1:]) + np.outer(patterns[label], course)
            file.write(trial.astype("<f4").tobytes())
    np.save(folder / "labels.npy", LABELS)
    np.save(folder / "folds.npy", FOLDS)


def time_ours(folder: Path, distance: str) -> tuple[float, float, float]:
    """The seconds of the RDMs and of the whole command, and its peak memory in GiB."""
    files = ["--labels", folder / "labels.npy", "--folds", folder / "folds.npy"]
    options = [
        "--distance",
        distance,
        "--device",
        "cpu",
        "--force",
        "--out",
        folder / "out",
    ]
    command = [str(word) for word in (BINARY, "rsa", folder / "X.npy", *files, *options)]
    measured = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *command])
    seconds, peak = map(float, measured.split())
    rdms = json.loads((folder / "out/result.json").read_text())["timings"]["rdms"]
    return rdms, seconds, peak / (2**30 if sys.platform == "darwin" else 2**20)


def rsatoolbox_rdm(x: Array) -> Array:
    means = np.stack([x[LABELS == label].mean(axis=0) for label in range(CONDITIONS)])
    noise = prec_from_residuals(x - means[LABELS], dof=len(x) - CONDITIONS)
    dataset = Dataset(x, obs_descriptors={"image": LABELS, "fold": FOLDS})
    rdms = calc_rdm(dataset, "crossnobis", "image", noise, "fold")
    return np.asarray(rdms[0].dissimilarities[0])


def scikit_learn_scores(x: Array) -> Array:
    model = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", "auto"))
    scores = []
    for pair in PEER_PAIRS:
        rows = np.isin(LABELS, pair)
        folds = PredefinedSplit(FOLDS[rows])
        scores.append(cross_val_score(model, x[rows], LABELS[rows], scoring="roc_auc", cv=folds))
    return np.asarray(np.mean(scores, axis=1))


def time_peer(folder: Path, distance: str) -> tuple[float, float]:
    """Seconds for the whole job, and the correlation of the peer's subset with our result."""
    peer, times, pairs = {
        "crossnobis": (rsatoolbox_rdm, PEER_TIMES, PAIRS),
        "decoding": (scikit_learn_scores, PEER_TIMES[2:3], PEER_PAIRS),
    }[distance]
    data = np.load(folder / "X.npy", mmap_mode="r")
    slices = [np.array(data[:, :, at], dtype=np.float64) for at in times]
    del data
    runs = []
    # The peer gets the better of one BLAS thread and all.
    for threads in (1, None):
        with threadpool_limits(threads):
            start = time.perf_counter()
            theirs = [peer(x) for x in slices]
            runs.append(time.perf_counter() - start)
    ours = np.load(folder / "out/rdms.npy")[times][:, pairs[:, 0], pairs[:, 1]]
    share = len(times) * len(pairs) / (TIMES * len(PAIRS))
    return min(runs) / share, np.corrcoef(ours.ravel(), np.ravel(theirs))[0, 1]


def main() -> None:
    peers = {
        "crossnobis": f"rsatoolbox, {len(PEER_TIMES)} times",
        "decoding": f"scikit-learn, {len(PEER_PAIRS)} pairs at 1 time",
    }
    print("| distance | peer, timed on | peer | RDMs | whole command | memory | agreement |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulate(folder)
        for distance in sys.argv[1:] or peers:
            runs = [time_ours(folder, distance) for _ in range(1 if distance == "decoding" else 5)]
            rdms, whole, memory = np.median(runs, axis=0)
            theirs, agreement = time_peer(folder, distance)
            print(
                f"| {distance} | {peers[distance]} | {theirs:,.1f} s "
                f"| {rdms:.2f} s, {theirs / rdms:,.0f}× | {whole:.2f} s, {theirs / whole:,.0f}× "
                f"| {memory:.2f} GiB | r = {agreement:.3f} |"
            )


if __name__ == "__main__":
    main()
