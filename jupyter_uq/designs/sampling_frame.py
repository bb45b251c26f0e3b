"""The sampling frame: one group's units, with the shuffles and draws that designs are built from.

Everything here is a function of the seed and of what is asked for, and not of what was asked
before. So workers need no coordination, and a saved result can tell which rows each run had.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.problem import scaled_sizes, smallest
from jupyter_uq.designs.random_groups import stratum_of

T = TypeVar("T")


class SamplingFrame:
    """The units of one group, numbered from 0, stratum by stratum.

    Attributes
    ----------
    index : int
        The group's place among the groups.
    n : int
        How many units it has.
    offset : int
        How many units the groups before it have.
    strata, starts : numpy.ndarray
        Each stratum's number of units, and its first unit.
    """

    def __init__(self, groups: Sequence[Group], index: int, ordered: bool, seed: int) -> None:
        self.group, self.index, self.n = groups[index], index, groups[index].units
        self.offset = sum(group.units for group in groups[:index])
        self.strata = np.array(self.group.strata)
        self.starts = np.cumsum(self.strata) - self.strata
        self.stratified = len(self.strata) > 1
        self._smallest = smallest(groups).units
        self._ordered, self._seed = ordered, seed
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}

    def generator(self, *key: object) -> np.random.Generator:
        """This group's stream for that key, which must be made of plain text and integers."""
        digest = hashlib.blake2b(repr((self._seed, self.index, *key)).encode(), digest_size=16)
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest.digest())))

    def kept(self, slot: str, key: Hashable, make: Callable[[], T]) -> T:
        """What ``make`` gives, remembered until the same slot is asked for another key."""
        found = self._kept.get(slot)
        if found is None or found[0] != key:
            found = self._kept[slot] = (key, make())
        return found[1]

    def sizes(self, size: int | None, spare: int = 0) -> np.ndarray:
        """Each stratum's part of a draw that takes ``size`` units of the smallest group."""
        return scaled_sizes(self.group, size or self._smallest, self._smallest, spare)

    def with_replacement(
        self, generator: np.random.Generator, size: int | None, count: int
    ) -> np.ndarray:
        """``count`` resamples, one a row, each drawn within the strata."""
        sizes = self.sizes(size)
        if not self.stratified:
            return generator.integers(self.n, size=(count, sizes[0]))
        starts = np.repeat(self.starts, sizes)
        return starts + generator.integers(np.repeat(self.strata, sizes), size=(count, len(starts)))

    def shuffled(self) -> np.ndarray:
        """The one order that batches and windows are cut from. A series keeps its own."""
        if self._ordered:
            return self.kept("order", None, lambda: np.arange(self.n))
        return self.kept("order", None, lambda: self.generator("shuffle").permutation(self.n))

    def places(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For units in that order: each one's stratum, and its place among that stratum's."""
        stratum = stratum_of(self.strata)[order]
        place = np.empty(self.n, dtype=int)
        place[np.argsort(stratum, kind="stable")] = np.arange(self.n)
        return stratum, place - self.starts[stratum]

    def shuffled_places(self) -> tuple[np.ndarray, np.ndarray]:
        """``places`` for the shuffled order."""
        return self.kept("places", None, lambda: self.places(self.shuffled()))

    def cut(self, start: np.ndarray, stop: np.ndarray) -> Selection:
        """The shuffled units from place ``start`` to ``stop`` in each stratum."""
        order = self.shuffled()
        if not self.stratified:
            return Selection(order[start[0] : stop[0]])
        stratum, place = self.shuffled_places()
        return Selection(order[(place >= start[stratum]) & (place < stop[stratum])])

    def others(self, units: np.ndarray | slice | int) -> np.ndarray:
        """All units but those, in the data's own order."""
        keep = np.ones(self.n, dtype=bool)
        keep[units] = False
        return np.flatnonzero(keep)


def frames_of(groups: Sequence[Group], ordered: bool, seed: int) -> list[SamplingFrame]:
    """A frame for each group."""
    return [SamplingFrame(groups, index, ordered, seed) for index in range(len(groups))]


def stream_fingerprint(groups: Sequence[Group] = ()) -> str:
    """Changes if a NumPy release draws other rows of these groups from the same seed."""
    if any(group.in_bulk for group in groups):
        return _rows_stream() + _counts_stream()
    return _rows_stream()


@cache
def _counts_stream() -> str:
    """NumPy has one binomial algorithm for small means and one for large, with rare branches."""
    rng, shares = np.random.default_rng(0), 0.5 ** np.arange(24, 0, -1)
    totals = np.tile([10**3, 10**5, 10**7, 10**12], 500)
    drawn = rng.multinomial(totals, shares / shares.sum())
    return hashlib.sha256(drawn.astype("<i8").tobytes()).hexdigest()[:8]


@cache
def _rows_stream() -> str:
    rng = np.random.default_rng(0)
    drawn = [rng.integers(999, size=9), rng.integers([5, 50]), rng.permutation(99)]
    gammas = np.round([rng.standard_gamma(a) for a in (0.5, 1, 4)], 9)
    return hashlib.sha256(repr([a.tolist() for a in [*drawn, gammas]]).encode()).hexdigest()[:20]
