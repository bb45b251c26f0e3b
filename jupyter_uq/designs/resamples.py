"""Designs that draw rows at random, with or without replacement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import WHOLE, Group, Selection
from jupyter_uq.designs.base import Design, Objection
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.problem import Problem, scaled_sizes, smallest, variance_wanted
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.spelling import setting

_CHUNK = 8192  # small resamples are drawn this many rows at a time, to spread a stream's set-up


@dataclass(frozen=True)
class Resample(Design):
    """Units drawn with replacement, within each stratum."""

    size: int | None = None  # units of the smallest group, if fewer than it has
    block: tuple[int, ...] | None = None  # for a series, each group's length of circular blocks
    only: int | None = None  # the one group to resample, with the others held at their data
    thinning: float | None = None  # as ``Problem.thinning``

    kind = "resample"
    title = "resamples"
    caption = "A resample draws rows with replacement, so some repeat."
    repeats_rows = True
    open_ended = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return size.of(cls(block=problem.block, thinning=problem.thinning))

    @classmethod
    def small_layout(cls, size: Size, problem: Problem) -> Grids:
        """Resamples of n^(2/3) units, and at least 30."""
        usual = min(problem.n, max(30, round(problem.n ** (2 / 3))))
        units = problem.settings.get("subsample", usual)
        return size.of(cls(size=None if units == problem.n else units))

    @classmethod
    def layout_by_input(cls, size: Size, problem: Problem) -> Grids:
        """Resamples of one group at a time."""
        if len(problem.groups) == 1:
            return cls.layout(size, problem)
        return tuple(
            Grid(cls(None, problem.block, index, problem.thinning), size.draws, size.reps)
            for index in range(len(problem.groups))
        )

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        if self.only is not None and self.only != frame.index:
            return WHOLE
        if not frame.group.is_listed:
            return Selection(generator=frame.generator(self.name, draw), number=draw)
        units = self.units(frame, draw)
        if self.thinning:  # if a unit stays in its place with chance p, the variance is 1 − p²
            stays = np.sqrt(np.maximum(1 - variance_wanted(frame.group) / self.thinning, 0))
            chances = frame.generator(self.name, "stays", draw).random(frame.n)
            units = np.where(chances < np.repeat(stays, frame.strata), np.arange(frame.n), units)
        return Selection(units, repeats=True)

    def units(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        """The units of one resample."""
        name = self.name
        if self.block:
            length = self.block[frame.index]
            starts = frame.generator(name, draw).integers(frame.n, size=math.ceil(frame.n / length))
            units = (starts[:, None] + np.arange(length)).ravel()[: frame.n]
            return np.remainder(units, frame.n, out=units)
        count = _CHUNK // frame.n
        if count < 2:
            return frame.with_replacement(frame.generator(name, draw), self.size, 1)[0]
        chunk, within = divmod(draw, count)

        def draw_chunk() -> np.ndarray:
            return frame.with_replacement(frame.generator(name, chunk), self.size, count)

        return frame.kept(name, chunk, draw_chunk)[within]

    @property
    def uses_fewer_rows(self) -> bool:
        return self.size is not None

    @property
    def suits_pairs(self) -> bool:
        return self.size is None

    @property
    def suits_bulk(self) -> bool:
        return self.size is None

    @property
    def draws_blocks(self) -> bool:
        return self.block is not None

    def variance_factor(self, groups: Sequence[Group]) -> float:
        """m/n. Sizes are rounded in each stratum, so this is the largest of the groups'."""
        if self.size is None:
            return 1.0
        n = smallest(groups).units
        return float(max(scaled_sizes(group, self.size, n).sum() / group.units for group in groups))

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        if self.size is not None and self.size >= problem.n:
            return _too_large(problem)
        return None

    def label(self, problem: Problem) -> str:
        if self.only is not None:
            group = problem.groups[self.only]
            return f"{'resamples' if group.has_rows else 'draws'} of {group.label}"
        if not problem.has_rows:
            return "draws"
        if self.size is not None:
            return f"resamples of {self.size:,}"
        return "block resamples" if self.block else "resamples"


@dataclass(frozen=True)
class Inner(Design):
    """Resamples of resample number ``draw``, another for each replication."""

    kind = "inner"
    title = "inner resamples"
    caption = "An inner resample is drawn from a resample."
    repeats_rows = True
    reps_share_rows = False

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        usual = min(25, max(2, math.isqrt(problem.budget) // 2))
        return (Grid(cls(), size.draws, problem.settings.get("inner", usual)),)

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        places = frame.with_replacement(frame.generator(self.name, draw, rep), None, 1)[0]
        return Selection(Resample().units(frame, draw)[places], repeats=True)


@dataclass(frozen=True)
class Subset(Design):
    """Units drawn without replacement, and left in the data's own order."""

    size: int  # units of the smallest group

    kind = "subset"
    title = "subsets"
    caption = "A subset draws some of the rows and repeats none."
    open_ended = True
    uses_fewer_rows = True
    suits_pairs = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        """By default, as many distinct units as a resample has on average."""
        return size.of(cls(problem.settings.get("subsample", round(0.632 * problem.n))))

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        sizes = frame.sizes(self.size, spare=1)
        return _without_replacement(frame, sizes, frame.generator(self.name, draw))

    def variance_factor(self, groups: Sequence[Group]) -> float:
        """m/(n − m). Sizes are rounded in each stratum, so this is the largest of the groups'."""
        n = smallest(groups).units
        factors = []
        for group in groups:
            m = scaled_sizes(group, self.size, n, spare=1).sum()
            factors.append(m / (group.units - m))
        return float(max(factors))

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        if self.size >= problem.n:
            return _too_large(problem)
        if problem.noisy and 2 * self.size < problem.n:
            return Objection(
                "is valid for a noisy model only on half the rows or more",
                f"Raise {setting('subsample')}",
            )
        return None

    def label(self, problem: Problem) -> str:
        return f"subsets of {self.size:,}"


@dataclass(frozen=True)
class Half(Design):
    """Half of each stratum's units, drawn without replacement and left in the data's own order.

    The variance of a half about the whole is that of the whole about the truth.
    """

    kind = "half"
    title = "half samples"
    caption = "A half sample draws half of the rows and repeats none."
    open_ended = True
    uses_fewer_rows = True
    suits_pairs = True
    suits_small_strata = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return size.of(cls())

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        """Of the strata with an odd number of units, a random half round up."""
        generator = frame.generator(self.name, draw)
        sizes, is_odd = np.divmod(frame.strata, 2)
        odd = generator.permutation(np.flatnonzero(is_odd))
        sizes[odd[: len(odd) // 2]] += 1
        return _without_replacement(frame, np.maximum(sizes, 1), generator)

    def variance_factor(self, groups: Sequence[Group]) -> float:
        return 1.0


def _without_replacement(
    frame: SamplingFrame, sizes: np.ndarray, generator: np.random.Generator
) -> Selection:
    """So many units of each stratum, in the data's own order."""
    order = generator.permutation(frame.n)
    if not frame.stratified:
        return Selection(frame.others(order[sizes[0] :]))
    stratum, place = frame.places(order)
    return Selection(frame.others(order[place >= sizes[stratum]]))


def _too_large(problem: Problem) -> Objection:
    return Objection(
        f"needs a subsample smaller than {problem.smallest_in_words()}",
        f"Lower {setting('subsample')}",
    )
