"""The runs that ``check`` adds to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from jupyter_uq.designs.checking import Assuming, Twice
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid, Grids
from jupyter_uq.designs.problem import Problem
from jupyter_uq.planning.plan import Plan


class Alternative(NamedTuple):
    """Another assumption, such as ``cluster="site"``, and the plan of a job that makes it."""

    option: str
    value: str | bool
    plan: Plan

    @property
    def options(self) -> dict[str, str | bool]:
        return {self.option: self.value}

    def marked(self, grid: Grid) -> Grid:
        """One of its grids, told apart from the job's own. The full data are the same in both."""
        if grid.design == FULL:
            return grid
        return grid._replace(design=Assuming(self.option, self.value, grid.design.name))


def check_grids(problem: Problem, alternatives: Sequence[Alternative]) -> Grids:
    """Some of these may be among the job's own."""
    grids = [each.marked(grid) for each in alternatives for grid in each.plan.grids]
    if any(group.in_bulk for group in problem.groups):  # too many to list even once
        return tuple(grids)
    return (Grid(FULL, 1, 1), Grid(Twice(), 1, 1), *grids)
