"""MNE's spatial filters as the engine's transforms."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from mne import decoding

from .._types import Array
from ._fallback import Unsupported, require, require_defaults

# The class of MNE's that each known class computes. `_filters` adds its own.
KINDS = {
    kind: kind for kind in (decoding.CSP, decoding.SPoC, decoding.XdawnTransformer, decoding.EMS)
}

# Between channels' standard deviations, the engine takes a gap of 1,000 for another sensor type.
_LEAST_SPREAD = 2e-3
_MOST_PROBED_TRIALS = 32


@dataclass(frozen=True)
class Spatial:
    text: str
    n_features: int
    is_flat: bool
    gives_power: bool = False
    rank: int = 0

    def with_all_components(self) -> str:
        return re.sub(r":\d+", f":{self.rank}", self.text, count=1)


def read_spatial(step: Any, data: Array, y: Array) -> Spatial:
    """`data` is trials × channels × times."""
    kind = KINDS[type(step)]
    n_classes, n_times = len(np.unique(y)), data.shape[2]
    probed = data[:: -(-len(data) // _MOST_PROBED_TRIALS)].astype(float)
    samples = probed.transpose(0, 2, 1).reshape(-1, data.shape[1])
    spreads = samples.std(axis=0)
    is_one_unit = spreads.min() > _LEAST_SPREAD * spreads.max()
    require(is_one_unit, "the spatial filter's channels differ too much in size")
    if kind is decoding.EMS:
        return Spatial("ems", n_times, is_flat=True)
    head = f"{step.n_components},shrinkage={_shrinkage(step.reg)}"
    # Below full rank, MNE's estimated shrinkage counts one dimension twice.
    is_fixed = step.reg not in ("ledoit_wolf", "oas")
    rank = _agreed_rank(samples, may_be_reduced=kind is decoding.CSP and is_fixed)
    if kind is decoding.XdawnTransformer:
        require_defaults(step, but="n_components reg")
        return Spatial(f"xdawn:{head}", step.n_components * n_classes * n_times, is_flat=False)
    require_defaults(step, but="n_components reg log transform_into component_order")
    if kind is decoding.SPoC:
        text = f"spoc:{head}"
    else:
        # MNE's joint diagonalization of more classes stops before it has converged.
        require(n_classes == 2, "CSP for more than two classes differs from the engine's")
        text = f"csp:{head},order={step.component_order.replace('_', '-')}"
    if step.transform_into == "average_power":
        output = "zscore" if step.log is False else "log"
        return Spatial(f"{text},output={output}", step.n_components, True, True, rank)
    require(step.transform_into == "csp_space" and step.log is None, "the output is unknown")
    return Spatial(f"{text},output=time", step.n_components * n_times, False, rank=rank)


def _shrinkage(reg: Any) -> str:
    if isinstance(reg, Real):
        return repr(float(reg))
    names = {None: "0", "empirical": "0", "ledoit_wolf": "auto", "oas": "oas"}
    if isinstance(reg, str | None) and reg in names:
        return names[reg]
    raise Unsupported(f"the engine has no reg={reg!r}")


def _agreed_rank(samples: Array, may_be_reduced: bool) -> int:
    """MNE keeps directions that are only the rounding of a file, and the engine does not."""
    values = np.linalg.svd(samples, compute_uv=False)
    is_kept = values > 1e-5 * values[0]
    is_dropped = values < len(values) * np.finfo(float).eps * values[0] / 2
    is_clear = np.all(is_kept | (is_dropped & may_be_reduced))
    require(is_clear, "the data is not of full rank, where MNE and the engine would differ")
    return int(is_kept.sum())
