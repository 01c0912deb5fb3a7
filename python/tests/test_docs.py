"""The docs' examples, run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import chronodec

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run(folder, language, code, **variables):
    script = folder / f"script.{language}"
    script.write_text(code, encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = [sys.executable] if language == "python" else ["bash", "-e"]
    environment = os.environ | {"PATH": path, "MPLBACKEND": "Agg"} | variables
    done = subprocess.run([*program, script], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    shutil.copytree(ROOT / "examples", folder / "examples")
    run(folder, "sh", "".join(blocks("tutorial.md", "sh")))
    return folder


@pytest.fixture
def two_participants(tutorial, tmp_path):
    (tmp_path / "data").mkdir()
    for number in (1, 2):
        shutil.copy(tutorial / f"data/sub-0{number}-epo.fif", tmp_path / "data")
    return tmp_path


def test_the_tutorial_ends_with_a_group_figure_of_the_effect(tutorial):
    cluster = chronodec.load(tutorial / "group").clusters[0]
    first, last = cluster["extent"][0]["range"]
    assert cluster["p"] < 0.01 and 0.1 < first < 0.3 < last < 0.5
    run(tutorial, "python", *blocks("tutorial.md", "python"))
    assert (tutorial / "group/figures/curve.svg").exists() and (tutorial / "group.svg").exists()


def test_the_python_pages_first_example(tutorial):
    run(tutorial, "python", blocks("python.md", "python")[0])
    assert chronodec.load(tutorial / "three").participant_scores.shape == (3, 80)


def test_the_slurm_scripts_give_each_participants_whole_result(two_participants):
    task, merge = (code.replace(" 1000 ", " 20 ") for code in blocks("long-runs.md", "bash"))
    for number in (*range(8), 3):
        variables = {"SLURM_ARRAY_TASK_ID": str(number), "SLURM_CPUS_PER_TASK": "2"}
        run(two_participants, "bash", task, **variables)
    run(two_participants, "bash", merge)
    file = two_participants / "data/sub-02-epo.fif"
    expected = chronodec.decode(file, generalize=True, permutations=20)
    found = chronodec.load(two_participants / "results/sub-02")
    assert np.array_equal(found.p_uncorrected, expected.p_uncorrected)


def test_the_shard_and_dask_examples(two_participants):
    assert "1,000 permutations" in run(two_participants, "sh", *blocks("long-runs.md", "sh"))
    assert "GroupResult" in run(two_participants, "python", *blocks("long-runs.md", "python"))
