"""Structure that the user did not declare is noticed and named; data that resemble it are not."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.sparse
import scipy.stats
import xarray as xr

from benchmarks.studies import _undeclared as u
from benchmarks.studies.alarms import LOOKALIKES, UNDECLARED
from benchmarks.studies.structure import ar1
from jupyter_uq import load, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:jupyter_uq")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def doubts(model, data, **options):
    """The text of each warning about the headline, by code."""
    result = run(model, data, seed=1, **options)
    headline = result.method.item(0)
    found = [note for note in result.uq.notes if headline in (note.methods or [headline])]
    return {note.code: note.text for note in found if note.warning}


def any_number(**inputs):
    return 2.5


def of_data(data, **options):
    found = doubts(any_number, data, budget=2, **options)
    return {code: text for code, text in found.items() if code != "no-variation"}


@pytest.mark.parametrize("case", UNDECLARED, ids=lambda case: case[1])
def test_each_fault_gets_its_own_warning(case, rng):
    code, _, model, sample, options = case
    assert code in doubts(model, sample(rng), **options)


@pytest.mark.parametrize("case", LOOKALIKES, ids=lambda case: case[0])
def test_lookalikes_get_none(case, rng):
    _, model, sample, options = case
    assert not doubts(model, sample(rng), **options)


def in_groups(rng, groups=30, size=8):
    g = rng.permutation(np.arange(groups * size) // size)
    return g, rng.normal(size=groups)[g] + rng.normal(size=len(g))


HOLDERS = {
    "words": (lambda g, y: {"d": pd.DataFrame({"k": [f"s{i}" for i in g], "y": y})}, '"k"'),
    "large numbers": (lambda g, y: {"d": pd.DataFrame({"k": g**3 + 1000, "y": y})}, '"k"'),
    "gaps": (lambda g, y: {"d": pd.DataFrame({"k": np.where(g, g, np.nan), "y": y})}, "d['k']"),
    "dates": (lambda g, y: {"d": pd.DataFrame({"k": g.astype("M8[D]"), "y": y})}, '"k"'),
    "an index": (lambda g, y: {"d": pd.Series(y, pd.Index(g, name="k"))}, '"k"'),
    "an input": (lambda g, y: {"k": g, "y": y}, '"k"'),
    "a 0/1 outcome": (lambda g, y: {"k": g, "y": y > 0}, '"k"'),
    "records": (lambda g, y: {"d": [{"k": a, "y": b} for a, b in zip(g, y, strict=True)]}, '"k"'),
    "a coordinate": (lambda g, y: {"d": xr.DataArray(y, {"k": ("i", g)}, "i")}, '"k"'),
    "an array's column": (lambda g, y: {"X": np.c_[g, y]}, "X[:, 0]"),
}


@pytest.mark.parametrize("name", HOLDERS)
def test_groups_are_found_however_they_are_held(name, rng):
    hold, named = HOLDERS[name]
    assert named in of_data(hold(*in_groups(rng)))["dependence"]


def test_groups_are_found_in_a_table_that_is_only_sampled(rng):
    g, y = in_groups(rng, 40_000, 3)
    assert "dependence" in of_data({"g": g, "y": y})
    assert not of_data({"g": g, "y": rng.permutation(y)})


def test_a_few_groups_need_a_name_that_says_so(rng):
    g, y = in_groups(rng, 10, 20)
    assert "dependence" in of_data({"subjectID": g, "y": y})
    result = run(lambda kind, y: y.mean(), {"kind": g.astype(str), "y": y}, seed=1)
    assert [(note.code, note.warning) for note in result.uq.notes] == [("categories", False)]
    assert not of_data({"subjectID": g, "y": y}, strata="subjectID")


def test_the_flag_joins_crossed_and_nested_groups(rng):
    text = of_data(u.crossed(rng))["dependence"]
    assert '"firm+year"' in text or '"year+firm"' in text
    assert '"year+firm"' in of_data(u.crossed(rng), cluster="year")["dependence"]
    assert '"state/county"' in of_data(u.counties(rng), cluster="county")["dependence"]


def test_a_note_spells_its_flag_for_the_magic(notebook, rng):
    notebook.ns.update(u.weeks(rng))
    (note,) = notebook.uq("d --seed 1", "(d.y - 10 * d.week).mean()").uq.notes
    assert "d['subject']" in note.text and "--cluster subject" in note.text


def test_the_years_of_a_series_are_no_clusters(rng):
    d = pd.DataFrame({"year": np.arange(200) // 4, "y": ar1(rng, 200, 0.97)})
    assert of_data({"d": d})["dependence"].startswith("Neighbouring rows")


def test_mild_dependence_in_a_wide_table_warns_only_if_the_column_is_named(rng):
    d = pd.DataFrame(rng.normal(size=(2000, 8)), columns=list("abcdefgh"))
    d["sales"] = ar1(rng, 2000, 0.25)
    (note,) = run(lambda d: d.iloc[:, 0].mean(), d, seed=1).uq.notes
    assert note.code == "dependence" and not note.warning
    assert "dependence" in doubts(lambda d: d["sales"].mean(), d)


def test_breast_cancer_is_no_warning():
    X, y = pytest.importorskip("sklearn.datasets").load_breast_cancer(return_X_y=True)
    assert not of_data({"X": X, "y": y})


def test_shared_keys(rng):
    data = u.linked(rng)
    assert 'cluster="image"' in of_data(data)["shared-key"]
    indexed = {**data, "truth": data["truth"].set_index("image")}
    assert 'cluster="image"' in of_data(indexed)["shared-key"]
    renamed = {
        "truth": data["truth"].rename(columns={"image": "id"}),
        "pred": data["pred"].rename(columns={"image": "image_id"}),
    }
    assert "one name" in of_data(renamed)["shared-key"]
    apart = {**data, "truth": data["truth"].assign(image=lambda d: d.image + 1000)}
    assert "shared-key" not in of_data(apart)


def test_tables_of_one_length_whose_keys_are_in_another_order(rng):
    before = pd.DataFrame({"patient": np.arange(50), "y": rng.normal(size=50)})
    after = before.assign(y=rng.normal(size=50))
    assert not of_data({"before": before, "after": after})
    assert "shared-key" in of_data({"before": before, "after": u.shuffled(after, rng)})


def test_a_number_that_is_constant_in_a_county_is_not_an_id(rng):
    d = u.counties(rng)["d"]
    text = doubts(u.mean_of_counties, d, cluster="state")["nested-ids"]
    assert "d['county']" in text and '"state/county"' in text
    assert not doubts(lambda d: (d.y * d.people).mean(), d.drop(columns="county"), cluster="state")


def test_another_name_for_the_cluster_is_merged_too(rng):
    d = u.counties(rng)["d"].assign(title=lambda d: "s" + d.state.astype(str))
    found = doubts(lambda d: d.groupby("title").y.mean().std(), d, cluster="state")
    assert "d['title']" in found["nested-ids"]


def test_one_output_a_row_however_it_is_labelled(rng):
    x = u.scores(rng)["x"]
    models = [f"m{i}" for i in range(12)]
    frame = pd.DataFrame(x, models).rename_axis(columns="task")
    array = xr.DataArray(x, {"model": models}, ("model", "task"))
    for model, data, options, flag in [
        (lambda x: x.mean(axis=1), frame, {}, 'axis="task"'),
        (lambda x: x.mean(axis=1), frame, {"method": "cheap_subsampling"}, 'axis="task"'),
        (lambda x: x.mean("task"), array, {}, 'axis="task"'),
        (lambda x: {"each": x.mean(axis=1), "all": x.mean()}, x, {}, "axis=1"),
        (lambda x: np.c_[x.mean(axis=1), x.std(axis=1)], x, {"budget": 8}, "axis=1"),
        (lambda x: x - x.mean(), x[0], {}, "summary"),
    ]:
        assert flag in doubts(model, data, **options)["output-per-row"]


def test_one_output_a_cluster(rng):
    d = pd.DataFrame(dict(zip("gy", in_groups(rng), strict=True)))
    assert "strata=" in doubts(lambda d: d.groupby("g").y.mean(), d, cluster="g")["output-per-row"]
    assert not doubts(lambda d: d.groupby("g").y.mean(), d, strata="g")


def test_matrices_of_pairs(rng):
    a = u.distances(rng)["a"]
    names = [f"n{i}" for i in range(40)]
    flows = pd.DataFrame(rng.random((40, 40)), names, names)
    holed = np.where(np.eye(40), np.nan, a)
    for matrix in (a.tolist(), holed, scipy.sparse.csr_array(a < 1), xr.DataArray(a), flows):
        assert 'axis="both"' in of_data({"m": matrix})["symmetric"]
    assert not of_data({"m": np.eye(40)})


def test_the_stratum_that_never_varies_is_named(rng):
    found = doubts(u.mean_of_regions, u.lone_stratum(rng), strata="region")
    assert "'west'" in found["fixed-stratum"]


@pytest.mark.parametrize("options", [{}, {"budget": 3}, {"method": "jackknife", "budget": 200}])
def test_two_events_get_the_exact_interval(options, rng):
    exact = scipy.stats.binomtest(2, 199).proportion_ci()
    text = doubts(np.mean, u.two_events(rng)["x"], **options)["few-events"]
    assert "2 rows of 199" in text and f"{exact.low:.2g} to {exact.high:.2g}" in text


def test_few_events_of_other_kinds(rng):
    claims = np.r_[np.zeros(197), 120.0, 3400.0, 800.0]
    assert "3 rows of 200" in doubts(np.mean, claims)["few-events"]
    x = rng.normal(size=200)
    assert "3 rows of 200." in doubts(lambda v: np.mean(v > np.sort(x)[-4]), x)["few-events"]
    assert not doubts(np.mean, np.r_[np.tile([-1, 1], 99), 1, 1][rng.permutation(200)])
    status = np.repeat(["ok", "late", "lost"], [150, 48, 2])
    assert "few-events" in doubts(lambda x: np.mean(x == "lost"), rng.permutation(status))
    assert not doubts(lambda x: np.mean(x == "late"), rng.permutation(status))
    assert "2 rows of 50,000" in doubts(np.mean, rng.permutation(50_000) < 2)["few-events"]
    arms = {"a": np.zeros(80), "b": rng.permutation(90) < 8}
    assert "a has no events" in doubts(lambda a, b: b.mean() - a.mean(), arms)["few-events"]


def test_an_outlier_matters_only_to_the_outputs_that_it_sways(rng):
    result = run(lambda x: {"mean": x.mean(), "median": np.median(x)}, u.outlier(rng), seed=1)
    assert [(note.code, note.outputs) for note in result.uq.notes] == [("outliers", ("mean",))]


def test_a_sign_that_flips_makes_clumps(rng):
    def direction(X):
        first = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[2][0]
        return first * np.sign(X[0] @ first)

    X = rng.normal(size=(100, 1)) + rng.normal(size=(100, 3))
    assert "sign" in doubts(direction, X)["clumps"]


def test_forecasts_of_other_kinds_follow_their_origin(rng):
    def smoothed(x):
        return pd.Series(x).ewm(alpha=0.3).mean().iloc[-1]

    def two_lags(x):
        return np.linalg.lstsq(np.c_[x[:-2], x[1:-1]], x[2:])[0] @ x[-2:]

    x = scipy.signal.lfilter([1], [1, -0.2, -0.5], rng.normal(size=2000))
    for model in (smoothed, two_lags):
        assert "moving-origin" in doubts(model, x, ordered=True)
    frame = pd.DataFrame({"t": np.arange(2000), "y": x})
    found = doubts(lambda d: u.forecast(d.y.to_numpy()), frame, ordered=True)
    assert "d['y']" in found["moving-origin"]


def test_what_took_the_data_to_find_is_saved(tmp_path, rng):
    with warnings.catch_warnings(action="ignore"):
        first = run(np.mean, u.two_events(rng)["x"], seed=1, store=tmp_path / "s.uq")
    assert [note.code for note in first.uq.notes] == ["few-events"]
    assert load(tmp_path / "s.uq").uq.notes == first.uq.notes
    again = run(np.mean, u.two_events(np.random.default_rng(0))["x"], resume=first, budget=30)
    assert again.uq.notes == first.uq.notes


CLOCKS = {
    "years": np.arange(1871, 1971),
    "years as floats, newest first": np.arange(1970.0, 1870, -1),
    "years with gaps": np.delete(np.arange(1868, 1971), [5, 40, 77]),
    "months": pd.date_range("2001-01-01", periods=100, freq="MS"),
    "working days": pd.bdate_range("2001-01-01", periods=100),
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_a_clock_that_the_model_never_reads_excuses_no_drift(clock, rng):
    table = u.river(rng)["d"].assign(year=clock)
    with_clock = doubts(u.mean_of_y, table)
    assert "ordered=True" in with_clock["dependence"]
    assert with_clock == doubts(u.mean_of_y, table[["y"]])


def test_a_trend_that_the_model_fits_is_no_dependence(rng):
    table = pd.DataFrame(
        {"year": np.arange(100), "flow": np.arange(100) / 9 + rng.normal(size=100)}
    )
    assert not doubts(lambda df: np.polyfit(df.year, df.flow, 1)[0], {"df": table})
