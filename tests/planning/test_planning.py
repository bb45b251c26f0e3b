"""How a budget is shared, and what auto, all and the free comparisons choose."""

import json
import re

import numpy as np
import pytest
from method_tools import TABLE, Counting, ends, evaluations, methods_of, run

from jupyter_uq import UQError

X = np.random.default_rng(0).exponential(size=200)
EXACT_ONLY = {
    *("uneven_batching", "batched_jackknife", "batched_jackknife_mean", "skew_jackknife"),
    *("overlapping", "overlapping_sectioning", "overlapping_batching"),
    *("jackknife", "delta", "bca", "studentized", "propagated"),
}
INDEPENDENT_ONLY = {
    *("balanced", "pooled"),
    *(
        "cheap_subsampling",
        "half_sampling",
        "cheap_weighted",
        "subsampling",
        "inflated",
        "influence",
    ),
    *("bias_corrected", "bias_corrected_fib", "bias_corrected_hoif"),
    *("jackknife", "delta", "bca", "studentized"),
}


def counted_run(x=X, **options):
    model = Counting(noise=0.1 * bool({"noisy", "reps"} & options.keys()))
    result = run(model, {"x": x}, **options)
    assert result.sizes["run"] == model.calls <= options.get("budget", 20)
    return result


def left_out(result):
    return json.loads(result.attrs["plan"])["left_out"]


def refusal(x=X, **options):
    model = Counting()
    with pytest.raises(UQError) as error:
        run(model, {"x": x}, **options)
    assert model.calls == 0
    return str(error.value)


def test_the_table_says_where_methods_are_valid():
    assert set(TABLE.index[~TABLE.noisy]) == EXACT_ONLY
    assert set(TABLE.index[~TABLE.ordered]) == INDEPENDENT_ONLY


@pytest.mark.parametrize(
    ("methods", "runs"),
    [
        ("cheap,cheap_mean,percentile", [21, 21, 21]),
        ("batching,sectioning,hybrid", [20, 21, 21]),
        ("cheap,batching", [11, 10]),
        ("cheap,sectioning,overlapping", [7, 7, 7]),
        ("cheap,hulc", [15, 6]),
    ],
)
def test_methods_share_runs_at_the_largest_common_size(methods, runs):
    result = counted_run(method=methods, budget=21)
    assert result.runs.loc[methods.split(",")].values.tolist() == runs
    assert methods_of(result)[: len(runs)] == methods.split(",")


def test_one_method_takes_budget_over_reps_evaluations():
    assert evaluations(counted_run(method="batching", budget=50, reps=4), "batch").shape == (12, 4)


def test_noisy_sectioning_gives_the_full_data_the_runs_of_all_the_batches():
    result = counted_run(method="sectioning", budget=140, noisy=True)
    assert evaluations(result, "batch").size == evaluations(result, "full").size == 70


@pytest.mark.parametrize(("method", "rows"), [("hulc", 200), ("batching", 4)])
def test_a_noisy_method_with_few_evaluations_spends_the_budget_on_replications(method, rows):
    assert counted_run(X[:rows], method=method, budget=120, noisy=True).sizes["run"] == 120


@pytest.mark.parametrize(
    ("options", "headline", "kind", "shape"),
    [
        ({}, "balanced", "balanced", (19, 1)),
        ({"ordered": True}, "overlapping", "window", (19, 1)),
        ({"ordered": True, "budget": 100}, "overlapping", "window", (29, 1)),
        ({"noisy": True, "budget": 5}, "cheap", "resample", (4, 1)),
        ({"noisy": True, "budget": 18}, "pooled", "fifth", (15, 1)),
        ({"noisy": True, "budget": 2160}, "pooled", "fifth", (45, 40)),
        ({"reps": 4}, "cheap", "resample", (4, 4)),
        ({"noisy": True, "ordered": True, "budget": 600}, "cheap", "resample", (11, 50)),
        ({"noisy": True, "ordered": True, "budget": 2000}, "cheap", "resample", (19, 100)),
        ({"noisy": True, "ordered": True, "budget": 80}, "cheap", "resample", (7, 10)),
    ],
    ids=str,
)
def test_auto(options, headline, kind, shape):
    result = counted_run(**options)
    assert methods_of(result)[0] == headline
    assert evaluations(result, kind).shape == shape


def test_auto_takes_fewer_windows_from_a_short_series():
    assert counted_run(X[:10], ordered=True).sizes["run"] == 9


@pytest.mark.parametrize(("block", "runs"), [(4, 20), (10, 11), (50, 7)])
def test_auto_spaces_its_windows_by_the_memory_of_the_series(block, runs):
    assert counted_run(block=block).sizes["run"] == runs


@pytest.mark.parametrize("budget", [2, 5, 20, 75, 1000])
@pytest.mark.parametrize(
    "options",
    [{}, {"noisy": True}, {"ordered": True}, {"noisy": True, "ordered": True}],
    ids=str,
)
def test_all_takes_valid_and_useful_methods_and_accounts_for_the_rest(budget, options):
    result = counted_run(method="all", budget=budget, **options)
    taken = methods_of(result)
    auto = methods_of(counted_run(budget=budget, **options))[0]
    assert taken[0] == (auto if auto not in left_out(result) else "cheap")
    assert sorted([*taken, *left_out(result)]) == sorted(TABLE.index)
    assert not ("noisy" in options and {*EXACT_ONLY, "basic", "inflated"} & {*taken})
    assert not ("ordered" in options and INDEPENDENT_ONLY & {*taken})
    assert np.isfinite(result.lower).all()
    if budget >= 20:
        assert len(taken) > 4
        exact_df = [name for name in taken if name not in ("variance_bootstrap", "subsampling")]
        assert not (result.df.loc[exact_df] < 4).any()


def test_all_keeps_the_parts_of_a_dependent_series_long():
    result = counted_run(method="all", budget=200, block=10)
    assert len(evaluations(result, "window")) == len(evaluations(result, "batch")) == 6


def test_all_says_why_it_left_a_method_out():
    reasons = left_out(run(np.mean, X, method="all", strata=np.arange(200) // 100))
    assert "noisy" in reasons["crude"]
    assert "weights" in reasons["delta"]
    assert "strata" in reasons["overlapping"]
    assert "budget" in reasons["percentile"]


@pytest.mark.parametrize(
    ("options", "free"),
    [
        ({}, ["cheap", "cheap_mean"]),
        ({"budget": 51}, ["cheap", "cheap_mean", "normal"]),
        ({"budget": 201}, ["cheap", "cheap_mean", "normal", "percentile", "basic"]),
        ({"budget": 201, "level": 0.99}, ["cheap", "cheap_mean", "normal"]),
        ({"method": "batching"}, []),
        ({"method": "sectioning", "budget": 7}, ["batching", "hybrid", "hulc"]),
        ({"ordered": True}, ["overlapping_sectioning", "overlapping_batching"]),
        ({"noisy": True}, ["cheap", "cheap_mean"]),
        ({"noisy": True, "budget": 200}, ["cheap", "cheap_mean", "variance_bootstrap"]),
        (
            {"reps": 2, "budget": 402},
            ["cheap_mean", "non_nested", "nested", "normal", "percentile"],
        ),
    ],
    ids=str,
)
def test_free_comparisons(options, free):
    assert methods_of(counted_run(**options))[1:] == free


def test_a_free_comparison_is_what_that_method_gives_alone():
    free = ends(counted_run(method="cheap"), "cheap_mean")
    assert free == ends(counted_run(method="cheap_mean"))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cheap,batching,jackknife"},
        {"method": "sectioning,variance_bootstrap", "reps": 5},
        {"method": "hulc,bias_corrected"},
        {"method": "all", "reps": 4},
        {"by_input": True, "noisy": True},
    ],
    ids=str,
)
def test_the_least_budget_of_several_methods(options):
    least = int(re.findall(r"budget=(\d+)", refusal(budget=2, **options))[0])
    assert f"budget={least}." in refusal(budget=least - 1, **options)
    counted_run(budget=least, **options)


@pytest.mark.parametrize("method", ["batching", "sectioning", "uneven_batching", "overlapping"])
def test_the_most_budget_that_the_rows_allow(method):
    most = int(re.findall(r"budget=(\d+) or less", refusal(X[:12], method=method))[0])
    assert "is the most" in refusal(X[:12], method=method, budget=most + 1)
    assert np.isfinite(ends(counted_run(X[:12], method=method, budget=most))).all()


def test_runs_that_the_rows_deny_one_method_go_to_another():
    result = counted_run(X[:12], method="batching,nested", budget=300, reps=3)
    assert result.runs.loc[["batching", "nested"]].values.tolist() == [36, 264]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bca", "ordered": True}, "not valid with ordered=True. Use overlapping"),
        ({"method": "subsampling", "ordered": True}, "ordered=True. Use cheap"),
        ({"method": "jackknife,crude"}, "jackknife is not valid for a noisy model"),
        ({"method": "overlapping", "strata": np.arange(200) % 2}, "not defined for strata="),
        ({"method": "nested", "reps": 1}, "needs replications"),
        ({"reps": 6_000_000}, "would pass the limit"),
        ({"method": "all,cheap"}, "alone"),
        ({"method": "baching"}, "Did you mean 'batching'"),
        ({"method": "out_of_bag"}, "prediction_error"),
        ({"settings": {"overlap": 0.3}}, "belongs to overlapping"),
        ({"settings": {"overlab": 0.3}}, "Did you mean 'overlap'"),
        ({"method": "overlapping", "settings": {"overlap": 1}}, "between 0 and 1"),
        ({"method": "overlapping", "settings": {"overlap": 0.001}}, 'settings["overlap"]'),
        ({"method": "uneven_batching", "settings": {"fractions": "1,0"}}, "positive numbers"),
        (
            {"method": "uneven_batching", "settings": {"fractions": "1,999"}},
            'settings["fractions"]',
        ),
        ({"method": "cheap_subsampling", "settings": {"subsample": 200}}, "smaller than"),
        ({"method": "cheap_subsampling", "settings": {"subsample": 2.5}}, "a count"),
        ({"method": "cheap_subsampling", "settings": {"subsample": 9}, "reps": 2}, "half the rows"),
        ({"method": "cheap_weighted", "settings": {"concentration": 0.5}, "reps": 2}, "1 or more"),
    ],
    ids=str,
)
def test_refused_before_any_run(options, message):
    assert message in refusal(**options)


def test_a_weighted_method_needs_a_model_that_reads_weights():
    with pytest.raises(UQError, match="x_weights"):
        run(lambda x: x.mean(), {"x": X}, method="cheap_weighted")


@pytest.mark.parametrize(
    ("line", "sizes"),
    [
        ("-m overlapping --set overlap=0.25 -b 3", [200, 50, 50]),
        ("-m cheap_subsampling --set subsample=30 -b 3", [200, 30, 30]),
        ("-m uneven_batching --set fractions=1,2,5", [25, 50, 125]),
    ],
)
def test_set_in_the_magic(notebook, line, sizes):
    notebook.ns["x"] = X
    assert notebook.uq(f"x {line}", "len(x)").value.values[:, 0].tolist() == sizes
