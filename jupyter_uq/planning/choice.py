"""The methods that the user did not name: those of ``auto`` and ``all``, and the free ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from jupyter_uq.data.units import Group
from jupyter_uq.designs.base import FULL, Block, Problem, Size, cost
from jupyter_uq.intervals.layouts import Blocks
from jupyter_uq.intervals.table import METHODS, Method, family
from jupyter_uq.planning.budget import Shares, defines, share_out
from jupyter_uq.planning.suitability import most_draws, objection, scarcest

_USEFUL_DRAWS = 5  # four degrees of freedom


def automatic(problem: Problem, predictive: bool) -> list[Method]:
    if predictive:
        return [METHODS["out_of_bag"]]
    return [METHODS["overlapping" if problem.ordered and not problem.noisy else "cheap"]]


def data_limit(method: Method, problem: Problem) -> int | None:
    if method.allocate:
        return None
    return most_draws(method.layout(Size(method.least, 1, 1), problem)[-1], problem)


def everything(
    problem: Problem, extra: list[Method], predictive: bool
) -> tuple[list[Method], dict[str, int], dict[str, str]]:
    """Take auto's method, then others in the table's order while every one stays useful."""
    chosen: list[Method] = []
    caps: dict[str, int] = {}
    left_out = {}
    (first,) = automatic(problem, predictive)
    for method in sorted(family(predictive).values(), key=lambda method: method is not first):
        reason = objection(method, problem)
        if method.replicates and not problem.noisy:
            reason = "is for a noisy model"
        elif method.mild_noise and problem.noisy and not reason:
            reason = "falls short under heavy noise, so it runs only if named"
        if reason:
            left_out[method.name] = reason.partition(". ")[0]
            continue
        if (most := data_limit(method, problem)) is not None:
            caps[method.name] = _roomy(method, problem, most)
        trial = [*chosen, method]
        asked = tuple(other.name for other in trial)
        shares = share_out([*trial, *extra], replace(problem, asked=asked), caps)
        if not chosen or (shares and all(_useful(m, shares[m.name], problem) for m in trial)):
            chosen = trial
        elif caps.get(method.name, _USEFUL_DRAWS) < _USEFUL_DRAWS:
            left_out[method.name] = f"cannot split {scarcest(problem)} often enough"
        else:
            left_out[method.name] = f"needs {method.needs}, which the budget has no room for"
    return chosen or [first], caps, left_out


def _roomy(method: Method, problem: Problem, most: int) -> int:
    """Past 30 parts an interval hardly narrows. Small ones are biased, and short ones dependent."""
    parts = most if "overlap" in method.settings else most // 10
    for group, length in zip(problem.groups, problem.block or (), strict=False):
        parts = min(parts, group.units // (3 * length))
    return min(most, max(_USEFUL_DRAWS, parts), 30)


def _useful(method: Method, blocks: Blocks, problem: Problem) -> bool:
    last = blocks[-1]
    draws = last.reps if last.design == FULL else last.draws
    return draws >= max(_USEFUL_DRAWS, method.enough(problem.alpha))


def trusted(method: Method, blocks: Blocks, problem: Problem) -> bool:
    """Whether to show a method that nobody asked for."""
    if method.caveat or (method.mild_noise and problem.noisy):
        return False
    if method.replicates and blocks[0].design == FULL and blocks[0].reps < _USEFUL_DRAWS:
        return False
    return blocks[-1].draws >= method.enough(problem.alpha)


@cache
def _kinds(method: Method) -> set[str]:
    """The kinds of design that a method always needs, to rule most methods out at a glance."""
    any_problem = Problem((Group(("x",), 100, (100,)),), budget=1)
    return {block.kind for block in method.layout(Size(2, 2, 2), any_problem) if block.draws}


def readable(blocks: Sequence[Block], problem: Problem, predictive: bool) -> Shares:
    """Every method that is valid on these runs, with the most of them that it can read."""
    on_full = max((block.reps for block in blocks if block.design == FULL), default=0)
    sizes = {Size(block.draws, block.reps, on_full) for block in blocks}

    def layouts_within(method: Method) -> Iterator[Blocks]:
        for size in sorted(sizes, reverse=True):
            wanted = method.layout(size, problem)
            if defines(method, wanted) and all(
                any(
                    w.design == b.design and w.draws <= b.draws and w.reps <= b.reps for b in blocks
                )
                for w in wanted
            ):
                yield wanted

    found = {}
    kinds = {block.kind for block in blocks}
    for name, method in family(predictive).items():
        if not _kinds(method) <= kinds:
            continue
        best = max(layouts_within(method), key=cost, default=None)
        if best and not objection(method, problem):
            found[name] = best
    return found
