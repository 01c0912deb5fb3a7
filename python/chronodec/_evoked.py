"""Maps of channels × times as MNE's `Evoked`."""

from typing import Any

import mne
import numpy as np

from ._record import Channel
from ._types import Array


def to_evoked(values: Array, times: Array, channels: list[Channel], info: Any, comment: str) -> Any:
    """`info` is that of the decoded epochs, where they were MNE's."""
    if values.shape != (len(channels), len(times)) or channels[0]["frequency"] is not None:
        raise ValueError(f"the {comment}, of shape {values.shape}, are not channels × times")
    names = [channel["name"] for channel in channels]
    sfreq = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else None
    if info is not None and set(names) <= set(info["ch_names"]):
        info = mne.pick_info(info, [info["ch_names"].index(name) for name in names])
        if sfreq is not None and not np.isclose(sfreq, info["sfreq"]):
            with info._unlock():
                info["sfreq"] = sfreq
    else:
        kinds = [each["kind"].replace("unknown", "misc") for each in channels]
        info = mne.create_info(names, sfreq or 1.0, kinds)
        for described, channel in zip(info["chs"], channels, strict=True):
            described["loc"][:3] = channel["position"] or np.nan
    evoked = mne.EvokedArray(values.copy(), info, tmin=times[0], comment=comment)
    # MNE rounds the first time to a whole number of samples.
    return evoked.shift_time(times[0], relative=False)
