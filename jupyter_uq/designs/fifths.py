"""The runs of ``pooled``: a sixth on all the rows, and the rest on fifths of them.

On a fifth of the rows the data's variance is five times as large, so it stands out from a model's
noise in few runs. The fifth is repeated up to the data's length, so that a sum keeps its size.

Every replication gets its rows in a new order. For a model that replays its rows the order then
counts as noise, which is averaged away. Otherwise it would pass for the data's variance, and
wrongly be divided by five.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.base import Design, Objection
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.random_groups import (
    RandomGroups,
    random_groups,
    shuffled_within,
    stratum_of,
)
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.spelling import option

PARTS = 5  # in one split of the units
_FEWEST_DRAWS, MOST_DRAWS = 3 * PARTS, 9 * PARTS
_LEAST_UNITS, _LEAST_IN_STRATUM = 5 * PARTS, 2 * PARTS


@dataclass(frozen=True)
class Shuffled(Design):
    """Every unit once, in another order for each replication. It has one draw."""

    kind = "shuffled"
    title = "full data, shuffled"
    open_ended = True
    has_all_rows = True
    reps_share_rows = False
    surrounds_estimate = False

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        # ``repeats`` gives the rows a fresh index, so that their labels cannot undo the order.
        return Selection(
            shuffled_within(frame.strata, frame.generator(self.name, rep)), repeats=True
        )

    def variance_factor(self, groups: Sequence[Group]) -> float:
        return 1.0


@dataclass(frozen=True)
class Fifth(Design):
    """A fifth of each stratum, five times over. Every five draws the units are split afresh."""

    kind = "fifth"
    title = "repeated fifths"
    caption = "A repeated fifth has a fifth of the rows, five times each."
    repeats_rows = True
    uses_fewer_rows = True
    open_ended = True
    reps_share_rows = False
    stands_in = True

    @classmethod
    def allocate(cls, runs: int, problem: Problem) -> Size:
        """Here ``draws`` counts all the runs on fifths, which ``layout`` then arranges."""
        whole = math.ceil(runs / (PARTS + 1))
        return Size(runs - whole, 1, whole)

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        """The runs on all the rows, then those on fifths. A larger size keeps every one."""
        # A few runs get the very same rows, which shows whether the model fixes its own seed.
        as_given = min(size.full, max(2, math.isqrt(size.full) // 2), 5)
        grids = [Grid(FULL, 1, as_given)]
        if size.full > as_given:
            grids.append(Grid(Shuffled(), 1, size.full - as_given))
        return (*grids, *(Grid(cls(), *shape) for shape in _shapes(size.draws)))

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        units = frame.kept(self.name, draw, lambda: self._repeated(frame, draw))
        order = shuffled_within(frame.strata, frame.generator(self.name, draw, rep))
        return Selection(units[order], repeats=True)

    def _repeated(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        """Each stratum's share of the fifth, repeated until it fills the stratum's places."""
        split, part = divmod(draw, PARTS)

        def new_split() -> RandomGroups:
            return random_groups(
                frame.strata, PARTS, frame.generator(self.name, "split", split), frame.offset
            )

        fifths = frame.kept(f"{self.name} split", split, new_split)
        if not frame.stratified:
            return np.resize(fifths.units[fifths.group_of == part], frame.n)
        mine, stratum = fifths.group_of == part, stratum_of(frame.strata)
        sizes = np.bincount(stratum[mine], minlength=len(frame.strata))
        place = np.arange(frame.n) - frame.starts[stratum]
        return fifths.units[mine][(np.cumsum(sizes) - sizes)[stratum] + place % sizes[stratum]]

    def variance_factor(self, groups: Sequence[Group]) -> float:
        """A fifth has five times the variance of the whole, of which it shares one with it."""
        return 1 / (PARTS - 1)

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        if problem.reps:
            reps = option("reps")
            return Objection(f"sets its own replications, so it takes no {reps}", f"Drop {reps}")
        if problem.n < _LEAST_UNITS:
            scarce, least = problem.smallest_in_words(), _LEAST_UNITS
        elif problem.fewest_units < _LEAST_IN_STRATUM:
            scarce, least = problem.scarcest_in_words(), _LEAST_IN_STRATUM
        else:
            return None
        return Objection(f"cannot cut {scarce} into fifths, which takes {least}", "Use cheap")


def _shapes(runs: int) -> list[tuple[int, int]]:
    """Draws and replications of grids whose union has that many runs. The last is the main one.

    Replications bring the data's variance out of the noise, and further splits measure it more
    closely. So the grid grows by a replication of every draw, or by a split once it has fewer
    draws than 10 plus twice its replications.
    """
    if runs <= _FEWEST_DRAWS:
        return [(runs, 1)]
    draws, reps = _FEWEST_DRAWS, 1
    while draws < MOST_DRAWS:
        if draws >= 10 + 2 * reps:
            if draws * (reps + 1) > runs:
                break
            reps += 1
        elif (draws + PARTS) * reps <= runs:
            draws += PARTS
        else:  # part of the way through a new split
            draws, spare = divmod(runs, reps)
            return [(draws + 1, spare), (draws, reps)] if spare else [(draws, reps)]
    reps, spare = divmod(runs, draws)
    return [(spare, reps + 1), (draws, reps)] if spare else [(draws, reps)]
