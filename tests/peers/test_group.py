"""A whole study of the Muse cueing data, against MNE, SciPy and pingouin."""

import json
import os
import subprocess
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats

BINARY = os.environ["CHRONODEC_BIN"]
DATA = Path(os.environ["CHRONODEC_DATA"]).resolve()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = tmp_path_factory.mktemp("study") / "study.toml"
    study.write_text(
        f"participants = '{DATA}/muse-cueing/sub-*-epo.fif'\n"
        "[decode]\nclasses = ['target/left', 'target/right']\n"
        "[group]\nbayes = true\ntail = 'both'\n"
    )
    subprocess.run([BINARY, "study", study], check=True)
    return study.parent / "results"


@pytest.fixture(scope="module")
def effects(results):
    return np.stack([np.load(each / "scores.npy") for each in sorted(results.glob("sub-*"))]) - 0.5


def test_the_side_of_the_target_is_decoded_after_it_appears(results, effects):
    table = pd.read_csv(results / "group/scores.csv")
    peak = table.loc[table["mean"].idxmax()]
    assert len(effects) == 18
    np.testing.assert_allclose(table["mean"], effects.mean(0) + 0.5)
    assert 0.1 < peak["time"] < 0.6 and peak["ci_low"] > 0.5 and peak["p_cluster"] < 0.05


def test_clusters_match_mne(results, effects):
    t, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
        effects, n_permutations=10_000, seed=0, verbose="error"
    )
    theirs = sorted((t[cluster].sum(), each) for cluster, each in zip(clusters, p, strict=True))
    found = json.loads((results / "group/result.json").read_text())["clusters"]
    ours = sorted((cluster["mass"], cluster["p"]) for cluster in found)
    np.testing.assert_allclose(np.load(results / "group/statistic.npy"), t, rtol=1e-9)
    np.testing.assert_allclose(np.array(ours)[:, 0], np.array(theirs)[:, 0], rtol=1e-9)
    # Four standard errors of the difference between two runs of 10,000 flips.
    np.testing.assert_allclose(np.array(ours)[:, 1], np.array(theirs)[:, 1], atol=0.028)


def test_bayes_factors_match_pingouin(results, effects):
    theirs = [pingouin.bayesfactor_ttest(t, 18) for t in stats.ttest_1samp(effects, 0).statistic]
    np.testing.assert_allclose(np.load(results / "group/bf10.npy"), theirs, rtol=1e-5)


def test_wilcoxon_with_fdr_matches_scipy(results, effects, tmp_path):
    options = ["--test", "wilcoxon", "--correction", "fdr", "--out", tmp_path]
    subprocess.run([BINARY, "group", *results.glob("sub-*"), *options], check=True)
    p = [stats.wilcoxon(cell.round(13), alternative="greater").pvalue for cell in effects.T]
    np.testing.assert_allclose(np.load(tmp_path / "p_fdr.npy"), stats.false_discovery_control(p))
