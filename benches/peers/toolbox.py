"""Pseudo-trial SVMs, a searchlight and a sliding SVM, beside scikit-learn and MNE."""

import tempfile
from pathlib import Path

import numpy as np
import peer
from joblib import Parallel, delayed
from mne.decoding import SlidingEstimator, cross_val_multiscore
from timing import Run, decode, header, row, timed
from workload import write_meg

N_CLASSES, N_AVERAGED = 16, 13
N_SAMPLED_SEARCHLIGHTS = 6


def show(job: str, theirs: float, ours: Run, difference: str) -> None:
    cells = f"{theirs:.1f} s", f"{ours.seconds:.2f} s", f"{theirs / ours.seconds:,.0f}×"
    row([job, *cells, difference])


def one_repeat(x: np.ndarray, y: np.ndarray, folds: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """Accuracy over time. A class's part of a fold has just enough trials for one average."""
    members = [tested & (folds == fold) & (y == k) for fold in range(3) for k in range(N_CLASSES)]
    averages = np.array([x[trials].mean(axis=0) for trials in members])
    fold_of, classes = np.divmod(np.arange(len(averages)), N_CLASSES)
    splits = [(fold_of != fold, fold_of == fold) for fold in range(3)]
    estimator = SlidingEstimator(peer.pipeline("svm"), scoring="accuracy", verbose=False)
    return np.asarray(cross_val_multiscore(estimator, averages, classes, cv=splits).mean(axis=0))


def averaged_trials(folder: Path) -> None:
    """640 trials × 27 channels × 100 times, of 16 classes."""
    rng = np.random.default_rng(0)
    y = rng.permutation(np.arange(640) % N_CLASSES)
    angles = np.c_[np.cos(2 * np.pi * y / N_CLASSES), np.sin(2 * np.pi * y / N_CLASSES)]
    signal = (angles @ rng.normal(size=(2, 27)))[:, :, None] * np.linspace(0, 0.2, 100)
    x = (rng.normal(size=signal.shape) + signal).astype(np.float32)
    source, out = folder / "X.npy", folder / "out"
    np.save(source, x)
    np.save(folder / "y.npy", y)
    options = f"--labels {folder / 'y.npy'} --model svm --metric accuracy"
    options += f" --cv 3 --repeats 10 --pseudo {N_AVERAGED}"
    ours = decode(source, out, options)
    decode(source, out, f"{options} --decisions")
    tested = np.isfinite(np.load(out / "decisions.npy")[:, :, 0, 0])
    repeats = zip(np.load(out / "folds.npy"), tested, strict=True)
    with peer.workers():
        jobs = [delayed(one_repeat)(x.astype(float), y, *repeat) for repeat in repeats]
        scores, seconds = timed(lambda: np.mean(Parallel(n_jobs=-1)(jobs), axis=0))
    difference = peer.difference(np.load(out / "scores.npy"), scores)
    show("SVM of 16 classes on averaged trials", seconds, ours, difference)


def searchlight(source: Path, out: Path) -> None:
    ours = decode(source, out, "--across channel,time")
    neighbours = peer.record(out)["axes"][0]["neighbours"]
    x, y, folds = peer.trials(source, out)
    sample = np.linspace(0, len(neighbours) - 1, N_SAMPLED_SEARCHLIGHTS).astype(int)
    estimator = SlidingEstimator(peer.pipeline("lda"), scoring="roc_auc", verbose=False)
    parts = [x[:, [channel, *neighbours[channel]]] for channel in sample]
    with peer.workers():
        jobs = [delayed(cross_val_multiscore)(estimator, part, y, cv=folds) for part in parts]
        scores, seconds = timed(lambda: np.mean(Parallel(n_jobs=-1)(jobs), axis=1))
    job = f"channel × time searchlight, LDA (peer timed on {len(sample)} of {len(neighbours)})"
    difference = peer.difference(np.load(out / "scores.npy")[sample], scores)
    show(job, seconds * len(neighbours) / len(sample), ours, difference)


def main() -> None:
    header("job", "scikit-learn and MNE", "chronodec", "ratio", "score difference")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, out = write_meg(folder / "meg-epo.fif"), folder / "out"
        averaged_trials(folder)
        searchlight(source, out)
        ours = decode(source, out, "--model svm")
        scores, seconds = peer.over_time(source, out, "svm", generalize=False)
        show(
            "sliding linear SVM",
            seconds,
            ours,
            peer.difference(np.load(out / "scores.npy"), scores),
        )


if __name__ == "__main__":
    main()
