"""What the release stored still opens, draws, reruns, merges, resumes and joins a group."""

import json
import shutil

import numpy as np
import pytest
from cases import DECODINGS, GROUPS, INTERRUPTED, PARTICIPANTS, RESULTS

import chronodec

EXACT = ("labels", "folds", "permutations", "times")
# These differ from run to run, or between processors.
INCIDENTAL = {"version", "timings", "device", "devices", "inputs", "command", "shown_rdm"}
ROUNDED = {"clusters", "cluster_threshold", "latencies"}
# RDMs are named by their paths as given, which a config has made absolute.
NAMED = {"participants"}
# Results that have been corrected since, and the option that gives the old ones.
CORRECTED = {"mahalanobis": ["--same-trials"], "versus": ["--pooled-variance"]}


def record_of(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def assert_agrees(new, old):
    ours, theirs = record_of(new), record_of(old)
    for key in theirs.keys() - INCIDENTAL - ROUNDED - NAMED - {"warnings"}:
        assert ours[key] == theirs[key], key
    for path in old.glob("*.npy"):
        ours, theirs = np.load(new / path.name), np.load(path)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype), path.name
        if path.stem in EXACT:
            np.testing.assert_array_equal(ours, theirs, path.name)
        elif path.stem in ("scores", "mean", "null", "rdms"):
            assert np.nanmean(np.abs(ours - theirs)) <= 1e-3, path.name


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole_and_is_drawn(run, stored, tmp_path, name):
    old = stored / name
    result = chronodec.load(old)
    assert result.record == record_of(old)
    assert result.arrays.keys() == {path.stem for path in old.glob("*.npy")}
    for key, array in result.arrays.items():
        np.testing.assert_array_equal(array, np.load(old / f"{key}.npy"), key, strict=True)
    copy = shutil.copytree(old, tmp_path / name)
    run("report", copy)
    assert "The analysis was run with chronodec" in (copy / "report.html").read_text("utf-8")
    assert any((copy / "figures").glob("*.png"))


@pytest.mark.parametrize("name", RESULTS)
def test_a_record_keeps_every_key_through_the_types(stored, tmp_path, name):
    chronodec.load(stored / name).save(tmp_path / "copy")
    ours, theirs = record_of(tmp_path / "copy"), record_of(stored / name)
    assert ours.keys() <= chronodec._record.Record.__annotations__.keys()
    # A result that Python saves has no command, and so no config.
    without = dict.fromkeys(("command", "files"))
    assert ours | without == theirs | without


@pytest.mark.parametrize("name", RESULTS)
def test_a_config_gives_its_result_again(run, stored, tmp_path, name):
    command = RESULTS[name].split()[0]
    config = stored / name / "config.toml"
    run(command, "--config", config, *CORRECTED.get(name, []), "--out", tmp_path / "again")
    assert_agrees(tmp_path / "again", stored / name)


@pytest.mark.parametrize("name", DECODINGS)
def test_a_shard_merges_with_a_new_one(run, stored, tmp_path, name):
    run(DECODINGS[name], "--shard", "2/2", "--out", tmp_path / "new")
    run("merge", stored / f"{name}-shard", tmp_path / "new", "--out", tmp_path / "whole")
    assert_agrees(tmp_path / "whole", stored / name)
    # The release had a single null, and its shard cannot have the others added.
    warnings = " ".join(record_of(tmp_path / "whole")["warnings"])
    assert ("testing time alone" in warnings) == (name in ("generalization", "cross", "both-ways"))


@pytest.mark.parametrize("name", INTERRUPTED)
def test_a_checkpoint_resumes_with_the_arithmetic_that_it_began_with(run, stored, tmp_path, name):
    state = f".chronodec-checkpoint-{name}"
    shutil.copytree(stored / state, tmp_path / state)
    run(INTERRUPTED[name], "--out", tmp_path / name, CHRONODEC_SIMD="scalar")
    # A run that had not found the checkpoint would say "auto".
    assert record_of(tmp_path / name)["precision"]["mode"] == "f32"
    assert_agrees(tmp_path / name, stored / f"{name}-whole")


@pytest.mark.parametrize(("kind", "group"), [("lda", "stelzer"), ("rsa", "group-rsa")])
def test_results_join_a_group_beside_a_new_one(run, stored, tmp_path, kind, group):
    last = f"{kind}-2"
    run(PARTICIPANTS[last], "--out", tmp_path / last)
    words = [tmp_path / last if word == last else word for word in GROUPS[group].split()]
    run("", *words, "--out", tmp_path / "group")
    assert_agrees(tmp_path / "group", stored / group)
