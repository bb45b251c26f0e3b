"""The methods that the user did not name: those of ``all``, and the free ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from jupyter_uq.data.units import Group
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid, Grids, Size, cost
from jupyter_uq.designs.problem import Problem
from jupyter_uq.intervals.method import Family, Method
from jupyter_uq.planning.budget import Shares, defines, largest, share_out
from jupyter_uq.planning.suitability import data_limit, objection

_USEFUL_DRAWS = 5  # four degrees of freedom
_NOT_NAMED = "runs only if named"
NO_ROOM = "needs more runs than the budget has room for"


@dataclass
class Choice:
    """The methods to spend the budget on."""

    methods: list[Method]
    caps: dict[str, int] = field(default_factory=dict)  # the most draws that some may take
    left_out: dict[str, str] = field(default_factory=dict)  # why others were passed over


def automatic(method: Method, problem: Problem) -> Choice:
    """That method alone, with no more draws than it should take unasked."""
    if method.most_unasked:
        return Choice([method], {method.name: method.most_unasked(problem)})
    return Choice([method])


def everything(problem: Problem, family: Family, extra: Sequence[Method]) -> Choice:
    """Take the fallback, then others in the table's order while every one stays useful.

    ``extra`` take their share of the budget too. A default that differs from the fallback is left
    to ``led_by``.
    """
    choice = Choice([])
    fallback, default = family.methods[family.fallback(problem)], family.default(problem)
    others = [m for m in family.methods.values() if m is not fallback and m.name != default]
    for method in [fallback, *others]:
        is_passed_over = method.only_if_named and method is not fallback
        if reason := _NOT_NAMED if is_passed_over else _why_not_offered(method, problem):
            choice.left_out[method.name] = reason
            continue
        if (most := data_limit(method, problem)) is not None:
            choice.caps[method.name] = roomy(method, problem, most)
        trial = [*choice.methods, method]
        if not choice.methods or _all_useful(trial, extra, problem, choice.caps):
            choice.methods = trial
        elif choice.caps.get(method.name, _USEFUL_DRAWS) < _USEFUL_DRAWS:
            scarcest = problem.scarcest_in_words()
            choice.left_out[method.name] = f"cannot split {scarcest} often enough"
        else:
            choice.left_out[method.name] = NO_ROOM
    choice.methods = choice.methods or [fallback]
    return choice


def led_by(
    default: Method, choice: Choice, problem: Problem, extra: Sequence[Method]
) -> Choice | None:
    """The default in place of the methods that can read its runs, if all the rest stay useful."""
    kept = [m for m in choice.methods if m.replicates or not m.reads_resamples]
    if kept and not _all_useful([default, *kept], extra, problem, choice.caps):
        return None
    return replace(choice, methods=[default, *kept], caps=dict(choice.caps))


def _why_not_offered(method: Method, problem: Problem) -> str:
    if method.replicates and not problem.noisy:
        return "is for a noisy model"
    if found := objection(method, problem):
        return found.reason
    if method.layout(Size(2, 2, 2), problem)[-1].design.stands_in:
        return "is made for an exact model"
    if method.mild_noise and problem.noisy:
        return "falls short under heavy noise, so it runs only if named"
    return ""


def roomy(method: Method, problem: Problem, most: int) -> int:
    """Past 30 parts an interval hardly narrows. Small ones are biased, and short ones dependent."""
    parts = most if "overlap" in method.settings else most // 10
    for group, length in zip(problem.groups, problem.block or (), strict=False):
        parts = min(parts, group.units // (3 * length))
    return min(most, max(_USEFUL_DRAWS, parts), 30)


def _all_useful(
    methods: Sequence[Method], extra: Sequence[Method], problem: Problem, caps: dict[str, int]
) -> bool:
    """Whether the budget gives each of the methods enough draws to be worth showing."""
    asked = tuple(method.name for method in methods)
    shares = share_out([*methods, *extra], replace(problem, asked=asked), caps)
    if shares is None:
        return False
    for method in methods:
        main = shares[method.name][-1]
        draws = main.reps if main.design == FULL else main.draws
        if draws < max(_USEFUL_DRAWS, method.enough(problem.alpha)):
            return False
    return True


def trusted(method: Method, grids: Grids, problem: Problem) -> bool:
    """Whether to show a method that nobody asked for."""
    if method.caveat or method.only_if_named or (method.mild_noise and problem.noisy):
        return False
    on_full = sum(grid.reps for grid in grids if grid.design.has_all_rows)
    if method.repeats_each and 0 < on_full < _USEFUL_DRAWS:
        return False
    return grids[-1].draws >= method.enough(problem.alpha)


@cache
def _kinds(method: Method) -> set[type[Design]]:
    """The kinds of design that a method always needs, to rule most methods out at a glance."""
    any_problem = Problem((Group(("x",), 100, (100,)),), budget=1)
    return {type(grid.design) for grid in method.layout(Size(2, 2, 2), any_problem) if grid.draws}


def _is_within(wanted: Grid, made: Sequence[Grid]) -> bool:
    return any(
        wanted.draws <= grid.draws and wanted.reps <= grid.reps and wanted.design == grid.design
        for grid in made
    )


def readable(made: Sequence[Grid], problem: Problem, family: Family) -> Shares:
    """Every method that is valid on these runs, with the most of them that it can read."""
    on_full = max((grid.reps for grid in made if grid.design == FULL), default=0)
    sizes = sorted({Size(grid.draws, grid.reps, on_full) for grid in made}, reverse=True)

    def layouts_within(method: Method) -> Iterator[Grids]:
        for size in sizes:
            wanted = method.layout(size, problem)
            if defines(method, wanted) and all(_is_within(grid, made) for grid in wanted):
                yield wanted

    found = {}
    kinds = {type(grid.design) for grid in made}
    for name, method in family.methods.items():
        if not _kinds(method) <= kinds:
            continue
        if method.sequential:
            best = _longest_within(method, made, problem)
        else:
            best = max(layouts_within(method), key=cost, default=None)
        if best and not objection(method, problem):
            found[name] = best
    for grids in [grids for grids in found.values() if grids[-1].design.stands_in]:
        found = _lent(grids, problem, family) | found
        whole = tuple(grid for grid in grids if grid.design.has_all_rows)
        for name, own in found.items():  # a method of the full data alone reads it in any order
            if own[-1].design == FULL and cost(own) < cost(whole):
                found[name] = whole
    return {name: found[name] for name in family.methods if name in found}


def _longest_within(method: Method, made: Sequence[Grid], problem: Problem) -> Grids | None:
    """As much of a sequential method's runs as was made."""

    def first(runs: int) -> Grids:
        assert method.allocate
        return method.layout(method.allocate(runs, problem), problem)

    def was_made(runs: int) -> bool:
        return all(_is_within(grid, made) for grid in first(runs))

    runs = largest(method.least_budget, cost(made), was_made)
    return first(runs) if runs >= method.least_budget else None


def _lent(grids: Grids, problem: Problem, family: Family) -> Shares:
    """The methods for resamples that can read these runs in their place."""
    on_full = sum(grid.reps for grid in grids if grid.design.has_all_rows)
    return {
        name: grids
        for name, method in family.methods.items()
        if method.reads_resamples
        and grids[-1].draws >= method.least
        and (on_full > 1 or not method.replicates)
        and not objection(method, problem)
    }
