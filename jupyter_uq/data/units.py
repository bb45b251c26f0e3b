"""The units that are drawn, numbered stratum by stratum.

A unit is a row, a cluster, or one of the observations that a count stands for. Designs choose among
unit numbers and never see the data. So one design serves them all, and which units a run had can be
worked out again from a saved result's sizes and seed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.errors import UQError, counted
from jupyter_uq.spelling import option

#: Counts with a larger total are drawn as counts, and not one observation at a time.
MOST_OBSERVATIONS = 100_000
_ENDLESS = 10**9  # units, for a source of values that no sample size limits


class Group(NamedTuple):
    """Inputs that are drawn together. It holds sizes and names only, and is saved with a result.

    Units are numbered from 0, first stratum first; ``strata`` holds each one's count of units.
    Crossed factors are drawn apart, as strata are, so each factor has strata of its own.
    """

    names: tuple[str, ...]
    rows: int
    strata: tuple[int, ...]
    clustered: bool = False
    smallest_stratum: str = ""  # its label, for messages
    factors: tuple[str, ...] = ()  # what the clusters go by, such as ("state/county", "year")
    levels: tuple[int, ...] = ()  # if factors are crossed, each one's count of clusters
    lengths: tuple[int, ...] = ()  # if a key links the inputs, each one's count of rows
    axis: str = ""  # where the observations lie, in words, if not along the first axis
    square: bool = False  # they are both the rows and the columns of a matrix
    counted: bool = False  # the units are the observations that counts stand for
    source: str = "rows"  # of a run's values; or "distribution", "function" or "nothing"
    population: tuple[float, ...] = ()  # if it is finite, each stratum's count of units in it

    @classmethod
    def unlisted(cls, names: tuple[str, ...], source: str) -> Group:
        """Inputs that get new values in each run, and not some of their rows."""
        return cls(names, _ENDLESS, (_ENDLESS,), source=source)

    @property
    def has_rows(self) -> bool:
        return self.source == "rows"

    @property
    def is_listed(self) -> bool:
        """Whether designs choose among its units. If not, its sampler draws for itself."""
        return self.has_rows and not self.in_bulk

    @property
    def unsampled(self) -> np.ndarray:
        """The finite population correction 1 − n/N of each stratum."""
        return 1 - np.divide(self.strata, self.population or np.inf)

    @property
    def units(self) -> int:
        return sum(self.strata)

    @property
    def label(self) -> str:
        return "+".join(self.names)

    @property
    def crossed(self) -> bool:
        return bool(self.levels)

    @property
    def stratified(self) -> bool:
        """Whether the user's strata divide it."""
        return len(self.strata) > max(1, len(self.levels))

    @property
    def in_bulk(self) -> bool:
        """Whether it has too many units to list."""
        return self.counted and self.units > MOST_OBSERVATIONS

    @property
    def fewest(self) -> int:
        """The sample size: its units, or those of the smallest of its crossed factors."""
        return min(self.levels, default=self.units)

    @property
    def samples(self) -> tuple[tuple[int, ...], ...]:
        """The strata of each factor that is drawn apart. Unless it is crossed, it has one."""
        if not self.crossed:
            return (self.strata,)
        cuts = np.searchsorted(np.cumsum(self.strata), np.cumsum(self.levels[:-1]), side="right")
        return tuple(tuple(part.tolist()) for part in np.split(np.array(self.strata), cuts))

    @property
    def freedom(self) -> int:
        """The fewest degrees of freedom that its share of a variance can rest on."""
        return min(sum(strata) - len(strata) for strata in self.samples)

    @property
    def unit(self) -> str:
        """What to call one of its units."""
        if self.clustered:
            return "cluster"
        if self.counted or self.axis:
            return "observation"
        return "row"

    def in_words(self, units: int) -> str:
        """``30 clusters`` or ``1 row``."""
        return counted(units, self.unit)


class Selection(NamedTuple):
    """What one run gets of one group."""

    units: np.ndarray | None = None  # None stands for all of them, in order
    repeats: bool = False  # drawn with replacement
    weights: np.ndarray | None = None  # one a unit, when all units are taken
    by_value: bool = False  # hand the rows over in ascending order
    # Gives the run new values: called with each input's name and the rows taken of it.
    revalue: Callable[[str, Any], Any] | None = None
    generator: np.random.Generator | None = None  # with which a group that is not listed draws
    number: int = 0  # of that draw


WHOLE = Selection()


class Coded(NamedTuple):
    """Labels as numbers from 0, and the label that each number stands for."""

    codes: np.ndarray
    distinct: np.ndarray


class Numbering:
    """Numbers some rows or clusters stratum by stratum, and undoes that."""

    def __init__(self, count: int, strata: Coded | None) -> None:
        self.order: np.ndarray | None = None  # unit -> its row, or its cluster's code
        self.sizes: tuple[int, ...] = (count,)
        self.smallest = ""  # the label of the smallest stratum
        if strata is None:
            return
        self.order = np.argsort(strata.codes, kind="stable")
        self.sizes, self.smallest = stratum_sizes(np.bincount(strata.codes), strata.distinct)

    def originals(self, units: np.ndarray) -> np.ndarray:
        """Each unit's row, or its cluster's code."""
        if self.order is None:
            return units
        if len(units) > len(self.order):  # all of them, several times over
            return units
        drawn = self.order[units]
        if len(units) < len(self.order):
            if np.all(units[1:] > units[:-1]):  # ascending units ask for the data's own order
                return np.sort(drawn)
            return drawn
        # A full-size resample keeps the strata where the data have them, not sorted by label.
        placed = np.empty_like(drawn)
        placed[self.order] = drawn
        return placed

    def unsorted(self, values: np.ndarray) -> np.ndarray:
        """One value a unit, as one a row or cluster."""
        if self.order is None:
            return values
        return values[np.argsort(self.order)]


def stratum_sizes(sizes: np.ndarray, labels: np.ndarray) -> tuple[tuple[int, ...], str]:
    """The sizes of the strata that have members, and the label of the smallest."""
    if sizes.max() == 1:
        raise UQError(
            f"{option('strata')} leaves nothing to resample: every stratum has one member. "
            "Use coarser labels."
        )
    present = np.flatnonzero(sizes)
    return tuple(sizes[present].tolist()), str(labels[present[sizes[present].argmin()]])


class Members:
    """The positions that have each code, listed code by code."""

    def __init__(self, codes: np.ndarray, count: int) -> None:
        self.sizes = np.bincount(codes, minlength=count)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.positions = np.argsort(codes, kind="stable")

    def of(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The members of each wanted code side by side, and which of ``wanted`` each is for."""
        sizes = self.sizes[wanted]
        which = np.repeat(np.arange(len(wanted)), sizes)
        offsets = self.starts[wanted] - (np.cumsum(sizes) - sizes)
        return self.positions[np.arange(len(which)) + offsets[which]], which
