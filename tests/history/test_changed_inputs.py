"""Earlier cells that wrote over an input, or changed a database."""

import numpy as np
import pytest
from history_tools import notes, refusal

from jupyter_uq import UQError, run

pytestmark = pytest.mark.usefixtures("book")
FILL = "df['a'] = df['a'].fillna(df['a'].mean())"


@pytest.mark.parametrize(
    ("step", "fixed"),
    [
        (FILL, "a"),
        ("df.fillna({'a': df.a.mean()}, inplace=True)", "df"),
        ("df = df.fillna(df.mean(numeric_only=True))", "df"),
        ("e = df; e['a'] = e['a'].fillna(e['a'].mean())", "a"),
        ("top = df.a.quantile(0.9); df = df[df.a < top]", "df"),
    ],
)
def test_an_overwritten_input_is_a_warning_until_vouched_for(notebook, step, fixed):
    notebook.run(step)
    found = notes(notebook.uq("df -m cheap -b 2 --upstream", "df.a.mean()"))
    assert found["derived"].warning
    assert "In[3], line 1" in found["derived"].text
    assert f"--fixed {fixed}" in found["derived"].text
    assert "upstream" not in found
    assert "derived" not in notes(notebook.uq(f"df -m cheap -b 2 --fixed {fixed}", "df.a.mean()"))


@pytest.mark.parametrize(
    ("body", "is_warned"),
    [
        ("d['a'] = d['a'].fillna(d['a'].mean())", True),
        ("d.fillna({'a': d.a.median()}, inplace=True)", True),
        ("d['a'] = d['a'].fillna(0)", False),
        ("d['high'] = d.b > d.b.mean()", False),
        ("print(d.a.mean(), (d.a > d.a.mean()).sum())", False),
    ],
)
def test_a_helper_that_is_given_the_input_may_overwrite_it(notebook, body, is_warned):
    notebook.run(f"def clean(d):\n    {body}")
    notebook.run("clean(df)")
    found = notes(notebook.uq("df -m cheap -b 2", "df.a.mean()"))
    assert ("derived" in found and found["derived"].warning) == is_warned


def test_raw_data_under_their_own_name_mend_it(notebook):
    notebook.run(f"raw = df.mask(df.b > 0, axis=0)\ndf = raw.copy()\n{FILL}")
    line = "raw -m cheap -b 4 --seed 1"
    result = notebook.uq(f"{line} --upstream", "df.a.mean()")
    np.testing.assert_allclose(result.value, notebook.uq(line, "raw.a.mean()").value)


@pytest.mark.parametrize(
    "step", ["X = (X - X.mean()) / X.std()", "X = StandardScaler().fit_transform(X)"]
)
def test_standardising_is_information(notebook, step):
    notebook.run(step)
    assert not notes(notebook.uq("X -m cheap -b 2", "(X**3).mean()"))["derived"].warning


def test_cleaning_row_by_row_is_quiet(notebook):
    notebook.run("df = df.dropna().sort_values('a')\ndf['a'] = np.exp(df.a.fillna(0))")
    notebook.run("df = df[df.a < 9]\ndf['b'] = df.b.fillna(df.b.mean())")
    assert "derived" not in notes(notebook.uq("df -m cheap -b 2", "df.a.mean()"))


TABLE = "import sqlite3\ncon = sqlite3.connect({!r})\ndf.to_sql('t', con)\npass"
QUERY = "con.execute('SELECT avg(a) FROM t').fetchone()[0]"


def test_a_database_in_memory_is_made_again(notebook):
    notebook.run(TABLE.format(":memory:"))
    line = "df -m cheap -b 4 --seed 1"
    result = notebook.uq(f"{line} --upstream", QUERY)
    np.testing.assert_allclose(result.value, notebook.uq(line, "df.a.mean()").value)
    assert notebook.ns["con"].execute("SELECT count(*) FROM t").fetchone() == (60,)


def test_a_database_in_a_file_is_never_changed(notebook):
    notebook.run(TABLE.format("kept.db"))
    assert "in-memory connection" in refusal(notebook, "df --upstream", QUERY)


def test_an_unread_input_reaches_the_cell_through_the_table_that_was_made_from_it(notebook):
    notebook.run("table = pd.DataFrame({'y': 2 * x})")
    result = notebook.uq("x --seed 1", "table.y.mean()")
    assert "table = pd.DataFrame" in notes(result)["upstream"].text
    np.testing.assert_allclose(result.value, notebook.uq("x --seed 1", "2 * x.mean()").value)
    assert "derived" not in notes(notebook.uq("table -m cheap -b 2", "table.y.mean()"))


def test_a_function_as_a_key_is_not_called(notebook):
    notebook.run("def f(): return x.mean()\nscale = {f: 1}")
    assert "derived" not in notes(notebook.uq("x -m cheap -b 2", "scale.get(f) * f()"))


def test_slips_in_the_data_of_run():
    x = np.arange(30.0)
    with pytest.raises(UQError, match=r"Pass a dict.*'a': \.\.\., 'b'"):
        run(lambda a, b: (a - b).mean(), (x, x))
    with pytest.raises(UQError, match="Pass the variable itself"):
        run(np.mean, "x")
    with pytest.raises(UQError) as caught:
        run(np.mean, x, method="bootstrap")
    assert "mean 'variance_bootstrap'" not in str(caught.value)
