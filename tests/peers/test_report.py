"""The report in headless Chromium, and its figure files."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

BINARY = os.environ["CHRONODEC_BIN"]
EPOCHS = Path(os.environ["CHRONODEC_DATA"]) / "physionet/left-right-epo.fif"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NAMES = ["<b>bold", 'a & "b"', "=1+1", "面孔", "</script><img src=x>"]


def chronodec(*words):
    subprocess.run([BINARY, *map(str, words)], check=True)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-quic"])


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a copy of a result's page, away from its folder, and checks that it stays quiet."""
    page = browser.new_context(offline=True).new_page()
    problems = []
    alone = tmp_path / "alone.html"
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    own = (alone.as_uri(), "data:")
    page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))

    def go(result, expected):
        shutil.copy(result / "report.html", alone)
        page.goto(alone.as_uri())
        figures = page.locator("figure").all()
        assert [figure.get_attribute("id") for figure in figures] == [
            f"figure-{name}" for name in expected
        ]
        for figure, name in zip(figures, expected, strict=True):
            assert figure.locator("svg").bounding_box()["height"] > 80
            ElementTree.parse(result / f"figures/{name}.svg")
            picture = Image.open(result / f"figures/{name}.png")
            assert round(picture.info["dpi"][0]) == 300 and np.asarray(picture).std() > 10
        return page

    yield go
    page.close()
    assert problems == []


def point_at(page, figure, across, down):
    """Moves the pointer to a share of a figure's picture, and returns that place."""
    picture = page.locator(f"#figure-{figure} image").first
    picture.scroll_into_view_if_needed()
    box = picture.bounding_box()
    place = box["x"] + across * box["width"], box["y"] + down * box["height"]
    page.mouse.move(*place)
    return place


def test_hovering_gives_values_and_a_click_shows_the_row(visit, tmp_path):
    out = tmp_path / "out"
    chronodec("decode", EPOCHS, "--generalize", "--patterns", "--permutations", 39, "--out", out)
    page = visit(out, ["curve", "matrix", "row", "patterns-eeg"])
    scores, times = np.load(out / "scores.npy"), np.load(out / "times.npy")
    row, column = 96, 128
    place = point_at(page, "matrix", (column + 0.5) / 193, 1 - (row + 0.5) / 193)
    lines = page.inner_text("#tip").splitlines()
    assert lines[:2] == ["training time 0.4 s", "testing time 0.6 s"]
    np.testing.assert_allclose(times[[row, column]], [0.4, 0.6])
    assert float(lines[2].removeprefix("AUC: ")) == pytest.approx(scores[row, column], abs=1e-4)
    assert page.locator("#figure-matrix .outlines").count() == 1

    page.mouse.click(*place)
    assert "Training time 0.4 s" in page.text_content("#figure-row svg")
    steps = page.get_attribute("#figure-row .line", "d")[1:].split("L")
    assert np.corrcoef([float(step.split()[1]) for step in steps], scores[row])[0, 1] < -0.99999
    page.locator("#figure-row input").press("Home")
    assert "Training time -0.2 s" in page.text_content("#figure-row svg")

    point_at(page, "patterns-eeg", 0.5, 0.5)
    assert page.inner_text("#tip").startswith("Cz: ")
    assert "39 permutations" in page.inner_text("#methods")
    assert "--generalize" in page.inner_text("#reproduce")


def test_searchlights_and_time_frequency_maps_are_drawn(visit, tmp_path):
    common = ["decode", EPOCHS, "--downsample", 8, "--force", "--out", tmp_path / "out"]
    chronodec(*common, "--across", "channel,time")
    visit(tmp_path / "out", ["searchlight-eeg", "map"])
    chronodec(*common, "--power", "morlet", "--freqs", 8, 12, 20, "--across", "frequency,time")
    assert "Frequency (Hz)" in visit(tmp_path / "out", ["map"]).text_content("#figure-map")


def test_spatial_filters_are_drawn(visit, tmp_path):
    common = [
        "decode",
        EPOCHS,
        "--across",
        "none",
        "--patterns",
        "--force",
        "--out",
        tmp_path / "out",
    ]
    chronodec(*common, "--transform", "csp:4")
    assert "Component 4" in visit(tmp_path / "out", ["scores", "filter-patterns-eeg"]).content()
    chronodec(*common, "--transform", "ems", "--downsample", 8)
    page = visit(tmp_path / "out", ["scores", "patterns-eeg", "filter-patterns-eeg", "ems"])
    assert "Component" not in page.text_content("#figure-filter-patterns-eeg")


def test_names_stay_text_and_warnings_come_first(visit, tmp_path):
    data, labels, out = tmp_path / "<i>&.npy", tmp_path / "labels.npy", tmp_path / "out"
    np.save(data, np.random.default_rng(0).normal(size=(50, 3, 6)))
    np.save(labels, np.array(NAMES * 10))
    chronodec("decode", data, "--labels", labels, "--confusion", "--out", out)
    record = json.loads((out / "result.json").read_text())
    (out / "result.json").write_text(json.dumps(record | {"warnings": NAMES}))
    chronodec("report", out)
    page = visit(out, ["curve", "confusion", "pairwise"])
    assert page.locator("b, i, img").count() == 0
    assert page.locator("section, figure").first.locator("li").all_inner_texts() == NAMES
    assert all(name in page.inner_text("#methods") for name in NAMES)
    assert all(name in page.text_content("#figure-confusion") for name in NAMES[:4])
    assert "<i>&.npy" in page.inner_text("#reproduce")


def test_a_noisy_200_by_200_group_stays_under_2_mb(visit, tmp_path):
    # About half of the cells are significant, which gives the longest outlines.
    stack, out = tmp_path / "stack.npy", tmp_path / "out"
    np.save(stack, np.random.default_rng(0).normal(0.515, 0.03, (20, 200, 200)))
    chronodec("group", stack, "--chance", 0.5, "--correction", "fdr", "--bayes", "--out", out)
    visit(out, ["curve", "matrix", "row", "bayes", "participants"])
    assert 0.3 < np.mean(np.load(out / "p_fdr.npy") <= 0.05) < 0.7
    assert (out / "report.html").stat().st_size < 2_000_000
