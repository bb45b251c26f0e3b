"""Checks on the examples' arguments.

A bad argument is refused when the example is made, rather than failing every run of a study later.
Arguments are passed by keyword, so that the error can name them.
"""

import math
from numbers import Integral, Real

from jupyter_uq.errors import UQError


def require(condition: bool, message: str) -> None:
    """Raise a ``UQError`` with that message unless the condition holds."""
    if not condition:
        raise UQError(message)


def check_counts(least: int = 1, /, **counts: int) -> None:
    for name, value in counts.items():
        require(
            isinstance(value, Integral) and value >= least,
            f"{name} must be an integer of at least {least}, not {value!r}.",
        )


def check_positive(**numbers: float) -> None:
    for name, value in numbers.items():
        require(
            isinstance(value, Real) and 0 < value < math.inf,
            f"{name} must be a positive number, not {value!r}.",
        )


def check_non_negative(**numbers: float) -> None:
    for name, value in numbers.items():
        require(
            isinstance(value, Real) and 0 <= value < math.inf,
            f"{name} must be zero or a positive number, not {value!r}.",
        )


def check_probability(p: float) -> None:
    require(isinstance(p, Real) and 0 < p < 1, f"p must lie between 0 and 1, not {p!r}.")
