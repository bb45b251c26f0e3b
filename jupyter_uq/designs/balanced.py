"""Resamples that are chosen so that together they measure the influence of every row.

The units are dealt into 20 hands. In a round of 19 runs, each run leaves 7 hands out and takes 7
twice, by a row of ``PATTERN``. Those rows are nearly orthogonal, so a round tells how each hand
moves the output, which 19 random resamples do not. Every round has a new deal.

Balanced repeated replication would leave out 10 hands and double the rest. Leaving out 35% keeps
more distinct rows than a resample does, so rare classes and large regressions fare no worse.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.dealing import deal, shuffled_within, stratum_of
from jupyter_uq.designs.deck import Deck
from jupyter_uq.designs.grid import Grids, Size
from jupyter_uq.designs.problem import Problem

HANDS = 20
ROUND = HANDS - 1  # runs
_LEFT_OUT = 7  # hands in each run; as many are doubled
_FEW_UNITS = 2000  # up to here, setting up a run's draw costs more than the draw itself


def _pattern() -> np.ndarray:
    """The copies of each hand in each run, less one.

    As in a Plackett-Burman design, the rows are the rotations of one row, with a last column
    added. A search found that row: each rotation has a square of 14, and a product of 0 or 1 with
    any other. The signs of the rows are such that no hand is left out or doubled much more often
    than the rest, and that a shift common to all runs does not look like skewness.
    """

    def numbers(signs: str) -> np.ndarray:
        return np.array(["-0+".index(sign) - 1 for sign in signs])

    first, signs = numbers("+0-+-+00++00---+0--"), numbers("++--+---++++-+-++++")
    rows = [[*np.roll(first, run), 1] for run in range(ROUND)]
    return signs[:, None] * np.array(rows)


PATTERN = _pattern()
_PRECEDENCE = HANDS * PATTERN  # spaced so that a random order can be added, to break ties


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

    def select(self, deck: Deck, draw: int, rep: int) -> Selection:
        if deck.n <= _FEW_UNITS and not deck.stratified:
            number, run = divmod(draw, ROUND)
            runs = deck.kept(self.name, number, lambda: self._whole_round(deck, number))
            return Selection(runs[run], repeats=True)
        generator = deck.generator(self.name, draw)
        units = self.units(deck, draw, generator)
        if deck.stratified:
            return Selection(units[shuffled_within(deck.strata, generator)], repeats=True)
        generator.shuffle(units)
        return Selection(units, repeats=True)

    def units(self, deck: Deck, draw: int, generator: np.random.Generator) -> np.ndarray:
        """A run's units, stratum by stratum but not yet shuffled.

        Hands differ in size, so following the pattern to the letter would change the number of
        units. Instead each stratum's units are lined up from the hands to leave out to the hands
        to double, and the last so many take the places of the first.
        """
        number, run = divmod(draw, ROUND)
        hands, swapped = deck.kept(self.name, number, lambda: self._round(deck, number))
        in_turn = (_PRECEDENCE[run] + generator.permutation(HANDS)).argsort().tolist()
        line = np.concatenate([hands[hand] for hand in in_turn])
        if not deck.stratified:
            count = swapped[run, 0]
            line[:count] = line[deck.n - count :]
            return line
        stratum = stratum_of(deck.strata)
        line = line[np.argsort(stratum[line], kind="stable")]
        first = np.flatnonzero(np.arange(deck.n) < (deck.starts + swapped[run])[stratum])
        line[first] = line[first + (deck.strata - swapped[run])[stratum[first]]]
        return line

    def _whole_round(self, deck: Deck, number: int) -> np.ndarray:
        """The shuffled units of every run of a round: the rule of ``units``, a run to a row."""
        generator = deck.generator(self.name, "round", number)
        units, hands = deal(deck.strata, HANDS, generator, deck.offset)
        swapped = _swapped(deck.strata, generator.integers(HANDS, size=1))
        in_turn = (PATTERN + generator.random(PATTERN.shape)).argsort(axis=1)
        turn_of_hand = in_turn.argsort(axis=1).astype(np.uint8)
        lines = units[turn_of_hand[:, hands].argsort(axis=1, kind="stable")]
        for line, count in zip(lines, swapped[:, 0].tolist(), strict=True):
            line[:count] = line[deck.n - count :]
        return generator.permuted(lines, axis=1, out=lines)

    def _round(self, deck: Deck, number: int) -> tuple[list[np.ndarray], np.ndarray]:
        """Each hand's units, and how many units each stratum swaps, by (run, stratum)."""
        generator = deck.generator(self.name, "round", number)
        dealt = deal(deck.strata, HANDS, generator, deck.offset)
        if deck.stratified:
            # Dealt in one order throughout, strata of two would contrast only ten pairs of hands.
            laps = np.arange(deck.n) // HANDS
            orders = generator.permuted(np.tile(np.arange(HANDS), (laps[-1] + 1, 1)), axis=1)
            dealt = dealt._replace(hands=orders[laps, dealt.hands].astype(np.uint8))
        phases = generator.integers(HANDS, size=len(deck.strata))
        return dealt.by_hand(HANDS), _swapped(deck.strata, phases)

    def variance_factor(self, groups: Sequence[Group]) -> float:
        """One over the share of units that a run changes."""
        return HANDS / (2 * _LEFT_OUT)


def _swapped(strata: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """How many units each stratum leaves out: 35%, rounded up in some runs and down in others.

    It is exact on average, so one variance factor serves strata and inputs of any size.
    """
    each = _LEFT_OUT * strata
    carried = (np.arange(ROUND)[:, None] * each + phases) % HANDS
    return np.minimum((each + carried) // HANDS, strata // 2)
