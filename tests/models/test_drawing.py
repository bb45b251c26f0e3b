"""A function of the user's that makes each run's data."""

import numpy as np
import pytest
from scipy import linalg

from jupyter_uq import UQError, UQWarning, run

X = np.random.default_rng(0).exponential(2, 50)


def parametric(x, rng):
    return rng.exponential(x.mean(), len(x))


def test_a_parametric_bootstrap_has_its_closed_form():
    result = run(np.mean, X, draw=parametric, budget=500, seed=1).isel(method=0)
    assert result.estimate.item() == X.mean()
    assert result.stderr.item() == pytest.approx(X.mean() / 50**0.5, rel=4 / np.sqrt(1000))


def test_every_replicate_gives_the_surveys_formula():
    y, replicates = X[:30], 1 + 0.5 * linalg.hadamard(32)[:, 1:31]
    estimates = replicates @ y / replicates.sum(axis=1)
    fay = np.sum((estimates - y.mean()) ** 2) / (32 * (1 - 0.5) ** 2)
    result = run(
        lambda y, w: np.average(y, weights=w),
        {"y": y, "w": np.ones(30)},
        draw=lambda run: {"w": replicates[run]},
        settings={"variance_factor": 4},
        budget=33,
    )
    assert result.stderr[0].item() == pytest.approx(np.sqrt(fay))


def test_fixed_replicates_without_their_factor_are_doubted():
    with pytest.warns(UQWarning, match="variance_factor"):
        run(np.mean, X, draw=lambda x, run: np.delete(x, run))


def test_a_draw_that_raises_costs_that_run():
    def fragile(x, rng, run):
        return parametric(x, rng) if run != 3 else 1 / 0

    result = run(np.mean, X, draw=fragile, seed=1)
    (error,) = filter(None, result.error.values)
    assert error == "ZeroDivisionError: division by zero (in the function for draw=)"
    assert "in fragile" in result.uq.failures[0].traceback
    assert np.isfinite(result.lower).all()


def test_wrong_names_are_refused_at_the_first_draw():
    calls = []
    with pytest.raises(UQError, match=r"a dict of 'z'.*which are x and y"):
        run(lambda x, y: calls.append(0) or 1.0, {"x": X, "y": X}, draw=lambda: {"z": X})
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draw": 3}, "needs a function"),
        ({"draw": lambda x, other: x}, "cannot be called"),
        ({"draw": parametric, "ordered": True}, "no rows are drawn"),
        ({"draw": parametric, "method": "jackknife"}, "takes rows"),
        ({"settings": {"variance_factor": 4}}, "is for the runs of draw="),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(options, message):
    with pytest.raises(UQError, match=message):
        run(lambda x: pytest.fail("it ran"), X, **options)


def test_the_seed_fixes_a_draw_from_any_generator_here_and_in_workers():
    def legacy(x):
        return x + np.random.normal() + np.random.default_rng().normal()

    here, away = (run(np.mean, X, draw=legacy, seed=1, jobs=jobs) for jobs in (1, 2))
    assert here.value.equals(away.value)
    assert len(set(here.value.values[:, 0])) == 20


def test_a_runs_inputs_can_be_made_again():
    result = run(lambda x: x.mean(), X, draw=parametric, seed=1)
    assert result.uq.inputs(X, run=5, draw=parametric)["x"].mean() == result.value[5].item()


FIT = """
x = np.linspace(0, 3, 25)
y = np.sin(x) + np.random.default_rng(0).normal(0, 0.1, 25)
fitted = np.polyval(np.polyfit(x, y, 3), x)
residuals = y - fitted
def again(y, rng):
    rng.shuffle(residuals)
    y[:] = fitted + residuals
    return y
"""


def test_what_the_function_reads_raises_no_doubt_and_is_put_back(notebook):
    notebook.run(FIT)
    before = notebook.run("y.copy(), residuals.copy()")
    result = notebook.uq("y --draw again --seed 1", "np.polyfit(x, y, 3)")
    assert not result.uq.notes
    assert np.array_equal(notebook.run("y, residuals"), before)


def test_a_store_is_refused_if_what_the_function_reads_has_changed(notebook, tmp_path):
    notebook.run(FIT)
    line = f"y --draw again --store {tmp_path}/runs"
    notebook.uq(line, "np.polyfit(x, y, 3)")
    notebook.uq(f"{line} --budget 25", "np.polyfit(x, y, 3)")
    notebook.run("residuals = 2 * residuals")
    with pytest.raises(UQError, match="residuals, for the draw"):
        notebook.uq(line, "np.polyfit(x, y, 3)")


def test_draws_that_are_off_centre_are_doubted():
    with pytest.warns(UQWarning, match="should scatter about the inputs"):
        run(np.mean, X, draw=lambda x, rng: parametric(x, rng) + 3, seed=1)
