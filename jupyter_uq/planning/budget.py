"""Fit a set of methods into a budget, at the largest size that they can have in common."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grids, Size, cost
from jupyter_uq.designs.problem import Problem
from jupyter_uq.intervals.method import Method

MOST_RUNS = 10_000_000


class _Unsaid(int):
    """A default that can be told, by identity, from the same number when it is given."""


USUAL_BUDGET = _Unsaid(20)
USUAL_CAP = 1000  # the budget of a job that goes on until it is precise enough
Shares = dict[str, Grids]  # the runs that each method reads


def largest(low: int, high: int, fits: Callable[[int], bool]) -> int:
    """The largest number from low to high that fits, or low − 1."""
    if high < low:
        return low - 1
    for guess in (high, high - 1):  # the usual answers
        if guess >= low and fits(guess):
            return guess
    return low - 1 + bisect_left(range(low, high), True, key=lambda number: not fits(number))


def _least_reps(method: Method) -> int:
    return 2 if method.repeats_each else 1


def defines(method: Method, grids: Grids) -> bool:
    """Whether the grids are large enough for the method's formula."""
    reps = min(grid.reps for grid in grids)
    return grids[-1].draws >= method.least and reps >= _least_reps(method)


def total_cost(shares: Shares) -> int:
    """The runs that all the methods need between them."""
    return cost(chain.from_iterable(shares.values()))


def share_out(
    methods: Sequence[Method], problem: Problem, caps: Mapping[str, int]
) -> Shares | None:
    """Each method's grids, or None if the budget is too small. ``caps`` limits some's draws.

    Most methods take a common number of draws and of replications. Those that allocate for
    themselves get as many runs as one of the others, and then whatever is left over.
    """
    budget = problem.budget
    if any(budget < method.least_budget for method in methods):
        return None
    sized = [method for method in methods if not method.allocate]

    def lay(method: Method, draws: int, reps: int, allowance: int) -> Grids:
        if method.allocate:
            return method.layout(method.allocate(allowance, problem), problem)
        return method.layout(Size(min(draws, caps.get(method.name, draws)), reps, reps), problem)

    def least_allowance(method: Method) -> int:
        return 1 + largest(0, budget, lambda runs: not defines(method, lay(method, 0, 0, runs)))

    floors = {method.name: least_allowance(method) for method in methods if method.allocate}

    def shares(draws: int, reps: int, allowance: int | None = None) -> Shares:
        runs = (draws + 1) * reps if allowance is None else allowance
        return {m.name: lay(m, draws, reps, max(runs, floors.get(m.name, 0))) for m in methods}

    def fits(draws: int, reps: int, allowance: int | None = None) -> bool:
        return total_cost(shares(draws, reps, allowance)) <= budget

    draws, reps = 0, problem.reps or max(map(_least_reps, sized), default=1)
    if sized:
        least = max(method.least for method in sized)
        most = budget // reps
        if problem.noisy and not problem.reps:
            most = max(least, _noisy_draws(sized, problem))
            reps = max(reps, largest(reps, budget, lambda r: fits(most, r)))
        draws = max(least, largest(least, most, lambda d: fits(d, reps)))
    allowance = largest(0, budget, lambda runs: fits(draws, reps, runs)) if floors else 0
    result = shares(draws, reps, max(allowance, 0))
    defined = all(defines(method, result[method.name]) for method in methods)
    return result if defined and total_cost(result) <= budget else None


def _noisy_draws(sized: Sequence[Method], problem: Problem) -> int:
    """8 evaluations a design, and more, up to 20, once each has 50 replications."""
    designs = {grid.design for m in sized for grid in m.layout(Size(7, 1, 1), problem)}
    evaluations = min(20, max(8, problem.budget // (50 * len(designs - {FULL}))))
    return evaluations - 1 if FULL in designs else evaluations


def least_budget(methods: Sequence[Method], problem: Problem, caps: Mapping[str, int]) -> int:
    """The smallest budget above the problem's that fits; over ``MOST_RUNS`` if there is none."""

    def too_small(budget: int) -> bool:
        return share_out(methods, replace(problem, budget=budget), caps) is None

    return _first_from(problem.budget, too_small)


def trusted_budget(methods: Sequence[Method], problem: Problem, caps: Mapping[str, int]) -> int:
    """The same for a budget that also gives each method enough draws to be trusted."""

    def too_small(budget: int) -> bool:
        shares = share_out(methods, replace(problem, budget=budget), caps)
        if shares is None:
            return True
        return any(shares[m.name][-1].draws < m.enough(problem.alpha) for m in methods)

    return _first_from(problem.budget, too_small)


def _first_from(budget: int, too_small: Callable[[int], bool]) -> int:
    high = max(budget, 1)
    while too_small(high) and high <= MOST_RUNS:
        high *= 2
    return 1 + largest(budget, high, too_small)
