"""A searchlight, beside MNE."""

import tempfile
from pathlib import Path

import numpy as np
import peer
from joblib import Parallel, delayed
from mne.decoding import SlidingEstimator, cross_val_multiscore
from timing import Run, decode, header, row, timed
from workload import write_meg

N_SAMPLED_SEARCHLIGHTS = 6


def show(job: str, theirs: float, ours: Run, difference: str) -> None:
    cells = f"{theirs:.1f} s", f"{ours.seconds:.2f} s", f"{theirs / ours.seconds:,.0f}×"
    row([job, *cells, difference])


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
        searchlight(source, out)


if __name__ == "__main__":
    main()
