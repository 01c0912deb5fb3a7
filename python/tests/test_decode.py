"""`decode`, `group` and `rsa`, and their results."""

import pickle
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform
from sklearn import model_selection as splitters
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import chronodec

SIDES = ["left", "right"]
GOOD = [0, 1, 3, 4, 5, 6]
# Three halves must share trials. Smaller test sets may not, and are then ordinary folds.
OVERLAPPING = splitters.ShuffleSplit(3, test_size=0.5, random_state=0)


def command(*words):
    line = [sys.executable, "-m", "chronodec", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True)


def sides(epochs):
    return (epochs.events[:, 2] + 1) % 2


def ridge():
    return mne.decoding.GeneralizingEstimator(
        make_pipeline(StandardScaler(), RidgeClassifier()), "roc_auc"
    )


@pytest.mark.parametrize(
    "cv", [splitters.GroupKFold(3), splitters.GroupShuffleSplit(4, random_state=0)], ids=str
)
def test_epochs_are_decoded_from_their_good_channels_as_by_mne(epochs, cv):
    options = {"model": "ridge", "generalize": True, "cv": cv, "groups": "run"}
    result = chronodec.decode(epochs, classes=SIDES, **options)
    X, runs = epochs.get_data()[:, GOOD], epochs.metadata["run"]
    expected = mne.decoding.cross_val_multiscore(ridge(), X, sides(epochs), runs, cv=cv)
    np.testing.assert_allclose(result.fold_scores, expected, atol=1e-6)
    np.testing.assert_allclose(result.axes["train_time"], epochs.times)
    assert (result.classes, result.chance) == (SIDES, 0.5)


@pytest.mark.parametrize("n_folds", [2, 3])
def test_splits_that_leave_trials_untested_are_tuned_and_permuted_as_folds(simulate, n_folds):
    (X, y), alphas = simulate(), [1, 3000]
    folds = np.arange(len(y)) % (n_folds + 1) - 1
    cv = splitters.PredefinedSplit(folds)
    result = chronodec.decode(X, y, model="ridge", alpha=alphas, cv=cv, permutations=19)
    np.testing.assert_array_equal(result.folds, folds)
    pipeline = make_pipeline(StandardScaler(), RidgeClassifier())
    for found, (train, test) in zip(result.fold_scores, cv.split(), strict=True):
        inner = splitters.PredefinedSplit(folds[train])
        search = splitters.GridSearchCV(
            pipeline, {"ridgeclassifier__alpha": alphas}, scoring="roc_auc", cv=inner
        )
        expected = [
            search.fit(x[train], y[train]).score(x[test], y[test]) for x in X.transpose(2, 0, 1)
        ]
        np.testing.assert_allclose(found, expected, atol=1e-6)
    assert result.p_uncorrected[-1] == pytest.approx(1 / 20)


def test_a_second_set_is_tested_as_by_mne(epochs):
    options = {"classes": SIDES, "model": "ridge", "generalize": True}
    a, b = epochs["a"], epochs["b"].crop(0.02)
    result = chronodec.decode(a, test=b, **options)
    fitted = ridge().fit(a.get_data(GOOD), sides(a))
    np.testing.assert_allclose(result.scores, fitted.score(b.get_data(GOOD), sides(b)), atol=1e-6)


def test_files_epochs_and_the_command_agree(epochs, tmp_path):
    path = tmp_path / "sub-epo.fif"
    epochs.save(path, fmt="double")
    words = [
        "--classes",
        "a/right",
        "a/left",
        "--permutations",
        20,
        "--channels",
        "Cz",
        "Pz",
        "eye",
    ]
    finished = command("decode", path, "--out", tmp_path / "out", *words)
    assert finished.returncode == 0, finished.stderr
    expected = chronodec.load(tmp_path / "out")
    for data in (epochs, path, mne.read_epochs(path, preload=False)):
        result = chronodec.decode(
            data, classes=["a/right", "a/left"], permutations=20, channels=["Cz", "Pz", "eye"]
        )
        for name in ("scores", "p_max", "labels", "folds", "times"):
            np.testing.assert_allclose(result.arrays[name], expected.arrays[name], atol=1e-6)


def test_the_command_reports_bad_input_by_its_status(tmp_path):
    finished = command("info", tmp_path / "missing.fif")
    assert finished.returncode == 2 and "missing.fif" in finished.stderr


def test_a_column_of_numbers_is_a_continuous_target(epochs):
    result = chronodec.decode(epochs, "rt", model="ridge")
    assert result.record["metric"] == "r2" and result.scores.argmax() == 9


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8", "i4"])
def test_arrays_of_any_type_and_order_give_the_same_scores(simulate, dtype):
    X, y = simulate()
    X = np.round(X * 1e7).clip(-2000, 2000)
    strided = np.asfortranarray(X[:, ::-1].astype(dtype))[:, ::-1]
    strided.flags.writeable = False
    assert np.array_equal(chronodec.decode(strided, y).scores, chronodec.decode(X, y).scores)


def test_samples_are_not_copied(epochs):
    options = {"classes": SIDES, "channels": ["Cz", "Oz"]}
    job = chronodec._job.plan(epochs, None, options)
    assert np.shares_memory(job.trials.data, epochs.get_data(copy=False))


def test_power_is_decoded_across_frequencies(epochs):
    power = epochs.compute_tfr("morlet", [30.0, 40.0], n_cycles=1.5, picks=["Fz", "Cz"])
    result = chronodec.decode(power, classes=SIDES, across=["frequency", "time"])
    alone = chronodec.decode(power.data[:, :, 1], sides(epochs))
    np.testing.assert_allclose(result.scores[1], alone.scores, atol=1e-6)
    assert result.axes["frequency"].tolist() == [30, 40]


@pytest.mark.parametrize("step", [1, 2])
def test_patterns_become_an_evoked(epochs, step):
    result = chronodec.decode(epochs, classes=SIDES, patterns=True, step=step)
    evoked = result.to_evoked()
    assert evoked.ch_names == [epochs.ch_names[row] for row in GOOD]
    np.testing.assert_allclose(evoked.times, epochs.times[::step], atol=1e-12)
    x = epochs.get_data()[:, GOOD, 4 * step]
    w = result.weights[:, 4]
    np.testing.assert_allclose(evoked.data[:, 4], np.cov(x.T) @ w / np.var(x @ w, ddof=1), 1e-5)
    assert evoked.plot_topomap(0.02, show=False).axes


def test_results_save_load_and_pickle(epochs, tmp_path):
    result = chronodec.decode(epochs, permutations=9, keep_null=True, patterns=True)
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").is_file()
    with pytest.raises((ValueError, OSError), match="force"):
        result.save(tmp_path / "out")
    for copy in (chronodec.load(tmp_path / "out"), pickle.loads(pickle.dumps(result))):
        assert copy.arrays.keys() == result.arrays.keys() and copy.clusters == result.clusters
        assert all(np.array_equal(copy.arrays[n], result.arrays[n]) for n in result.arrays)
        assert np.array_equal(copy.to_evoked(of_class="a/right").data, result.patterns[1])
        copy.save(tmp_path / "out", force=True)


def test_results_show_as_plots_tables_and_html(epochs):
    y = np.array(["<b>", "$x"])[sides(epochs)]
    result = chronodec.decode(epochs, y, generalize=True, permutations=39)
    assert np.array_equal(result.plot().collections[0].get_array(), result.scores)
    curve, marks, _ = result.plot(train_time=0.07).lines
    assert np.array_equal(curve.get_ydata(), result.scores[9])
    assert marks.get_xdata().tolist() == result.times[result.p_cluster[9] <= 0.05].tolist() != []
    row = result.to_data_frame().iloc[12]
    assert (row["train_time"], row["test_time"]) == (result.times[1], result.times[2])
    assert (row["score"], row["p_max"]) == (result.scores[1, 2], result.p_max[1, 2])
    page = result._repr_html_()
    assert "image/svg+xml" in page and "<b>" not in page


@pytest.mark.parametrize("across", [None, "channel", ["channel", "time"]])
def test_results_of_any_shape_show(epochs, across):
    result = chronodec.decode(epochs, classes=SIDES, across=across, permutations=5)
    assert result.plot().has_data()
    assert len(result.to_data_frame()) == result.scores.size


def test_the_engines_warnings_reach_the_caller(simulate):
    with pytest.warns(chronodec.AnalysisWarning, match="unbalanced") as caught:
        chronodec.decode(*simulate(), metric="accuracy")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "options, message",
    [
        ({"y": [0, 1]}, "60 trials but 2 labels"),
        ({"y": "side"}, "no column 'side'"),
        ({"y": [np.nan] + [0.0, 1.0] * 29 + [1.0]}, "trial 0 has no label"),
        ({"classes": ["a", "left"]}, "two classes"),
        ({"classes": ["up", "left"]}, "no trial is of class 'up'"),
        ({"channels": "mag"}, "'mag'"),
        ({"generalise": True}, "did you mean 'generalize'"),
        ({"C": 2}, "no effect"),
        ({"model": "forest"}, "model= takes one of lda"),
        ({"permutations": -1}, "permutations= takes a whole number"),
        ({"transforms": "pcb"}, "unknown transform"),
        ({"cv": "groups"}, "groups="),
        ({"cv": OVERLAPPING, "permutations": 9}, "no way of permuting"),
        ({"cv": OVERLAPPING, "shrinkage": [0.1, 0.2]}, "tuning"),
        ({"sfreq": 10}, "their own times"),
        ({"both_ways": True}, "needs a test set"),
        ({"threads": 0}, "threads"),
        ({"threads": 1.5}, "threads= takes a whole number"),
        ({"scale": None}, "ambiguous"),
        ({"memory": "much"}, "memory= takes a number of bytes"),
        ({"across": None, "generalize": True}, "add time to across="),
        ({"seed": None}, "seed= takes"),
        ({"memory": 1e6}, "memory limit"),
        ({"cv": -3}, "cv= takes"),
        ({"cv": None}, "cv takes a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(epochs, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        chronodec.decode(epochs, **options)


def test_group_tests_equal_scipys_from_results_folders_and_arrays(simulate, tmp_path):
    results = [chronodec.decode(*simulate(seed=seed), sfreq=10) for seed in range(4)]
    scores = np.array([result.scores for result in results])
    results[0].save(tmp_path / "first")
    expected = stats.ttest_1samp(scores, 0.5, alternative="greater")
    for found in (
        chronodec.group(results, correction="fdr"),
        chronodec.group([tmp_path / "first", *results[1:]], correction="fdr"),
        chronodec.group(scores, chance=0.5, times=results[0].times, correction="fdr"),
    ):
        np.testing.assert_allclose(found.statistic, expected.statistic)
        np.testing.assert_allclose(found.p_fdr, stats.false_discovery_control(expected.pvalue))
        assert np.array_equal(found.plot().lines[0].get_xdata(), results[0].times)
    assert list(found.to_data_frame())[:2] == ["time", "mean"]
    other = scores[::-1] ** 2
    paired, independent = (chronodec.group(scores, **{key: other}) for key in ("paired", "versus"))
    np.testing.assert_allclose(paired.statistic, stats.ttest_rel(scores, other).statistic)
    np.testing.assert_allclose(paired.side_errors, stats.sem([scores, other], axis=1))
    np.testing.assert_allclose(independent.statistic, stats.ttest_ind(scores, other).statistic)


def test_a_group_takes_its_participants_nulls_and_refuses_mixed_settings(simulate):
    data = [simulate(seed=seed) for seed in range(3)]
    results = [chronodec.decode(*each, permutations=20, keep_null=True) for each in data]
    assert chronodec.group(results, test="stelzer", permutations=200).p_cluster[-1] < 0.05
    with pytest.raises(ValueError, match="ridge"):
        chronodec.group([*results, chronodec.decode(*simulate(seed=9), model="ridge")])


def test_rsa_equals_scipys(simulate, tmp_path):
    X, y = simulate(n_classes=5)
    model = pdist(np.random.default_rng(0).normal(size=(5, 2)))
    order = [3, 0, 4, 1, 2]
    table = pd.DataFrame(squareform(model)).iloc[order, order]
    models = {"condensed": model, "square": squareform(model), "table": table}
    result = chronodec.rsa(X, y, models=models, distance="euclidean", permutations=10)
    rdms = [pdist([X[y == k, :, time].mean(axis=0) for k in range(5)]) for time in range(5)]
    np.testing.assert_allclose(result.rdms, [squareform(rdm) for rdm in rdms], rtol=1e-5)
    rhos = [stats.spearmanr(rdm, model).statistic for rdm in rdms]
    np.testing.assert_allclose(result.scores, [rhos] * 3, atol=1e-6)
    assert [text.get_text() for text in result.plot().get_legend().texts] == list(models)
    other = chronodec.rsa(
        *simulate(n_classes=5, seed=1), models=models, distance="euclidean", permutations=10
    )
    np.testing.assert_allclose(
        chronodec.group([result, other]).mean, (result.scores + other.scores) / 2
    )
    result.save(tmp_path / "out")
    assert isinstance(chronodec.load(tmp_path / "out"), chronodec.RsaResult)


def test_a_result_whose_arrays_are_not_aligned_is_saved(simulate, tmp_path):
    result = chronodec.decode(*simulate())
    result.arrays["scores"] = np.frombuffer(b"x" + result.scores.tobytes(), offset=1)
    assert not result.scores.flags.aligned
    result.save(tmp_path / "out")
    assert np.array_equal(np.load(tmp_path / "out/scores.npy"), result.scores)


def test_diagonal_lda_with_one_channel_is_lda(simulate):
    X, y = simulate()
    ours, lda = (chronodec.decode(X[:, :1], y, model=name) for name in ("diag-lda", "lda"))
    assert ours.record["settings"]["model"] == {"name": "diag-lda", "balanced": False}
    np.testing.assert_allclose(ours.scores, lda.scores)


def test_spearman_takes_whole_numbers_as_a_target_and_equals_scipys(simulate):
    X, y = simulate()
    ratings = 3 * y + np.arange(len(y)) % 4
    result = chronodec.decode(X, ratings, model="ridge", metric="spearman", decisions=True)
    tested = result.folds == 0
    expected = stats.spearmanr(result.decisions[tested, -1], ratings[tested]).statistic
    assert result.fold_scores[0, -1] == pytest.approx(expected)
    assert "Spearman" in result._repr_html_()
