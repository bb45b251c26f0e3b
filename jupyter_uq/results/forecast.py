"""The width to expect of one method's interval at other budgets, on the same data.

A t interval's expected width is 2·t(ν)·c(ν)·σ, where c(ν) = E[χ(ν)]/√ν. More runs raise ν and
average away the simulation's part of σ²; the data's part stays. The curve is scaled to pass
through the width that was observed.

Both that width and a later one rest on estimates of σ, so their ratio is like √F(ν′, ν). That gives
the range. Under noise it also allows for how unsure the data's part of σ² is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jupyter_uq.designs.fifths import MOST_DRAWS
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grids, cost
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.method import Method
from jupyter_uq.intervals.samples import Interval, t_quantile
from jupyter_uq.intervals.scales import SCALES
from jupyter_uq.intervals.table import METHODS, owner_of
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.planning.plan import make_plan
from jupyter_uq.results.advice import runs_to_tell
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.reanalysis import with_methods
from jupyter_uq.results.replay import one_output
from jupyter_uq.results.variance import Source, Sources, can_split, plausible, split

_MULTIPLES = (0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100)
_FLOOR_RANGE = (0.02, 0.98)  # wider than the split's, since the forecast ignores skewness
_RANGE = (0.05, 0.95)  # of a later width
_ENDLESS = 10**9  # draws, standing for infinity
_LITTLE_NOISE = 0.1  # of the variance: the floor's range is then as narrow as the draws allow
_WIDEST_RANGE = 4  # a floor whose range spans more than this factor tells nothing


class Forecast(NamedTuple):
    """For a one-sided bound, widths are distances from the estimate."""

    runs: np.ndarray  # budgets, all spent on this method
    width: np.ndarray
    floor: float  # with no end of runs; 0 if these runs cannot place it
    floor_range: tuple[float, float]  # where it should lie
    runs_to_tell: int  # a budget that should place it, if these runs cannot
    ranges: np.ndarray  # the low and the high widths that hold the later one, 9 times in 10
    seconds: float  # of one run
    noise: float  # the simulation's share of the variance; NaN if it was counted as the data's

    def range_at(self, runs: int) -> tuple[float, float]:
        """Where the width should lie on so many runs."""
        low, high = (np.interp(np.log(runs), np.log(self.runs), end) for end in self.ranges)
        return float(low), float(high)


def forecast(analysis: Analysis, method: str, column: int) -> Forecast:
    """For one method and one output."""
    analysis = one_output(with_methods(analysis, method), column)
    spec, interval = analysis.spec, analysis.intervals[method]
    if caveat := METHODS[method].caveat:
        raise UQError(f"{method} {caveat}, so its width says nothing of what runs can do.")
    grids = spec.plan.methods[method]
    draws = analysis.runs.finished(grids[-1])
    used, df = int(interval.extras["used"][0]), float(interval.df[0])
    freedom = _freedom(analysis, df, draws)
    sources = _sources(analysis)
    data, centre, each = _variances(sources, interval)
    # A method that reads another's runs gets more of them as that other would.
    planner = owner_of(grids[-1].design) if grids[-1].design.stands_in else METHODS[method]

    def variance(ahead: Grids, of_data: float) -> float:
        """σ² with those runs."""
        if grids[0].design == FULL and not planner.sequential:
            pooled = grids[0].reps / ahead[0].reps
        else:
            pooled = used / cost(ahead)
        return of_data + centre * pooled + each * grids[-1].reps / ahead[-1].reps

    def factor(count: int) -> float:
        return _expected_t(freedom(count), spec.confidence.alpha) if freedom else 1.0

    def ratios_with(ahead: Grids) -> tuple[float, float, float]:
        """The later width over the present one: as expected, at least and at most."""
        count = ahead[-1].draws
        expected, low, high = (
            factor(count) * variance(ahead, part) ** 0.5 / now for part in (data, least, most)
        )
        below, above = _chance(freedom(count), df) if freedom else _chance(count, draws)
        if not is_noisy:
            low = high = expected
        return expected, min(low, expected * below), max(high, expected * above)

    now = factor(draws) * (data + centre + each) ** 0.5
    noise, is_noisy = (centre + each) / (data + centre + each), sources is not None
    if sources is None:
        sources = {"data": Source.known_to(np.ones(1), np.array([min(df, draws)]))}
    least, most = np.quantile(plausible(sources)["data"], _FLOOR_RANGE)
    ratios = {cost(ahead): ratios_with(ahead) for ahead in _plans(analysis, planner, used)}
    ratios[used] = (1.0, 1.0, 1.0)
    runs = np.array(sorted(ratios))
    widths = _stretched(analysis, interval, np.array([ratios[count] for count in runs]).T)
    endless = factor(MOST_DRAWS if planner.sequential else _ENDLESS) / now
    floor, *ends = _stretched(analysis, interval, endless * np.sqrt([data, least, most])).tolist()
    placed = ends[1] <= _WIDEST_RANGE * ends[0] or noise < _LITTLE_NOISE
    places = np.concatenate([analysis.runs.positions(grid).ravel() for grid in grids])
    return Forecast(
        runs,
        widths[0],
        floor if placed else 0.0,
        (ends[0], ends[1]),
        0 if placed else runs_to_tell(sources, used),
        widths[1:],
        float(analysis.runs.seconds[np.unique(places[places >= 0])].mean()),
        noise if can_split(analysis) else np.nan,
    )


def _chance(later: float, now: float) -> np.ndarray:
    """The range of a later width, as multiples of the expected one, from the two freedoms."""
    from scipy.special import fdtri

    later, now = min(later, MOST_RUNS), min(now, MOST_RUNS)
    return np.asarray(np.sqrt(fdtri(later, now, _RANGE)) * _mean_chi(now) / _mean_chi(later))


def _freedom(analysis: Analysis, df: float, draws: int) -> Callable[[int], float] | None:
    """The degrees of freedom from a number of draws; None if they are the data's, or endless."""
    if own := METHODS[analysis.headline].freedom:
        return lambda count: own(count, analysis.spec.problem.groups)
    if abs(df - draws) <= 1:
        return lambda count: math.inf if count == _ENDLESS else df + count - draws
    return None


def _sources(analysis: Analysis) -> Sources | None:
    """The split with the data as one source; None if all the variance counts as the data's."""
    spec, name = analysis.spec, analysis.headline
    noisy = spec.problem.noisy or "variance_simulation" in analysis.intervals[name].extras
    if not (noisy or METHODS[name].replicates) or not can_split(analysis):
        return None
    return split(Analysis(replace(spec, plan=replace(spec.plan, by_input=())), analysis.runs))


def _variances(sources: Sources | None, interval: Interval) -> tuple[float, float, float]:
    """The data's variance, the noise of the centre, and the noise of each evaluation."""
    if sources is None:
        return 1.0, 0.0, 0.0
    parts = {name: float(source.variance[0]) for name, source in sources.items()}
    data, centre = parts["data"], parts["simulation"] + parts.get("bias", 0)
    if not data + centre > 0:
        raise UQError("These runs do not split the variance, so the width cannot be forecast.")
    return data, centre, float(np.fmax(interval.stderr[0] ** 2 - data - centre, 0))


def _plans(analysis: Analysis, method: Method, used: int) -> Iterator[Grids]:
    """The method's runs at each budget that it can work on."""
    spec = analysis.spec
    settings = {k: v for k, v in spec.problem.settings.items() if k in method.settings}
    for budget in {min(round(used * multiple), MOST_RUNS) for multiple in _MULTIPLES} - {0}:
        problem = replace(spec.problem, budget=budget, settings=settings)
        try:
            plan = make_plan([method.name], problem, spec.family, elastic=True)
        except UQError:
            continue
        yield plan.methods[method.name]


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
