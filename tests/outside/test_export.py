"""Exporting a plan, and collecting it: the same runs as ``run`` makes, written without loss."""

import csv
import dataclasses
import datetime
import json
import re
import shutil
from collections import Counter, namedtuple
from decimal import Decimal
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import scipy.stats
import xarray as xr
from matplotlib.text import Text

import jupyter_uq
from jupyter_uq import UQError, UQWarning, collect, load, plan, run
from jupyter_uq.intervals.table import OUTPUTS
from jupyter_uq.outside.writing import inert
from jupyter_uq.planning.plan import BudgetTooSmall
from jupyter_uq.views.plots.budget import budget as budget_plot
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.sentences import effort

_rng = np.random.default_rng(0)
X, Y = _rng.exponential(size=60), _rng.normal(size=45)
FRAME = pd.DataFrame({"v": X, "g": np.arange(60) % 20, "s": np.arange(60) % 2})
FIGURES = ["value", "estimate", "lower", "upper", "stderr", "df", "runs", "used", "error"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_of(file):
    with open(file, newline="", encoding="utf-8") as opened:
        return list(csv.reader(opened))


def outside(function, exported, only_new=False):
    """Make the runs as a simulator would, from the files alone."""
    lines = rows_of(exported.folder / "runs.csv")[1:]
    tables = {}
    with open(exported.folder / "outputs.csv", "a") as outputs:
        for number, seed, inputs in lines:
            if inputs not in tables:
                files = (exported.folder / inputs).iterdir()
                tables[inputs] = {f.stem: np.array(rows_of(f)[1:], dtype=float) for f in files}
            if exported.runs["new"][int(number)] or not only_new:
                outputs.write(f"{number},{float(function(int(seed), **tables[inputs]))!r}\n")


def simulator(seed, x, x_weights=None):
    """It depends on the order of the rows, on every column, and on the seed if it has one."""
    x = np.asarray(x, dtype=float).reshape(len(x), -1)
    weights = np.ones(len(x)) if x_weights is None else np.ravel(x_weights)
    terms = [
        sum(row) * w * (1 + i / 1e4) for i, (row, w) in enumerate(zip(x, weights, strict=True))
    ]
    return sum(terms) / sum(weights) + (seed or 0) / 2**33


def exact(seed, **inputs):
    return simulator(None, **inputs)


def exact_model(x, x_weights):
    return simulator(None, x, x_weights)


def noisy_model(x, x_weights, rng):
    return simulator(int(rng.integers(1, 2**31 - 1)), x, x_weights)


def assert_same(found, expected):
    for name in FIGURES:
        xr.testing.assert_identical(found[name], expected[name])
    assert found.uq.notes == expected.uq.notes


def codes(result):
    return {note.code: note for note in result.uq.notes}


def both_ways(data, **options):
    planned = plan({"x": data}, seed=3, **options)
    noisy = options.get("noisy") or "reps" in options
    outside(simulator if noisy else exact, planned.export("job"))
    if "pilot" in str(planned.designs.index):
        outside(simulator, planned.export("job"), only_new=True)
    return collect("job"), run(
        noisy_model if noisy else exact_model, {"x": data}, seed=3, **options
    )


@pytest.mark.parametrize("method", OUTPUTS.methods)
def test_every_method_gives_what_run_gives(method):
    options = {"method": method, "budget": 10}
    if OUTPUTS.methods[method].replicates:
        options |= {"noisy": True, "budget": 200}
    try:
        plan(X, **options)
    except BudgetTooSmall as error:
        options["budget"] = error.least
    found, expected = both_ways(X, **options)
    assert np.isfinite(expected.estimate[0]).all()
    assert_same(found, expected)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noisy": True, "budget": 60},
        {"reps": 3, "budget": 24, "method": "cheap"},
        {"ordered": True},
        {"block": 4, "method": "cheap"},
        {"strata": "s"},
        {"cluster": "g"},
        {"bounds": (0, np.inf), "joint": True},
        {"level": 0.9, "side": "upper", "scale": "log"},
    ],
    ids=str,
)
def test_options_give_what_run_gives(options):
    assert_same(*both_ways(FRAME, **options))


PANEL = pd.DataFrame({"v": X, "firm": np.arange(60) // 5, "year": np.arange(60) % 5})
TALLY = {3: 20, 5: 31, 9: 12}


def with_levels(count):
    """What a function sees of a pandas object, with that many levels of its index."""
    return lambda x: np.column_stack([*map(x.index.get_level_values, range(count)), x])


@pytest.mark.parametrize(
    ("data", "options", "as_table"),
    [
        (PANEL, {"cluster": "firm+year"}, np.asarray),
        (PANEL.assign(year=np.arange(60) // 2), {"cluster": "firm/year"}, np.asarray),
        (PANEL.set_index("firm"), {"cluster": "firm"}, with_levels(1)),
        (PANEL.set_index(["firm", "year"]), {}, with_levels(2)),
        (X.reshape(2, 30), {"axis": 1}, np.asarray),
        (X.reshape(2, 30), {"axis": 1, "method": "batching", "budget": 3}, np.asarray),
        (pd.DataFrame(X.reshape(2, 30), pd.Index([4, 7], name="k")), {"axis": 1}, with_levels(1)),
        (xr.DataArray(X.reshape(2, 30), dims=["k", "task"]), {"axis": "task"}, np.asarray),
        (np.abs(X[:20, None] - X[:20]), {"axis": "both"}, np.asarray),
        (PANEL, {"counts": "year"}, np.asarray),
        (pd.Series(TALLY), {"counts": "x"}, with_levels(1)),
        (Counter(TALLY), {"counts": "x"}, lambda x: list(x.items())),
    ],
)
def test_clusters_axes_and_counts_give_what_run_gives(data, options, as_table):
    outside(exact, plan({"x": data}, seed=3, **options).export("job"))
    expected = run(lambda x: simulator(None, as_table(x)), {"x": data}, seed=3, **options)
    assert np.ptp(expected["value"].values) > 0
    found = collect("job")
    for name in FIGURES:
        xr.testing.assert_identical(found[name], expected[name])
    assert set(codes(found)) - {"unchecked"} == set(codes(expected))


def test_several_inputs_and_outputs():
    def two(x, y):
        return {"gap": x.mean() - y.mean(), "Top": y.max()}

    options = {"by_input": True, "budget": 40, "seed": 2}
    exported = plan({"x": X, "y": Y}, **options).export("job", columns=["gap", "Top"])
    assert rows_of("job/outputs.csv")[:2] == [["run", "gap", "Top"], ["1", "", ""]]
    made = [
        two(*(np.loadtxt(f"job/{inputs}/{name}.csv", skiprows=1) for name in "xy"))
        for inputs in exported.runs.inputs
    ]
    found = collect(exported, pd.DataFrame(made, index=exported.runs.index))
    expected = run(two, {"x": X, "y": Y}, **options)
    assert_same(found, expected)
    xr.testing.assert_identical(found.uq.variance(), expected.uq.variance())


def test_replications_share_a_folder_and_not_a_seed():
    runs = plan(X, method="cheap", reps=4, budget=20).export("job").runs
    assert (
        runs.inputs.value_counts().tolist()
        == [4] * 5
        == [4] * len(list(Path("job/inputs").iterdir()))
    )
    assert runs.seed.is_unique and runs.seed.between(1, 2**31 - 2).all()


def test_weights_are_written_only_for_a_plan_that_varies_them():
    plan({"x": X}, method="cheap").export("job")
    assert not list(Path("job").rglob("x_weights.csv"))
    exported = plan({"x": X}, method="cheap,cheap_weighted", budget=39).export("job")
    assert all(Path("job", inputs, "x_weights.csv").exists() for inputs in exported.runs.inputs)
    assert "x_weights.csv" in repr(exported)


Point = namedtuple("Point", "a b")


@dataclasses.dataclass
class Visit:
    a: float
    b: int


A, B = [0.1, 1 / 3, 5e-324], [1, 2, 2**53 + 1]
AB = [["a", "b"], ["0.1", "1"], ["0.3333333333333333", "2"], ["5e-324", "9007199254740993"]]
GRID = [["x_0", "x_1"], ["1", "2"], ["3", "0"], ["5", "6"]]
MATRIX = [[1, 2], [3, 0], [5, 6]]


def column(*fields):
    return [["x"], *([field] for field in fields)]


CONTAINERS = {
    "frame": (pd.DataFrame({"a": A, "b": B}), AB),
    "polars": (pl.DataFrame({"a": A, "b": B}), AB),
    "dict": ({"a": pd.Series(A, name="other"), "b": B}, AB),
    "named columns": (Point(np.array(A), B), AB),
    "dicts": ([{"a": a, "b": b} for a, b in zip(A, B, strict=True)], AB),
    "named tuples": (list(map(Point, A, B)), AB),
    "dataclasses": (list(map(Visit, A, B)), AB),
    "structured": (np.rec.fromarrays([A, B], names="a,b"), AB),
    "dataset": (xr.Dataset({"a": ("t", A), "b": ("t", B)}), AB),
    "data array": (xr.DataArray(A, {"b": B}, name="a"), AB),
    "matrix": (np.array(MATRIX), GRID),
    "lists": (MATRIX, GRID),
    "sparse": (scipy.sparse.coo_array(np.array(MATRIX)), GRID),
    "range": (range(3), column("0", "1", "2")),
    "mixed list": ([0.5, 2**70, Decimal("1.10")], column("0.5", str(2**70), "1.10")),
    "singles": (np.float32([0.1, 1, -np.inf]), column("0.10000000149011612", "1.0", "-inf")),
    "truth": (pl.Series([True, False, None]), column("1", "0", "")),
    "masked": (np.ma.array([1, 2, 3], mask=[0, 1, 0]), column("1", "", "3")),
    "missing": (np.array([1.5, np.nan, 2]), column("1.5", "", "2.0")),
    "nullable": (pd.Series([2**53 + 1, None, 1], dtype="Int64"), column(str(2**53 + 1), "", "1")),
    "text": (['a,"b"', "é\r\nc", "007"], column('a,"b"', "é\r\nc", "007")),
    "categories": (pd.Series(["a", None, "b"], dtype="category"), column("a", "", "b")),
    "times": (
        pd.Series(
            pd.to_datetime(["2024-02-01 10:00:00.000000001", None, "2024-02-03"], format="ISO8601")
        ),
        column("2024-02-01 10:00:00.000000001", "", "2024-02-03 00:00:00"),
    ),
    "dates": (
        [datetime.date(2024, 2, d) for d in (1, 2, 3)],
        column(*(f"2024-02-0{d}" for d in "123")),
    ),
    "durations": (pd.Series(pd.to_timedelta(["100s", None, "1ms"])), column("100", "", "0.001")),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers_are_written_exactly(kind):
    data, expected = CONTAINERS[kind]
    runs = plan({"x": data}, method="cheap", budget=4).export("job").runs
    assert rows_of("job/inputs/0001/x.csv") == expected
    for inputs in runs.inputs:
        heading, *rows = rows_of(f"job/{inputs}/x.csv")
        assert heading == expected[0] and len(rows) == 3
        assert all(row in expected[1:] for row in rows)


@pytest.mark.parametrize("decimal", ".,")
def test_any_double_survives_the_round_trip(decimal):
    values = np.random.default_rng(1).integers(0, 2**63, 300).view(float)
    values = values[np.isfinite(values)]
    plan({"x": values}, budget=len(values), method="cheap").export("job", decimal=decimal)
    written = Path("job/inputs/0001/x.csv").read_text().split()[1:]
    assert [float(text.replace(decimal, ".")) for text in written] == values.tolist()
    Path("out.csv").write_text(
        "run;value\n" + "".join(f"{n};{t}\n" for n, t in enumerate(written, 1))
    )
    with np.errstate(all="ignore"):
        assert collect("job", "out.csv")["value"].values.ravel().tolist() == values.tolist()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.zeros((9, 2, 2)), "3 dimensions"),
        (np.arange(9) * 1j, "type complex"),
        ([[1], [1, 2], [3]], "rows of different lengths"),
        ([{"a": 1}, {"a": 1, "b": 2}], "fields differ"),
        (pd.DataFrame({"a": [1, 2], "b": [[1], [2]]}), "list in the column 'b'"),
        (np.arange(9).astype("m8[M]"), "cannot be written"),
        ([object(), object()], "type object"),
        (xr.Dataset({"a": ("t", A), "b": ("u", B)}), "do not run along its rows"),
        (scipy.sparse.eye_array(10**4, format="csr"), "sparse array of more than"),
    ],
)
def test_what_is_no_table_is_refused_and_nothing_is_written(data, cause):
    with pytest.raises(UQError, match=f"Cannot write x as CSV: it .*{cause}"):
        plan({"x": data}, method="cheap").export("job")
    assert not Path("job").exists()


def test_text_stays_text_in_a_spreadsheet():
    risky = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "-1+1", "'=1+1"]
    safe = ["-5", "+3.5e-2", "-", "A+", "a=b", "x@y.org", "'tis", "a; b"]
    frame = pd.DataFrame({"=name": [*risky, *safe, "a;=1"], "n": -1.5})
    exported = plan({"x": frame}, method="cheap").export("job", columns="=cost")
    heading, *rows = rows_of("job/inputs/0001/x.csv")
    assert heading == ["'=name", "n"]
    assert rows[4] == ["' =1", "-1.5"]
    assert all(text.startswith("'") for text, _ in rows[: len(risky)])
    assert [text for text, _ in rows[len(risky) :]] == [*safe, "a;'=1"]
    assert len(set(map(inert, risky))) == len(risky)
    assert "apostrophe" in repr(exported)
    assert rows_of("job/outputs.csv")[0] == ["run", "'=cost"]
    Path("job/outputs.csv").write_text("run,'=cost\n1,0.5\n2,0.7\n3,0.2\n")
    assert collect("job").output.values.tolist() == ["=cost"]


@pytest.mark.parametrize("decimal", ".,")
def test_text_stays_text_whichever_separator_it_is_split_on(decimal):
    formulas = ["=1+1", "+ 1+1", "- A1", "@SUM(A1)", " =1", '"=1', "-5,1+A1", "-5;1+A1", "＝1"]
    risky = [f"ok{mark}{formula}{mark}ok" for mark in ",;\t\r\n" for formula in formulas]
    frame = pd.DataFrame({"n": 1, "a,=1;=2": risky})
    plan({"x": frame}, method="cheap").export("job", columns="b,=1;+ 2", decimal=decimal)
    for file in ("inputs/0001/x.csv", "outputs.csv", "runs.csv"):
        text = Path("job", file).read_text(encoding="utf-8")
        for separator, quoting in product(",;\t", (csv.QUOTE_MINIMAL, csv.QUOTE_NONE)):
            rows = csv.reader(text.splitlines(), delimiter=separator, quoting=quoting)
            cells = {cell for row in rows for cell in row} - {"-5"}
            assert not [cell for cell in cells if re.match(r"[-+@]|\s*[=＝]", cell)]
    with open("job/outputs.csv", "a") as outputs:
        outputs.write("1,5\n2,7\n3,2\n".replace(",", ";" if decimal == "," else ","))
    assert collect("job").output.values.tolist() == ["b,=1;+ 2"]


def test_ordinary_text_with_separators_is_left_alone():
    texts = [
        "Smith, J.",
        "1,-2,-3",
        "a;-1,5",
        "(-1.5, -0.5]",
        "(1,-2)",
        "100,-",
        "hi, @jo",
        "a\n-5",
    ]
    assert list(map(inert, texts)) == texts
    assert len(set(map(inert, ["a,=1", "a,'=1", "a,-5", "a,'-5"]))) == 4


@pytest.mark.parametrize("decimal", ".,")
def test_a_folder_for_windows_has_its_line_ends_and_mark_and_keeps_them(decimal):
    def export(folder, budget, **options):
        planned = plan({"x": np.r_[X, 500.0]}, method="cheap", budget=budget, seed=1)
        return planned.export(folder, columns="é", decimal=decimal, **options)

    export("windows", 10, lineterminator="\r\n", encoding="utf-8-sig")
    export("windows", 20)
    export("plain", 10)
    outputs = export("plain", 20).runs.assign(é=Y[:20])
    files = [file.relative_to("plain") for file in Path("plain").rglob("*.csv")]
    assert len(files) == 22
    for file in files:
        plain = Path("plain", file).read_bytes()
        assert Path("windows", file).read_bytes() == b"\xef\xbb\xbf" + plain.replace(b"\n", b"\r\n")
    with open("windows/outputs.csv", "a", newline="") as file:
        marks = {"sep": ";" if decimal == "," else ",", "decimal": decimal}
        outputs["é"].to_csv(file, header=False, lineterminator="\r\n", **marks)
    assert collect("windows").identical(collect("plain", outputs))
    with pytest.raises(UQError, match=r"lineterminator= changed.*another folder"):
        export("windows", 20, lineterminator="\n")


@pytest.mark.parametrize("options", [{"lineterminator": "crlf"}, {"encoding": "cp1252"}], ids=str)
def test_other_line_ends_and_encodings_are_refused(options):
    with pytest.raises(UQError, match=f"{next(iter(options))}= must be '.*' or '.*', not"):
        plan(X).export("job", **options)
    assert not Path("job").exists()


def test_file_names_differ_on_any_system_and_stay_in_the_folder():
    exported = plan({"X": X, "x": X, "../up": X, "con": X}).export("job")
    files = sorted(file.name for file in Path("job/inputs/0001").iterdir())
    assert files == ["X.csv", "___up.csv", "con_.csv", "x-2.csv"]
    assert "x-2.csv: x" in (exported.folder / "README.txt").read_text()


def test_an_index_that_holds_data_is_remarked_on():
    dated = pd.Series(X, pd.date_range("2024", periods=len(X)))
    assert "reset_index" in repr(plan(dated).export("dated"))
    assert "reset_index" not in repr(plan(pd.Series(X)[5:]).export("plain"))


def test_notes_on_the_data_come_before_the_runs_and_with_the_result():
    walk = Y.cumsum()
    with pytest.warns(UQWarning, match=r"\[dependence\]") as caught:
        exported = plan({"x": walk}).export("job")
    assert caught[0].filename == __file__
    outside(exact, exported)
    with pytest.warns(UQWarning, match=r"\[dependence\]"):
        collect("job")


@pytest.mark.parametrize("options", [{}, {"method": "batching", "budget": 12}], ids=str)
def test_notes_that_take_the_data_and_the_runs(options):
    found, expected = both_ways(np.r_[X, 500.0], **options)
    assert "outliers" in codes(found)
    assert_same(found, expected)
    for file in Path("job").rglob("x.csv"):
        file.unlink()
    without = collect("job")
    assert "unchecked" in codes(without) and without.lower.equals(found.lower)


def test_labels_that_are_no_column_are_not_in_the_folder():
    found, expected = both_ways(X, strata=np.arange(60) % 2)
    assert set(codes(found)) - set(codes(expected)) == {"unchecked"}
    assert found.lower.equals(expected.lower)


def test_a_simulator_that_ignores_the_seeds_is_found_out():
    outside(exact, plan({"x": X}, method="cheap", reps=4, budget=32).export("job"))
    assert "fixed-seed" in codes(collect("job"))


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"budget": "2h"}, "budget=20"), ({"store": "runs.uq"}, "the folder keeps the runs")],
)
def test_options_that_need_the_runs_to_be_made_here_are_refused(options, remedy):
    with pytest.raises(UQError, match=remedy):
        plan(X, **options).export("job")


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_a_folder_with_other_things_is_left_alone():
    Path("job/.ipynb_checkpoints").mkdir(parents=True)
    Path("job/outputs.csv").write_text("mine")
    with pytest.raises(UQError, match=r"holds outputs\.csv"):
        plan(X).export("job")
    with pytest.raises(UQError, match="is a file"):
        plan(X).export("job/outputs.csv")
    with pytest.raises(UQError, match="Cannot write"):
        plan(X).export("job/outputs.csv/below")
    assert contents("job") == {Path("job/outputs.csv"): b"mine"}
    Path("job/outputs.csv").unlink()
    assert len(plan(X).export("job").runs) == 20


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [(X + 1, {}, "the data in x"), (X, {"seed": 2}, "the seed"), (X, {"ordered": True}, "ordered")],
)
def test_another_job_is_not_mixed_in(data, options, cause):
    plan({"x": X}, seed=1).export("job")
    before = contents("job")
    with pytest.raises(UQError, match=f"not runs of this job: {cause}"):
        plan({"x": data}, **options).export("job")
    assert contents("job") == before


def test_a_full_disk_is_foreseen(monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=50_000))
    with pytest.raises(UQError, match="MB free"):
        plan(X).export("job")
    assert not Path("job").exists()


def test_exporting_again_restores_what_is_lost_and_changes_nothing_else():
    plan(X).export("job")
    before = contents("job")
    shutil.rmtree("job/inputs/0007")
    Path("job/runs.csv").unlink()
    assert not plan(X).export("job").runs["new"].any()
    assert contents("job") == before


@pytest.mark.parametrize("then", ["cheap", "batching"])
def test_an_export_that_fails_half_way_can_be_followed_by_any_other(then):
    for folder in ("job", "calm"):
        plan(X, method="cheap", budget=5, seed=1).export(folder)
    Path("job/.runs.csv.part").mkdir()  # as good as a table that a spreadsheet holds open
    with pytest.raises(UQError, match="Close it if it is open"):
        plan(X, method="cheap", budget=9).export("job")
    Path("job/.runs.csv.part").rmdir()
    found, expected = (plan(X, method=then, budget=9).export(f).runs for f in ("job", "calm"))
    assert found.equals(expected)
    for name in ["runs.csv", "outputs.csv", *(found.inputs + "/data.csv")]:
        assert rows_of(f"job/{name}") == rows_of(f"calm/{name}")


@pytest.mark.parametrize("noisy", [False, True])
def test_a_larger_budget_keeps_the_finished_runs(noisy):
    function, model = (simulator, noisy_model) if noisy else (exact, exact_model)
    outside(function, plan({"x": X}, budget=24, noisy=noisy, seed=5).export("job"))
    filled = Path("job/outputs.csv").read_bytes()
    exported = plan({"x": X}, budget=48, noisy=noisy).export("job")  # with the folder's seed
    assert Path("job/outputs.csv").read_bytes() == filled
    assert exported.runs.index[exported.runs["new"]].tolist() == list(range(25, 49))
    assert "New: runs 25-48" in repr(exported)
    assert np.isfinite(collect("job").lower[0]).all()
    outside(function, exported, only_new=True)
    assert_same(collect("job"), run(model, {"x": X}, budget=48, noisy=noisy, seed=5))


def test_the_default_goes_on_from_resamples_as_it_does_in_run():
    outside(exact, plan({"x": X}, method="cheap", budget=8, seed=1).export("job"))
    exported = plan({"x": X}).export("job")
    assert exported.runs["new"].sum() == 12
    outside(exact, exported, only_new=True)
    earlier = run(exact_model, {"x": X}, method="cheap", budget=8, seed=1)
    assert_same(collect("job"), run(exact_model, {"x": X}, resume=earlier))


def test_runs_that_a_new_plan_cannot_use_are_kept_for_the_old_one():
    first, second = (plan({"x": X}, method="batching", budget=b, seed=1) for b in (4, 6))
    outside(exact, first.export("job"))
    before = collect("job")
    exported = second.export("job")
    assert "no use for 4 earlier runs" in repr(exported)
    outside(exact, exported, only_new=True)
    assert_same(collect("job"), run(exact_model, {"x": X}, method="batching", budget=6, seed=1))
    first.export("job")
    assert_same(collect("job"), before)


def test_outputs_typed_into_the_table_of_runs_are_not_overwritten():
    runs = plan(X, budget=10).export("job").runs.drop(columns="new")
    runs.assign(wait=X[:10]).to_csv("job/runs.csv")
    plan(X, budget=10).export("job")
    assert collect("job", "runs.csv")["value"].values.ravel().tolist() == X[:10].tolist()
    plan(X, budget=20).export("job")
    assert len(rows_of("job/runs.csv")) == len(rows_of("job/outputs.csv")) == 21
    assert collect("job", "runs-edited-1.csv").sizes["run"] == 10


def test_a_pilot_is_exported_first():
    planned = plan({"x": X}, method="bias_corrected", budget=200, seed=1)
    pilot = planned.export("job")
    assert len(pilot.runs) == 20 and "pilot" in repr(pilot)
    assert len(planned.export("job").runs) == 20
    with pytest.raises(UQError, match="export the same plan there again"):
        collect("job")
    with pytest.raises(UQError, match="lacks the outputs of runs 2-20"):
        planned.export("job", outputs=pd.DataFrame({"run": [1], "value": [0.5]}))
    outside(simulator, pilot)
    whole = planned.export("job")
    assert (~whole.runs["new"]).sum() == 20 < len(whole.runs) <= 200
    Path("job/outputs.csv").unlink()
    assert planned.export("job").runs.index.equals(whole.runs.index)


def filled(method="cheap"):
    runs = plan({"x": X}, method=method, seed=1).export("job").runs
    expected = run(np.mean, X, method=method, seed=1)
    return pd.DataFrame({"value": expected["value"].values.ravel()}, runs.index), expected


def test_the_last_runs_may_come_later():
    outputs, expected = filled()
    early = collect("job", outputs.loc[:8])
    assert early.lower[0].equals(run(np.mean, X, method="cheap", budget=8, seed=1).lower[0])
    stopped = codes(early)["stopped"]
    assert "runs 9-20" in stopped.text and "resume" not in stopped.text and not stopped.warning
    assert_same(collect("job", [outputs.loc[9:][::-1], outputs.loc[:8]]), expected)


def test_a_run_that_is_left_out_costs_only_itself():
    outputs, _ = filled()
    with pytest.warns(UQWarning, match=r"\[missing-runs\].*runs 3, 7-8 and 20"):
        result = collect("job", outputs.drop([3, 7, 8, 20]))
    assert set(codes(result)) == {"missing-runs"}
    psi, *others = outputs.drop([3, 7, 8, 20])["value"]
    half = scipy.stats.t.ppf(0.975, 15) * np.sqrt(np.mean((np.array(others) - psi) ** 2))
    assert result.upper.loc["cheap", "value"] == pytest.approx(psi + half)
    assert "missing-runs" in codes(result.uq.intervals(level=0.9))


def test_a_failed_run_is_what_it_is_in_run():
    outputs, _ = filled()
    worst = outputs["value"].max()
    expected = run(lambda x: np.nan if x.mean() == worst else x.mean(), X, method="cheap", seed=1)
    assert "failed-runs" in codes(expected)
    assert_same(collect("job", outputs.where(outputs < worst)), expected)


def test_runs_without_which_there_is_no_result_are_named():
    outputs, _ = filled()
    with pytest.raises(UQError, match="no outputs yet for runs 1-20"):
        collect("job")
    with pytest.raises(UQError, match="Run 1 has no finite output"):
        collect("job", outputs.drop(1))
    with pytest.raises(UQError, match="Every output is NaN"):
        collect("job", outputs * np.nan)


@pytest.mark.parametrize("noisy", [False, True])
def test_the_report_leaves_out_times(noisy):
    outside(simulator if noisy else exact, plan({"x": X}, noisy=noisy, budget=24).export("job"))
    result = collect("job")
    figure = result.uq.plot("budget").figure
    texts = [effort(Reading.of(result)), *map(str, figure.findobj(Text))]
    texts.append(budget_plot(figure.add_subplot(), Reading.of(result)).caption)
    plt.close(figure)
    assert texts[0] == f"Method {result.method.values[0]}, on 24 runs."
    result.uq.explore()
    assert not [text for text in texts if re.search(r"\bnan (days|ms)|\d ms", text)]


def test_the_result_saves_and_cannot_be_resumed_by_another_model():
    outputs, _ = filled("auto")
    result = collect("job", outputs)
    assert jupyter_uq.last_result() is result
    result.to_netcdf("result.nc")
    assert load("result.nc").identical(result)
    with pytest.raises(UQError, match="not runs of this job"):
        run(lambda x: x.mean(), {"x": X}, resume=result)


def test_a_folder_that_cannot_be_read_says_why():
    with pytest.raises(UQError, match="Give the folder that export wrote"):
        collect("job")
    plan(X).export("job")
    record = Path("job/job.json")
    record.write_text(json.dumps({**json.loads(record.read_text()), "uq_export_format": 2}))
    with pytest.raises(UQError, match=r"format 2.*Upgrade"):
        collect("job")
    record.write_text(record.read_text()[:50])
    with pytest.raises(UQError, match="damaged"):
        collect("job")
