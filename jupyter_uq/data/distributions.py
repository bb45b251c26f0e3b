"""Inputs that are SciPy distributions. They state their own uncertainty, and a run gets a draw."""

from __future__ import annotations

import copy
import sys
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from jupyter_uq.data.containers import entries, has_entries, with_entries
from jupyter_uq.data.units import Group, Selection
from jupyter_uq.errors import UQError
from jupyter_uq.tracebacks import describe

_FOR_A_MEAN = 2000  # draws, for a distribution that tells neither its median nor its mean
_FOR_A_DIGEST = 3  # draws, which any change to a parameter would move


def is_distribution(obj: Any) -> bool:
    """Whether SciPy can draw from it, or from some entry of a dict."""
    parts = entries(obj).values() if has_entries(obj) else [obj]
    return any(map(_can_be_drawn, set(map(type, parts))))


def _can_be_drawn(kind: type) -> bool:
    is_scipys = any(base.__module__.startswith("scipy.stats") for base in kind.__mro__)
    return is_scipys and any(hasattr(kind, name) for name in ("rvs", "sample", "resample"))


class DistributionSampler:
    """Gives the run on the full data the distribution's centre, and any other run a draw."""

    def __init__(self, name: str, distribution: Any) -> None:
        self._name, self._distribution = name, distribution
        self.group = Group.unlisted((name,), "distribution")
        try:
            generator = np.random.default_rng(0)
            self._first_draws = [_draw(distribution, generator) for _ in range(_FOR_A_DIGEST)]
            _centre(distribution)
        except Exception as error:
            raise UQError(
                f"Cannot draw from {name} ({describe(error)}). Give it all its parameters, with "
                "no NaN and a positive scale, as in scipy.stats.norm(2.0, 0.1)."
            ) from None

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        if selection.generator is None:
            into[self._name] = _centre(self._distribution)
        else:
            into[self._name] = _draw(self._distribution, selection.generator)

    def contents(self) -> dict[str, Any]:
        """What a store knows it by. The object itself holds a generator, which moves."""
        return {self._name: self._first_draws}


def _draw(distribution: Any, generator: np.random.Generator) -> Any:
    if has_entries(distribution):
        parts = entries(distribution).items()
        return with_entries(distribution, {key: _draw(part, generator) for key, part in parts})
    if not is_distribution(distribution):
        return copy.deepcopy(distribution)
    if distribution is getattr(sys.modules["scipy.stats"], getattr(distribution, "name", ""), None):
        raise TypeError("it has not been called")
    if hasattr(distribution, "sample"):
        return distribution.sample(rng=generator)
    if hasattr(distribution, "resample"):  # a kernel density estimate
        return distribution.resample(1, seed=generator).squeeze()[()]
    drawn = distribution.rvs(random_state=generator)
    is_multivariate = not hasattr(distribution, "median")  # some of which give a batch of one
    return np.squeeze(drawn)[()] if is_multivariate else drawn


def _centre(distribution: Any) -> Any:
    """The median, or else the mean, in the shape and type of a draw."""
    if has_entries(distribution):
        parts = entries(distribution).items()
        return with_entries(distribution, {key: _centre(part) for key, part in parts})
    if not is_distribution(distribution):
        return copy.deepcopy(distribution)
    generator = np.random.default_rng(0)
    one = np.asarray(_draw(distribution, generator))
    centre = _stated_centre(distribution)
    if centre is None:
        centre = np.mean([_draw(distribution, generator) for _ in range(_FOR_A_MEAN)], axis=0)
    centre = np.array(centre, dtype=float).reshape(one.shape)
    if not (np.isfinite(centre).all() and np.isfinite(one).all()):
        raise ValueError("it gives NaN")
    is_whole = one.dtype.kind in "iu" and not np.any(centre % 1)
    return (centre.astype(one.dtype) if is_whole else centre)[()]


def _stated_centre(distribution: Any) -> Any:
    """Some classes have a method, and some an attribute."""
    for name in ("median", "mean", "loc"):
        with suppress(AttributeError):
            centre = getattr(distribution, name)
            if (centre := centre() if callable(centre) else centre) is not None:
                return centre
    return None
