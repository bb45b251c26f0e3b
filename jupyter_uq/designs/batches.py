"""Designs that cut the rows into parts, and give a run one part or all but one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.base import Design, Objection
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.per_unit import PerUnit
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.spelling import setting

MOST_WINDOWS = 500  # their formulas take time cubic in the number


@dataclass(frozen=True)
class _Split(Design):
    """The smallest stratum limits how many parts there can be."""

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        most = self.most_draws(problem)
        if problem.fewest_units >= 2 and (most is None or draws <= most):
            return None
        own_settings = [key for key in problem.settings if getattr(self, key, None) is not None]
        remedy = f"change {setting(own_settings[0])}" if own_settings else "get more data"
        return Objection(
            f"cannot split {problem.scarcest_in_words()} as it must", f"Use cheap, or {remedy}"
        )


@dataclass(frozen=True)
class _EvenParts(_Split):
    count: int

    is_cut = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return size.of(cls(size.draws))

    def part(self, frame: SamplingFrame, draw: int) -> np.ndarray:
        """One of ``count`` parts whose sizes differ by one at most, in each stratum and in all."""
        order = frame.shuffled()
        if not frame.stratified:
            size, larger = divmod(frame.n, self.count)
            start = draw * size + min(draw, larger)
            stop = start + size + (1 if draw < larger else 0)
            return order[start:stop]
        stratum, place = frame.shuffled_places()
        return order[(place + frame.starts[stratum]) % self.count == draw]

    def most_draws(self, problem: Problem) -> int:
        return problem.fewest_units

    def full_label(self, problem: Problem) -> str:
        return f"{self.title} ({self.count} parts)"


@dataclass(frozen=True)
class Batch(_EvenParts):
    """One of ``count`` equal parts."""

    kind = "batch"
    title = "batches"
    caption = "Batches share no rows."
    disjoint = True
    uses_fewer_rows = True

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        return Selection(self.part(frame, draw))

    def variance_factor(self, groups: Sequence[Group]) -> float:
        return 1 / self.count


@dataclass(frozen=True)
class LeaveBatch(_EvenParts):
    """All but one of ``count`` equal parts."""

    kind = "leave_batch"
    title = "one batch left out"
    caption = "Leaving a batch out keeps all the other rows."

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        return Selection(frame.others(self.part(frame, draw)))


@dataclass(frozen=True)
class Uneven(_Split):
    """One of ``count`` parts with sizes as 1, 2, 3, ..., or of parts with the given sizes."""

    count: int | None = None
    fractions: tuple[float, ...] | None = None

    kind = "uneven"
    title = "uneven batches"
    caption = "Batches share no rows."
    is_cut = True
    disjoint = True
    uses_fewer_rows = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        if fractions := problem.settings.get("fractions"):
            return (Grid(cls(fractions=tuple(fractions)), len(fractions), size.reps),)
        return size.of(cls(count=size.draws))

    def edges(self) -> np.ndarray:
        """The cuts between the parts, from 0 to 1."""
        sizes = self.fractions or range(1, (self.count or 0) + 1)
        edges = np.cumsum([0, *sizes])
        return edges / edges[-1]

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        start, stop = np.round(self.edges()[draw : draw + 2, None] * frame.strata).astype(int)
        return frame.cut(start, stop)

    def shares(self, draws: np.ndarray) -> np.ndarray:
        return np.diff(self.edges())[draws]

    def most_draws(self, problem: Problem) -> int:
        """The smallest part must have a unit of every stratum."""
        if self.fractions is None:  # the largest K with 1 + 2 + ... + K <= n
            return (math.isqrt(8 * problem.fewest_units + 1) - 1) // 2
        strata = [size for group in problem.groups for size in set(group.strata)]
        sizes = np.diff(np.round(np.outer(strata, self.edges())))
        return len(self.fractions) if sizes.min() > 0 else 0

    def full_label(self, problem: Problem) -> str:
        return f"{self.title} ({len(self.edges()) - 1} parts)"


@dataclass(frozen=True)
class Window(_Split):
    """One of ``count`` evenly spaced stretches, from the first unit to the last."""

    count: int
    overlap: float  # each one's share of the units

    kind = "window"
    title = "windows"
    caption = "Windows are batches that may overlap."
    is_cut = True
    uses_fewer_rows = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return size.of(cls(size.draws, problem.settings.get("overlap", 0.3)))

    def bounds(self, n: int | np.ndarray, draw: int | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where a window starts and stops among n units."""
        length = np.round(self.overlap * np.asarray(n)).astype(int)
        start = np.round((n - length) * (draw / max(self.count - 1, 1))).astype(int)
        return start, start + length

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        return frame.cut(*self.bounds(frame.strata, draw))

    def most_draws(self, problem: Problem) -> int:
        """No two windows may start at the same unit."""
        n = problem.fewest_units
        length = round(self.overlap * n)
        if not 0 < length < n:
            return 0
        return min(n - length + 1, MOST_WINDOWS)

    def full_label(self, problem: Problem) -> str:
        return f"{self.title} ({self.count} parts)"


@dataclass(frozen=True)
class LeaveOne(_Split, PerUnit):
    """All units but one."""

    kind = "leave_one"
    title = "one row left out"
    suits_pairs = True
    suits_small_strata = True

    def single_out(self, frame: SamplingFrame, unit: int) -> Selection:
        return Selection(frame.others(unit))


def blocks_in_series(problem: Problem) -> float:
    """How many times the shortest series outlasts its memory; infinite if it has none."""
    if not problem.block or max(problem.block) <= 4:  # chance alone gives blocks that long
        return math.inf
    return min(g.rows / length for g, length in zip(problem.groups, problem.block, strict=True))


def most_stretches(problem: Problem) -> int:
    """The most batches or windows that are long enough to count as independent."""
    return int(min(max(blocks_in_series(problem) / 2, 6), MOST_WINDOWS))
