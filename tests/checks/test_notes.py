"""Each note appears when it should, says what to do, and stays away from sound data."""

import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import ROOT
from scipy.signal import lfilter

import jupyter_uq
from jupyter_uq import UQError, UQWarning, load, prediction_error, run
from jupyter_uq.checks.messages import NOTES

X = np.random.default_rng(0).normal(size=100)
SETUP = "gen = np.random.default_rng(0); x = gen.normal(size=100); y = x + gen.normal(size=100)"


def notes(result):
    return {note.code: note for note in result.uq.notes}


def doubts(data, **options):
    """The warnings that the data alone give rise to."""
    result = run(lambda **inputs: 1.0, data, budget=2, seed=1, **options)
    return {note.code for note in result.uq.notes if note.warning} - {"no-variation"}


def ar1(rng, n, phi=0.8):
    return lfilter([1], [1, -phi], rng.normal(size=n + 100))[100:]


def test_dependence_is_a_warning_that_ordered_removes(notebook):
    notebook.ns["x"] = ar1(np.random.default_rng(0), 500)
    with pytest.warns(UQWarning, match=r"\[dependence\].*--ordered"):
        notebook.uq("x --seed 1", "x.mean()")
    with warnings.catch_warnings(action="error", category=UQWarning):
        assert "dependence" not in notes(notebook.uq("x --ordered --seed 1", "x.mean()"))


def frame(**columns):
    return {"d": pd.DataFrame(columns)}


GRID = np.linspace(-3, 3, 400)
CLASSES = np.repeat([2, 0, 3, 1], 100)
DEPENDENT = {
    "beside dates": lambda r: frame(t=pd.date_range("2020", periods=400), v=ar1(r, 400)),
    "on a trend": lambda r: {"t": GRID, "v": 9 * GRID + ar1(r, 400)},
    "noisy, beside time": lambda r: {"t": GRID, "v": ar1(r, 400) + r.normal(size=400)},
    "with gaps": lambda r: {"v": np.where(r.random(400) < 0.1, np.nan, ar1(r, 400))},
    "with outliers": lambda r: {"v": ar1(r, 400) + 1e6 * (np.arange(400) % 90 == 7)},
    "last of many": lambda r: {"X": np.c_[r.normal(size=(400, 99)), ar1(r, 400)]},
    "states": lambda r: {"v": np.where(ar1(r, 400) > 0, "wet", "dry").tolist()},
    "long": lambda r: {"v": ar1(r, 20_000)},
    "clusters": lambda r: frame(g=np.arange(400) // 10, v=r.normal(size=40).repeat(10) + GRID % 1),
}
SOUND = {
    "sorted": lambda r: {"v": np.sort(r.normal(size=400))},
    "sorted, NaN last": lambda r: {"v": np.r_[np.sort(r.normal(size=380)), [np.nan] * 20]},
    "by class": lambda r: {"X": r.normal(size=(400, 64)) + CLASSES[:, None], "y": CLASSES},
    "by dummies": lambda r: {"X": np.eye(4)[CLASSES], "y": CLASSES + r.normal(size=400)},
    "by class, then value": lambda r: {
        "d": pd.DataFrame({"g": CLASSES, "v": r.normal(size=400)}).sort_values(["g", "v"])
    },
    "powers": lambda r: {"X": np.vander(GRID, 5), "y": GRID**2 + r.normal(size=400)},
    "wave": lambda r: {"x": GRID, "y": np.sin(4 * GRID) + 0.1 * r.normal(size=400)},
    "cycle": lambda r: {"x": (x := np.tile(np.arange(10), 40)), "y": x + r.normal(size=400)},
    "two rare events": lambda r: {"v": np.isin(np.arange(400), [7, 8, 200])},
    "names": lambda r: frame(name=[f"n{i}" for i in range(400)], v=r.normal(size=400)),
    "extreme sizes": lambda r: frame(a=1e300 * r.normal(size=400), b=1e-310 * r.normal(size=400)),
}


@pytest.mark.parametrize("name", [*DEPENDENT, *SOUND])
def test_dependence_is_told_from_order(name):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        found = doubts({**DEPENDENT, **SOUND}[name](np.random.default_rng(1)))
    assert found == ({"dependence"} if name in DEPENDENT else set())


def test_iris_is_only_sorted():
    features, species = pytest.importorskip("sklearn.datasets").load_iris(return_X_y=True)
    assert not doubts({"X": features, "y": species})
    assert not doubts({"X": features}, strata=species)


def test_a_prediction_error_is_not_sent_to_options_that_it_lacks():
    def fit(X, y):
        return lambda new: np.full(len(new), y.mean())

    result = prediction_error(
        fit, X[:, None], ar1(np.random.default_rng(0), 100), budget=40, seed=1
    )
    assert "--" not in notes(result)["dependence"].text


def test_series_that_are_too_short_for_their_memory():
    rng = np.random.default_rng(0)
    assert "short-series" in doubts({"x": rng.normal(size=50_000).cumsum()}, ordered=True)
    assert not doubts({"x": ar1(rng, 500)}, ordered=True)
    short = ar1(rng, 200)
    assert not notes(run(np.mean, short, ordered=True, seed=1))
    (note,) = run(np.mean, short, ordered=True, budget=30, seed=1).uq.notes
    assert not note.warning and "Only 7 runs of the budget of 30" in note.text
    result = run(np.mean, short, ordered=True, method="overlapping", budget=30, seed=1)
    note = notes(result)["short-batches"]
    assert note.warning and note.methods == ("overlapping",)
    assert not notes(run(np.mean, ar1(rng, 5000), ordered=True, seed=1))


def test_two_sorted_inputs(notebook):
    notebook.run(SETUP + "; x, y = np.sort(x), np.sort(y)")
    assert "--independent" in notes(notebook.uq("x y", "y.mean() - x.mean()"))["sorted"].text
    for flag in ("--independent", "--paired x,y"):
        assert not notes(notebook.uq(f"x y {flag} --seed 1", "y.mean() - x.mean()"))


@pytest.mark.parametrize(
    "value",
    [
        "np.array([1, 2, np.nan, 4, 5, 6])",
        "[1, 2, None, 4, 5, 6]",
        "pd.Series([1, 2, None, 4, 5, 6], dtype='Int64')",
        "pd.DataFrame({'a': list('abcde') + [None], 'b': range(6)})",
        "np.ma.masked_equal(range(6), 3)",
        "__import__('polars').Series([1, 2, None, 4, 5, 6])",
        "__import__('polars').DataFrame({'a': [1.0, 2, np.nan, 4, 5, 6]}, strict=False)",
        "[{'a': 1}] * 5 + [{}]",
    ],
)
def test_missing_values_are_counted_and_kept(notebook, value):
    notebook.run(f"x = {value}")
    result = notebook.uq("x", "len([x][0])")
    assert "x has 1 missing value" in notes(result)["missing"].text and (result.value == 6).all()
    with pytest.raises(UQError, match=r"NaN.*x has 1 missing value"):
        notebook.uq("x", "len(x) * np.nan")


def test_too_few_units():
    assert doubts({"x": X[:9]}) == {"few-rows"}
    assert doubts({"x": X}, cluster=np.arange(100) % 10) == {"few-rows"}
    assert doubts({"x": X}, strata=np.arange(100) % 50, method="cheap") == {"small-strata"}


def test_variables_off_the_first_dimension_are_named():
    data = xr.Dataset({"a": ("i", X), "b": ("j", X[:50])})
    assert "d['b']" in notes(run(lambda d: d.a.mean() / d.b.std(), data))["not-resampled"].text


@pytest.mark.parametrize("budget", [2, 20])
@pytest.mark.parametrize("data", ["np.full(10, 0.1)", "1 + 2e-16 * (np.arange(10) % 3)"])
def test_no_variation(notebook, data, budget):
    notebook.run(f"x = {data}")
    for options in ("", "--side upper", "--scale log"):
        result = notebook.uq(f"x -b {budget} --seed 1 {options}", "x.mean()")
        assert "no-variation" in notes(result)
        assert result.estimate[0, 0] == pytest.approx(notebook.ns["x"][0])


def test_zero_width_is_never_shown_as_certainty():
    results = [run(np.median, [1, 2, 3, 3, 3, 4, 5], budget=6, seed=seed) for seed in range(30)]
    flat = [bool(result.lower[0, 0] == result.upper[0, 0]) for result in results]
    noted = [
        any(n.code == "no-variation" and n.concerns("cheap", "value") for n in result.uq.notes)
        for result in results
    ]
    assert any(flat) and not all(flat) and noted == flat


def test_inputs_that_are_unused_or_unnamed(notebook):
    notebook.run(SETUP + "; z = np.arange(3.0)")
    with pytest.raises(UQError, match=r"never reads x \(unused-input\)"):
        notebook.uq("x", "z.mean()")
    assert "reads y" in notes(notebook.uq("x", "np.polyfit(x, y, 1)[0]"))["not-resampled"].text


@pytest.mark.parametrize("source", ["rng", "np.random", "gen", "np.random.default_rng()"])
def test_noisy(notebook, source):
    notebook.run(SETUP)
    cell = f"x.mean() + 0.01 * {source}.normal()"
    assert "--noisy" in notes(notebook.uq("x --seed 1", cell))["noisy"].text
    assert not notes(notebook.uq("x --noisy --seed 1", cell))
    for method in ("batched_jackknife", "overlapping"):
        assert "not valid" in notes(notebook.uq(f"x -m {method}", cell))["noisy"].text
        with pytest.raises(UQError, match="not valid for a noisy model"):
            notebook.uq(f"x -m {method} --noisy", cell)


def test_fixed_seed(notebook):
    notebook.run(SETUP)
    for line in ("--noisy", "-m variance_bootstrap -b 40"):
        result = notebook.uq(f"x {line}", "np.random.seed(42)\nnp.random.choice(x, 9).mean()")
        assert "fixed-seed" in notes(result)
    rare_event = notebook.uq("x --noisy", "rng.choice(x) > 99")
    assert set(notes(rare_event)) == {"no-variation"}


def test_cross_validation_on_repeated_rows_is_shifted(notebook):
    notebook.run("""
        gen = np.random.default_rng(0)
        X, y = gen.normal(size=(100, 5)), gen.integers(2, size=100)
        def accuracy(X, y):
            fold = np.arange(len(y)) % 5
            distance = np.linalg.norm(X[:, None] - X, axis=2)
            return np.mean(y[np.where(fold[:, None] == fold, np.inf, distance).argmin(axis=1)] == y)
    """)
    cell = "accuracy(X, y)"
    assert "half_sampling" in notes(notebook.uq("X y --seed 1", cell))["shifted"].text
    assert not notes(notebook.uq("X y -m half_sampling --seed 1", cell))


def test_sums_and_small_batches(notebook):
    notebook.run(SETUP + "; x = x + 5")
    for cell in ("x.sum()", "x.var()"):
        assert "small-batches" in notes(notebook.uq("x -m batching --seed 1", cell))
        assert {"shifted", "small-batches"} & set(notes(notebook.uq("x -m sectioning -b 21", cell)))
    assert "-m cheap" in notes(notebook.uq("x -m sectioning -b 6", "x.sum()"))["shifted"].text
    assert not notes(notebook.uq("x -m sectioning -b 21 --seed 1", "x.mean()"))


def test_joins_between_blocks_get_their_own_remedy():
    x = ar1(np.random.default_rng(0), 2000, 0.95)
    note = notes(run(lambda x: np.diff(x).var(), x, block=10, method="cheap", seed=1))["shifted"]
    assert "block=" in note.text and "half_sampling" not in note.text


def noise(x, rng):
    return x.mean() + 5 * rng.normal()


def test_notes_on_noise():
    # Its range must show that noise matters, which chance prevents about one time in three.
    found = [run(noise, X, noisy=True, budget=80, seed=seed) for seed in range(20)]
    assert sum("noise-dominates" in notes(result) for result in found) >= 7
    assert "ignores-data" in notes(run(noise, X, method="crude", seed=1))
    assert "heavy-noise" in notes(run(noise, X, method="basic", noisy=True, seed=1))
    found = [run(noise, X, method="variance_bootstrap", budget=60, seed=s) for s in range(10)]
    assert 0 < sum("negative-variance" in notes(result) for result in found) < 10


def test_stopped_and_model_warnings():
    calls = []

    def model(x):
        calls.append(1)
        if len(calls) == 9:
            raise KeyboardInterrupt
        if len(calls) > 5:
            warnings.warn("did not converge", stacklevel=1)
        return x.mean()

    with pytest.raises(KeyboardInterrupt):
        run(model, X, seed=1)
    found = notes(jupyter_uq.last_result())
    assert "8 of 20 runs" in found["stopped"].text
    assert "3 warnings" in found["model-warnings"].text


def test_only_the_methods_asked_for_warn():
    with pytest.warns(UQWarning, match="few-resamples.*5 resamples"):
        run(np.mean, X, method="percentile", budget=6, seed=1)
    with warnings.catch_warnings(action="error", category=UQWarning):
        result = run(lambda x: x.sum() + len(x), X, method="all", budget=60, seed=1)
    assert not notes(result)["shifted"].concerns("cheap", "value")


def test_notes_are_saved_and_recomputed(tmp_path):
    result = run(np.mean, ar1(np.random.default_rng(0), 500), budget=201, seed=1)
    result.to_netcdf(tmp_path / "r.nc")
    saved = load(tmp_path / "r.nc")
    assert saved.uq.notes == result.uq.notes
    assert set(notes(saved.uq.intervals(method="percentile"))) == {"dependence"}
    stricter = saved.uq.intervals(method="percentile", level=0.99)
    assert set(notes(stricter)) == {"dependence", "few-resamples"}
    assert set(notes(stricter.uq.intervals(level=0.9))) == {"dependence"}
    assert set(notes(stricter.uq.intervals(method="cheap"))) == {"dependence"}


def test_every_code_has_an_entry_in_the_manual():
    codes = {entry.code for entry in NOTES.values()}
    page = (ROOT / "docs" / "notes.md").read_text()
    assert codes | {"unused-input"} == set(re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE))


def test_a_fixed_seed_is_not_hidden_by_the_same_seed_for_an_unused_generator():
    def model(x, draws):
        random.seed(0)
        np.random.seed(0)
        return np.random.choice(x, 50).mean() if draws else x.mean()

    x = np.random.default_rng(0).normal(size=100)
    assert "fixed-seed" in notes(run(lambda x: model(x, True), x, seed=1))
    assert "fixed-seed" not in notes(run(lambda x: model(x, False), x, seed=1))
