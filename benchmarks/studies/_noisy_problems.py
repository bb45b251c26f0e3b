"""Simulations with known answers, laid out as in ``_exact_problems``."""

import math
from functools import partial

import numpy as np

from benchmarks.studies._exact_problems import (
    EXPONENTIAL,
    NORMAL,
    Case,
    clustered,
    mean,
    stratified,
)

SEPARATE = (("independent", True),)


def picks(x, count, rng):
    """``count`` random rows of each data set."""
    columns = x.shape[1]
    return x.ravel()[rng.integers(len(x), size=(count, columns)) * columns + np.arange(columns)]


def noisy_mean(ratio, x, rng):
    """One run's noise has ``ratio`` times the variance that the data cause."""
    return mean(x) + rng.normal(0, math.sqrt(ratio / len(x)), x.shape[1])


def queue_data(load, rng, shape):
    return {"gaps": rng.exponential(1, shape), "work": rng.exponential(load, shape)}


def waits(steps):
    """The waits at one server of all but the first customer, who finds it free."""
    waiting, result = 0, np.empty_like(steps)
    for customer, step in enumerate(steps):
        waiting = result[customer] = np.maximum(waiting + step, 0)
    return result


def mean_wait(customers, gaps, work, rng):
    steps = picks(work, customers - 1, rng) - picks(gaps, customers - 1, rng)
    return waits(steps).sum(axis=0) / customers


def long_wait(gaps, work, rng):
    """Whether the tenth customer waits for more than LONG."""
    return 1.0 * (waits(picks(work, 9, rng) - picks(gaps, 9, rng))[-1] > LONG)


def replayed_wait(gaps, rng):
    """Customers arrive as the rows say, in order; only their service is drawn."""
    return waits(rng.exponential(0.7, gaps.shape) - gaps).sum(axis=0) / (len(gaps) + 1)


def replayed_start(x, rng):
    """All the variance comes from which rows are first."""
    return mean(x[:20]) + rng.normal(0, 0.05, x.shape[1])


def simulated_quantile(x, rng):
    return np.quantile(picks(x, 201, rng), 0.9, axis=0)


def queue_lengths(load, customers):
    """For each arrival at an M/M/1 queue that starts empty, the law of the number that it finds."""
    leaves = 1 / (1 + load)  # the chance that a departure comes before the next arrival
    departures = (1 - leaves) * leaves ** np.arange(customers)
    found = np.ones(1)
    for count in range(1, customers + 1):
        yield found
        busy = np.convolve(found[::-1], departures[:count])[:count][::-1]
        found = np.concatenate([[1 - busy.sum()], busy])


def true_wait(load, customers):
    return load * np.mean([law @ np.arange(len(law)) for law in queue_lengths(load, customers)])


def chance_of_long_wait(load):
    from scipy.special import gammaincc

    *_, law = queue_lengths(load, 10)
    return float(law[1:] @ gammaincc(np.arange(1, 10), LONG / load))


def queue(name, n, load, customers):
    model, data = partial(mean_wait, customers), partial(queue_data, load)
    return Case(name, n, model, data, true_wait(load, customers), SEPARATE)


def noise_ratio(ratio):
    return Case(f"Mean, noise ratio {ratio}", 100, partial(noisy_mean, ratio), NORMAL, 0)


LONG = 3.4

# The problems that `pooled` was tuned on.
PANEL = [
    *map(noise_ratio, (0, 1, 10, 100)),
    queue("Wait of the first 10", 100, 1 / 1.1, 10),
    queue("Wait of 200 at 70% load", 100, 0.7, 200),
    queue("Wait of 200 at 70% load", 500, 0.7, 200),
    Case(
        "A 0/1 output", 100, long_wait, partial(queue_data, 0.7), chance_of_long_wait(0.7), SEPARATE
    ),
]
AWKWARD = [
    Case(
        "Queue that replays its rows",
        200,
        replayed_wait,
        lambda rng, shape: {"gaps": rng.exponential(1, shape)},
        true_wait(0.7, 201),
    ),
    Case("Mean of the first 20 rows", 200, replayed_start, NORMAL, 0),
    # The 181st of 201 exponentials has this mean.
    Case("0.9 quantile", 200, simulated_quantile, EXPONENTIAL, np.sum(1 / np.arange(21, 202))),
]
_SOME_NOISE = partial(noisy_mean, 10)
STRUCTURED = [
    Case("Mean of Exp(1)", 25, partial(noisy_mean, 1), EXPONENTIAL, 1),
    queue("Wait of 30 at 70% load", 25, 0.7, 30),
    stratified("Strata of 10, 20 and 40", [10, 20, 40], _SOME_NOISE),
    clustered("25 clusters of 4", [4] * 25, _SOME_NOISE),
    clustered("30 clusters of 1 to 30", range(1, 31), _SOME_NOISE),
]
