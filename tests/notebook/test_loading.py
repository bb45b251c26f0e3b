"""A cell that loads its own input: the loading runs once, and leaves no trace."""

import re

import numpy as np
import pytest
from front import Front

from jupyter_uq import UQError, run

X = np.random.default_rng(0).normal(5, 1, 60)
MEAN = run(np.mean, X, seed=1, method="cheap", budget=6).value.values
LINE = "-m cheap -b 6 --seed 1"


@pytest.fixture
def book(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)
    log = tmp_path / "log"
    log.touch()
    notebook.run("""
        def load(*names):
            with open("log", "a") as file: file.write(".")
            return np.load("x.npy")
    """)
    notebook.loads = lambda: log.stat().st_size
    return notebook


def warned(result):
    return [note.code for note in result.uq.notes if note.warning]


@pytest.mark.parametrize("before", ["", "x = 'something else'", "x = np.ones(9)"])
@pytest.mark.parametrize(
    "body",
    [
        "x = load()\nx.mean()",
        "x = load('é'); x.mean()",
        "\nimport math\ndef f(): return x.mean()\nx = load()  # all\nprint(f())",
        "x = load('x.npy', eval)\nx.mean()",
        "try:\n    x = load()\nexcept OSError:\n    raise\nx.mean()",
        "x = []\nfor value in load():\n    x.append(value)\nnp.mean(x)",
        "x = load()\nx = x + 1\nx.mean() - 1",
        "with open('log'):\n    x = load()\n    m = x.mean()\n(m + x.mean()) / 2",
    ],
)
def test_the_loading_runs_once_and_the_rest_on_each_resample(book, before, body):
    book.run(before)
    old = book.ns.get("x")
    result = book.uq(f"x {LINE}", body)
    np.testing.assert_allclose(result.value, MEAN)
    assert book.loads() == 1 and not warned(result)
    assert book.ns.get("x") is old and not {"f", "math", "m", "value"} & book.ns.keys()


def test_what_the_loading_changes_holds_for_the_runs_and_is_then_undone(book):
    book.run("settings = {'scale': 1}\nrng = np.random.default_rng(1)\nnp.random.seed(1)")
    body = "settings['scale'] = 2\nrng.random(), np.random.seed(2)\nx = load()\n"
    result = book.uq(f"x {LINE}", body + "x.mean() * settings['scale']")
    np.testing.assert_allclose(result.value, 2 * MEAN)
    assert book.ns["settings"] == {"scale": 1}
    assert book.ns["rng"].random() == np.random.default_rng(1).random()
    assert np.random.random() == np.random.RandomState(1).random_sample()


def test_a_value_computed_between_two_loadings_follows_its_input(book):
    result = book.uq(f"a b {LINE}", "a = load()\nm = a.mean()\nb = 2 * load()\nb.mean() - m")
    np.testing.assert_allclose(result.value, MEAN)
    assert book.loads() == 2


@pytest.mark.parametrize("first", ["m = x.mean()", "m = typical()", "m = eval('x.mean()')"])
def test_a_cell_that_reads_its_input_before_it_assigns_it_runs_whole(book, first):
    book.run("x = np.load('x.npy')\ndef typical(): return x.mean()")
    np.testing.assert_allclose(book.uq(f"x {LINE}", f"{first}\nx = load()\nm").value, MEAN)
    assert book.loads() == 6


def test_a_cell_that_was_first_run_without_the_magic(book):
    body = "df = pd.DataFrame({'a': load()})\ndf['c'] = df.a - df.a.mean()\ndf.c.abs().mean()"
    book.run(body)
    assert not warned(book.uq("df --seed 1", body))


@pytest.mark.parametrize(
    ("body", "message", "loads"),
    [
        ("x = load()", "only loads x", 0),
        ("x = load()\nx.mean(", "cannot be compiled", 0),
        ("x = load()\nprint(x.mean())\nx = load()\nprint(x.std())", "a second time", 1),
        ("x = load().mean()\n2 * x", "a single value", 1),
    ],
)
def test_refusals_come_before_any_run_and_leave_no_trace(book, body, message, loads):
    with pytest.raises(UQError, match=message):
        book.uq("x", body)
    assert book.loads() == loads and "x" not in book.ns


@pytest.mark.parametrize("body", ["x = load() + no\nx.mean()", "\nx = load()\n\nx.mean() + no"])
def test_an_error_is_the_users_own_on_its_own_line(book, capsys, body):
    assert isinstance(book.attempt(f"%%uq x\n{body}").error_in_exec, NameError)
    line = next(n for n, text in enumerate(body.split("\n"), 2) if "no" in text)
    assert f"--> {line} " in re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert "x" not in book.ns


def test_an_interrupt_keeps_the_runs_and_leaves_no_trace(book):
    body = "x = load()\nload()\nif len(open('log').read()) > 4: raise KeyboardInterrupt\nx.mean()"
    book.attempt(f"%%uq x -q {LINE}\n{body}")
    np.testing.assert_allclose(book.ns["_uq"].value, MEAN[:3])
    assert "x" not in book.ns


def test_a_button_uses_the_data_that_were_loaded(book, monkeypatch):
    front = Front(book, monkeypatch)
    front.run("%%uq x --seed 1\nx = load() + np.random.default_rng().random()\nx.std()")
    front.control("More runs").click()
    front.loop.drain()
    assert book.ns["_uq"].sizes["run"] > 20
    assert book.loads() == 1 and "x" not in book.ns


def test_the_other_magics(book):
    body = "X = load()[:, None]\ny = X[:, 0]\nm = y.mean()\nlambda X: np.full(len(X), m)"
    error = book.uq("X y -b 40 --seed 1", body, "uq_error")
    assert error.estimate[0, 0] == pytest.approx(X.var(), rel=0.2)
    book.uq(f"x {LINE} --trials 3", "x = load()\nx.mean()", "uq_coverage")
    assert book.loads() == 2


@pytest.mark.slow
def test_workers_and_a_store(book):
    body = "%precision 3\nimport math\nx = load()\nmath.fsum(x) / len(x)"
    np.testing.assert_allclose(book.uq(f"x {LINE} -b 4 -j 2 --store s.uq", body).value, MEAN[:4])
    np.testing.assert_allclose(book.uq(f"x {LINE} --store s.uq", body).value, MEAN)
    assert book.loads() == 2
