"""Deciding that a job is MNE's, and saying so."""

import inspect
import warnings
from typing import Any


class FallbackWarning(UserWarning):
    """MNE and scikit-learn do this job, at their speed, as the engine cannot do it faithfully."""


class Unsupported(Exception):
    """Holds the reason."""

    def warn(self) -> None:
        """Blames the line that called the caller."""
        warnings.warn(f"Running in MNE, not in chronodec: {self}", FallbackWarning, stacklevel=3)


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Unsupported(reason)


def require_defaults(estimator: Any, *, but: str) -> None:
    """Any parameter that has not been thought of, such as a newer one, must be at its default."""
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        value, default = getattr(estimator, name), parameter.default
        is_default = value is default or (isinstance(value, str | int | float) and value == default)
        require(
            is_default or name in but.split(),
            f"the engine has no {type(estimator).__name__} with this {name}",
        )
