"""The run on the data as they are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from jupyter_uq.data.units import WHOLE, Group, Selection
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.grid import Grid, Grids, Key, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame


@dataclass(frozen=True)
class Full(Design):
    """Every row, once, in order. It has one draw, with any number of replications."""

    kind = "full"
    title = "full data"
    suits_pairs = True
    suits_bulk = True
    open_ended = True
    has_all_rows = True
    surrounds_estimate = False  # it is the estimate

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        return (Grid(FULL, 1, size.full),)

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        return WHOLE

    def variance_factor(self, groups: Sequence[Group]) -> float:
        return 1.0


FULL = Full()
FIRST: Key = (FULL.name, 0, 0)  # the run that a job starts with, if it uses the full data at all
