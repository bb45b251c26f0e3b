"""Scales on which an interval can be built and then mapped back."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Map = Callable[[np.ndarray], np.ndarray]


class Scale(NamedTuple):
    """A transformation, its inverse, and its domain in words."""

    forward: Map
    back: Map
    slope: Map  # of forward
    domain: str


SCALES = {
    "log": Scale(np.log, np.exp, lambda x: 1 / x, "above 0"),
    "logit": Scale(
        lambda p: np.log(p / (1 - p)),
        lambda x: 1 / (1 + np.exp(-x)),
        lambda p: 1 / (p * (1 - p)),
        "strictly between 0 and 1",
    ),
    "atanh": Scale(np.arctanh, np.tanh, lambda r: 1 / (1 - r**2), "strictly between -1 and 1"),
}


def outside(scale: str, values: np.ndarray | float) -> np.ndarray:
    """Where finite values are not in the scale's domain."""
    values = np.asarray(values)  # a Python float would raise at the pole of logit
    with np.errstate(all="ignore"):
        return np.isfinite(values) & ~np.isfinite(SCALES[scale].forward(values))
