"""Rows that stand for many observations."""

import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy.stats import entropy
from structure_tools import CLOSE, TABLES, as_frame, resamples, run, stderr, warned

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.designs import sampling_frame

N = np.array([500, 40, 210, 8, 90, 15, 60, 3, 30, 25, 12, 7])
every_total = pytest.mark.parametrize("times", [1, 10**12])


def of_counts(n):
    return entropy(n)


@pytest.mark.parametrize("method", ["auto", "cheap"])
@every_total
def test_the_entropy_of_counts_has_the_delta_methods_error(method, times):
    p = N / N.sum()
    expected = np.sqrt((p @ np.log(p) ** 2 - entropy(p) ** 2) / (N.sum() * times))
    assert stderr(of_counts, N * times, counts="n", method=method) == pytest.approx(
        expected, rel=CLOSE
    )
    assert not warned(run(of_counts, np.sort(N) * times, counts="n", method=method))


@pytest.mark.parametrize(
    "method", ["auto", "cheap", "batching", "cheap_subsampling", "half_sampling"]
)
def test_counts_give_the_runs_of_the_rows_that_they_stand_for(method):
    order = np.argsort(N)
    rows = run(lambda x: entropy(np.bincount(x)), np.repeat(order, N[order]), method=method)
    np.testing.assert_allclose(run(of_counts, N, counts=True, method=method).value, rows.value)


def test_a_huge_total_takes_no_memory():
    run(of_counts, N, counts="n")
    tracemalloc.start()
    result = run(of_counts, N * 10**6, counts="n", method="all", budget=60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    assert "cheap" in result.method
    assert "batching" not in result.method


@pytest.mark.parametrize("table", TABLES)
@every_total
def test_a_column_of_counts_in_any_table(table, times):
    df = pd.DataFrame({"kind": [*"abcdefghijkl"], "n": N * times, "half": np.arange(12) % 2})
    df.loc[3, "n"] = 0
    for taken in resamples({"df": TABLES[table](df)}, 2, counts="n", strata="half"):
        assert type(taken["df"]) is type(TABLES[table](df))
        got = as_frame(taken["df"])
        assert got.kind.tolist() == df.kind.tolist()
        assert got.groupby("half").n.sum().tolist() == df.groupby("half").n.sum().tolist()
        assert got.n[3] == 0
        assert got.n.tolist() != df.n.tolist()


@pytest.mark.parametrize(
    "n",
    [
        N.tolist(),
        N.astype(float),
        N.reshape(3, 2, 2),
        N.reshape(3, 4).tolist(),
        pd.Series(N, [*"abcdefghijkl"], dtype="Int64"),
        pd.DataFrame(N.reshape(3, 4), [*"abc"], [*"wxyz"]),
        pl.Series("n", N),
        pl.DataFrame(N.reshape(3, 4)),
        xr.DataArray(N.reshape(3, 4), {"a": [5, 6, 7]}, ["a", "b"]),
        Counter(dict(zip("abcdefghijkl", N.tolist(), strict=True))),
    ],
    ids=lambda n: type(n).__name__,
)
def test_an_input_of_counts_keeps_its_type_shape_and_labels(n):
    (expected,), (taken,) = (resamples({"n": each}, 1, counts="n") for each in (N, n))
    got = taken["n"]
    assert type(got) is type(n)
    if isinstance(n, Counter):
        assert got == dict(zip(n, expected["n"], strict=True))
        return
    np.testing.assert_array_equal(np.asarray(got), expected["n"].reshape(np.asarray(n).shape))
    assert getattr(got, "dtype", None) == getattr(n, "dtype", None)
    if isinstance(n, pd.Series | pd.DataFrame):
        assert all(map(pd.Index.equals, got.axes, n.axes))


def test_a_count_that_outgrows_its_dtype():
    for taken in resamples({"n": np.full(9, 255, dtype=np.uint8)}, counts="n"):
        assert taken["n"].sum() == 9 * 255


@every_total
def test_two_columns_share_a_total_and_two_tables_do_not(times):
    doses = pd.DataFrame({"dose": [1, 2, 3], "yes": [10, 50, 80], "no": [90, 50, 20]}) * times
    share = stderr(lambda df: df.yes.sum() / (300 * times), doses, counts="yes,no", strata="dose")
    assert share == pytest.approx(np.sqrt((9 + 25 + 16) / times) / 300, rel=CLOSE)
    data = {"a": pd.DataFrame({"n": N * times}), "b": pd.DataFrame({"n": N[::-1] * 2 * times})}
    for taken in resamples({**data, "n": N * times}, counts="n"):
        assert (taken["a"].n.sum(), taken["b"].n.sum()) == (1000 * times, 2000 * times)
        assert taken["a"].n.tolist() == taken["n"].tolist()


def test_counts_given_as_values_stand_for_their_column():
    df = pd.DataFrame({"n": N})
    expected = run(lambda df: entropy(df.n), df, counts="n").value
    np.testing.assert_array_equal(run(lambda df: entropy(df.n), df, counts=df.n).value, expected)
    np.testing.assert_array_equal(run(lambda x: entropy(x), df.n, counts="n").value, expected)


@pytest.mark.parametrize("others", [197, 10**9])
def test_an_output_that_rests_on_a_count_of_two_is_doubted(others):
    result = run(lambda n: n[:2] / n.sum(), np.array([2, others, others]), counts="n")
    doubts = [(note.code, note.outputs) for note in result.uq.notes if note.warning]
    assert doubts == [("few-events", ("0",))]


@pytest.mark.parametrize(
    ("n", "options", "words"),
    [
        (N / 1000, {}, "not whole numbers"),
        (-N, {}, "0 or more"),
        ([1, np.nan], {}, "0 or more"),
        (["1", "a"], {}, "0 or more"),
        ([0, 1], {}, "add up to 1"),
        ([1e19, 1e19], {}, "more than 2"),
        (N, {"counts": "m"}, "neither a column nor an input"),
        (N, {"counts": N + 1}, "Pass the counts to the model"),
        (N, {"cluster": np.arange(12) // 2}, "Drop counts="),
        (N.reshape(3, 4), {"axis": 1}, "Drop axis="),
        (N, {"ordered": True}, "drop counts="),
        (N, {"method": "cheap_weighted"}, 'Use method="cheap"'),
        (N * 1000, {"method": "batching"}, 'more than 100,000. Use method="cheap"'),
        (Counter("aab"), {"counts": None}, 'say so with counts="n"'),
    ],
)
def test_what_counts_cannot_be_or_do(n, options, words):
    with pytest.raises(UQError, match=words):
        jupyter_uq.plan({"n": n}, **{"counts": "n", **options})


def test_only_a_store_of_huge_counts_minds_another_binomial_stream(tmp_path, monkeypatch):
    for times in (1, 1000):
        run(of_counts, N * times, counts="n", budget=4, store=tmp_path / f"{times}")
    monkeypatch.setattr(sampling_frame, "_counts_stream", lambda: "another")
    assert run(of_counts, N, counts="n", budget=6, store=tmp_path / "1").sizes["run"] == 6
    with pytest.raises(UQError, match="NumPy's random streams"):
        run(of_counts, N * 1000, counts="n", budget=6, store=tmp_path / "1000")
