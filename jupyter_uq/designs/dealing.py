"""Deal units into hands, as cards are dealt: shuffled, and then one to each hand in turn.

These functions know only how many units each stratum has, so a unit can be anything: a row, a
cluster, a level of one of two crossed factors, or one of the observations that a count stands for.
Units are numbered from 0, stratum by stratum.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Deal(NamedTuple):
    """Shuffled units and the hand that each went to, stratum by stratum."""

    units: np.ndarray
    hands: np.ndarray

    def by_hand(self, count: int) -> list[np.ndarray]:
        """The units of each of ``count`` hands, in the order that they were dealt."""
        units = self.units[np.argsort(self.hands, kind="stable")]
        ends = np.bincount(self.hands, minlength=count).cumsum().tolist()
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


def deal(strata: np.ndarray, count: int, generator: np.random.Generator, first: int = 0) -> Deal:
    """Deal to ``count`` hands, whose sizes differ by one at most, in each stratum and in all.

    The first unit goes to hand ``first`` mod ``count``. Passing the number of units dealt so far
    lets one set of units go on where another stopped.
    """
    units = shuffled_within(strata, generator)
    hands = np.arange(first, first + len(units)) % count
    return Deal(units, hands.astype(np.min_scalar_type(count)))
