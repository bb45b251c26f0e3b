"""Resamples that are chosen so that together they measure the influence of every row.

The units are split into 20 random groups. In a round of 19 runs, each run leaves 7 out and takes 7
twice, by a row of ``PATTERN``. Those rows are nearly orthogonal, so a round tells how each group
moves the output, which 19 random resamples do not. Every round has new groups.

Balanced repeated replication would leave out 10 groups and double the rest. Leaving out 35% keeps
more distinct rows than a resample does, so rare classes and large regressions fare no worse.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.grid import Grids, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.random_groups import random_groups, shuffled_within, stratum_of
from jupyter_uq.designs.sampling_frame import SamplingFrame

RANDOM_GROUPS = 20
ROUND = RANDOM_GROUPS - 1  # runs
_LEFT_OUT = 7  # groups in each run; as many are doubled
_FEW_UNITS = 2000  # up to here, setting up a run's draw costs more than the draw itself


def _pattern() -> np.ndarray:
    """The copies of each group in each run, less one.

    As in a Plackett-Burman design, the rows are the rotations of one row, with a last column
    added. A search found that row: each rotation has a square of 14, and a product of 0 or 1 with
    any other. The signs of the rows are such that no group is left out or doubled much more often
    than the rest, and that a shift common to all runs does not look like skewness.
    """

    def numbers(signs: str) -> np.ndarray:
        return np.array(["-0+".index(sign) - 1 for sign in signs])

    first, signs = numbers("+0-+-+00++00---+0--"), numbers("++--+---++++-+-++++")
    rows = [[*np.roll(first, run), 1] for run in range(ROUND)]
    return signs[:, None] * np.array(rows)


PATTERN = _pattern()
_PRECEDENCE = RANDOM_GROUPS * PATTERN  # spaced so that a random order can be added, to break ties


@dataclass(frozen=True)
class Balanced(Design):
    """35% of each stratum's units left out and as many doubled, in random order."""

    kind = "balanced"
    title = "balanced resamples"
    caption = "A balanced resample leaves out about a third of the rows and doubles as many."
    repeats_rows = True
    open_ended = True
    stands_in = True
    suits_small_strata = True
    suits_pairs = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return size.of(cls())

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        if frame.n <= _FEW_UNITS and not frame.stratified:
            number, run = divmod(draw, ROUND)
            runs = frame.kept(self.name, number, lambda: self._whole_round(frame, number))
            return Selection(runs[run], repeats=True)
        generator = frame.generator(self.name, draw)
        units = self.units(frame, draw, generator)
        if frame.stratified:
            return Selection(units[shuffled_within(frame.strata, generator)], repeats=True)
        generator.shuffle(units)
        return Selection(units, repeats=True)

    def units(self, frame: SamplingFrame, draw: int, generator: np.random.Generator) -> np.ndarray:
        """A run's units, stratum by stratum but not yet shuffled.

        Groups differ in size, so following the pattern to the letter would change the number of
        units. Instead each stratum's units are lined up from the groups to leave out to the groups
        to double, and the last so many take the places of the first.
        """
        number, run = divmod(draw, ROUND)
        members, swapped = frame.kept(self.name, number, lambda: self._round(frame, number))
        in_turn = (_PRECEDENCE[run] + generator.permutation(RANDOM_GROUPS)).argsort().tolist()
        line = np.concatenate([members[group] for group in in_turn])
        if not frame.stratified:
            count = swapped[run, 0]
            line[:count] = line[frame.n - count :]
            return line
        stratum = stratum_of(frame.strata)
        line = line[np.argsort(stratum[line], kind="stable")]
        first = np.flatnonzero(np.arange(frame.n) < (frame.starts + swapped[run])[stratum])
        line[first] = line[first + (frame.strata - swapped[run])[stratum[first]]]
        return line

    def _whole_round(self, frame: SamplingFrame, number: int) -> np.ndarray:
        """The shuffled units of every run of a round: the rule of ``units``, a run to a row."""
        generator = frame.generator(self.name, "round", number)
        units, group_of = random_groups(frame.strata, RANDOM_GROUPS, generator, frame.offset)
        swapped = _swapped(frame.strata, generator.integers(RANDOM_GROUPS, size=1))
        in_turn = (PATTERN + generator.random(PATTERN.shape)).argsort(axis=1)
        turn_of_group = in_turn.argsort(axis=1).astype(np.uint8)
        lines = units[turn_of_group[:, group_of].argsort(axis=1, kind="stable")]
        for line, count in zip(lines, swapped[:, 0].tolist(), strict=True):
            line[:count] = line[frame.n - count :]
        return generator.permuted(lines, axis=1, out=lines)

    def _round(self, frame: SamplingFrame, number: int) -> tuple[list[np.ndarray], np.ndarray]:
        """Each group's units, and how many units each stratum swaps, by (run, stratum)."""
        generator = frame.generator(self.name, "round", number)
        split = random_groups(frame.strata, RANDOM_GROUPS, generator, frame.offset)
        if frame.stratified:
            # With one order throughout, strata of two would contrast only ten pairs of groups.
            laps = np.arange(frame.n) // RANDOM_GROUPS
            orders = generator.permuted(
                np.tile(np.arange(RANDOM_GROUPS), (laps[-1] + 1, 1)), axis=1
            )
            split = split._replace(group_of=orders[laps, split.group_of].astype(np.uint8))
        phases = generator.integers(RANDOM_GROUPS, size=len(frame.strata))
        return split.members(RANDOM_GROUPS), _swapped(frame.strata, phases)

    def variance_factor(self, groups: Sequence[Group]) -> float:
        """One over the share of units that a run changes."""
        return RANDOM_GROUPS / (2 * _LEFT_OUT)


def _swapped(strata: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """How many units each stratum leaves out: 35%, rounded up in some runs and down in others.

    It is exact on average, so one variance factor serves strata and inputs of any size.
    """
    each = _LEFT_OUT * strata
    carried = (np.arange(ROUND)[:, None] * each + phases) % RANDOM_GROUPS
    return np.minimum((each + carried) // RANDOM_GROUPS, strata // 2)
