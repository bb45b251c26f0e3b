"""Whether a method suits the data and the options, and if not, why."""

from __future__ import annotations

from jupyter_uq.designs.base import Objection
from jupyter_uq.designs.grid import Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.method import Method
from jupyter_uq.planning.structure import structural_objection
from jupyter_uq.spelling import option


def objection(method: Method, problem: Problem) -> Objection | None:
    """Why no budget can make the method work: its own limits, then those of its designs."""
    grids = method.layout(Size(method.least, 2, 2), problem)
    for grid in grids:
        if found := structural_objection(grid.design, problem):
            return found
    if problem.noisy and not method.noisy:
        return Objection("is not valid for a noisy model", "Use cheap or sectioning")
    if problem.ordered and not method.ordered:
        return Objection(
            f"treats rows as independent, so it is not valid with {option('ordered', True)}",
            "Use cheap or sectioning" if problem.noisy else "Use overlapping",
        )
    if problem.stratified and not method.stratified:
        return Objection(f"is not defined for {option('strata')}", "Use cheap")
    if method.replicates and problem.reps == 1:
        return Objection("needs replications", f"Give {option('reps', 2)} or more, or leave it out")
    for grid in grids:
        if found := grid.design.objection(grid.draws, problem):
            return found
    return None


def check_suits(method: Method, problem: Problem) -> None:
    """Refuse a method that was named where it cannot work."""
    if found := objection(method, problem):
        raise UQError(found.about(method.name))


def data_limit(method: Method, problem: Problem) -> int | None:
    """The most draws that the data allow the method; None if they set no limit."""
    if method.allocate:
        return None
    main = method.layout(Size(method.least, 1, 1), problem)[-1]
    return main.design.most_draws(problem)
