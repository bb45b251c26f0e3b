"""The magic's line, cell, errors, help and completion."""

import re
import subprocess
import sys

import IPython
import numpy as np
import pytest
from IPython.core.completer import provisionalcompleter

import jupyter_uq
from jupyter_uq import UQError
from jupyter_uq.notebook.flags import FLAGS

# Efron and Tibshirani's law schools, in three consecutive batches and with one row left out.
LAW_SCHOOLS = {
    "batching": (0.525079, 1.220883),
    "sectioning": (0.320936, 1.231813),
    "hybrid": (0.428472, 1.124277),
    "batched_jackknife": (0.394088, 1.096413),
    "jackknife": (0.477176, 1.088520),
}


@pytest.fixture
def book(notebook):
    notebook.run("x = np.random.default_rng(0).normal(size=50)")
    return notebook


def plain(lines):
    return re.sub(r"\x1b\[[\d;]*m", "", "\n".join(lines))


def test_the_magic_is_run_with_the_cell_as_the_model(book):
    result = book.uq("x -o mean --seed 3 -b 12 -l 90% -m cheap,batching", "x.mean()")
    direct = jupyter_uq.run(
        np.mean, book.ns["x"], seed=3, budget=12, level=0.9, method=["cheap", "batching"]
    )
    assert book.ns["mean"] is result
    assert result.equals(direct.assign(seconds=result.seconds))
    assert result.attrs["source"].strip() == "x.mean()"


@pytest.mark.parametrize(
    "body",
    ["m = x.mean()", "x.mean();", "m: float = x.mean()", "m = 0\nm += x.mean()", "x.mean()\n# end"],
)
def test_endings_that_give_a_value(book, body):
    assert book.uq("x", body).estimate[0, 0] == book.ns["x"].mean()


@pytest.mark.parametrize(
    ("line", "body", "message"),
    [
        ("xx", "x.mean()", "no variable 'xx'. Did you mean 'x'"),
        ("x --budgte 5", "x.mean()", "no option --budgte. Did you mean '--budget'"),
        ("x -m chep", "x.mean()", "no method 'chep'. Did you mean 'cheap'"),
        ("x -l 0", "x.mean()", "--level must be between 0 and 1"),
        ("x -l 150", "x.mean()", "--level must be between 0 and 1"),
        ("x -m jackknife", "x.mean()", "least that works is --budget 51"),
        ("x -o x", "x.mean()", "would replace the data"),
        ("x --seed", "x.mean()", "--seed needs a value"),
        ("x[:5]", "x.mean()", "not a variable name"),
        ("", "x.mean()", "Name the data"),
        ("x", "print('done')", "prints no number"),
        ("x", "a, b = x[:2]", "does not end in a value"),
        ("x", "y = 1\nx.mean(", "Line 4 of the cell cannot be compiled"),
        ("x", "z = np.ones(3)\nz.mean()", "never reads x"),
    ],
)
def test_bad_input_gets_one_line_before_any_run(book, tmp_path, capsys, line, body, message):
    mark = tmp_path / "ran"
    outcome = book.attempt(f"%%uq {line}\nopen({str(mark)!r}, 'w').close()\n{body}")
    assert isinstance(outcome.error_in_exec, UQError)
    (shown,) = capsys.readouterr().out.strip().splitlines()
    assert message in shown
    assert not mark.exists()
    assert "_uq" not in book.ns


def test_the_line_takes_variables_comments_and_quotes(book, tmp_path):
    book.run("runs = 7")
    store = tmp_path / "my runs.uq"
    result = book.uq(f'x --budget {{runs}} --store "{store}"  # a comment', "x.mean()")
    assert result.sizes["run"] == 7
    assert store.exists()


def test_a_dry_run_shows_the_plan_and_runs_nothing(book, capsys):
    book.run("%%uq x --dry-run -m batching,cheap -b 21\nx.mean() / 0 + undefined")
    assert re.search(r"batches +10 +1 +10", capsys.readouterr().out)
    assert "_uq" not in book.ns


def test_help_lists_every_flag_and_method(book):
    page = book.shell.object_inspect("%%uq")["docstring"]
    table = jupyter_uq.methods()
    for word in [flag.long for flag in FLAGS["uq"]] + list(table.index[table.function == "run"]):
        assert word in page


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("%%uq x --bu", "%%uq x --budget"),
        ("%%uq x --by-i", "%%uq x --by-input"),
        ("%%uq x -m hy", "%%uq x -m hybrid"),
        ("%%uq x -m cheap,hu", "%%uq x -m cheap,hulc"),
        ("%%uq x --method=hu", "%%uq x --method=hulc"),
        ("%%uq x --side lo", "%%uq x --side lower"),
        ("%%uq x --set ove", "%%uq x --set overlap="),
        ("%%uq arri", "%%uq arrivals"),
        ("%%uq x,arri", "%%uq x,arrivals"),
        ("%%uq_error x x --loss ab", "%%uq_error x x --loss absolute"),
    ],
)
def test_tab_completes(book, typed, completed):
    book.run("arrivals = x")
    with provisionalcompleter():
        found = list(book.shell.Completer.completions(f"{typed}\nx.mean()", len(typed)))
    assert [typed[: each.start] + each.text for each in found] == [completed]


def test_loading_imports_nothing_heavy():
    code = (
        "import sys, IPython, xarray; before = set(sys.modules);"  # some xarrays import SciPy
        "IPython.InteractiveShell.instance().run_cell('%load_ext jupyter_uq');"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "jupyter_uq" in loaded
    assert not loaded & {"scipy", "matplotlib", "ipywidgets", "loky", "distributed", "sklearn"}


@pytest.mark.slow
def test_law_schools_in_a_real_kernel(kernel):
    kernel.run("from jupyter_uq.examples import law_schools\nlsat, gpa = law_schools().values()")
    for method, ends in LAW_SCHOOLS.items():
        options = {"batching": "--ordered -b 3", "jackknife": "-b 16"}.get(method, "--ordered -b 4")
        kernel.run(f"%%uq lsat gpa -m {method} {options}\nnp.corrcoef(lsat, gpa)[0, 1]")
        found = kernel.value("[_uq.lower[0, 0].item(), _uq.upper[0, 0].item()]")
        assert found == pytest.approx(ends, abs=5e-7)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "-j 2"])
def test_the_cells_error_shows_the_users_lines(kernel, options):
    kernel.run("x = np.arange(9.0)\ndef helper():\n    return {}[len(x)]")
    outputs = kernel.attempt(f"%%uq x {options}\n\na = 1\nb = helper()\nb")
    (error,) = [output for output in outputs if output["type"] == "error"]
    text = plain(error["traceback"])
    assert "KeyError: 9" in text
    line = r"(line |-> )"  # IPython 7 gives a line's number only beside its text
    assert re.search(rf"{line}4\b.*b = helper\(\).*{line}3\b.*return {{}}", text, re.S)
    assert "jupyter_uq" not in text
    if not options:
        assert error["ename"] == "KeyError"
        assert "Cell In[3], line 4" in text or IPython.version_info < (8,)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "-j 2"])
def test_only_the_first_runs_prints_and_plots_are_shown(kernel, options):
    kernel.run("import warnings, matplotlib.pyplot as plt\nx = np.arange(20.0)")
    outputs = kernel.run(
        f"%%uq x -b 5 {options}\n"
        "print('hello', x.mean())\n"
        "display('displayed')\n"
        "warnings.warn('careful')\n"
        "plt.figure(figsize=(1.23, 1)).gca().plot(x)\n"
        "x.mean()"
    )
    texts = [o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs]
    said = "".join(texts)
    assert re.findall(r"hello .*", said) == ["hello 9.5"]
    assert said.count("displayed") == 1
    assert said.count("Figure size 123x100") == 1
    assert kernel.value("_uq.warnings.values.tolist()") == [1] * 5
    assert kernel.value("plt.get_fignums()") == []
