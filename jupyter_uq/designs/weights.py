"""Designs that keep every row and change its weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import Group, Selection
from jupyter_uq.designs.base import Design, Objection
from jupyter_uq.designs.grid import Grids, Size
from jupyter_uq.designs.per_unit import PerUnit
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.errors import listed
from jupyter_uq.spelling import setting

NUDGE = 1e-4  # the step of a finite difference, as a share of the stratum's whole weight


@dataclass(frozen=True)
class _Reweighting(Design):
    changes_weights = True
    suits_pairs = True

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        if problem.weighted:
            return None
        names = listed(f"{group.names[0]}_weights" for group in problem.groups)
        return Objection(
            "changes only the weights, which the model does not read", f"Use {names} in it"
        )


@dataclass(frozen=True)
class Weights(_Reweighting):
    """Dirichlet weights with mean 1 in each stratum."""

    concentration: float  # the weights have variance 1/concentration

    kind = "weights"
    title = "weightings"
    caption = "A weighting keeps every row; the shade is its weight."
    open_ended = True

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return size.of(cls(problem.settings.get("concentration", 1.0)))

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        weights = frame.generator(self.name, draw).standard_gamma(self.concentration, frame.n)
        means = np.add.reduceat(weights, frame.starts) / frame.strata
        return Selection(weights=weights / np.repeat(means, frame.strata))

    def variance_factor(self, groups: Sequence[Group]) -> float:
        return self.concentration

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        if problem.weighted and problem.noisy and self.concentration < 1:
            return Objection(
                "is valid for a noisy model only with a concentration of 1 or more",
                f"Raise {setting('concentration')}",
            )
        return super().objection(draws, problem)


@dataclass(frozen=True)
class Nudge(_Reweighting, PerUnit):
    """A little of one stratum's weight moved on to one of its units."""

    kind = "nudge"
    title = "one row nudged"
    caption = "A nudge changes one row's weight too little to see."

    def single_out(self, frame: SamplingFrame, unit: int) -> Selection:
        stratum = np.searchsorted(frame.starts, unit, side="right") - 1
        start, size = frame.starts[stratum], frame.strata[stratum]
        weights = np.ones(frame.n)
        weights[start : start + size] -= NUDGE
        weights[unit] += NUDGE * size
        return Selection(weights=weights)
