"""Scores in matplotlib."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from ._record import Axis, Record
from ._types import Array

# The first of these that a result has is marked.
_CORRECTED = ("p_tfce", "p_cluster", "p_fdr", "p_bonferroni", "p_max")
_NOUNS = {"train_time": "training time", "test_time": "testing time"}
_METRICS = {"auc": "AUC", "r2": "R²", "mae": "mean absolute error", "": "score"}
# More names than this do not fit on an axis.
_MOST_TICKS = 40


def plot(
    record: Record,
    arrays: Mapping[str, Array],
    main: str,
    ax: Axes | None,
    alpha: float,
    at: Mapping[str, float | str],
) -> Axes:
    names = [axis["name"] for axis in record["axes"]]
    for name in at.keys() - names:
        raise ValueError(f"the scores have no axis {name!r}; they have {names}")
    index = tuple(_place(axis, at.get(axis["name"])) for axis in record["axes"])
    axes = [axis for axis in record["axes"] if axis["name"] not in at]
    if len(axes) > 2:
        raise ValueError(f"only two axes can be drawn: fix others of {names}, as in {names[0]}=...")
    scores = np.asarray(arrays[main][index])
    p = next((arrays[name][index] for name in _CORRECTED if name in arrays), np.ones_like(scores))
    metric, chance = _METRICS.get(record["metric"], record["metric"]), record["chance"]
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    if len(axes) == 2 and axes[0]["name"] != "model":
        _map(ax, axes, scores, p <= alpha, metric, chance)
        return ax
    if not axes or "labels" in axes[-1]:
        _points(ax, axes, scores, p <= alpha)
    else:
        _curves(ax, axes, scores, p <= alpha)
        if "ci_low" in arrays and scores.ndim == 1:
            low, high = arrays["ci_low"][index], arrays["ci_high"][index]
            ax.fill_between(axes[0]["values"], low, high, alpha=0.25, linewidth=0)
    if chance is not None:
        ax.axhline(chance, color="grey", linestyle="--", linewidth=0.8)
    ax.set_ylabel(metric)
    return ax


def _place(axis: Axis, wanted: float | str | None) -> int | slice:
    if wanted is None:
        return slice(None)
    if "labels" not in axis:
        return int(np.abs(np.array(axis["values"]) - float(wanted)).argmin())
    if wanted not in axis["labels"]:
        raise ValueError(f"there is no {axis['name']} {wanted!r}")
    return int(axis["labels"].index(wanted))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _describe(side: Any, axis: Axis) -> Array:
    """Labels one side of a plot, and returns the axis's coordinates."""
    noun = _NOUNS.get(axis["name"], axis["name"])
    side.set_label_text(f"{noun} ({axis['unit']})" if axis.get("unit") else noun)
    if "labels" not in axis:
        return np.array(axis["values"])
    places = np.arange(len(axis["labels"]))
    step = -(-len(places) // _MOST_TICKS)
    side.set_ticks(places[::step], [_literal(label) for label in axis["labels"][::step]])
    return places


def _curves(ax: Axes, axes: list[Axis], scores: Array, is_marked: Array) -> None:
    x = _describe(ax.xaxis, axes[-1])
    lines = [ax.plot(x, curve)[0] for curve in np.atleast_2d(scores)]
    for row, (line, marked) in enumerate(zip(lines, np.atleast_2d(is_marked), strict=True)):
        height = np.full(marked.sum(), 0.02 * (row + 1))
        style: dict[str, Any] = {"color": line.get_color(), "transform": ax.get_xaxis_transform()}
        ax.plot(x[marked], height, "s", markersize=2.5, **style)
    if len(axes) == 2:
        ax.legend(lines, [_literal(label) for label in axes[0]["labels"]])


def _points(ax: Axes, axes: list[Axis], scores: Array, is_marked: Array) -> None:
    x = _describe(ax.xaxis, axes[-1] if axes else {"name": "", "labels": [""]})
    ax.tick_params(axis="x", labelrotation=90)
    lines = [ax.plot(x, row, "o", fillstyle="none")[0] for row in np.atleast_2d(scores)]
    for line, row, marked in zip(lines, *np.atleast_2d(scores, is_marked), strict=True):
        ax.plot(x[marked], row[marked], "o", color=line.get_color())
    if len(axes) == 2:
        ax.legend(lines, [_literal(label) for label in axes[0]["labels"]])


def _map(
    ax: Axes, axes: list[Axis], scores: Array, is_marked: Array, metric: str, chance: float | None
) -> None:
    y, x = _describe(ax.yaxis, axes[0]), _describe(ax.xaxis, axes[1])
    norm, colours = (None, "viridis") if chance is None else (CenteredNorm(chance), "RdBu_r")
    mesh = ax.pcolormesh(x, y, scores, norm=norm, cmap=colours, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=metric)
    if min(scores.shape) > 1 and is_marked.any() and not is_marked.all():
        ax.contour(x, y, is_marked, levels=[0.5], colors="black", linewidths=0.8)
