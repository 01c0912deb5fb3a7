"""`chronodec rsa` against SciPy, scikit-learn, rsatoolbox and mne-rsa."""

import json
import shutil
from itertools import combinations, count

import mne_rsa
import numpy as np
import pandas as pd
import pytest
from converting import DATA, run
from numpy.testing import assert_allclose
from playwright.sync_api import sync_playwright
from rsatoolbox.data import Dataset, prec_from_residuals
from rsatoolbox.inference import boot_noise_ceiling
from rsatoolbox.rdm import RDMs, calc_rdm, compare
from scipy import io, stats
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.decomposition import KernelPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.manifold import TSNE, trustworthiness
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import StandardScaler

pytestmark = pytest.mark.filterwarnings("ignore:Noise ceiling for tau")

BRAINS, MODELS, BEHAVIOUR = (
    DATA / f"rdm-92/92_{name}RDMs.mat" for name in ("brain", "model", "behav")
)
N, CHANNELS, TIMES = 8, 10, 4
PAIRS = list(combinations(range(N), 2))
# Conditions have 12 or 13 trials, spread unevenly over 4 runs.
Y = np.arange(100) % N
RUNS = np.arange(100) // 25
FOLDERS = count()


def simulate(seed):
    signal = np.random.default_rng(0).normal(size=(N, CHANNELS, TIMES))
    random = np.random.default_rng(seed)
    noise = random.normal(size=(CHANNELS, CHANNELS)) @ random.normal(size=(100, CHANNELS, TIMES))
    return signal[Y] + 0.5 * noise + 3


X = simulate(1)
MEANS = np.stack([X[Y == condition].mean(axis=0) for condition in range(N)])


@pytest.fixture
def chronodec(tmp_path):
    def command(*words):
        out = tmp_path / f"out-{next(FOLDERS)}"
        done = run(*words, "--out", out)
        assert done.returncode == 0, done.stderr
        return out

    return command


@pytest.fixture
def rsa(chronodec, tmp_path):
    def analyse(*words, data=X):
        np.save(tmp_path / "X.npy", data)
        table = pd.DataFrame({"image": Y, "run": RUNS, "kind": np.where(Y < 3, "face", "tool")})
        table.to_csv(tmp_path / "trials.csv", index=False)
        labels = ["--labels", tmp_path / "trials.csv", "--target", "image"]
        return chronodec("rsa", tmp_path / "X.npy", *labels, "--sfreq", 100, *words)

    return analyse


def condensed(folder):
    return np.load(folder / "rdms.npy")[(..., *np.triu_indices(len(classes(folder)), 1))]


def classes(folder):
    return json.loads((folder / "result.json").read_text())["classes"]


def structs(path):
    (array,) = (value for name, value in io.loadmat(path).items() if name[0] != "_")
    return np.stack([squareform(each["RDM"].astype(float)) for each in array.ravel(order="F")])


def precision(x, y):
    """From trials x channels x times, with each time's residuals as further samples."""
    residuals = x - np.stack([x[y == condition].mean(axis=0) for condition in range(N)])[y]
    samples = residuals.transpose(0, 2, 1).reshape(-1, x.shape[1])
    return prec_from_residuals(samples, dof=(len(y) - N) * x.shape[2])


def toolbox(x, method, folds=RUNS, **options):
    dataset = Dataset(x, obs_descriptors={"image": Y, "fold": folds})
    return calc_rdm(dataset, method, "image", cv_descriptor="fold", **options).dissimilarities[0]


@pytest.mark.parametrize("distance", ["correlation", "euclidean", "mahalanobis"])
def test_distances_between_means_are_scipys_and_rsatoolboxs(rsa, distance):
    ours = condensed(rsa("--distance", distance))
    for time in range(TIMES):
        noise = precision(X[..., [time]], Y) if distance == "mahalanobis" else None
        options = {} if noise is None else {"VI": noise}
        assert_allclose(ours[time], pdist(MEANS[..., time], distance, **options), rtol=1e-10)
        squared = ours[time] if distance == "correlation" else ours[time] ** 2 / CHANNELS
        assert_allclose(squared, toolbox(X[..., time], distance, noise=noise), rtol=1e-9)


def test_windows_and_scaling_are_as_in_mne_rsa_and_scikit_learn(rsa):
    scaled = StandardScaler().fit_transform(X.reshape(100, -1)).reshape(X.shape)
    ours = condensed(rsa("--window-samples", 3, "--scale", "zscore"))
    for start in range(2):
        means = np.stack(
            [scaled[Y == each, :, start : start + 3].mean(axis=0) for each in range(N)]
        )
        assert_allclose(ours[start], mne_rsa.compute_rdm(means, "correlation"), rtol=1e-10)


@pytest.mark.parametrize("noise", ["all", "identity"])
def test_crossnobis_is_rsatoolboxs(rsa, noise):
    ours = condensed(rsa("--distance", "crossnobis", "--groups", "run", "--noise", noise))
    for time in range(TIMES):
        matrix = precision(X[..., [time]], Y) if noise == "all" else None
        assert_allclose(ours[time], toolbox(X[..., time], "crossnobis", noise=matrix), rtol=1e-9)


@pytest.mark.parametrize("width", [1, 3])
def test_crossnobis_takes_each_folds_noise_from_its_training_trials(rsa, width):
    out = rsa("--distance", "crossnobis", "--window-samples", width)
    folds, x = np.load(out / "folds.npy"), X[..., :width]
    expected = []
    for fold in range(5):
        noise = np.kron(precision(x[folds != fold], Y[folds != fold]), np.eye(width))
        expected.append(toolbox(x.reshape(100, -1), "crossnobis", 1 * (folds == fold), noise=noise))
    assert_allclose(condensed(out)[0], np.mean(expected, axis=0), rtol=1e-9)


@pytest.mark.parametrize("distance", ["correlation", "euclidean", "mahalanobis"])
def test_distances_between_times_are_the_mean_of_both_assignments(rsa, distance):
    ours = condensed(rsa("--distance", distance, "--generalize"))
    options = {"VI": precision(X, Y)} if distance == "mahalanobis" else {}
    for first, second in np.ndindex(TIMES, TIMES):
        matrix = cdist(MEANS[..., first], MEANS[..., second], distance, **options)
        expected = squareform(matrix + matrix.T, checks=False) / 2
        assert_allclose(ours[first, second], expected, rtol=1e-9)


def test_crossnobis_between_times_takes_each_condition_at_its_own_time(rsa):
    ours = condensed(
        rsa(
            "--distance",
            "crossnobis",
            "--generalize",
            "--groups",
            "run",
            "--noise",
            "all",
        )
    )

    def centred_means(trials):
        """Each side of a fold loses the mean of its conditions, whatever their trial counts."""
        means = np.stack([X[trials & (Y == condition)].mean(axis=0) for condition in range(N)])
        return means - means.mean(axis=0)

    folds = [(centred_means(RUNS != run), centred_means(RUNS == run)) for run in range(4)]
    noise = precision(X, Y) / CHANNELS
    for pair, (a, b) in list(enumerate(PAIRS))[::5]:
        expected = [
            (train[early, :, 0] - train[late, :, 3])
            @ noise
            @ (test[early, :, 0] - test[late, :, 3])
            for train, test in folds
            for early, late in [(a, b), (b, a)]
        ]
        assert_allclose(ours[0, 3, pair], np.mean(expected), rtol=1e-9)


def test_pairwise_generalization_is_scikit_learns(rsa):
    ours = condensed(rsa("--distance", "decoding", "--generalize", "--groups", "run"))
    expected = np.zeros((TIMES, len(PAIRS)))
    for pair, (a, b) in enumerate(PAIRS):
        for fold in range(4):
            train, test = (np.isin(Y, [a, b]) & side for side in (RUNS != fold, RUNS == fold))
            scaler, y = StandardScaler().fit(X[train, :, 1]), Y[train] == b
            z = scaler.transform(X[train, :, 1])
            residuals = z - np.where(y[:, None], z[y].mean(axis=0), z[~y].mean(axis=0))
            shrinkage = ledoit_wolf_shrinkage(residuals, assume_centered=True)
            lda = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(z, y)
            for time in (1, 2):
                decisions = lda.decision_function(scaler.transform(X[test, :, time]))
                expected[time, pair] += roc_auc_score(Y[test] == b, decisions) / 4
    assert_allclose(ours[1, 1:3], expected[1:3], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "metric", "method"),
    [
        ("spearman", "spearman", "spearman"),
        ("pearson", "pearson", "corr"),
        ("kendall", "kendall-tau-a", "tau-a"),
        ("partial", "partial", None),
        ("partial-spearman", "partial-spearman", None),
        ("regression", "regression", None),
    ],
)
def test_comparisons_and_ceilings_of_the_92_images(chronodec, name, metric, method):
    out = chronodec("rsa", BRAINS, "--from-rdms", "--models", MODELS, "--compare", name)
    brains, models = structs(BRAINS), structs(MODELS)
    ours = np.load(out / "participant_scores.npy")
    standard = (lambda x: stats.zscore(x, axis=1)) if name == "regression" else np.asarray
    expected = mne_rsa.rsa(list(standard(brains)), list(standard(models)), metric)
    assert_allclose(ours, expected, atol=1e-10)
    assert_allclose(np.load(out / "scores.npy"), ours.mean(axis=0), atol=1e-14)
    assert_allclose(condensed(out), brains.mean(axis=0), rtol=1e-14)
    assert (out / "noise_ceiling_lower.npy").exists() == bool(method)
    if method:
        assert_allclose(ours, compare(RDMs(brains), RDMs(models), method), atol=1e-10)
        ceiling = [np.load(out / f"noise_ceiling_{side}.npy") for side in ("lower", "upper")]
        assert_allclose(ceiling, boot_noise_ceiling(RDMs(brains), method), atol=1e-10)


@pytest.mark.parametrize("metric", ["spearman", "pearson", "kendall-tau-a", "partial-spearman"])
def test_missing_pairs_are_left_out_as_in_mne_rsa(chronodec, tmp_path, metric):
    models = structs(MODELS)[:3]
    models[np.random.default_rng(0).random(models.shape) < 0.1] = np.nan
    np.save(tmp_path / "gaps.npy", models)
    options = [
        "--models",
        tmp_path / "gaps.npy",
        "--compare",
        metric.removesuffix("-tau-a"),
    ]
    out = chronodec("rsa", BRAINS, "--from-rdms", "--average", "--normalize", "zscore", *options)
    average = stats.zscore(structs(BRAINS), axis=1).mean(axis=0)
    expected = mne_rsa.rsa(average, list(models), metric, ignore_nan=True)
    assert_allclose(np.load(out / "scores.npy"), expected, atol=1e-10)


def test_maps_and_tree_of_the_92_images(chronodec):
    out = chronodec("rsa", BRAINS, "--from-rdms", "--fusion", BEHAVIOUR)
    rdm, behaviour = np.load(out / "rdms.npy"), structs(BEHAVIOUR).mean(axis=0)
    expected = np.mean([stats.spearmanr(brain, behaviour)[0] for brain in structs(BRAINS)])
    assert_allclose(np.load(out / "scores.npy"), [expected], atol=1e-10)
    assert_allclose(np.load(out / "linkage.npy"), linkage(squareform(rdm), "average"), rtol=1e-12)
    classical = KernelPCA(2, kernel="precomputed").fit_transform(-0.5 * rdm**2)
    assert_allclose(pdist(np.load(out / "mds.npy")), pdist(classical), atol=1e-10)
    theirs = TSNE(metric="precomputed", init="random", method="exact", random_state=0)
    kept = [
        trustworthiness(rdm, points, metric="precomputed")
        for points in (np.load(out / "tsne.npy"), theirs.fit_transform(rdm))
    ]
    assert kept[0] > kept[1] - 0.02


def test_every_form_of_a_model_gives_the_same_scores(rsa, tmp_path):
    pixels = np.random.default_rng(2).normal(size=(N, 3, 5))
    model, order = pdist(pixels.reshape(N, -1), "correlation"), [5, 2, 7, 0, 1, 6, 4, 3]
    square = squareform(model)
    shuffled = square[np.ix_(order, order)]
    np.save(tmp_path / "pixels.npy", pixels)
    np.save(tmp_path / "square.npy", np.asfortranarray(square))
    np.save(tmp_path / "condensed.npy", model)
    np.save(tmp_path / "stack.npy", [square, np.tril(square)])
    pd.DataFrame(shuffled, order, order).to_csv(tmp_path / "named.csv")
    io.savemat(tmp_path / "plain.mat", {"row": model, "pages": np.dstack([square] * 2)})
    names = np.array([str(name) for name in order], dtype=object)
    io.savemat(
        tmp_path / "named.mat",
        {"it": {"RDM": shuffled, "name": "IT", "conditions": names}},
    )
    files = [
        "square.npy",
        "condensed.npy",
        "stack.npy",
        "named.csv",
        "plain.mat",
        "named.mat",
    ]
    models = ["--models", *(tmp_path / file for file in files)]
    out = rsa(*models, "--features", tmp_path / "pixels.npy", "--columns", "kind")
    rdms, scores = condensed(out), np.load(out / "scores.npy")
    assert_allclose(
        scores[:-1], [[stats.spearmanr(rdm, model)[0] for rdm in rdms]] * 10, atol=1e-12
    )
    kind = pdist((np.arange(N) < 3)[:, None], "hamming")
    assert_allclose(scores[-1], [stats.spearmanr(rdm, kind)[0] for rdm in rdms], atol=1e-12)


def test_lags_and_times_against_times_are_scipys_correlations(rsa, chronodec, tmp_path):
    frames = np.random.default_rng(3).random((TIMES, len(PAIRS)))
    np.save(tmp_path / "movie.npy", frames)
    out = rsa("--dynamic", tmp_path / "movie.npy")
    matrix = stats.spearmanr(frames, condensed(out), axis=1)[0]
    across = matrix[:TIMES, TIMES:]
    assert_allclose(np.load(out / "lag_matrix.npy"), [across], atol=1e-12)
    profile = [np.diagonal(across, lag).mean() for lag in range(-2, 3)]
    assert_allclose(np.load(out / "scores.npy"), [profile], atol=1e-12)
    assert_allclose(np.load(out / "lags.npy"), np.arange(-2, 3) / 100)
    again = chronodec("rsa", out, "--from-rdms", "--between-times")
    assert_allclose(np.load(again / "scores.npy"), matrix[TIMES:, TIMES:], atol=1e-12)


def test_a_group_has_rsatoolboxs_ceiling_whatever_the_order_of_conditions(rsa, chronodec):
    orders = [range(N), range(N), reversed(range(N))]
    folders = [
        rsa("--columns", "kind", "--classes", *order, data=simulate(seed))
        for seed, order in enumerate(orders)
    ]
    out = chronodec("group", *folders)
    rdms = [condensed(folder) for folder in folders[:2]]
    rdms.append([squareform(rdm[::-1, ::-1]) for rdm in np.load(folders[2] / "rdms.npy")])
    assert_allclose(condensed(out), np.mean(rdms, axis=0), rtol=1e-12)
    ours = np.transpose([np.load(out / f"noise_ceiling_{side}.npy") for side in ("lower", "upper")])
    expected = [boot_noise_ceiling(RDMs(each), "spearman") for each in np.swapaxes(rdms, 0, 1)]
    assert_allclose(ours, expected, atol=1e-10)
    assert "Noise ceiling" in (out / "figures/curve.svg").read_text()


def test_the_slider_shows_each_times_rdm(rsa):
    out, problems = rsa("--columns", "kind"), []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto((out / "report.html").as_uri())
        figures = [figure.get_attribute("id") for figure in page.locator("figure").all()]
        names = ["curve", "rdm", "models", "mds", "tsne", "dendrogram"]
        assert figures == [f"figure-{name}" for name in names]
        image, pictures = page.locator("#figure-rdm image").first, set()
        for time in (0, 3, 1):
            page.locator("#figure-rdm input").fill(str(time))
            side = image.bounding_box()["width"] / N
            image.hover(position={"x": 5.5 * side, "y": 2.5 * side})
            shown = float(page.locator("#tip").inner_text().split(": ")[-1])
            assert shown == pytest.approx(np.load(out / "rdms.npy")[time, 2, 5], rel=1e-3)
            assert f"time {time / 100:g} s" in page.locator("#figure-rdm h2").inner_text()
            pictures.add(image.screenshot())
    assert len(pictures) == 3
    assert not problems
