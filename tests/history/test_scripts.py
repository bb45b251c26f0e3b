"""Statements that an earlier cell ran by way of a magic, a script or exec."""

import ast
import json
import sys

import IPython
import numpy as np
import pytest
from history_tools import named, notes, run_cells
from shells import Notebook

from jupyter_uq.history.log import Executed, Log
from jupyter_uq.history.source import Reader

FIT = "off()\ns = x.std()\n"
LINE, CELL = "x -m cheap -b 4 --seed 1", "k * x.mean() / s"


@pytest.fixture
def project(book, tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("fit.py", "my fit.py", "sub/inner.py"):
        (tmp_path / name).write_text(FIT)
    (tmp_path / "steps.ipy").write_text("%time s = x.std()\n")
    (tmp_path / "outer.ipy").write_text("%run -i fit\n")
    (tmp_path / "rest.py").write_text("t = 2\n")
    (tmp_path / "broken.py").write_text("s = x.std()\n1 / 0\ns = 1\n")
    cells = [
        {"cell_type": "markdown", "source": "s = 1", "metadata": {}},
        {"cell_type": "code", "source": FIT, "metadata": {}, "outputs": [], "execution_count": 1},
    ]
    notebook = {"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "steps.ipynb").write_text(json.dumps(notebook))
    book.run("from pathlib import Path\nk = 2")
    return book


KNOWN = [
    "%run -i fit",
    '%run -i "my fit.py"',
    "%run -i -t fit.py 3",
    "%run -it -N 2 fit.py --size 3",
    "%run -i steps.ipy",
    "%run outer.ipy",
    "%run steps.ipynb",
    "name = 'fit'\n%run -i $name\nname = 'rest'",
    "%run -i {Path('sub') / 'inner.py'}",
    "%run -i fit.py\n---\n%cd -q sub",
    "os.chdir('sub')\n%run -i inner\nos.chdir('..')",
    "%run -i fit.py\nPath('fit.py').write_text('s = 1')",
    "%run -i fit.py\n---\nos.remove('fit.py')",
    "%run -i fit.py\n1 / 0",
    "%run rest.py\n%run -i fit.py\nif k > 2:\n    %run -i rest.py",
    "%%capture\n%run -i fit",
    "%time %run -i fit",
    "try:\n    off()\nfinally:\n    %run -i fit",
    "%prun -q s = x.std()",
    "%prun -q -s cumulative -l 5 s = x.std()",
    "profile = %prun -q -r s = x.std()",
    "%%prun -q z = 1 * x\ns = z.std()",
    "%%prun -q\ns = x.std()\n1 / 0\ns = 1",
    pytest.param(
        "s = x.std()\n%time s = 1 / 0",
        marks=pytest.mark.skipif(IPython.version_info < (8,), reason="It does not raise"),
    ),
    pytest.param(
        "%time --no-raise-error s = x.std()",
        marks=pytest.mark.skipif(IPython.version_info < (9, 5), reason="It has no such option"),
    ),
    "exec(open('fit.py').read())\n---\nos.remove('fit.py')",
    "exec(open('fit.py').read(), globals())\n%cd -q sub",
    "name = 'fit.py'\nexec(compile(Path(name).read_text(), name, 'exec'))",
    "with open('fit.py') as file:\n    exec(file.read())",
    "exec('s = x.std()')",
]


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("earlier", KNOWN)
def test_what_ran_is_followed_as_it_was_then(project, earlier):
    run_cells(project, earlier)
    assert named(project.uq(LINE, CELL)) == ["s"]
    result = project.uq(f"{LINE} --upstream", CELL)
    assert not named(result)
    np.testing.assert_allclose(result.value, project.uq(LINE, "k * x.mean() / x.std()").value)


UNKNOWN = [
    "exec('s = x.' + 'std()')",
    "s = 1\n---\nexec('s = x.' + 'std()')",
    "exec('m = x.' + 'std()')\n---\ns = 1 * m",
    "for name in ('fit.py', 'rest.py'):\n    exec(Path(name).read_text())",
    "exec(Path('fit.py').read_text())\nPath('fit.py').write_text('s = 1')",
    "def load(name):\n    exec(Path(name).read_text(), globals())\n---\nload('fit.py')",
    "def load():\n    %run -i fit\nload()",
    "get_ipython().run_line_magic('run', '-i ' + 'fit')",
    "%run -i broken.py",
]


@pytest.mark.parametrize("flag", ["", "--upstream"])
@pytest.mark.parametrize("earlier", UNKNOWN)
def test_code_that_cannot_be_read_is_a_doubt(project, earlier, flag):
    run_cells(project, earlier)
    project.run("k = 3")
    (doubt,) = (n for n in project.uq(f"{LINE} {flag}", CELL).uq.notes if n.code == "no-history")
    assert "whether s came from the data: the history does not show what In[" in doubt.text
    assert "no-history" not in notes(project.uq(f"{LINE} {flag} --fixed s", CELL))


def test_a_loop_over_scripts_is_followed(project):
    project.run("for name in ('fit', 'rest'):\n    %run -i $name\nk = 2")
    assert "s (computed from x" in notes(project.uq(LINE, CELL))["derived"].text


def test_exec_in_a_namespace_of_its_own_is_no_doubt(project):
    project.run("s = 1\nexec('s = 1 + ' + '1', {})")
    assert not notes(project.uq(LINE, CELL))


def forget_the_log(notebook: Notebook):
    """As if the extension were loaded only now."""
    log = Log.of(notebook.shell)
    for callbacks in notebook.shell.events.callbacks.values():
        callbacks[:] = [each for each in callbacks if getattr(each, "__self__", None) is not log]
    notebook.run("%reload_ext jupyter_uq")


def test_a_script_from_before_loading_is_read_as_it_is_now(project, tmp_path):
    project.run("%run -i -t fit")
    forget_the_log(project)
    assert named(project.uq(LINE, "x.mean() / s")) == ["s"]
    assert not named(project.uq(f"{LINE} --upstream", "x.mean() / s"))
    (tmp_path / "fit.py").unlink()
    assert "no-history" in notes(project.uq(LINE, "x.mean() / s"))


def test_a_magic_still_expands_a_functions_own_variables(project):
    project.run("def where(folder):\n    %cd -q $folder\n    return Path.cwd().name")
    assert project.run("where('sub')") == "sub"


def test_a_cell_that_ran_but_cannot_be_parsed_is_not_dropped(monkeypatch):
    def too_deep(source):
        raise RecursionError

    reader = Reader(str, ())
    with monkeypatch.context() as patch:
        patch.setattr(ast, "parse", too_deep)
        assert not reader.read(Executed("s = 1", stopped_at=0)).finished
        with pytest.raises(RecursionError):
            reader.read(Executed("s = 1"))


@pytest.mark.parametrize("above", ["", "import math\n", "%%time\n", "%pwd\n"])
def test_a_long_expression_that_the_cell_does_not_need_is_passed_over(project, above):
    project.run(f"{above}s = x.std()\ntotal = {' + '.join(['1'] * 600)}")
    result = project.uq(LINE, CELL)
    assert named(result) == ["s"] and notes(result).keys() == {"derived"}


def test_loading_the_extension_does_not_limit_the_length_of_an_expression(notebook):
    assert not notebook.shell.ast_transformers
    terms = 1200 if sys.version_info >= (3, 12) else 600  # what IPython alone can compile
    assert notebook.run(" + ".join(["1"] * terms)) == terms


def test_a_silent_cell_counts_once_and_up_to_its_error(project):
    project.shell.run_cell("s = x.std()\n1 / 0\ns = 1", silent=True)
    count = len(Log.of(project.shell).cells)
    project.shell.events.trigger("post_execute")  # as for a widget's message
    assert len(Log.of(project.shell).cells) == count
    assert named(project.uq(LINE, CELL)) == ["s"]
