"""Coverage where it is known exactly: the mean of normal data, on very few runs.

Each column of the data is a separate problem, so that few trials make many intervals. With three
degrees of freedom, one more or one fewer moves coverage by 0.019 or more: twice the tolerance.
"""

import numpy as np
import pytest
from method_tools import study
from scipy import signal

COLUMNS, TRIALS = 250, 40
TOLERANCE = 4 * np.sqrt(0.95 * 0.05 / (COLUMNS * TRIALS))


def normal(n=120):
    return lambda rng: {"x": rng.standard_normal((n, COLUMNS))}


def mean(x, x_weights):
    return x_weights @ x / len(x)


def noisy_mean(ratio, n=120):
    """One run's noise has ``ratio`` times the variance that the data give the mean."""
    noise = np.sqrt(ratio / n)
    return lambda x, rng: x.mean(axis=0) + noise * rng.standard_normal(COLUMNS)


def covered(model, sample=None, truth=0.0, trials=TRIALS, **options):
    truth = np.full(COLUMNS, truth)
    return float(study(model, sample or normal(), truth, trials=trials, **options).coverage.mean())


def nominal(level=0.95):
    return pytest.approx(level, abs=TOLERANCE)


@pytest.mark.parametrize(
    ("method", "budget", "settings"),
    [
        ("cheap", 4, None),
        ("cheap_mean", 5, None),
        ("cheap_weighted", 4, None),
        ("cheap_weighted", 4, {"concentration": 4}),
        ("cheap_subsampling", 4, None),
        ("cheap_subsampling", 4, {"subsample": 20}),
        ("half_sampling", 5, None),
        ("batching", 4, None),
        ("uneven_batching", 4, None),
        ("sectioning", 5, None),
        ("hybrid", 5, None),
        ("batched_jackknife", 5, None),
        ("batched_jackknife_mean", 4, None),
        ("overlapping", 4, None),
        ("overlapping", 5, {"overlap": 0.25}),
        ("overlapping", 5, {"overlap": 0.5}),
        ("overlapping_sectioning", 4, None),
        ("overlapping_batching", 4, None),
    ],
    ids=str,
)
@pytest.mark.parametrize("n", [120, 117])
def test_few_runs(method, budget, settings, n):
    assert covered(mean, normal(n), method=method, budget=budget, settings=settings) == nominal()


def test_hulc():
    assert covered(mean, method="hulc") == nominal(1 - 2**-5)


def test_jackknife():
    assert covered(mean, normal(4), method="jackknife") == nominal()


def test_skew_jackknife():
    assert covered(mean, method="skew_jackknife", budget=21) == nominal()


@pytest.mark.parametrize(
    "method", ["cheap", "cheap_subsampling", "half_sampling", "batching", "overlapping"]
)
def test_two_inputs_of_different_lengths(method):
    def sample(rng):
        return {"x": rng.normal(size=(80, COLUMNS)), "y": rng.normal(0, 1.5, (190, COLUMNS))}

    def model(x, y):
        return x.mean(axis=0) - y.mean(axis=0)

    assert covered(model, sample, method=method, budget=4) == nominal()


@pytest.mark.parametrize(
    ("method", "budget"), [("cheap_mean", 10), ("batching", 8), ("hybrid", 16)]
)
def test_exact_under_heavy_noise(method, budget):
    assert covered(noisy_mean(20), method=method, budget=budget, reps=2) == nominal()


@pytest.mark.parametrize("method", ["cheap", "cheap_subsampling", "sectioning"])
def test_conservative_under_heavy_noise(method):
    assert covered(noisy_mean(20), method=method, budget=16, reps=2) > 0.95


@pytest.mark.parametrize("method", ["variance_bootstrap", "subsampling"])
@pytest.mark.parametrize("ratio", [0.1, 10])
def test_corrected_variances(method, ratio):
    """At 130 runs a ratio of 10 is the worst case: noise hides the data one time in five."""
    assert 0.95 - TOLERANCE < covered(noisy_mean(ratio), method=method, budget=130) < 0.97


def test_subsampling_counts_the_rows_that_small_strata_round_up_to():
    options = {"strata": np.arange(120) // 20, "settings": {"subsample": 2}}
    found = covered(noisy_mean(0.1), method="subsampling", budget=24, **options)
    assert found > 0.94 - TOLERANCE  # strata of 20 lose a twentieth of the variance


def test_noisy_batching_on_a_scale_is_centred_on_the_mean_of_the_runs():
    def model(x, rng):
        return rng.gamma(2, 0.5, COLUMNS)

    found = covered(
        model, truth=1, trials=10, method="batching", budget=60, reps=1, noisy=True, scale="log"
    )
    assert found > 0.93


def test_a_series_needs_ordered():
    def sample(rng):
        return {"x": signal.lfilter([1], [1, -0.5], rng.normal(size=(600, COLUMNS)), axis=0)}

    options = {"method": "overlapping", "budget": 4, "trials": 20}
    assert covered(mean, sample, block=5, **options) == pytest.approx(0.95, abs=TOLERANCE * 2**0.5)
    assert covered(mean, sample, **options) < 0.9
