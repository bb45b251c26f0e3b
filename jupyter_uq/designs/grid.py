"""Sets of runs, as methods ask for them.

A run is ``(design, draw, replication)``. Methods share runs by asking for the same ones, so the
cost of a plan is the size of the union of its grids.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from jupyter_uq.designs.base import Design

Key = tuple[str, int, int]  # a run: its design's name, its draw and its replication


class Grid(NamedTuple):
    """The first ``draws`` evaluations of a design, each of ``reps`` runs."""

    design: Design
    draws: int
    reps: int

    @property
    def runs(self) -> int:
        return self.draws * self.reps


Grids = tuple[Grid, ...]


class Size(NamedTuple):
    """How much of the budget a method gets."""

    draws: int  # evaluations besides the one on the full data
    reps: int  # runs in each of them
    full: int  # runs on the full data

    def of(self, design: Design) -> Grids:
        """That many draws and replications of one design."""
        return (Grid(design, self.draws, self.reps),)


def outline(grids: Iterable[Grid]) -> list[tuple[Grid, int]]:
    """The union of grids as pieces that do not overlap, each with its first replication."""
    pieces = []
    covered: dict[Design, int] = {}
    for grid in sorted(set(grids), key=lambda grid: (-grid.draws, -grid.reps, grid.design.name)):
        done = covered.get(grid.design, 0)
        if grid.reps > done:
            pieces.append((Grid(grid.design, grid.draws, grid.reps - done), done))
            covered[grid.design] = grid.reps
    return pieces


def cost(grids: Iterable[Grid]) -> int:
    """Runs needed for all the grids, when those they have in common are shared."""
    return sum(piece.runs for piece, _ in outline(grids))
