"""Each epoch gets its own label: logs, workbooks, EEGLAB and ERPLAB."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from files import convert, fieldtrip, noise, recording, refusal, save_set, structs
from matio import save_to_mat

import chronodec

pytestmark = [
    pytest.mark.usefixtures("in_folder"),
    pytest.mark.filterwarnings("ignore::chronodec.AnalysisWarning"),
]
WORDS = np.random.default_rng(0).permutation(["cat", "dog"] * 10)


@pytest.mark.parametrize("with_responses", [False, True])
def test_a_log_of_presented_trials_lines_up_with_the_kept_epochs(with_responses):
    codes = [1, 9] * 20 if with_responses else [1] * 20
    events = np.c_[20 + 20 * np.arange(len(codes)), [0] * len(codes), codes]
    epochs = mne.Epochs(recording(), events, 1, 0, 0.05, baseline=None, preload=True)
    epochs.drop([0, 7, 8]).save("a-epo.fif")
    kept = np.delete(WORDS, [0, 7, 8])
    pd.DataFrame({"word": WORDS}).to_csv("log.csv", index=False)
    ours = convert("a-epo.fif --labels log.csv")
    assert list(ours.trials["word"]) == list(kept)
    assert "20 presented trials" in ours.warnings
    for data in (epochs, "a-epo.fif"):
        np.testing.assert_array_equal(
            chronodec.decode(data, WORDS).scores, chronodec.decode(data, kept).scores
        )
    pd.DataFrame({"word": WORDS[:19]}).to_csv("short.csv", index=False)
    assert "19" in refusal("convert a-epo.fif --labels short.csv --out out")


def locked(number, kind, first=1, **fields):
    """An event at time 0 of an epoch of 20 samples from -0.05 s."""
    return {"type": kind, "latency": 20 * number + 6, "epoch": number + first, **fields}


def save_epochs(events, **fields):
    save_set(noise(20, 2, 20), ["Cz", "Pz"], events, -0.05, **fields)


@pytest.mark.parametrize("first", [0, 1])
def test_epochs_may_be_numbered_from_0(first):
    save_epochs([locked(number, word, first) for number, word in enumerate(WORDS)])
    assert list(convert("a.set").trials["event"]) == list(WORDS)


def test_of_several_events_at_time_0_the_one_that_differs_is_the_label():
    save_epochs([locked(n, kind) for n, word in enumerate(WORDS) for kind in ("start", word)])
    assert list(convert("a.set").trials["event"]) == list(WORDS)


@pytest.mark.parametrize("mark", ["rejmanual", "rejthresh", "icarejkurt", "flag"])
def test_rejected_epochs_are_left_out_and_counted(mark):
    is_marked = np.arange(20) % 7 == 0
    flags = is_marked * (mark == "flag") + 256.0
    events = [locked(n, word, bini=1, flag=flags[n]) for n, word in enumerate(WORDS)]
    save_epochs(events, reject={mark: is_marked[None] * 1.0})
    pd.DataFrame({"row": range(20)}).to_csv("log.csv", index=False)
    ours = convert("a.set --labels log.csv --target event")
    assert list(ours.trials["row"].astype(int)) == list(np.flatnonzero(~is_marked))
    assert "left out 3 of 20" in ours.warnings
    np.testing.assert_allclose(ours.X, 1e-6 * noise(20, 2, 20)[~is_marked])
    assert len(convert("a.set --keep-rejected").X) == 20


def test_a_trial_may_be_in_several_bins():
    bins = [[1.0, 3.0], [1.0], [2.0, 3.0], [2.0]] * 5
    described = structs([{"description": text} for text in ("faces", "cars", "correct")])
    events = [locked(number, "B", bini=np.array(own)) for number, own in enumerate(bins)]
    save_epochs(events, EVENTLIST={"bdf": described})
    numbered = convert("a.set --target bini --classes 1 2")
    assert list(numbered.trials["class"]) == ["1", "1", "2", "2"] * 5
    named = convert("a.set --target bin --classes faces/correct cars/correct")
    assert list(named.trials["input_trial"].astype(int)) == list(range(0, 20, 2))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_matlab_table_gives_its_columns(version):
    columns = {"code": np.arange(20.0) % 2, "word": WORDS, "kind": pd.Categorical(WORDS)}
    table = pd.DataFrame(columns).astype({"word": "string"})
    data = fieldtrip(noise(20, 2, 5), [np.array(["Cz"]), np.array(["Pz"])], trialinfo=table)
    save_to_mat("a.mat", {"data": data}, version=version)
    trials = convert("a.mat").trials
    assert list(trials["code"]) == ["0", "1"] * 10
    assert list(trials["word"]) == list(trials["kind"]) == list(WORDS)


def test_a_workbook_reads_as_the_same_table_in_csv():
    np.save("a.npy", noise(20, 2, 5))
    table = pd.DataFrame({"word": WORDS, "rt": np.arange(20) / 8, "note": 'é, "x"', "hit": True})
    table.loc[3, "rt"] = None
    table.to_csv("log.csv", index=False, float_format="%g")
    with pd.ExcelWriter("log.xlsx") as book:
        table.to_excel(book, sheet_name="first", index=False, startrow=2, startcol=1)
        table[::-1].to_excel(book, sheet_name="second", index=False)
    ours, theirs = (convert(f"a.npy --labels log.{end} --target word") for end in ("xlsx", "csv"))
    pd.testing.assert_frame_equal(ours.trials, theirs.trials)
    assert "--sheet" in ours.warnings
    second = convert("a.npy --labels log.xlsx --target word --sheet second")
    assert list(second.trials["word"]) == list(WORDS[::-1])
    assert '"first"' in refusal("info a.npy --labels log.xlsx --sheet third")
    Path("log.xlsx").write_bytes(Path("log.xlsx").read_bytes()[:2000])
    assert "damaged" in refusal("info a.npy --labels log.xlsx")


def test_pickled_labels_are_named_as_the_cause():
    np.savez("a.npz", X=noise(20, 2, 5), y=WORDS.astype(object))
    assert "astype(str)" in refusal("decode a.npz --out out")
