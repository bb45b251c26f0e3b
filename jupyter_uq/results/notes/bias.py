"""Notes on the assumptions of the bias corrections and of the intervals for prediction error."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.designs.base import Block, smallest
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.samples import t_quantile, var
from jupyter_uq.results.analysis import Analysis

_FEW_ROWS = 20
_STEEP = 1.5  # standard errors by which the out-of-bag correction may move the estimate


def _chained(analysis: Analysis) -> dict[str, tuple[Block, ...]]:
    methods = analysis.spec.plan.methods
    return {name: blocks for name, blocks in methods.items() if blocks[-1].kind == "chain"}


def _differ(given: np.ndarray, ascending: np.ndarray, rare: float, material: float) -> bool:
    """Whether two samples differ by a t test and by a rank test, which outliers cannot fool."""
    given, ascending = (values[~np.isnan(values)] for values in (given, ascending))
    k, m = len(given), len(ascending)
    if min(k, m) < 2:
        return False
    chance = t_quantile(m - 1, rare) * np.sqrt(var(ascending) * (1 / k + 1 / m))
    if abs(given.mean() - ascending.mean()) <= chance + material + 1e-9 * abs(given.mean()):
        return False
    ranks = pd.Series(np.concatenate([given, ascending])).rank().to_numpy()[:k]
    return bool(abs(ranks.mean() - (k + m + 1) / 2) > 3 * np.sqrt(m * (k + m + 1) / (12 * k)))


def order_dependent(analysis: Analysis) -> Iterator[Note]:
    if not (methods := _chained(analysis)):
        return
    name, blocks = next(iter(methods.items()))
    outputs = len(analysis.labels)
    first_level = next(block for block in blocks if block.kind == "chain")
    given, ascending = (
        analysis.runs.array(block).reshape(-1, outputs) for block in (blocks[0], first_level)
    )
    material = 0.2 * np.nan_to_num(analysis.intervals[name].stderr)
    differs = np.array(
        [_differ(given[:, i], ascending[:, i], 1e-3 / outputs, material[i]) for i in range(outputs)]
    )
    if differs.any():
        column = differs.argmax()
        yield Note(
            "order-dependent",
            f"The model gives about {np.nanmean(given[:, column]):.4g} on the rows as they are and "
            f"{np.nanmean(ascending[:, column]):.4g} on the same rows sorted, which is how "
            f"{listed(methods)} hand them over, so the interval is for the wrong value. Draw from "
            "the rows at random instead of reading them in order, or use -m cheap.",
            methods=tuple(methods),
            outputs=analysis.named(differs),
        )


def large_bias(analysis: Analysis) -> Iterator[Note]:
    methods = _chained(analysis)
    corrected = sorted(name for name in methods if "bias" in analysis.intervals[name].extras)
    if not corrected:
        return
    interval = analysis.intervals[corrected[0]]  # bias_corrected, the most precise, if it is there
    surely = np.abs(interval.extras["bias"]) - 3 * interval.extras["bias_stderr"]
    large = surely > interval.stderr + 1e-9 * np.abs(interval.estimate)
    if large.any():
        yield Note(
            "large-bias",
            "The estimated bias is larger than the standard error, so what the correction leaves "
            "of it may make the interval miss. If the output depends on how many rows there are, "
            "as a sum does, or on rows being distinct, the correction itself is wrong: make it a "
            "mean, or use -m cheap.",
            methods=tuple(methods),
            outputs=analysis.named(large),
        )


def few_rows(analysis: Analysis) -> Iterator[Note]:
    spec, methods = analysis.spec, tuple(_chained(analysis))
    group = smallest(spec.problem.groups)
    if methods and group.units < _FEW_ROWS and all(n.code != "few-rows" for n in spec.findings):
        yield Note(
            "few-rows",
            f"{group.label} has only {group.in_words(group.units)}. Correcting the bias moves the "
            "estimate, but on so few the interval still tends to be too narrow: on 10 rows a 95% "
            "interval covered 83% to 93%. More runs will not mend that; more data will.",
            methods=methods,
        )


def many_rows(analysis: Analysis) -> Iterator[Note]:
    """The noise is √(n/B) of the influences' spread, and √(2n)/B of V_LQ."""
    problem, blocks = analysis.spec.problem, analysis.spec.plan.methods.get("influence")
    if not blocks:
        return
    n, B = sum(group.units for group in problem.groups), blocks[-1].draws
    doubtful = 50 * n > B**2
    if doubtful or (n > B and "influence" in problem.asked):
        yield Note(
            "many-rows",
            f"{counted(B, 'chain')} cannot measure the influence of {counted(n, 'row')} well: "
            "compare each with its influence_stderr. "
            + ("The interval by influence rests on them and may be far off. " * doubtful)
            + f"Raise the budget; from {3 * n:,} chains the influences are much more precise.",
            warning=doubtful,
            methods=("influence",),
        )


def steep_learning(analysis: Analysis) -> Iterator[Note]:
    interval = analysis.intervals.get("out_of_bag")
    if interval is None or "bias" not in interval.extras:
        return
    if interval.extras["bias"][0] > _STEEP * interval.stderr[0]:
        yield Note(
            "steep-learning",
            "The loss falls steeply with the number of distinct rows, so fits to resamples say "
            "little about the fit to all of them: the estimate may be far off, and the interval "
            "may miss. Compare it with -m repeated_cv, whose fits see more of the rows.",
            methods=tuple(n for n in ("out_of_bag", "loo_bootstrap") if n in analysis.intervals),
        )


def baselines(analysis: Analysis) -> Iterator[Note]:
    names = tuple(n for n in analysis.spec.problem.asked if n in ("loo_bootstrap", "repeated_cv"))
    if names:
        yield Note(
            "baseline",
            f"The interval by {listed(names)} ignores the skew of the losses and how the fit "
            "varies with the data, so it misses more often than it claims. Use out_of_bag.",
            methods=names,
        )


def equal_tails(analysis: Analysis) -> Iterator[Note]:
    spec = analysis.spec
    unguarded = spec.problem.settings.get("tails") == "equal" and spec.confidence.side != "lower"
    if unguarded and "out_of_bag" in spec.plan.methods:
        yield Note(
            "equal-tails",
            "With tails=equal the upper limit is too low if rare rows have large losses, which the "
            "sample often cannot show: a 95% interval then covered about 87%. Drop the setting "
            "unless the loss is bounded or has light tails.",
            methods=("out_of_bag",),
        )


CHECKS = (order_dependent, large_bias, few_rows, many_rows, steep_learning, baselines, equal_tails)
