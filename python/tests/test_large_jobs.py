"""Files that stay on disk, pooled tuning, and pairwise decoding in shards."""

import json
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from files import noise, refusal, run, save_set
from scipy.io import savemat
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import chronodec

pytestmark = [
    pytest.mark.usefixtures("in_folder"),
    pytest.mark.filterwarnings("ignore::chronodec.AnalysisWarning"),
]
Y = np.arange(60) % 3


def scores(words):
    done = run(f"{words} --out out --force")
    assert done.returncode == 0, done.stderr
    return np.load("out/scores.npy")


def write_large(kind):
    """Just over the 32 MiB from which f32 samples stay in their file."""
    X = noise(60, 20, 7100).astype("f4")
    np.save("y.npy", Y)
    if kind == "npy":
        np.save("a.npy", X)
        return "a.npy --sfreq 100 --unit uV"
    if kind == "swapped":
        np.save("a.npy", np.ascontiguousarray(X.transpose(0, 2, 1)).astype(">f4"))
        return "a.npy --sfreq 100 --axes trials,times,channels"
    if kind == "mat":
        savemat("a.mat", {"X": X.T})
        return "a.mat --sfreq 100 --axes times,channels,trials"
    if kind == "set":
        X.transpose(0, 2, 1).tofile("a.fdt")
        events = [{"type": "a", "latency": 1 + 7100 * n, "epoch": n + 1} for n in range(60)]
        save_set(X, [f"E{number}" for number in range(20)], events, data_file="a.fdt")
        return "a.set"
    info = mne.create_info(20, 100.0, "eeg")
    for number, channel in enumerate(info["chs"]):
        channel["cal"] = 1.0 + number
    info["bads"] = ["4"]
    mne.EpochsArray(X, info).save("a-epo.fif")
    return "a-epo.fif"


@pytest.mark.parametrize("kind", ["npy", "swapped", "mat", "set", "fif"])
def test_samples_that_stay_in_their_file_give_the_same_scores(kind):
    source = f"{write_large(kind)} --labels y.npy --classes 0 2 --window 3 3.11"
    for steps in ("", "--baseline 1 2"):
        assert run(f"convert {source} {steps} --out whole --force").returncode == 0
        np.save("kept.npy", Y[Y != 1])
        for design in ("--scale none", "--repeats 2 --generalize"):
            np.testing.assert_array_equal(
                scores(f"decode {source} {steps} {design}"),
                scores(f"decode whole/X.npy --labels kept.npy {design}"),
            )


def test_f32_samples_are_held_once():
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )

    def peak_bytes(n_trials):
        np.savez("a.npz", X=noise(n_trials, 16, 400).astype("f4"), y=np.arange(n_trials) % 2)
        words = "-m chronodec decode a.npz --threads 2 --device cpu --out out --force".split()
        printed = subprocess.check_output([sys.executable, "-c", measure, sys.executable, *words])
        return int(printed.split()[-1]) * (1 if sys.platform == "darwin" else 1024)

    assert peak_bytes(6000) - peak_bytes(20) < 1.6 * 6000 * 16 * 400 * 4


def test_pooled_tuning_is_scikit_learns_on_pooled_predictions():
    y, groups, alphas = np.arange(64) % 2, np.arange(64) % 8, [0.1, 1000]
    X = noise(64, 30, 6) + 0.3 * y[:, None, None]
    options = {"model": "ridge", "alpha": alphas, "scale": "none", "groups": groups}
    ours = chronodec.decode(X, y, cv="groups", **options)

    def held_out(x, rows, alpha):
        options = {"groups": groups[rows], "cv": LeaveOneGroupOut(), "method": "decision_function"}
        return cross_val_predict(RidgeClassifier(alpha), x[rows], y[rows], **options)

    for time, x in enumerate(X.transpose(2, 0, 1)):
        decisions = np.zeros(64)
        for train, test in LeaveOneGroupOut().split(x, y, groups):
            inner = [roc_auc_score(y[train], held_out(x, train, alpha)) for alpha in alphas]
            model = RidgeClassifier(alphas[np.argmax(inner)]).fit(x[train], y[train])
            decisions[test] = model.decision_function(x[test])
        assert ours.scores[time] == pytest.approx(roc_auc_score(y, decisions), abs=1e-6)


@pytest.mark.parametrize("options", ["", "--generalize --normalize zscore"])
def test_shards_of_pairwise_decoding_merge_into_the_whole(options):
    np.savez("a.npz", X=noise(60, 9, 40), y=np.arange(60) % 5)
    job = f"rsa a.npz --distance decoding {options}"
    for number in (1, 2, 3):
        assert run(f"{job} --shard {number}/3 --out s{number}").returncode == 0
    assert "shard 2 of 3 is missing" in refusal("merge s1 s3 --out merged")
    done = run("merge s3 s1 s2 --out merged")
    assert done.returncode == 0, done.stderr
    scores(job)
    for array in Path("out").glob("*.npy"):
        np.testing.assert_array_equal(np.load(Path("merged", array.name)), np.load(array))
    whole, merged = (json.loads(Path(f, "result.json").read_text()) for f in ("out", "merged"))
    assert {key for key in whole if whole[key] != merged[key]} <= {"timings", "created", "command"}
    assert run(f"{job} --seed 1 --shard 2/3 --out other").returncode == 0
    assert "another analysis" in refusal("merge s1 other s3 --out again")
    assert "--distance decoding" in refusal("rsa a.npz --shard 1/2 --out no")
    assert "too few" in refusal(f"{job} --shard 1/41 --out no")
    assert "--from-rdms" in refusal(f"{job} --categories event --shard 1/2 --out no")
