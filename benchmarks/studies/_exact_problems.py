"""Small problems with known answers, for an exact model.

Rows run along the first axis and separate data sets along the last, so that one trial of a study
makes many intervals.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np


class Case(NamedTuple):
    name: str
    n: int
    model: Callable[..., Any]
    draw: Callable[..., dict[str, Any]]  # of the generator and a shape, (rows, data sets)
    truth: float
    options: tuple[tuple[str, Any], ...] = ()

    def sample(self, columns, rng):
        return self.draw(rng, (self.n, columns))


def draws(distribution, *parameters):
    return lambda rng, shape: {"x": 1.0 * getattr(rng, distribution)(*parameters, size=shape)}


def pairs(rho, rng, shape):
    x, other = rng.normal(size=(2, *shape))
    return {"x": x, "y": rho * x + math.sqrt(1 - rho**2) * other}


def fanning(rng, shape):
    x, noise = rng.normal(size=(2, *shape))
    return {"x": x[:, None], "y": x + np.abs(x) * noise}


def linear(regressors, rng, shape):
    x = rng.normal(size=(shape[0], regressors, shape[1]))
    return {"x": x, "y": x[:, 0] + rng.normal(size=shape)}


def binary(rng, shape):
    x = rng.normal(size=(shape[0], 3, shape[1]))
    return {"x": x, "y": 1.0 * (rng.logistic(size=shape) < x[:, 0] - 1)}


def mean(x):
    return x.mean(axis=0)


def variance(x):
    return x.var(axis=0)


def quantile(p, x):
    return np.quantile(x, p, axis=0)


def correlation(x, y):
    return mean((x - mean(x)) * (y - mean(y))) / (x.std(axis=0) * y.std(axis=0))


def with_intercept(x):
    """Design matrices by (data set, row, coefficient)."""
    return np.concatenate([np.ones_like(x[:, :1]), x], axis=1).transpose(2, 0, 1).copy()


def least_squares(x, y):
    """The coefficients and the residuals, with the data sets last."""
    X, target = with_intercept(x), y.T[:, :, None]
    transposed = X.transpose(0, 2, 1)
    beta = np.linalg.solve(transposed @ X, transposed @ target)
    return beta[:, :, 0].T, (target - X @ beta)[:, :, 0].T


def slope(x, y):
    return least_squares(x, y)[0][1]


def r_squared(x, y):
    return 1 - variance(least_squares(x, y)[1]) / variance(y)


def logistic_slope(x, y):
    X, target = with_intercept(x), y.T[:, :, None]
    transposed = X.transpose(0, 2, 1)
    beta = np.zeros((len(X), X.shape[2], 1))
    for _ in range(6):  # Newton's method
        p = 1 / (1 + np.exp(-X @ beta))
        beta += np.linalg.solve(transposed @ (X * (p * (1 - p))), transposed @ (target - p))
    return beta[:, 1, 0]


def steady_wait(x):
    """The Pollaczek-Khinchine formula, for arrivals at rate 0.7."""
    return 0.7 * mean(x**2) / (2 * (1 - 0.7 * mean(x)))


NORMAL, EXPONENTIAL, LOGNORMAL = draws("normal"), draws("exponential"), draws("lognormal")
NORMAL_MEAN = Case("Mean of N(0, 1)", 200, mean, NORMAL, 0)
FAR_QUANTILE = Case(
    "0.99 quantile of lognormal", 1000, partial(quantile, 0.99), LOGNORMAL, math.exp(2.326348)
)

# The problems that `balanced` was tuned on.
PANEL = [
    Case("Mean of N(0, 1)", 12, mean, NORMAL, 0),
    NORMAL_MEAN,
    Case("Mean of Exp(1)", 20, mean, EXPONENTIAL, 1),
    Case("Mean of Exp(1)", 50, mean, EXPONENTIAL, 1),
    Case("Mean of lognormal", 100, mean, LOGNORMAL, math.exp(0.5)),
    Case("Proportion 0.1", 100, mean, draws("binomial", 1, 0.1), 0.1),
    Case("Variance of N(0, 1)", 100, variance, NORMAL, 1),
    Case("Variance of Exp(1)", 200, variance, EXPONENTIAL, 1),
    Case("Median of Exp(1)", 100, partial(quantile, 0.5), EXPONENTIAL, math.log(2)),
    Case("0.9 quantile of Exp(1)", 200, partial(quantile, 0.9), EXPONENTIAL, math.log(10)),
    FAR_QUANTILE,
    Case("Correlation 0.7", 50, correlation, partial(pairs, 0.7), 0.7),
    Case("Correlation 0.75", 15, correlation, partial(pairs, 0.75), 0.75),
    Case("Slope, noise growing with x", 100, slope, fanning, 1),
    Case("Slope among 10 regressors", 60, slope, partial(linear, 10), 1),
    Case("R² 0.5, 5 regressors", 100, r_squared, partial(linear, 5), 0.5),
    Case("Logistic slope, 3 regressors", 150, logistic_slope, binary, 1),
    Case("M/G/1 wait formula", 500, steady_wait, EXPONENTIAL, 0.7 / 0.3),
]


def two_samples(small, rng, shape):
    """The small sample has most of the variance."""
    return {"x": rng.normal(0, 2, (small, shape[1])), "y": rng.normal(size=shape)}


def difference(x, y):
    return mean(x) - mean(y)


def by_stratum(labels, rng, shape):
    """Strata with their own means, of which the first has the widest spread."""
    spread = np.where(labels == 0, 4, 1)
    return {"x": (labels - labels.mean())[:, None] + spread[:, None] * rng.normal(size=shape)}


def by_cluster(labels, rng, shape):
    effects = rng.normal(size=(labels.max() + 1, shape[1]))
    return {"x": effects[labels] + rng.normal(size=shape)}


def stratified(name, sizes, model=mean):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return Case(name, len(labels), model, partial(by_stratum, labels), 0, (("strata", labels),))


def clustered(name, sizes, model=mean):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return Case(name, len(labels), model, partial(by_cluster, labels), 0, (("cluster", labels),))


STRUCTURED = [
    Case("Mean of N(0, 1)", 3, mean, NORMAL, 0),
    Case("Mean of N(0, 1)", 6, mean, NORMAL, 0),
    Case("Median of N(0, 1)", 9, partial(quantile, 0.5), NORMAL, 0),
    Case("Median of Poisson(20.3)", 60, partial(quantile, 0.5), draws("poisson", 20.3), 20),
    Case("Proportion 0.03", 100, mean, draws("binomial", 1, 0.03), 0.03),
    Case("Difference from a sample of 8", 100, difference, partial(two_samples, 8), 0),
    stratified("Strata of 6, 20 and 40", [6, 20, 40]),
    stratified("30 strata of 2", [2] * 30),
    clustered("8 clusters of 10", [10] * 8),
    clustered("30 clusters of 1 to 30", range(1, 31)),
]
