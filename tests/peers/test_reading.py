"""Every public sample gives what MNE or pymatreader gives."""

import gzip
import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from converting import DATA, assert_close, convert, refusal, run
from pymatreader import read_mat

FORMATS = DATA / "formats"
ALL = ("--channels", "all")
BIDS = "bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"

mne.set_log_level("ERROR")


def positions(converted):
    return converted.channels[["x", "y", "z"]].replace("", "nan").to_numpy(float)


def assert_same_epochs(ours, theirs, tolerance=1e-12):
    assert_close(ours.X, theirs.get_data(), tolerance)
    np.testing.assert_allclose(ours.times, theirs.times, atol=1e-9)
    assert list(ours.channels["name"]) == theirs.ch_names


def event_names(epochs):
    name_of = {code: name for name, code in epochs.event_id.items()}
    return [name_of[code] for code in epochs.events[:, 2]]


@pytest.mark.parametrize(
    "name",
    [
        "physionet/left-right-epo.fif",
        "eegutils/spatial-epo.fif",
        "formats/fif/preproc_S1-epo.fif",
        "formats/fif/split-bids/lr_split-01_epo.fif",
        "formats/fif/split-neuromag/lr-epo.fif",
        *sorted(f"muse-cueing/{path.name}" for path in (DATA / "muse-cueing").glob("*.fif")),
    ],
)
def test_fif_epochs(name):
    ours, theirs = convert(DATA / name, *ALL), mne.read_epochs(DATA / name)
    assert_same_epochs(ours, theirs)
    assert list(ours.trials["event"]) == event_names(theirs)
    assert list(ours.channels["type"]) == theirs.get_channel_types()
    assert set(ours.channels["name"][ours.channels["bad"] == "True"]) == set(theirs.info["bads"])
    known = ~np.isnan(positions(ours))
    expected = np.array([channel["loc"][:3] for channel in theirs.info["chs"]])
    np.testing.assert_allclose(positions(ours)[known], expected[known])
    for column, values in ({} if theirs.metadata is None else theirs.metadata).items():
        assert list(ours.trials[column].astype(values.dtype)) == list(values)


def sample_meg(n_times):
    """Noise with a real system's channels, calibrations, bad channels and projectors."""
    info = mne.read_evokeds(DATA / "meg-sample/test-ave.fif.gz", 0, proj=False).info
    data = np.random.default_rng(0).normal(size=(len(info.ch_names), n_times)) * 1e-12
    data[mne.pick_types(info, stim=True)] = 0
    data[info.ch_names.index("STI 014"), 100::200] = np.arange(len(data[0, 100::200])) % 3 + 1
    return mne.io.RawArray(data, info, first_samp=1234)


@pytest.mark.parametrize(
    ("name", "precision"), [("a-epo.fif", "single"), ("a-epo.fif.gz", "double")]
)
def test_fif_epochs_are_projected(tmp_path, name, precision):
    raw = sample_meg(1000)
    event_id = {"a:b/größe": 1, "é/ü": 2, "plain": 3}
    epochs = mne.Epochs(raw, mne.find_events(raw), event_id, -0.05, 0.05, proj=False)
    epochs.save(tmp_path / name, fmt=precision)
    ours, theirs = convert(tmp_path / name, *ALL), mne.read_epochs(tmp_path / name)
    assert_same_epochs(ours, theirs, 1e-9)
    assert list(ours.trials["event"]) == event_names(epochs)
    assert not np.allclose(ours.X, epochs.get_data(), atol=1e-15)


@pytest.mark.parametrize(("naming", "dated"), [("neuromag", True), ("bids", False)])
def test_split_raw_fif_is_cut_as_mne_cuts_it(tmp_path, naming, dated):
    raw = sample_meg(4000)
    if not dated:
        raw.set_meas_date(None)
    raw.set_annotations(mne.Annotations([1.0, 2.2, 5.0], [0, 0.4, 0], ["cue", "BAD_blink", "a:b"]))
    first, *rest = raw.save(tmp_path / "a_meg.fif", split_size="7MB", split_naming=naming)
    assert rest
    raw, window = mne.io.read_raw_fif(first), ("--window", -0.2, 0.1)
    for source, events in [
        ("STI 014", mne.find_events(raw)),
        ("annotations", mne.events_from_annotations(raw)[0]),
    ]:
        theirs = mne.Epochs(raw, events, None, -0.2, 0.1, baseline=None, preload=True)
        assert_same_epochs(convert(first, *ALL, *window, "--events", source), theirs, 1e-9)


CONTINUOUS = [
    "fif/test_ctf_comp_raw.fif",
    *sorted(f"edf/{path.name}" for path in (FORMATS / "edf").iterdir()),
    "../physionet/S001R03.edf",
    "brainvision/test.vhdr",
    "brainvision/testv2.vhdr",
    "brainvision/test_old_layout_latin1_software_filter.vhdr",
    "brainvision/bv_export_bv_txt_bin_vector_16bit.vhdr",
    "eeglab/test_raw_2021.set",
    "eeglab/test_raw_chanloc.set",
    "eeglab/test_raw_h5.set",
]


@pytest.mark.parametrize("name", CONTINUOUS)
def test_continuous_recordings(name):
    raw = mne.io.read_raw(FORMATS / name, preload=True)
    ours = convert(FORMATS / name, *ALL)
    # MNE keeps BrainVision's and EEGLAB's scale factors in single precision.
    assert_close(ours.X, raw.get_data()[None], 1e-7 if name.endswith(("vhdr", "set")) else 1e-11)
    np.testing.assert_allclose(ours.times, raw.times, atol=1e-9)
    assert list(ours.channels["name"]) == raw.ch_names

    events, ids = mne.events_from_annotations(raw)
    name_of = {code: name for name, code in ids.items()}
    expected = [(at, name_of[code]) for at, _, code in events]
    if "stim" in raw:
        expected += [(at, str(code)) for at, _, code in mne.find_events(raw, shortest_event=1)]
    expected = sorted((at - raw.first_samp, name) for at, name in expected)
    expected = [event for event in expected if event[0] < raw.n_times]
    if not expected:
        assert json.loads(run("info", FORMATS / name, "--json").stdout)["classes"] == {}
        return
    trials = convert(FORMATS / name, "--window", 0, 0).trials
    samples = np.round(trials["onset"].astype(float) * raw.info["sfreq"])
    assert sorted(zip(samples, trials["event"], strict=True)) == expected


@pytest.mark.parametrize("name", ["brainvision/testv2.vhdr", "eeglab/test_raw_chanloc.set"])
def test_positions_point_where_those_of_mne_do(name):
    ours = positions(convert(FORMATS / name, *ALL))
    theirs = np.array([ch["loc"][:3] for ch in mne.io.read_raw(FORMATS / name).info["chs"]])
    known = np.isfinite(ours + theirs).all(axis=1)
    assert known.sum() > 20
    assert np.corrcoef(ours[known].ravel(), theirs[known].ravel())[0, 1] > 0.999
    assert 0.07 < np.median(np.linalg.norm(ours[known], axis=1)) < 0.11


def test_brainvision_segments_become_epochs():
    raw = mne.io.read_raw(FORMATS / "brainvision/bv_segexport_bin.vhdr")
    theirs = raw.get_data().reshape(34, -1, 256).swapaxes(0, 1)
    stimuli = [name for name in raw.annotations.description if name.startswith("Stimulus")]
    for name, tolerance in [("bin", 1e-7), ("ascii", 1e-4)]:
        ours = convert(FORMATS / f"brainvision/bv_segexport_{name}.vhdr", *ALL)
        assert_close(ours.X, theirs, tolerance)
        assert list(ours.trials["event"]) == stimuli


def test_bids_sidecars_overrule_the_recording():
    path = FORMATS / BIDS
    assert_close(convert(path, *ALL).X, mne.io.read_raw(path).get_data()[None], 1e-7)
    ours = convert(path, *ALL, "--window", 0, 0.1)
    events, channels = (
        pd.read_csv(str(path).replace("eeg.vhdr", f"{suffix}.tsv"), sep="\t")
        for suffix in ("events", "channels")
    )
    assert list(ours.trials["event"]) == list(events["trial_type"])
    assert list(ours.trials["onset"].astype(float)) == list(events["onset"])
    assert list(ours.channels["type"] == "eeg") == list(channels["type"] == "EEG")
    assert list(ours.channels["bad"] == "True") == list(channels["status"] == "bad")


def test_bids_events_with_columns_of_their_own(tmp_path):
    table = next((FORMATS / "bids").glob("*events.tsv"))
    shutil.copy(table, tmp_path)
    path = tmp_path / table.name.replace("events.tsv", "meg.fif")
    mne.io.RawArray(np.ones((1, 60_000)), mne.create_info(1, 100.0, "mag")).save(path)
    ours = convert(path, "--window", 0, 0.1, "--target", "trigger")
    theirs = pd.read_csv(table, sep="\t")
    assert list(ours.trials["event"]) == list(theirs["stim_type"])
    assert list(ours.trials["class"].astype(int)) == list(theirs["trigger"])


@pytest.mark.parametrize(
    "name",
    [
        "bv_export_bv_txt_bin_multi_epoched.set",
        "bv_export_bv_txt_bin_multi_epoched_one.set",
        "eeglab_hdf5.set",
        "test_epochs.set",
        "test_epochs_onefile.set",
    ],
)
def test_eeglab_epochs(name):
    path = FORMATS / "eeglab" / name
    ours, stored = convert(path, *ALL), read_mat(path)
    stored = stored.get("EEG", stored)
    assert_same_epochs(ours, mne.read_epochs_eeglab(path), 1e-7)
    locking = [
        np.atleast_1d(types)[np.argmin(np.abs(np.atleast_1d(latencies)))]
        for types, latencies in zip(
            stored["epoch"]["eventtype"], stored["epoch"]["eventlatency"], strict=True
        )
    ]
    assert list(ours.trials["event"]) == [str(name).removesuffix(".0") for name in locking]


def test_eeglab_event_fields_become_columns():
    path = FORMATS / "eeglab/test_raw_h5.set"
    ours = convert(path, "--window", 0, 0.1, "--select", "type=square", "--target", "position")
    events = pd.DataFrame(read_mat(path)["EEG"]["event"]).query("type == 'square'")
    assert list(ours.trials["position"].astype(float)) == list(events["position"])


@pytest.mark.parametrize(
    "name",
    [
        *sorted(p.name for p in (FORMATS / "fieldtrip").glob("*_epoched_*")),
        "old_version.mat",
    ],
)
def test_fieldtrip_trials(name):
    path = FORMATS / "fieldtrip" / name
    theirs, choice = read_mat(path)["data"], ()
    if isinstance(theirs, list):
        assert "data{2}" in refusal(path)
        theirs, choice = theirs[1], ("--variable", "data{2}")
    ours = convert(path, *ALL, *choice)
    assert_close(ours.X, np.array(theirs["trial"]), 0)
    np.testing.assert_allclose(ours.times, theirs["time"][0], atol=1e-9)
    assert list(ours.channels["name"]) == theirs["label"]
    if "trialinfo" in theirs:
        assert list(ours.trials["event"].astype(int)) == list(theirs["trialinfo"])


def test_fieldtrip_channel_types():
    kinds = convert(FORMATS / "fieldtrip/sample_epoched_v7.mat", *ALL).channels["type"]
    expected = {"grad": 204, "mag": 102, "eeg": 60, "stim": 9, "eog": 1}
    assert kinds.value_counts().to_dict() == expected


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("formats/fieldtrip/CNT_averaged_v7.mat", "averaged"),
        ("formats/fieldtrip/CNT_averaged_v73.mat", "averaged"),
        ("formats/fieldtrip/neuromag306_averaged_v7.mat", "averaged"),
        ("formats/fieldtrip/not_uniform_time.mat", "different time axes that share no window"),
        ("formats/fif/test-eve.fif", "list of events"),
        ("formats/brainvision/test.eeg", "test.vhdr"),
        ("meg-sample/test-ave.fif.gz", "averaged"),
        ("meg-sample/test-cov.fif.gz", "covariance"),
        ("rdm-92/92_modelRDMs.mat", "RDM"),
        ("bi2012/trials.csv", "--labels"),
    ],
)
def test_files_without_trials_say_what_they_hold(name, held):
    assert held in refusal(DATA / name)


def test_a_bare_array_with_a_table():
    folder = DATA / "bi2012"
    axis = ("--sfreq", 64, "--tmin", -0.203125, "--unit", "uV")
    labels = ("--labels", folder / "trials.csv", "--target", "condition")
    ours = convert(folder / "X.npy", *axis, *labels)
    assert_close(ours.X, np.load(folder / "X.npy").astype(float) * 1e-6)
    np.testing.assert_array_equal(ours.times, np.arange(-13, 52) / 64)
    assert list(ours.trials["event"]) == list(pd.read_csv(folder / "trials.csv")["condition"])


def test_muse_tables_are_joined(tmp_path):
    paths, parts = sorted((DATA / "muse-n170").glob("*.csv")), []
    for path in paths:
        table = pd.read_csv(path)
        info = mne.create_info(["TP9", "AF7", "AF8", "TP10"], 256.0, "eeg")
        raw = mne.io.RawArray(table[info.ch_names].to_numpy().T * 1e-6, info)
        at = np.flatnonzero(table["Marker0"])
        events = np.c_[at, 0 * at, table["Marker0"][at]]
        parts.append(mne.Epochs(raw, events, None, -0.1, 0.8, baseline=None, preload=True))
    packed = tmp_path / "last.csv.gz"
    packed.write_bytes(gzip.compress(paths[-1].read_bytes(), 1))
    ours, theirs = (
        convert(*paths[:-1], packed, "--window", -0.1, 0.8),
        mne.concatenate_epochs(parts),
    )
    assert_same_epochs(ours, theirs)
    assert list(ours.trials["event"]) == event_names(theirs)
    assert list(ours.trials.groupby("file").size()) == [len(part) for part in parts]
