"""Which channels are brain signals: one rule for every format."""

import json
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from files import cells, convert, fieldtrip, noise, pulses, refusal, run, save_set
from scipy.io import savemat

import chronodec

pytestmark = pytest.mark.usefixtures("in_folder")

BRAIN = ["Fz", "Cz", "Pz"]
OTHERS = {"VEO": "eog", "EKG": "ecg", "GyroX": "misc", "CQ_Fz": "misc", "A7": "misc", "A8": "misc"}
NAMES = [*BRAIN, *OTHERS]


def signals():
    """Only its values give away A7, which holds labels, and A8, which counts."""
    data = 20 * noise(len(NAMES), 1000)
    data[-2:] = np.repeat(np.arange(20) % 3, 50), np.arange(1000) % 256
    return data


def write(suffix):
    data = signals()
    trials = data.reshape(len(NAMES), 10, 100).transpose(1, 0, 2)
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(NAMES, 100.0, "eeg"))
    if suffix == "npz":
        np.savez("a.npz", X=trials, ch_names=NAMES)
    elif suffix == "mat":
        savemat("a.mat", {"data": fieldtrip(trials, NAMES)})
    elif suffix == "csv":
        pd.DataFrame(data.T, columns=NAMES).assign(time=raw.times).to_csv("a.csv", index=False)
    else:
        raw.export(f"a.{suffix}", physical_range="channelwise")
    return f"a.{suffix}"


@pytest.mark.parametrize("suffix", ["edf", "vhdr", "set", "csv", "mat", "npz"])
def test_names_and_then_values_decide_and_an_option_overrides(suffix):
    name = write(suffix)
    every = convert(f"{name} --channels all")
    assert {name: every.types[name] for name in OTHERS} == OTHERS
    assert all(f'"{name}"' in every.warnings for name in ["VEO", "GyroX", "A7", "A8"])
    assert list(convert(name).types) == BRAIN
    assert '"VEO" as eog' in run(f"info {name}").stdout
    told = convert(f"{name} --channel-types Cz=misc Fz=eeg Pz=eeg A7=eeg")
    assert list(told.types) == ["Fz", "Pz", "A7"]
    assert '"A7"' not in told.warnings


def test_a_files_own_types_outrank_names():
    info = mne.create_info(["Cz", "ACC_X", "Fz"], 100.0, ["eeg", "eeg", "eog"])
    mne.io.RawArray(1e-5 * noise(3, 100), info).save("a_raw.fif")
    assert convert("a_raw.fif").types == {"Cz": "eeg", "ACC_X": "eeg"}

    types = {"Cz": "EEG", "E2": "EOG", "E3": "EYE"}
    channels = [{"labels": name, "type": kind} for name, kind in types.items()]
    save_set(noise(1, 3, 100), channels, [{"type": "a", "latency": 5}])
    assert convert("a.set --channels all").types == {"Cz": "eeg", "E2": "eog", "E3": "misc"}

    sensors = {"label": cells(["E1", "E2"]).T, "chantype": cells(["eeg", "eog"]).T}
    savemat("a.mat", {"data": fieldtrip(noise(4, 2, 20), ["E1", "E2"], elec=sensors)})
    assert convert("a.mat --channels all").types == {"E1": "eeg", "E2": "eog"}


def test_the_result_records_the_guesses():
    np.savez("a.npz", X=noise(20, 3, 5), y=np.arange(20) % 2, ch_names=["Cz", "Pz", "STI 014"])
    assert run("decode a.npz --out out").returncode == 0
    record = json.loads(Path("out/result.json").read_text())
    assert record["guessed_types"]["STI 014"] == {"type": "stim", "by": "name"}


def test_an_unknown_channel_or_type_is_refused():
    name = write("npz")
    assert "Xz" in refusal(f"info {name} --channel-types Xz=eeg")
    assert "eog" in refusal(f"info {name} --channel-types Cz=eye")


@pytest.mark.parametrize("spread", [0, 0.01])
def test_a_channel_that_holds_the_labels_is_named(spread):
    y = np.random.default_rng(1).permutation(np.arange(40) % 2)
    X = noise(40, 3, 8)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        chronodec.decode(X, y)
    X[:, 1, 4] = y + spread * X[:, 1, 4]
    with pytest.warns(chronodec.AnalysisWarning, match='Channel "1" alone separates'):
        chronodec.decode(X, y)


@pytest.mark.parametrize("suffix", ["fif", "edf", "bdf", "vhdr", "set", "csv"])
def test_mnes_exports_raise_no_alarm(suffix):
    info = mne.create_info([*BRAIN, "EOG"], 100.0, ["eeg"] * 3 + ["eog"])
    raw = mne.io.RawArray(1e-5 * noise(4, 1000), info)
    raw.set_annotations(mne.Annotations([1, 2, 3, 4], 0, ["a", "b"] * 2))
    name = f"a_raw.{suffix}"
    if suffix == "fif":
        raw.save(name)
    elif suffix == "csv":
        raw.to_data_frame().assign(marker=pulses([1, 2] * 2)).to_csv(name)
    else:
        raw.export(name)
    ours = convert(name)
    assert ours.warnings == ""
    np.testing.assert_allclose(ours.X[0], raw.get_data("eeg"), atol=2e-9)
