"""The bias corrections, against closed forms and formulas worked from what the model saw."""

import sys
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import jupyter_uq
from jupyter_uq import UQError, examples

BOOTSTRAP, FIB, HOIF = CORRECTED = ("bias_corrected", "bias_corrected_fib", "bias_corrected_hoif")
CHAINED = (*CORRECTED, "influence")
FIGURES = ["estimate", "lower", "upper", "stderr", "df"]
TEN = np.random.default_rng(0).permutation(np.arange(1.0, 11))
X = np.random.default_rng(1).gamma(4, size=50)
run = partial(jupyter_uq.run, method=BOOTSTRAP, budget=1000, seed=1, progress=False)


def cell(result, method=BOOTSTRAP, output=0):
    return result.sel({"method": method}).isel(output=output)


def codes(result, method=None):
    return {n.code for n in result.uq.notes if not method or method in (n.methods or [method])}


def level(result, number):
    """A level of the chains, by (chain, seed)."""
    runs = result.value[[d.startswith(f"chain(level={number}") for d in result.design.values], 0]
    return runs.to_series().set_axis([runs.draw.values, runs.rep.values]).unstack().to_numpy()


def own_noise(x, rng):
    """Noise that common random numbers cannot cancel, since the rows seed it too."""
    return np.random.default_rng([rng.integers(2**62), abs(hash(x.sum()))]).normal()


def simulate(x, rng):
    return x[(rng.random(30) * len(x)).astype(int)].mean() ** 2


class Spy:
    """Keeps each call's rows, and is interrupted once, in the call after ``stop``."""

    def __init__(self, model=simulate, stop=None):
        self.model, self.stop, self.seen = model, stop, []

    def __call__(self, x, rng):
        if len(self.seen) == self.stop:
            self.stop = None
            raise KeyboardInterrupt
        self.seen.append(x)
        return self.model(x, rng)

    def rows(self, result):
        """What it saw in each of the result's runs. The pilot was run first."""
        called = np.argsort(~result.design.str.startswith("pilot").values, kind="stable")
        return [self.seen[i] for i in np.argsort(called)]

    def counts(self, result, number, data):
        """How often each chain drew each row, for data without ties."""
        first = (result.rep == 0) & result.design.str.startswith(f"chain(level={number}")
        rows = self.rows(result)
        return np.array([(rows[i][:, None] == data).sum(0) for i in np.flatnonzero(first)])


# The bias


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "expected", "budget"),
    [(BOOTSTRAP, -0.825, 20_000), (HOIF, -0.825, 20_000), (FIB, -0.9075, 90_000)],
)
def test_bias_of_the_plug_in_variance_of_one_to_ten(method, expected, budget):
    """−σ²/n, and −σ²(n+1)/n² after a second level."""
    result = run(lambda x: x @ x / 10 - (x.sum() / 10) ** 2, TEN, method=method, budget=budget)
    found = cell(result, method)
    assert 3 * found.bias_stderr < (0.825 / 4 if method == HOIF else 0.9075 - 0.825)
    assert abs(found.bias - expected) < 3 * found.bias_stderr
    assert float(found.estimate) == pytest.approx(8.25 - float(found.bias))


def test_small_resamples_are_scaled_to_the_size_of_the_data():
    """The squared mean has bias σ²/n and variance 4μ²σ²/n, from resamples of any size."""
    x = np.random.default_rng(2).normal(size=200)
    x = (x - x.mean()) / x.std() + 3
    result = run(lambda x, rng: x.mean() ** 2 + 2 * own_noise(x, rng), x, budget=8000)
    assert "chain(level=1, size=40)" in result.design.values
    found = cell(result)
    assert abs(found.bias - 1 / 200) < 3 * found.bias_stderr
    # A chain's mean varies by 0.9 from its rows and by 1 from noise, over 900 chains.
    error = 0.2 * np.sqrt(2 * 1.9**2 / 900 + 2 / 2700)
    assert abs(found.variance_data - 36 / 199) < 3 * error


@pytest.mark.parametrize("method", CORRECTED)
def test_bias_stderr_is_the_spread_of_the_bias_over_seeds(method):
    found = [cell(run(np.var, TEN, method=method, budget=400, seed=s), method) for s in range(25)]
    ratio = np.var([f.bias for f in found], ddof=1) / np.mean([f.bias_stderr**2 for f in found])
    assert stats.chi2.ppf(0.001, 24) < 24 * ratio < stats.chi2.ppf(0.999, 24)


@pytest.mark.parametrize(("n", "noise"), [(12, 0), (12, 0.3), (100, 0), (100, 1)])
def test_every_figure_follows_from_the_runs(n, noise):
    """With and without the control variate, at full size and on small resamples."""
    data = np.random.default_rng(n).normal(1, 1, n)
    spy = Spy(lambda x, rng: x.mean() ** 2 + rng.normal() + noise * own_noise(x, rng))
    result = run(spy, data, method=FIB)
    y0, y1, y2 = (level(result, i) for i in range(3))
    N1, N2 = spy.counts(result, 1, data), spy.counts(result, 2, data)
    assert not N2[N1 == 0].any()
    (B, R), m = y0.shape, N1[0].sum()
    assert (m < n) == (noise == 1)
    k, f, a, d1, d2 = m / n, m / (n - 1), y0.mean(1), (y1 - y0).mean(1), (y2 - y1).mean(1)
    c = np.polyfit(*((y - y.mean(1, keepdims=True)).ravel() for y in (y0, y1)), 1)[0]
    u = y1 - c * y0
    Sb, Sw = u.mean(1).var(ddof=1), u.var(1, ddof=1).mean()
    V_in, V_sim = f * max(Sb - Sw / R, 0), a.var(ddof=1) / B
    h = f**2 * (Sb**2 / (B - 1) + (Sw / R) ** 2 / (B * (R - 1)))

    def mean_of(w, control=None):
        if control is None or 3 * n > B:
            return w.mean(), stats.sem(w), B - 1, w - w.mean()
        Z = np.column_stack([np.ones(B), control[:, 1:]])
        b, squares = np.linalg.lstsq(Z, w)[:2]
        return b[0], np.sqrt(squares[0] / (B - n) * np.linalg.inv(Z.T @ Z)[0, 0]), B - n, w - Z @ b

    def best(w, control):
        return min(mean_of(w), mean_of(w, control), key=lambda fit: fit[1])

    df, rho = mean_of(u.mean(1), N1 - k)[2:]
    w = m / (2 * (m - 1)) * rho * ((N1**2).sum(1) - m - m * (m - 1) / n) * B / df
    biases = {
        BOOTSTRAP: best(k * d1, N1 - k),
        FIB: best(k * ((1 + k) * d1 - k * d2), (1 + k) * (N1 - k) - k * (N2 - N1)),
        HOIF: (w.mean(), stats.sem(w), df, 0 * w),
    }
    for method, (beta, se, df, r) in biases.items():
        estimate = a.mean() - beta * (abs(beta) > stats.t.ppf(0.975, df) * se)
        V_bias = max(se**2 - 2 * a @ r / (B * (B - 1)), 0)
        V = V_in + V_sim + V_bias
        nu = max(2, V**2 / (V_in**2 / (n - 1) + h + (V_sim + V_bias) ** 2 / df))
        ends = stats.t.interval(0.95, nu, estimate, np.sqrt(V))
        names = [*FIGURES, "bias", "bias_stderr"]
        names += [f"variance_{source}" for source in ("data", "simulation", "bias")]
        assert [float(cell(result, method)[name]) for name in names] == pytest.approx(
            [estimate, *ends, np.sqrt(V), nu, beta, se, V_in, V_sim, V_bias]
        )
    A = (u.mean(1) - u.mean())[:, None] * (N1 - N1.mean(0))
    V_LQ = n / (n - 1) * max(np.sum((A.sum(0) / (B - 1)) ** 2) - A.var(0, ddof=1).sum() / B, 0)
    found = cell(result, "influence")
    assert [found.lower, found.upper] == pytest.approx(
        stats.t.interval(0.95, n - 1, a.mean(), np.sqrt(V_LQ + V_sim))
    )


def test_inflated_follows_from_the_runs():
    result = run(simulate, X, method="inflated")
    y = result.value.values.reshape(100, 10)
    Sb, Sw = y.mean(1).var(ddof=1), y.var(1, ddof=1).mean()
    ends = stats.t.interval(0.95, 49, y.mean(), np.sqrt(50 / 49 * (Sb - Sw / 10) + Sb / 100))
    assert [cell(result, "inflated")[end] for end in ("lower", "upper")] == pytest.approx(ends)


def test_the_control_variate_removes_all_that_is_linear_in_the_counts():
    result = run(np.mean, X)
    assert stats.sem(level(result, 1).mean(1)) > 0.01
    assert abs(cell(result).bias) < 1e-12 > cell(result).bias_stderr
    assert cell(run(np.mean, X, budget=600)).bias_stderr > 0.01  # under three chains a row


def test_the_gate_depends_on_the_level_and_not_on_the_units():
    result = run(np.var, X, budget=400)
    found = cell(result)
    p = 2 * stats.t.sf(abs(found.bias / found.bias_stderr), 89)
    shut, opened = (cell(result.uq.intervals(level=(1 - p) * x)) for x in (1.001, 0.999))
    assert float(shut.estimate) == pytest.approx(X.var())
    assert float(opened.estimate) == pytest.approx(X.var() - float(found.bias))
    assert shut.variance_bias == opened.variance_bias > 0
    moved = cell(run(lambda x: 1e9 + 1e-3 * x.var(), X, budget=400))
    assert float(moved.upper - moved.lower) == pytest.approx(
        1e-3 * float(found.upper - found.lower), rel=1e-3
    )


@pytest.mark.parametrize("method", [*CHAINED, "inflated"])
def test_a_constant_gives_the_point(method):
    result = run(lambda x: 0.1, X, method=method, budget=200)
    assert cell(result, method).lower == 0.1 == cell(result, method).upper
    assert "no-variation" in codes(result, method)


@pytest.mark.parametrize("method", [BOOTSTRAP, "inflated"])
@pytest.mark.parametrize("scale", ["log", "logit"])
def test_a_scale_does_not_turn_noise_into_bias(method, scale):
    linear = run(lambda x, rng: rng.random() < x.mean() / 20, X, method=method)
    plain, scaled = cell(linear, method), cell(linear.uq.intervals(scale=scale), method)
    assert scaled.estimate == plain.estimate
    assert plain.lower < scaled.lower < X.mean() / 20 < plain.upper < scaled.upper


# Common random numbers


def assert_common_random_numbers(result):
    y0, y1, y2 = (level(result, i) for i in range(3))
    assert np.array_equal(y0, y1) and np.array_equal(y0, y2)
    assert len(np.unique(y0)) == y0.size


@pytest.mark.parametrize(
    "draw", ["rng.random()", "np.random.rand()", "random.random()", "own.random()", "helper()"]
)
def test_the_levels_of_a_chain_share_every_generator(notebook, draw):
    notebook.run("""
        import random
        x, own, legacy = np.arange(20.0), np.random.default_rng(), np.random.RandomState()
        def helper(): return legacy.rand()
    """)
    assert_common_random_numbers(notebook.uq(f"x -m {FIB} -b 120", f"0 * x[0] + {draw}"))


def test_a_function_gets_common_random_numbers_and_sorted_rows():
    spy = Spy(lambda x, rng: rng.random() + np.random.rand())
    result = run(spy, X, method=FIB, budget=120)
    assert_common_random_numbers(result)
    for design, rows in zip(result.design.values, spy.rows(result), strict=True):
        assert np.array_equal(rows, X if design == "pilot" else np.sort(rows))


def test_sorting_keeps_pairs_together():
    data = {"table": pd.DataFrame({"twice": 2 * X}), "x": pd.Series(X)}
    result = run(lambda table, x: (table.twice - 2 * x).abs().max(), data, budget=80)
    assert not result.value.any()


# The budget


@pytest.mark.parametrize(("method", "chains"), [(BOOTSTRAP, 225), (HOIF, 225), (FIB, 150)])
def test_allocation_of_a_thousand_runs(method, chains):
    spy = Spy()
    result = run(spy, X, method=method)
    assert len(spy.seen) == 1000 == cell(result, method).runs
    assert result.design.str.startswith("pilot").sum() == 100
    assert level(result, 1).shape == (chains, 2)
    assert {len(rows) for rows in spy.seen[:100]} == {20, 50}
    assert {len(rows) for rows in spy.seen[100:]} == {50}


def test_heavy_noise_gets_small_resamples_and_more_seeds():
    spy = Spy(lambda x, rng: x.mean() + 10 * own_noise(x, rng))
    result = run(spy, X)
    assert level(result, 1).shape == (112, 4)
    assert {len(rows) for rows in spy.seen[100:]} == {20, 50}
    assert level(run(spy, X, reps=5), 1).shape == (90, 5)


def test_the_pilot_is_not_in_the_interval():
    result = run(simulate, X, budget=200)
    spoilt = result.assign(value=result.value.where(~result.design.str.startswith("pilot"), 1e6))
    xr.testing.assert_equal(spoilt.uq.intervals()[FIGURES], result[FIGURES])


@pytest.mark.parametrize("budget", [103, 239, 777])
@pytest.mark.parametrize("method", [*CHAINED, "inflated", [FIB, "inflated", "cheap"], "all"])
def test_the_budget_is_a_hard_cap(method, budget):
    spy = Spy()
    result = run(spy, X, method=method, budget=budget, noisy=True)
    assert 0.85 * budget < len(spy.seen) == result.sizes["run"] <= budget
    assert np.isfinite(result.upper).all()


@pytest.mark.parametrize(
    ("method", "reps"),
    [*((m, None) for m in (*CHAINED, "inflated")), (FIB, 20), ([FIB, "cheap"], 9)],
)
def test_refusal_names_the_least_budget(method, reps):
    spy = Spy()
    attempt = partial(run, spy, X, method=method, reps=reps)
    with pytest.raises(UQError, match=r"The least that (works|is accepted) is budget=") as refusal:
        attempt(budget=10)
    least = int(str(refusal.value).split("=")[-1].rstrip("."))
    with pytest.raises(UQError, match=f"budget={least}"):
        attempt(budget=least - 1)
    assert not spy.seen
    assert np.isfinite(attempt(budget=least).upper).all()


@pytest.mark.parametrize("options", [{"ordered": True}, {"strata": X > 4}, {"reps": 1}])
def test_unsuitable_options_are_refused(options):
    with pytest.raises(UQError, match=f"{next(iter(options))}="):
        run(simulate, X, **options)


def test_a_time_budget_holds_the_pilot_and_the_chains(clock):
    def slow(x, rng):
        clock.advance(0.002)
        return simulate(x, rng)

    result = run(slow, X, budget="3s")
    assert result.design.str.startswith("pilot").any()
    assert cell(result).lower < X.mean() ** 2 < cell(result).upper
    assert result.seconds.sum() - result.seconds.max() < 3
    with pytest.raises(UQError, match="80 are needed"):
        run(slow, X, budget="0.1s")


# Outputs, inputs and failures


def test_each_output_is_as_if_alone():
    parts = {
        "mean": lambda x: x.mean(),
        "variance": lambda x: 1e6 * x.var(),
        "constant": lambda x: 2.0,
    }
    together = run(lambda x: {name: f(x) for name, f in parts.items()}, TEN, method=FIB)
    names = [*FIGURES[:3], "bias", "influence", "influence_stderr"]
    for name, f in parts.items():
        alone = run(f, TEN, method=FIB)[names].isel(output=0, drop=True)
        xr.testing.assert_allclose(together[names].sel(output=name, drop=True), alone, atol=1e-7)


def test_the_differences_of_four_policies_from_one_cell(notebook):
    notebook.run("""
        from jupyter_uq.examples import inventory_cost
        demand = np.random.default_rng(0).poisson(25, 50)
    """)
    body = """
        path = rng.choice(demand, 30)
        {S: inventory_cost(path, 20, S) for S in (40, 45, 50, 55)}
    """
    result = notebook.uq(f"demand -m {BOOTSTRAP} -b 1000 --seed 1", body)
    for a, b in pairwise((40, 45, 50, 55)):
        gap = cell(result.uq.compare(a, b))
        exact = examples.inventory(S=a).truth - examples.inventory(S=b).truth
        assert abs(gap.estimate - exact) < 3 * gap.stderr


def test_the_biases_and_variances_of_independent_inputs_add_up():
    a, b = TEN, 3 * X[:15]
    result = run(lambda a, b: a.var() + b.var(), {"a": a, "b": b}, method=FIB, budget=6000)
    first = -a.var() / 10 - b.var() / 15
    second = -a.var() / 100 - b.var() / 225
    for method, expected in [(BOOTSTRAP, first), (HOIF, first), (FIB, first + second)]:
        found = cell(result, method)
        assert abs(found.bias - expected) < 3 * found.bias_stderr < abs(expected) / 2
    result = run(lambda a, b: a.mean() - b.mean(), {"a": a, "b": b}, budget=6000)
    variance = (a.var() / 10 + b.var() / 15) * 10 / 9
    assert float(cell(result).variance_data) == pytest.approx(variance, rel=3 * np.sqrt(2 / 1350))


def test_a_failed_run_costs_its_chain_only():
    def fragile(x, rng):
        if np.sum(x == X.max()) > 2:
            raise ArithmeticError("too many extremes")
        return x.mean()

    result = run(fragile, X, method=FIB, budget=2000)
    assert "failed-runs" in codes(result)
    kept = [np.isfinite(level(result, i)).all(1) for i in (1, 2)]
    assert (kept[0] & kept[1]).sum() < kept[0].sum() < len(kept[0])
    # The surviving chains are still matched with their own counts.
    assert result.influence.values[:, 0] == pytest.approx(X - X.mean())
    assert abs(cell(result).bias) < 1e-12


def test_an_output_that_is_nearly_always_missing_spoils_no_other():
    def model(x, rng):
        return {"mean": x.mean(), "rare": 1.0 if rng.random() < 0.02 else np.nan}

    result = run(model, X, budget=200)
    assert np.isfinite(cell(result).upper) and np.isnan(cell(result, output=1).upper)


# Influence and the variance split


def test_influence_on_a_mean_is_the_deviation_of_each_row_in_the_given_order():
    result = run(lambda a, b: a.mean() - 2 * b.mean(), {"b": X[:20], "a": TEN})
    assert result.input.values.tolist() == ["a"] * 10 + ["b"] * 20
    assert result.position.values.tolist() == [*range(10), *range(20)]
    expected = [*(TEN - 5.5), *(-2 * (X[:20] - X[:20].mean()))]
    assert result.influence.values[:, 0] == pytest.approx(expected)


def test_influence_of_clusters_is_in_order_of_first_appearance():
    labels = np.tile(list("qwertyuiop"), 5)
    result = run(np.mean, X, cluster=labels)
    assert result.influence.values[:, 0] == pytest.approx(X.reshape(5, 10).mean(0) - X.mean())


@pytest.mark.parametrize("budget", [600, 2000])
def test_influence_on_a_variance_is_within_its_standard_errors(budget):
    """By covariances below three chains a row, and by regression above."""
    result = run(np.var, X, budget=budget).isel(output=0)
    expected = ((X - X.mean()) ** 2 - X.var()) * 48 / 50  # the last factor is 1 − 2/n
    z = (result.influence - expected) / result.influence_stderr
    assert stats.chi2.ppf(0.001, 49) < (z**2).sum() < stats.chi2.ppf(0.999, 49)
    assert result.influence.argmax("row") == expected.argmax()


def test_counts_in_chunks_give_the_same_figures(monkeypatch):
    whole = run(simulate, X, method=FIB, budget=400)
    monkeypatch.setattr(sys.modules["jupyter_uq.intervals.chains"], "_CHUNK", 7 * len(X))
    names = [*FIGURES, "bias", "influence", "influence_stderr"]
    xr.testing.assert_allclose(whole.uq.intervals()[names], whole[names])


def test_the_variance_splits_into_data_simulation_and_bias():
    result = run(lambda x, rng: x.mean() + 3 * rng.normal(), X, budget=600)
    split = result.uq.variance().isel(output=0).to_series()
    B, error = 135, 3 * np.sqrt(2 / 134)
    assert split["data"] == pytest.approx(X.var(ddof=1) / 50, rel=error)
    assert split["simulation"] == pytest.approx(9 / (2 * B), rel=error)
    assert split.index.tolist() == ["data", "simulation", "bias"]
    assert split.sum() == pytest.approx(float(cell(result).stderr) ** 2)


# Notes


def test_a_model_that_reads_rows_in_order_is_caught():
    def wait(gaps, rng):
        walk = np.cumsum(rng.exponential(3, len(gaps)) - gaps)
        return np.mean(walk - np.minimum.accumulate(walk))

    long = np.random.default_rng(3).exponential(5, 300)
    for budget in (200, 1000):
        with pytest.warns(jupyter_uq.UQWarning) as caught:
            run(wait, long, budget=budget)
        assert any("order-dependent" in str(warning.message) for warning in caught)
    assert "order-dependent" in codes(run(lambda x: x[:25].mean(), X, budget=80))


def test_a_model_that_depends_on_the_number_of_rows_is_caught():
    result = run(lambda x, rng: x.sum() + 100 * own_noise(x, rng), np.tile(X, 4))
    assert "large-bias" in codes(result, BOOTSTRAP)


@pytest.mark.parametrize(("n", "count"), [(5, 1), (10, 1), (19, 1), (20, 0)])
def test_few_rows_are_noted_once(n, count):
    notes = run(np.var, X[:n], budget=80).uq.notes
    assert [note.code for note in notes].count("few-rows") == count


def test_influence_on_many_rows_is_doubted():
    result = run(np.mean, np.random.default_rng(0).normal(size=5000), method="influence")
    assert "many-rows" in codes(result, "influence") - codes(result, BOOTSTRAP)


def test_noise_that_hides_the_data_is_reported():
    def model(x, rng):
        return [own_noise(x, rng) for _ in range(20)]

    assert "negative-variance" in codes(run(model, X, budget=80), BOOTSTRAP)


@pytest.mark.parametrize(
    "model",
    [
        examples.inventory().model,
        lambda x: x.astype("f4").var(),
        lambda x, rng: rng.choice(x) * rng.lognormal(0, 2),
        lambda x, rng: rng.choice(x) > 33,
    ],
)
def test_clean_models_are_not_suspected(model):
    for seed in range(15):
        demand = np.random.default_rng(seed).poisson(25, 50)
        found = codes(run(model, demand, budget=200, seed=seed))
        assert not found & {"order-dependent", "large-bias"}


# Workers, stores and files


def assert_same(result, expected):
    xr.testing.assert_equal(*(r.drop_vars(["seconds", "drew"]) for r in (result, expected)))


@pytest.mark.slow
def test_workers_give_the_same_values():
    example = examples.inventory()
    again = partial(run, example.model, X.round() + 20, method=[FIB, "inflated"], budget=400)
    assert_same(again(jobs=2), again())


@pytest.mark.parametrize("stop", [3, 17, 40, 250])
@pytest.mark.parametrize("through", ["store", "resume"])
def test_an_interrupted_job_goes_on_to_the_same_result(tmp_path, stop, through):
    """The pilot is the first 40 runs, and it changes the plan."""
    spy = Spy(stop=stop)
    options = {"store": tmp_path / "runs.uq"} if through == "store" else {}
    with pytest.raises(KeyboardInterrupt) as interrupt:
        run(spy, X, budget=400, **options)
    partial_result = interrupt.value.result
    assert "stopped" in codes(partial_result)
    assert np.isfinite(cell(partial_result).upper) == (stop > 40)
    result = run(spy, X, budget=400, **(options or {"resume": partial_result}))
    assert len(spy.seen) == 400
    assert_same(result, run(simulate, X, budget=400))


def test_a_saved_result_gives_intervals_at_another_level(tmp_path):
    again = partial(run, lambda a, b, rng: [simulate(a, rng), b.var()], {"a": X, "b": TEN})
    result = again(method=[FIB, "inflated"])
    result.to_netcdf(tmp_path / "result.nc")
    loaded = jupyter_uq.load(tmp_path / "result.nc")
    assert_same(loaded.uq.intervals(), result)
    assert_same(loaded.uq.intervals(level=0.8), again(method=[FIB, "inflated"], level=0.8))
