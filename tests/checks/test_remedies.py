"""Whoever does just what a message says gets a sound interval, or a next step that is a new one.

Where a message spells out an option, the test reads it from the message. The remedies for a cell's
earlier statements, for stores and for workers are followed in the tests of those.
"""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from remedy_tools import follow, has_stderr, notes, offered
from scipy.integrate import solve_ivp

import jupyter_uq
from benchmarks.studies import _undeclared as u
from benchmarks.studies.structure import ar1
from jupyter_uq import UQError, plan, prediction_error, run
from jupyter_uq.intervals.table import OUTPUTS

X = np.random.default_rng(0).normal(size=200)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


# Structure in the data.


def test_a_series(rng):
    result = follow("dependence", np.mean, ar1(rng, 5000))
    assert has_stderr(result, 5 / np.sqrt(5000))


def test_a_random_walk_takes_two_steps(rng):
    walk = rng.normal(size=2000).cumsum()
    advice = offered(notes(run(np.mean, walk))["dependence"])[0]
    assert "changes" in notes(run(np.mean, walk, **advice))["short-series"]
    assert not notes(run(np.mean, np.diff(walk), seed=1, **advice))


def test_subjects_under_a_trend(rng):
    result = follow("dependence", u.detrended, u.weeks(rng))
    assert has_stderr(result, np.sqrt((9 + 4 * 11 / 21) / 40))


@pytest.mark.parametrize("options", [{}, {"cluster": "firm"}])
def test_crossed_groups(options, rng):
    result = follow("dependence", u.mean_of_y, u.crossed(rng), **options)
    assert has_stderr(result, np.sqrt(2 / 30 + 1 / 1800))


def test_linked_tables(rng):
    expected = np.sqrt((1 - 2 / np.pi) / 180)
    assert has_stderr(follow("shared-key", u.joined_error, u.linked(rng)), expected)
    data = u.linked(rng)
    text = notes(run(u.joined_error, data, cluster="image", independent=True))["shared-key"]
    assert "in place of independent=True" in text


def test_nested_ids(rng):
    data = u.counties(rng)
    result = follow("nested-ids", u.mean_of_counties, data, cluster="state")
    plain = run(u.mean_of_y, data, cluster="state", seed=1)
    assert result.uq.interval() == pytest.approx(plain.uq.interval())


def test_another_name_for_the_cluster(rng):
    def model(d):
        return d.groupby("title").y.mean().mean()

    d = (
        u.counties(rng)["d"]
        .drop(columns="county")
        .assign(title=lambda d: "s" + d.state.astype(str))
    )
    result = follow("nested-ids", model, d, cluster="state")
    plain = run(u.mean_of_y, d, cluster="state", seed=1)
    assert result.uq.interval() == pytest.approx(plain.uq.interval())


def test_one_output_a_row(rng):
    x = u.scores(rng)["x"]
    for data in (x, pd.DataFrame(x, list("abcdefghijkl")).rename_axis(columns="task")):
        result = follow("output-per-row", lambda x: x.mean(axis=1), data)
        assert has_stderr(result, x[0].std() / np.sqrt(40))


def test_matrices_of_distances(rng):
    result = follow("symmetric", u.matrix_correlation, u.distances(rng))
    spread = np.std([u.matrix_correlation(**u.distances(rng)) for _ in range(200)])
    assert has_stderr(result, spread)


def test_samples_that_were_sorted_apart(rng):
    data = {"a": np.sort(X), "b": np.sort(rng.normal(size=200))}
    assert has_stderr(follow("sorted", lambda a, b: a.mean() - b.mean(), data), 0.1)


def test_misaligned_indexes(rng):
    a = pd.Series(X)
    b = (a + 0.1 * rng.normal(size=200)).sample(frac=1, random_state=0)

    def model(a, b):
        return (a - b).mean()

    assert "align them" in notes(run(model, {"a": a, "b": b}))["misaligned"]
    a, b = a.align(b)
    result = run(model, {"a": a, "b": b}, seed=1)
    assert not notes(result) and has_stderr(result, 0.1 / np.sqrt(200))


def test_small_strata(rng):
    pairs = np.arange(200) // 2
    for options in ({"method": "cheap"}, {"method": "cheap", "noisy": True}):
        text = notes(run(np.mean, X, strata=pairs, **options))["small-strata"]
        assert "small-strata" not in notes(
            run(np.mean, X, strata=pairs, **options | offered(text)[0])
        )
    result = follow("small-strata", np.mean, X, strata=pairs, method="cheap")
    assert has_stderr(result, 1 / np.sqrt(200))
    assert not notes(run(np.mean, X, strata=pairs, method="jackknife", budget=201))


def test_a_stratum_of_one(rng):
    d = u.lone_stratum(rng)["d"].replace({"west": "east"})
    result = run(u.mean_of_regions, d, strata="region", seed=1)
    assert not notes(result) and has_stderr(result, 1 / np.sqrt(61))


def test_options_that_had_no_effect(rng):
    follow("unused-block", np.mean, ar1(rng, 3000), block=30)
    data = {"a": X, "b": rng.normal(size=200)}
    follow("lumped-inputs", lambda a, b: a.mean() - b.mean(), data, by_input=True, budget=40)


# What an output rests on.


def test_clumps(rng):
    data = u.mixture(10)(rng)
    assert "Sort the components" in notes(run(u.two_means, data, seed=1))["clumps"]
    result = run(lambda x: np.sort(u.two_means(x)), data, seed=1)
    assert not notes(result) and has_stderr(result, 0.1)


def test_a_forecast_with_its_origin_held(notebook, rng):
    notebook.ns.update(u.series(rng))
    fit = "phi = x[1:] @ x[:-1] / (x[:-1] @ x[:-1])\n"
    found = notes(notebook.uq("x --ordered --seed 1", fit + "phi * x[-1]"))
    assert list(found) == ["moving-origin"] and "--fixed" in found["moving-origin"]
    notebook.run("last = x[-1]")
    result = notebook.uq("x --ordered --seed 1 --fixed last", fit + "phi * last")
    assert not notes(result)
    assert has_stderr(result, abs(notebook.ns["last"]) * np.sqrt((1 - 0.7**2) / 1000))


@pytest.mark.parametrize("budget", [3, 20])
def test_no_events_are_not_sent_to_a_larger_budget(budget):
    for model, data in [(np.mean, np.zeros(199)), (lambda x: np.mean(x > 9), X[:199])]:
        text = notes(run(model, data, budget=budget))["no-variation"]
        assert "budget" not in text and "0.018" in text  # 1 − 0.025^(1/199)


def test_variation_that_few_runs_missed():
    x = np.repeat([2, 3, 4, 5], [10, 23, 17, 10])
    results = (run(np.median, x, budget=3, seed=seed) for seed in itertools.count())
    flat = next(result for result in results if "no-variation" in notes(result))
    assert "raise the budget" in notes(flat)["no-variation"]
    assert "no-variation" not in notes(run(np.median, x, budget=60, resume=flat))


# Runs that fail.


def test_a_solver_that_needs_its_times_sorted(rng):
    def rate(t, y):
        unit = solve_ivp(lambda _, v: -v, (0, 3), [1.0], t_eval=t).y[0]
        return unit @ y / (unit @ unit)

    t = np.linspace(0.1, 3, 80)  # fewer would be doubted as chosen settings
    data = {"t": t, "y": 2 * np.exp(-t) + 0.1 * rng.normal(size=80)}
    text = notes(run(rate, data, seed=1))["failed-runs"]
    assert text.startswith("19 of 20") and "strata" not in text
    assert has_stderr(follow("failed-runs", rate, data), 0.1 / np.linalg.norm(np.exp(-t)))


def test_a_model_that_needs_an_unbroken_series(rng):
    def model(t, y):
        assert (np.diff(t) == 1).all()
        return y.mean()

    data = {"t": np.arange(3000), "y": ar1(rng, 3000)}
    follow("failed-runs", model, data, ordered=True, method="cheap")


def test_a_model_that_needs_more_rows():
    def model(x):
        assert len(x) > 50
        return x.mean()

    follow("failed-runs", model, X, method="sectioning")
    with pytest.raises(UQError, match="more rows") as refusal:
        run(model, X, method="batching")
    assert not notes(run(model, X, seed=1, **offered(str(refusal.value).splitlines()[0])[0]))


def test_a_model_that_needs_longer_windows(rng):
    def model(x):
        assert len(x) > 1000
        return x.mean()

    x = ar1(rng, 3000)
    assert 'settings["overlap"]' in notes(run(model, x, ordered=True))["failed-runs"]
    assert not notes(run(model, x, ordered=True, settings={"overlap": 0.4}, seed=1))


def test_a_model_that_needs_the_very_same_rows_is_not_sent_in_a_circle():
    def model(x):
        assert len(set(x)) == 200
        return x.mean()

    advice = offered(notes(run(model, X))["failed-runs"])[0]
    assert not offered(notes(run(model, X, **advice))["failed-runs"])


@pytest.mark.parametrize("code", ["failed-runs", "missing-output"])
def test_a_class_that_drops_out(code, rng):
    def model(d):
        means = d.groupby("kind").y.mean()
        return means["rare"] if code == "failed-runs" else means

    d = pd.DataFrame({"kind": np.where(rng.permutation(200) < 4, "rare", "usual"), "y": X})
    options = {"method": "cheap", "budget": 300, "seed": 1}
    assert "strata=" in notes(run(model, d, **options))[code]
    assert list(notes(run(model, d, strata="kind", **options))) == ["few-events"]  # only 4 rows
    # Clusters span the classes, so strata would be refused.
    assert "strata=" not in notes(run(model, d, cluster=np.arange(200) // 2, **options))[code]


def test_an_infinite_median(rng):
    times = np.where(rng.permutation(60) < 34, rng.exponential(size=60), np.inf)

    def median(x):
        return np.sort(x)[30]

    advice = offered(notes(run(median, times, seed=1))["infinite-output"])
    result = run(median, times, seed=1, **advice[0], **advice[1])
    assert not notes(result) and result.uq.interval().upper == np.inf


# Runs that lie to one side.


def clustering(edges):
    """The share of a graph's paths of two edges that are closed."""
    A = np.zeros((60, 60))
    A[edges[:, 0], edges[:, 1]] = A[edges[:, 1], edges[:, 0]] = 1
    paths = A @ A
    return np.sum(paths * A) / (paths.sum() - np.trace(paths))


def ends_of_the_advice(model, data, options, tried=()):
    """Follow every method that is offered, and give the last warnings of each path."""
    assert options not in tried, f"{tried} leads back to {options}"
    found = notes(run(model, data, seed=1, **options))
    steps = [step for text in found.values() for step in offered(text) if "method" in step]
    if not steps:
        yield found
    for step in steps:
        yield from ends_of_the_advice(model, data, {**options, **step}, (*tried, options))


@pytest.mark.parametrize("method", ["auto", "cheap", "cheap_subsampling", "sectioning", "pooled"])
def test_outputs_that_resampling_does_not_suit(method, rng):
    points = rng.random((60, 2))
    edges = np.argwhere(np.triu(np.linalg.norm(points[:, None] - points, axis=2) < 0.3, 1))
    cases = [(clustering, rng.permutation(edges)), (lambda x: len(set(x)), X)]
    for model, data in cases:
        for found in ends_of_the_advice(model, data, {"method": method}):
            assert "resampling rows does not suit this output" in found["shifted"]


@pytest.mark.parametrize("method", ["auto", "cheap", "sectioning"])
@pytest.mark.parametrize("noisy", [False, True])
def test_an_output_that_minds_both_joins_and_length(method, noisy, rng):
    def roughness(x):
        return np.sum(np.diff(x) ** 2)

    options = {"block": 10, "method": method, "noisy": noisy}
    x = ar1(rng, 4000, 0.95)
    for found in ends_of_the_advice(roughness, x, options):
        assert "give a mean" in found["shifted"]
    result = run(lambda x: roughness(x) / len(x), x, ordered=True, seed=1)
    assert not notes(result)


def test_a_sum_by_batches():
    for code, method in [("shifted", "sectioning"), ("small-batches", "batching")]:
        result = follow(code, np.sum, X[:150] + 5, method=method)
        assert has_stderr(result, np.sqrt(150))


def test_a_series_in_too_many_pieces(rng):
    x = ar1(rng, 300)
    options = {"ordered": True, "method": "overlapping", "seed": 1}
    text = notes(run(np.mean, x, budget=40, **options))["short-batches"]
    assert not notes(run(np.mean, x, budget=int(re.search(r"about (\d+)", text)[1]), **options))
    follow("short-batches", np.mean, x, ordered=True, method="overlapping", budget=40)


# Noise, and methods beyond their limits.


def simulation(x, rng):
    return x.mean() + 3 * rng.normal()


def test_noise():
    follow("noisy", simulation, X)
    follow("heavy-noise", simulation, X, method="basic", noisy=True, budget=900)
    options = {"method": "cheap", "noisy": True, "budget": 1000, "seed": 1}
    before = run(simulation, X, **options)
    after = run(simulation, X, **options | offered(notes(before, False)["noise-dominates"])[0])
    (_, lower, upper), (_, low, high) = after.uq.interval(), before.uq.interval()
    assert not notes(after) and lower < 0 < upper and upper - lower < high - low


def test_too_few_resamples():
    follow("few-resamples", np.mean, X, method="percentile")
    text = notes(run(np.mean, X, method="percentile"))["few-resamples"]
    enough = int(re.search(r"about (\d+)", text)[1])
    assert not notes(run(np.mean, X, method="percentile", budget=enough + 1, seed=1))


def test_a_method_that_needs_every_run():
    def model(x):
        return x.mean() if X[0] in x else np.nan

    text = notes(run(model, X, method="batched_jackknife", seed=1))["no-interval"]
    assert np.isfinite(run(model, X, seed=1, **offered(text)[0]).uq.interval()).all()


def test_a_scale_that_some_runs_leave():
    result = run(np.mean, X - X.mean() + 0.02, scale="log", seed=1)
    assert "scale='linear'" in notes(result)["outside-scale"]
    assert not notes(result.uq.intervals(scale="linear"))


def test_a_baseline_for_prediction_error():
    def fit(X, y):
        return lambda new: np.full(len(new), y.mean())

    options = {"budget": 40, "seed": 1}
    text = notes(prediction_error(fit, X[:, None], X, method="repeated_cv", **options))["baseline"]
    assert 'use method="out_of_bag"' in text
    assert not notes(prediction_error(fit, X[:, None], X, method="out_of_bag", **options))


# Refusals.

SITUATIONS = {
    "few rows": (X[:8], {}),
    "a tiny budget": (X, {"budget": 2}),
    "a large budget": (X[:40], {"budget": 3000}),
    "noisy": (X, {"noisy": True}),
    "noisy, few rows": (X[:12], {"noisy": True, "budget": 200}),
    "replications": (X, {"reps": 5}),
    "one replication": (X, {"noisy": True, "reps": 1}),
    "a series": (X, {"ordered": True}),
    "a noisy series": (X, {"ordered": True, "noisy": True}),
    "a short series": (X[:10], {"ordered": True, "budget": 100}),
    "strata": (X, {"strata": np.arange(200) % 2}),
    "a stratum of one": (X, {"strata": np.arange(200) > 0, "noisy": True}),
    "crossed clusters": (u.crossed(np.random.default_rng(0)), {"cluster": "firm+year"}),
    "a square matrix": (np.add.outer(X[:30], X[:30]), {"axis": "both", "noisy": True}),
    "counts": ({"n": np.array([500, 40, 3])}, {"counts": "n"}),
    "huge counts": ({"n": np.array([10**12, 10**9])}, {"counts": "n"}),
    "few clusters": (X, {"cluster": np.arange(200) % 3}),
}


def next_steps(message, options):
    steps = [{**options, **step} for step in offered(message.partition(". ")[2])]
    for name in re.findall(r"[Dd]rop (\w+)=", message):
        steps.append({key: value for key, value in options.items() if key != name})
    return steps


@pytest.mark.parametrize("situation", SITUATIONS)
def test_every_refusal_of_a_method_leads_to_a_plan(situation):
    data, given = SITUATIONS[situation]

    def plans(options, seen):
        try:
            return [plan(data, **options)]
        except UQError as error:
            message = str(error)
        assert message not in seen, f"a circle: {seen}"
        steps = next_steps(message, options)
        assert steps, f"a dead end: {message}"
        return [each for step in steps for each in plans(step, [*seen, message])]

    for method in [*OUTPUTS.methods, "auto", "all"]:
        assert plans({**given, "method": method}, [])


def test_refusals_of_labels():
    site = np.arange(200) // 5
    data = {"x": X, "site": site}
    with pytest.raises(UQError, match="labels nothing") as refusal:
        plan(data, cluster="site", independent=True)
    assert plan(data, cluster="site", **offered(str(refusal.value))[-1])

    region, restarting = site // 20, site % 20
    with pytest.raises(UQError, match="make them unique"):
        plan(X, cluster=restarting, strata=region)
    assert not notes(run(np.mean, X, cluster=20 * region + restarting, strata=region, seed=1))

    with pytest.raises(UQError, match="use cluster= alone"):
        plan(X, cluster=site, ordered=True)
    assert not notes(run(np.mean, X, cluster=site, seed=1))


def test_a_method_that_needs_other_runs():
    first = run(np.mean, X, seed=1)
    with pytest.raises(UQError, match="resume=") as refusal:
        first.uq.intervals(method="sectioning")
    again = jupyter_uq.run(np.mean, X, resume=first, **offered(str(refusal.value))[0])
    assert has_stderr(again, 1 / np.sqrt(200))
