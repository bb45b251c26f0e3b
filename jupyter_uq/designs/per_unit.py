"""What the designs that have one draw for each unit share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

from jupyter_uq.data.units import WHOLE, Selection
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame


@dataclass(frozen=True)
class PerUnit(Design):
    """Draws run through the units of the first group, then of the next."""

    per_unit = True
    surrounds_estimate = False

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return (Grid(cls(), sum(group.units for group in problem.groups), size.reps),)

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        unit = draw - frame.offset
        if not 0 <= unit < frame.n:
            return WHOLE
        return self.single_out(frame, unit)

    @abstractmethod
    def single_out(self, frame: SamplingFrame, unit: int) -> Selection:
        """What a run gets of the group that its unit is in."""
