"""The check that --upstream rebuilds what the cell reads, whatever the user has called it."""

import numpy as np
import pytest
from history_tools import named, notes, refusal

from jupyter_uq.history.of_cell import Request
from jupyter_uq.models.cell import compile_cell
from jupyter_uq.models.sketch import differs, sketch
from jupyter_uq.notebook.earlier import Earlier

pytestmark = pytest.mark.usefixtures("book")
LINE = "df --upstream -m cheap -b 3 --seed 1"
IMPORTS = """
import dataclasses, time, xarray as xr
from collections import namedtuple
from types import SimpleNamespace
from sklearn.model_selection import cross_validate
from sklearn.utils import Bunch
"""

HOLDERS = [
    ("m = df.mean().to_dict()", "m['KEY']"),
    ("m = df.mean().to_dict()", "sum(m.values())"),
    ("m = df.mean().to_dict()", "m['b'] / sum(m.values())"),
    ("m = df.mean().to_dict()\ndef f(d): return d['KEY']", "m['b'] + f(m)"),
    ("m = [{'b': 1.0, 'KEY': df.KEY.mean()}]", "m[0]['b'] + sum(r['KEY'] for r in m)"),
    ("m = df.mean()", "m['KEY']"),
    ("m = df - df.mean()", "m.KEY.max()"),
    ("m = SimpleNamespace(KEY=df.KEY.mean())", "m.KEY"),
    ("m = namedtuple('M', 'KEY note')(df.KEY.mean(), '')", "m.KEY"),
    ("@dataclasses.dataclass(slots=True)\nclass M:\n    KEY: float\nm = M(df.KEY.mean())", "m.KEY"),
    ("m = xr.Dataset.from_dataframe(df).mean()", "float(m.to_dataarray().sum())"),
    ("m = Bunch(**df.mean())", "sum(m.values())"),
    ("m = Ridge()\nm.KEY = df.KEY.mean()", "m.KEY"),
]


@pytest.mark.parametrize("key", ["duration", "seed", "tmp_at"])
@pytest.mark.parametrize(("earlier", "cell"), HOLDERS)
def test_no_name_excuses_a_value_that_has_changed(notebook, earlier, cell, key):
    notebook.run(f"{IMPORTS}\ndf = pd.DataFrame({{'{key}': x, 'b': y}})")
    notebook.run(earlier.replace("KEY", key))
    cell = cell.replace("KEY", key)
    assert notebook.uq(LINE, cell).value.std() > 0
    notebook.run(f"df['{key}'] *= 60")
    assert "does not rebuild m" in refusal(notebook, LINE, cell)


TIMED = [
    ("m = cross_validate(Ridge(), df[['a']], df.b)", "m['test_score'].mean()"),
    ("m = cross_validate(Ridge(), df[['a']], df.b)", "pd.DataFrame(m).test_score.mean()"),
    ("m = pd.DataFrame(cross_validate(Ridge(), df[['a']], df.b))", "m.test_score.mean()"),
    (
        "m = {k: cross_validate(Ridge(k), df[['a']], df.b) for k in (1, 2)}",
        "max(each['test_score'].mean() for each in m.values())",
    ),
    ("m = GridSearchCV(Ridge(), {'alpha': [1]}).fit(df[['a']], df.b)", "m.predict(df[['a']])[0]"),
    ("m = {'mean': df.a.mean(), 'took': time.time() - began}", "m['mean']"),
    ("m = {'one': {'mean': df.a.mean(), 'took': time.time() - began}}", "m['one']['mean']"),
    (
        "m = []\nfor k in 1, 2: m.append({'mean': df.a.mean(), 'took': time.time() - began})",
        "sum(row['mean'] for row in m)",
    ),
    (
        "class M:\n    def __init__(self, d):\n"
        "        self.mean, self.took = d.a.mean(), time.time() - began\n"
        "    def predict(self): return self.mean\nm = M(df)",
        "m.predict()",
    ),
]


@pytest.mark.parametrize(("earlier", "cell"), TIMED)
def test_a_timing_that_the_cell_does_not_read_may_differ(notebook, earlier, cell):
    notebook.run(f"{IMPORTS}\nbegan = time.time()")
    notebook.run(earlier)
    assert notebook.uq(LINE, cell).value.std() > 0
    notebook.run("df[['a', 'b']] *= 60")
    notebook.run("df['b'] += df.a**2")
    assert "does not rebuild m" in refusal(notebook, LINE, cell)


def test_a_long_list_of_records_is_compared():
    records = [{"mean": float(place)} for place in range(5000)]
    expected = sketch(records, None, (), ())
    assert not differs(records, expected)
    assert differs([{"mean": 60 * each["mean"]} for each in records], expected)


@pytest.mark.parametrize(
    ("earlier", "unchecked"),
    [
        ("m = iter(df.a.tolist()).__next__", ["m"]),
        ("m = {'next': iter(df.a.tolist()).__next__}", ["m"]),
        ("m = set(df.g[df.a > 0])", []),
        ("m = pd.Timestamp('2024') + pd.Timedelta(days=df.a.mean())", []),
        ("from sklearn.preprocessing import LabelEncoder\nm = LabelEncoder().fit(df.g)", []),
    ],
)
def test_a_value_of_which_nothing_can_be_compared_is_listed(notebook, earlier, unchecked):
    notebook.run(earlier)
    cell = compile_cell(notebook.shell, "%%uq df", "len(str(m))")
    upstream = Earlier(notebook.shell, Request(cell, cell.text, ["df"], [], True, True)).upstream
    assert [each.name for each in upstream.expected] == ["m"]
    assert upstream.unchecked == unchecked


@pytest.mark.parametrize("key", ["height", "sizes", "dims", "schema"])
@pytest.mark.parametrize("owner", ["df", "part", "kept['table']"])
def test_a_column_is_not_taken_for_another_librarys_attribute(notebook, owner, key):
    notebook.run(f"df['{key}'] = x\npart = df.copy()\nkept = {{'table': df}}")
    notebook.run(f"m = {owner}.{key}.mean()")
    assert named(notebook.uq("df -m cheap -b 2", "df.a.mean() / m")) == ["m"]


@pytest.mark.parametrize(
    ("values", "is_a_series"),
    [
        (np.random.default_rng(0).exponential(size=60), False),
        (np.arange(1960, 2020), True),
        (np.arange("2020-01", "2025-01", dtype="M8[M]").astype(str), True),
    ],
)
@pytest.mark.parametrize("key", ["day", "step"])
def test_a_series_is_known_by_its_values(notebook, key, values, is_a_series):
    notebook.ns["df"][key] = values
    notebook.run(f"df = df.sort_values('{key}')\ndf['t'] = np.arange(len(df))")
    found = notes(notebook.uq("df -m cheap -b 2", "np.polyfit(df.t, df.a, 1)[0]"))
    assert ("derived" not in found) == is_a_series
