"""Transforms inside the folds, against MNE, pyRiemann and scikit-learn on the same folds."""

import os
import subprocess
from pathlib import Path

import mne
import numpy as np
import pytest
from mne.decoding import (
    CSP,
    EMS,
    PSDEstimator,
    Scaler,
    SlidingEstimator,
    SPoC,
    Vectorizer,
    XdawnTransformer,
)
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.decomposition import PCA, FastICA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, RobustScaler, StandardScaler

BINARY = os.environ["CHRONODEC_BIN"]
DATA = Path(os.environ["CHRONODEC_DATA"])
RUNS = sorted((DATA / "physionet").glob("*.edf"))
MOTOR = [*RUNS, *["--classes", "T1", "T2", "--window", "0.5", "3.5"]]
P300 = [DATA / "bi2012/X.npy", "--labels", DATA / "bi2012/trials.csv", "--target", "condition"]
P300 += ["--sfreq", "64", "--tmin", "-0.203125"]
LDA = "--shrinkage 0.1"

mne.set_log_level("error")


def lda():
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)


@pytest.fixture
def decode(tmp_path):
    def run(inputs, options):
        out = tmp_path / "out"
        command = [BINARY, "decode", *inputs, *options.split(), "--out", out, "--force"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return {path.stem: np.load(path) for path in out.glob("*.npy")}

    return run


def motor_epochs(low, high):
    def cut(path):
        raw = mne.io.read_raw_edf(path, preload=True).filter(low, high)
        events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
        return mne.Epochs(raw, events, tmin=0.5, tmax=3.5, baseline=None).get_data()

    return np.concatenate([cut(path) for path in RUNS])


@pytest.fixture(scope="module")
def motor():
    return motor_epochs(8, 30)


@pytest.fixture(scope="module")
def p300():
    return np.load(DATA / "bi2012/X.npy").astype(float)


def held_out(estimator, x, result, method="decision_function", labels=None):
    labels = result["labels"] if labels is None else labels
    outputs = {}
    for fold in np.unique(result["folds"]):
        test = result["folds"] == fold
        fitted = estimator.fit(x[~test], labels[~test])
        outputs.update(zip(np.flatnonzero(test), getattr(fitted, method)(x[test]), strict=True))
    return np.array([outputs[trial] for trial in range(len(x))])


def mean_score(outputs, labels, folds, metric=roc_auc_score):
    return np.mean([metric(labels[folds == k], outputs[folds == k]) for k in np.unique(folds)])


def assert_same_decisions(result, theirs):
    """Trial by trial, which is stricter than comparing scores. The tuned engine works in f32."""
    np.testing.assert_allclose(result["decisions"], theirs, atol=2e-3 * theirs.std())


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ("--transform csp:4", [CSP(4)]),
        ("--transform csp:4 --reference average", [CSP(4)]),
        (
            "--transform csp:6,shrinkage=auto,order=alternate,output=zscore",
            [CSP(6, reg="ledoit_wolf", component_order="alternate", log=False)],
        ),
        (
            "--transform csp:6,output=time --transform tangent",
            [CSP(6, transform_into="csp_space"), Covariances(), TangentSpace()],
        ),
        (
            "--transform psd:9-13,log=true",
            [PSDEstimator(160, 9, 13), FunctionTransformer(np.log), Vectorizer()],
        ),
    ],
)
def test_motor_imagery_scores_as_the_peers_pipeline(decode, motor, options, steps):
    result = decode(MOTOR, f"--band 8 30 --across none {LDA} --decisions {options}")
    x = motor - motor.mean(axis=1, keepdims=True) if "average" in options else motor
    theirs = held_out(make_pipeline(*steps, StandardScaler(), lda()), x, result)
    assert_same_decisions(result, theirs)
    score = mean_score(theirs, result["labels"], result["folds"])
    assert result["scores"] == pytest.approx(score, abs=2e-4)


def test_each_permutation_refits_csp_and_its_patterns_are_mnes(decode, motor, tmp_path):
    options = f"--band 8 30 --across none --transform csp:4 {LDA} --patterns"
    result = decode(MOTOR, f"{options} --permutations 2 --save-null")
    pipeline = make_pipeline(CSP(4), StandardScaler(), lda())
    for labels, ours in zip(result["permutations"], result["null"], strict=True):
        theirs = held_out(pipeline, motor, result, labels=labels)
        assert ours == pytest.approx(mean_score(theirs, labels, result["folds"]), abs=2e-4)
    ours, theirs = result["filter_patterns"], CSP(4).fit(motor, result["labels"]).patterns_[:4]
    signs = np.sign((ours * theirs).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(ours * signs, theirs, atol=1e-6 * np.abs(theirs).max())
    assert "Patterns of the spatial filters" in (tmp_path / "out/report.html").read_text()


def test_csp_of_three_classes_finds_mnes_patterns(decode, p300, tmp_path):
    labels = np.arange(len(p300)) * 3 // len(p300)
    np.save(tmp_path / "thirds.npy", labels)
    inputs = [P300[0], "--labels", tmp_path / "thirds.npy"]
    ours = decode(inputs, "--across none --transform csp:4 --patterns")["filter_patterns"]
    theirs = CSP(4).fit(p300, labels).patterns_[:4]
    signs = np.sign((ours * theirs).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(ours * signs, theirs, atol=1e-6 * np.abs(theirs).max())


def test_bands_and_windows_give_a_time_frequency_map(decode):
    options = "--bands 8-12 12-16 16-24 --across frequency,time --window-samples 160 --step 80"
    result = decode(MOTOR, f"{options} --transform csp:4 {LDA} --decisions")
    assert result["scores"].shape == (3, 5)
    x = motor_epochs(12, 16)[:, :, 240:400]
    theirs = held_out(make_pipeline(CSP(4), StandardScaler(), lda()), x, result)
    assert_same_decisions({"decisions": result["decisions"][:, 1, 3]}, theirs)


def band_pass(x):
    return mne.filter.filter_data(x, 64, 1, 12, pad="edge")


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ("--transform xdawn:2", [XdawnTransformer(2), Vectorizer()]),
        ("--transform xdawn:3,shrinkage=0.1", [XdawnTransformer(3, reg=0.1), Vectorizer()]),
        ("--transform tangent,shrinkage=oas", [Covariances("oas"), TangentSpace()]),
        ("--transform ems", [EMS()]),
        ("--transform band:1-12 --transform ems", [FunctionTransformer(band_pass), EMS()]),
    ],
)
def test_p300_scores_as_the_peers_pipeline(decode, p300, options, steps):
    result = decode(P300, f"--across none {LDA} --decisions {options}")
    theirs = held_out(make_pipeline(*steps, StandardScaler(), lda()), p300, result)
    assert_same_decisions(result, theirs)
    score = mean_score(theirs, result["labels"], result["folds"])
    assert result["scores"] == pytest.approx(score, abs=2e-4)


def test_ems_time_courses_are_mnes_on_the_same_folds(decode, p300):
    result = decode(P300, "--transform ems")
    theirs = held_out(EMS(), p300, result, "transform")
    np.testing.assert_allclose(result["ems"], theirs, atol=1e-9 * theirs.std())


@pytest.mark.filterwarnings("ignore:FastICA did not converge")
@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ("--scale minmax", [MinMaxScaler()]),
        ("--scale robust", [RobustScaler()]),
        ("--scale none", []),
        ("--transform pca:5", [StandardScaler(), PCA(5)]),
        ("--transform pca:0.9", [StandardScaler(), PCA(0.9)]),
        ("--transform ica:5", [StandardScaler(), FastICA(5, random_state=0)]),
        ("--transform anova:8 --transform pca:3", [StandardScaler(), SelectKBest(k=8), PCA(3)]),
    ],
)
def test_sliding_scalers_and_reductions_match_scikit_learn(decode, p300, options, steps):
    result = decode(P300, f"--step 8 {LDA} --decisions {options}")
    sliding = SlidingEstimator(make_pipeline(*steps, lda()))
    assert_same_decisions(result, held_out(sliding, p300[:, :, ::8], result))


def test_the_channel_scaler_is_mnes(decode, p300):
    result = decode(P300, f"{LDA} --decisions --scale channel")
    pipeline = make_pipeline(Scaler(scalings="mean"), SlidingEstimator(lda()))
    assert_same_decisions(result, held_out(pipeline, p300, result))


@pytest.mark.parametrize(
    ("transform", "steps"),
    [
        ("spoc:2", [SPoC(2), StandardScaler()]),
        ("anova:50", [Vectorizer(), StandardScaler(), SelectKBest(f_regression, k=50)]),
    ],
)
def test_a_continuous_target_is_predicted_as_by_the_peers(decode, p300, tmp_path, transform, steps):
    target = np.log(p300[:, 3].var(axis=1)) + np.random.default_rng(0).normal(size=len(p300))
    np.save(tmp_path / "target.npy", target)
    inputs = [P300[0], "--labels", tmp_path / "target.npy"]
    result = decode(inputs, f"--across none --model ridge --transform {transform} --decisions")
    theirs = held_out(make_pipeline(*steps, Ridge()), p300, result, "predict")
    assert_same_decisions(result, theirs)
    score = mean_score(theirs, target, result["folds"], r2_score)
    assert result["scores"] == pytest.approx(score, abs=2e-4)
