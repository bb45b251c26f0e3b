"""Inputs that are SciPy distributions."""

import numpy as np
import pytest
from scipy import stats

from jupyter_uq import UQError, UQWarning, plan, run

X = np.random.default_rng(0).normal(5, 1, 100)
COVARIANCE = np.array([[1, 0.8], [0.8, 1]])
KERNELS = stats.gaussian_kde(X)


def stderr(result):
    return result.stderr.isel(method=0).item()


@pytest.mark.parametrize(
    ("distribution", "centre", "sd"),
    [
        (stats.norm(2, 0.1), 2, 0.1),
        *([(stats.Normal(mu=2, sigma=0.1), 2, 0.1)] if hasattr(stats, "Normal") else []),
        (stats.poisson(100), 100, 10),
        (stats.norm([1, 2, 3], [1, 2, 2]), 6, 3),
        (stats.multivariate_normal([1, 2], COVARIANCE), 3, np.sqrt(3.6)),
        (KERNELS, X.mean(), np.sqrt(X.var() + KERNELS.covariance.item())),
    ],
)
def test_the_runs_scatter_as_the_distribution_does(distribution, centre, sd):
    result = run(lambda a: np.sum(a), distribution, budget=400, seed=1)
    assert result.estimate[0].item() == pytest.approx(centre, abs=4 * sd / np.sqrt(2000))
    assert stderr(result) == pytest.approx(sd, rel=4 / np.sqrt(2 * 399))
    assert not [note for note in result.uq.notes if note.warning]


def test_a_dict_of_distributions_is_one_input():
    given = {"p": {"a": stats.norm(1, 3), "b": stats.norm(2, 4), "cost": 5.0}}
    result = run(lambda p: p["a"] + p["b"] + p["cost"], given, budget=400, seed=1)
    assert stderr(result) == pytest.approx(5, rel=4 / np.sqrt(2 * 399))


def test_many_runs_give_the_quantiles_of_a_skewed_output():
    result = run(np.exp, stats.norm(0, 1), budget=2000, seed=1).isel(method=0)
    chances = stats.norm.cdf(np.log([result.lower.item(), result.upper.item()]))
    assert chances == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 * 0.975 / 2000))
    assert result.estimate.item() == 1


def test_an_estimate_outside_its_interval_is_doubted():
    with pytest.warns(UQWarning, match="no typical value"):
        run(np.sum, stats.lognorm(1.2, scale=np.ones(50)), budget=400, seed=1)


def test_a_distribution_that_was_fitted_to_data_is_no_simulation(notebook):
    notebook.run("from scipy import stats\nx = np.random.default_rng(0).normal(size=(60, 2))")
    notebook.run("beta = stats.multivariate_normal(x.mean(axis=0), np.cov(x.T) / 60)")
    assert not notebook.uq("beta --seed 1", "beta.sum()").uq.notes


def test_twenty_runs_lean_the_right_way():
    results = [run(np.exp, stats.norm(0, 1), seed=seed).isel(method=0) for seed in range(20)]
    assert np.median([((r.upper - 1) / (1 - r.lower)).item() for r in results]) > 2


def test_they_mix_with_rows_and_the_variance_is_split():
    given = {"x": X, "offset": stats.norm(0, 0.3)}
    result = run(lambda x, offset: x.mean() + offset, given, by_input=True, budget=900, seed=1)
    assert stderr(result) == pytest.approx(np.sqrt(0.09 + X.var() / 100), rel=4 / np.sqrt(600))
    assert result.uq.variance().sel(source="offset").item() == pytest.approx(
        0.09, rel=4 * np.sqrt(2 / 299)
    )


def test_a_store_knows_a_distribution_by_its_parameters(tmp_path):
    first = run(np.exp, stats.norm(0, 1), store=tmp_path / "runs", seed=1)
    assert run(np.exp, stats.norm(0, 1), store=tmp_path / "runs").value.equals(first.value)
    with pytest.raises(UQError, match="the data in"):
        run(np.exp, stats.norm(0, 2), store=tmp_path / "runs")


def test_workers_get_the_same_draws():
    here, away = (run(np.exp, stats.norm(0, 1), jobs=jobs, seed=1) for jobs in (1, 2))
    assert here.value.equals(away.value)


def test_a_cell_gets_a_draw_and_the_notebook_keeps_its_distribution(notebook):
    notebook.run("from scipy import stats\nrate = stats.norm(2, 0.1)")
    result = notebook.uq("rate --seed 1", "rate**2")
    assert result.estimate[0].item() == 4
    assert notebook.run("rate.std()") == 0.1


@pytest.mark.parametrize(
    ("distribution", "options", "message"),
    [
        (stats.norm(1, -1), {}, "Cannot draw"),
        (stats.norm([1, np.nan], 1), {}, "Cannot draw"),
        (stats.norm, {}, "all its parameters"),
        (stats.norm(1, 1), {"method": "batching"}, "takes rows"),
        (stats.norm(1, 1), {"draw": lambda a: a}, "cannot be drawn"),
        (stats.norm(1, 1), {"cluster": "site"}, "No input has rows"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(distribution, options, message):
    with pytest.raises(UQError, match=message):
        run(lambda a: pytest.fail("it ran"), distribution, **options)


def test_an_export_is_refused(tmp_path):
    with pytest.raises(UQError, match="Only rows"):
        plan({"a": stats.norm(1, 1)}).export(tmp_path / "runs")
