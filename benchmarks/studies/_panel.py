"""Measure methods on a ``Case``, with many data sets in each trial."""

import math
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

import jupyter_uq

COLUMNS = 250


class Figures(NamedTuple):
    coverage: float
    width: float  # the median
    worse_side: float  # the larger of the two rates of missing

    def against(self, width):
        return f"{self.coverage:.3f} / {self.width / width:.2f}"


def figures(lower, upper, truth):
    """An interval that is missing counts as a miss."""
    worse = max(np.mean(lower > truth), np.mean(upper < truth))
    held = (lower <= truth) & (truth <= upper)
    return Figures(float(np.mean(held)), float(np.nanmedian(upper - lower)), float(worse))


def study(case, intervals, jobs, columns=COLUMNS, **options):
    """A coverage study in which each output is a data set of its own."""
    return jupyter_uq.coverage(
        case.model,
        partial(case.sample, columns),
        [case.truth] * columns,
        trials=math.ceil(intervals / columns),
        seed=1,
        jobs=jobs,
        progress=False,
        **dict(case.options),
        **options,
    )


def measure(case, intervals, jobs, **options):
    """Figures by method and budget."""
    result = study(case, intervals, jobs, **options)
    return {
        (method, budget): figures(
            result.lower.loc[method, budget].values,
            result.upper.loc[method, budget].values,
            case.truth,
        )
        for method in result["method"].values
        for budget in result.budget.values.tolist()
    }


def default_results(case, trials, columns, **options):
    """The results of default calls, each on fresh data."""
    for trial in range(trials):
        data = case.sample(columns, np.random.default_rng([1, trial]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", jupyter_uq.UQWarning)
            given = {**dict(case.options), **options}
            result = jupyter_uq.run(case.model, data, seed=trial, progress=False, **given)
        yield result


def other_rows(case, intervals, **options):
    """Figures for every method that can be read off the default's runs."""
    results = default_results(case, math.ceil(intervals / COLUMNS), COLUMNS, **options)
    results = [result.uq.intervals(method="all") for result in results]
    return {
        method: figures(
            *(np.array([r[end].loc[method] for r in results]) for end in ("lower", "upper")),
            case.truth,
        )
        for method in results[0]["method"].values
    }


def error(coverage, intervals):
    """The Monte Carlo standard error."""
    return math.sqrt(coverage * (1 - coverage) / intervals)
