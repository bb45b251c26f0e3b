"""Turn a request for methods into a plan: which runs to make, and which method reads which."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Any

import numpy as np

from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.methods import layouts
from jupyter_uq.methods.budget import (
    MOST_RUNS,
    Shares,
    defines,
    least_budget,
    share_out,
    total_cost,
)
from jupyter_uq.methods.designs import FULL, OPEN_ENDED, Block, Problem, Size, cost, outline
from jupyter_uq.methods.layouts import Blocks
from jupyter_uq.methods.suitability import most_draws, objection, scarcest
from jupyter_uq.methods.table import METHODS, Method, family, lookup

Key = tuple[str, int, int]  # a run: design, draw, replication
_BY_INPUT = "--by-input"
_USEFUL_DRAWS = 5  # four degrees of freedom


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
        methods, caps, left_out = _everything(problem, extra, predictive)
    elif list(request) == ["auto"]:
        methods, elastic = _auto(problem, predictive), True
        caps = {"overlapping": 29}
    else:
        methods = [lookup(name, predictive) for name in request]
    problem = replace(problem, asked=tuple(method.name for method in methods))
    for method in methods:
        if reason := objection(method, problem):
            raise UQError(f"{method.name} {reason}.")
    everything = list(request) == ["all"]
    check_settings(problem.settings, [*family(predictive).values()] if everything else methods)
    # Replications, or a method that allocates for itself, take up what a capped method leaves.
    if elastic or (problem.noisy and not problem.reps) or any(m.allocate for m in methods):
        for method in methods:
            if (most := _data_limit(method, problem)) is not None:
                caps[method.name] = min(most, caps.get(method.name, most))
    shares = _share_or_refuse([*methods, *extra], problem, caps)
    split = shares.pop(_BY_INPUT, ())
    free = readable([*chain(*shares.values()), *split], problem, predictive)
    shares |= {
        name: blocks
        for name, blocks in free.items()
        if name not in shares and _trusted(METHODS[name], blocks, problem)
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


def _auto(problem: Problem, predictive: bool) -> list[Method]:
    if predictive:
        return [METHODS["out_of_bag"]]
    return [METHODS["overlapping" if problem.ordered and not problem.noisy else "cheap"]]


def check_settings(settings: Iterable[str], methods: Sequence[Method]) -> None:
    for key in sorted(set(settings).difference(*(m.settings for m in methods))):
        owners = listed(name for name, method in METHODS.items() if key in method.settings)
        raise UQError(
            f"The setting {key} belongs to {owners}, not to {listed(m.name for m in methods)}. "
            "Name the method with -m, or drop the setting."
        )


def _data_limit(method: Method, problem: Problem) -> int | None:
    if method.allocate:
        return None
    return most_draws(method.layout(Size(method.least, 1, 1), problem)[-1], problem)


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
        block, most = shares[method.name][-1], _data_limit(method, problem)
        if most is not None and block.draws > most:
            smaller = share_out(methods, problem, {other.name: most for other in methods})
            parts = "windows" if block.kind == "window" else "batches"
            raise UQError(
                f"{method.name} would cut {scarcest(problem)} into {block.draws:,} {parts}, and "
                f"{most:,} is the most. Use --budget {total_cost(smaller or {})} or less, or cheap."
            )
    return shares


def _everything(
    problem: Problem, extra: list[Method], predictive: bool
) -> tuple[list[Method], dict[str, int], dict[str, str]]:
    """Take auto's method, then others in the table's order while every one stays useful."""
    chosen: list[Method] = []
    caps: dict[str, int] = {}
    left_out = {}
    (first,) = _auto(problem, predictive)
    for method in sorted(family(predictive).values(), key=lambda method: method is not first):
        reason = objection(method, problem)
        if method.replicates and not problem.noisy:
            reason = "is for a noisy model"
        elif method.mild_noise and problem.noisy and not reason:
            reason = "falls short under heavy noise, so it runs only if named"
        if reason:
            left_out[method.name] = reason.partition(". ")[0]
            continue
        if (most := _data_limit(method, problem)) is not None:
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


def _trusted(method: Method, blocks: Blocks, problem: Problem) -> bool:
    """Whether to show a method that nobody asked for."""
    if method.caveat or (method.mild_noise and problem.noisy):
        return False
    if method.replicates and blocks[0].design == FULL and blocks[0].reps < _USEFUL_DRAWS:
        return False
    return blocks[-1].draws >= method.enough(problem.alpha)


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
    for name, method in family(predictive).items():
        best = max(layouts_within(method), key=cost, default=None)
        if best and not objection(method, problem):
            found[name] = best
    return found
