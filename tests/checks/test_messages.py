"""Options are declared once, and messages name them as their caller would."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from method_tools import run

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.checks.messages import NOTES
from jupyter_uq.checks.templates import fill
from jupyter_uq.jobs.options import DECLARATIONS

PACKAGE = Path(jupyter_uq.__file__).parent
X = np.random.default_rng(0).normal(size=60)


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def test_the_declared_options_are_the_keywords_of_run():
    assert set(keywords(jupyter_uq.run)) == set(DECLARATIONS)


@pytest.mark.parametrize(
    ("function", "has", "lacks"),
    [
        (jupyter_uq.plan, "by_input", "trials"),
        (jupyter_uq.coverage, "strata", "store"),
        (jupyter_uq.prediction_error, "store", "strata"),
    ],
)
def test_other_functions_show_their_keywords(function, has, lacks):
    shown = keywords(function)
    assert shown["level"] == 0.95
    assert has in shown
    assert lacks not in shown
    assert set(shown) <= set(re.findall(r"^(\w+) : ", inspect.getdoc(function), re.M))


def test_an_error_speaks_its_callers_language(notebook):
    with pytest.raises(UQError, match=r"^level= must be"):
        run(np.mean, X, level=5)
    notebook.run("import jupyter_uq; x = np.sin(np.arange(60) ** 2)")
    with pytest.raises(UQError, match=r"^--level must be"):
        notebook.uq("x -l 5", "x.mean()")
    with pytest.raises(UQError, match=r"^level= must be"):
        notebook.uq("x", "jupyter_uq.run(np.mean, x, level=5)")


def test_a_note_keeps_the_language_of_the_call_that_it_is_about(notebook, tmp_path):
    in_python = run(lambda x, rng: x.mean() + rng.random(), X)
    notebook.run("x = np.sin(np.arange(60) ** 2)")
    notebook.uq("x --seed 1", "x.mean() + rng.random()").to_netcdf(tmp_path / "cell.nc")
    in_magic = jupyter_uq.load(tmp_path / "cell.nc")
    for result, remedy in [(in_python, "Add noisy=True"), (in_magic, "Add --noisy")]:
        (note,) = (n for n in result.uq.intervals(level=0.9).uq.notes if n.code == "noisy")
        assert remedy in note.text


def test_a_users_label_is_not_taken_for_a_template():
    assert fill("{label}: add `noisy=True`", {"label": "`a={b}`"}) == "`a={b}`: add noisy=True"


def test_every_note_has_a_remedy():
    for key, entry in NOTES.items():
        assert key.partition("/")[0] == entry.code
        assert entry.remedy


def strings_in(file):
    """Every string of a module but its docstrings."""
    tree = ast.parse(file.read_text())
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and id(node) not in docstrings:
            yield node.value


def test_no_message_that_python_callers_may_see_spells_a_flag():
    flag = re.compile(rf"--({'|'.join(DECLARATIONS).replace('_', '-')})\b|-m \w")
    for_magics = ("notebook", "history", "cell", "options.py", "spelling.py")
    for file in PACKAGE.rglob("*.py"):
        if not any(part.startswith(for_magics) for part in file.relative_to(PACKAGE).parts):
            assert not [text for text in strings_in(file) if flag.search(text)], file


def test_a_plot_speaks_as_the_result_was_made(notebook):
    notebook.ns["x"] = X
    with pytest.raises(UQError, match="Run with -m bias_corrected"):
        notebook.uq("x --seed 1", "x.mean()").uq.plot("bias")
    with pytest.raises(UQError, match='Run with method="bias_corrected"'):
        run(np.mean, X).uq.plot("bias")
