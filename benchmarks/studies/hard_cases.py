"""Where methods fall short: small skewed samples, dependent series and heavy noise.

Every column of a data set is a separate problem, so that few trials make many intervals. The
tables show failures on purpose, so only the choice that `auto` makes is held to a target.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import jupyter_uq
from benchmarks.studies._report import Explained, Target, covers, table

SERIES = [(0.5, 500), (0.8, 500), (0.8, 200)]  # coefficient and length
TRIALS, COLUMNS = 20, 100
EXPLAINED = {(0.8, 200): Explained("the series is short beside its memory", Target(at_least=0.9))}


class Figures(NamedTuple):
    coverage: float
    width: float

    def __str__(self):
        return f"{self.coverage:.3f} / {self.width:.2f}"


def draws(distribution, n, rng):
    return {"x": getattr(rng, distribution)(size=(n, COLUMNS))}


def pairs(rng):
    a, b = rng.normal(size=(2, 50, COLUMNS))
    return {"x": np.stack([a, 0.7 * a + math.sqrt(0.51) * b], axis=1)}


def autoregression(rho, n, rng, columns=COLUMNS):
    return {"x": lfilter([1], [1, -rho], rng.normal(size=(200 + n, columns)), axis=0)[200:]}


def mean(x):
    return x.mean(axis=0)


def variance(x):
    return x.var(axis=0)


def quantile(p, x):
    return np.quantile(x, p, axis=0)


def correlation(x):
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    return mean(z[:, 0] * z[:, 1])


def noisy_mean(ratio, x, rng):
    return mean(x) + rng.normal(0, math.sqrt(ratio / len(x)), COLUMNS)


def skewed_problems():
    exponential, normal = partial(draws, "exponential"), partial(draws, "normal")
    return [
        ("Mean of Exp(1)", 50, mean, partial(exponential, 50), 1),
        ("Mean of lognormal", 100, mean, partial(draws, "lognormal", 100), math.exp(0.5)),
        ("Variance of N(0, 1)", 100, variance, partial(normal, 100), 1),
        ("Variance of Exp(1)", 200, variance, partial(exponential, 200), 1),
        ("Median of Exp(1)", 100, partial(quantile, 0.5), partial(exponential, 100), math.log(2)),
        (
            "0.9 quantile of Exp(1)",
            200,
            partial(quantile, 0.9),
            partial(exponential, 200),
            math.log(10),
        ),
        ("Correlation 0.7", 50, correlation, pairs, 0.7),
    ]


def figures(jobs, model, sample, truth, columns=COLUMNS, **options):
    """Coverage and median width of each method, at each budget."""
    result = jupyter_uq.coverage(
        model,
        sample,
        [truth] * columns,
        trials=TRIALS * COLUMNS // columns,
        seed=1,
        jobs=jobs,
        progress=False,
        **options,
    )
    coverage = result.coverage.mean("output").values.ravel()
    width = (result.upper - result.lower).median(["output", "trial"]).values.ravel()
    return [Figures(*pair) for pair in zip(coverage, width, strict=True)]


def auto_rows(study):
    """One series a trial, as the longest of several block lengths would flatter it."""
    error = math.sqrt(0.95 * 0.05 / (TRIALS * COLUMNS))
    for rho, n in SERIES:
        sample = partial(autoregression, rho, n, columns=1)
        ours = study(mean, sample, 0, columns=1, budget=30, ordered=True)[0]
        yield rho, n, ours, covers(ours.coverage, error, explained=EXPLAINED.get((rho, n)))


def main(jobs):
    study = partial(figures, jobs)
    each = f"coverage / median width at 95%, {TRIALS * COLUMNS:,} intervals each"
    few = ["cheap", "skew_jackknife", "batching", "percentile"]
    table(
        f"Small skewed samples, 20 runs (bca: 600 + n): {each}",
        ["Problem", "n", *few, "bca"],
        (
            (name, n, *study(*case, method=few), *study(*case, method="bca", budget=600 + n))
            for name, n, *case in skewed_problems()
        ),
    )
    windowed = ["overlapping", "overlapping_sectioning", "batching"]
    table(
        f"The mean of an AR(1) series: {each}",
        ["Coefficient", "n", "Runs", *windowed],
        (
            (rho, n, runs, *study(mean, sample, 0, method=windowed, budget=runs, ordered=True))
            for rho, n in SERIES
            for sample in [partial(autoregression, rho, n)]
            for runs in (6, 20, 30)
        ),
    )
    table(
        f"The same by auto, on a budget of 30: {each}",
        ["Coefficient", "n", "auto", "Covers"],
        auto_rows(study),
    )
    ratios, normal = (0.1, 1, 10, 100), partial(draws, "normal", 100)
    noisy = [
        *((name, None) for name in ("cheap", "cheap_mean", "batching", "variance_bootstrap")),
        *((name, None) for name in ("subsampling", "non_nested", "inflated")),
        ("basic", 2),
    ]

    def noisy_row(method, reps):
        options = {"method": method, "budget": 402, "noisy": True, "reps": reps}
        return method, *(study(partial(noisy_mean, r), normal, 0, **options)[0] for r in ratios)

    table(
        f"A noisy mean on 402 runs, by one run's noise over the data's variance: {each}",
        ["Method", *map(str, ratios)],
        (noisy_row(*case) for case in noisy),
    )
