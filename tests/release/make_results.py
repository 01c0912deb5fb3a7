"""Writes results.zip with a release's command: python make_results.py CHRONODEC"""

import csv
import os
import signal
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from cases import DECODINGS, INTERRUPTED, RESULTS

# A stored config names its inputs by absolute paths, which the tests put back.
PLACEHOLDER = "@FOLDER@"


def write_data(folder: Path) -> None:
    rng, trials = np.random.default_rng(0), np.arange(72)
    many = np.concatenate([rng.permutation(24) for _ in range(3)])
    columns = {"run": trials // 24, "many": many, "six": many % 6, "three": many % 3}
    columns |= {"two": many % 2, "other": many // 12, "value": rng.normal(size=72).round(3)}
    signal = np.einsum("ik,kct->ict", np.eye(6)[many % 6], rng.normal(size=(6, 4, 5)))
    np.save(folder / "X.npy", (0.4 * signal + rng.normal(size=signal.shape)).astype("f4"))
    with open(folder / "trials.csv", "w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    np.save(folder / "folds.npy", trials % 3)
    line = np.abs(np.arange(6)[:, None] - np.arange(6)).astype(float)
    ring = np.minimum(line, 6 - line)
    moving = np.array([line + step * ring for step in range(5)])
    stacked = 0.55 + 0.05 * rng.normal(size=(6, 5))
    for name, array in {"line": line, "ring": ring, "moving": moving, "stacked": stacked}.items():
        np.save(folder / f"{name}.npy", array)


def interrupt(words: list[str], folder: Path, name: str) -> None:
    """Stops the command once it has saved its state."""
    words += ["--checkpoint-every", "0", "--threads", "1"]
    scalar = os.environ | {"CHRONODEC_SIMD": "scalar"}
    process = subprocess.Popen(words, cwd=folder, env=scalar)
    while not any(folder.glob(f".chronodec-checkpoint-{name}/*/state.npz")):
        assert process.poll() is None, f"{name} ended without a checkpoint"
    process.send_signal(signal.SIGINT)
    assert process.wait() != 0, f"{name} ended before it was stopped"


def main(program: str, folder: Path) -> None:
    def run(command: str, out: str, **variables: str) -> None:
        words = [program, *command.split(), "--out", out]
        environment = os.environ | variables
        subprocess.run(words, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)

    (folder / "data").mkdir()
    write_data(folder / "data")
    for name, command in RESULTS.items():
        run(command, name)
    for name, command in DECODINGS.items():
        run(f"{command} --shard 1/2", f"{name}-shard")
    for name, command in INTERRUPTED.items():
        run(command, f"{name}-whole", CHRONODEC_SIMD="scalar")
        interrupt([program, *command.split(), "--out", name], folder, name)
    with zipfile.ZipFile(Path(__file__).with_name("results.zip"), "w", zipfile.ZIP_DEFLATED) as out:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            # The figures are large, and `chronodec report` draws them again.
            if path.parent.name != "figures" and path.name not in ("report.html", "scores.csv"):
                content = path.read_bytes()
                if path.suffix in (".json", ".toml"):
                    content = content.replace(bytes(folder), PLACEHOLDER.encode())
                out.writestr(str(path.relative_to(folder)), content)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(os.path.abspath(sys.argv[1]), Path(name).resolve())
