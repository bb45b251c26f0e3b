"""The figures behind the views: digits, the replay, the forecast and the rows of each run."""

import math

import numpy as np
import pytest
from scipy import stats

import jupyter_uq
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.forecast import forecast
from jupyter_uq.results.replay import after, milestones
from jupyter_uq.results.usage import row_usage
from jupyter_uq.views.numbers import duration, number
from jupyter_uq.views.study import wilson

X = np.random.default_rng(0).normal(10, 1, size=200)


@pytest.mark.parametrize(
    ("value", "margin", "text"),
    [
        (1.2137, 0.76, "1.21"),
        (1.2137, 0.0996, "1.21"),
        (1.2137, 0.0123, "1.214"),
        (-0.0004, 0.5, "0.00"),
        (123456.7, 2500, "123,457"),
        (1e9 + 0.00143, 0.00034, "1,000,000,000.00143"),
        (1.2341e-9, 2e-11, "1.234e-09"),
        (6.0221e23, 1.5e21, "6.022e+23"),
        (0.000079, 0.00002, "0.000079"),
        (1e-20, 3e-9, "0"),
        (2 / 3, math.nan, "0.6667"),
        (3.0, 0, "3"),
        (math.nan, 1, "–"),
        (-math.inf, 1, "-∞"),
    ],
)
def test_digits_follow_the_margin(value, margin, text):
    assert number(value, margin) == text


def test_a_number_is_never_off_by_more_than_a_twentieth_of_its_margin():
    rng = np.random.default_rng(0)
    for size, ratio in zip(rng.uniform(-30, 30, 500), rng.uniform(-12, 3, 500), strict=True):
        value, margin = -(10**size), 10 ** (size + ratio)
        assert abs(float(number(value, margin).replace(",", "")) - value) <= 0.051 * margin


def test_durations():
    times = [0.0002, 0.012, 0.25, 41.3, 99.7, 3000, 7200, 1e6]
    texts = ["under 1 ms", "12 ms", "0.25 s", "41 s", "1.7 min", "50 min", "2 h", "12 days"]
    assert [*map(duration, times)] == texts


def test_coverage_ranges_are_wilsons():
    for held in (0, 37, 40):
        expected = stats.binomtest(held, 40).proportion_ci(method="wilson")
        assert wilson(np.array(held / 40), 40) == pytest.approx(expected, abs=1e-6)


def test_the_replay_is_what_a_smaller_budget_gives():
    def run(budget):
        return jupyter_uq.run(lambda x: [x.mean(), x.std()], X, budget=budget, seed=1)

    analysis = from_dataset(run(20))
    for count in (2, 7, 20):
        expected = run(count).uq.summary().loc["cheap", "1"][["estimate", "lower", "upper"]]
        assert after(analysis, "cheap", 1, count) == pytest.approx(tuple(expected))
    assert after(analysis, "cheap", 0, 1) == pytest.approx((X.mean(), np.nan, np.nan), nan_ok=True)
    assert milestones(analysis) == list(range(1, 21))
    assert milestones(from_dataset(run(999)))[-1] == 999


def expected_t(df, level=0.95):
    return stats.t.ppf((1 + level) / 2, df) * stats.chi.mean(df) / math.sqrt(df)


@pytest.mark.parametrize("method", ["cheap", "batching"])
def test_the_forecast_follows_students_t(method):
    result = jupyter_uq.run(np.mean, X, method=method, budget=6, level=0.9, seed=1)
    width = result.uq.summary().width.iloc[0]
    ahead = forecast(from_dataset(result), method, 0)
    unit = width / expected_t(5, 0.9)
    assert ahead.width == pytest.approx([unit * expected_t(n - 1, 0.9) for n in ahead.runs])
    assert ahead.floor == pytest.approx(unit * stats.norm.ppf(0.95))
    df = ahead.runs[-1] - 1
    chance = np.sqrt(stats.f.ppf([0.05, 0.95], df, 5))
    quantiles = stats.t.ppf(0.95, df) / stats.t.ppf(0.95, 5)
    assert ahead.range_at(df + 1) == pytest.approx(width * quantiles * chance)
    assert ahead.runs[-1] == 600 if method == "cheap" else ahead.runs[-1] <= len(X)


def test_a_forecast_on_a_scale_stays_inside_it():
    schools = jupyter_uq.examples.law_schools()
    result = jupyter_uq.run(
        lambda lsat, gpa: np.corrcoef(lsat, gpa)[0, 1], schools, scale="atanh", seed=1
    )
    ahead = forecast(from_dataset(result), "balanced", 0)
    assert ahead.width.max() < 2
    assert ahead.width[ahead.runs == 20] == pytest.approx(result.uq.summary().width.iloc[0])


def test_a_noisy_forecast_averages_the_noise_away():
    """Noise of variance 1 a run: cheap's S² estimates var(X)/n + 2/R."""

    def ratio(seed):
        def model(x, rng):
            return x.mean() + rng.normal()

        result = jupyter_uq.run(model, X[:10], noisy=True, budget=160, seed=seed)
        ahead = forecast(from_dataset(result), "cheap", 0)
        (width,) = ahead.width[ahead.runs == 1600]  # 20 evaluations of 80, from 8 of 20
        return width / (2 * expected_t(19) * math.sqrt(X[:10].var() / 10 + 2 / 80))

    ratios = [ratio(seed) for seed in range(30)]
    unchanged = expected_t(7) / expected_t(19) * math.sqrt(1 + 0.075 / (X[:10].var() / 10 + 0.025))
    error = 3 * stats.sem(ratios)
    assert abs(np.mean(ratios) - 1) < error < abs(unchanged - np.mean(ratios))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cheap,batching,overlapping,batched_jackknife,cheap_subsampling,jackknife"},
        {"method": "cheap,overlapping", "ordered": True, "block": 3},
    ],
)
def test_the_rows_shown_are_the_rows_that_the_model_had(options):
    def counts(x, y):
        return np.concatenate([np.bincount(x, minlength=20), np.bincount(y, minlength=30)])

    data = {"x": np.arange(20), "y": np.arange(30)}
    budget = 13 if "ordered" in options else 80
    result = jupyter_uq.run(counts, data, budget=budget, seed=1, **options)
    analysis = from_dataset(result)
    for group, offset in enumerate([0, 20]):
        usage = row_usage(analysis, result.method.values, group)
        assert set(usage.uses) == set(result.design.values)
        for design, uses in usage.uses.items():
            had = result.value.values[result.design == design][:, offset + usage.units]
            draws = offset + usage.units if design == "leave_one" else np.arange(len(had))
            np.testing.assert_array_equal(uses, had[draws[: len(uses)]])
            if design.startswith(("batch", "window")):  # each is one unbroken stretch
                assert np.abs(np.diff(uses, prepend=0, append=0)).sum(axis=1).max() == 2
