"""Split units into random groups: they are shuffled, and then go to each group in turn.

These functions know only how many units each stratum has, so a unit can be anything: a row, a
cluster, a level of one of two crossed factors, or one of the observations that a count stands for.
Units are numbered from 0, stratum by stratum.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np


class RandomGroups(NamedTuple):
    """Shuffled units and the random group of each, stratum by stratum."""

    units: np.ndarray
    group_of: np.ndarray

    def members(self, count: int) -> list[np.ndarray]:
        """The units of each of ``count`` groups, in their shuffled order."""
        units = self.units[np.argsort(self.group_of, kind="stable")]
        ends = np.bincount(self.group_of, minlength=count).cumsum().tolist()
        return [units[start:stop] for start, stop in pairwise([0, *ends])]


def stratum_of(strata: np.ndarray) -> np.ndarray:
    """Each unit's stratum, in the smallest type that holds it, since those sort fastest."""
    return np.repeat(np.arange(len(strata), dtype=np.min_scalar_type(len(strata))), strata)


def shuffled_within(strata: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """A permutation that moves no unit out of its stratum's places."""
    order = generator.permutation(int(strata.sum()))
    if len(strata) == 1:
        return order
    return order[np.argsort(stratum_of(strata)[order], kind="stable")]


def random_groups(
    strata: np.ndarray, count: int, generator: np.random.Generator, first: int = 0
) -> RandomGroups:
    """Make ``count`` groups, whose sizes differ by one at most, in each stratum and in all.

    The first unit goes to group ``first`` mod ``count``. Passing the number of units placed so far
    lets one set of units go on where another stopped.
    """
    units = shuffled_within(strata, generator)
    group_of = np.arange(first, first + len(units)) % count
    return RandomGroups(units, group_of.astype(np.min_scalar_type(count)))
