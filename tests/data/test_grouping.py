"""Which rows go together: pairs, strata, clusters and blocks."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy.signal import lfilter

from jupyter_uq import UQError, coverage, plan, run
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.data.series import block_length
from jupyter_uq.data.units import Selection
from jupyter_uq.spelling import Caller, speaking

# A method for each kind of design that takes rows, with the options that it needs.
DESIGNS = {
    "cheap": {},
    "batching": {"budget": 4},
    "uneven_batching": {"budget": 3},
    "batched_jackknife": {"budget": 5},
    "cheap_subsampling": {},
    "half_sampling": {},
    "subsampling": {"budget": 30, "settings": {"subsample": 10}},
    "jackknife": {"budget": 100},
    "studentized": {"budget": 30},
}


def ends(result):
    return float(result.lower[0, 0]), float(result.upper[0, 0])


def codes(result):
    return [note.code for note in result.uq.notes]


def ar1(rng, n, phi=0.8):
    return lfilter([1], [1, -phi], rng.normal(size=n + 100))[100:]


def test_equal_lengths_stay_together_unless_independent(notebook):
    notebook.run("x = np.random.default_rng(0).permutation(20); y = x + 1")
    assert ends(notebook.uq("x y --seed 1", "np.mean(y - x)")) == (1, 1)
    apart = notebook.uq("x y --independent -b 200 --seed 1", "np.mean(y - x)")
    assert apart.stderr[0, 0] == pytest.approx(np.sqrt(2 * 33.25 / 20), rel=3 / np.sqrt(400))


def test_unequal_lengths_are_split_separately_in_either_order(notebook):
    notebook.run("rng = np.random.default_rng(0); a, s = rng.random(20), rng.random(10)")
    cell = "s.mean() / a.mean(), len(a), len(s)"
    one, other = (notebook.uq(f"{n} -m batching -b 5 --seed 1", cell) for n in ("a s", "s a"))
    xr.testing.assert_equal(one.value, other.value)
    assert one.value.values[:, 1:].tolist() == [[4, 2]] * 5


def test_paired_groups_leave_the_rest_independent():
    x = np.arange(30.0)
    result = run(
        lambda a, b, c: (np.all(a == b), np.all(a == c)),
        {"a": x, "b": x, "c": x},
        paired=[["a", "b"]],
        seed=1,
    )
    assert result.value.values[1:].tolist() == [[1, 0]] * 19


def test_indexes_in_another_order_pair_by_position():
    x = pd.Series(np.random.default_rng(0).normal(size=30))
    y = (x + 1).set_axis(x.index[::-1])
    result = run(lambda x, y: (y - x).abs().max(), {"x": x, "y": y}, method="all", seed=1)
    np.testing.assert_allclose(result.value, 1)
    assert "misaligned" in codes(result)


def test_misaligned_needs_labels_in_common():
    values = np.random.default_rng(0).normal(size=60)
    both = pd.Series(values)
    assert not codes(
        run(lambda a, b: a.mean() - b.mean(), {"a": both[:30], "b": both[30:]}, seed=1)
    )
    a = xr.DataArray(values, {"t": range(60)})
    assert codes(run(lambda a, b: a.mean() + b.mean(), {"a": a, "b": a[::-1]}, seed=1)) == [
        "misaligned"
    ]


def test_sorted_rows_are_shuffled_before_batching():
    x = np.sort(np.random.default_rng(0).normal(size=2000))
    result = run(np.mean, x, method="batching", budget=100, seed=1)
    assert result.stderr[0, 0] == pytest.approx(x.std() / np.sqrt(2000), rel=3 / np.sqrt(198))
    assert not codes(result)


def test_one_positive_in_twenty(notebook):
    notebook.run("x = np.random.default_rng(0).normal(size=20); y = np.arange(20) == 7")
    cell = "x[y].max() - x[~y].mean()"
    few, note = notebook.uq("x y --seed 1", cell).uq.notes
    assert few.code == "few-events"
    assert note.code == "failed-runs" and "--strata" in note.text
    assert not notebook.uq("x y --strata y --seed 1", cell).error.values.any()
    with pytest.raises(UQError, match="1 row of stratum 'True'"):
        notebook.uq("x y --strata y -m batching -b 5", cell)


@pytest.mark.parametrize("method", DESIGNS)
def test_every_design_keeps_the_strata_in_proportion(method):
    labels = np.random.default_rng(0).permutation(list("a" * 48 + "b" * 12))
    frame = pd.DataFrame({"g": labels, "row": range(60)})

    def model(d):
        assert (labels[d["row"]] == d["g"]).all()
        return (d["g"] == "b").sum(), len(d)

    result = run(model, frame, strata="g", method=method, seed=1, **DESIGNS[method])
    rare, rows = result.value.values.T
    assert rare.min() >= 1 and np.abs(rare - rows / 5).max() < 1


@pytest.mark.parametrize(
    ("method", "stratified"), [*product(DESIGNS, [False, True]), ("overlapping", False)]
)
def test_every_design_takes_whole_clusters(method, stratified):
    sizes = np.arange(24) % 3 + 1
    site = np.random.default_rng(0).permutation(np.repeat(np.arange(24), sizes))
    data = {"site": site, "was": site.copy(), "row": np.arange(len(site))}

    def model(site, was, row):
        for label in set(site):
            (source,) = set(was[site == label])
            assert sorted(row[site == label]) == np.flatnonzero(data["was"] == source).tolist()
        return len(set(site)), np.sum(1 / sizes[was] * (was < 12))

    options = {"strata": site < 12 if stratified else None, **DESIGNS.get(method, {"budget": 4})}
    result = run(model, data, cluster="site", method=method, seed=1, **options)
    assert not result.error.values.any()
    if stratified:
        clusters, first_stratum = result.value.values.T
        assert np.abs(first_stratum - clusters / 2).max() < 0.51


@pytest.mark.parametrize("method", ["cheap_weighted", "delta"])
def test_weights_respect_clusters_and_strata(method):
    site = np.random.default_rng(0).permutation(np.repeat(np.arange(20), 3))

    def model(x, x_weights):
        spread = max(np.ptp(x_weights[x == label]) for label in range(20))
        return spread, x_weights[x < 5].mean(), x_weights.std()

    options = {"cluster": site.copy(), "strata": site < 5, "budget": 21, "seed": 1}
    within, share, spread = run(model, {"x": site}, method=method, **options).value.values.T
    assert not within.any() and spread[1:].all()
    np.testing.assert_allclose(share, 1)


SITES = [f"s{i % 30}" for i in range(300)]
VALUES = np.random.default_rng(0).normal(size=300).tolist()
TABLES = {
    "pandas": lambda: pd.DataFrame({"site": SITES, "v": VALUES}),
    "categorical": lambda: pd.DataFrame({"site": pd.Categorical(SITES), "v": VALUES}),
    "polars": lambda: pl.DataFrame({"site": SITES, "v": VALUES}),
    "Dataset": lambda: xr.Dataset({"v": ("t", VALUES)}, {"site": ("t", SITES)}),
    "DataArray": lambda: xr.DataArray(VALUES, {"site": ("t", SITES)}, "t"),
    "columns": lambda: {"site": SITES, "v": VALUES},
    "record array": lambda: np.rec.fromarrays([SITES, VALUES], names="site,v"),
    "records": lambda: [{"site": s, "v": v} for s, v in zip(SITES, VALUES, strict=True)],
}


@pytest.mark.parametrize("cluster", ["site", np.array(SITES)], ids=["name", "labels"])
@pytest.mark.parametrize("table", TABLES)
def test_a_cluster_drawn_twice_gets_two_ids(table, cluster):
    def model(d):
        sites = [r["site"] for r in d] if table == "records" else np.asarray(d["site"]).tolist()
        return len(set(sites)), *set(Counter(sites).values())

    result = run(model, {"d": TABLES[table]()}, cluster=cluster, budget=5, seed=1)
    assert result.value.values.tolist() == [[30, 10]] * 5


def test_cluster_interval_is_that_of_the_cluster_means(notebook):
    notebook.run("""
        rng = np.random.default_rng(0)
        site = np.repeat(np.arange(30), 10)
        y = rng.normal(size=30)[site] + rng.normal(size=300)
        means = y.reshape(30, 10).mean(axis=1)
    """)
    by_site = notebook.uq("y --cluster site --seed 1", "pd.Series(y).groupby(site).mean().std()")
    np.testing.assert_allclose(
        by_site.value, notebook.uq("means --seed 1", "means.std(ddof=1)").value
    )
    assert not codes(by_site)
    assert codes(notebook.uq("y --seed 1", "y.mean()")) == ["dependence"]


G = np.arange(40) % 4


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"strata": "gruop"}, "neither a column nor a variable. Did you mean 'group'"),
        ({"strata": G[:30]}, "30 labels but d has 40 rows"),
        ({"strata": np.arange(40)}, "every stratum has one member"),
        ({"strata": np.where(G, G, np.nan)}, "no label for 10 rows"),
        ({"strata": np.c_[G, G]}, "one label a row.*join them"),
        ({"strata": [[1], [1, 2]] * 20}, "one label a row"),
        ({"strata": 0.5}, "a column's name or one label a row"),
        ({"cluster": np.zeros(40)}, "one cluster"),
        ({"cluster": np.arange(40) // 2, "strata": G}, "span two strata"),
        ({"strata": G, "ordered": True}, "ordered=True .* strata= .* cannot be combined"),
        ({"cluster": G, "block": 4}, "block= .* cluster= .* cannot be combined"),
        ({"strata": G, "method": "bias_corrected", "budget": 999}, "not defined for strata="),
        ({"strata": G, "method": "overlapping"}, "not defined for strata="),
        ({"cluster": G, "method": "batching"}, "4 clusters of d into 20 parts"),
        ({"block": 21}, "fewer than two blocks"),
        ({"ordered": True, "method": "cheap_subsampling"}, "not valid with ordered=True"),
        ({"ordered": True, "method": "jackknife"}, "not valid with ordered=True"),
        ({"paired": [["d", "e"]]}, "'e', which is not an input"),
    ],
)
def test_invalid_combinations_are_refused_with_the_reason(options, reason):
    with pytest.raises(UQError, match=reason):
        run(lambda d: 1 / 0, {"d": pd.DataFrame({"group": G})}, **options)


def test_labels_cannot_be_resampled_apart_from_their_rows():
    with pytest.raises(UQError, match=r'cluster="g".*nothing.*paired=\[\["x", "g"\]\]'):
        plan({"x": np.arange(40.0), "g": G}, cluster="g", independent=True)
    plan({"x": np.arange(40.0), "g": G}, cluster="g", paired=[["x", "g"]])


@pytest.mark.parametrize(
    ("options", "in_python", "in_magic"),
    [
        ({"strata": "gruop"}, 'strata="gruop" is', "--strata gruop is"),
        ({"strata": np.arange(40)}, "strata= leaves", "--strata leaves"),
        ({"cluster": np.zeros(40)}, "cluster= puts", "--cluster puts"),
        ({"cluster": G[:30]}, "cluster= has 30", "--cluster has 30"),
        ({"paired": [["x", "x"]]}, "paired= lists", "--paired lists"),
    ],
)
def test_grouping_errors_speak_the_callers_language(options, in_python, in_magic):
    with pytest.raises(UQError, match=f"^{in_python}"):
        Inputs({"x": np.arange(40.0)}, **options)
    with speaking(Caller.MAGIC), pytest.raises(UQError, match=f"^{in_magic}"):
        Inputs({"x": np.arange(40.0)}, **options)


def test_a_selection_can_give_a_run_new_values():
    inputs = Inputs({"x": np.arange(5.0), "y": np.arange(5.0)})
    shift = {"x": 10, "y": 20}
    selection = Selection(np.array([3, 3, 0]), True, revalue=lambda name, rows: rows + shift[name])
    taken = inputs.take([selection], ["x_weights"])
    assert {name: values.tolist() for name, values in taken.items()} == {
        "x": [13, 13, 10],
        "y": [23, 23, 20],
        "x_weights": [1, 1, 1],
    }


def test_labels_of_mixed_types_stay_distinct():
    labels = [1] * 150 + ["1"] * 50
    assert Inputs({"x": np.zeros(200)}, strata=labels).groups[0].strata == (150, 50)


@pytest.mark.parametrize("method", ["batching", "uneven_batching", "overlapping"])
def test_ordered_rows_are_cut_into_consecutive_stretches(method):
    result = run(
        lambda t: np.all(np.diff(t) == 1), np.arange(500), ordered=True, method=method, seed=1
    )
    assert result.value.all()


def test_blocks_are_consecutive_and_wrap_around():
    result = run(lambda t: t, np.arange(50), block=8, method="cheap", seed=1)
    steps = np.diff(result.value.values[1:]) % 50
    joins = np.arange(1, 50) % 8 == 0
    assert np.all(steps[:, ~joins] == 1) and np.mean(steps[:, joins] == 1) < 0.2
    assert "unused-block" not in codes(result)
    assert "unused-block" in codes(run(np.mean, np.arange(50), block=8, seed=1))


def estimated(data):
    return block_length(Inputs({"x": data}).bundles[0])


@pytest.mark.parametrize("phi", [0.5, 0.8])
def test_block_length_nears_the_closed_form(phi):
    n, rng = 50_000, np.random.default_rng(1)
    lengths = [estimated(ar1(rng, n, phi)) for _ in range(10)]
    best = (1.5 * n * (2 * phi / (1 - phi**2)) ** 2) ** (1 / 3)
    assert abs(np.mean(lengths) - best) < 1 + 4 * np.std(lengths, ddof=1) / np.sqrt(10)


def test_block_length_agrees_with_arch():
    bootstrap = pytest.importorskip("arch.bootstrap")
    rng = np.random.default_rng(2)
    series = [ar1(rng, n, phi) for n in (500, 2000) for phi in (0.3, 0.6, 0.8) for _ in range(4)]
    theirs = [bootstrap.optimal_block_length(x)["circular"].iloc[0] for x in series]
    # arch normalises autocorrelations a little differently, which now and then moves the cut-off.
    assert np.mean(np.ceil(theirs) == [estimated(x) for x in series]) > 0.75


def test_block_length_ignores_time_stamps_offsets_and_units():
    x = ar1(np.random.default_rng(3), 1000)
    frame = pd.DataFrame({"t": pd.date_range("2020", periods=1000), "x": 1e9 + x, "k": "a"})
    assert estimated(frame) == estimated(1e200 * x) == estimated(x) > 10
    assert estimated(np.ones(100)) == 1


def test_ordered_restores_coverage_on_a_series():
    def covered(**options):
        study = coverage(np.mean, lambda rng: ar1(rng, 500), 0, trials=300, seed=1, **options)
        return study.coverage.item()

    assert covered() < 0.6
    assert abs(covered(ordered=True) - 0.95) < 0.03 + 3 * np.sqrt(0.95 * 0.05 / 300)
