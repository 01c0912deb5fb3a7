"""`mne.decoding` on chronodec's engine: change the import, and keep the script.

`SlidingEstimator`, `GeneralizingEstimator`, `CSP`, `SPoC` and `cross_val_multiscore` are
chronodec's. Every other name is MNE's own, and `cross_val_multiscore` runs the transformers among
them as part of its batch.
What the engine cannot compute faithfully goes to MNE, with a `FallbackWarning`.
"""

try:
    import mne.decoding as _mne_decoding
    from mne.decoding import (
        EMS,
        FilterEstimator,
        LinearModel,
        PSDEstimator,
        Scaler,
        Vectorizer,
        XdawnTransformer,
        get_coef,
    )
except ImportError as error:
    raise ImportError("chronodec.decoding needs: pip install mne scikit-learn") from error

from typing import Any

from ._cross_val import cross_val_multiscore
from ._estimators import GeneralizingEstimator, SlidingEstimator
from ._fallback import FallbackWarning
from ._filters import CSP, SPoC

__all__ = [
    "CSP",
    "EMS",
    "FallbackWarning",
    "FilterEstimator",
    "GeneralizingEstimator",
    "LinearModel",
    "PSDEstimator",
    "SPoC",
    "Scaler",
    "SlidingEstimator",
    "Vectorizer",
    "XdawnTransformer",
    "cross_val_multiscore",
    "get_coef",
]


def __getattr__(name: str) -> Any:
    if name not in _mne_decoding.__all__:
        raise AttributeError(f"neither chronodec.decoding nor mne.decoding has {name!r}")
    return getattr(_mne_decoding, name)
