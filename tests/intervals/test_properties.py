"""What must hold for every method in the table."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from method_tools import NAMES, TABLE, Counting, ends, methods_of, run

from jupyter_uq import UQError
from jupyter_uq.intervals.table import METHODS

X = np.random.default_rng(0).exponential(size=150)
every_method = pytest.mark.parametrize("method", NAMES)


def options_for(method):
    many = METHODS[method].replicates or method in ("jackknife", "delta", "bca", "studentized")
    return {"method": method, "budget": 200 if many else 12}


def model_for(method):
    """A skewed output, which is noisy if the method is for noisy models."""
    noise = 0.1 * METHODS[method].replicates

    def model(x, x_weights, rng):
        return np.average(x, weights=x_weights) ** 2 + (noise and noise * rng.standard_normal())

    return model


@cache
def result_of(method):
    """The output and its images under a shift and some scales."""
    model = model_for(method)

    def images(x, x_weights, rng):
        y = model(x, x_weights, rng)
        return {"y": y, "shifted": y + 1e4, "huge": 3e120 * y, "tiny": 3e-120 * y, "negated": -y}

    return run(images, {"x": X}, **options_for(method)).sel({"method": [method]})


def bounds(result, output="y"):
    return np.array([result[end].sel(output=output).item() for end in ("lower", "upper")])


@every_method
def test_the_interval_follows_a_shift_or_a_scale(method):
    result = result_of(method)
    plain = bounds(result)
    assert -np.inf < plain[0] < plain[1] < np.inf
    if method != "pooled":  # which bends its interval away from a zero that no run passes
        assert bounds(result, "shifted") - 1e4 == pytest.approx(plain, abs=1e-6)
    assert bounds(result, "huge") / 3e120 == pytest.approx(plain, rel=1e-8)
    assert bounds(result, "tiny") / 3e-120 == pytest.approx(plain, rel=1e-8)
    assert -bounds(result, "negated")[::-1] == pytest.approx(plain, rel=1e-8)


@every_method
def test_a_higher_level_never_narrows_it(method):
    result = result_of(method).sel(output=["y"])
    levels = [0.1, 0.5, 0.9, 0.95] + [0.999] * (method != "hulc")
    lower, upper = np.transpose([bounds(result.uq.intervals(level=level)) for level in levels])
    assert np.all(np.diff(lower) <= 0) and np.all(np.diff(upper) >= 0)
    assert method == "hulc" or upper[0] - lower[0] < upper[-1] - lower[-1]


@every_method
def test_one_side_is_an_end_of_both(method):
    result = result_of(method).sel(output=["y"])
    lower, upper = bounds(result.uq.intervals(level=0.9))
    assert bounds(result.uq.intervals(side="lower")) == pytest.approx([lower, np.inf])
    assert bounds(result.uq.intervals(side="upper")) == pytest.approx([-np.inf, upper])


@every_method
def test_a_constant_output_gives_the_point(method):
    result = run(lambda x, x_weights: 2.5, {"x": X}, **options_for(method))
    assert ends(result) == [2.5, 2.5]


@pytest.mark.parametrize(
    "method", [name for name in NAMES if not METHODS[name].replicates and name != "studentized"]
)
def test_a_scale_is_the_interval_of_the_transformed_output(method):
    model = model_for(method)
    logs = run(
        lambda x, x_weights: np.log(model(x, x_weights, None)), {"x": X}, **options_for(method)
    )
    scaled = result_of(method).sel(output=["y"]).uq.intervals(scale="log")
    assert bounds(scaled) == pytest.approx(np.exp(ends(logs)))


@every_method
@pytest.mark.parametrize("options", [{}, {"noisy": True}, {"reps": 3}], ids=str)
def test_the_budget_holds_and_the_least_budget_is_the_least(method, options):
    if options and not TABLE.noisy[method]:
        with pytest.raises(UQError, match="not valid for a noisy model"):
            run(Counting(), {"x": X}, method=method, **options)
        return
    if "reps" in options and method == "pooled":
        with pytest.raises(UQError, match="sets its own replications"):
            run(Counting(), {"x": X}, method=method, **options)
        return
    model = Counting(noise=0.1 * bool(options or METHODS[method].replicates))

    def attempt(budget):
        model.calls = 0
        return run(model, {"x": X[:40]}, method=method, budget=budget, **options)

    with pytest.raises(UQError, match=r"least that (works|is accepted) is budget=") as refusal:
        attempt(1)
    least = int(str(refusal.value).split("=")[-1].rstrip("."))
    with pytest.raises(UQError, match=f"budget={least}\\."):
        attempt(least - 1)
    assert model.calls == 0
    for budget in (least, least + 5):
        result = attempt(budget)
        assert result.sizes["run"] == model.calls <= budget
        # bca has no interval when its two resamples fall on one side of the estimate.
        assert method == "bca" or np.isfinite(ends(result)).all()


@pytest.mark.parametrize("options", [{"budget": 700}, {"budget": 1200, "noisy": True}], ids=str)
def test_a_run_does_not_depend_on_the_other_methods(options):
    def by_key(result):
        return result.value.isel(output=0).set_index(run=["design", "draw", "rep"])

    model, compared = Counting(noise=0.1 * ("noisy" in options)), 0
    together = run(model, {"x": X}, method="all", **options)
    values = by_key(together)
    for method in methods_of(together):
        budget = int(together.runs.loc[method])
        alone = by_key(
            run(
                model,
                {"x": X},
                **{**options, "method": method, "budget": budget + 40 * ("noisy" in options)},
            )
        )
        ours, theirs = xr.align(values, alone)
        np.testing.assert_array_equal(ours, theirs)
        compared += ours.sizes["run"]
    assert compared > options["budget"]
