"""A scikit-learn pipeline as the engine's chain: spatial filter, scaler, reductions, model."""

from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
from mne import decoding
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest, f_classif, f_regression
from sklearn.preprocessing import StandardScaler

from .._types import Array
from ._fallback import Unsupported, require, require_defaults
from ._models import Model, read_model
from ._spatial import KINDS, read_spatial

# The engine draws the line of rounding noise lower than this, and scikit-learn lower still.
_LEAST_EIGENVALUE = 1e-9


@dataclass
class Chain:
    """What is known of a pipeline, as far as it has been read."""

    # Trials × channels × times, after the steps that treat each trial on its own.
    data: Array
    y: Array
    is_sliding: bool
    # The numbers of training trials that the splits have.
    train_sizes: set[int]
    # Whether the next step gets trials × features.
    is_flat: bool
    scale: str = "none"
    transforms: list[str] = field(default_factory=list)
    # Of the next step's input, if every split has the same.
    n_features: int | None = None
    has_spatial_filter: bool = False
    gives_power: bool = False
    # The most principal components that a step keeps, whatever their variance.
    n_components: int = 0

    def read(self, steps: list[Any]) -> Model:
        *transformers, last = steps
        while transformers and not self.is_flat and _treats_trials_alone(transformers[0]):
            # Filters work in place.
            self.data = clone(transformers.pop(0)).fit_transform(self.data.astype(float), self.y)
        self.n_features = self.data.shape[1] * (1 if self.is_sliding else self.data.shape[2])
        for step in transformers:
            self._add(step)
        model = read_model(last, len(np.unique(self.y)), self.n_features)
        require(self.is_flat, "the model needs a Vectorizer before it")
        selects_classes = [s.score_func is f_classif for s in steps if type(s) is SelectKBest]
        require(set(selects_classes) <= {model.is_classifier}, "SelectKBest is for another target")
        has_spoc = any(KINDS.get(type(step)) is decoding.SPoC for step in steps)
        suits = not self.has_spatial_filter or has_spoc != model.is_classifier
        require(suits, "the spatial filter is for another kind of target")
        self._check_numbers(model)
        return model

    def _add(self, step: Any) -> None:
        kind, is_first = type(step), self.scale == "none" and not self.transforms
        if kind is decoding.Vectorizer:
            self.is_flat = True
        elif kind is decoding.Scaler and not self.is_flat and is_first:
            require_defaults(step, but="info scalings")
            require(step.scalings == "mean", "the engine has no Scaler with these scalings")
            self.scale = "channel"
        elif kind in KINDS and not self.is_flat and is_first:
            spatial = read_spatial(step, self.data, self.y)
            self.transforms.append(spatial.text)
            self.n_features, self.is_flat = spatial.n_features, spatial.is_flat
            self.has_spatial_filter, self.gives_power = True, spatial.gives_power
        elif kind is StandardScaler and self.is_flat:
            require_defaults(step, but="copy")
            # Selecting by F, and scaling channels, change nothing about z-scores.
            require(not self._has_pca(), "the engine scales before PCA, not after")
            self.scale = "zscore"
        elif kind is PCA and self.is_flat:
            self._add_pca(step)
        elif kind is SelectKBest and self.is_flat:
            self._add_selection(step)
        else:
            raise Unsupported(f"the engine has no {kind.__name__} at this place in a pipeline")

    def _has_pca(self) -> bool:
        return any(text.startswith("pca") for text in self.transforms)

    def _add_pca(self, pca: Any) -> None:
        require_defaults(pca, but="n_components svd_solver copy random_state")
        require(self.n_features, "PCA follows a step that keeps a varying number of features")
        n_features, count = self.n_features or 0, pca.n_components
        limits = {min(size, n_features) for size in self.train_sizes}
        if count is None:
            require(len(limits) == 1, "PCA would keep more components in some folds than others")
            count = min(limits)
        require(isinstance(count, Real), f"the engine has no PCA with n_components={count!r}")
        is_exact = all(_is_exact(pca.svd_solver, count, n, n_features) for n in self.train_sizes)
        require(is_exact, "scikit-learn's PCA is approximate here: give it svd_solver='full'")
        if isinstance(count, Integral):
            require(int(count) <= min(limits), "PCA has too many components")
            self.n_features = int(count)
            self.n_components = max(self.n_components, int(count))
            self.transforms.append(f"pca:{count}")
        else:
            self.n_features = None
            self.transforms.append(f"pca:{float(count)!r}")

    def _add_selection(self, selection: Any) -> None:
        require(selection.score_func in (f_classif, f_regression), "the engine selects by F")
        if selection.k == "all":
            return
        is_fewer = isinstance(selection.k, Integral) and int(selection.k) <= (self.n_features or 0)
        require(is_fewer, "SelectKBest may have fewer features than it keeps")
        # F does not depend on size, so it would select among components that are only rounding.
        self._check_components()
        self.n_features = int(selection.k)
        self.transforms.append(f"anova:{selection.k}")

    def _probes(self) -> list[Array]:
        """Trials × features of a few slices, with as many trials as the smallest training set."""
        trials = np.linspace(0, len(self.data) - 1, min(self.train_sizes)).astype(int)
        if not self.is_sliding:
            return [self.data[trials].reshape(len(trials), -1).astype(float)]
        times = (self.data.shape[2] - 1) * np.arange(1, 4) // 3
        return [self.data[trials, :, time].astype(float) for time in set(times)]

    def _rank(self) -> tuple[int, bool]:
        """The lowest rank among the probes, and whether that is full."""
        require(not self.has_spatial_filter, "the rank of the spatial filter's output is unknown")
        ranks = []
        for x in self._probes():
            x = x - x.mean(axis=0)
            if self.scale != "none":
                spreads = x.std(axis=0)
                x /= np.where(spreads > 0, spreads, 1)
            values = np.linalg.eigvalsh(x @ x.T if len(x) < x.shape[1] else x.T @ x)
            ranks.append(int(np.sum(values > _LEAST_EIGENVALUE * values[-1])))
        return min(ranks), min(ranks) == min(len(x) - 1, x.shape[1])

    def _check_components(self) -> None:
        if self.n_components and not self.gives_power:
            is_within = self.n_components <= self._rank()[0]
            require(is_within, "PCA keeps more components than the data has dimensions")

    def _check_numbers(self, model: Model) -> None:
        """Refuses data on which scikit-learn's result is a matter of its rounding."""
        if self.scale == "none" and not self.gives_power:
            require(
                not self.has_spatial_filter or model.name.endswith("lda"),
                "the time courses of spatial filters need a StandardScaler",
            )
            for x in self._probes():
                model.check_units(x.std(axis=0))
        inverts = model.is_unshrunk or model.name in ("class-lda", "truncated-lda")
        if inverts or self.scale == "none":
            self._check_components()
        if model.is_unshrunk:
            n_free = min(self.train_sizes) - len(np.unique(self.y))
            is_full = self.gives_power or self._has_pca() or self._rank()[1]
            require(
                is_full and (self.n_features or n_free) < n_free,
                "the covariance may be singular: give the LDA a shrinkage",
            )


def _treats_trials_alone(step: Any) -> bool:
    """Such a step learns nothing, so it is applied once to all trials, by MNE itself."""
    if type(step) is decoding.Scaler:
        return not isinstance(step.scalings, str)
    return type(step) in (decoding.PSDEstimator, decoding.FilterEstimator, decoding.TemporalFilter)


def _is_exact(solver: str, count: Any, n_trials: int, n_features: int) -> bool:
    if solver != "auto":
        return solver in ("full", "covariance_eigh", "arpack")
    is_tall = n_features <= 1000 and n_trials >= 10 * n_features
    is_few = 1 <= count < 0.8 * min(n_trials, n_features)
    return is_tall or max(n_trials, n_features) <= 500 or not is_few
