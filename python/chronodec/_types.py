"""Names for the types that several modules share."""

import os
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = bool | Callable[[float], object] | None
# The options as JSON, and the folder for checkpoints.
EngineOptions: TypeAlias = tuple[str, PathLike | None]
# The option `threads` as JSON, and what takes the share of the work that is done.
Runner: TypeAlias = tuple[str | None, Callable[[float], object] | None]
# result.json, and the arrays by name.
Parts: TypeAlias = tuple[str, list[tuple[str, Array]]]


class Splitter(Protocol):
    """One of scikit-learn's cross-validators."""

    def split(self, X: Any, y: Any, groups: Any, /) -> Iterable[tuple[Any, Any]]: ...


class OptionError(ValueError, TypeError):
    """An option cannot take its value. Both of its bases catch it."""
