"""Sliding decoding and generalization beside batched NumPy and MNE.

It runs on simulated MEG or on any -epo.fif files. Where the processor has AVX-512, all sides are
first held to AVX2, and then run again without that limit.
"""

import argparse
import functools
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import batched
import numpy as np
import peer
from timing import decode, header, row
from workload import write_meg

PERMUTATIONS = 1000
# The model, whether it generalizes, and the permutations.
Job = tuple[str, bool, int]
JOBS: list[Job] = [
    ("lda", True, PERMUTATIONS),
    ("ridge", True, PERMUTATIONS),
    ("logistic", True, PERMUTATIONS),
    ("lda", False, PERMUTATIONS),
    ("ridge", False, PERMUTATIONS),
    ("lda", True, 0),
]
# NumPy's longest job runs at every tenth training time, and its time is scaled up.
EVERY = 10


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    text = cpuinfo.read_text() if cpuinfo.exists() else ""
    fields = re.findall(r"^(?:model name|cpu family|model)\s*: (.*)", text, re.MULTILINE)[:3]
    if len(fields) < 3:
        return platform.processor()
    return f"{fields[2]} (family {fields[0]}, model {fields[1]})"


def limits_to_avx2() -> dict[str, str]:
    """The variables that keep chronodec, OpenBLAS and NumPy from AVX-512, if it is in use."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    wider = [name for name in found if name.startswith("AVX512") or name == "X86_V4"]
    limits = {"CHRONODEC_SIMD": "avx2", "OPENBLAS_CORETYPE": "Haswell"}
    return limits | {"NPY_DISABLE_CPU_FEATURES": " ".join(wider)} if wider else {}


def compare(source: Path, out: Path, jobs: list[Job]) -> None:
    @functools.cache
    def mne(model: str, generalize: bool) -> tuple[np.ndarray, float]:
        return peer.over_time(source, out, model, generalize)

    @functools.cache
    def numpy(generalize: bool, permutations: int) -> tuple[np.ndarray, float, int]:
        x, y, folds = peer.trials(source, out)
        every = EVERY if generalize and permutations else 1
        return *batched.over_time(x, y, folds.test_fold, permutations, generalize, every), every

    print(f"\n{source.name}")
    columns = "chronodec", "NumPy", "ratio", "MNE", "ratio", "scored in", "memory"
    header("job", *columns, "difference from MNE")
    for model, generalize, permutations in jobs:
        options = f"--model {model} --permutations {permutations}" + " --generalize" * generalize
        ours = decode(source, out, options + f" --alpha {batched.ALPHA}" * (model == "ridge"))
        scores = np.load(out / "scores.npy")
        ridge_scores, numpy_seconds, every = numpy(generalize, permutations)
        if model == "ridge":
            peer.difference(scores[::every], ridge_scores, most=2e-4)
        mne_scores, mne_seconds = mne(model, generalize)
        job = "generalization" if generalize else "sliding"
        row(
            [
                f"{job}{f' + {permutations:,} permutations' * bool(permutations)}, {model}",
                f"{ours.seconds:.3g} s",
                f"{numpy_seconds:.3g} s",
                f"{numpy_seconds / ours.seconds:.2f}×",
                f"{mne_seconds:.0f} s" + f" × {permutations + 1:,}" * bool(permutations),
                f"{mne_seconds * (permutations + 1) / ours.seconds:,.0f}×",
                peer.record(out)["precision"]["scoring"],
                f"{ours.peak_mib:.0f} MiB",
                peer.difference(scores, mne_scores),
            ]
        )
    print(f"\nOn {os.cpu_count()} cores of {processor()}, as {peer.record(out)['device']}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="epochs of two classes")
    parser.add_argument("--rank", type=int, help="of the simulated MEG, as after Maxwell filtering")
    arguments = parser.parse_args()
    # The libraries read these variables as they load, so it takes another process.
    if (limits := limits_to_avx2()) and "CHRONODEC_SIMD" not in os.environ:
        subprocess.run([sys.executable, *sys.argv], env=os.environ | limits, check=True)
    print("MNE's time for P permutations is (P + 1) × its measured single run.")
    print("NumPy fits ridge in every row, which is the cheapest model.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for source in arguments.files or [write_meg(folder / "meg-epo.fif", rank=arguments.rank)]:
            compare(source, folder / "out", JOBS)


if __name__ == "__main__":
    main()
