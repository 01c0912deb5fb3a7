"""`chronodec decode` on real recordings, against scikit-learn on the same folds."""

import json
import os
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import oracle
import pandas as pd
import pytest
from converting import DATA, run
from mne.decoding import Scaler
from oracle import PooledLda, assert_within_bounds, logistic, splits_of, z_scored
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler
from sklearn.svm import SVC

PHYSIONET = DATA / "physionet/left-right-epo.fif"
MODELS = {"lda": PooledLda(), "logistic": logistic()}


@pytest.fixture
def decode(tmp_path):
    def decode(*inputs, options=""):
        out = tmp_path / "out"
        done = run("decode", *inputs, *options.split(), "--out", out, "--force")
        assert done.returncode == 0, done.stderr
        arrays = {path.stem: np.load(path) for path in out.glob("*.npy")}
        return {**json.loads((out / "result.json").read_text()), **arrays}

    return decode


def samples_of(path):
    return mne.read_epochs(path, verbose="error").pick(["meg", "eeg"], exclude="bads").get_data()


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Each one's command-line words and samples."""
    meg = tmp_path_factory.mktemp("meg") / "meg-epo.fif"
    if generator := os.environ.get("CHRONODEC_MEG_GENERATOR"):
        subprocess.run([sys.executable, generator, meg.parent, "--times", "24"], check=True)
    else:
        sys.path.append(str(Path(__file__).parents[2] / "benches/peers"))
        __import__("workload").write_meg(meg, n_times=24)
    files = {"physionet": PHYSIONET, "eegutils": DATA / "eegutils/spatial-epo.fif", "meg": meg}
    found = {name: ([path], samples_of(path)) for name, path in files.items()}
    array, table = DATA / "bi2012/X.npy", DATA / "bi2012/trials.csv"
    words = [array, "--labels", table, "--target", "condition"]
    return {**found, "bi2012": (words, np.load(array).astype(float))}


def some_times(X, count=6):
    return np.linspace(0, X.shape[2] - 1, count + 2).astype(int)[1:-1]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["physionet", "eegutils", "bi2012", "meg"])
def test_scores_and_a_null_map_match(decode, recordings, name, model):
    words, X = recordings[name]
    times = some_times(X)
    cells = np.ix_(times, times)
    alone = decode(*words, options=f"--model {model} --generalize")
    batch = decode(*words, options=f"--model {model} --generalize --permutations 3 --save-null")
    splits = splits_of(batch["folds"])
    observed, permuted = (
        oracle.generalizing(z_scored(MODELS[model]), X, y, splits, times)
        for y in (batch["labels"], batch["permutations"][2])
    )
    assert_within_bounds(alone["scores"][cells], observed, model == "logistic")
    assert_within_bounds(batch["scores"][cells], observed, model == "logistic")
    assert_within_bounds(batch["null"][2][cells], permuted, model == "logistic")


@pytest.mark.parametrize("model", ["lda", "ridge", "logistic"])
@pytest.mark.parametrize("name", ["physionet", "erp-core"])
def test_generalization_with_1000_permutations_matches(decode, name, model):
    path = PHYSIONET if name == "physionet" else DATA / "erp-core-n170/sub-01.npz"
    X = samples_of(path) if name == "physionet" else np.load(path)["X"].astype(float)
    options = f"--model {model} --generalize --permutations 1000 --save-null --device cpu"
    ours = decode(path, options=options)
    assert ours["precision"]["i16_share"] > 0.5
    peer = z_scored({**MODELS, "ridge": RidgeClassifier()}[model])
    times, splits = some_times(X, 10), splits_of(ours["folds"])
    for scores, y in (ours["scores"], ours["labels"]), (ours["null"][-1], ours["permutations"][-1]):
        theirs = oracle.generalizing(peer, X, y, splits, times)
        assert_within_bounds(scores[np.ix_(times, times)], theirs, model == "logistic")


def test_the_left_right_effect_is_found(decode):
    result = decode(PHYSIONET, options="--permutations 200")
    peak = result["scores"].argmax()
    assert result["classes"] == ["left", "right"]
    assert 0.3 < result["times"][peak] < 0.36
    assert result["scores"][peak] > 0.97
    assert result["p_cluster"][peak] < 0.01
    assert result["p_max"][result["times"] < 0].min() > 0.05


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("--model svm", z_scored(SVC(kernel="linear", tol=1e-6))),
        ("--model rbf-svm", z_scored(SVC(tol=1e-6))),
        ("--model ridge", z_scored(RidgeClassifier())),
        ("--scale minmax", make_pipeline(MinMaxScaler(), PooledLda())),
        ("--scale robust", make_pipeline(RobustScaler(), PooledLda())),
        ("--cv groups --groups run", z_scored(PooledLda())),
        ("--label-blind --repeats 2", z_scored(PooledLda())),
        ("--repeats 2", z_scored(PooledLda())),
    ],
)
def test_models_scalers_and_folds_match(decode, options, model):
    X, result = samples_of(PHYSIONET), decode(PHYSIONET, options=f"--generalize {options}")
    times = some_times(X, 5)
    splits = [split for folds in np.atleast_2d(result["folds"]) for split in splits_of(folds)]
    theirs = oracle.generalizing(model, X, result["labels"], splits, times)
    assert_within_bounds(result["scores"][np.ix_(times, times)], theirs, "svm" in options)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("rbf-svm", SVC(class_weight="balanced", tol=1e-6)),
        ("logistic", logistic(class_weight="balanced")),
        ("ridge", RidgeClassifier(class_weight="balanced")),
    ],
)
def test_balanced_class_weights_match(decode, recordings, name, model):
    words, X = recordings["bi2012"]
    result = decode(*words, options=f"--model {name} --balanced --metric balanced-accuracy")
    times, splits = some_times(X), splits_of(result["folds"])
    how = {"metric": "balanced-accuracy"}
    theirs = oracle.sliding(z_scored(model), X, result["labels"], splits, times, **how)
    assert_within_bounds(result["scores"][times], theirs, name != "ridge")


def test_the_channel_scaler_matches_mne(decode):
    X, result = samples_of(PHYSIONET), decode(PHYSIONET, options="--scale channel")
    times, scores = some_times(X), []
    for train, test in splits_of(result["folds"]):
        scaled = Scaler(scalings="mean").fit(X[train]).transform(X)
        scores.append(oracle.sliding(PooledLda(), scaled, result["labels"], [(train, test)], times))
    assert_within_bounds(result["scores"][times], np.mean(scores, axis=0))


def test_regression_tuning_and_leave_one_out_match(decode, recordings):
    words, X = recordings["bi2012"]
    result = decode(*words[:-1], "onset", options="--model ridge --alpha 1,3000")
    y, times = pd.read_csv(words[2])["onset"].to_numpy(), some_times(X)

    def search(train):
        inner = PredefinedSplit(result["folds"][train])
        return GridSearchCV(z_scored(Ridge()), {"ridge__alpha": [1, 3000]}, cv=inner)

    theirs = oracle.sliding(search, X, y, splits_of(result["folds"]), times, metric="r2")
    assert_within_bounds(result["scores"][times], theirs)

    words, X = recordings["eegutils"]
    result, times = decode(*words, options="--cv loo"), some_times(X, 3)
    splits = splits_of(result["folds"])
    theirs = oracle.sliding(z_scored(PooledLda()), X, result["labels"], splits, times, pooled=True)
    assert_within_bounds(result["scores"][times], theirs)


def test_six_classes_and_their_confusions_match(decode):
    X = samples_of(PHYSIONET)
    result = decode(PHYSIONET, options="--target run --model svm --confusion --metric accuracy")
    y, splits, model = result["labels"], splits_of(result["folds"]), SVC(kernel="linear", tol=1e-6)
    for time in some_times(X, 3):
        predicted = cross_val_predict(z_scored(model), X[:, :, time], y, cv=splits)
        np.testing.assert_array_equal(result["confusion"][time], confusion_matrix(y, predicted))


def test_cross_decoding_between_tasks_matches(decode):
    epochs = mne.read_epochs(PHYSIONET, verbose="error")
    X, y, task = epochs.get_data(), epochs.events[:, 2], epochs.metadata["task"].to_numpy()
    first, second = np.unique(task)
    options = f"--select task={first} --test-select task={second} --generalize"
    result, times = decode(PHYSIONET, options=options), some_times(X)
    splits = [(np.flatnonzero(task == first), np.flatnonzero(task == second))]
    theirs = oracle.generalizing(z_scored(PooledLda()), X, y - y.min(), splits, times)
    assert_within_bounds(result["scores"][np.ix_(times, times)], theirs)


def test_a_searchlight_over_channels_and_time_windows_matches(decode):
    X = samples_of(PHYSIONET)
    result = decode(PHYSIONET, options="--across channel,time --window-samples 4 --step 30")
    neighbours = result["axes"][0]["neighbours"]
    assert 3 <= np.median([len(others) for others in neighbours]) <= 8
    for channel in (0, 21, 40):
        part = X[:, [channel, *neighbours[channel]]]
        windows = np.stack([part[..., t : t + 4].reshape(len(X), -1) for t in range(0, 190, 30)], 2)
        splits = splits_of(result["folds"])
        theirs = oracle.sliding(z_scored(PooledLda()), windows, result["labels"], splits)
        assert_within_bounds(result["scores"][channel], theirs)


def test_a_searchlight_over_frequency_matches(decode, tmp_path):
    power = "--power morlet --freqs 10 15 20 --downsample 32 --channels C3 C4 Cz F7 F8"
    result = decode(PHYSIONET, options=f"{power} --across frequency,time --frequency-radius 1")
    assert run("convert", PHYSIONET, *power.split(), "--out", tmp_path / "power").returncode == 0
    X = np.load(tmp_path / "power/X.npy").reshape(90, 5, 3, -1)
    for centre, near in enumerate([[0, 1], [0, 1, 2], [1, 2]]):
        part, splits = X[:, :, near].reshape(90, 5 * len(near), -1), splits_of(result["folds"])
        theirs = oracle.sliding(z_scored(PooledLda()), part, result["labels"], splits)
        assert_within_bounds(result["scores"][centre], theirs)


def test_weights_and_patterns_follow_haufes_formula(decode):
    X, result = samples_of(PHYSIONET), decode(PHYSIONET, options="--patterns")
    for time in some_times(X):
        x = X[:, :, time]
        scaler, model = z_scored(PooledLda()).fit(x, result["labels"])
        w = model.coef_[0] / scaler.scale_
        np.testing.assert_allclose(result["weights"][:, time], w, rtol=1e-6)
        pattern = np.cov(x.T) @ w / np.var(x @ w, ddof=1)
        np.testing.assert_allclose(result["patterns"][:, time], pattern, rtol=1e-6)
