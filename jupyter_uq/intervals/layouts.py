"""How methods combine designs, and how some split a number of runs into draws and replications.

A *layout* turns a share of the budget into grids of runs. Each design has a plain one of its own;
here are those that join several or depend on the method.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from jupyter_uq.designs.batches import Batch
from jupyter_uq.designs.chains import Chain, Pilot, Train
from jupyter_uq.designs.full import FULL, Full
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.intervals.batches import hulc_batches

Layout = Callable[[Size, Problem], Grids]
Allocation = Callable[[int, Problem], Size]


def with_full(*layouts: Layout) -> Layout:
    """The run on the full data, then those layouts."""

    def layout(size: Size, problem: Problem) -> Grids:
        grids = Full.layout(size, problem)
        for part in layouts:
            grids += part(size, problem)
        return grids

    return layout


def sections(size: Size, problem: Problem) -> Grids:
    """The full data and batches. Under noise ψ needs as many runs as all the batches together."""
    reps = size.draws * size.reps if problem.noisy else size.full
    return (Grid(FULL, 1, reps), *Batch.layout(size, problem))


def hull(size: Size, problem: Problem) -> Grids:
    """As many batches as the level calls for, whatever the budget."""
    return Batch.layout(size._replace(draws=hulc_batches(problem.alpha)), problem)


def chains(levels: int) -> Layout:
    """A pilot, then chains of the size that the pilot chose."""

    def layout(size: Size, problem: Problem) -> Grids:
        units = problem.tuning[0] if problem.tuning else Pilot.units_for(problem)
        return Pilot.layout(size, problem) + Chain.levels(levels, size, units)

    return layout


def training(levels: int) -> Layout:
    """Fits to resamples and, with two levels, to resamples of those."""

    def layout(size: Size, problem: Problem) -> Grids:
        return tuple(Grid(Train(level), size.draws, size.reps) for level in range(1, levels + 1))

    return layout


def all_on_full(runs: int, problem: Problem) -> Size:
    """Every run is a replication on the full data."""
    return Size(0, 0, runs)


def third_on_full(runs: int, problem: Problem) -> Size:
    """R0 = runs/3, and R = max(2, round(√(runs − R0)/3))."""
    rest = runs - runs // 3
    reps = problem.reps or max(2, round(math.sqrt(rest) / 3))
    return Size(rest // reps, reps, runs // 3)


def replicated(usual: int) -> Allocation:
    """As many draws as fit, each with the user's number of replications or else this one."""

    def allocate(runs: int, problem: Problem) -> Size:
        reps = problem.reps or usual
        return Size(runs // reps, reps, 0)

    return allocate


def along_chains(runs: int, problem: Problem, levels: int) -> Size:
    """As many chains as fit. Until the pilot has spoken, assume the dearer number of seeds."""
    reps = problem.reps or (problem.tuning[1] if problem.tuning else 4)
    return Size(runs // (levels * reps), reps, 0)
