"""Whether the assumptions of the bias corrections hold."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.designs.grid import Grids
from jupyter_uq.designs.problem import smallest
from jupyter_uq.errors import Note, counted
from jupyter_uq.intervals.samples import t_quantile, var
from jupyter_uq.intervals.table import METHODS, OUTPUTS
from jupyter_uq.results.analysis import Analysis

_FEW_ROWS = 20  # with fewer, a corrected interval is still too narrow
_THREE_SIGMA = 0.0027  # the chance of a normal value beyond three standard deviations
_MATERIAL = 0.2  # standard errors; a smaller shift costs under a point of coverage


def _chained(analysis: Analysis) -> dict[str, Grids]:
    methods = analysis.spec.plan.methods
    return {name: grids for name, grids in methods.items() if grids[-1].design.sorts_rows}


def _differ(given: np.ndarray, ascending: np.ndarray, rare: float, material: float) -> bool:
    """Whether two samples differ by a t test and by a rank test, which outliers cannot fool."""
    given, ascending = (values[~np.isnan(values)] for values in (given, ascending))
    k, m = len(given), len(ascending)
    if min(k, m) < 2:
        return False
    chance = t_quantile(m - 1, rare) * np.sqrt(var(ascending) * (1 / k + 1 / m))
    if abs(given.mean() - ascending.mean()) <= chance + material + 1e-9 * abs(given.mean()):
        return False
    from scipy.stats import ranksums  # slow to import, and seldom needed

    return bool(ranksums(given, ascending).pvalue < _THREE_SIGMA)


@check(Stage.RESULT, "whether the order of the rows matters", OUTPUTS)
def order_dependent(evidence: Evidence) -> Iterator[Note]:
    """Compare the pilot's runs on the rows as given with the chains' on the same rows sorted."""
    analysis = evidence.analysis
    methods = _chained(analysis)
    if not methods:
        return
    name, grids = next(iter(methods.items()))
    outputs = len(analysis.labels)
    first_level = next(grid for grid in grids if not grid.design.is_pilot)
    given, ascending = (
        analysis.runs.array(grid).reshape(-1, outputs) for grid in (grids[0], first_level)
    )
    material = _MATERIAL * np.nan_to_num(analysis.intervals[name].stderr)
    differs = np.array(
        [_differ(given[:, i], ascending[:, i], 1e-3 / outputs, material[i]) for i in range(outputs)]
    )
    if differs.any():
        column = differs.argmax()
        yield note(
            "order-dependent",
            methods=methods,
            outputs=analysis.named(differs),
            given=np.nanmean(given[:, column]),
            ascending=np.nanmean(ascending[:, column]),
        )


@check(Stage.RESULT, "whether the bias is too large to correct", OUTPUTS)
def large_bias(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    methods = _chained(analysis)
    corrected = [name for name in methods if "bias" in analysis.intervals[name].extras]
    if not corrected:
        return
    most_precise = min(corrected, key=list(METHODS).index)
    interval = analysis.intervals[most_precise]
    surely = np.abs(interval.extras["bias"]) - 3 * interval.extras["bias_stderr"]
    if outputs := analysis.named(surely > interval.stderr + 1e-9 * np.abs(interval.estimate)):
        yield note("large-bias", methods=methods, outputs=outputs)


@check(Stage.RESULT, "whether there are rows enough to correct a bias", OUTPUTS)
def few_rows(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    spec, methods = analysis.spec, _chained(analysis)
    group = smallest(spec.problem.groups)
    said = any(finding.code == "few-rows" for finding in spec.findings)
    if methods and group.units < _FEW_ROWS and not said:
        units = group.in_words(group.units)
        yield note("few-rows/bias", methods=methods, group=group.label, units=units)


@check(Stage.RESULT, "whether there are chains enough for the rows", OUTPUTS)
def many_rows(evidence: Evidence) -> Iterator[Note]:
    """The noise is √(n/B) of the influences' spread, and √(2n)/B of the variance they imply."""
    analysis = evidence.analysis
    problem = analysis.spec.problem
    n = sum(group.units for group in problem.groups)
    for name in analysis.prone_to("many-rows"):
        B = analysis.spec.plan.methods[name][-1].draws
        doubtful = 50 * n > B**2
        if doubtful or (n > B and name in problem.asked):
            yield note(
                "many-rows",
                mild=not doubtful,
                and_far_off=" and may be far off" if doubtful else "",
                methods=[name],
                chains=counted(B, "chain"),
                rows=counted(n, "row"),
                enough=3 * n,
            )
