"""Whether a method suits the data and the options, and if not, why."""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.designs.base import Block, Problem, Size, parse, smallest, uneven_edges
from jupyter_uq.errors import listed
from jupyter_uq.intervals.table import Method

MOST_WINDOWS = 500  # their formulas take time cubic in the number
_BATCHED = ("batch", "leave_batch", "uneven")


def objection(method: Method, problem: Problem) -> str | None:
    """Why no budget can make the method work, as the rest of a sentence that names it."""
    if problem.noisy and not method.noisy:
        return "is not valid for a noisy model. Use cheap or batching"
    if problem.ordered and not method.ordered:
        other = "cheap or batching" if problem.noisy else "overlapping"
        return f"treats rows as independent, so it is not valid with --ordered. Use {other}"
    if not method.stratified and any(len(group.strata) > 1 for group in problem.groups):
        return "is not defined for --strata. Use cheap"
    if method.replicates and problem.reps == 1:
        return "needs replications. Give --reps 2 or more, or leave it out"
    for block in method.layout(Size(method.least, 2, 2), problem):
        if reason := _design_objection(block, problem):
            return reason
    return None


def _design_objection(block: Block, problem: Problem) -> str | None:
    kind, parameters = parse(block.design)
    group = smallest(problem.groups)
    n, rows = group.units, f"{group.in_words(group.units)} of {group.label}"
    if kind in ("weights", "nudge") and not problem.weighted:
        names = listed(f"{group.names[0]}_weights" for group in problem.groups)
        return f"changes only the weights, which the model does not read. Use {names} in it"
    if kind == "weights" and problem.noisy and parameters["concentration"] < 1:
        return "is valid for a noisy model only with a concentration of 1 or more"
    if kind in ("subset", "resample") and parameters.get("size", 0) >= n:
        return f"needs a subsample smaller than the {rows}. Lower --set subsample"
    if kind == "subset" and problem.noisy and 2 * parameters["size"] < n:
        return "is valid for a noisy model only on half the rows or more. Raise --set subsample"
    if kind == "fold" and parameters["count"] > n:
        return f"cannot cut the {rows} into {parameters['count']} folds. Lower --set folds"
    if kind in ("leave_one", "window", *_BATCHED):
        most = most_draws(block, problem)
        if _scarcest(problem) < 2 or (most is not None and block.draws > most):
            setting = next((key for key in problem.settings if key in parameters), None)
            remedy = f"change --set {setting}" if setting else "get more data"
            return f"cannot split {scarcest(problem)} as it must. Use cheap, or {remedy}"
    return None


def _scarcest(problem: Problem) -> int:
    return min(min(group.strata) for group in problem.groups)


def scarcest(problem: Problem) -> str:
    """The input or stratum with the fewest units, in words."""
    group = min(problem.groups, key=lambda group: min(group.strata))
    stratum = f"stratum {group.smallest_stratum!r} of " if len(group.strata) > 1 else ""
    return f"the {group.in_words(min(group.strata))} of {stratum}{group.label}"


def most_draws(block: Block, problem: Problem) -> int | None:
    """The most evaluations that the data allow a design of this kind; None if any number."""
    kind, parameters = parse(block.design)
    n = _scarcest(problem)
    if "fractions" in parameters:
        strata = [size for group in problem.groups for size in set(group.strata)]
        sizes = np.diff(np.round(np.outer(strata, uneven_edges(parameters))))
        return block.draws if sizes.min() > 0 else 0
    if kind == "uneven":
        return (math.isqrt(8 * n + 1) - 1) // 2
    if kind in _BATCHED:
        return n
    if kind == "window":
        if not 0 < round(parameters["overlap"] * n) < n:
            return 0
        return min(n - round(parameters["overlap"] * n) + 1, MOST_WINDOWS)
    return None


def blocks_in_series(problem: Problem) -> float:
    """How many times the shortest series outlasts its memory; infinite if it has none."""
    if not problem.block or max(problem.block) <= 4:  # chance alone gives blocks that long
        return math.inf
    return min(g.rows / length for g, length in zip(problem.groups, problem.block, strict=True))


def most_stretches(problem: Problem) -> int:
    """The most batches or windows that are long enough to count as independent."""
    return int(min(max(blocks_in_series(problem) / 2, 6), MOST_WINDOWS))
