"""How often the notes fire when they should, and how often any warning does when none should."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd

import jupyter_uq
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


def firing(trials):
    for code, case, *setting in SHOULD_FIRE:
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
    headings = ["Case", "Any warning", "Which", "Under 2%"]
    table("Notes that should fire, 300 trials", ["Note", "Case", "Fires", "Over 90%"], firing(300))
    table("Clean data, default options, 1,000 trials", headings, false_alarms(CLEAN, 1000))
    table("Harder clean data, 500 trials", headings, false_alarms(HARDER, 500))
