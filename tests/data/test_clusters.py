"""Crossed clusters, nested ids, linked tables and index levels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from structure_tools import (
    CLOSE,
    KEYS,
    TABLES,
    as_frame,
    images,
    panel,
    resamples,
    run,
    states,
    stderr,
    warned,
)

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.data.inputs import Inputs

both_methods = pytest.mark.parametrize("method", ["auto", "cheap"])
every_table = pytest.mark.parametrize("table", TABLES)
every_key = pytest.mark.parametrize("key", KEYS)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def mean_y(df):
    return df["y"].mean()


def clustered_variance(df, by):
    """The sandwich variance of the mean of y."""
    sums = (df.y - df.y.mean()).groupby([df[key] for key in by]).sum()
    return (sums**2).sum() / len(df) ** 2


# Crossed clusters


@pytest.mark.parametrize("method", ["auto", "cheap", "cheap_subsampling", "half_sampling"])
@pytest.mark.parametrize("share", [1, 0.3])
def test_crossed_clusters_add_the_variances_of_their_factors(rng, method, share):
    df = panel(rng).sample(frac=share, random_state=0)
    expected = sum(clustered_variance(df, by) for by in (["firm"], ["year"], ["firm", "year"]))
    found = stderr(mean_y, df, cluster="firm+year", method=method)
    assert found == pytest.approx(np.sqrt(expected), rel=CLOSE)


def test_the_jackknife_and_weights_on_crossed_clusters(rng):
    df = panel(rng)
    two_way = clustered_variance(df, ["firm"]) + clustered_variance(df, ["year"])
    jackknife = stderr(mean_y, df, cluster="firm+year", method="jackknife")
    assert jackknife == pytest.approx(np.sqrt(two_way * 30 / 29))

    def weighted(df, df_weights):
        return np.average(df.y, weights=df_weights)

    found = stderr(weighted, {"df": df}, cluster="firm+year", method="cheap_weighted")
    assert found == pytest.approx(np.sqrt(two_way), rel=CLOSE)


@every_table
@every_key
def test_a_crossed_resample_is_a_whole_grid_of_distinct_ids(table, key):
    a, b, c = np.indices((5, 4, 3)).reshape(3, -1)
    df = pd.DataFrame({"a": KEYS[key](a), "b": KEYS[key](b), "c": c, "row": np.arange(60)})
    for taken in resamples({"df": TABLES[table](df)}, 2, cluster="a+b+c"):
        got = as_frame(taken["df"])
        assert len(got.drop_duplicates(["a", "b", "c"])) == len(got) == 60
        for name, source, count in [("a", a, 5), ("b", b, 4), ("c", c, 3)]:
            origins = pd.Series(source[got.row]).groupby(got[name].to_numpy()).nunique()
            assert origins.tolist() == [1] * count
        assert got.row.nunique() < 60
        assert len({tuple(line) for line in got.c.to_numpy().reshape(20, 3)}) == 1  # in one order


def test_every_way_to_name_crossed_clusters_gives_the_same_runs(rng):
    df = panel(rng, 6, 5, 1)
    wide = df.pivot(index="firm", columns="year", values="y")
    expected = run(mean_y, df, cluster="firm+year").value

    def total(x):
        return np.asarray(x).mean()

    odd = df.rename(columns={"firm": "a+b", "year": "km/h"})
    for result in [
        run(mean_y, df, cluster=["firm", "year"]),
        run(mean_y, df, cluster=" firm + year"),
        run(mean_y, odd, cluster="a+b+km/h"),
        run(total, df.y.to_numpy(), cluster=[df.firm, df.year]),
        run(total, df.set_index(["firm", "year"]).y, cluster="firm+year"),
        run(total, wide, cluster="firm+year"),
        run(total, xr.DataArray(wide), cluster="firm+year"),
        run(total, xr.DataArray(wide.to_numpy(), dims=["firm", "year"]), cluster="firm+year"),
        run(lambda y, firm, year: y.mean(), {**df}, cluster="firm+year"),
    ]:
        np.testing.assert_allclose(result.value, expected)


@pytest.mark.parametrize("name", ["a+b", "a/b", "a,b"])
def test_a_column_whose_name_holds_a_sign_is_that_column(name):
    df = pd.DataFrame({name: np.arange(40) // 2, "a": np.arange(40) % 4, "b": np.arange(40) % 5})
    (group,) = Inputs({"df": df}, cluster=name).groups
    assert (group.units, group.crossed) == (20, False)


def test_strata_divide_the_factor_that_lies_within_them(rng):
    df = panel(rng, 12, 5, 1).assign(large=lambda df: df.firm < 4)
    for taken in resamples({"df": df}, cluster="firm+year", strata="large"):
        assert taken["df"].groupby("large").firm.nunique().tolist() == [8, 4]
    (group,) = Inputs({"df": df}, cluster="firm+year", strata="large").groups
    assert (group.fewest, group.freedom) == (5, 4)


def test_the_smaller_factor_is_the_sample_size(rng):
    result = run(mean_y, panel(rng, 60, 6), cluster="firm+year")
    (note,) = [note for note in result.uq.notes if note.warning]
    assert note.code == "few-rows"
    assert "6 clusters by year" in note.text
    assert not warned(run(mean_y, panel(rng), cluster="firm+year"))


@pytest.mark.parametrize(
    "method", ["batching", "hulc", "overlapping", "studentized", "subsampling"]
)
def test_a_method_that_is_not_valid_for_crossed_clusters_is_refused(rng, method):
    df = panel(rng)
    with pytest.raises(UQError, match=r'not valid for crossed clusters. Use method="cheap"'):
        jupyter_uq.plan(df, cluster="firm+year", method=method, budget=1000)
    everything = jupyter_uq.plan(df, cluster="firm+year", method="all", budget=1000, noisy=True)
    assert method not in everything.methods.index


# Nested ids


def county_mean(df):
    return df.groupby("county", observed=True).y.mean().mean()


@both_methods
@pytest.mark.parametrize("cluster", ["state/county", "state+county", "county+state"])
def test_a_mean_of_county_means_is_as_the_plain_mean(rng, method, cluster):
    df = states(rng, rng.integers(1, 8, size=30))
    nested = run(county_mean, df, cluster=cluster, method=method)
    np.testing.assert_allclose(nested.value, run(mean_y, df, cluster="state", method=method).value)


@every_table
@every_key
def test_each_copy_of_a_county_has_an_id_of_its_own(rng, table, key):
    df = states(rng, [100, 10, 10, 1])  # two of the first are more than an int8 has room for
    df = df.assign(source=df.county, county=KEYS[key](df.county.to_numpy()))
    most = 0
    for taken in resamples({"df": TABLES[table](df)}, 6, cluster="state/county"):
        got = as_frame(taken["df"])
        by_county = got.groupby("county", observed=True)
        assert set(by_county.size()) == {3}
        assert set(by_county[["state", "source"]].nunique().to_numpy().ravel()) == {1}
        assert got.county.dtype.kind == as_frame(TABLES[table](df)).county.dtype.kind
        most = max(most, by_county.ngroups)
    assert most > 128


def test_ids_that_restart_in_each_cluster_are_left_alone(rng):
    df = states(rng, [4] * 10).assign(county=lambda df: df.county % 4)
    for taken in resamples({"df": df}, cluster="state/county"):
        assert taken["df"].pivot_table("y", "state", "county", "size").to_numpy().tolist() == (
            [[3] * 4] * 10
        )


def test_three_levels_of_ids(rng):
    df = states(rng, [1, 2, 3, 6]).assign(person=lambda df: [f"p{j}" for j in df.index])
    for taken in resamples({"df": df}, cluster="state/county/person"):
        assert taken["df"].person.is_unique
        assert set(taken["df"].groupby("county").size()) == {3}


def test_nested_ids_in_the_wrong_order_are_refused(rng):
    with pytest.raises(UQError, match='Use cluster="state/county"'):
        run(county_mean, states(rng, [4] * 10), cluster="county/state")


# Linked tables


def joined_error(truth, pred):
    both = pred.merge(truth, on="image")
    return (both.guess - both.value).mean()


@pytest.mark.parametrize("method", ["auto", "cheap", "batching"])
def test_linked_tables_give_the_runs_of_their_join(rng, method):
    data = images(rng)
    join = data["pred"].merge(data["truth"], on="image").eval("y = guess - value")
    linked = run(joined_error, data, cluster="image", method=method)
    np.testing.assert_allclose(
        linked.value, run(mean_y, join, cluster="image", method=method).value
    )
    assert not warned(linked) or method == "batching"


def test_a_long_table_of_keys_does_not_hide_a_small_sample(rng):
    data = images(rng)
    data["pred"] = data["pred"].query("image < 8")
    (note,) = run(joined_error, data, cluster="image").uq.notes
    assert "pred has only 8 clusters" in note.text


def test_labels_that_are_one_tables_column_link_the_others(rng):
    data = images(rng)
    by_values = run(joined_error, data, cluster=data["pred"].image)
    np.testing.assert_array_equal(by_values.value, run(joined_error, data, cluster="image").value)


@every_table
@every_key
def test_keys_that_one_table_lacks(table, key):
    left, right = np.arange(12), np.repeat(np.arange(19, 3, -1), 2)
    data = {
        "left": TABLES[table](pd.DataFrame({"id": KEYS[key](left), "was": left, "odd": left % 2})),
        "right": TABLES[table](pd.DataFrame({"id": KEYS[key](right), "is": right})),
    }
    for taken in resamples(data, 3, cluster="id", strata="odd"):
        one, other = as_frame(taken["left"]), as_frame(taken["right"])
        assert one.id.is_unique
        assert one.odd.value_counts().tolist() == [6, 6]
        assert set(other.groupby("id", observed=True).size()) == {2}
        assert one.id.dtype.kind == as_frame(data["left"]).id.dtype.kind
        both = one.merge(other, on="id")
        assert both.was.tolist() == both["is"].tolist()
        assert len(both) == 2 * (one.was > 3).sum() == (other["is"] < 12).sum()


def test_tables_of_one_length_are_linked_by_key_and_not_by_position(rng):
    truth = images(rng)["truth"]
    pred = truth.rename(columns={"value": "guess"}).sample(frac=1, random_state=0)
    assert not run(joined_error, {"truth": truth, "pred": pred}, cluster="image").value.any()
    data = {"truth": truth, "pred": pred, "z": pred.guess.to_numpy()}
    with pytest.raises(UQError, match=r'paired=\[\["pred", "z"\]\]'):
        Inputs(data, cluster="image")
    for taken in resamples(data, cluster="image", paired=[["pred", "z"]]):
        assert taken["z"].tolist() == taken["pred"].guess.tolist() == taken["truth"].value.tolist()


def test_tables_with_no_key_in_common_or_declared_independent_are_drawn_apart(rng):
    data = images(rng)
    assert len(Inputs(data, cluster="image", independent=True).groups) == 2
    data["pred"]["image"] += 1000
    assert len(Inputs(data, cluster="image").groups) == 2


def test_a_table_for_each_of_two_crossed_factors(rng):
    df = panel(rng, 8, 8, 1).assign(f=lambda df: df.firm, t=lambda df: df.year)
    firms = pd.DataFrame({"firm": range(8), "f2": range(8)})
    years = pd.Series(range(8), pd.Index(range(8), name="year"), name="t2")
    for taken in resamples({"df": df, "firms": firms, "years": years}, cluster="firm+year"):
        both = taken["df"].merge(taken["firms"]).join(taken["years"], on="year")
        assert len(both) == 64
        assert both.eval("f == f2 and t == t2").all()


def test_a_table_that_has_only_the_nested_id(rng):
    df = states(rng, [1, 2, 3, 9]).assign(source=lambda df: df.county)
    counties = df[["state", "county", "source"]].drop_duplicates()
    people = df.drop(columns="state")
    for taken in resamples({"counties": counties, "people": people}, cluster="state/county"):
        both = taken["people"].merge(taken["counties"], on="county", validate="m:1")
        assert len(both) == len(taken["people"]) == 3 * len(taken["counties"])
        assert both.source_x.equals(both.source_y)


# Index levels


@pytest.fixture
def visits(rng):
    index = pd.MultiIndex.from_product(
        [[f"s{j}" for j in range(40)], range(4)], names=["subject", "visit"]
    )
    y = np.repeat(rng.normal(size=40), 4) + rng.normal(size=160)
    return pd.DataFrame({"y": y}, index)


@both_methods
@pytest.mark.parametrize("given", ["name", "labels", "unnamed"])
def test_an_index_level_as_the_cluster(visits, method, given):
    def model(df):
        assert df.index.names == visits.index.names
        assert df.y.unstack().shape == (40, 4)
        return df.groupby(level=0).y.mean().mean()

    expected = run(mean_y, visits.reset_index(), cluster="subject", method=method)
    cluster = {"name": "subject", "labels": visits.index.get_level_values(0), "unnamed": 0}[given]
    if given == "unnamed":
        visits.index.names = [None, None]
    result = run(model, visits, cluster=cluster, method=method)
    np.testing.assert_allclose(result.value, expected.value)
    assert not result.uq.notes


def test_a_level_of_an_xarray_index_as_the_cluster(visits):
    for taken in resamples({"x": xr.DataArray(visits.y)}, cluster="subject"):
        assert taken["x"].unstack().shape == (40, 4)


def test_an_index_level_as_strata(visits):
    for taken in resamples({"df": visits}, strata="visit"):
        assert taken["df"].index.names == ["subject", "visit"]
        assert taken["df"].groupby(level="visit").size().tolist() == [40] * 4


def test_levels_outlive_plain_resampling_and_rows_still_align(visits):
    visits["when"] = visits.index.get_level_values("visit")
    for taken in resamples({"df": visits}):
        df = taken["df"]
        assert df.index.get_level_values("visit").tolist() == df.when.tolist()
        assert len(df.y - df.y[df.when > 0]) == 160


# Refusals


@pytest.mark.parametrize(
    ("cluster", "words"),
    [("firm+", "lacks a name"), ("firm+yeer", "Did you mean 'year'"), ("firm+one", "two or more")],
)
def test_a_formula_that_names_no_clusters(rng, cluster, words):
    df = panel(rng, 4, 4).assign(one=1)
    with pytest.raises(UQError, match=words):
        Inputs({"df": df}, cluster=cluster)


def test_two_columns_of_labels_are_never_advised_to_be_joined(rng):
    df = panel(rng, 4, 4)
    with pytest.raises(UQError, match=r'cluster="firm\+year" if they cross'):
        Inputs({"df": df}, cluster=df[["firm", "year"]])
