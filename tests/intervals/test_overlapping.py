"""The optimal formula, and the methods on overlapping windows."""

import numpy as np
import pytest
from method_tools import ends, evaluations, figure, run
from scipy import stats

from jupyter_uq import UQError, optimal_interval

X = np.random.default_rng(0).exponential(size=120)


def membership(n, **options):
    """Which rows each run gets, a run to a row."""
    result = run(lambda rows: np.isin(np.arange(n), rows), np.arange(n), ordered=True, **options)
    return result.value.values


def covariance(member):
    sizes = member.sum(axis=1)
    return member.shape[1] * (member @ member.T) / np.outer(sizes, sizes)


def figures(result):
    return pytest.approx([figure(result, "estimate"), *ends(result)], rel=1e-8)


@pytest.mark.parametrize("method", ["batching", "uneven_batching", "batched_jackknife_mean"])
def test_the_optimal_formula_reduces_to(method):
    options = {"method": method, "budget": 5}
    result = run(np.std, X, ordered=True, **options)
    V = covariance(membership(len(X), **options))
    assert optimal_interval(result.value[:, 0], V) == figures(result)


def test_the_optimal_formula_reduces_to_cheap():
    result = run(np.std, X, method="cheap", budget=6, level=0.9)
    V = 1 + np.diag([0, 1, 1, 1, 1, 1])
    assert optimal_interval(result.value[:, 0], 7 * V, level=90) == figures(result)


def test_a_redundant_estimate_changes_nothing():
    y, mix = np.array([1.0, 2, 6]), np.vstack([np.eye(3), [0.5, 0.5, 0]])
    expected = [3, *stats.ttest_1samp(y, 0).confidence_interval()]
    assert optimal_interval(mix @ y, mix @ mix.T) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("estimates", "V", "message"),
    [
        ([1], [[1]], "two or more"),
        ([1, np.nan], np.eye(2), "finite"),
        (["a", "b"], np.eye(2), "numbers"),
        ([1, 2], np.eye(3), "2 by 2"),
        ([1, 2], [[1, 0], [0]], "2 by 2"),
        ([1, 2], [[1, 2], [2, 1]], "semi-definite"),
        ([1, 2], [[1, 0.5], [0, 1]], "symmetric"),
        ([1, 2], np.ones((2, 2)), "rank"),
        ([1, 2], np.zeros((2, 2)), "rank"),
        ([1, 2, 3], np.diag([0, 1, 1]), "no error at all"),
    ],
)
def test_optimal_interval_refuses(estimates, V, message):
    with pytest.raises(UQError, match=message):
        optimal_interval(estimates, V)


@pytest.mark.parametrize("n", [120, 101])
def test_overlapping_is_theorem_6(n):
    options = {"method": "overlapping", "budget": 9}
    member = membership(n, **options)
    assert member.sum(axis=1).tolist() == [n] + [round(0.3 * n)] * 8
    assert member[1, 0] and member[-1, -1]
    Y = np.array([X[:n][rows > 0].std() for rows in member])
    inverse = np.linalg.inv(covariance(member))
    centre = inverse.sum(axis=0) @ Y / inverse.sum()
    stderr = np.sqrt((Y - centre) @ inverse @ (Y - centre) / (inverse.sum() * 8))
    expected = stats.t.interval(0.95, 8, centre, stderr)
    assert ends(run(np.std, X[:n], ordered=True, **options)) == pytest.approx(expected)


@pytest.mark.parametrize("n", [120, 119, 117, 101])
@pytest.mark.parametrize(
    ("overlap", "K"), [(0.25, 5), (0.25, 6), (0.25, 8), (0.25, 11), (0.5, 3), (0.5, 4), (0.5, 7)]
)
def test_degrees_of_freedom_come_from_the_rank_of_an_even_design(n, overlap, K):
    options = {"method": "overlapping", "budget": K, "settings": {"overlap": overlap}}
    rank = np.linalg.matrix_rank(membership(120, **options))
    assert rank == K - ((overlap, K) != (0.25, 6))
    result = run(np.std, X[:n], ordered=True, **options)
    assert figure(result, "df") == rank - 1


@pytest.mark.parametrize("n", [120, 119, 117])
def test_windows_that_tile_the_data_are_batches(n):
    options = {"ordered": True, "budget": 5}
    windows = run(np.mean, X[:n], method="overlapping", settings={"overlap": 0.25}, **options)
    # Where n does not divide, a row or two is left out or counted twice.
    expected = stats.sem(evaluations(windows, "window")[:, 0])
    assert figure(windows, "stderr") == pytest.approx(expected, rel=1e-9 if n == 120 else 0.04)


@pytest.mark.parametrize(("K", "c"), [(6, 2.18), (12, 2.05), (17, 2.03)])
def test_constants_of_overlapping_sectioning(K, c):
    x = np.random.default_rng(0).normal(size=3000)
    result = run(np.mean, x, method="overlapping_sectioning", budget=K, level=0.9)
    S = np.sqrt(0.3 / 0.7 * np.mean((evaluations(result, "window") - x.mean()) ** 2))
    assert figure(result, "stderr") == pytest.approx(S)
    assert (ends(result)[1] - x.mean()) / S == pytest.approx(c, abs=0.01)


@pytest.mark.parametrize(("overlap", "K"), [(0.3, 7), (0.5, 5), (0.25, 4), (0.8, 12)])
def test_overlapping_batching_against_simulated_windows(overlap, K):
    options = {"method": "overlapping_batching", "budget": K, "settings": {"overlap": overlap}}
    result = run(np.mean, X, **options)
    y = evaluations(result, "window")
    assert figure(result, "estimate") == pytest.approx(y.mean())
    c, unit = (ends(result)[1] - y.mean()) / y.std(), figure(result, "stderr") / y.std()
    V, trials = covariance(membership(len(X), **options)), 200_000
    Y = np.random.default_rng(0).multivariate_normal(np.zeros(K), V, trials)
    missed = np.mean(np.abs(Y.mean(axis=1)) > c * Y.std(axis=1))
    assert missed == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / trials))
    assert unit**2 * (np.trace(V) / K - V.mean()) == pytest.approx(V.mean())


def test_a_failed_window_is_left_out_of_the_covariance():
    member = membership(len(X), method="overlapping", budget=8)
    result = run(
        lambda x: np.nan if len(x) < len(X) and x[0] == X[0] else x.std(), X, ordered=True, budget=8
    )
    kept = ~np.isnan(result.value.values[:, 0])
    assert kept.sum() == 7
    expected = optimal_interval(result.value.values[kept, 0], covariance(member[kept]))
    assert expected == figures(result)
