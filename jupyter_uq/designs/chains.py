"""Chains: the data (level 0), a resample (level 1), and a resample of that (level 2).

The bias corrections run all the levels of a chain on the same random numbers. A prediction error
fits a predictor at each level, and scores all of them on the rows that the first resample lacks.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import WHOLE, Selection
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame

_LEVELS = {None: "data as given", 0: "full data", 1: "resamples", 2: "re-resamples"}


def _chain_units(frame: SamplingFrame, stream: str, draw: int, level: int, size: int) -> np.ndarray:
    """Intervals redraw these from a saved result, so they come from the generator's raw bits,
    which NumPy promises never to change."""
    m = frame.sizes(size)[0]
    raw = frame.generator(stream, size, draw).bit_generator.random_raw
    units = (raw(m) % np.uint64(frame.n)).astype(int)
    if level == 1:
        return units
    return units[(raw(m) % np.uint64(m)).astype(int)]


@dataclass(frozen=True)
class Chain(Design):
    """One level of a chain for a noisy model.

    Rows go in ascending order, so that equal random numbers pick similar values at every level.
    """

    level: int | None = None
    size: int | None = None  # of the resamples

    kind = "chain"
    title = "chain"
    repeats_rows = True
    sorts_rows = True
    surrounds_estimate = False

    @classmethod
    def levels(cls, count: int, size: Size, units: int) -> Grids:
        """The first ``count`` levels, with resamples of that many units."""
        designs = [cls(0), *(cls(level, units) for level in range(1, count))]
        return tuple(Grid(design, size.draws, size.reps) for design in designs)

    def units(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        """The units of a level above 0, in the order drawn."""
        assert self.level and self.size
        return _chain_units(frame, self.kind, draw, self.level, self.size)

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        if self.level is None:
            return WHOLE
        if self.level == 0:
            return Selection(by_value=True)
        return Selection(np.sort(self.units(frame, draw)), repeats=True, by_value=True)

    @property
    def noise_stream(self) -> str:
        return self.kind

    def label(self, problem: Problem) -> str:
        return f"{self.title}: {_LEVELS[self.level]}"


@dataclass(frozen=True)
class Pilot(Chain):
    """Trial chains that settle the size of the real ones. With no level, the data as given."""

    kind = "pilot"
    title = "pilot"
    is_pilot = True

    @classmethod
    def units_for(cls, problem: Problem) -> int:
        """The size of its resamples, 2·∛budget."""
        return min(problem.n, math.ceil(2 * problem.budget ** (1 / 3) - 1e-9))

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        """A tenth of the budget. A fifth of that checks that sorting the rows changes nothing."""
        chains = problem.budget // 40
        checks = min(chains, max(1, chains // 5))
        as_given = Grid(cls(), 2 * checks, 2)
        return (as_given, *cls.levels(2, Size(chains - checks, 2, 0), cls.units_for(problem)))


@dataclass(frozen=True)
class Train(Design):
    """One level of a chain to fit a predictor on, in random order."""

    level: int

    kind = "train"
    title = "training"
    caption = "A fit is scored on the rows that it left out."
    repeats_rows = True

    def units(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        """The units to fit on."""
        return _chain_units(frame, self.kind, draw, self.level, frame.n)

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        return Selection(self.units(frame, draw), repeats=True)

    def held_out(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        return frame.others(Train(1).units(frame, draw))

    def label(self, problem: Problem) -> str:
        return f"{self.title}: {_LEVELS[self.level]}"
