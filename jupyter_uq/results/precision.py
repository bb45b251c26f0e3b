"""Whether the intervals are as narrow as was asked, and whether more runs could make them so."""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.errors import UQError
from jupyter_uq.intervals.samples import t_quantile
from jupyter_uq.results import variance
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.spelling import option

ENOUGH_EVENTS = 10  # a job that stops on fewer has too often seen less than their rate
_RARE = 0.2  # of the runs
_SURELY = 0.025  # the chance of giving up on a precision that more runs would just have reached


class Precision(NamedTuple):
    """The half-width to reach: an amount, or a share of the estimate."""

    size: float
    is_relative: bool

    def as_given(self) -> float | str:
        return f"{100 * self.size:g}%" if self.is_relative else self.size


def read_precision(value: Any) -> Precision | None:
    """``"5%"`` or ``0.1``."""
    if value is None:
        return None
    text = str(value).strip()
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 < size < math.inf:
        raise UQError(
            f"{option('precision')} must be a half-width above 0, such as 0.1, or a share of the "
            f"estimate, such as 5%, not {value!r}."
        )
    return Precision(size / 100, True) if text.endswith("%") else Precision(size, False)


class Verdict(Enum):
    REACHED = auto()
    GOING = auto()  # more runs may reach it
    NEEDS_DATA = auto()
    NEAR_ZERO = auto()  # a share of an estimate that may be 0 is no target


class Standing(NamedTuple):
    """Where a job stands, going by the output that decides."""

    verdict: Verdict
    output: str
    half_width: float
    target: float
    estimate: float
    floor: float  # the half-width that the data's own error leaves, however many the runs

    def runs_needed(self, runs: int) -> float:
        """The squared half-width above the floor falls as one over the runs."""
        room = self.target**2 - self.floor**2
        if room <= 0 or not self.half_width:
            return math.inf
        return runs * (self.half_width**2 - self.floor**2) / room


@np.errstate(all="ignore")
def standing(analysis: Analysis, precision: Precision, most_runs: int) -> Standing:
    """Outputs with no interval are passed over. If none varies, a rare event may yet show."""
    interval = analysis.intervals[analysis.headline]
    distances = np.abs([interval.lower - interval.estimate, interval.upper - interval.estimate])
    half = np.ma.masked_invalid(distances).mean(axis=0).filled(np.nan)
    size = np.abs(interval.estimate)
    target = precision.size * (size if precision.is_relative else np.ones_like(size))
    floor, least_floor = _floors(analysis)
    # A share of the estimate is given the benefit of the doubt: the truth may be larger.
    most_target = precision.size * (size + half) if precision.is_relative else target
    least_half = half * math.sqrt(analysis.spec.plan.runs / most_runs)
    is_short = (half > target) | (rare_events(analysis) > 0)
    is_hopeless = is_short & (np.fmax(least_floor, least_half) > most_target)
    by_verdict = {
        Verdict.NEAR_ZERO: is_hopeless & (half > size) & precision.is_relative,
        Verdict.NEEDS_DATA: is_short & (least_floor > most_target),
        Verdict.GOING: is_short | (analysis.spec.problem.noisy and not np.any(half > 0)),
        Verdict.REACHED: np.ones(len(half), dtype=bool),
    }
    verdict, outputs = next(pair for pair in by_verdict.items() if pair[1].any())
    j = int(np.argmax(np.where(outputs, np.nan_to_num(half / target), -1)))
    figures = np.nan_to_num([half[j], target[j], interval.estimate[j], floor[j]])
    return Standing(verdict, analysis.labels[j], *figures.tolist())


def rare_events(analysis: Analysis) -> np.ndarray:
    """With no data, how many runs differ from the value that most share; 0 unless too few do."""
    values = analysis.runs.value
    if analysis.spec.problem.has_data or not len(values):
        return np.zeros(len(analysis.labels), dtype=int)
    middle = np.sort(values, axis=0)[len(values) // 2]
    events = np.sum(np.abs(values - middle) > 0, axis=0)
    return np.where(events < min(ENOUGH_EVENTS, _RARE * len(values)), events, 0)


def _floors(analysis: Analysis) -> np.ndarray:
    """The half-width that the data's error alone gives, and the least that it could be."""
    if not analysis.spec.problem.has_data or not variance.can_split(analysis):
        return np.zeros((2, len(analysis.labels)))
    sources = {n: s for n, s in variance.split(analysis).items() if n not in variance.BY_RUNS}
    if not analysis.spec.problem.noisy:  # the question is what more runs on these data would give
        runs = np.full(len(analysis.labels), analysis.spec.plan.runs - 1)
        sources = {name: source._replace(df=runs) for name, source in sources.items()}
    estimated = sum(source.variance for source in sources.values())
    least = np.quantile(sum(variance.plausible(sources).values()), _SURELY, axis=0)
    return t_quantile(np.inf, analysis.alpha(analysis.headline)) * np.sqrt(
        np.array([estimated, least])
    )
