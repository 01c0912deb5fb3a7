"""Sliding decoding and generalization beside MNE, on simulated MEG or on any -epo.fif files."""

import argparse
import tempfile
from pathlib import Path

import mne
import numpy as np
import peer
from timing import decode, header, row, timed
from workload import write_meg

PERMUTATIONS = 1000
PILOTS = 16
ANALYSES = [("lda", True), ("logistic", True), ("lda", False)]


def measured_peak() -> float:
    """FLOP/s of NumPy's best f32 matrix product on all cores."""
    a = np.ones((3072, 3072), np.float32)
    return float(2 * len(a) ** 3 / min(timed(lambda: a @ a)[1] for _ in range(6)))


def compare(source: Path, out: Path, peak: float, analyses: list[tuple[str, bool]]) -> None:
    shape = mne.read_epochs(source, verbose="error").pick(["meg", "eeg"], exclude="bads").get_data()
    n_trials, n_channels, n_times = shape.shape
    print(f"\n{source.name}: {n_trials} trials × {n_channels} channels × {n_times} times")
    header("job", "MNE", "chronodec", "ratio", "share of f32 peak", "memory", "score difference")
    for model, generalize in analyses:
        theirs = None
        for permutations in (0, PERMUTATIONS):
            options = f"--model {model} --permutations {permutations}"
            ours = decode(source, out, options + " --generalize" * generalize)
            scores, seconds = theirs = theirs or peer.over_time(source, out, model, generalize)
            n_sets = 1 + (permutations and permutations + PILOTS)
            scoring = 2 * n_trials * n_channels * n_times ** (1 + generalize) * n_sets
            job = "generalization" if generalize else "sliding"
            row(
                [
                    f"{job}{f' + {permutations:,} permutations' * bool(permutations)}, {model}",
                    f"{seconds:.1f} s" + f" × {permutations + 1:,}" * bool(permutations),
                    f"{ours.seconds:.2f} s",
                    f"{seconds * (permutations + 1) / ours.seconds:,.0f}×",
                    f"{scoring / ours.seconds / peak:.1%}",
                    f"{ours.peak_mib:.0f} MiB",
                    peer.difference(np.load(out / "scores.npy"), scores),
                ]
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="epochs of two classes")
    files = parser.parse_args().files
    peak = measured_peak()
    print("MNE's time for P permutations is (P + 1) × its measured single run.")
    print(f"The share is the scoring product's operations against {peak / 1e9:.0f} GFLOP/s.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for source in files or [write_meg(folder / "meg-epo.fif")]:
            compare(source, folder / "out", peak, ANALYSES)
        if not files:
            source = write_meg(folder / "rank-70-epo.fif", rank=70)
            compare(source, folder / "out", peak, ANALYSES[:1])


if __name__ == "__main__":
    main()
