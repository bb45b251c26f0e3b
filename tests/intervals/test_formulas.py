"""Each formula against a published value, or a calculation that shares no code with it."""

import numpy as np
import pytest
from method_tools import codes, ends, evaluations, figure, run
from scipy import integrate, optimize, stats

from jupyter_uq import examples

X = np.random.default_rng(0).exponential(size=60)


def exactly(expected):
    return pytest.approx(expected, rel=1e-9)


def around(centre, df, stderr):
    return exactly([*stats.t.interval(0.95, df, centre, stderr)])


def correlation(lsat, gpa):
    return np.corrcoef(lsat, gpa)[0, 1]


def noisy_mean(x, rng):
    return x.mean() + 0.2 * rng.standard_normal()


class Recording:
    """The standard deviation, keeping the rows and weights of every call."""

    def __init__(self):
        self.rows, self.weights = [], []

    def __call__(self, x, x_weights):
        self.rows.append(x.copy())
        self.weights.append(x_weights.copy())
        return np.sqrt(np.cov(x, aweights=x_weights, ddof=0))


@pytest.mark.parametrize(
    ("method", "budget", "expected"),
    [
        ("batching", 3, [0.525079, 1.220883]),
        ("sectioning", 4, [0.320936, 1.231813]),
        ("hybrid", 4, [0.428472, 1.124277]),
        ("batched_jackknife", 4, [0.394088, 1.096413]),
    ],
)
def test_law_schools_in_three_consecutive_batches(method, budget, expected):
    result = run(correlation, examples.law_schools(), method=method, budget=budget, ordered=True)
    assert ends(result) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("method", ["jackknife", "batched_jackknife"])
def test_law_schools_leaving_one_out(method):
    result = run(correlation, examples.law_schools(), method=method, budget=16)
    found = [*ends(result), figure(result, "estimate"), figure(result, "stderr")]
    assert found == pytest.approx([0.477176, 1.088520, 0.782848, 0.142519], abs=5e-7)


def test_cheap_and_its_companions():
    result = run(np.std, X, method="cheap,cheap_mean,normal", budget=6)
    y = evaluations(result, "resample")[:, 0]
    assert ends(result, "cheap") == around(X.std(), 5, np.sqrt(np.mean((y - X.std()) ** 2)))
    assert ends(result, "cheap_mean") == around(X.std(), 4, y.std(ddof=1))
    assert ends(result, "normal") == around(X.std(), np.inf, y.std(ddof=1))


@pytest.mark.parametrize(("settings", "m"), [(None, 38), ({"subsample": 10}, 10)])
def test_cheap_subsampling(settings, m):
    model = Recording()
    result = run(model, {"x": X}, method="cheap_subsampling", budget=6, settings=settings)
    assert [(len(rows), len(set(rows))) for rows in model.rows[1:]] == [(m, m)] * 5
    squares = np.mean([(rows.std() - X.std()) ** 2 for rows in model.rows[1:]])
    assert ends(result) == around(X.std(), 5, np.sqrt(squares * m / (60 - m)))


def test_half_sampling():
    model = Recording()
    result = run(model, {"x": X}, method="half_sampling", budget=6)
    halves = model.rows[1:]
    assert [len(rows) for rows in halves] == [30] * 5
    assert all(np.array_equal(rows, X[np.isin(X, rows)]) for rows in halves)  # in order, none twice
    assert ends(result) == around(X.std(), 4, np.std([rows.std() for rows in halves], ddof=1))


def test_half_sampling_takes_half_of_strata_of_odd_sizes():
    model, strata = Recording(), np.arange(60) // 3
    run(model, {"x": X}, method="half_sampling", strata=strata, budget=6)
    for rows in model.rows[1:]:
        assert sorted(np.bincount(strata[np.isin(X, rows)])) == [1] * 10 + [2] * 10


@pytest.mark.parametrize("a", [1, 4])
def test_cheap_weighted(a):
    model = Recording()
    result = run(
        model, {"x": X}, method="cheap_weighted", budget=101, settings={"concentration": a}
    )
    weights, y = np.array(model.weights[1:]), evaluations(result, "weights")
    assert weights.mean(axis=1) == pytest.approx(1)
    assert stats.kstest(weights[:, 0] / 60, stats.beta(a, 59 * a).cdf).pvalue > 1e-3
    assert ends(result) == around(X.std(), 100, np.sqrt(a * np.mean((y - X.std()) ** 2)))


def test_batches_use_every_row_once():
    model = Recording()
    result = run(model, {"x": X}, method="batching", budget=7)
    assert sorted(np.concatenate(model.rows)) == sorted(X)
    assert {len(rows) for rows in model.rows} == {8, 9}
    y = [rows.std() for rows in model.rows]
    assert ends(result) == exactly([*stats.ttest_1samp(y, 0).confidence_interval()])


@pytest.mark.parametrize(
    ("settings", "sizes"), [(None, [6, 12, 18, 24]), ({"fractions": "3,1,2"}, [30, 10, 20])]
)
def test_uneven_batching(settings, sizes):
    model = Recording()
    result = run(model, {"x": X}, method="uneven_batching", budget=4, settings=settings)
    assert [len(rows) for rows in model.rows] == sizes
    y, df = np.array([rows.std() for rows in model.rows]), len(sizes) - 1
    centre = np.average(y, weights=sizes)
    variance = np.average((y - centre) ** 2, weights=sizes) / df
    assert ends(result) == around(centre, df, np.sqrt(variance))


@pytest.mark.parametrize(("level", "batches"), [(0.75, 3), (0.9, 5), (0.95, 6), (0.99, 8)])
def test_hulc_is_the_range_of_the_fewest_batches(level, batches):
    result = run(np.std, X, method="hulc", level=level)
    y = evaluations(result, "batch")
    assert len(y) == batches
    assert ends(result) == exactly([y.min(), y.max()])


def test_hulc_gives_nothing_above_the_level_of_its_batches():
    result = run(np.std, X, method="hulc").uq.intervals(level=0.99)
    assert np.isnan(ends(result)).all()
    assert "no-interval" in codes(result)


def test_jackknives_of_batches():
    result = run(np.std, X, method="skew_jackknife,batched_jackknife_mean", budget=11)
    y = evaluations(result, "leave_batch")[:, 0]
    assert ends(result, "batched_jackknife_mean") == around(y.mean(), 9, stats.sem(y.sum() - 9 * y))
    J = 10 * X.std() - 9 * y
    a, t = stats.skew(J, bias=False) / (6 * np.sqrt(10)), stats.t.ppf(0.975, 9)
    g = (np.cbrt(1 + 6 * a * (np.array([t, -t]) - a)) - 1) / (2 * a)
    assert ends(result, "skew_jackknife") == exactly(X.std() - g * stats.sem(J))


def test_skew_jackknife_without_skew_is_the_t_interval():
    x = np.arange(9.0)
    assert ends(run(np.mean, x, method="skew_jackknife", budget=10)) == around(4, 8, stats.sem(x))


def test_crude_is_the_t_interval_of_the_replications():
    result = run(noisy_mean, X, method="crude", budget=12)
    y = result.value.values[:, 0]
    assert ends(result) == exactly([*stats.ttest_1samp(y, 0).confidence_interval()])


@pytest.mark.parametrize(("method", "theta"), [("variance_bootstrap", 1), ("subsampling", 0.5)])
def test_variance_bootstrap(method, theta):
    result = run(noisy_mean, X, method=method, budget=300)
    full, y = evaluations(result, "full")[0], evaluations(result, "resample")
    assert (len(full), *y.shape) == (100, 40, 5)
    a = theta * y.mean(axis=1).var(ddof=1)
    b = theta * y.var(axis=1, ddof=1).mean() / 5
    c = full.var(ddof=1) / 100
    df = (a - b + c) ** 2 / (a**2 / 39 + b**2 / 160 + c**2 / 99)
    assert ends(result) == around(full.mean(), df, np.sqrt(a - b + c))


def test_nested_and_non_nested():
    result = run(noisy_mean, X, method="non_nested,nested", budget=200)
    y = evaluations(result, "resample")
    assert y.shape == (100, 2)
    v = np.mean(y[:, 0] * y[:, 1]) - y.mean() ** 2
    assert ends(result, "non_nested") == around(y.mean(), np.inf, np.sqrt(v))
    assert ends(result, "nested") == around(y.mean(), np.inf, y.mean(axis=1).std(ddof=1))


def test_non_nested_uses_an_odd_replication():
    result = run(noisy_mean, X, method="non_nested", budget=90, reps=3)
    assert figure(result, "estimate") == exactly(evaluations(result, "resample").mean())
    assert result.runs[0] == 90


def test_a_negative_variance_is_noted_and_never_gives_zero_width():
    result = run(lambda x, rng: rng.normal(size=40), X, method="non_nested,variance_bootstrap")
    assert (result.upper > result.lower).all()
    noted = {note.methods for note in result.uq.notes if note.code == "negative-variance"}
    assert noted == {("non_nested",), ("variance_bootstrap",)}


def tail_of_noisy_cheap(q, B, share):
    """P(|θZ₀ + W₀| > q·S) in Lam's equation 15, where share = 1/(1 + θ²) is that of the noise.

    Given the numerator u, W₀ is normal, and B·S² is noncentral chi-square about W₀.
    """
    z, weights = np.polynomial.hermite_e.hermegauss(40)

    def given(u):
        W0 = share * u + np.sqrt(share * (1 - share)) * z
        inside = stats.ncx2.cdf(B * (u[:, :1] / q) ** 2, B, B * W0**2 + 1e-12)
        return inside @ weights / weights.sum()

    return 2 * integrate.fixed_quad(lambda u: given(u[:, None]) * stats.norm.pdf(u), 0, 8, n=60)[0]


@pytest.mark.parametrize("B", [1, 2, 5, 20])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.99])
def test_cheap_uses_the_worst_case_critical_value_under_noise(B, level):
    result = run(noisy_mean, X, method="cheap", budget=2 * (B + 1), reps=2, level=level)
    used = (ends(result)[1] - figure(result, "estimate")) / figure(result, "stderr")

    def excess(q):
        shares = (0, 0.01, 0.1, 0.3, 0.6, 0.9, 1)
        return max(tail_of_noisy_cheap(q, B, share) for share in shares) - (1 - level)

    assert optimize.brentq(excess, used / 2, used * 2, rtol=1e-6) == pytest.approx(used, rel=1e-4)
