"""Observations along another axis, and along both axes of a square matrix."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import sparse
from structure_tools import CLOSE, distances, resamples, run, stderr

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.data.inputs import Inputs

SCORES = np.random.default_rng(0).normal(size=(12, 40)) + np.linspace(-2, 2, 40) ** 2
TASKS = pd.Index([f"t{j}" for j in range(40)], name="task")
MODELS = [f"m{j}" for j in range(12)]
WIDE = {
    "array": (SCORES, 1, np.asarray),
    "from the end": (SCORES, -1, np.asarray),
    "lists": (SCORES.tolist(), 1, np.array),
    "sparse": (sparse.csr_array(SCORES), 1, lambda x: x.toarray()),
    "frame": (pd.DataFrame(SCORES, MODELS, TASKS), "task", lambda x: x[TASKS].to_numpy()),
    "frame with text": (
        pd.DataFrame(SCORES, MODELS, TASKS).reset_index().assign(remark="none"),
        "columns",
        lambda x: x.set_index("index").loc[MODELS, TASKS].to_numpy(),
    ),
    "polars": (
        pl.DataFrame({"model": MODELS, **dict(zip(TASKS, SCORES.T, strict=True))}),
        1,
        lambda x: x.select(*TASKS).to_numpy(),
    ),
    "DataArray": (xr.DataArray(SCORES, dims=["model", "task"]), "task", np.asarray),
    "Dataset": (xr.Dataset({"s": (["model", "task"], SCORES)}), 1, lambda x: x.s.values),
    "dict": ({"s": SCORES, "t": SCORES[0]}, {"x": 1}, lambda x: x["s"]),
    "dict of columns": (
        {"model": MODELS, **dict(zip(TASKS, SCORES.T, strict=True))},
        1,
        lambda x: np.transpose([column for key, column in x.items() if key != "model"]),
    ),
    "text for one input": (SCORES, "x=1", np.asarray),
}


@pytest.mark.parametrize("method", ["auto", "cheap", "batching"])
@pytest.mark.parametrize("kind", WIDE)
def test_a_wide_layout_gives_the_runs_of_its_transpose(kind, method):
    x, axis, as_array = WIDE[kind]

    def model(x):
        assert type(x) is type(WIDE[kind][0])
        if method == "batching" and isinstance(x, pd.DataFrame):
            return x.mean(axis=1, numeric_only=True).to_numpy()
        if method == "batching" and isinstance(x, pl.DataFrame):
            return x.drop("model").mean_horizontal().to_numpy()
        return as_array(x).mean(axis=1)

    options = {"method": method, "budget": 4}
    expected = run(lambda x: x.mean(axis=0), SCORES.T, **options)
    np.testing.assert_allclose(run(model, {"x": x}, axis=axis, **options).value, expected.value)


def test_the_error_of_a_mean_over_tasks():
    found = stderr(lambda x: x.mean(axis=1), SCORES, axis=1)
    assert found == pytest.approx(SCORES[0].std() / np.sqrt(40), rel=CLOSE)


def test_a_vector_stays_with_the_columns_that_it_describes():
    x = pd.DataFrame(SCORES, MODELS, TASKS)
    for taken in resamples({"x": x, "first": x.iloc[0], "cube": np.stack([SCORES.T] * 2)}, axis=1):
        assert (taken["x"] - taken["first"]).iloc[0].tolist() == [0] * 40
        np.testing.assert_array_equal(taken["cube"][0].T, taken["x"])
        assert taken["first"].nunique() < 40


def test_a_table_about_the_columns_is_not_turned_unasked():
    data = {"x": SCORES, "tasks": pd.DataFrame({"first": SCORES[0], "second": SCORES[1]})}
    with pytest.raises(UQError, match=r'as in axis=\{"x": 1\}'):
        jupyter_uq.plan(data, axis=1)
    for taken in resamples(data, axis={"x": 1}):
        np.testing.assert_array_equal(taken["tasks"].T, taken["x"][:2])


def test_labels_along_the_axis():
    suite = np.arange(40) // 5
    frame = pd.DataFrame(SCORES, columns=[pd.Index(suite, name="suite"), TASKS])
    array = xr.DataArray(SCORES, {"suite": ("task", suite)}, ["model", "task"])
    for keyword in ("strata", "cluster"):
        options = {keyword: "suite", "axis": 1}
        expected = resamples({"x": SCORES.T}, **{keyword: suite})
        for plain, framed, labelled in zip(
            expected,
            resamples({"x": frame}, **options),
            resamples({"x": array}, **options),
            strict=True,
        ):
            np.testing.assert_array_equal(framed["x"], plain["x"].T)
            np.testing.assert_array_equal(labelled["x"], plain["x"].T)
            assert framed["x"].T.groupby(level="suite").size().tolist() == [5] * 8
            assert np.bincount(labelled["x"].suite).tolist() == [5] * 8


def test_a_series_along_the_columns():
    wide = run(lambda x: x.mean(axis=1), np.tile(SCORES, 150), axis=1, ordered=True)
    long = run(lambda x: x.mean(axis=0), np.tile(SCORES, 150).T, ordered=True)
    np.testing.assert_allclose(wide.upper, long.upper)


@pytest.mark.parametrize(
    ("x", "axis", "words"),
    [
        (SCORES, 2, "x is 12 × 40"),
        (SCORES, "both", "needs a square matrix"),
        (SCORES, {"y": 1}, "not an input"),
        (SCORES, (0, 1), "one axis for each input"),
        (SCORES, 1.5, "must be a number"),
        (SCORES[:, :1], 1, "at least two"),
        (WIDE["DataArray"][0], "tsk", "Did you mean 'task'"),
        (pd.DataFrame({"task": [1, 2, 3]}), "task", 'use cluster="task"'),
        (pd.DataFrame(np.eye(2), ["a", "b"], ["b", "a"]), "both", "different orders"),
    ],
)
def test_an_axis_that_the_data_lack(x, axis, words):
    with pytest.raises(UQError, match=words):
        jupyter_uq.plan({"x": x}, axis=axis)


POINTS = np.random.default_rng(1).normal(size=(40, 3))
NEAR, FAR = distances(POINTS[:, :2]), distances(POINTS[:, 1:])
SQUARE = {
    "lists": (lambda d: d.tolist(), np.array),
    "frame": (lambda d: pd.DataFrame(d, TASKS, TASKS), lambda d: d.loc[TASKS, TASKS].to_numpy()),
    "polars": (pl.DataFrame, lambda d: d.to_numpy()),
    "sparse": (sparse.coo_array, lambda d: d.toarray()),
    "DataArray": (xr.DataArray, np.asarray),
    "Dataset": (lambda d: xr.Dataset({"d": (["i", "j"], d)}), lambda d: d.d.values),
    "dict": (lambda d: {"d": d}, lambda d: d["d"]),
}


@pytest.mark.parametrize("kind", SQUARE)
def test_every_kind_of_square_matrix_is_drawn_alike(kind):
    make, as_array = SQUARE[kind]
    for taken in resamples({"a": NEAR, "b": make(NEAR)}, axis="both"):
        assert type(taken["b"]) is type(make(NEAR))
        np.testing.assert_array_equal(as_array(taken["b"]), taken["a"])


@pytest.mark.parametrize(
    "options", [{}, {"strata": np.arange(40) % 2}, {"cluster": np.arange(40) // 2}]
)
def test_copies_are_as_far_apart_as_two_observations_and_the_rest_is_untouched(options):
    parity = np.add.outer(np.arange(40), np.arange(40)) % 2
    data = {"d": NEAR, "row": np.arange(40), "parity": parity}
    for taken in resamples(data, axis="both", **options):
        d, row = taken["d"], taken["row"]
        unit = options.get("cluster", np.arange(40))[row]
        different = unit[:, None] != unit
        np.testing.assert_array_equal(d[different], NEAR[np.ix_(row, row)][different])
        np.testing.assert_array_equal(d, d.T)
        np.testing.assert_array_equal(d == 0, np.eye(40))
        assert len(set(row)) < 40
        if "strata" in options:
            assert not taken["parity"][~different].any()


@pytest.mark.parametrize("method", ["auto", "cheap"])
def test_the_correlation_of_two_distance_matrices(method):
    def mantel(a, b):
        upper = np.triu_indices(len(a), 1)
        return np.corrcoef(a[upper], b[upper])[0, 1]

    left_out = [
        mantel(*(np.delete(np.delete(d, j, 0), j, 1) for d in (NEAR, FAR))) for j in range(40)
    ]
    jackknife = np.sqrt(39 * np.var(left_out))
    found = stderr(mantel, {"a": NEAR, "b": FAR}, axis="both", method=method)
    assert found == pytest.approx(jackknife, rel=CLOSE)


def test_a_method_that_is_not_valid_on_a_square_matrix_is_refused():
    assert Inputs({"d": NEAR}, axis="both").groups[0].square
    with pytest.raises(UQError, match=r'not valid with axis="both". Use method="cheap"'):
        jupyter_uq.plan(NEAR, axis="both", method="batching")
    assert "batching" in jupyter_uq.plan(NEAR, axis="both", method="all", budget=500).left_out
    with pytest.raises(UQError, match="cannot be combined"):
        jupyter_uq.plan(NEAR, axis="both", ordered=True)
