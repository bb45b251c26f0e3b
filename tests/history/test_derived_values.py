"""Values that earlier cells computed from the inputs: the warning, --upstream and --fixed."""

import os
import re
import warnings

import IPython
import numpy as np
import pytest
from history_cases import DERIVED, SOUND
from history_tools import named, notes, refusal, run_cells


@pytest.mark.parametrize("case", DERIVED.values(), ids=DERIVED)
def test_a_derived_value_is_named_and_upstream_rebuilds_it(book, case):
    run_cells(book, case.earlier)
    line, off_path = f"{case.inputs} -m cheap -b 4 --seed 1", os.environ["OFF_PATH"]
    plain = book.uq(line, case.cell)
    result = book.uq(f"{line} --upstream", case.cell)
    if "upstream" in notes(plain):  # the cell has nothing else of some input
        assert plain.value.equals(result.value) and plain.uq.notes == result.uq.notes
    else:
        assert named(plain) == case.derived.split()
    assert os.environ["OFF_PATH"] == off_path
    assert not {"derived", "not-resampled", "no-history"} & notes(result).keys()
    np.testing.assert_allclose(result.value, book.uq(line, case.by_hand).value, rtol=1e-6)


@pytest.mark.parametrize("case", SOUND.values(), ids=SOUND)
def test_a_sound_cell_raises_no_alarm(book, case):
    run_cells(book, case.earlier)
    assert not named(book.uq(f"{case.inputs} -m cheap -b 2", case.cell))


def test_the_warning_names_the_variable_its_line_and_both_remedies(book):
    book.run("k = 2")
    book.shell.run_cell("\n\nz = k * x\n# the spread\ns = z.std()", store_history=True)
    warning = notes(book.uq("x", "x.mean() / s"))["derived"]
    assert warning.warning
    assert re.search(
        r"s \(computed from x in In\[4\], line 5\).*--upstream.*--fixed s ", warning.text
    )


def test_a_fixed_value_is_a_constant_and_gets_no_remark(book):
    book.run("z = 2 * x\nm, s = x.mean(), x.std()\nt = s * 2")
    line = "x -m cheap -b 4 --seed 1"
    assert not notes(book.uq(f"{line} --fixed s,z", "x.mean() / s + z[0]"))
    assert named(book.uq(f"{line} --fixed s", "x.mean() / t + m")) == ["m"]
    result = book.uq(f"{line} --upstream --fixed s", "m / s + t")
    s = book.ns["s"]
    np.testing.assert_allclose(result.value, book.uq(line, "x.mean()").value / s + 2 * s)


def test_an_estimated_column_can_be_fixed(book):
    book.run("df['z'] = df.a - df.a.mean()")
    assert "--fixed z " in notes(book.uq("df", "df.z.max()"))["derived"].text
    assert not named(book.uq("df --fixed z", "df.z.max()"))


@pytest.mark.parametrize(
    ("line", "message"),
    [("x --fixed ss", "no variable 'ss'. Did you mean 's'"), ("x --fixed x", "cannot be --fixed")],
)
def test_bad_names_to_fix(book, line, message):
    book.run("s = 1")
    assert message in refusal(book, line, "x.mean() / s")


REFUSED = {
    "an edited constant": (
        "k = 2\n---\ns = k * x.std()\n---\nk = 3",
        "s is out of date: .* used k",
    ),
    "an edited helper": (
        "def f(d): return d.std()\n---\ns = f(x)\n---\ndef f(d): return d.var()",
        r"s is out of date: In\[4\], line 1 used f, and In\[5\]",
    ),
    "one of two cells run again": (
        "k = 2\n---\nz = k * x\n---\ns = z.std()\n---\nk = 3\n---\nz = k * x",
        "s is out of date",
    ),
    "new data": ("s = x.std()\n---\nx = world.normal(size=50)", "s is out of date: .* earlier x"),
    "data drawn again": (
        "x = world.normal(size=50)\n---\ns = x.std()\n---\nx = world.normal(size=50)",
        r"not rebuild s as the notebook holds it: repeating In\[4\], line 1 gives another value",
    ),
    "data changed in place": ("s = x.std()\n---\nx *= 2", "not rebuild s as the notebook"),
    "a constant changed in place": (
        "p = {'k': 2}\n---\ns = p['k'] * x.std()\n---\np['k'] = 3",
        "not rebuild s as the notebook",
    ),
    "a change that no line shows": ("s = x.std()\nglobals()['s'] = 1", "not rebuild s as"),
    "an input replaced by the same line": (
        "s, x = x.std(), x / x.std()",
        "cannot rebuild s: .* also replaces x",
    ),
    "a line that no longer runs": ("s = x[59] * x.std()\nx = x[:50]", "line 1 raised IndexError"),
    "a loop that raised": (
        "s = 0\nfor i in range(99):\n    s += x[i]",
        "cannot rebuild s by repeating .* did not run to its end",
    ),
    "a file": (
        "np.save('s.npy', x.std())\n---\ns = np.load('s.npy')",
        "cannot rebuild s .* by way of the file s.npy",
    ),
    "a pickle": (
        "with open('s', 'wb') as f:\n    pickle.dump(x.std(), f)\ns = pickle.load(open('s', 'rb'))",
        "cannot rebuild s .* by way of the file s",
    ),
    "a helper that saves": (
        "def f(d):\n    np.save('out.npy', d)\n    return d.std()\ns = f(x)",
        "cannot rebuild s .* calls save",
    ),
    "a download that is gone": (
        "t = pd.read_csv(io.StringIO('k\\n2'))\ns = t.k[0] * x.std()\ndel t",
        "cannot rebuild s .* reads from a file",
    ),
    "an output": ("x.std()\n---\ns = _", "cannot rebuild s .* by way of the output _"),
}


@pytest.mark.parametrize(("earlier", "message"), REFUSED.values(), ids=REFUSED)
def test_upstream_refuses_by_name_and_its_remedy_works(book, earlier, message):
    run_cells(book, earlier)
    said = refusal(book, "x --upstream", "x.mean() / s")
    assert re.search(message, said)
    assert "--fixed s" in said
    assert "_uq" not in book.ns
    result = book.uq("x --upstream --fixed s", "x.mean() / s")
    assert result.estimate[0, 0] == book.ns["x"].mean() / book.ns["s"]


@pytest.mark.skipif(IPython.version_info < (8, 3), reason="IPython is not told the ids")
@pytest.mark.parametrize(("ids", "is_edit"), [("aba", True), ("abc", False)])
def test_the_front_ends_ids_tell_an_edit_from_a_second_use(book, ids, is_edit):
    for cell, identity in zip(["k = 2", "s = k * x.std()", "k = 3"], ids, strict=True):
        book.shell.run_cell(cell, store_history=True, cell_id=identity)
    if is_edit:
        assert "s is out of date" in refusal(book, "x --upstream", "k * s")
    else:
        assert book.uq("x --upstream", "s").estimate[0, 0] == 2 * book.ns["x"].std()


@pytest.mark.parametrize(
    "earlier",
    [
        "np.random.seed(0)\n---\npart = np.random.permutation(x)[:30]",
        "rng = np.random.default_rng(0)\npart = rng.choice(x, 30)",
        "part = np.random.default_rng().choice(x, 30)",
        "random.seed(1)\npart = list(x)\nrandom.shuffle(part)\ndel part[30:]",
        "order = np.arange(len(x))\nworld.shuffle(order)\npart = x[order[:30]]",
    ],
)
def test_statements_that_draw_get_each_runs_own_numbers(book, earlier):
    book.run("x = np.arange(60.0)")
    run_cells(book, earlier)
    line = "x --upstream -m crude -b 6 --seed 1"
    result = book.uq(line, "np.mean(part)")
    assert len(set(result.value.values.ravel())) > 3  # on the same rows
    assert result.value.equals(book.uq(line, "np.mean(part)").value)


def test_only_what_drew_is_excused_from_the_check(book):
    book.run("s = x.std()\nw = world.choice(x)\nglobals()['s'] = 1")
    assert "not rebuild s" in refusal(book, "x --upstream", "w / s")


@pytest.mark.parametrize(
    ("line", "cells"), [("-m cheap -b 6", 6), ("-m batching -b 6", 5), ("-m jackknife -b 99", 61)]
)
def test_the_check_takes_no_run_beyond_the_budget(book, line, cells):
    book.run("def f(d):\n    off()\n    return d.std()\ns = f(x)")
    result = book.uq(f"x --upstream {line}", "s")
    assert result.sizes["run"] == cells
    assert len(os.environ["OFF_PATH"]) - 1 == max(cells, 6)
    book.run("x *= 2")
    assert "not rebuild s" in refusal(book, f"x --upstream {line}", "s")


def test_a_budget_too_small_for_the_check_is_a_warning(book):
    book.run("s = x.std()")
    found = book.uq("x --upstream -m batching -b 2", "s").uq.notes
    assert any(note.warning and "leaves no run to check" in note.text for note in found)


def test_a_stored_size_matters_only_to_methods_that_change_it(book):
    book.run("n = len(x)")
    line = "x -m cheap,batching -b 12 --seed 1"
    warning = notes(book.uq(line, "x.sum() / n"))["derived"]
    assert "batching" in warning.methods
    assert "cheap" not in warning.methods
    right = book.uq(line, "x.mean()").value
    np.testing.assert_allclose(book.uq(f"{line} --upstream", "x.sum() / n").value, right)


def test_a_stored_size_is_no_alarm_under_the_default_method(book):
    book.run("n = len(x)")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        book.uq("x", "x.sum() / n")
    assert not [warning for warning in raised if "[derived]" in str(warning.message)]


def test_the_report_and_a_dry_run_list_the_statements(book, capsys):
    book.run("z = x - x.mean()\noff(z)\nfor k in (1, 2):\n    off(k)\n    s = (z**k).mean()")
    listing = (
        "In[3], line 1: z = x - x.mean(); In[3], line 3: for k in (1, 2): ⏎ s = (z ** k).mean()."
    )
    book.run("%%uq x --upstream --dry-run\ns / 0 + undefined")
    assert listing in capsys.readouterr().out
    book.run("%%uq x --upstream\ns")
    assert "Notes, in .uq.notes: upstream." in capsys.readouterr().out
    assert any(listing in note.text for note in book.ns["_uq"].uq.notes)
    assert "    s = (z ** k).mean()" in book.ns["_uq"].attrs["source"]
    book.run("%%uq x --dry-run\nx.mean() / s")
    assert "[derived]" in capsys.readouterr().out


def test_the_notebook_is_left_as_it_was(book):
    book.run("k = 2\nout = [k]\nscaler = StandardScaler()")
    book.run("scaler.fit(X)\nout.append(k * X.std())\nk = 3\nprint(k)")
    before = dict(book.ns), list(book.ns["out"]), book.ns["scaler"].mean_.copy()
    book.uq("X --upstream", "k * out[1] + scaler.mean_[0]")
    assert all(book.ns[name] is before[0][name] for name in ("k", "out", "scaler", "X"))
    assert book.ns["out"] == before[1]
    assert (book.ns["scaler"].mean_ == before[2]).all()
    assert not [name for name in book.ns if name.startswith("_uq_")]


def test_a_store_goes_on_only_with_the_same_statements(book):
    book.run("s = x.std()")
    line = "x --upstream -m cheap --seed 1"
    book.uq(f"{line} -b 4 --store runs.uq", "s")
    book.run("off()\n\ns = x.std()  # moved")
    assert book.uq(f"{line} -b 6 --store runs.uq", "s").value.equals(
        book.uq(f"{line} -b 6", "s").value
    )
    book.run("s = x.var()")
    assert "upstream statements" in refusal(book, f"{line} --store runs.uq", "s")


def test_the_users_own_module_is_followed(book, tmp_path, monkeypatch):
    (tmp_path / "own_tools.py").write_text(
        "def learn(model, d):\n    model['s'] = d.std()\n    return 'done'\n"
        "def inspect(model, d):\n    print(model, d)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    book.run("import own_tools\nfrom own_tools import inspect\np, q = {}, {'k': 1}")
    book.run("status = own_tools.learn(p, x)\ninspect(q, x)")
    assert named(book.uq("x", "q['k'] * x.mean() / p['s']")) == ["p"]
    assert book.uq("x --upstream", "p['s']").value.std() > 0


def test_a_variable_set_in_the_users_own_module_is_followed(book, tmp_path, monkeypatch):
    (tmp_path / "own_settings.py").write_text("s = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    book.run("import own_settings\nown_settings.s = x.std()\nt = own_settings.s")
    assert named(book.uq("x", "x.mean() / t")) == ["t"]


def test_a_script_that_shares_the_namespace_is_followed(book, tmp_path):
    (tmp_path / "step.py").write_text("off()\ns = x.std()\n")
    book.run("%run -i step.py")
    assert book.uq("x --upstream", "s").value.std() > 0
    assert os.environ["OFF_PATH"] == "."


@pytest.mark.parametrize("how", [{"silent": True}, {"store_history": False}])
def test_cells_that_ipython_does_not_store_are_followed(book, how):
    book.shell.run_cell("s = x.std()", **how)
    assert "an unnumbered cell, line 1" in notes(book.uq("x", "x.mean() / s"))["derived"].text
    assert book.uq("x --upstream", "s").value.std() > 0


def test_nothing_false_is_said_of_a_value_from_outside_the_history(book):
    book.ns["s"] = book.ns["x"].std()
    assert not notes(book.uq("x -m cheap", "x.mean() / s"))
    doubt = notes(book.uq("x --upstream", "x.mean() / s"))["no-history"]
    assert "not known whether s came from the data" in doubt.text


def test_upstream_with_nothing_to_repeat_says_so(book):
    assert (
        "no earlier statement is repeated"
        in notes(book.uq("x --upstream", "x.mean()"))["upstream"].text
    )


def test_prediction_error_repeats_the_tuning(book):
    book.run("alpha = 10 * y.var()")
    line, cell = "X y -b 21 --seed 1", "Ridge(alpha).fit(X, y)"
    assert named(book.uq(line, cell, "uq_error")) == ["alpha"]
    result = book.uq(f"{line} --upstream", cell, "uq_error")
    by_hand = book.uq("X y -b 20 --seed 1", "Ridge(10 * y.var()).fit(X, y)", "uq_error")
    np.testing.assert_allclose(result.estimate, by_hand.estimate)


def test_prediction_error_of_a_model_that_was_fitted_earlier(book):
    book.run("model = Ridge().fit(X, y)\nZ = StandardScaler().fit_transform(5 * X)")
    line = "X y -b 21 --seed 1"
    by_hand = book.uq("X y -b 20 --seed 1", "model.fit(X, y)", "uq_error")
    assert not named(by_hand)
    result = book.uq(f"{line} --upstream", "model", "uq_error")
    np.testing.assert_allclose(result.estimate, by_hand.estimate)
    assert book.uq(line, "model", "uq_error").estimate.equals(result.estimate)
    said = refusal(book, f"{line} --upstream", "Ridge().fit(Z, y)", "uq_error")
    assert "name Z in place of X" in said


def test_a_cell_that_reads_only_derived_values_is_refused_as_under_upstream(book):
    book.run("m = x.mean()\nx *= 2")
    assert refusal(book, "x", "m") == refusal(book, "x --upstream", "m")
    book.run("np.save('kept.npy', x.std())\ns = np.load('kept.npy')")
    said = refusal(book, "x", "s")
    assert said.startswith("The cell reads s (computed from x in In[")
    assert said.endswith(refusal(book, "x --upstream", "s"))
    assert "never reads x" in refusal(book, "x --fixed m", "m")


def test_coverage_follows_each_trials_data(book):
    book.run("def draw(rng): return rng.normal(size=30)\nm = x.mean()")
    line = "x --sample draw --truth 0 -m cheap -b 4 --trials 5 --seed 1"
    assert named(book.uq(line, "(x.mean() + m) / 2", "uq_coverage")) == ["m"]
    result = book.uq(f"{line} --upstream", "m", "uq_coverage")
    assert result.lower.equals(book.uq(line, "x.mean()", "uq_coverage").lower)
    book.run("x *= 2")
    assert "not rebuild m" in refusal(book, f"{line} --upstream", "m", "uq_coverage")


def test_lines_above_a_magic_that_is_called_from_python_are_followed(book):
    book.run("s = x.std()\nget_ipython().run_cell_magic('uq', 'x -q', 'x.mean() / s')\ns = 1")
    assert named(book.ns["_uq"]) == ["s"]


SURVIVAL = """
df = df.sort_values("a").reset_index(drop=True)
df["at_risk"] = len(df) - np.arange(len(df))
df["S"] = (1 - 1 / df.at_risk).cumprod()
"""


@pytest.mark.parametrize("flag", ["", "--upstream"])
def test_a_column_that_was_filled_in_down_a_sorted_table(book, flag):
    book.run(SURVIVAL)
    cell = 'k = df.sort_values("a")\nnp.interp(0, k.a, k.S)'
    found = notes(book.uq(f"df {flag} --seed 1", cell))
    assert 'df["S"] down a sorted table' in found["derived"].text and "upstream" not in found
    assert "derived" not in notes(book.uq(f"df {flag} --fixed S", cell))
    assert "derived" not in notes(book.uq(f"df {flag}", "df.b.mean()"))
    moved = book.uq(f"df {flag} --seed 1", SURVIVAL + cell)
    assert "derived" not in notes(moved)
    assert 0.5 < moved.stderr.item(0) / np.sqrt(0.25 / 60) < 1.56  # all but 1 time in 1,000


def test_a_row_number_in_order_of_time_is_data(book):
    book.run('df["date"] = pd.date_range("2024", periods=60)\ndf = df.sort_values("date")')
    book.run('df["t"] = np.arange(len(df))')
    assert "derived" not in notes(book.uq("df", "np.polyfit(df.t, df.a, 1)[0]"))


def test_a_librarys_scratch_array_is_not_compared(book):
    sm = pytest.importorskip("statsmodels.api")
    book.ns["sm"] = sm
    book.run("fit = sm.GLM(1.0 * (y > 0), X, family=sm.families.Binomial()).fit()")
    for scratch in (v for k, v in vars(book.ns["fit"].model).items() if k.startswith("_tmp")):
        scratch[:] = 7
    result = book.uq("X y --upstream -b 4", "fit.params[0]")
    assert result.estimate.item(0) == pytest.approx(book.ns["fit"].params[0])
