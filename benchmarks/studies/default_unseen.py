"""The two defaults on twenty problems that were written after they had been tuned.

To keep their worth as a check, tune nothing on these.
"""

import math
from functools import partial

import numpy as np
from scipy.special import gammaincc, ndtr

from benchmarks.studies import default_exact, default_noisy
from benchmarks.studies._exact_problems import EXPONENTIAL, NORMAL, Case, draws, mean, quantile
from benchmarks.studies._noisy_problems import picks


def proportional(rng, shape):
    x = rng.gamma(2, size=shape)
    return {"x": x, "y": x * rng.uniform(0, 2, shape)}


def ratio(x, y):
    return mean(y) / mean(x)


def spread(x):
    return x.std(axis=0, ddof=1)


def gini(x):
    n = len(x)
    return (2 * np.arange(1, n + 1) - n - 1) @ np.sort(x, axis=0) / ((n - 1) * x.sum(axis=0))


def trimmed_mean(x):
    cut = len(x) // 5
    return mean(np.sort(x, axis=0)[cut:-cut])


def quartile_range(x):
    return quantile(0.75, x) - quantile(0.25, x)


def scores(rng, shape):
    return {"x": rng.normal(1, 1, (25, shape[1])), "y": rng.normal(size=shape)}


def area_under_curve(x, y):
    return np.mean(x[:, None] > y, axis=(0, 1))


def shortfall(x):
    return mean(np.sort(x, axis=0)[-len(x) // 10 :])


def variation(x):
    return spread(x) / mean(x)


def spiked(rng, shape):
    return {"x": rng.normal(size=(shape[0], 3, shape[1])) * np.sqrt([[3], [1], [1]])}


def top_eigenvalue(x):
    centred = (x - mean(x)).transpose(2, 0, 1)
    return np.linalg.eigvalsh(centred.transpose(0, 2, 1) @ centred / (len(x) - 1))[:, -1]


def claims(rng, shape):
    return {"x": rng.lognormal(0, 0.75, shape) * (rng.random(shape) < 0.2)}


MEAN_CLAIM = math.exp(0.75**2 / 2)
EXACT = [
    Case("Ratio of means", 40, ratio, proportional, 1),
    Case("Standard deviation of t(8)", 80, spread, draws("standard_t", 8), math.sqrt(8 / 6)),
    Case("Gini index of Exp(1)", 60, gini, EXPONENTIAL, 0.5),
    Case("Trimmed mean of Laplace", 30, trimmed_mean, draws("laplace"), 0),
    Case("Interquartile range of N(0, 1)", 120, quartile_range, NORMAL, 1.348980),
    Case("AUC 0.76, with 25 cases", 60, area_under_curve, scores, float(ndtr(math.sqrt(0.5)))),
    Case("Mean of the top tenth of Exp(1)", 300, shortfall, EXPONENTIAL, 1 + math.log(10)),
    Case("Coefficient of variation of Gamma(4)", 50, variation, draws("gamma", 4), 0.5),
    Case("Largest of three eigenvalues", 80, top_eigenvalue, spiked, 3),
    Case("Mean claim, 80% zeros", 150, mean, claims, 0.2 * MEAN_CLAIM),
]


def newsvendor(x, rng):
    return mean(2 * np.minimum(picks(x, 30, rng), 1) - 1)


def call_option(x, rng):
    return mean(np.maximum(picks(x, 50, rng).reshape(5, 10, -1).sum(axis=0), 0))


def makespan(x, rng):
    return picks(x, 4, rng).max(axis=0)


def survives(x, rng):
    return 1.0 * (picks(x, 3, rng).min(axis=0) > 0.2)


def overruns(x, rng):
    return 1.0 * (picks(x, 10, rng).sum(axis=0) > 15)


def total_claims(x, rng):
    occurs = rng.random((40, x.shape[1])) < 0.5
    return np.sum(occurs * picks(x, 40, rng), axis=0)


def renewals(x, rng):
    return 1.0 * np.sum(picks(x, 40, rng).cumsum(axis=0) < 5, axis=0)


def gradient_descent(x, rng):
    """Forty steps from 0 towards the mean, each on one random row."""
    return 0.1 * 0.9 ** np.arange(40) @ picks(x, 40, rng)


def slower_of_each_pair(x, rng):
    return mean(np.maximum(x[::2], x[1::2]) * rng.uniform(0, 2, (len(x) // 2, x.shape[1])))


def two_systems(rng, shape):
    return {"x": rng.exponential(1, shape), "y": rng.exponential(0.8, shape)}


def gain(x, y, rng):
    return mean(picks(x, 20, rng) - picks(y, 20, rng))


NOISY = [
    Case("Newsvendor's profit", 60, newsvendor, EXPONENTIAL, 1 - 2 / math.e),
    Case("Call option", 200, call_option, NORMAL, math.sqrt(5 / (2 * math.pi))),
    Case("Longest of four tasks", 80, makespan, EXPONENTIAL, 25 / 12),
    Case("Three parts survive, p = 0.55", 100, survives, EXPONENTIAL, math.exp(-0.6)),
    Case("Ten tasks overrun, p = 0.07", 300, overruns, EXPONENTIAL, float(gammaincc(10, 15))),
    Case("Total of claims", 150, total_claims, draws("lognormal", 0, 0.75), 20 * MEAN_CLAIM),
    Case("Count of renewals", 50, renewals, EXPONENTIAL, 5),
    Case("Stochastic gradient descent", 100, gradient_descent, draws("normal", 1), 1 - 0.9**40),
    Case("Slower of each pair, replayed", 120, slower_of_each_pair, EXPONENTIAL, 1.5),
    Case("Gain of one system over another", 40, gain, two_systems, 0.2, (("independent", True),)),
]


def main(jobs):
    found = [default_exact.beside_bca(case, jobs) for case in EXACT]
    default_exact.show("Exact", EXACT, found, lambda case, each: 0.92)
    row = partial(default_noisy.row, jobs, least=lambda cheap: default_noisy.LEAST)
    default_noisy.show("Noisy", map(row, NOISY))
