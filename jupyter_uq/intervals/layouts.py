"""The blocks of runs that each kind of method needs, and how some split a number of runs."""

from __future__ import annotations

import math
from collections.abc import Callable

from jupyter_uq.designs.base import FULL, Block, Problem, Size, design
from jupyter_uq.intervals.batches import hulc_batches

Blocks = tuple[Block, ...]
Layout = Callable[[Size, Problem], Blocks]


def _drawn(size: Size, kind: str, /, **parameters: object) -> Blocks:
    return (Block(design(kind, **parameters), size.draws, size.reps),)


def full(size: Size, problem: Problem) -> Blocks:
    return (Block(FULL, 1, size.full),)


def with_full(*layouts: Layout) -> Layout:
    """The run on the full data, then those layouts."""
    return lambda size, problem: sum((part(size, problem) for part in layouts), full(size, problem))


def resamples(size: Size, problem: Problem) -> Blocks:
    return _drawn(size, "resample", block=problem.block)


def small_resamples(size: Size, problem: Problem) -> Blocks:
    rows = problem.settings.get("subsample", min(problem.n, max(30, round(problem.n ** (2 / 3)))))
    return _drawn(size, "resample", size=None if rows == problem.n else rows)


def each_input(size: Size, problem: Problem) -> Blocks:
    """Resamples of one group at a time, with the others held at their data."""
    groups = range(len(problem.groups)) if len(problem.groups) > 1 else [None]
    return sum((_drawn(size, "resample", block=problem.block, only=i) for i in groups), ())


def subsets(size: Size, problem: Problem) -> Blocks:
    return _drawn(size, "subset", size=problem.settings.get("subsample", round(0.632 * problem.n)))


def weightings(size: Size, problem: Problem) -> Blocks:
    return _drawn(size, "weights", concentration=problem.settings.get("concentration", 1.0))


def batches(size: Size, problem: Problem) -> Blocks:
    return _drawn(size, "batch", count=size.draws)


def sections(size: Size, problem: Problem) -> Blocks:
    """Under noise ψ needs as many replications as all the batches together."""
    reps = size.draws * size.reps if problem.noisy else size.full
    return (Block(FULL, 1, reps), *batches(size, problem))


def hull(size: Size, problem: Problem) -> Blocks:
    return batches(size._replace(draws=hulc_batches(problem.alpha)), problem)


def uneven_batches(size: Size, problem: Problem) -> Blocks:
    if fractions := problem.settings.get("fractions"):
        return _drawn(size._replace(draws=len(fractions)), "uneven", fractions=fractions)
    return _drawn(size, "uneven", count=size.draws)


def left_batches(size: Size, problem: Problem) -> Blocks:
    return _drawn(size, "leave_batch", count=size.draws)


def windows(size: Size, problem: Problem) -> Blocks:
    return _drawn(size, "window", count=size.draws, overlap=problem.settings.get("overlap", 0.3))


def each_unit(kind: str) -> Layout:
    def layout(size: Size, problem: Problem) -> Blocks:
        return _drawn(size._replace(draws=sum(group.units for group in problem.groups)), kind)

    return layout


def inner_resamples(size: Size, problem: Problem) -> Blocks:
    inner = problem.settings.get("inner", min(25, max(2, math.isqrt(problem.budget) // 2)))
    return _drawn(size._replace(reps=inner), "inner")


def _chain(size: Size, kind: str, levels: int, rows: int) -> Blocks:
    return sum(
        (_drawn(size, kind, level=level, size=rows if level else None) for level in range(levels)),
        (),
    )


def _pilot_rows(problem: Problem) -> int:
    return min(problem.n, math.ceil(2 * problem.budget ** (1 / 3) - 1e-9))


def chains(levels: int) -> Layout:
    """A pilot, then chains of the size that the pilot chose.

    Chains get their rows sorted, so a fifth of the pilot's runs get them as given, as a check.
    """

    def layout(size: Size, problem: Problem) -> Blocks:
        first = _pilot_rows(problem)
        count = problem.budget // 40
        checks = min(count, max(1, count // 5))
        pilot = _drawn(Size(2 * checks, 2, 0), "pilot")
        pilot += _chain(Size(count - checks, 2, 0), "pilot", 2, first)
        return pilot + _chain(size, "chain", levels, problem.tuning[0] if problem.tuning else first)

    return layout


def training(levels: int) -> Layout:
    return lambda size, problem: sum(
        (_drawn(size, "train", level=level + 1) for level in range(levels)), ()
    )


def folds(size: Size, problem: Problem) -> Blocks:
    """Whole repeats of cross-validation only."""
    count = problem.settings.get("folds", min(10, problem.n))
    return _drawn(size._replace(draws=size.draws // count * count), "fold", count=count)


def all_on_full(runs: int, problem: Problem) -> Size:
    return Size(0, 0, runs)


def third_on_full(runs: int, problem: Problem) -> Size:
    """R0 = runs/3, and R = max(2, round(√(runs − R0)/3))."""
    rest = runs - runs // 3
    reps = problem.reps or max(2, round(math.sqrt(rest) / 3))
    return Size(rest // reps, reps, runs // 3)


def replicated(default: int) -> Callable[[int, Problem], Size]:
    return lambda runs, problem: Size(runs // (problem.reps or default), problem.reps or default, 0)


def along_chains(runs: int, problem: Problem) -> Size:
    """Until the pilot has spoken, assume the dearer number of seeds a chain."""
    levels = 3 if "bias_corrected_fib" in problem.asked else 2
    reps = problem.reps or (problem.tuning[1] if problem.tuning else 4)
    return Size(runs // (levels * reps), reps, 0)
