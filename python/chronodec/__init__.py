"""Batched EEG and MEG decoding with permutation tests, on the CPU or the GPU.

`decode` and `rsa` take MNE Epochs or NumPy arrays, and `group` their results. `chronodec.decoding`
stands in for `mne.decoding`.
"""

from ._core import VERSION as __version__
from ._decode import decode, decode_each, merge
from ._group import group
from ._result import AnalysisWarning, Decoding, GroupResult, Result, RsaResult, load
from ._rsa import rsa

__all__ = [
    "AnalysisWarning",
    "Decoding",
    "GroupResult",
    "Result",
    "RsaResult",
    "__version__",
    "decode",
    "decode_each",
    "group",
    "load",
    "merge",
    "rsa",
]
