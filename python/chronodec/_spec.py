"""The options' types and defaults, written from `src/spec`. `cargo test` brings it up to date."""

# fmt: off
# ruff: noqa: E501

from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from ._types import Splitter


class DecodeSpec(TypedDict, total=False):
    model: Literal["lda", "diag-lda", "logistic", "svm", "rbf-svm", "ridge"]
    """The classifier, or ridge for a continuous target too"""
    shrinkage: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """LDA's shrinkage, from 0 to 1 [default: auto, by Ledoit-Wolf]"""
    C: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """Inverse penalty of logistic regression and SVMs [default: 1]"""
    gamma: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """Width of the RBF kernel [default: scale]"""
    alpha: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """Penalty of ridge [default: 1]"""
    balanced: bool
    """Give every class the same weight, whatever its size"""
    scale: Literal["zscore", "minmax", "robust", "channel", "type", "none"] | None
    """The scaler, fitted on each training fold [default: zscore for a classifier]"""
    transforms: str | Sequence[str] | None
    """pca, ica, anova, csp, spoc, xdawn, ems, psd, band or tangent; several run in order"""
    metric: Literal["auc", "accuracy", "balanced-accuracy", "r2", "correlation", "mae", "spearman"] | None
    """How predictions are scored [default: auc, or r2]"""
    across: str | Sequence[str] | None
    """What the slices run over: any of time, channel and frequency; none makes the whole epoch one vector"""
    generalize: bool
    """Test each training time at every time"""
    window_samples: int
    """Consecutive time points in a slice"""
    step: int
    """Time points from one slice to the next"""
    frequency_radius: int
    """Frequencies on either side that join each one"""
    neighbours: int | float | Sequence[tuple[str, str]] | None
    """A searchlight's channels: a number of nearest ones, a radius in metres, or pairs of names [default: the adjacent sensors]"""
    causal: bool | None
    """Give a window the time of its last sample, so that it cannot move an effect earlier"""
    cv: int | str | Iterable[object] | Splitter | None
    """Number of shuffled, stratified folds; loo leaves one trial out, groups one group [default: 5]"""
    label_blind: bool
    """Draw the folds without a look at the labels, which makes permuted repeats fast"""
    contiguous: bool
    """Make each fold a stretch of neighbouring trials"""
    repeats: int
    """Times to draw the folds"""
    pseudo: int
    """Decode averages of N random trials of a class"""
    undersample: bool
    """Drop random training trials until the classes are equal in size"""
    groups: str | ArrayLike | None
    """A column of runs, or each trial's; labels are permuted within them"""
    keep_together: str | ArrayLike | Sequence[str | ArrayLike] | None
    """Columns of participants, images or blocks, or each trial's. The trials of each stay in one fold, and are permuted as one if they share their label"""
    permutations: int
    """Permutations of the labels (in rsa, of the conditions), for p-values"""
    seed: int
    """Seed of the folds and permutations"""
    cluster_threshold: float | None
    """Score past which cells join a cluster [default: from pilot permutations]"""
    tfce: bool
    """Also correct by threshold-free cluster enhancement"""
    keep_null: bool
    """Also keep every permutation and its scores"""
    shuffle: Literal["random", "shift"]
    """How labels are permuted"""
    claim: Literal["training-time", "shared-code", "either-time"] | None
    """What a significant score of generalization or cross-decoding shows [default: training-time for generalization; shared-code for cross-decoding, from 8 features on]"""
    patterns: bool
    """Also give weights and Haufe patterns, fitted on all trials"""
    sensitivity: int | None
    """Also give an RBF-SVM's sensitivity map, with effect sizes from N half splits"""
    confusion: bool
    """Also give confusion matrices and the score of each pair of classes"""
    decisions: bool
    """Also give each trial's held-out decision values"""
    shard: tuple[int, int] | None
    """Run only part I (from 1) of N of the permutations; merge joins the parts"""
    both_ways: bool
    """Also train on the test set and test on the first, and average the two"""
    match_trials: str | None
    """Column that identifies a trial in both sets, where they are other epochs of the same trials"""
    device: Literal["auto", "cpu", "gpu", "reference"]
    """Where to run; auto takes a hardware GPU where there is one and it pays"""
    precision: Literal["auto", "f32"]
    """Arithmetic on the CPU; auto scores in 16-bit integers where that is faster and accurate"""
    half_precision: bool
    """On a GPU, store the data as f16, in half the memory; arithmetic stays f32"""
    memory: float | str | None
    """Most memory to use, in bytes or such as 800M or 4G"""
    checkpoint_every: float
    """Least seconds between checkpoints, from which the same call resumes; inf for none"""


class RsaSpec(TypedDict, total=False):
    distance: Literal["correlation", "euclidean", "mahalanobis", "crossnobis", "decoding"]
    """How unlike two conditions are"""
    noise: Literal["training", "all", "identity"] | None
    """The trials that give mahalanobis and crossnobis their noise covariance [default: training]"""
    normalize: Literal["zscore", "rank", "minmax", "rms"] | None
    """Normalize each RDM before it is compared, averaged or saved"""
    compare: Literal["spearman", "pearson", "kendall", "partial", "partial-spearman", "regression"]
    """How RDMs are compared"""
    between_times: bool
    """Compare the RDM of each time with that of every other, in place of models"""
    same_trials: bool
    """Between times, compare RDMs of all trials and not of two halves; their shared noise then counts"""
    max_lag: float | None
    """Longest lag of a model that varies in time [default: half of the epoch]"""
    permutations: int
    """Permutations of the labels (in rsa, of the conditions), for p-values"""
    seed: int
    """Seed of the folds and permutations"""
    cluster_threshold: float | None
    """Score past which cells join a cluster [default: from pilot permutations]"""
    tfce: bool
    """Also correct by threshold-free cluster enhancement"""
    keep_null: bool
    """Also keep every permutation and its scores"""
    across: str | Sequence[str] | None
    """What the slices run over: any of time, channel and frequency; none makes the whole epoch one vector"""
    generalize: bool
    """Test each training time at every time"""
    window_samples: int
    """Consecutive time points in a slice"""
    step: int
    """Time points from one slice to the next"""
    frequency_radius: int
    """Frequencies on either side that join each one"""
    neighbours: int | float | Sequence[tuple[str, str]] | None
    """A searchlight's channels: a number of nearest ones, a radius in metres, or pairs of names [default: the adjacent sensors]"""
    causal: bool | None
    """Give a window the time of its last sample, so that it cannot move an effect earlier"""
    cv: int | str | Iterable[object] | Splitter | None
    """Number of shuffled, stratified folds; loo leaves one trial out, groups one group [default: 5]"""
    label_blind: bool
    """Draw the folds without a look at the labels, which makes permuted repeats fast"""
    contiguous: bool
    """Make each fold a stretch of neighbouring trials"""
    repeats: int
    """Times to draw the folds"""
    pseudo: int
    """Decode averages of N random trials of a class"""
    undersample: bool
    """Drop random training trials until the classes are equal in size"""
    groups: str | ArrayLike | None
    """A column of runs, or each trial's; labels are permuted within them"""
    keep_together: str | ArrayLike | Sequence[str | ArrayLike] | None
    """Columns of participants, images or blocks, or each trial's. The trials of each stay in one fold, and are permuted as one if they share their label"""
    model: Literal["lda", "diag-lda", "logistic", "svm", "rbf-svm", "ridge"]
    """The classifier, or ridge for a continuous target too"""
    shrinkage: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """LDA's shrinkage, from 0 to 1 [default: auto, by Ledoit-Wolf]"""
    C: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """Inverse penalty of logistic regression and SVMs [default: 1]"""
    gamma: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """Width of the RBF kernel [default: scale]"""
    alpha: float | Literal["auto", "scale"] | Sequence[float | Literal["auto", "scale"]] | None
    """Penalty of ridge [default: 1]"""
    balanced: bool
    """Give every class the same weight, whatever its size"""
    scale: Literal["zscore", "minmax", "robust", "channel", "type", "none"] | None
    """The scaler, fitted on each training fold [default: zscore for a classifier]"""
    transforms: str | Sequence[str] | None
    """pca, ica, anova, csp, spoc, xdawn, ems, psd, band or tangent; several run in order"""
    metric: Literal["auc", "accuracy", "balanced-accuracy", "r2", "correlation", "mae", "spearman"] | None
    """How predictions are scored [default: auc, or r2]"""
    device: Literal["auto", "cpu", "gpu", "reference"]
    """Where to run; auto takes a hardware GPU where there is one and it pays"""
    precision: Literal["auto", "f32"]
    """Arithmetic on the CPU; auto scores in 16-bit integers where that is faster and accurate"""
    half_precision: bool
    """On a GPU, store the data as f16, in half the memory; arithmetic stays f32"""
    memory: float | str | None
    """Most memory to use, in bytes or such as 800M or 4G"""
    checkpoint_every: float
    """Least seconds between checkpoints, from which the same call resumes; inf for none"""


class GroupSpec(TypedDict, total=False):
    chance: float | None
    """Test against this level [default: each result's own]"""
    mixed_settings: bool
    """Accept participants whose settings, classes or preprocessing differ"""
    test: Literal["t", "wilcoxon", "stelzer", "prevalence"]
    """What is computed in each cell"""
    tail: Literal["greater", "less", "both"] | None
    """The tested direction [default: greater, but less for an error]"""
    correction: Literal["cluster", "tfce", "max", "fdr", "bonferroni"] | None
    """How the number of cells is allowed for [default: cluster, but max for prevalence]"""
    claim: Literal["training-time", "shared-code", "either-time"]
    """What a significant cell of a generalization matrix shows, with stelzer and prevalence"""
    pooled_variance: bool
    """Take two groups to have the same variance, in place of Welch's t"""
    permutations: int
    """Sign flips, relabellings or draws; with few participants all are used, for an exact test"""
    seed: int
    """Seeds the permutations and the bootstrap"""
    cluster_p: float
    """The p-value below which a cell joins a cluster"""
    tfce_step: float
    """The distance between the thresholds of TFCE"""
    bootstrap: int
    """Resamples for the intervals of latencies; 0 for no intervals at all"""
    bayes: bool
    """Also compute JZS Bayes factors"""
    bayes_scale: float
    """The scale of their Cauchy prior"""
    null_interval: float | Sequence[float] | None
    """Their null hypothesis as a range of effect sizes [default: exactly 0]"""


DEFAULTS: dict[str, dict[str, object]] = {
    "decode": {
        "model": "lda",
        "shrinkage": None,
        "C": None,
        "gamma": None,
        "alpha": None,
        "balanced": False,
        "scale": None,
        "transforms": [],
        "metric": None,
        "across": ["time"],
        "generalize": False,
        "window_samples": 1,
        "step": 1,
        "frequency_radius": 0,
        "neighbours": None,
        "causal": None,
        "cv": None,
        "label_blind": False,
        "contiguous": False,
        "repeats": 1,
        "pseudo": 1,
        "undersample": False,
        "groups": None,
        "keep_together": None,
        "permutations": 0,
        "seed": 0,
        "cluster_threshold": None,
        "tfce": False,
        "keep_null": False,
        "shuffle": "random",
        "claim": None,
        "patterns": False,
        "sensitivity": None,
        "confusion": False,
        "decisions": False,
        "shard": None,
        "both_ways": False,
        "match_trials": None,
        "device": "auto",
        "precision": "auto",
        "half_precision": False,
        "memory": None,
        "checkpoint_every": 5.0,
    },
    "rsa": {
        "distance": "correlation",
        "noise": None,
        "normalize": None,
        "compare": "spearman",
        "between_times": False,
        "same_trials": False,
        "max_lag": None,
        "permutations": 0,
        "seed": 0,
        "cluster_threshold": None,
        "tfce": False,
        "keep_null": False,
        "across": ["time"],
        "generalize": False,
        "window_samples": 1,
        "step": 1,
        "frequency_radius": 0,
        "neighbours": None,
        "causal": None,
        "cv": None,
        "label_blind": False,
        "contiguous": False,
        "repeats": 1,
        "pseudo": 1,
        "undersample": False,
        "groups": None,
        "keep_together": None,
        "model": "lda",
        "shrinkage": None,
        "C": None,
        "gamma": None,
        "alpha": None,
        "balanced": False,
        "scale": None,
        "transforms": [],
        "metric": None,
        "device": "auto",
        "precision": "auto",
        "half_precision": False,
        "memory": None,
        "checkpoint_every": 5.0,
    },
    "group": {
        "chance": None,
        "mixed_settings": False,
        "test": "t",
        "tail": None,
        "correction": None,
        "claim": "training-time",
        "pooled_variance": False,
        "permutations": 10000,
        "seed": 0,
        "cluster_p": 0.05,
        "tfce_step": 0.2,
        "bootstrap": 10000,
        "bayes": False,
        "bayes_scale": 0.707,
        "null_interval": None,
    },
}
CONTINUOUS_METRICS = ["r2", "correlation", "mae", "spearman"]
