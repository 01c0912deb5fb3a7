"""The types of what `result.json` holds. The page on results says what each key means."""

from typing import Literal, NotRequired, TypeAlias, TypedDict

Json: TypeAlias = "bool | int | float | str | list[Json] | dict[str, Json] | None"


class Axis(TypedDict):
    """An axis of the scores, with either `values` or `labels`."""

    name: str
    unit: NotRequired[str]
    values: NotRequired[list[float]]
    labels: NotRequired[list[str]]
    neighbours: NotRequired[list[list[int]]]


class Extent(TypedDict):
    """How far a cluster reaches along one axis."""

    axis: str
    first: int
    last: int
    range: NotRequired[list[float]]
    labels: NotRequired[list[str]]


class Cluster(TypedDict):
    p: float
    mass: float
    n_cells: int
    peak: list[int]
    extent: list[Extent]


class Channel(TypedDict):
    name: str
    kind: str
    bad: bool
    position: list[float] | None
    frequency: float | None


class InputFile(TypedDict):
    path: str
    sha256: str


class Precision(TypedDict):
    scoring: Literal["i16", "f32", "f64", "i16 and f32"]
    mode: NotRequired[str]
    i16_share: NotRequired[float]


class Shard(TypedDict):
    number: int
    count: int
    analysis: str


class Estimate(TypedDict):
    value: float
    low: float
    high: float


class Latency(TypedDict):
    model: str | None
    peak: Estimate
    onset: Estimate | None


class Details(TypedDict, total=False):
    """What only some results have."""

    n_trials: int
    guessed_types: dict[str, dict[str, str]]
    precision: Precision
    gpu: dict[str, int | str]
    unconverged_fits: int
    shard: Shard
    claim: Literal["training-time", "shared-code", "either-time"]
    nulls: list[str]
    design_checks: dict[str, float]
    participants: list[str]
    analysis_kind: str
    own_chance: bool
    group_sizes: list[int]
    side_chance: float | None
    exact: bool
    welch: bool
    bootstrapped: bool
    t_intervals: bool
    centred_times: bool
    split_halves: bool
    latencies: list[Latency]
    rdm_axes: list[Axis]
    rdm_chance: float | None
    named_conditions: bool
    shown_rdm: int


class Record(Details):
    format_version: int
    program: str
    version: str
    kind: Literal["decode", "group", "rsa"]
    command: str | None
    settings: dict[str, Json]
    inputs: list[InputFile]
    classes: list[str]
    class_counts: list[int]
    metric: str
    lower_is_better: bool
    chance: float | None
    device: str
    devices: dict[str, str]
    history: list[str]
    permutations: int
    cluster_threshold: float | None
    warnings: list[str]
    timings: dict[str, float]
    files: list[str]
    clusters: list[Cluster]
    axes: list[Axis]
    channels: list[Channel]
