"""How time and memory follow the size of the job, the threads and the instruction set."""

import tempfile
from pathlib import Path

from timing import Run, decode, header, row
from workload import write_meg

JOB = "--generalize --permutations 79"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, out = write_meg(folder / "meg-epo.fif"), folder / "out"
        base = decode(source, out, JOB)

        def show(change: str, run: Run) -> None:
            time, memory = run.seconds / base.seconds, run.peak_mib / base.peak_mib
            cells = (
                f"{run.seconds:.1f} s",
                f"{time:.2f}",
                f"{run.peak_mib:.0f} MiB",
                f"{memory:.1f}",
            )
            row([change, *cells])

        header(f"LDA, `{JOB}`", "time", "× first row", "memory", "× first row")
        show("400 trials × 306 channels × 200 times", base)
        show("one thread", decode(source, out, f"{JOB} --threads 1"))
        show("AVX2 forced", decode(source, out, JOB, simd="avx2"))
        show("2,000 permutations", decode(source, out, "--generalize --permutations 2000"))
        show("`--memory 450M`", decode(source, out, f"{JOB} --memory 450M"))
        show("4,000 trials (10 × the work)", decode(write_meg(source, n_trials=4000), out, JOB))
        show("2,000 times (100 × the scoring)", decode(write_meg(source, n_times=2000), out, JOB))


if __name__ == "__main__":
    main()
