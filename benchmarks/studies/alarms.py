"""How often the notes fire when they should, and how often any warning does when none should."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd

import jupyter_uq
from benchmarks.studies import _undeclared as u
from benchmarks.studies._report import Explained, Target, on_target, table
from benchmarks.studies.structure import ar1, clustered

SEED = 2026
FIRES, RARE = Target(at_least=0.9), Target(at_most=0.02)
EXPLAINED = {
    "The same beside a row number": Explained(
        "drift along a sorted column is discounted, and some of the clusters' effect with it",
        Target(at_least=0.7),
    )
}


def mean(x):
    return x.mean()


def median(x):
    return np.median(x)


def slope(x, y):
    centred = x - x.mean()
    return centred @ y / (centred @ centred)


def grand_mean(**inputs):
    return sum(np.asarray(values).mean() for values in inputs.values())


def simulated(x, rng):
    return rng.choice(x, 50).mean()


def simulated_globally(x):
    return np.random.choice(x, 50).mean()


def nearest_neighbour(x, y):
    """Accuracy by five-fold cross-validation."""
    fold = np.arange(len(y)) % 5
    squares = np.sum(x * x, axis=1) - 2 * x @ x.T
    return np.mean(y[np.where(fold[:, None] == fold, np.inf, squares).argmin(axis=1)] == y)


def normal(n):
    return lambda rng: {"x": rng.normal(size=n)}


def skewed(n):
    return lambda rng: {"x": rng.exponential(size=n)}


def line(n):
    return lambda rng: {"x": (x := rng.normal(size=n)), "y": x + rng.normal(size=n)}


def series(n, phi=0.8):
    return lambda rng: {"x": ar1(rng, n, phi)}


def timed(n):
    return lambda rng: {"x": np.arange(n) / n, "y": np.arange(n) / n + ar1(rng, n)}


def numbered(rng):
    return {"x": np.arange(300.0), "y": clustered(rng)}


def curve(shape, noise):
    x = np.linspace(-3, 3, 200)
    return lambda rng: {"x": x, "y": shape(x) + noise * rng.normal(size=len(x))}


def by_class(rng):
    y = np.repeat(np.arange(3), 50)
    return {"x": rng.normal(size=(150, 4)) + 2 * y[:, None], "y": y}


def by_covariate(rng):
    x = np.sort(rng.lognormal(size=300))
    return {"x": x, "y": np.log(x) + 0.3 * rng.normal(size=300)}


def random_labels(rng):
    return {"x": rng.normal(size=(100, 5)), "y": rng.integers(2, size=100)}


def rare_events(rng):
    return {"x": rng.random((200, 30)) < np.geomspace(0.005, 0.5, 30)}


def wide(rng):
    return {"x": pd.DataFrame(rng.normal(size=(100, 200)))}


SHOULD_FIRE = [
    ("dependence", "AR(1) at 0.8, n = 500", mean, series(500), {}),
    ("dependence", "AR(1) at 0.8, n = 50", mean, series(50), {}),
    ("dependence", "AR(1) at 0.3, n = 500", mean, series(500, 0.3), {}),
    ("dependence", "AR(1) at 0.8 on a trend, with its time column, n = 500", slope, timed(500), {}),
    ("dependence", "The same, n = 100", slope, timed(100), {}),
    ("dependence", "30 clusters of 10", mean, lambda rng: {"x": clustered(rng)}, {}),
    ("dependence", "The same beside a row number", slope, numbered, {}),
    ("shifted", "Cross-validated nearest neighbour", nearest_neighbour, random_labels, {}),
    ("shifted", "A sum by sectioning", lambda x: x.sum(), skewed(500), {"method": "sectioning"}),
    ("noisy", "Draws from `rng`", simulated, normal(100), {}),
    ("noisy", "Draws from `np.random`", simulated_globally, normal(100), {}),
    ("short-series", "A random walk, n = 1,000", mean, series(1000, 1 - 1e-9), {"ordered": True}),
]
# fmt: off
CHEAP = {"method": "cheap"}
UNDECLARED = [
    ("dependence", "40 subjects × 6 weeks under a strong trend", u.detrended, u.weeks, {}),
    ("dependence", "30 shuffled groups of about 10", u.mean_of_y, u.scattered(30, 10, even=False),
     {}),
    ("dependence", "200 shuffled pairs", u.mean_of_y, u.scattered(200, 2), {}),
    ("dependence", "30 firms × 30 years, clustered by firm", u.mean_of_y, u.crossed,
     {"cluster": "firm"}),
    ("dependence", "A step in 100 years, beside a year that is not read", u.mean_of_y, u.river, {}),
    ("dependence", "400 places, of which near ones are alike", u.mean_of_y, u.soil, {}),
    ("counts", "A table of scores and `n`", lambda d: d.score @ d.n / 900, u.votes("n"), {}),
    ("counts", "The same, as `people`", lambda d: np.average(d.score, weights=d.people),
     u.votes("people"), {}),
    ("group-totals", "Mean daily revenue from a log of orders", u.daily_total, u.orders, {}),
    ("event-times", "Work over the span of 400 arrivals", u.utilisation, u.jobs, {}),
    ("trend", "The slope of a series over time", u.daily_rise, u.sales, {"ordered": True}),
    ("trend", "The mean of that series", u.mean_of_y, u.sales, {"ordered": True}),
    ("wide-table", "The mean of 12 models × 40 tasks", mean, u.tasks, {}),
    ("extreme", "The greatest of 100 values", lambda x: x.max(), normal(100), {}),
    ("shared-key", "60 images, and 3 predictions for each", u.joined_error, u.linked, {}),
    ("nested-ids", "Counties in clustered states", u.mean_of_counties, u.counties,
     {"cluster": "state"}),
    ("output-per-row", "12 models × 40 tasks", lambda x: x.mean(axis=1), u.scores, {}),
    ("symmetric", "Two 40 × 40 distance matrices", u.matrix_correlation, u.distances, {}),
    ("fixed-stratum", "Strata of 20, 20, 20 and 1", u.mean_of_regions, u.lone_stratum,
     {"strata": "region"}),
    ("few-events", "2 events in 199 rows", mean, u.two_events, {}),
    ("few-events", "The same by `cheap`", mean, u.two_events, CHEAP),
    ("few-events", "A risk ratio with 2 events in one arm", u.risk_ratio, u.events_in_one_arm, {}),
    ("few-events", "2 of 199 rows beyond a limit in the model", lambda x: np.mean(x > 5),
     lambda rng: {"x": rng.random(199) + 5 * u.two_events(rng)["x"]}, {}),
    ("outliers", "One value of 200 among standard normals", mean, u.outlier, {}),
    ("clumps", "The means of a mixture, at 0 and 10", u.two_means, u.mixture(10), {}),
    ("clumps", "The same by `cheap`", u.two_means, u.mixture(10), CHEAP),
    ("clumps", "The same at 0 and 3", u.two_means, u.mixture(3), {}),
    ("moving-origin", "A one-step forecast, AR(1) at 0.7, n = 1,000", u.forecast, u.series,
     {"ordered": True}),
    ("moving-origin", "The same by `cheap`", u.forecast, u.series, {"ordered": True, **CHEAP}),
]
LOOKALIKES = [
    ("A predictor of 4 categories", u.mean_of_y, u.predictor(4), {}),
    ("A predictor of 12 categories", u.mean_of_y, u.predictor(12), {}),
    ("A predictor of 20 numbered categories", u.mean_of_y, u.predictor(20, as_text=False), {}),
    ("Age and a count as predictors", u.mean_of_y, u.ages, {}),
    ("30 groups of 10 that do not differ", u.mean_of_y, u.scattered(30, 10, effect=0), {}),
    ("A plain mean of counties in clustered states", u.mean_of_y, u.counties, {"cluster": "state"}),
    ("The mean order of a log of orders", u.mean_of_y, u.orders, {}),
    ("Independent rows with a date", u.mean_of_y, u.dated, {}),
    ("Two samples with row numbers and ages", lambda a, b: a.y.mean() - b.y.mean(), u.two_samples,
     {}),
    ("The column means of a square table", lambda x: x.mean(axis=0), u.square, {}),
    ("As many predictions on a grid as rows", u.line_on_grid, line(50), {}),
    ("Median of a five-point scale", median, lambda rng: {"x": rng.integers(1, 6, 100)}, {}),
    ("Median of counts, by `cheap`", median, lambda rng: {"x": rng.poisson(6, 60)}, CHEAP),
    ("A proportion of 0.1, n = 200", mean, lambda rng: {"x": rng.random(200) < 0.1}, {}),
    ("A 0/1 output of a noisy model", lambda x, rng: rng.choice(x) > 0, normal(100),
     {"noisy": True}),
    ("The same, with a chance of 0.08", lambda x, rng: rng.choice(x) > 1.4, normal(100),
     {"noisy": True, "budget": 100}),
    ("Mean of lognormal data, σ = 1, by `cheap`", mean, lambda rng: {"x": rng.lognormal(size=100)},
     CHEAP),
    ("The sorted means of a mixture", lambda x: np.sort(u.two_means(x)), u.mixture(10), {}),
    ("`--ordered`, the coefficient of an AR(1)", u.persistence, u.series, {"ordered": True}),
]
# fmt: on
CLEAN = [
    (f"{model.__name__.title()}, n = {n:,}", model, sample(n), {})
    for model, sample in [(mean, skewed), (median, normal), (slope, line)]
    for n in (50, 500, 5000)
]
HARDER = [
    ("A frame of 200 columns", grand_mean, wide, {}),
    ("30 binary columns, 0.5% to 50% ones", grand_mean, rare_events, {}),
    ("Median of Cauchy data", median, lambda rng: {"x": rng.standard_cauchy(100)}, {}),
    ("Mean of lognormal data, σ = 2", mean, lambda rng: {"x": rng.lognormal(0, 2, 100)}, {}),
    ("Sorted by class", grand_mean, by_class, {}),
    ("Sorted by a skewed covariate", slope, by_covariate, {}),
    ("A parabola on a grid", slope, curve(np.square, 0.1), {}),
    ("A sine wave on a grid", slope, curve(lambda x: np.sin(3 * x), 0.1), {}),
    ("`--ordered`, AR(1) at 0.8, n = 2,000", mean, series(2000), {"ordered": True}),
    ("`--ordered`, AR(1) at 0.8, n = 500", mean, series(500), {"ordered": True}),
    ("`--ordered`, median, n = 200", median, normal(200), {"ordered": True}),
    ("`-m all -b 60`, median, n = 500", median, normal(500), {"method": "all", "budget": 60}),
    ("`-m sectioning`, median, n = 500", median, normal(500), {"method": "sectioning"}),
    ("`--noisy`, n = 100", simulated, normal(100), {"noisy": True}),
]


def warned(model, sample, options, trials):
    """The codes that each trial warned of."""
    found = []
    for trial in range(trials):
        data = sample(np.random.default_rng([SEED, trial]))
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", jupyter_uq.UQWarning)
            jupyter_uq.run(model, data, seed=trial, progress=False, **options)
        texts = (str(each.message) for each in heard if each.category is jupyter_uq.UQWarning)
        found.append({text[1:].partition("]")[0] for text in texts})
    return found


def firing(cases, trials):
    for code, case, *setting in cases:
        rate = np.mean([code in codes for codes in warned(*setting, trials)])
        yield f"`{code}`", case, f"{rate:.1%}", on_target(rate, FIRES, EXPLAINED.get(case))


def false_alarms(cases, trials):
    for case, *setting in cases:
        found = warned(*setting, trials)
        counts = Counter(code for codes in found for code in codes)
        which = ", ".join(f"{code} {count}" for code, count in counts.most_common())
        rate = np.mean([bool(codes) for codes in found])
        yield case, f"{rate:.1%}", which, on_target(rate, RARE)


def main(jobs):
    """Trials take milliseconds, so they all run in this process."""
    headings = ["Note", "Case", "Fires", "Over 90%"]
    table("Notes that should fire, 200 trials", headings, firing(SHOULD_FIRE + UNDECLARED, 200))
    headings = ["Case", "Any warning", "Which", "Under 2%"]
    table("Clean data, default options, 300 trials", headings, false_alarms(CLEAN, 300))
    table("Harder clean data, 300 trials", headings, false_alarms(HARDER + LOOKALIKES, 300))
