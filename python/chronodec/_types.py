"""Names for the types that several modules share."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = bool | Callable[[float], object] | None
# The number of threads (0 for one a core), and what takes the share of the work that is done.
Runner: TypeAlias = tuple[int, Callable[[float], object] | None]
# result.json, and the arrays by name.
Parts: TypeAlias = tuple[str, list[tuple[str, Array]]]
