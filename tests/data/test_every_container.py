"""Every way of holding data, through the magics, workers, stores, files and views."""

import json

import numpy as np
import pandas as pd
import pytest
from IPython.core.completer import provisionalcompleter
from scipy.stats import entropy
from structure_tools import distances, images, panel, run, states

import jupyter_uq
from jupyter_uq import UQError

GEN = np.random.default_rng(0)
N = np.array([500, 40, 210, 8, 90, 15, 60, 3, 30, 25, 12, 7])
# The data, the options, the model as an expression, and the report's words for the data.
CASES = {
    "crossed": ({"df": panel(GEN, 20, 16)}, {"cluster": "firm+year"}, "df.y.mean()",
                "df (640 rows, 20 × 16 crossed clusters by firm and year)"),
    "nested": ({"df": states(GEN, [2, 5] * 10)}, {"cluster": "state/county"},
               "df.groupby('county').y.mean().mean()",
               "df (210 rows, 20 clusters by state/county)"),
    "linked": (images(GEN), {"cluster": "image"},
               "(pred.guess - pred.merge(truth).value.values).mean()",
               "pred and truth (180 and 60 rows, linked, 60 clusters by image)"),
    "level": ({"df": panel(GEN, 20, 4, 1).set_index(["firm", "year"])}, {"cluster": "firm"},
              "df.groupby(level=0).y.max().mean()", "df (80 rows, 20 clusters)"),
    "wide": ({"x": GEN.normal(size=(3, 40))}, {"axis": 1}, "x[0].mean()", "x (40 along axis 1)"),
    "square": ({"d": distances(GEN.normal(size=(30, 2)))}, {"axis": "both"}, "d.mean()",
               "d (30 as rows and columns)"),
    "counts": ({"n": N}, {"counts": "n"}, "n[0] / n.sum()",
               "n (12 rows, counts of 1,000 observations)"),
    "huge": ({"n": N * 10**9}, {"counts": "n"}, "n[0] / n.sum()",
             "n (12 rows, counts of 1,000,000,000,000 observations)"),
}  # fmt: skip
every_case = pytest.mark.parametrize("case", CASES)


def parts(case):
    data, options, cell, _ = CASES[case]
    return eval(f"lambda {', '.join(data)}: {cell}"), data, options


def line_of(case):
    data, options, *_ = CASES[case]
    return " ".join([*data, *(f"--{key} {value}" for key, value in options.items())])


@every_case
def test_the_magics_agree_with_the_functions(notebook, case):
    model, data, options = parts(case)
    notebook.ns.update(data, sample=lambda rng: data, firm=3)
    result = notebook.uq(f"{line_of(case)} --seed 1", CASES[case][2])
    np.testing.assert_array_equal(result.value, run(model, data, **options).value)
    assert not [note for note in result.uq.notes if note.warning]
    del notebook.ns["firm"]
    line = f"{line_of(case)} --sample sample --truth 0 --trials 2 -b 3 --seed 1"
    study = notebook.uq(line, CASES[case][2], "uq_coverage")
    expected = jupyter_uq.coverage(
        model, lambda rng: data, 0, trials=2, budget=3, seed=1, progress=False, **options
    )
    assert study.uq.summary().equals(expected.uq.summary())


@every_case
def test_a_store_and_a_file_keep_the_job(case, tmp_path):
    model, data, options = parts(case)
    run(model, data, budget=5, store=tmp_path / "store", **options)
    run(model, data, budget=9, store=tmp_path / "store", **options).to_netcdf(tmp_path / "a.nc")
    loaded = jupyter_uq.load(tmp_path / "a.nc")
    np.testing.assert_array_equal(loaded.upper, run(model, data, budget=9, **options).upper)
    assert options.items() <= json.loads(loaded.attrs["options"]).items()
    assert loaded.uq.plot("rows")
    assert CASES[case][3] in repr(jupyter_uq.plan(data, **options)).replace("\n", " ")
    with pytest.raises(UQError, match="not runs of this job"):
        run(model, data, store=tmp_path / "store")


@every_case
def test_a_noisy_model_and_every_method_that_is_offered(case):
    model, data, options = parts(case)
    for more in [{"noisy": True}, {"method": "all", "budget": 40}, {"by_input": True}]:
        result = run(model, data, **options, **more)
        assert not result.error.values.any()
        assert np.isfinite(result.upper).all()


@pytest.mark.slow
def test_workers_make_the_same_runs():
    for case in CASES:
        model, data, options = parts(case)
        away = run(model, data, budget=4, timeout=60, **options)
        np.testing.assert_array_equal(away.value, run(model, data, budget=4, **options).value)


@pytest.mark.parametrize(
    "line",
    [
        "df --cluster firm --cluster year",
        "df --cluster firm + year",
        "df --cluster firm,year",
        "df --cluster firms+year",
        "y --cluster firms --cluster years",
    ],
)
def test_ways_to_write_crossed_clusters_on_a_line(notebook, line):
    model, data, options = parts("crossed")
    df = data["df"]
    notebook.ns.update(df=df, y=df.y.to_numpy(), firms=df.firm.to_numpy(), years=df.year, year=1)
    cell = "df.y.mean()" if line.startswith("df") else "y.mean() * len(set(firms)) / 20"
    result = notebook.uq(f"{line} --seed 1", cell)
    np.testing.assert_allclose(result.value, run(model, data, **options).value)


def test_a_variable_of_counts_becomes_an_input(notebook):
    notebook.ns.update(n=N, x=np.arange(12), entropy=entropy)
    expected = run(lambda n: entropy(n), N, counts="n").value
    np.testing.assert_allclose(notebook.uq("--counts n --seed 1", "entropy(n)").value, expected)
    assert notebook.uq("x --counts n", "n @ x").value.std() > 0
    with pytest.raises(UQError, match="never reads n"):
        notebook.uq("x --counts n", "x.mean()")


def test_an_axis_for_each_input_on_a_line(notebook):
    notebook.ns.update(a=GEN.normal(size=(5, 20)), b=GEN.normal(size=(20, 7)))
    for axes in ["--axis a=1", "--axis a=-1,b=0", "--axis 1 --axis b=0"]:
        result = notebook.uq(f"a b {axes} -b 3", "(a @ b).mean()")
        assert json.loads(result.attrs["data"])["a"]["rows"] == 20
        assert json.loads(result.attrs["data"])["b"]["rows"] == 20


@pytest.mark.parametrize(
    ("line", "offered"),
    [("df --cluster firm+ye", "year"), ("df --strata fi", "firm"), ("df --axis bo", "both")],
)
def test_completion_offers_the_names_in_the_inputs(notebook, line, offered):
    notebook.ns.update(CASES["level"][0])
    with provisionalcompleter():
        found = notebook.shell.Completer.completions(f"%%uq {line}", len(line) + 5)
        assert any(each.text.endswith(offered) for each in found)


def as_released_before(result):
    """The result as it would be from a release whose runs lost their index."""
    identity = json.loads(result.attrs["identity"])
    del identity["levels"]
    return result.assign_attrs(identity=json.dumps(identity))


def test_runs_that_had_no_index_levels_are_joined_by_no_others():
    def levels(df):
        return df.y.mean() * 1e-3 + isinstance(df.index, pd.MultiIndex)

    df = CASES["level"][0]["df"]
    earlier = as_released_before(run(levels, df, budget=3))
    later = run(levels, df, budget=6, resume=run(levels, df, budget=5, resume=earlier))
    assert later.value.round()[3:, 0].values.tolist() == [0, 0, 0]


def test_linked_tables_that_were_drawn_apart_are_not_continued():
    model, data, options = parts("linked")
    apart = run(model, data, budget=3, independent=True, **options)
    with pytest.raises(UQError, match="the way that clusters are drawn"):
        run(model, data, resume=as_released_before(apart), **options)
