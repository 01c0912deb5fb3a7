"""Headsets' tables, CoSMoMVPA, damaged EDF, BIDS, and the formats that are read through MNE."""

import json
import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from files import CUT, cells, convert, events_of, noise, pulses, recording, refusal, run, save_set
from scipy.io import savemat

import chronodec

pytestmark = pytest.mark.usefixtures("in_folder")

EEG, MARKERS = (20 * noise(4, 1000)).round(3), pulses([1, 2] * 5).astype(int)
COUNTER, CLOCK = np.arange(1000) % 256, 1.7e9 + np.arange(1000) / 250
EVENTS = [(50 + 50 * number, "12"[number % 2]) for number in range(10)]
HEADSETS = {
    "openbci": (
        "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 250 Hz\n",
        {"Sample Index": COUNTER},
        [f"EXG Channel {number}" for number in range(4)],
        {"Accel Channel 0": EEG[0] / 99, "Timestamp": CLOCK, "Marker Channel": MARKERS},
    ),
    "muse": (
        "",
        {"TimeStamp": pd.to_datetime(CLOCK, unit="s").round("ms"), "Delta_TP9": EEG[0] / 99},
        ["RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10"],
        {
            "Gyro_X": EEG[1],
            "HSI_TP9": 1,
            "Battery": 80,
            "Elements": np.where(MARKERS, MARKERS, None),
        },
    ),
    "emotiv": (
        "title:run 1, start timestamp:1700000000, sampling rate:eeg_250;mot_64\n",
        {"Timestamp": CLOCK, "EEG.Counter": COUNTER, "EEG.Interpolated": 0},
        ["EEG.AF3", "EEG.F7", "EEG.T7", "EEG.O1"],
        {"CQ.AF3": 4, "MarkerIndex": "", "MarkerType": "", "MarkerValueInt": MARKERS},
    ),
}


@pytest.mark.parametrize("headset", HEADSETS)
def test_a_headsets_table_gives_its_eeg_and_markers(headset):
    preamble, before, names, after = HEADSETS[headset]
    table = pd.DataFrame(before | dict(zip(names, EEG, strict=True)) | after)
    Path("a.csv").write_text(preamble + table.to_csv(index=False))
    whole = convert("a.csv")
    assert list(whole.types) == names
    np.testing.assert_allclose(whole.X[0], 1e-6 * EEG)
    assert events_of(convert(f"a.csv {CUT}"), 250) == EVENTS


@pytest.mark.parametrize("time_format", [None, "ms"])
def test_mnes_table_of_epochs(epochs, time_format):
    epochs.to_data_frame(time_format=time_format).to_csv("a.csv")
    ours = convert("a.csv --channels all")
    np.testing.assert_allclose(ours.X, epochs.get_data())
    np.testing.assert_allclose(ours.times, epochs.times, atol=1e-9)
    assert [epochs.event_id[name] for name in ours.trials["event"]] == list(epochs.events[:, 2])


def test_held_labels_are_parted_by_the_trial_counter_and_gaps_are_found():
    labels = [1, 1, 2, 2, 2, 1, 2, 1, 1, 2]
    times = np.arange(1000) / 100 + 3 * (np.arange(1000) > 302)
    held = {"label": np.repeat(labels, 100), "trial": np.arange(1000) // 100}
    pd.DataFrame({"time": times, "Cz": EEG[0], **held}).to_csv("a.csv", index=False)
    ours = convert(f"a.csv {CUT}")
    assert list(ours.trials["event"].astype(int)) == labels
    assert list(ours.types) == ["Cz"]
    assert "1 trials span" in ours.warnings


def test_a_cosmo_data_set_with_its_features_in_any_order():
    data, order = noise(6, 3, 4), np.random.default_rng(0).permutation(12)
    channel, time = np.divmod(order, 4)
    values = cells([cells(["Fz", "Cz", "Pz"]), np.arange(4)[None] / 50 - 0.02])
    dataset = {
        "samples": data.reshape(6, 12)[:, order],
        "sa": {"targets": np.c_[[1, 2] * 3], "chunks": np.c_[[1, 1, 2, 2, 3, 3]]},
        "fa": {"chan": channel + 1, "time": time + 1},
        "a": {"fdim": {"labels": cells(["chan", "time"]), "values": values}},
    }
    savemat("a.mat", {"ds": dataset})
    ours = convert("a.mat")
    np.testing.assert_array_equal(ours.X, data)
    np.testing.assert_allclose(ours.times, [-0.02, 0, 0.02, 0.04], atol=1e-12)
    assert list(ours.trials["chunks"]) == list("112233")


def test_matlabs_order_of_axes_is_told_from_the_labels_and_times():
    data = noise(12, 3, 7)
    savemat("a.mat", {"X": data.transpose(1, 2, 0), "y": [0, 1] * 6, "times": np.arange(7) / 100})
    ours = convert("a.mat")
    np.testing.assert_array_equal(ours.X, data)
    assert "--axes channels,times,trials" in ours.warnings


@pytest.mark.parametrize(("nose", "x", "y"), [("+X", 85, 0), ("+Y", 0, 85), ("-X", -85, 0)])
def test_positions_follow_eeglabs_direction_of_the_nose(nose, x, y):
    channels = [{"labels": "Fpz", "X": x, "Y": y, "Z": 0}]
    save_set(noise(1, 1, 50), channels, [{"type": "a", "latency": 5}], chaninfo={"nosedir": nose})
    position = convert("a.set").channels[["x", "y", "z"]].to_numpy(float)
    np.testing.assert_allclose(position, [[0, 0.085, 0]], atol=1e-9)


def test_an_ahdr_file_has_one_more_channel_than_its_header():
    raw = recording()
    raw.export("a.vhdr")
    stored = np.fromfile("a.eeg", "<f4").reshape(-1, 2)
    np.c_[stored, np.ones(1000, "<f4")].tofile("a.eeg")
    Path("a.vhdr").rename("a.ahdr")
    theirs = mne.io.read_raw_brainvision("a.ahdr").get_data()
    np.testing.assert_allclose(convert("a.ahdr").X[0], theirs)


def test_an_edf_file_that_is_cut_off_or_has_no_unit():
    recording().export("a.edf")
    whole = Path("a.edf").read_bytes()
    Path("cut.edf").write_bytes(whole[:-500])
    ours = convert("cut.edf")
    np.testing.assert_allclose(ours.X[0], mne.io.read_raw_edf("cut.edf").get_data())
    assert "cut off" in ours.warnings
    Path("blank.edf").write_bytes(whole.replace(b"uV      ", b" " * 8))
    assert "--unit" in convert("blank.edf").warnings
    np.testing.assert_allclose(convert("blank.edf --unit uV").X, convert("a.edf").X)


def write_bids():
    """Three participants. Only the root has sidecars, but for sub-03, whose own outrank them."""
    for name in ("sub-01", "sub-02", "sub-03"):
        folder = Path("bids", name, "eeg")
        folder.mkdir(parents=True)
        for entities in ("task-a", "task-a_desc-clean", "task-b"):
            recording().export(folder / f"{name}_{entities}_eeg.edf")
    events = pd.DataFrame(
        {"onset": np.arange(1, 21) / 4, "duration": 0, "trial_type": [*"xy" * 10]}
    )
    events.to_csv("bids/task-a_events.tsv", sep="\t", index=False)
    events[:12].to_csv("bids/sub-03/sub-03_task-a_events.tsv", sep="\t", index=False)
    Path("bids/channels.tsv").write_text("name\ttype\tstatus\nCz\tEEG\tgood\nPz\tEEG\tbad\n")


def test_bids_sidecars_are_inherited():
    write_bids()
    for name, count in [("01_task-a", 20), ("01_task-a_desc-clean", 20), ("03_task-a", 12)]:
        ours = convert(f"bids/sub-{name[:2]}/eeg/sub-{name}_eeg.edf {CUT}")
        assert (list(ours.types), len(ours.X)) == (["Cz"], count)


@pytest.mark.parametrize(
    ("keys", "words", "ending"),
    [
        ('bids = "bids"\ntask = "a"', "", "task-a_eeg.edf"),
        ('entities = ["desc-clean"]', "--bids bids --task a", "desc-clean_eeg.edf"),
    ],
)
def test_a_study_takes_a_bids_root_and_a_task(keys, words, ending):
    write_bids()
    Path("study.toml").write_text(f"{keys}\n[decode]\nwindow = [0, 0.05]\n")
    done = run(f"study study.toml {words}")
    assert done.returncode == 0, done.stderr
    assert json.loads(Path("results/sub-03/result.json").read_text())["n_trials"] == 12
    assert ending in Path("results/sub-02/config.toml").read_text()
    assert Path("results/group/report.html").exists()
    Path("study.toml").write_text("[decode]\n")
    assert '"a", "b"' in refusal("study study.toml --bids bids")


@pytest.mark.filterwarnings("ignore::chronodec.AnalysisWarning")
def test_other_formats_are_read_through_mne():
    stored = (300 * noise(64, 2000)).astype("<i2")
    stored[:3] = 0
    stored[1, 100:1900] = np.repeat([1, 0, 2, 0] * 9, 50) * 6554
    stored.T.tofile("a.nxe")
    theirs = mne.io.read_raw_eximia("a.nxe")
    np.testing.assert_allclose(convert("a.nxe").X[0], theirs.get_data("eeg"), rtol=1e-6)
    ours = convert(f"a.nxe {CUT} --events Trig1")
    events = mne.find_events(theirs, "Trig1")
    assert events_of(ours, 1450) == [(sample, str(code)) for sample, _, code in events]
    assert chronodec.decode("a.nxe", window=(0, 0.01), events="Trig1").scores.shape == (15,)

    Path("b.cnt").write_bytes(bytes(2000))
    assert "Neuroscan CNT data, but MNE-Python could not read it" in refusal("info b.cnt")
    without = refusal("info b.cnt", env=os.environ | {"CHRONODEC_PYTHON": "no-such-python"})
    assert "Neuroscan CNT" in without
    assert "pip install mne" in without
