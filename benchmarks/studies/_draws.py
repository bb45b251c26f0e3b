"""Problems whose error does not come from drawing rows, each with the manual's recipe."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats


class Case(NamedTuple):
    """``sample`` gives the data of one trial, and ``options`` are for ``run``."""

    name: str
    model: Callable[..., float]
    sample: Callable[[np.random.Generator], dict[str, Any]]
    truth: float
    options: dict[str, Any]


def mean_wait(rng, customers=200, load=0.7):
    """An M/M/1 queue that starts in its steady state, by Lindley's recursion."""
    first = (rng.random() < load) * rng.exponential(load / (1 - load))
    walk = np.cumsum(rng.exponential(load, customers) - rng.exponential(1, customers))
    return np.mean(walk - np.minimum(np.minimum.accumulate(walk), -first))


QUEUE = Case("A queue with no data", mean_wait, lambda rng: {}, 0.7**2 / 0.3, {"noisy": True})


def three_estimates(rng):
    given = {"a": (4.0, 0.2), "b": (1.5, 0.06), "c": (3.0, 0.12)}
    return {name: stats.norm(rng.normal(mean, se), se) for name, (mean, se) in given.items()}


AREAS, AREA_ERRORS = np.linspace(50, 400, 40), np.linspace(5, 15, 40)


def areas(rng):
    return {"counts": stats.norm(rng.normal(AREAS, AREA_ERRORS), AREA_ERRORS)}


def skewed_estimate(rng):
    return {"log_rate": stats.norm(rng.normal(0, 0.4), 0.4)}


SETTINGS = np.linspace(0, 3, 25)
POWERS = np.vander(SETTINGS, 4)
HAT = POWERS @ np.linalg.pinv(POWERS)


def curve(rng):
    return {"y": np.polyval([0.2, -1, 2, 1], SETTINGS) + rng.normal(0, 0.1, 25)}


def value_at_the_end(y):
    return (HAT @ y)[-1]


def new_residuals(y, rng):
    fitted = HAT @ y
    return fitted + rng.choice((y - fitted) * np.sqrt(25 / (25 - 4)), len(y))


def lifetimes(rng):
    return {"x": rng.exponential(2, 40)}


def new_lifetimes(x, rng):
    return rng.exponential(x.mean(), len(x))


def fanning_out(rng):
    x = np.linspace(0, 1, 80)
    return {"x": x, "y": 2 * x + rng.normal(size=80) * (0.1 + x**2)}


def slope(x, y):
    return np.polyfit(x, y, 1)[0]


def wild(x, y, rng):
    fitted = np.polyval(np.polyfit(x, y, 1), x)
    return {"y": fitted + (y - fitted) * rng.choice([-1, 1], len(y))}


SITE = np.repeat(np.arange(12), 15)


def twelve_sites(rng):
    x = rng.normal(size=12)[SITE] + rng.normal(size=len(SITE))
    return {"x": x, "y": 2 * x + rng.normal(size=12)[SITE] + rng.normal(size=len(SITE))}


def wild_by_site(x, y, rng):
    """With so few clusters, each one's residuals come from the fit that leaves it out."""
    fitted, residuals = np.polyval(np.polyfit(x, y, 1), x), np.empty(len(y))
    for site in range(12):
        own = site == SITE
        residuals[own] = y[own] - np.polyval(np.polyfit(x[~own], y[~own], 1), x[own])
    return {"y": fitted + residuals * rng.choice([-1, 1], 12)[SITE]}


def claims(rng):
    return {"x": rng.gamma(3, 2, rng.poisson(150))}


def new_claims(x, rng):
    return rng.choice(x, rng.poisson(len(x)))


STRATUM, UNIT = np.divmod(np.repeat(np.arange(62), 8), 2)
FAY = 1 + 0.5 * linalg.hadamard(32)[:, 1:][:, STRATUM] * (2 * UNIT - 1)


def survey(rng):
    """31 strata, each with two clusters of eight."""
    y = rng.normal(size=62)[2 * STRATUM + UNIT] + rng.normal(10, 1, len(UNIT))
    return {"y": y, "weight": 1.0 + STRATUM % 3}


def weighted_mean(y, weight):
    return np.average(y, weights=weight)


def one_replicate(weight, run):
    return {"weight": weight * FAY[run % 32]}


FILES = np.random.default_rng(0).gamma(2, 50, 500)


def audit(rng):
    return {"x": rng.choice(FILES, 350, replace=False)}


OFFICE = np.repeat([0, 1, 2], [20, 60, 40])


def audit_by_office(rng):
    offices = np.split(FILES, [25, 325])
    sizes = zip(offices, np.bincount(OFFICE), strict=True)
    return {"x": np.concatenate([rng.choice(files, n, replace=False) for files, n in sizes])}


def mean_of_offices(x):
    return np.average(x, weights=(np.array([25, 300, 175]) / np.bincount(OFFICE))[OFFICE])


BOX = np.repeat(np.arange(35), 10)


def audit_of_boxes(rng):
    return {"x": rng.choice(np.sort(FILES).reshape(50, 10), 35, replace=False).ravel()}


def mean(x):
    return x.mean()


REPLICATES = {"draw": one_replicate, "settings": {"variance_factor": 4}}
BY_OFFICE = {"strata": OFFICE, "population": {0: 25, 1: 300, 2: 175}}
CASES = [
    QUEUE,
    Case("Three estimates with errors", lambda a, b, c: a * b / c, three_estimates, 2, {}),
    Case("The total of 40 areas", lambda counts: counts.sum(), areas, AREAS.sum(), {}),
    Case("A skewed output", lambda log_rate: np.exp(log_rate), skewed_estimate, 1, {}),
    Case("Parametric", mean, lifetimes, 2, {"draw": new_lifetimes}),
    Case("Residuals at 25 settings", value_at_the_end, curve, 3.4, {"draw": new_residuals}),
    Case("Wild", slope, fanning_out, 2, {"draw": wild}),
    Case("Wild, by 12 clusters", slope, twelve_sites, 2, {"draw": wild_by_site}),
    Case("A random number of events", lambda x: x.sum(), claims, 900, {"draw": new_claims}),
    Case("32 replicate weights", weighted_mean, survey, 10, REPLICATES),
    Case("350 files of 500", mean, audit, FILES.mean(), {"population": 500}),
    Case("The same in 3 strata", mean_of_offices, audit_by_office, FILES.mean(), BY_OFFICE),
    Case("35 boxes of 50", mean, audit_of_boxes, FILES.mean(), {"cluster": BOX, "population": 50}),
]
