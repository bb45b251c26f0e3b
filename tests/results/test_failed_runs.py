"""A failed run can be looked into: its traceback is kept, and its inputs can be had again."""

import numpy as np
import pandas as pd
import pytest

from jupyter_uq import UQError, load, run

X = np.random.default_rng(0).normal(size=60)


def fragile(x):
    if X[0] not in x:
        raise ValueError(f"no anchor near {x[0]:.3f}")
    if X[1] not in x:
        raise ValueError("no second anchor")
    if X[2] not in x:
        return np.nan
    return x.mean()


def raised(result):
    return [failure for failure in result.uq.failures if failure.traceback]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_first_traceback_of_each_kind_is_kept(jobs, tmp_path):
    result = run(fragile, X, seed=1, budget=60, jobs=jobs, store=tmp_path / "s.uq")
    assert len(set(result.error.values)) > 5  # messages differ, but two lines raise them
    assert sorted("second" in failure.error for failure in raised(result)) == [False, True]
    assert len(result.uq.failures) == 3
    for failure in raised(result):
        assert "in fragile" in failure.traceback and "jupyter_uq" not in failure.traceback
        assert result.error.values[failure.run] == failure.error in failure.traceback
    result.to_netcdf(tmp_path / "r.nc")
    for saved in (load(tmp_path / "r.nc"), load(tmp_path / "s.uq"), result.uq.intervals(level=0.9)):
        assert saved.uq.failures == result.uq.failures


def test_tracebacks_outlast_going_on(tmp_path):
    first = run(fragile, X, seed=1, budget=60, store=tmp_path / "s.uq")
    for options in ({"resume": first}, {"store": tmp_path / "s.uq"}):
        assert run(fragile, X, budget=90, **options).uq.failures == first.uq.failures


def test_a_result_without_tracebacks_still_lists_its_failures():
    result = run(fragile, X, seed=1)
    del result.attrs["tracebacks"]
    assert result.uq.failures[0].run == np.flatnonzero(result.error != "")[0]
    assert not raised(result)


def test_a_failed_run_fails_again_on_its_inputs():
    result = run(fragile, X, seed=1, budget=60)
    for failure in raised(result):
        with pytest.raises(ValueError) as error:
            fragile(**result.uq.inputs(X, failure.run))
        assert failure.error == f"ValueError: {error.value}"
    first = result.uq.inputs(X, result.uq.failures[0].run)
    assert np.array_equal(result.uq.inputs(X)["x"], first["x"])


SITE = np.arange(60) // 3


@pytest.mark.parametrize(
    "options",
    [
        {"noisy": True},
        {"cluster": "site", "independent": True},
        {"strata": SITE % 2},
        {"ordered": True, "method": "cheap"},
        {"method": "cheap_weighted"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_any_run_gives_its_value_again(options):
    def model(d, z, d_weights, z_weights, rng):
        return (d.y * d_weights).groupby(d.site).sum().std() + z @ z_weights + rng.normal()

    data = {"d": pd.DataFrame({"site": SITE, "y": X}), "z": X[:40]}
    result = run(model, data, seed=1, budget=8, **options)
    labels = {"strata": SITE % 2} if "strata" in options else {}
    again = [model(**result.uq.inputs(data, i, **labels)) for i in range(result.sizes["run"])]
    assert again == result.value.values[:, 0].tolist()


def test_inputs_are_rebuilt_only_from_the_same_data():
    result = run(np.mean, X, seed=1, strata=SITE % 2)
    for arguments, labels, message in [
        ((X,), {}, "No run failed"),
        ((X, 99), {}, "0 to 19"),
        ((X, 1), {}, "Give them here too"),
        ((X + 1, 1), {"strata": SITE % 2}, "changed since"),
        ((X, 1), {"strata": SITE % 3}, "strata or clusters changed"),
    ]:
        with pytest.raises(UQError, match=message):
            result.uq.inputs(*arguments, **labels)


def test_debugging_a_cell(notebook):
    notebook.run("x = np.arange(40.0); y = x % 7")
    result = notebook.uq("x y --seed 1", "where = list(x).index(3)\ny.mean()")
    assert "list(x).index(3)" in str(result.uq.failures[0])
    assert 3 not in notebook.run("_uq.uq.inputs(globals())")["x"]
