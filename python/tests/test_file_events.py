"""Trigger channels against `mne.find_events`, and files of events."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from files import CUT, convert, events_of, noise, pulses, recording, refusal, run, save_set

import chronodec

pytestmark = pytest.mark.usefixtures("in_folder")


def found(raw, **options):
    events = mne.find_events(raw, shortest_event=1, **options)
    return [(sample - raw.first_samp, str(code)) for sample, _, code in events]


def settling():
    line = pulses([3, 1, 6] * 4)
    line[[50, 200]] = 1, 2
    return line


RIDING = pulses([1, 2] * 8) + 256 * (np.arange(1000) % 200 > 140)
CASES = {
    "plain": ({"STI 014": pulses([1, 2, 7] * 4)}, "", {}, ""),
    "summed": ({"STI001": 5 * pulses([1] * 9), "STI101": pulses([1, 3] * 5)}, "", {}, ""),
    "several": ({"DIN1": pulses([1] * 9), "DIN2": pulses([2] * 9, 70)}, "", {}, ""),
    "negative": ({"STI101": pulses([-32767, 2] * 5)}, "", {"uint_cast": True}, "unsigned"),
    "settling": ({"STI101": settling()}, "", {"min_duration": 0.02}, "one sample"),
    "riding": ({"STI101": RIDING}, "", {}, "--trigger-mask"),
    "masked": ({"STI101": RIDING}, "--trigger-mask 0xff", {"mask": 255}, ""),
    "named": (
        {"STI101": pulses([1] * 9), "STI102": pulses([4] * 3, 70)},
        "--events STI102",
        {"stim_channel": "STI102"},
        "",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_trigger_events_are_mnes(case):
    lines, words, options, warning = CASES[case]
    raw = recording(lines, first_samp=333)
    raw.save("a_raw.fif")
    ours = convert(f"a_raw.fif {CUT} {words}")
    assert events_of(ours, 100) == found(raw, **options)
    assert warning in ours.warnings if warning else ours.warnings == ""


@pytest.mark.parametrize("suffix", ["edf", "vhdr", "set", "csv"])
def test_any_channel_can_be_the_trigger_channel(suffix):
    raw = recording({"Box": pulses([1, 2, 5] * 4)})
    expected = found(raw)
    raw = mne.io.RawArray(
        raw.get_data() * [[1], [1], [1e-6]], mne.create_info(raw.ch_names, 100.0, "eeg")
    )
    if suffix == "csv":
        raw.to_data_frame().round(6).to_csv("a.csv", index=False)
    else:
        raw.export(f"a.{suffix}", physical_range="channelwise")
    ours = convert(f"a.{suffix} {CUT} --events Box")
    assert events_of(ours, 100) == expected
    assert list(ours.types) == ["Cz", "Pz"]


SAMPLES, CODES = np.array([100, 250, 400, 777]), [1, 2, 1, 3]


def write_events(name, raw):
    events = np.c_[SAMPLES + raw.first_samp, [0] * 4, CODES]
    if name.startswith("annot"):
        annotations = mne.Annotations(SAMPLES / 100, 0, list(map(str, CODES)))
        if raw.info["meas_date"]:
            annotations = raw.set_annotations(annotations).annotations
        annotations.save(name)
    elif name.endswith(".npy"):
        np.save(name, events)
    elif "eve" in name:
        mne.write_events(name, events)
    else:
        column, scale = {"s": ("onset", 0.01), "m": ("onset_ms", 10), "n": ("sample", 1)}[name[0]]
        table = pd.DataFrame({column: SAMPLES * scale, "condition": CODES})
        table.to_excel(name, index=False) if "xlsx" in name else table.to_csv(name, index=False)


@pytest.mark.parametrize("date", [None, 1_700_000_000])
@pytest.mark.parametrize(
    "name",
    "a-eve.fif a-eve.fif.gz a.eve a-eve.txt a.npy annot-annot.fif annot.txt annot.csv s.csv "
    "m.csv n.xlsx".split(),
)
def test_an_event_file_replaces_the_recordings_events(name, date):
    raw = recording({"STI101": pulses([9] * 3)}, first_samp=333).set_meas_date(date)
    raw.save("a_raw.fif")
    write_events(name, raw)
    ours = convert(f"a_raw.fif {CUT} --events {name}")
    assert events_of(ours, 100) == list(zip(SAMPLES, map(str, CODES), strict=True))


@pytest.mark.parametrize("name", ["a-annot.fif", "a.txt", "a.csv"])
def test_annotations_that_may_count_from_either_start_get_a_warning(name):
    raw = recording(first_samp=333)
    raw.save("a_raw.fif")
    raw.set_annotations(mne.Annotations([1, 2], 0, ["a", "b"])).annotations.save(name)
    assert "3.330 s too late" in convert(f"a_raw.fif {CUT} --events {name}").warnings


def test_events_that_do_not_fit_the_recording_are_refused():
    recording().save("a_raw.fif")
    Path("late.csv").write_text("onset,type\n1000,a\n2500,b\n")
    assert "onset_ms" in refusal("info a_raw.fif --events late.csv")
    Path("untimed.csv").write_text("when,type\n1,a\n2,b\n")
    assert "no column of times" in refusal("info a_raw.fif --events untimed.csv")
    assert "--events" in refusal("info a_raw.fif --trigger-mask 255")


def test_a_condition_called_bad_is_a_condition_and_a_bad_span_is_not():
    names = ["good", "bad"] * 4 + ["BAD_blink"]
    annotations = mne.Annotations([*range(1, 9), 2.99], [0] * 8 + [0.2], names)
    recording().set_annotations(annotations).save("a_raw.fif")
    assert list(convert(f"a_raw.fif {CUT}").trials["event"]) == names[:2] + names[3:8]


@pytest.mark.parametrize("cut", ["boundary", -99])
def test_a_trial_across_a_cut_gets_a_warning(cut):
    events = [{"type": kind, "latency": at} for kind, at in [(1, 50), (cut, 52.5), (2, 150)]]
    save_set(noise(1, 2, 300), ["Cz", "Pz"], events)
    assert "1 trials span" in convert(f"a.set {CUT} --classes 1 2").warnings


@pytest.mark.filterwarnings("ignore::chronodec.AnalysisWarning")
def test_python_reads_a_recording_as_the_command_does():
    recording({"STI101": RIDING}).save("a_raw.fif")
    assert run(f"decode a_raw.fif {CUT} --trigger-mask 255 --out out").returncode == 0
    ours = chronodec.decode("a_raw.fif", window=(0, 0.05), trigger_mask=255)
    np.testing.assert_array_equal(ours.scores, np.load("out/scores.npy"))
    with pytest.raises(OSError, match="window="):
        chronodec.decode("a_raw.fif")
