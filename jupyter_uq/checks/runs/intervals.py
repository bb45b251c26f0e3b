"""Whether each interval exists, has a width, and stays where the output can be."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.designs.full import FULL
from jupyter_uq.errors import Note
from jupyter_uq.intervals.table import METHODS, OUTPUTS
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.causes import Cause, outside_scale
from jupyter_uq.results.curves import long_curve

ROUNDING = 16 * np.finfo(float).eps  # the relative error of a few operations on floats
_SETTLED = 15  # runs that agree, after which more would hardly differ


@check(Stage.RESULT, "whether the runs vary")
def no_variation(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    found: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, interval in analysis.intervals.items():
        ends = np.array([interval.lower, interval.upper])
        width = np.ptp(np.where(np.isinf(ends), interval.estimate, ends), axis=0)
        rounding = ROUNDING * np.abs(interval.estimate)
        no_width = (width <= rounding) & np.isfinite(ends).all(axis=0)
        if analysis.ranks(name):  # an end may be infinite because runs were
            rounding = np.where(np.isinf(analysis.runs.value).any(axis=0), -1, rounding)
        no_spread = np.where(np.isnan(interval.stderr), width, interval.stderr) <= rounding / 4
        if outputs := analysis.named(
            (no_width | no_spread) & ~analysis.outputs_noted("no-variation", "few-events")
        ):
            found[outputs].append(name)
    for outputs, methods in found.items():
        # A curve often starts from a fixed value, as a survival curve does from 1.
        is_pinned = outputs == analysis.labels[:1] and bool(long_curve(analysis.labels, outputs))
        yield note(
            "no-variation",
            mild=is_pinned,
            methods=methods,
            outputs=outputs,
            remedies=[_remedy_for_no_variation(analysis, methods[0], outputs[0])],
            output=analysis.which(outputs),
            units=analysis.spec.problem.smallest_in_words(),
            high=1 - ((1 - analysis.spec.confidence.level) / 2) ** (1 / analysis.spec.problem.n),
        )


def _remedy_for_no_variation(analysis: Analysis, method: str, output: str) -> str:
    """More runs help only where chance may have hidden the variation."""
    at_an_end = analysis.intervals[method].estimate[analysis.labels.index(output)] in (0, 1)
    if analysis.spec.problem.noisy:
        return "rare" if at_an_end else "budget"
    if not analysis.spec.problem.has_rows:
        return "budget"
    if at_an_end:
        return "no events"
    return "budget" if len(analysis.runs) < _SETTLED else "data"


@check(Stage.RESULT, "whether each interval exists", OUTPUTS)
def no_interval(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    found: defaultdict[Cause, list[str]] = defaultdict(list)
    for name, interval in analysis.intervals.items():
        undefined = np.isnan(interval.lower) | np.isnan(interval.upper)
        if undefined.any():
            found[outside_scale(analysis, name) or _cause(analysis, name, undefined)].append(name)
    for (entry, outputs, pairs), methods in found.items():
        facts: dict[str, Any] = dict(pairs, output=analysis.which(outputs))
        yield note(entry, methods=methods, outputs=outputs, **facts)


def _cause(analysis: Analysis, name: str, undefined: np.ndarray) -> Cause:
    method, grids = METHODS[name], analysis.spec.plan.methods[name]
    outputs = analysis.named(undefined)
    if method.least_at_level:
        least = method.least_at_level(analysis.alpha(name))
        if grids[-1].draws < least:
            return Cause("no-interval", outputs, (("remedies", ("level",)), ("batches", least)))
    arrays = (analysis.runs.array(grid, infinite=analysis.ranks(name)) for grid in grids)
    gaps = [np.isnan(values[..., undefined]) for values in arrays]
    if not any(gap.any() for gap in gaps):
        reason = "undefined"
    elif grids[0].design == FULL and gaps[0].all():
        reason = "centre"
    elif method.every_draw or any(grid.design.per_unit for grid in grids):
        reason = "every run"
    else:
        reason = "few runs"
    return Cause("no-interval", outputs, (("remedies", (reason,)),))


@check(Stage.RESULT, "whether the interval reaches below zero", OUTPUTS)
def below_zero(evidence: Evidence) -> Iterator[Note]:
    """A difference near zero may be positive in every run too, so there must be signs of skew."""
    analysis = evidence.analysis
    spec, interval = analysis.spec, analysis.intervals[analysis.headline]
    is_random = spec.problem.noisy or analysis.runs.drew.any()
    if spec.confidence.scale or spec.confidence.bounds or is_random or not len(analysis.runs):
        return
    values = np.where(np.isfinite(analysis.runs.value), analysis.runs.value, np.nan)
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    skewed = most - interval.estimate > 2 * (interval.estimate - least)
    skewed |= analysis.outputs_noted("few-events", "outliers", "skewed")
    crosses = (least > 0) & (interval.lower < 0) & np.isfinite(interval.lower)
    if outputs := analysis.named(crosses & skewed):
        output = analysis.which(outputs)
        yield note("below-zero", methods=[analysis.headline], outputs=outputs, output=output)
