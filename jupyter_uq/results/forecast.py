"""The width to expect of one method's interval at other budgets, on the same data.

A t interval's expected width is 2·t(ν)·c(ν)·σ, where c(ν) = E[χ(ν)]/√ν. More runs raise ν and
average away the simulation's part of σ²; the data's part stays. The curve is scaled to pass
through the width that was observed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grids, cost
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.samples import Interval, t_quantile
from jupyter_uq.intervals.scales import SCALES
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.planning.plan import make_plan
from jupyter_uq.results import variance
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.reanalysis import with_methods
from jupyter_uq.results.replay import one_output

_MULTIPLES = (0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100)


class Forecast(NamedTuple):
    """For a one-sided bound, widths are distances from the estimate."""

    runs: np.ndarray  # budgets, all spent on this method
    width: np.ndarray
    floor: float  # with no end of runs; 0 if the data's variance is lost in the noise
    doubt: tuple[float, float] | None  # factors that bound the widths, 8 times in 10
    seconds: float  # of one run
    noise: float  # the simulation's share of the variance; NaN if it was counted as the data's


def forecast(analysis: Analysis, method: str, column: int) -> Forecast:
    """For one method and one output."""
    from scipy.special import chdtri

    analysis = with_methods(one_output(analysis, column), method)
    spec, interval = analysis.spec, analysis.intervals[method]
    if caveat := METHODS[method].caveat:
        raise UQError(f"{method} {caveat}, so its width says nothing of what runs can do.")
    grids = spec.plan.methods[method]
    draws = analysis.runs.finished(grids[-1])
    used, df = int(interval.extras["used"][0]), float(interval.df[0])
    by_draws = abs(df - draws) <= 1  # otherwise the degrees of freedom are the data's, or endless
    data, centre, each = _variances(analysis, interval)

    def spread(ahead: Grids) -> float:
        """t·c·σ with those runs."""
        if grids[0].design == FULL:
            pooled = grids[0].reps / ahead[0].reps
        else:
            pooled = used / cost(ahead)
        total = data + centre * pooled + each * grids[-1].reps / ahead[-1].reps
        return factor(df + ahead[-1].draws - draws) * total**0.5

    def factor(freedom: float) -> float:
        return _expected_t(freedom, spec.confidence.alpha) if by_draws else 1.0

    now = factor(df) * (data + centre + each) ** 0.5
    ratios = {cost(ahead): spread(ahead) / now for ahead in _plans(analysis, used)} | {used: 1.0}
    runs = np.array(sorted(ratios))
    doubt, noise = None, (centre + each) / (data + centre + each)
    if by_draws and noise < 0.5:  # under more noise the split is too unsure for any range
        low, high = np.sqrt(df / chdtri(df, [0.1, 0.9])) * _mean_chi(df)
        doubt = (float(low), float(high))
    places = np.concatenate([analysis.runs.positions(grid).ravel() for grid in grids])
    return Forecast(
        runs,
        _stretched(analysis, interval, np.array([ratios[count] for count in runs])),
        float(_stretched(analysis, interval, np.array(factor(np.inf) * data**0.5 / now))),
        doubt,
        float(analysis.runs.seconds[places[places >= 0]].mean()),
        noise if variance.can_split(analysis) else np.nan,
    )


def _variances(analysis: Analysis, interval: Interval) -> tuple[float, float, float]:
    """The data's variance, the noise of the centre, and the noise of each evaluation."""
    spec = analysis.spec
    noisy = spec.problem.noisy or "variance_simulation" in interval.extras
    if not (noisy or METHODS[analysis.headline].replicates) or not variance.can_split(analysis):
        return 1.0, 0.0, 0.0
    whole = Analysis(replace(spec, plan=replace(spec.plan, by_input=())), analysis.runs)
    parts = {name: float(values[0]) for name, values in variance.split(whole).items()}
    data, centre = parts["data"], parts["simulation"] + parts.get("bias", 0)
    if not data + centre > 0:
        raise UQError("These runs do not split the variance, so the width cannot be forecast.")
    return data, centre, float(np.fmax(interval.stderr[0] ** 2 - data - centre, 0))


def _plans(analysis: Analysis, used: int) -> Iterator[Grids]:
    """The method's runs at each budget that it can work on."""
    spec, method = analysis.spec, analysis.headline
    settings = {k: v for k, v in spec.problem.settings.items() if k in METHODS[method].settings}
    for budget in {min(round(used * multiple), MOST_RUNS) for multiple in _MULTIPLES} - {0}:
        problem = replace(spec.problem, budget=budget, settings=settings)
        try:
            plan = make_plan([method], problem, spec.family, elastic=True)
        except UQError:
            continue
        yield plan.methods[method]


def _mean_chi(df: float) -> float:
    from scipy.special import poch

    return 1.0 if np.isinf(df) else float(poch(df / 2, 0.5) * (2 / df) ** 0.5)


def _expected_t(df: float, alpha: float) -> float:
    return float(t_quantile(df, alpha)) * _mean_chi(df)


def _stretched(analysis: Analysis, interval: Interval, ratio: np.ndarray) -> np.ndarray:
    """The width once both ends are that many times as far from the estimate, on its scale."""
    confidence = analysis.spec.confidence
    ends = np.array([interval.lower[0], interval.estimate[0], interval.upper[0]])
    ends = ends[{"both": [0, 1, 2], "lower": [0, 1, 1], "upper": [1, 1, 2]}[confidence.side]]
    if confidence.scale is None:
        return ratio * (ends[2] - ends[0])
    scale = SCALES[confidence.scale]
    with np.errstate(all="ignore"):
        lower, centre, upper = scale.forward(ends)
        low, high = (scale.back(centre + ratio * (end - centre)) for end in (lower, upper))
    return high - low
