"""Turn a request for methods into a plan: which runs to make, and which method reads which."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Any

import numpy as np

from jupyter_uq.designs.base import FULL, OPEN_ENDED, Block, Problem, cost, outline
from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.intervals import layouts
from jupyter_uq.intervals.layouts import Blocks
from jupyter_uq.intervals.table import METHODS, Method, family, lookup
from jupyter_uq.planning.budget import (
    MOST_RUNS,
    Shares,
    least_budget,
    share_out,
    total_cost,
)
from jupyter_uq.planning.choice import automatic, data_limit, everything, readable, trusted
from jupyter_uq.planning.suitability import most_stretches, objection, scarcest

Key = tuple[str, int, int]  # a run: design, draw, replication
_BY_INPUT = "--by-input"


class BudgetTooSmall(UQError):
    least = 0


@dataclass(frozen=True)
class Plan:
    problem: Problem
    methods: Shares  # those asked for, then those that come free
    by_input: Blocks = ()
    left_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def blocks(self) -> Blocks:
        return (*chain.from_iterable(self.methods.values()), *self.by_input)

    @property
    def runs(self) -> int:
        return cost(self.blocks)

    @property
    def pilot(self) -> Blocks:
        """Runs whose outputs settle the rest of the plan."""
        return tuple(dict.fromkeys(block for block in self.blocks if block.kind == "pilot"))

    @property
    def open_ended(self) -> bool:
        """Whether a larger budget would keep every run of this plan."""
        return all(block.kind in OPEN_ENDED for block in self.blocks)


def run_order(blocks: Iterable[Block]) -> list[Key]:
    """The full data first; then all designs in step, so that a job cut short serves each."""
    keys: list[Key] = []
    progress = []
    for piece, first in outline(blocks):
        draw, rep = np.divmod(np.arange(piece.runs), piece.reps)
        keys += zip(repeat(piece.design), draw.tolist(), (rep + first).tolist())
        progress.append(draw / piece.draws - (piece.design == FULL))
    if not keys:
        return keys
    return [keys[i] for i in np.argsort(np.concatenate(progress), kind="stable").tolist()]


def read_methods(method: Any) -> list[str]:
    """The names in ``"a,b"`` or ``["a", "b"]``, once each."""
    parts = list(method) if isinstance(method, list | tuple | np.ndarray) else [method]
    if not all(isinstance(part, str) for part in parts):
        raise UQError(f"--method must be a name or a list of names, not {method!r}.")
    names = list(dict.fromkeys(" ".join(parts).replace(",", " ").split()))
    if not names:
        raise UQError("--method names no method. Give one, or auto or all.")
    if len(names) > 1 and {"auto", "all"} & set(names):
        raise UQError("--method takes auto or all alone, not in a list. Name the methods instead.")
    return names


def make_plan(
    request: Sequence[str],
    problem: Problem,
    *,
    by_input: bool = False,
    predictive: bool = False,
    elastic: bool = False,
) -> Plan:
    """The plan for a list of names, ``["auto"]`` or ``["all"]``.

    ``elastic`` says that the user did not choose the number of runs, so that a method which the
    data limit takes fewer instead of being refused.
    """
    extra = [_by_input(problem)] if by_input else []
    left_out: dict[str, str] = {}
    caps: dict[str, int] = {}
    if list(request) == ["all"]:
        methods, caps, left_out = everything(problem, extra, predictive)
    elif list(request) == ["auto"]:
        methods, elastic = automatic(problem, predictive), True
        caps = {"overlapping": min(29, most_stretches(problem))}
    else:
        methods = [lookup(name, predictive) for name in request]
    problem = replace(problem, asked=tuple(method.name for method in methods))
    for method in methods:
        if reason := objection(method, problem):
            raise UQError(f"{method.name} {reason}.")
    candidates = [*family(predictive).values()] if list(request) == ["all"] else methods
    check_settings(problem.settings, candidates)
    # Replications, or a method that allocates for itself, take up what a capped method leaves.
    if elastic or (problem.noisy and not problem.reps) or any(m.allocate for m in methods):
        for method in methods:
            if (most := data_limit(method, problem)) is not None:
                caps[method.name] = min(most, caps.get(method.name, most))
    shares = _share_or_refuse([*methods, *extra], problem, caps)
    split = shares.pop(_BY_INPUT, ())
    free = readable([*chain(*shares.values()), *split], problem, predictive)
    shares |= {
        name: blocks
        for name, blocks in free.items()
        if name not in shares and trusted(METHODS[name], blocks, problem)
    }
    return Plan(problem, shares, split, {n: why for n, why in left_out.items() if n not in shares})


def _by_input(problem: Problem) -> Method:
    """The runs of --by-input take their share of the budget as a method would."""
    return replace(
        METHODS["cheap_mean"],
        name=_BY_INPUT,
        layout=layouts.with_full(layouts.each_input),
        replicates=problem.noisy and problem.reps != 1,
    )


def check_settings(settings: Iterable[str], methods: Sequence[Method]) -> None:
    for key in sorted(set(settings).difference(*(m.settings for m in methods))):
        owners = listed(name for name, method in METHODS.items() if key in method.settings)
        raise UQError(
            f"The setting {key} belongs to {owners}, not to {listed(m.name for m in methods)}. "
            "Name the method with -m, or drop the setting."
        )


def _share_or_refuse(methods: Sequence[Method], problem: Problem, caps: dict[str, int]) -> Shares:
    shares = share_out(methods, problem, caps)
    if shares is None:
        reps = f" with --reps {problem.reps}" if (problem.reps or 1) > 1 else ""
        least, names = least_budget(methods, problem, caps), listed(m.name for m in methods)
        if least > MOST_RUNS:
            raise UQError(
                f"{names}{reps} would pass the limit of {MOST_RUNS:,} runs. "
                f"{'Lower --reps' if reps else 'Use cheap'}."
            )
        error = BudgetTooSmall(
            f"A budget of {counted(problem.budget, 'run')} is too small for {names}{reps}. "
            f"The least that works is --budget {least}."
        )
        error.least = least
        raise error
    for method in methods:
        block, most = shares[method.name][-1], data_limit(method, problem)
        if most is not None and block.draws > most:
            smaller = share_out(methods, problem, {other.name: most for other in methods})
            parts = "windows" if block.kind == "window" else "batches"
            raise UQError(
                f"{method.name} would cut {scarcest(problem)} into {block.draws:,} {parts}, and "
                f"{most:,} is the most. Use --budget {total_cost(smaller or {})} or less, or cheap."
            )
    return shares
