"""How time and memory follow the size of the job, the threads and the instruction set."""

import tempfile
from pathlib import Path

from timing import decode, header, row
from workload import write_meg

PERMUTED = "--generalize --permutations 79"
SLIDING = "--permutations 79"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, out = write_meg(folder / "meg-epo.fif"), folder / "out"
        bases = {job: decode(source, out, job) for job in (PERMUTED, SLIDING, "--generalize")}

        def show(job: str, change: str, options: str = "") -> None:
            base, run = bases[job], decode(source, out, options or job)
            time = f"{base.seconds:.1f} → {run.seconds:.1f} s", f"{run.seconds / base.seconds:.2f}"
            memory = f"{base.peak_mib:.0f} → {run.peak_mib:.0f} MiB"
            row([f"`{job}`", change, *time, memory, f"{run.peak_mib / base.peak_mib:.1f}"])

        header("LDA job", "change", "time", "factor", "memory", "factor")
        show(PERMUTED, "one thread", f"{PERMUTED} --threads 1")
        limited = "--generalize --permutations 500 --memory 450M"
        show(PERMUTED, "500 permutations, `--memory 450M`", limited)
        show(SLIDING, "3,000 permutations", "--permutations 3000")
        write_meg(source, n_trials=4000)
        show(PERMUTED, "10 × the trials")
        write_meg(source, n_times=2000)
        show(SLIDING, "10 × the times")
        show("--generalize", "10 × the times, so 100 × the scores")


if __name__ == "__main__":
    main()
