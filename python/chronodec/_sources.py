"""MNE Epochs, arrays and files of epochs, behind one face."""

import json
import os
import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _core
from ._types import Array

# MNE's other types of brain signal are decoded by default too.
_KINDS = {kind: kind for kind in ("eeg", "mag", "grad", "eog", "ecg", "stim")} | dict.fromkeys(
    ("seeg", "ecog", "dbs", "csd", "hbo", "hbr"), "unknown"
)


@dataclass(frozen=True)
class Source:
    # Trials × channels × times: the caller's own memory wherever possible.
    data: Array
    # As in result.json, with MNE's name for the type under "type".
    channels: list[dict[str, Any]]
    sfreq: float | None = None
    tmin: float = 0.0
    columns: dict[str, Array] = field(default_factory=dict)
    info: Any = None
    warnings: list[str] = field(default_factory=list)
    guessed_types: dict[str, Any] = field(default_factory=dict)
    # By the length of a longer list of trials that these were taken from, their places in it.
    presented: dict[int, Array] = field(default_factory=dict)

    def column(self, name: str) -> Array:
        if name not in self.columns:
            choices = ", ".join(self.columns) or "none, so give one value for each trial"
            raise ValueError(f"the data has no column {name!r}; it has {choices}")
        return self.columns[name]


def open_source(
    data: Any, sfreq: float | None = None, tmin: float | None = None, reading: str = "{}"
) -> Source:
    """`reading` holds the options for a file, as JSON."""
    # Epochs cannot exist unless MNE is loaded, and loading it takes a while.
    mne = sys.modules.get("mne")
    if mne and isinstance(data, mne.BaseEpochs):
        source = _of_mne(data, data.get_data(copy=False))
    elif mne and isinstance(data, mne.time_frequency.EpochsTFR):
        source = _of_power(data)
    elif mne and isinstance(data, mne.io.BaseRaw | mne.Evoked):
        raise TypeError(f"{type(data).__name__} holds no single trials: give mne.Epochs")
    elif isinstance(data, str | os.PathLike):
        source = _of_file(data, reading)
    else:
        array = _floats(data)
        source = Source(array, [_channel(str(row), "unknown") for row in range(array.shape[1])])
    if sfreq is None and tmin is None:
        return source
    if source.sfreq is not None:
        raise ValueError("sfreq and tmin describe a bare array; these epochs have their own times")
    if sfreq is None:
        raise ValueError("tmin needs sfreq")
    return replace(source, sfreq=float(sfreq), tmin=float(tmin or 0.0))


def _floats(data: Any) -> Array:
    if np.ma.is_masked(data):
        raise ValueError("the data has masked values: fill them, or leave those trials out")
    array = np.asarray(data)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"the data must be real numbers, not {array.dtype}")
    if array.ndim != 3:
        raise ValueError(f"the data must be trials × channels × times, not of shape {array.shape}")
    is_read_as_it_is = array.dtype in (np.float16, np.float32, np.float64)
    return np.require(array, None if is_read_as_it_is else np.float64, "A")


def _channel(name: str, kind: str, bad: bool = False, position: Any = None) -> dict[str, Any]:
    is_placed = position is not None and np.isfinite(position).all() and np.any(position)
    return {
        "name": name,
        "kind": _KINDS.get(kind, kind if kind == "unknown" else "misc"),
        "type": kind,
        "bad": bad,
        "position": position.tolist() if is_placed else None,
    }


def _of_mne(epochs: Any, data: Array) -> Source:
    """`data` is read first, as reading may drop epochs."""
    info = epochs.info
    channels = [
        _channel(channel["ch_name"], kind, channel["ch_name"] in info["bads"], channel["loc"][:3])
        for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True)
    ]
    names = {code: name for name, code in epochs.event_id.items()}
    columns = {"event": np.array([names.get(code, str(code)) for code in epochs.events[:, 2]])}
    if epochs.metadata is not None:
        columns |= {str(name): _cells(column) for name, column in epochs.metadata.items()}
    source = Source(_floats(data), channels, info["sfreq"], float(epochs.times[0]), columns, info)
    log, selection = getattr(epochs, "drop_log", None), getattr(epochs, "selection", None)
    if log is None or selection is None:
        return source
    wanted = [row for row, reasons in enumerate(log) if tuple(reasons) != ("IGNORED",)]
    presented = {len(log): selection, len(wanted): np.searchsorted(wanted, selection)}
    return replace(source, presented=presented)


def _cells(column: Any) -> Array:
    cells: Array = np.asarray(column)
    return np.where(column.isna(), np.array(None), cells) if cells.dtype == object else cells


def _of_power(power: Any) -> Source:
    """One row for each channel and frequency."""
    if power.data.ndim != 4 or np.any(np.diff(power.freqs) <= 0):
        raise ValueError("power must be trials × channels × rising frequencies × times")
    source = _of_mne(power, power.data.reshape(len(power.data), -1, len(power.times)))
    rows = [each | {"frequency": float(hz)} for each in source.channels for hz in power.freqs]
    return replace(source, channels=rows, sfreq=float(power.sfreq), info=None)


def _of_file(path: str | os.PathLike[str], reading: str) -> Source:
    data, text = _core.read(path, reading)
    about = json.loads(text)
    channels = [channel | {"type": channel["kind"]} for channel in about["channels"]]
    columns = {name: _parsed(cells) for name, cells in about["columns"].items()}
    tmin = about["tmin"] or 0.0
    presented = {count: np.array(rows) for count, rows in about["presented"]}
    found = about["warnings"], about["guessed_types"], presented
    return Source(data, channels, about["sfreq"], tmin, columns, None, *found)


def _parsed(cells: list[str | None]) -> Array:
    try:
        return np.array([np.nan if cell is None else float(cell) for cell in cells])
    except ValueError:
        return np.array(cells, dtype=object)
