"""Turn a request for methods into a plan: which runs to make, and which method reads which."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Any

import numpy as np

from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid, Grids, Key, cost, outline
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.intervals.method import Family, Method
from jupyter_uq.intervals.settings import OF_ANY_METHOD
from jupyter_uq.intervals.table import METHODS, by_input_method, lookup
from jupyter_uq.planning.budget import (
    MOST_RUNS,
    Shares,
    least_budget,
    share_out,
    total_cost,
    trusted_budget,
)
from jupyter_uq.planning.choice import (
    NO_ROOM,
    Choice,
    automatic,
    everything,
    led_by,
    readable,
    trusted,
)
from jupyter_uq.planning.suitability import check_suits, data_limit, objection
from jupyter_uq.spelling import option


class BudgetTooSmall(UQError):
    """The methods do not fit. ``least`` is the smallest budget in which they do."""

    least = 0


@dataclass(frozen=True)
class Plan:
    """The runs of a job, and who reads which."""

    problem: Problem
    methods: Shares  # those asked for, then those that come free
    by_input: Grids = ()  # the runs that split the variance by input
    left_out: Mapping[str, str] = field(default_factory=dict)  # why ``all`` lacks some

    @property
    def grids(self) -> Grids:
        return (*chain.from_iterable(self.methods.values()), *self.by_input)

    @property
    def runs(self) -> int:
        return cost(self.grids)

    @property
    def pilot(self) -> Grids:
        """Runs whose outputs settle the rest of the plan."""
        return tuple(dict.fromkeys(grid for grid in self.grids if grid.design.is_pilot))

    @property
    def open_ended(self) -> bool:
        """Whether a larger budget would keep every run of this plan."""
        return all(grid.design.open_ended for grid in self.grids)


def run_order(grids: Iterable[Grid]) -> list[Key]:
    """The full data first; then all designs in step, so that a job cut short serves each."""
    keys: list[Key] = []
    progress = []
    for piece, first in outline(grids):
        draw, rep = np.divmod(np.arange(piece.runs), piece.reps)
        keys += zip(repeat(piece.design.name), draw.tolist(), (rep + first).tolist())
        head_start = 1 if piece.design == FULL else 0
        by_rep = piece.design.has_all_rows and not head_start  # it has but one draw
        progress.append((rep / piece.reps if by_rep else draw / piece.draws) - head_start)
    if not keys:
        return keys
    return [keys[i] for i in np.argsort(np.concatenate(progress), kind="stable").tolist()]


def read_methods(method: object) -> list[str]:
    """The names in ``"a,b"`` or ``["a", "b"]``, once each."""
    parts: list[Any] = list(method) if isinstance(method, list | tuple | np.ndarray) else [method]
    if not all(isinstance(part, str) for part in parts):
        raise UQError(f"{option('method')} must be a name or a list of names, not {method!r}.")
    names = list(dict.fromkeys(" ".join(parts).replace(",", " ").split()))
    if not names:
        raise UQError(f"{option('method')} names no method. Give one, or auto or all.")
    if len(names) > 1 and {"auto", "all"} & set(names):
        raise UQError(
            f"{option('method')} takes auto or all alone, not in a list. Name the methods instead."
        )
    return names


def make_plan(
    request: Sequence[str],
    problem: Problem,
    family: Family,
    *,
    by_input: bool = False,
    elastic: bool = False,
) -> Plan:
    """The plan for a list of names, ``["auto"]`` or ``["all"]``.

    ``elastic`` says that the user did not choose the number of runs, so that a method which the
    data limit takes fewer instead of being refused.
    """
    if list(request) not in (["auto"], ["all"]):
        named = Choice([lookup(name, family) for name in request])
        for method in named.methods:
            check_suits(method, problem)
        check_settings(problem.settings, named.methods)
        return _plan_of(named, problem, family, by_input, elastic)

    default = family.methods[family.default(problem)]
    fallback = family.methods[family.fallback(problem)]
    reason = "" if default is fallback else _why_not(default, problem)
    if list(request) == ["all"]:
        return _plan_of_all(default, reason, problem, family, by_input, elastic)
    check_settings(problem.settings, [fallback if reason else default])
    if not reason:
        try:
            return _plan_of(automatic(default, problem), problem, family, by_input, True)
        except BudgetTooSmall as error:
            if default is fallback:
                raise
            reason = f"needs a budget of {error.least:,}"
    plan = _plan_of(automatic(fallback, problem), problem, family, by_input, True)
    return replace(plan, left_out={default.name: reason})


def _why_not(default: Method, problem: Problem) -> str:
    """Why the fallback must stand in for the default, if it must."""
    if found := objection(default, problem):
        return found.reason
    if problem.has_resamples:
        return "could not use the resamples that this job began with"
    return ""


def _plan_of_all(
    default: Method, reason: str, problem: Problem, family: Family, by_input: bool, elastic: bool
) -> Plan:
    """The default leads, unless that would crowd out a method that fits without it."""
    extra = _by_input(problem) if by_input else []
    choice = everything(problem, family, extra)
    check_settings(problem.settings, [*family.methods.values()])
    plan = _plan_of(choice, problem, family, by_input, elastic)
    if default.name in plan.methods:
        return plan
    if not reason and (led := led_by(default, choice, problem, extra)):
        with suppress(BudgetTooSmall):
            better = _plan_of(led, problem, family, by_input, elastic)
            if better.methods.keys() >= plan.methods.keys():
                return better
    return replace(plan, left_out={default.name: reason or NO_ROOM, **plan.left_out})


def _by_input(problem: Problem) -> list[Method]:
    """It is named for its option, should an error list it among the methods."""
    return [by_input_method(option("by_input", True), problem)]


def _plan_of(
    choice: Choice, problem: Problem, family: Family, by_input: bool, elastic: bool
) -> Plan:
    """Share the budget among those methods, then add those that can read the same runs."""
    methods = choice.methods
    problem = replace(problem, asked=tuple(method.name for method in methods))
    check_suits(methods[0], problem)  # nothing else has asked this of a fallback
    # With one input there is nothing to hold fixed, and the default's own runs tell its variance.
    own_runs = len(problem.groups) == 1 and methods[0].name == family.default(problem)
    own_runs = own_runs and methods[0].name != family.fallback(problem)
    extra = _by_input(problem) if by_input and not own_runs else []

    # Replications, or a method that allocates for itself, take up what a capped method leaves.
    if elastic or (problem.noisy and not problem.reps) or any(m.allocate for m in methods):
        for method in methods:
            if (most := data_limit(method, problem)) is not None:
                choice.caps[method.name] = min(most, choice.caps.get(method.name, most))
    if parts := problem.settings.get("parts"):
        for name in (method.name for method in methods if "parts" in method.settings):
            choice.caps[name] = min(parts, choice.caps.get(name, parts))
    shares = _share_or_refuse([*methods, *extra], problem, choice.caps)
    each_input: Grids = ()
    if extra:
        each_input = shares.pop(extra[0].name)
    elif by_input:
        each_input = shares[methods[0].name]

    made = [*chain(*shares.values()), *each_input]
    for name, grids in readable(made, problem, family).items():
        if name not in shares and trusted(METHODS[name], grids, problem):
            shares[name] = grids
    left_out = {name: reason for name, reason in choice.left_out.items() if name not in shares}
    return Plan(problem, shares, each_input, left_out)


def check_settings(settings: Iterable[str], methods: Sequence[Method]) -> None:
    """Refuse a setting that none of the methods would read."""
    for key in sorted(set(settings).difference(OF_ANY_METHOD, *(m.settings for m in methods))):
        owners = listed(name for name, method in METHODS.items() if key in method.settings)
        raise UQError(
            f"The setting {key} belongs to {owners}, not to {listed(m.name for m in methods)}. "
            f"Name the method with {option('method')}, or drop the setting."
        )


def _share_or_refuse(methods: Sequence[Method], problem: Problem, caps: dict[str, int]) -> Shares:
    shares = share_out(methods, problem, caps)
    if shares is None:
        raise _too_small(methods, problem, caps)
    for method in methods:
        main, most = shares[method.name][-1], data_limit(method, problem)
        if most is not None and main.draws > most:
            smaller = share_out(methods, problem, {other.name: most for other in methods})
            raise UQError(
                f"{method.name} would cut {problem.scarcest_in_words()} into {main.draws:,} "
                f"parts, and {most:,} is the most. "
                f"Use {option('budget', total_cost(smaller or {}))} or less, or cheap."
            )
    return shares


def _too_small(methods: Sequence[Method], problem: Problem, caps: dict[str, int]) -> UQError:
    least = least_budget(methods, problem, caps)
    subject, remedy = listed(method.name for method in methods), "Use cheap"
    if (problem.reps or 1) > 1:
        subject += f" with {option('reps', problem.reps)}"
        remedy = f"Lower {option('reps')}"
    if least > MOST_RUNS:
        return UQError(f"{subject} would pass the limit of {MOST_RUNS:,} runs. {remedy}.")
    advice = f"The least that works is {option('budget', least)}."
    if any(method.enough(problem.alpha) > method.least for method in methods):
        enough = trusted_budget(methods, problem, caps)
        if least < enough <= MOST_RUNS:
            advice = (
                f"Use {option('budget', enough)} for an interval that can be trusted; fewer runs "
                "give a rough one or none. "
                f"The least that is accepted is {option('budget', least)}."
            )
    error = BudgetTooSmall(
        f"A budget of {counted(problem.budget, 'run')} is too small for {subject}. {advice}"
    )
    error.least = least
    return error
