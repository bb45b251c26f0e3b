"""variance(), compare() and intervals(): what comes of a result without more runs."""

import numpy as np
import pytest
import xarray as xr
from method_tools import Counting, ends, figure, methods_of, run

from jupyter_uq import UQError

RNG = np.random.default_rng(0)
COLUMNS = 400  # separate problems, whose mean estimate has a small Monte Carlo error
A, B = RNG.normal(0, 2, (100, COLUMNS)), RNG.normal(0, 1, (150, COLUMNS))
X, Y = A[:, 0], B[:, 0]


def averages_to(estimates, expected):
    """Columns share their rows' draws, which adds up to 3% to the error between them."""
    error = np.hypot(float(estimates.std()) / np.sqrt(COLUMNS), 0.03 * expected)
    return float(estimates.mean()) == pytest.approx(expected, abs=4 * error)


def noisy_mean(a, a_weights, rng):
    return a_weights @ a / len(a) + 0.4 * rng.standard_normal(COLUMNS)


@pytest.mark.parametrize(
    ("method", "on_centre"),
    [
        ("cheap", 10),
        ("cheap_weighted", 10),
        ("cheap_subsampling", 10),
        ("batching", 300),
        ("sectioning", 150),
        ("hulc", 60),
        ("variance_bootstrap", 100),
        ("subsampling", 100),
        ("non_nested", 300),
    ],
)
def test_data_and_simulation_against_closed_forms(method, on_centre):
    variance = run(noisy_mean, {"a": A}, method=method, budget=300, reps=10).uq.variance()
    assert variance.dims == ("source", "output")
    assert averages_to(variance.loc["data"], A.var(axis=0).mean() / 100)
    assert averages_to(variance.loc["simulation"], 0.16 / on_centre)


def test_an_exact_model_has_only_the_variance_of_its_data():
    result = run(np.mean, X)
    variance = result.uq.variance()
    assert variance.values[:, 0].tolist() == [figure(result, "stderr") ** 2, 0]
    assert (
        variance.attrs["advice"] == "100% of the variance comes from the data: collect more data."
    )


@pytest.mark.parametrize(
    ("noise", "options"), [(0, {"budget": 91}), (0.2, {"budget": 364, "reps": 4})]
)
def test_by_input_against_closed_forms(noise, options):
    def model(a, b, rng):
        return a.mean(axis=0) - 3 * b.mean(axis=0) + (noise and rng.normal(0, noise, COLUMNS))

    result = run(model, {"a": A, "b": B}, by_input=True, **options)
    variance = result.uq.variance()
    assert result.sizes["run"] == options["budget"]
    assert list(variance.source) == ["a", "b", "simulation"]
    assert averages_to(variance.loc["a"], A.var(axis=0).mean() / 100)
    assert averages_to(variance.loc["b"], 9 * B.var(axis=0).mean() / 150)
    assert averages_to(variance.loc["simulation"], noise**2 / 4)


@pytest.mark.parametrize(
    ("weight", "noise", "advice"),
    [
        (0.1, 0.1, "comes from x: collect more of x. More runs can remove only"),
        (100, 0.01, "100% of the variance comes from y: collect more of y."),
        (2.4, 0.01, "7 resamples of each cannot tell which matters more"),
        (0, 1, "cannot tell whether more data or more runs"),
    ],
)
def test_advice(weight, noise, advice):
    def model(x, y, rng):
        return (x.mean() + weight * y.mean()) * (noise < 1) + noise * rng.standard_normal()

    result = run(model, {"x": X, "y": Y}, by_input=True, noisy=True, budget=110)
    given = result.uq.variance().attrs["advice"]
    assert advice in given and "the 0%" not in given


def test_crude_does_not_claim_to_know_the_datas_share():
    variance = run(Counting(1), {"x": X}, method="crude").uq.variance()
    assert np.isnan(variance.loc["data"]).all()
    assert "do not measure" in variance.attrs["advice"]


@pytest.mark.parametrize("options", [{}, {"noisy": True, "reps": 1}])
def test_noise_without_replications_cannot_be_split(options):
    with pytest.raises(UQError, match="reps=2"):
        run(Counting(1), {"x": X}, **options).uq.variance()


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "all", "budget": 400}, {"method": "subsampling,cheap", "budget": 90}],
    ids=str,
)
def test_compare_is_the_result_for_the_difference(options):
    def scenarios(x, rng):
        shared = x.mean() + (rng.normal() if "subsampling" in str(options) else 0)
        return {"old": shared, "new": shared + 0.01 * x.std()}

    def difference(x, rng):
        outputs = scenarios(x, rng)
        return outputs["new"] - outputs["old"]

    both = run(scenarios, X, **options)
    compared, direct = both.uq.compare("new", "old"), run(difference, X, **options)
    assert list(compared.output) == ["new - old"]
    np.testing.assert_allclose([compared.lower, compared.upper], [direct.lower, direct.upper])
    assert np.ptp(ends(compared)) < np.ptp(ends(both)) / 20


def test_compare_takes_positions_and_drops_the_scale():
    result = run(lambda x: [x.std(), 2 * x.std()], X, scale="log")
    assert figure(result.uq.compare(0, 1), "estimate") == pytest.approx(-X.std())


@pytest.mark.parametrize(("b", "message"), [("old", "different"), ("nwe", "Did you mean 'new'")])
def test_compare_refuses(b, message):
    with pytest.raises(UQError, match=message):
        run(lambda x: {"old": x.min(), "new": x.max()}, X).uq.compare("old", b)


@pytest.mark.parametrize(
    "change",
    [{"level": 80}, {"side": "upper"}, {"scale": "log"}, {"method": "percentile"}],
    ids=str,
)
def test_intervals_equal_those_of_a_new_call(change):
    again = run(np.std, X, method="cheap").uq.intervals(**change)
    direct = run(np.std, X, **{"method": "cheap", **change})
    assert ends(again) == ends(direct)
    assert [again.attrs[k] for k in ("level", "side", "scale")] == [
        direct.attrs[k] for k in ("level", "side", "scale")
    ]


def test_intervals_keep_what_is_not_given():
    result = run(np.std, X, level=0.8, scale="log")
    xr.testing.assert_equal(result.uq.intervals(), result)
    assert ends(result.uq.intervals(scale="linear")) == ends(run(np.std, X, level=0.8))


def test_intervals_find_methods_again_after_a_narrower_choice():
    result = run(Counting(1), {"x": X}, method="cheap,nested,batching", noisy=True, budget=300)
    back = result.uq.intervals(method="batching").uq.intervals(method="cheap,nested")
    assert ends(back, "nested") == ends(result, "nested")
    assert np.isfinite(ends(back, "cheap")).all()


def test_intervals_of_all_methods_include_the_doubtful_with_a_note():
    everything = run(np.std, X).uq.intervals(method="all")
    assert methods_of(everything)[1:] == ["cheap", "cheap_mean", "normal", "percentile", "basic"]
    noted = [note.methods for note in everything.uq.notes if note.code == "few-resamples"]
    assert sorted(sum(noted, ())) == ["basic", "normal", "percentile"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "batching"}, "needs other runs"),
        ({"method": "bca"}, "not valid for a noisy model"),
        ({"level": 150}, "between 0 and 1"),
        ({"scale": "log"}, "above 0"),
    ],
    ids=str,
)
def test_intervals_refuse(change, message):
    with pytest.raises(UQError, match=message):
        run(Counting(0.1), {"x": X - 9}, noisy=True).uq.intervals(**change)
