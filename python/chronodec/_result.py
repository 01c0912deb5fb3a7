"""Results: what a result folder holds, in memory."""

import base64
import html
import json
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from . import _core
from ._job import Notes
from ._record import Cluster, Record
from ._types import Array, Parts, PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AnalysisWarning(UserWarning):
    """Something was left out or assumed, or could mislead."""


class Result:
    """Each array of the result folder is an attribute, and is in `arrays`.

    `record` is `result.json`. *S* is the shape of the scores, which `axes` describes.
    """

    _MAIN = "scores"
    # The arrays that can have one value for each cell of the scores, beside the p-values.
    _MAPS: tuple[str, ...] = ()

    times: Array
    p_uncorrected: Array
    p_max: Array
    p_cluster: Array
    p_tfce: Array

    def __init__(self, parts: Parts, info: Any = None) -> None:
        self.record: Record = json.loads(parts[0])
        self.arrays: dict[str, Array] = dict(parts[1])
        self._info = info

    @classmethod
    def _finish(cls, parts: Parts, notes: Notes) -> Self:
        """The result of a call that has just run, whose caller is told of its warnings."""
        result = cls(notes.add_to(parts), notes.info)
        for warning in result.warnings:
            warnings.warn(warning, AnalysisWarning, stacklevel=3)
        return result

    def __getattr__(self, name: str) -> Array:
        arrays: dict[str, Array] = vars(self).get("arrays", {})
        if name not in arrays:
            raise AttributeError(f"this result has no {name!r}; its arrays are {', '.join(arrays)}")
        return arrays[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.arrays]

    @property
    def axes(self) -> dict[str, Array]:
        """The coordinates of each axis of the scores, in order, by name."""
        axes = self.record["axes"]
        return {axis["name"]: np.array(axis.get("labels") or axis["values"]) for axis in axes}

    @property
    def chance(self) -> float | None:
        """The score expected without any effect, where the metric has one."""
        return self.record["chance"]

    @property
    def classes(self) -> list[str]:
        """The classes or conditions, in the order of their numbers."""
        return list(self.record["classes"])

    @property
    def clusters(self) -> list[Cluster]:
        """All clusters, the smallest p first, with `p`, `mass`, `n_cells`, `peak` and `extent`."""
        return list(self.record["clusters"])

    @property
    def warnings(self) -> list[str]:
        """What was left out or assumed, and what could mislead."""
        return list(self.record["warnings"])

    def save(self, folder: PathLike, *, force: bool = False) -> None:
        """Write the folder that the command writes, with its report. `force` replaces a result."""
        _core.save(self._parts(), folder, force)

    def to_data_frame(self) -> Any:
        """A pandas table in long form: a row for each cell, a column for each axis and map."""
        import pandas as pd

        grids = np.meshgrid(*self.axes.values(), indexing="ij")
        names = [self._MAIN, *(n for n in self.arrays if n.startswith("p_") or n in self._MAPS)]
        columns = dict(zip(self.axes, grids, strict=True))
        columns |= {name.removesuffix("s"): self.arrays[name] for name in names}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})

    def plot(self, ax: "Axes | None" = None, *, alpha: float = 0.05, **at: float | str) -> "Axes":
        """Draw curves or a map with matplotlib, and mark where the corrected p is at most `alpha`.

        `at` fixes axes, as in `plot(train_time=0.1)` or `plot(channel="Cz")`.
        """
        from ._plot import plot

        return plot(self.record, self.arrays, self._MAIN, ax, alpha, at)

    def _parts(self) -> Parts:
        return json.dumps(self.record), list(self.arrays.items())

    def __repr__(self) -> str:
        axes = " × ".join(f"{len(values)} {name}" for name, values in self.axes.items())
        metric = self.record["metric"] or "scores"
        return f"<{type(self).__name__} | {metric}, {axes or 'one value'}>"

    def _repr_html_(self) -> str:
        summary, svg = _core.preview(self._parts())
        text = "\n".join([summary.rstrip(), *(f"Warning: {each}" for each in self.warnings)])
        page = f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>'
        if svg is None:
            return page
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
        return f'<img src="{source}" alt="The scores" style="max-width: 100%">{page}'


class Decoding(Result):
    """What `decode` returns: `scores` (*S*), `fold_scores` (folds × *S*), and other arrays."""

    scores: Array
    fold_scores: Array
    labels: Array
    folds: Array
    null: Array
    weights: Array
    patterns: Array
    confusion: Array
    decisions: Array

    @property
    def precision(self) -> str:
        """What the test trials were scored in: "i16", "f32", "f64" or "i16 and f32"."""
        return self.record["precision"]["scoring"] if "precision" in self.record else "f32"

    def to_evoked(self, name: str = "patterns", *, of_class: object = None) -> Any:
        """The patterns, or another map of channels × times, as an `mne.Evoked`.

        With more than two classes, each has its own: choose one with `of_class`.
        """
        from ._evoked import to_evoked

        if name not in self.arrays:
            raise ValueError(f"this result has no {name}: decode with patterns=True")
        values, comment = self.arrays[name], name
        if len(self.classes) > 2 and name in ("patterns", "weights"):
            if str(of_class) not in self.classes:
                raise ValueError(f"each class has its own {name}: give of_class, of {self.classes}")
            values, comment = values[self.classes.index(str(of_class))], f"{name} of {of_class}"
        elif of_class is not None:
            raise ValueError(f"the {name} hold for all classes: leave of_class out")
        return to_evoked(values, self.times, self.record["channels"], self._info, comment)


class GroupResult(Result):
    """What `group` returns: `mean`, `statistic` and p-values, each of shape *S*."""

    _MAIN = "mean"
    _MAPS = ("statistic", "tfce", "bf10", "prevalence", "ci_low", "ci_high")

    mean: Array
    statistic: Array
    p_fdr: Array
    p_bonferroni: Array
    bf10: Array
    participant_scores: Array


class RsaResult(Result):
    """What `rsa` returns: `rdms` (slices × conditions × conditions), `scores` (models × slices)."""

    scores: Array
    rdms: Array


def load(folder: PathLike) -> Result:
    """Read a result folder, whether the command or `save` wrote it."""
    parts = _core.load(folder)
    kinds = {"decode": Decoding, "group": GroupResult, "rsa": RsaResult}
    result: Result = kinds[json.loads(parts[0])["kind"]](parts)
    return result
