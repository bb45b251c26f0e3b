"""The classical intervals against SciPy and closed forms."""

import numpy as np
import pytest
from method_tools import ends, evaluations, figure, run
from scipy import stats

RNG = np.random.default_rng(0)
X, Y = RNG.exponential(size=40), RNG.exponential(size=25)
QUANTILE_METHODS = ["percentile", "basic", "bca"]


def ratio(x, y):
    return x.mean() / y.mean()


def replicates_for_scipy(result):
    class Replicates:
        bootstrap_distribution = evaluations(result, "resample")[:, 0]

    return {"n_resamples": 0, "bootstrap_result": Replicates, "vectorized": False}


@pytest.mark.parametrize("method", QUANTILE_METHODS)
@pytest.mark.parametrize(
    ("model", "data", "paired"),
    [
        (lambda x: x.std(), {"x": X}, False),
        (lambda x: np.median(x), {"x": X}, False),  # resamples tie with the estimate
        (ratio, {"x": X, "y": Y}, False),
        (ratio, {"x": X[:25], "y": Y}, True),
    ],
    ids=["smooth", "ties", "two samples", "pairs"],
)
def test_the_same_replicates_give_scipys_interval(method, model, data, paired):
    result = run(model, data, method=method, budget=300, level=0.9)
    options = {"method": method, "paired": paired, "confidence_level": 0.9}
    theirs = stats.bootstrap([*data.values()], model, **options, **replicates_for_scipy(result))
    assert ends(result) == pytest.approx(theirs.confidence_interval, rel=1e-10)
    assert figure(result, "stderr") == pytest.approx(theirs.standard_error)


def test_own_replicates_agree_with_scipy_within_monte_carlo_error():
    result = run(np.mean, X, method=QUANTILE_METHODS, budget=4000 + len(X) + 1)
    for method in QUANTILE_METHODS:
        # SciPy's spread over seeds is the Monte Carlo error.
        repeats = np.array(
            [
                stats.bootstrap([X], np.mean, n_resamples=4000, method=method, random_state=seed)
                .confidence_interval
                for seed in range(30)
            ]
        )  # fmt: skip
        error = repeats.std(axis=0, ddof=1) * np.sqrt(1 + 1 / 30)
        assert np.all(np.abs(ends(result, method) - repeats.mean(axis=0)) < 4 * error)


def test_studentized_takes_each_error_from_resamples_of_that_resample():
    seen = []

    def model(x):
        seen.append(set(x))
        return x.mean()

    result = run(model, X, method="studentized", budget=241, settings={"inner": 5})
    y, inner = evaluations(result, "resample")[:, 0], evaluations(result, "inner")
    assert inner.shape == (40, 5)
    runs = list(zip(result.design.values, result.draw.values, seen, strict=True))
    outer = {draw: rows for design, draw, rows in runs if design == "resample"}
    assert all(rows <= outer[draw] for design, draw, rows in runs if design == "inner")
    t = np.quantile((y - X.mean()) / inner.std(axis=1, ddof=1), [0.975, 0.025])
    assert ends(result) == pytest.approx(X.mean() - t * y.std(ddof=1))


def test_jackknife_of_a_difference_of_means_is_welchs_interval():
    result = run(lambda x, y: x.mean() - y.mean(), {"x": X, "y": Y}, method="jackknife", budget=66)
    assert ends(result) == pytest.approx(
        stats.ttest_ind(X, Y, equal_var=False).confidence_interval()
    )


def test_jackknife_removes_each_inputs_bias():
    result = run(lambda x, y: x.var() + y.var(), {"x": X, "y": Y}, method="jackknife", budget=66)
    assert figure(result, "estimate") == pytest.approx(X.var(ddof=1) + Y.var(ddof=1))


@pytest.mark.parametrize(("method", "ddof"), [("jackknife", 1), ("delta", 0)])
def test_stratified_mean_has_the_textbook_error(method, ddof):
    labels = np.repeat([0, 1, 2], [30, 7, 3])
    x = X + 100 * labels
    result = run(
        lambda x, x_weights: np.average(x, weights=x_weights),
        {"x": x},
        method=method,
        strata=labels,
        budget=41,
    )
    variance = sum(np.sum(labels == h) * x[labels == h].var(ddof=ddof) for h in range(3)) / 40**2
    assert figure(result, "estimate") == pytest.approx(x.mean())
    assert figure(result, "stderr") == pytest.approx(np.sqrt(variance))


def test_delta_of_a_ratio_of_independent_means():
    def model(x, y, x_weights, y_weights):
        return np.average(x, weights=x_weights) / np.average(y, weights=y_weights)

    result = run(model, {"x": X, "y": Y}, method="delta", budget=66)
    r = ratio(X, Y)
    stderr = np.sqrt(X.var() / 40 + r**2 * Y.var() / 25) / Y.mean()
    # A forward difference is off by about its step.
    assert ends(result) == pytest.approx(stats.norm.interval(0.95, r, stderr), rel=1e-3)
