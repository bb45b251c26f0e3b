"""What a model may give, what happens when it fails, and the limits."""

import dataclasses
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats

from jupyter_uq import UQError, load, run
from jupyter_uq.models.outputs import flatten

X = np.random.default_rng(0).normal(size=60)
SETUP = "gen = np.random.default_rng(0); x = gen.normal(size=60); y = x + gen.normal(size=60)"


@dataclasses.dataclass
class Fit:
    slope: float
    errors: tuple


def note(result, code):
    return next(note for note in result.uq.notes if note.code == code)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        *((one, {"value": 1}) for one in (1, True, np.True_, np.float32(1), np.array(1))),
        *((one, {"value": 1}) for one in (Decimal(1), Fraction(1), xr.DataArray(1))),
        ((1, np.float32(2)), {"0": 1, "1": 2}),
        (np.array([[1, 2]]), {"0,0": 1, "0,1": 2}),
        (np.ma.array([1, 2], mask=[0, 1]), {"0": 1, "1": np.nan}),
        ({"a": np.array([1, 2]), "b": {"c": 3}}, {"a[0]": 1, "a[1]": 2, "b[c]": 3}),
        ({"a": None, 2: 1, ("x", "y"): 3}, {"a": np.nan, "2": 1, "x,y": 3}),
        (Fit(1, (2,)), {"slope": 1, "errors[0]": 2}),
        (pd.Series([1, None], ["a", "b"], dtype="Int64"), {"a": 1, "b": np.nan}),
        (pd.DataFrame({"m": [1], "s": [True]}, ["a"]), {"a,m": 1, "a,s": 1}),
        (pd.DataFrame({"g": ["b", "a"], "m": [1, 2]}), {"b,m": 1, "a,m": 2}),
        (
            pd.DataFrame({"g": [7, 3], "n": [1, 2], "m": 0.5}),
            {"7,n": 1, "7,m": 0.5, "3,n": 2, "3,m": 0.5},
        ),
        (pd.DataFrame([[7], [3]]), {"0,0": 7, "1,0": 3}),
        (
            pl.DataFrame({"g": "a", "k": [7, 3], "m": [1.0, 2]}, strict=False),
            {"a,7,m": 1, "a,3,m": 2},
        ),
        (xr.DataArray([1, 2], {"k": ["a", "b"]}), {"a": 1, "b": 2}),
        (xr.Dataset({"m": 1, "s": 2}), {"m": 1, "s": 2}),
        (pl.Series([1, None]), {"0": 1, "1": np.nan}),
        (pl.DataFrame({"m": [1], "s": [True]}), {"m": 1, "s": 1}),
        (pl.DataFrame({"g": ["b", "a"], "m": [1, 2]}), {"b,m": 1, "a,m": 2}),
    ],
)
def test_outputs_become_labels_and_floats(output, expected):
    labels, values = flatten(output)
    assert list(labels) == list(expected)
    np.testing.assert_array_equal(values, list(expected.values()))


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        (None, "gave None"),
        ("1.5", "gave text"),
        ([], "empty result"),
        (pd.Series(dtype=float), "empty result"),
        (np.array([1j]), "complex numbers"),
        (pd.Series(pd.to_timedelta([1], "s")), "durations"),
        ({"fit": 1, "message": "converged"}, "text for 'message'. Leave that out"),
        (pl.DataFrame({"m": [1.0, 2.0]}), "no key column"),
        ({1, 2}, "type set"),
        (pd.Series([1, 2], ["a", "a"]), "labelled 'a'"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "labelled '0,a'"),
        pytest.param(10**400, "cannot be read as numbers", id="huge"),
        (range(10**12), "limit is 100,000 outputs"),
        (np.zeros(100_001), "limit is 100,000 outputs"),
        ({"a": np.zeros(60_000), "b": np.zeros(60_000)}, "limit is 100,000 outputs"),
    ],
)
@pytest.mark.parametrize("method", ["cheap", "batching"])
def test_unusable_outputs_are_refused_after_one_run(output, reason, method):
    calls = []
    with pytest.raises(UQError, match=reason):
        run(lambda x: calls.append(1) or output, X, method=method)
    assert calls == [1]


def test_limits_on_runs_and_stored_values():
    for option in ("budget", "reps"):
        with pytest.raises(UQError, match="limit of 10,000,000 runs"):
            run(lambda x: 1 / 0, X, **{option: 10_000_001})
    calls = []
    with pytest.raises(UQError, match="limit of 1,000,000,000 stored values"):
        run(lambda x: calls.append(1) or np.zeros(100_000), X, budget=10_001)
    assert calls == [1]


def test_cell_endings(notebook):
    notebook.run(f"from scipy import stats; {SETUP}")
    x, y = notebook.ns["x"], notebook.ns["y"]
    result = notebook.uq("x y", "stats.pearsonr(x, y)")
    assert result.output.values.tolist() == ["statistic", "pvalue"]
    np.testing.assert_allclose(result.estimate[0], tuple(stats.pearsonr(x, y)))
    for cell in ("m = x.mean()", "x.mean();", "m = 0\nm += x.mean();  # done"):
        assert notebook.uq("x", cell).estimate[0, 0] == x.mean()
    for cell in ("print(type(x))", "a, b = x[:2]", "str(x.mean())", "x[0] = 1"):
        with pytest.raises(UQError, match=r"End (it|the cell) with"):
            notebook.uq("x", cell)


def test_groups_are_matched_by_label_and_counted_apart(notebook):
    notebook.run("""
        g = np.random.default_rng(0).permutation(["a"] * 20 + ["b"] * 19 + ["rare"])
        df = pd.DataFrame({"g": g, "v": 100 * (g == "a") + np.random.default_rng(1).random(40)})
    """)
    for cell, suffix in [
        ("df.groupby('g', sort=False).v.mean()", ""),
        ("df.groupby('g', sort=False, as_index=False).v.mean()", ",v"),
    ]:
        result = notebook.uq("df -m cheap --seed 1", cell)
        a, b, rare = (result.sel(output=label + suffix) for label in ("a", "b", "rare"))
        assert a.value.min() > 100 and b.value.max() < 1
        present = int(rare.value.notnull().sum())
        assert 2 < present < 20
        assert (rare.used[0], rare.df[0], a.used[0], a.df[0]) == (present, present - 1, 20, 19)
        found = note(result, "missing-output")
        assert found.outputs == ("rare" + suffix,) and f"{20 - present} of 20" in found.text


@pytest.mark.parametrize("wrap", [np.array, list, pd.Series, pd.DataFrame, xr.DataArray])
def test_unlabelled_outputs_of_changing_length_are_never_matched(wrap):
    x = np.arange(40) // 20 + 1.0
    x[0] = 0
    result = run(lambda x: wrap(np.unique(x)), x, seed=1)
    np.testing.assert_array_equal(np.nanstd(result.value, axis=0), 0)
    assert "shape changed" in note(result, "failed-runs").text
    assert "--strata" not in note(result, "failed-runs").text


def test_an_output_undefined_on_the_full_data_is_not_blamed_on_resampling():
    result = run(lambda x: {"mean": x.mean(), "bad": np.nan}, X, seed=1)
    assert "'bad' on the full data" in note(result, "missing-output").text
    assert "no value on the full data" in note(result, "no-interval").text
    assert result.lower[0].notnull().values.tolist() == [True, False]


def test_an_error_on_the_full_data_shows_the_users_line(notebook, capsys):
    notebook.run(SETUP)
    with pytest.raises(ZeroDivisionError):
        notebook.uq("x", "print('ran')\nratio = len(x) / 0\nratio")
    shown = "".join(capsys.readouterr())
    assert "ratio" in shown and "evaluator" not in shown


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: np.nan])
def test_failed_runs_cut_the_degrees_of_freedom(failure):
    def model(x):
        return failure() if x[0] < X[0] - 0.5 else x.mean()

    result = run(model, X, method="cheap", seed=1)
    y = result.value.values[1:, 0][result.error.values[1:] == ""]
    assert 2 < len(y) < 19
    half = stats.t.ppf(0.975, len(y)) * np.sqrt(np.mean((y - X.mean()) ** 2))
    row = result.uq.summary().iloc[0]
    assert (row["df"], row["runs"]) == (len(y), len(y) + 1)
    assert row["upper"] == pytest.approx(X.mean() + half)
    assert "may be biased" in note(result, "failed-runs").text


def test_a_method_that_needs_every_run_gives_nan():
    result = run(lambda x: x.mean() if X[0] in x else np.nan, X, method="jackknife", budget=61)
    assert result.lower.loc["jackknife"].isnull().all()
    assert "every run" in note(result, "no-interval").text


def test_three_failures_before_any_success_stop_the_job():
    calls = []
    with pytest.raises(UQError, match=r"first three runs.*IndexError"):
        run(lambda x: calls.append(1) or x[50], X, method="batching")
    assert len(calls) == 3


def test_the_remedy_for_failures_suits_the_design():
    def advice(**options):
        result = run(lambda x: x.mean() if X[0] in x else np.nan, X, seed=1, **options)
        return note(result, "failed-runs").text

    assert "--strata" not in advice(ordered=True)
    assert "more rows" in advice(ordered=True) and "more rows" not in advice()


def test_a_model_that_needs_its_index_is_told_so():
    series = pd.Series(X, pd.date_range("2020", periods=len(X), name="day"))
    result = run(lambda s: s.resample("W").mean().std(), series, seed=1)
    assert "reset_index()" in note(result, "failed-runs").text


def test_an_offset_costs_no_width():
    near, far = (run(np.mean, shift + 1e-3 * X, method="all", seed=1) for shift in (0, 1e9))
    # Doubles near 1e9 are 1.2e-7 apart, and the widths are about 5e-4.
    np.testing.assert_allclose(far.upper - far.lower, near.upper - near.lower, rtol=0.02)
    assert "no-variation" not in [note.code for note in far.uq.notes]


def test_scales_and_sides(notebook):
    notebook.run(SETUP + "; x, y = x[:12], x[:12] + 0.1 * y[12:24]")
    cell = "np.corrcoef(x, y)[0, 1]"
    plain, scaled = (notebook.uq(f"x y -b 3 --seed 1 {s}", cell) for s in ("", "--scale atanh"))
    assert plain.upper[0, 0] > 1 > scaled.upper[0, 0] > scaled.estimate[0, 0]
    with pytest.raises(UQError, match=r"is -1 on the full data.*above 0"):
        notebook.uq("x --scale log", "-1 + 0 * x.sum()")
    with pytest.raises(UQError, match="strictly between 0 and 1"):
        notebook.uq("x --scale logit", "len(x) > 0")
    partly = notebook.uq("x --scale log --seed 1", f"x.mean() - {notebook.ns['x'].mean() - 0.01}")
    assert "gave -" in note(partly, "outside-scale").text
    one, two = (notebook.uq(f"x --seed 1 {o}", "x.mean()") for o in ("--side lower", "-l 90"))
    np.testing.assert_allclose(one.lower, two.lower)
    assert np.isposinf(one.upper).all()


def test_awkward_labels_survive_saving(tmp_path):
    labels = ["<b>a</b>", "$x_1$", "θ", "a/b", "日本 🙂", " a ", "a\nb", 'q"', "nan", "x" * 999]
    odd = {"": "''", "a\0": "a\\0", "\ud800": "\\ud800"}
    result = run(lambda x: dict.fromkeys([*labels, *odd], x.mean()) | {"θ": 1}, X, seed=1)
    result.to_netcdf(tmp_path / "r.nc")
    again = load(tmp_path / "r.nc")
    assert again.output.values.tolist() == [*labels, *odd.values()]
    assert note(again, "no-variation").outputs == ("θ",)
    pd.testing.assert_frame_equal(again.uq.intervals().uq.summary(), result.uq.summary())
